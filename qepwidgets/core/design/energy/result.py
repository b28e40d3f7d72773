"""What `optimize_dampers` and `place_dampers` return."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.results import Table, TabularResult, with_warnings
from qepwidgets.core.base.text import DASH, number
from qepwidgets.core.design.energy.criterion import Criterion
from qepwidgets.core.geometry.labels import index_with_label
from qepwidgets.core.geometry.places import Place, ends_in_words
from qepwidgets.core.problem.spectrum import coverage


@dataclass(frozen=True, eq=False, repr=False)
class OptimalDampers(TabularResult):
    """The dampers that make the average total energy least.

    Attributes
    ----------
    viscosities : ndarray
        One for each damper.
    energy : float
        The criterion with them, as `average_energy` gives it. It is a time.
    energy_before : float
        The same without them, which is `inf` if a mode that counts is undamped then.
    W : ndarray
        The dampers as columns. `DampingFamily(P, W).problem(viscosities)` is the damped problem.
    places : tuple or None
        Those that `place_dampers` has chosen, as `models.damper_matrix` takes them.
    modes : int
        The number of the lowest vibrating modes that count.
    converged : bool
        Whether the conditions for a minimum hold. That it is the lowest of all minima is not proved.
    at_lower, at_upper : ndarray of bool
        Which viscosities are at their bounds. Without `bounds`, the lower one is 0.
    at_budget : bool
        Whether the budget is used up.
    complete : bool or None
        Whether every set of places was tried. It is None if the places were given.
    stopped : bool
        Whether the search for places was stopped early.
    method : str
        How the criterion was computed.
    radius : float
        It is finite for a sparse problem, whose modes above it only static corrections stand for.
    warnings : tuple of str
        What is in doubt, about the model or the result.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.optimize_dampers(qw.QEP(2, None, 50), [1])
    The average energy of the lowest mode goes from infinity to 0.2.
    damper  viscosity  bound
    1       20         —
    """

    viscosities: Array
    energy: float
    energy_before: float
    W: Array
    modes: int
    converged: bool
    at_lower: Array
    at_upper: Array
    at_budget: bool
    method: str
    radius: float
    warnings: tuple[str, ...]
    _criterion: Criterion
    _names: Sequence[str] | None
    places: tuple[Place, ...] | None = None
    complete: bool | None = None
    stopped: bool = False

    def _table(self) -> Table:
        columns: dict[str, Any] = {"damper": [str(i + 1) for i in range(len(self.viscosities))]}
        if self.places:
            name = partial(index_with_label, labels=self._names)
            columns["from"], columns["to"] = zip(
                *(ends_in_words(place, name, "ground") for place in self.places), strict=True
            )
        columns["viscosity"] = [number(v, 6) for v in self.viscosities]
        columns["bound"] = np.select([self.at_lower, self.at_upper], ["lower", "upper"], DASH).tolist()
        rows = [list(row) for row in zip(*columns.values(), strict=True)]
        return list(columns), rows, with_warnings(outcome(self), self.warnings)


def lowest_modes(count: int) -> str:
    """So many modes in words."""
    return f"lowest {count} modes" if count > 1 else "lowest mode"


def outcome(best: OptimalDampers) -> str:
    """What was achieved and how sure it is, in a few sentences."""
    before = "infinity" if np.isinf(best.energy_before) else number(best.energy_before, 6)
    sentences = [
        f"The average energy of the {lowest_modes(best.modes)} goes from {before} to "
        f"{number(best.energy, 6)}."
    ]
    sentences += ["The budget is used up."] * best.at_budget
    if best.stopped:
        sentences.append("The search was stopped, and these are the best places that it had found.")
    elif best.complete is not None:
        sentences.append(
            "Every set of places was tried."
            if best.complete
            else "The places are the best that a search found, which did not try every set."
        )
    return " ".join([*sentences, *coverage(best.radius)])


def along_each(best: OptimalDampers, factors: Array) -> tuple[Array, Array]:
    """For each damper, its viscosity times these factors, and the criterion there with the others held.

    For a damper that is off, the largest viscosity of the others stands in.
    """
    v = best.viscosities
    trials = np.outer(np.where(v > 0, v, v.max() or 1), factors)
    values = np.full(trials.shape, np.nan)
    for i, j in np.ndindex(*trials.shape):
        with contextlib.suppress(QEPError):
            values[i, j] = best._criterion(np.where(np.arange(len(v)) == i, trials[i, j], v))[0]
    return trials, values

"""The workbench's model with its added dampers, and what can be downloaded of it."""

import math
from typing import Any

import numpy as np

from qepwidgets import io
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import plural
from qepwidgets.core.deflation.imaginary import deflate_imaginary
from qepwidgets.core.deflation.zero import deflate_infinite, deflate_zero
from qepwidgets.core.design.family import DampingFamily
from qepwidgets.core.design.placement import DamperRanking, rank_dampers
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_problem
from qepwidgets.core.problem.spectrum import Spectrum, kind_counts
from qepwidgets.core.solver import solve
from qepwidgets.core.solver.dispatch import family_method
from qepwidgets.core.solver.eigenpairs import eigenpairs
from qepwidgets.models.lumped import Place
from qepwidgets.widgets.analysis import labels_of
from qepwidgets.widgets.pages.families import Families
from qepwidgets.widgets.pages.workbench.sources import LOADED, Loaded, Sources
from qepwidgets.widgets.parameters import Choice, Integer, Number
from qepwidgets.widgets.reactive import Store, derived

MOST_DAMPERS = 4
GROUND = "ground"
FIRST_RATIO = 0.1
VISCOSITY_RANGE = (1e-6, 1e3)  # times the model's impedance


class Tolerance(Number):
    """The tolerance of the rank decisions, where 0 stands for the automatic one."""

    def parse(self, state: Store, text: str) -> float:
        return 0.0 if text == "auto" else super().parse(state, text)

    def control(self, state: Store, value: float) -> dict[str, Any]:
        return super().control(state, value) | ({} if value else {"text": "auto"})


def _damper(i: int) -> tuple[Choice[Any], Choice[Any], Number]:
    """The two ends and the viscosity of the i-th added damper."""

    def visible(state: "WorkbenchState") -> bool:
        return state.added >= i

    def others(state: "WorkbenchState") -> dict[Any, str]:
        return {GROUND: "the ground"} | {
            j: label for j, label in state._labels.items() if j != state._read(f"at{i}")
        }

    def low(state: "WorkbenchState") -> float:
        return state._viscosity_range[0]

    def high(state: "WorkbenchState") -> float:
        return state._viscosity_range[1]

    return (
        Choice(f"Damper {i} from", 0, lambda state: state._labels, visible=visible),
        Choice(f"Damper {i} to", GROUND, others, visible=visible),
        Number(f"Viscosity {i}", 1.0, low, high, log=True, zero=True, visible=visible),
    )


class WorkbenchState(Sources):
    """A model with up to four added dampers. Without `P`, it starts from a preset."""

    _restarted = (*Sources._restarted, "tol", "force", "response")

    tol = Tolerance(
        "Rank tolerance", 0.0, 1e-16, 1e-2, log=True, zero=True, step=0.25, hint="Raise it for rounded data"
    )
    added = Integer("The number of added dampers", 0, 0, MOST_DAMPERS)
    at1, to1, viscosity1 = _damper(1)
    at2, to2, viscosity2 = _damper(2)
    at3, to3, viscosity3 = _damper(3)
    at4, to4, viscosity4 = _damper(4)
    force = Choice("Force on", 0, lambda state: state._labels)
    response = Choice("Motion of", 0, lambda state: state._labels)

    def __init__(self, P: QEP | None = None) -> None:
        self._families = Families()
        super().__init__()
        if P is not None:
            self.update(loaded=Loaded(require_problem(P, "explore"), "Your model"), example=LOADED)

    @derived
    def problem(self) -> QEP:
        """The model with its added dampers."""
        return self._family.problem(self._viscosities) if self.added else self._base

    @derived
    def spectrum(self) -> Spectrum:
        """The eigenvalues with the added dampers."""
        if not self.added:
            return eigenpairs(self._base, None)[0]
        return (
            solve(self.problem)
            if family_method(self._base) == "solve"
            else self._family.spectrum(self._viscosities)
        )

    def add_damper(self, place: Place | None = None, viscosity: float | None = None) -> None:
        """Add a damper at a coordinate or between two: by default where it best reaches the selected mode."""
        if self.added == MOST_DAMPERS:
            raise QEPError(
                f"The page holds {MOST_DAMPERS} dampers. Remove one, or use DampingFamily in Python."
            )
        if place is None:
            place = self._best_places[0] if self._best_places else 0
        at, to = place if isinstance(place, tuple) else (place, None)
        i = self.added + 1
        if viscosity is None:
            viscosity = self.parameters[f"viscosity{i}"].fit(self, self._first_viscosity(place))
        ends = {f"at{i}": at, f"to{i}": GROUND if to is None else to}
        self.update(added=i, **ends, **{f"viscosity{i}": viscosity}, selected=self.selected)

    def remove_damper(self) -> None:
        """Take the last damper away."""
        self.update(added=max(self.added - 1, 0))

    def tune_damper(self) -> None:
        """Give the last damper the viscosity at which the slowest mode dies away fastest."""
        if not self.added:
            raise QEPError("There is no damper to tune. Add one first.")
        name = f"viscosity{self.added}"
        best = self._last_damper().optimal_viscosity(
            bounds=self._viscosity_range,
            progress=lambda done, total: self._report("Trying viscosities…", done / total),
        )
        self.update(**{name: self.parameters[name].fit(self, best.viscosity)}, notice=str(best))

    def _first_viscosity(self, place: Place) -> float:
        """One that gives the selected mode a visible share of damping, to first order."""
        if place in self._best_places:
            ranking = self._ranking
            gain = ranking.gains[ranking.places.index(place)]
            if ranking.eigenvalue and gain > 0:
                return float(f"{FIRST_RATIO * abs(ranking.eigenvalue) / gain:.2g}")
        return FIRST_RATIO * self._impedance

    @derived
    def _base(self) -> QEP:
        return self._model.replace(tol=self.tol) if self.tol else self._model

    @derived
    def _labels(self) -> dict[int, str]:
        return dict(enumerate(labels_of(self._model)))

    @derived
    def _impedance(self) -> float:
        """A power of ten near a typical √(mk), which sets the range of the viscosity sliders."""
        typical = [np.abs(np.diagonal(A)) for A in (self._model.M, self._model.K)]
        powers = [math.log10(np.median(values[values > 0])) if values.any() else 0 for values in typical]
        return 10.0 ** round(sum(powers) / 2)

    @derived
    def _viscosity_range(self) -> tuple[float, float]:
        """The ends of the viscosity sliders, which also bound the search for the best viscosity."""
        low, high = VISCOSITY_RANGE
        return self._impedance * low, self._impedance * high

    @derived
    def _places(self) -> list[Place]:
        ends = [(self._read(f"at{i + 1}"), self._read(f"to{i + 1}")) for i in range(self.added)]
        return [at if to == GROUND else (at, to) for at, to in ends]

    @derived
    def _viscosities(self) -> list[float]:
        return [self._read(f"viscosity{i + 1}") for i in range(self.added)]

    @derived
    def _family(self) -> DampingFamily:
        return self._families.on(self._base, self._places)

    def _last_damper(self) -> DampingFamily:
        """The family of the last damper alone, on the model with the other dampers as they are set."""
        others = self._family.problem([*self._viscosities[:-1], 0]) if self.added > 1 else self._base
        return DampingFamily(others, self._family.W[:, -1])

    @derived
    def _shape(self) -> Array:
        s = self.spectrum
        if s.eigenvectors is None:
            return self._family.eigenvector(self._viscosities, self._eigenvalue)
        return s.eigenvectors[:, self._index]

    @derived
    def _telling(self) -> int:
        """The slowest undamped mode, if there is one: it is the one to damp."""
        values = self.spectrum.eigenvalues
        undamped = (values.real == 0) & (values.imag > 0)
        return int(np.argmax(undamped)) if undamped.any() else Sources._telling.of(self)

    @derived
    def _reference(self) -> QEP | None:
        return self._base if self.added else None

    @derived
    def _ranking(self) -> DamperRanking:
        """On a beam, only deflections take a damper: the gain at a rotation has other units."""
        geometry = self._geometry
        places = geometry.coordinates if geometry and geometry.style == "beam" else None
        return rank_dampers(self.problem, self._index, candidates=places, spectrum=self.spectrum)

    @derived
    def _best_places(self) -> tuple[Place, ...]:
        """The ranked places, or none for a mode that cannot be ranked."""
        try:
            return self._ranking.places
        except QEPError:
            return ()

    def _deflated(self) -> QEP:
        """The model without the critical eigenvalues that a quadratic problem can shed."""
        if not self.spectrum.structured:
            raise QEPError(f"This model cannot be deflated, as {self.spectrum.reason}. Download it whole.")
        P = deflate_infinite(deflate_zero(self.problem).reduced).reduced
        if self.spectrum.count("undamped") and P.factorization("M").rank == P.n:
            P = deflate_imaginary(P).reduced
        if not P.n:
            raise QEPError(
                "Every eigenvalue is zero, infinite or undamped, so deflation leaves nothing to download."
            )
        left = kind_counts(solve(P, vectors=False).eigenvalues, ("zero", "infinite", "undamped"))
        note = (
            f"Deflated from {plural(self.problem.n, 'coordinate')}. Critical eigenvalues that are left: "
            f"{left or 'none'}."
        )
        return P.replace(notes=[note])

    def _script(self) -> str:
        lines = [io.to_python(self._base)]
        if self.added:
            lines += [
                f"W = qw.models.damper_matrix(P.n, {self._places!r})",
                f"P = qw.DampingFamily(P, W).problem({self._viscosities!r})",
            ]
        lines += [
            "s = qw.solve(P)",
            "print(s)",
            f"print('The selected eigenvalue:', s.eigenvalues[{self.selected}])",
        ]
        return "\n".join(lines) + "\n"

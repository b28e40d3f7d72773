"""The workbench's model with its added dampers."""

import math
from dataclasses import replace
from typing import Any

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.design.energy.result import outcome
from qepwidgets.core.geometry.places import Place
from qepwidgets.core.problem.nodes import place_on
from qepwidgets.core.problem.requirements import require_model
from qepwidgets.core.problem.sparse_qep import Problem
from qepwidgets.core.problem.spectrum import Spectrum
from qepwidgets.core.solver import solve
from qepwidgets.core.solver.dispatch import family_method
from qepwidgets.core.solver.eigenpairs import eigenpairs
from qepwidgets.core.solver.interface import USUAL_MODES
from qepwidgets.widgets.pages.workbench.analysis import WorkbenchAnalysis
from qepwidgets.widgets.pages.workbench.material import material_parameters
from qepwidgets.widgets.pages.workbench.places import GROUND, MOST, node_key
from qepwidgets.widgets.pages.workbench.rigid import RigidModes
from qepwidgets.widgets.pages.workbench.sources import LOADED, Loaded, Sources
from qepwidgets.widgets.parameters import Choice, Integer, Number
from qepwidgets.widgets.reactive import Reactive
from qepwidgets.widgets.selection import Pick, nearest
from qepwidgets.widgets.store import Store, derived

MOST_DAMPERS = 4
MOST_LOWEST = 200


class Tolerance(Number):
    """The tolerance of the rank decisions, where 0 stands for the automatic one."""

    def parse(self, state: Reactive, text: str) -> float:
        return 0.0 if text == "auto" else super().parse(state, text)

    def control(self, state: Reactive, value: float) -> dict[str, Any]:
        return super().control(state, value) | ({} if value else {"text": "auto"})


class Probe(Choice[Any]):
    """The coordinate of the force or the response. Until one is chosen, it is one that moves."""

    def __init__(self, label: str) -> None:
        super().__init__(label, None, _labels)

    def fit(self, state: Reactive, stored: Any) -> int:
        return stored if stored in self.options(state) else WorkbenchAnalysis.of(state).liveliest


def _labels(state: "WorkbenchState") -> dict[int, str]:
    return WorkbenchAnalysis.of(state).labels


def _directions(state: "WorkbenchState") -> dict[str, str]:
    return {MOST: "where it moves most"} | {name: name for name in WorkbenchAnalysis.of(state).directions}


def _damper(i: int) -> tuple[Choice[Any], Choice[Any], Number]:
    """The two ends and the viscosity of the i-th added damper."""

    def visible(state: "WorkbenchState") -> bool:
        return state.added >= i

    def others(state: "WorkbenchState") -> dict[Any, str]:
        at, analysis = Store.of(state).read(f"at{i}"), WorkbenchAnalysis.of(state)
        if analysis.has_lines:
            nodes = {
                key: f"{key.replace(node_key(''), 'node ')}, along the line"
                for key in analysis.lines_from(at)
            }
            return {GROUND: "the ground"} | nodes
        return {GROUND: "the ground"} | {j: label for j, label in _labels(state).items() if j != at}

    def low(state: "WorkbenchState") -> float:
        return WorkbenchAnalysis.of(state).viscosity_range[0]

    def high(state: "WorkbenchState") -> float:
        return WorkbenchAnalysis.of(state).viscosity_range[1]

    return (
        Choice(f"Damper {i} from", 0, _labels, visible=visible),
        Choice(f"Damper {i} to", GROUND, others, visible=visible),
        Number(f"Viscosity {i}", 1.0, low, high, log=True, zero=True, visible=visible),
    )


class WorkbenchState(Sources):
    """A model with up to four added dampers.

    Parameters
    ----------
    P : QEP or SparseQEP, optional
        The model. Without one, the state starts from a preset.

    Attributes
    ----------
    example : str
        The source of the model: a preset, "chain" for the builder, or "own" for the one in `loaded`.
    masses, springs, dampers, ends : str
        The fields of the chain builder.
    loaded, reading : object or None
        The user's model, and the files or text last read, with any `question` that they leave open.
    pick_m, pick_d, pick_k, answer : object
        The user's reply to that question, which `confirm` acts on.
    speed : str
        The speed of rotation as typed, by which `confirm` multiplies a gyroscopic matrix in the files.
    tol : float
        The tolerance of the rank decisions, or 0 for the automatic one.
    rigid : int or "auto"
        The number of rigid-body modes, as for `QEP`. It starts from the model's own, and returns to that
        when K changes. A number that K contradicts is refused.
    material : {"none", "modal", "rayleigh", "loss"}
        The kind of material damping that is added to the model's own.
    percent, anchor, percent2, loss : float, int, float, float
        The damping ratio in percent, which Rayleigh damping has in the first mode. That has `percent2` in
        mode `anchor`, counted from 1. `loss` is the loss factor.
    lowest : int
        The number of modes that the page keeps to, for a model with a geometry or over 30 coordinates. Of a
        sparse model, no others are computed.
    direction : str
        The direction at the selected `node`, such as "x", or "most" for that in which the mode moves it most.
    added : int
        The number of added dampers.
    at1, to1, viscosity1 : int, int or "ground", float
        The two ends and the viscosity of the first one. The others have the numbers 2 to 4. With a
        geometry the second end is a node, such as "node12", and the damper acts along the line to it.
    wanted, budget : int, float
        How many dampers `place_dampers` places, and the most that their viscosities may add up to.
    force, response : int
        The coordinates of the frequency response, counted from 0. On a mesh, they start where the lowest
        mode moves most.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets.widgets import pages
    >>> state = pages.WorkbenchState(qw.QEP(1, None, 4))
    >>> state.update(added=1, viscosity1=5)
    >>> state.spectrum.eigenvalues.real
    array([-1., -4.])
    """

    _analysis_class = WorkbenchAnalysis
    _restarted = ("tol", "rigid", "force", "response", "material", "direction", "budget")

    tol = Tolerance(
        "Rank tolerance",
        0.0,
        1e-16,
        1e-2,
        log=True,
        zero=True,
        step=0.25,
        hint="Raise it for rounded data",
        visible=lambda state: not WorkbenchAnalysis.of(state).is_sparse,
    )
    rigid = RigidModes(
        "Rigid-body modes", None, hint="Their number, if you know it, or auto. It settles rounded data"
    )
    material, percent, anchor, percent2, loss = material_parameters()
    lowest = Integer(
        "Lowest modes",
        USUAL_MODES,
        1,
        MOST_LOWEST,
        visible=lambda state: WorkbenchAnalysis.of(state).is_large,
    )
    added = Integer("The number of added dampers", 0, 0, MOST_DAMPERS)
    at1, to1, viscosity1 = _damper(1)
    at2, to2, viscosity2 = _damper(2)
    at3, to3, viscosity3 = _damper(3)
    at4, to4, viscosity4 = _damper(4)
    wanted = Integer("Dampers to place", 2, 1, MOST_DAMPERS)
    budget = Number(
        "Budget",
        math.inf,
        lambda state: WorkbenchAnalysis.of(state).viscosity_range[0],
        lambda state: WorkbenchAnalysis.of(state).viscosity_range[1],
        log=True,
        infinity=True,
        hint="The most that their viscosities may add up to",
    )
    force = Probe("Force on")
    response = Probe("Motion of")
    direction = Choice("Direction", MOST, _directions, visible=lambda state: state.node is not None)
    direction.linked = False

    def __init__(self, P: Problem | None = None) -> None:
        super().__init__()
        if P is not None:
            self.update(loaded=Loaded(require_model(P, "explore"), "Your model"), example=LOADED)

    @derived
    def problem(self) -> Any:
        """The model with its added dampers."""
        analysis = WorkbenchAnalysis.of(self)
        return analysis.family.problem(analysis.viscosities) if self.added else analysis.base

    @derived
    def spectrum(self) -> Spectrum:
        """The eigenvalues with the added dampers."""
        analysis = WorkbenchAnalysis.of(self)
        if analysis.is_sparse:
            return solve(self.problem, vectors=False, modes=self.lowest)
        if not self.added:
            return eigenpairs(analysis.base, None)[0]
        if family_method(analysis.base) == "solve":  # The family would do the same, and drop the vectors.
            return solve(self.problem)
        return analysis.family.spectrum(analysis.viscosities)

    def add_damper(self, place: Place | None = None, viscosity: float | None = None) -> None:
        """Add a damper at a coordinate or between two.

        Parameters
        ----------
        place : int, tuple of int or Strut, optional
            A coordinate i for a damper to the ground, or a pair (i, j), counted from 0, or a result of
            `Geometry.between`. By default it is the place where a damper does most for the selected mode.
        viscosity : float, optional
            By default one that gives the selected mode a damping ratio of about 0.1, to first order. On a
            large model it stays below the viscosity that would hold the place still.

        Raises
        ------
        QEPError
            If there are four dampers already.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> from qepwidgets.widgets import pages
        >>> state = pages.WorkbenchState(qw.QEP(1, None, 4))
        >>> state.add_damper()
        >>> state.at1, state.to1, state.viscosity1
        (0, 'ground', 0.4)
        """
        analysis = WorkbenchAnalysis.of(self)
        if self.added == MOST_DAMPERS:
            raise QEPError(
                f"The page holds {MOST_DAMPERS} dampers. Remove one, or use DampingFamily in Python."
            )
        if place is None:
            place = analysis.best_places[0] if analysis.best_places else 0
        place = place_on(analysis.model, "place", place)
        at, to = analysis.ends_of(place)
        i = self.added + 1
        if viscosity is None:
            viscosity = self.parameters[f"viscosity{i}"].fit(self, analysis.first_viscosity(place))
        ends = {f"at{i}": at, f"to{i}": to}
        selected, before = self.selected, self.spectrum.eigenvalues
        is_listed = (
            selected is not None
            and analysis.is_large
            and 0 < abs(before[selected].imag) <= analysis.overlay.radius
        )
        shape = analysis.shape if is_listed else None
        self.update(added=i, **ends, **{f"viscosity{i}": viscosity}, selected=selected)
        if shape is not None:  # The modes of a structure lie close, and a damper changes their order.
            self.update(selected=analysis.most_like(shape if before[selected].imag > 0 else shape.conj()))
        # A mode and the root that is no mode have about the same modulus, so they can swap places.
        elif selected is not None and self.spectrum.structural_damping:
            self.update(selected=nearest(self.spectrum.eigenvalues, Pick(before[selected])))

    def remove_damper(self) -> None:
        """Take the last damper away.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> from qepwidgets.widgets import pages
        >>> state = pages.WorkbenchState(qw.QEP(1, None, 4))
        >>> state.add_damper()
        >>> state.remove_damper()
        >>> state.added, state.spectrum.count("undamped")
        (0, 2)
        """
        self.update(added=max(self.added - 1, 0))

    def tune_damper(self) -> None:
        """Give the last damper the viscosity at which the slowest mode dies away fastest.

        The search covers the range of its slider, and `notice` gives the outcome.

        Raises
        ------
        QEPError
            If no damper has been added.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> from qepwidgets.widgets import pages
        >>> state = pages.WorkbenchState(qw.QEP(1, None, 4))
        >>> state.add_damper()
        >>> state.tune_damper()
        >>> round(state.viscosity1, 3)  # critical damping, 2√(mk)
        4.0
        """
        analysis = WorkbenchAnalysis.of(self)
        if not self.added:
            raise QEPError("There is no damper to tune. Add one first.")
        name = f"viscosity{self.added}"
        best = analysis.last_damper().optimal_viscosity(
            bounds=analysis.viscosity_range,
            progress=lambda done, total: Store.of(self).report("Trying viscosities…", done / total),
        )
        said = str(replace(best, warnings=()))  # The summary has those that hold at this viscosity.
        self.update(**{name: self.parameters[name].fit(self, best.viscosity)}, notice=said)

    def place_dampers(self) -> None:
        """Replace the added dampers by the `wanted` number of them, with the least `average_energy`.

        On a large model the `lowest` modes count, and else all. `notice` gives the outcome.

        Raises
        ------
        QEPError
            If that number of dampers cannot reach every mode that counts, and nothing else damps it.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> from qepwidgets.widgets import pages
        >>> state = pages.WorkbenchState(qw.QEP(2, None, 50))
        >>> state.wanted = 1
        >>> state.place_dampers()
        >>> state.viscosity1, state.notice
        (20.0, 'The average energy of the lowest mode goes from infinity to 0.2. Every set of places was
        tried.')
        """
        analysis = WorkbenchAnalysis.of(self)
        best, changes = analysis.best_dampers(), dict[str, Any]()
        for i, (place, v) in enumerate(zip(best.places or (), best.viscosities, strict=True), 1):
            changes[f"at{i}"], changes[f"to{i}"] = analysis.ends_of(place)
            changes[f"viscosity{i}"] = self.parameters[f"viscosity{i}"].fit(self, float(f"{v:.6g}"))
        more = [text for text in best.warnings if text not in analysis.warnings]
        self.update(added=self.wanted, **changes, notice=" ".join([outcome(best), *more]))

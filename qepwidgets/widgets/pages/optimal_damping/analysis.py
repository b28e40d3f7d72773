"""A design of dampers by hand, its average total energy, and the best design to compare it with."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qepwidgets import models
from qepwidgets.core.base.arrays import Array, gram
from qepwidgets.core.base.text import number, plural
from qepwidgets.core.design.energy import place_dampers
from qepwidgets.core.design.energy.criterion import Criterion
from qepwidgets.core.design.energy.result import lowest_modes
from qepwidgets.core.design.energy.screening import Screen
from qepwidgets.core.design.energy.system import System, strokes_in, system_of
from qepwidgets.core.geometry.places import Place
from qepwidgets.core.modes.strokes import Strokes
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.solver import solve
from qepwidgets.models.lumped import numbered
from qepwidgets.models.structure import Structure, in_a_row
from qepwidgets.plots.eigenvalues import Overlay
from qepwidgets.plots.energy import Landscape
from qepwidgets.plots.scales import Window, linear_window
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.store import derived

if TYPE_CHECKING:
    from qepwidgets.widgets.pages.optimal_damping.state import OptimalDampingState

SIZE, MOST_DAMPERS = 10, 4
WEAKEST, STRONGEST = 0.1, 1000.0
MATERIAL_RATIO = 0.01
# A damper is too stiff if a tenth more viscosity adds a tenth of this share to the criterion.
TOO_STIFF = 0.01
# Two values of the criterion within this share of each other count as the same.
SAME = 5e-4

# The place of each damper, counted from 1, and its viscosity.
Design = tuple[tuple[int, float], ...]


class Task(NamedTuple):
    """What the best design is the best for."""

    dampers: int
    budget: float
    modes: int


class OptimumAnalysis(Analysis):
    """The criterion of the present design, its map for one damper, and the design to compare it with."""

    state: "OptimalDampingState"

    @derived
    def is_building(self) -> bool:
        return self.state.example == "building"

    @derived
    def bare(self) -> QEP:
        """The structure without any damping. The building is in 1000 t, MN/m and MN·s/m."""
        if not self.is_building:
            return models.chain(np.arange(1, SIZE + 1), 25)
        P = models.chain([0.2] * SIZE, np.linspace(300, 120, SIZE), ends="fixed-free")
        schematic = in_a_row("building", SIZE, ("fixed", "free"))
        return Structure(P.M, P.D, P.K, schematic, labels=numbered("floor", SIZE))

    @derived
    def base(self) -> QEP:
        """The structure with the damping of its material."""
        return self.bare.with_modal_damping(MATERIAL_RATIO)

    @derived
    def place_name(self) -> str:
        return "storey" if self.is_building else "mass"

    @derived
    def places(self) -> list[Place]:
        """Across each storey of the building, or from each mass of the chain to the ground."""
        return [(i - 1, i) if i and self.is_building else i for i in range(SIZE)]

    @derived
    def directions(self) -> Array:
        """The damper at each place, as a column."""
        return models.damper_matrix(SIZE, self.places)

    @derived
    def strokes(self) -> Strokes:
        return strokes_in(self.base, self.directions)

    @derived
    def system(self) -> System:
        return system_of(self.base, self.state.modes_that_count)

    def damper(self, i: int) -> tuple[int, float]:
        """The place and the viscosity of the damper with this number."""
        return self.settings.read(f"place{i}"), self.settings.read(f"viscosity{i}")

    @derived
    def design(self) -> Design:
        """The dampers as the controls have them."""
        return tuple(self.damper(i + 1) for i in range(self.state.count))

    def with_dampers(self, P: QEP, design: Design) -> QEP:
        columns, v = _split(design)
        return P.replace(D=P.D + gram(self.directions[:, columns] * np.sqrt(v)))

    def criterion(self, design: Design) -> tuple[float, Array]:
        """f, and its derivative in each viscosity."""
        columns, v = _split(design)
        return Criterion(self.system, self.strokes.of(columns))(v)

    @derived
    def outcome(self) -> tuple[float, Array]:
        return self.criterion(self.design)

    @derived
    def energy_before(self) -> float:
        return self.criterion(((1, 0.0),))[0]

    @derived
    def task(self) -> Task:
        return Task(self.state.count, self.state.budget, self.state.modes_that_count)

    @derived
    def optimum(self) -> Design:
        """The best design for the `task`."""
        count, budget, modes = self.task
        best = place_dampers(
            self.base,
            count,
            self.places,
            modes,
            budget=budget,
            bounds=(0, STRONGEST),
            progress=lambda done, total: self.settings.report("Trying places…", done / total),
        )
        viscosities = np.where(best.viscosities < WEAKEST, 0, best.viscosities).tolist()
        return tuple(
            zip([self.places.index(place) + 1 for place in best.places or ()], viscosities, strict=True)
        )

    @derived
    def is_solved(self) -> bool:
        """Whether the user has asked for the best design of the present task."""
        return self.state.solved == self.task

    @derived
    def is_optimal(self) -> bool:
        """Whether the controls hold that design."""
        return self.is_solved and self.design == self.optimum

    @derived
    def other(self) -> tuple[str, Design] | None:
        """The design to compare the present one with, and its name."""
        if self.is_optimal:
            return ("yours", self.state.mine) if self.state.mine else None
        return ("the best", self.optimum) if self.is_solved else None

    @derived
    def earlier(self) -> dict[str, Any]:
        others = {self.other[0]: self._problem_of(self.other[0])} if self.other else {}
        return {"no dampers": self.base} | others

    def _problem_of(self, name: str) -> QEP:
        """The same object while a slider moves, so that what is known of it is kept."""
        return self.settings.memoized(
            name, lambda: self.with_dampers(self.base, self.state.mine if name == "yours" else self.optimum)
        )

    @derived
    def energy_modes(self) -> int | None:
        return self.state.modes_that_count

    @derived
    def screen(self) -> Screen:
        return Screen(self.system)

    @derived
    def landscape(self) -> Landscape:
        """The criterion for the active damper at every place and viscosity, with the others held."""
        columns, v = _split(
            [self.damper(i) for i in range(1, self.state.count + 1) if i != self.state.active]
        )
        U, trials = self.strokes.U * self.strokes.units, np.geomspace(WEAKEST, STRONGEST, 49)
        return Landscape(trials, self.screen.with_one_more(U[:, columns], v, U, np.tile(trials, (SIZE, 1))))

    @derived
    def left_to_spend(self) -> float:
        """The most viscosity that the active damper can have within the budget."""
        return self.state.budget - _total(self.design) + self.damper(self.state.active)[1]

    @derived
    def drawn(self) -> Any:
        """The material's damping would hide the dampers."""
        return self.with_dampers(self.bare, self.design)

    @derived
    def overlay(self) -> Overlay:
        name, P = list(self.earlier.items())[-1]
        return Overlay(
            ghosts=solve(P, vectors=False).eigenvalues, ghost_name=name, ghost_symbol="circle-open"
        )

    @derived
    def window(self) -> Window:
        top = np.abs(solve(self.base, vectors=False).eigenvalues).max()
        return linear_window(0.25 * top, 1.1 * top)

    @derived
    def summary(self) -> str:
        energy, modes = self.outcome[0], self.state.modes_that_count
        whose = "The best" if self.is_optimal else "Your"
        start = (
            f"{whose} design gives the {lowest_modes(modes)} the average energy f = {number(energy, 4)}, "
            f"against {number(self.energy_before, 4)} without dampers."
        )
        return " ".join(filter(None, [start, self._comparison(energy), self._advice(energy)]))

    def _comparison(self, energy: float) -> str:
        if self.other is None:
            return ""
        other = self.criterion(self.other[1])[0]
        if not self.is_optimal:
            return f"The best has {number(other, 4)}, and yours is {_excess(energy, other)}."
        overspent = ", but it was over the budget" * _is_over(self.other[1], self.state.budget)
        return f"Yours had {number(other, 4)}, which is {_excess(other, energy)}{overspent}."

    def _advice(self, energy: float) -> str:
        if _is_over(self.design, self.state.budget):
            return f"The viscosities add up to {number(_total(self.design), 4)}, which is over the budget."
        slopes = self.outcome[1] * _split(self.design)[1] / energy
        if slopes.max() > TOO_STIFF:
            return f"Damper {np.argmax(slopes) + 1} is too stiff: with less viscosity, f would fall."
        unused = sum(v == 0 for _, v in self.design) * self.is_optimal
        return f"It leaves {plural(unused, 'damper')} off." if unused else ""


def _split(design: Any) -> tuple[Array, Array]:
    """The indices of the places, and the viscosities."""
    return np.array([place - 1 for place, _ in design], int), np.array([v for _, v in design], float)


def _total(design: Design) -> float:
    return sum(v for _, v in design)


def _is_over(design: Design, budget: float) -> bool:
    return _total(design) > budget * (1 + 1e-9)


def _excess(energy: float, least: float) -> str:
    share = energy / least - 1
    if abs(share) < SAME:
        return "as good"
    return f"{number(100 * abs(share), 2 if abs(share) < 1 else 3)} % {'more' if share > 0 else 'less'}"

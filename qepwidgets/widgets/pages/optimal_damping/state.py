"""The controls of the page, and what its buttons do."""

from typing import Any

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.problem.qep import QEP
from qepwidgets.widgets.pages.optimal_damping.analysis import (
    MOST_DAMPERS,
    SIZE,
    STRONGEST,
    WEAKEST,
    Design,
    OptimumAnalysis,
    Task,
)
from qepwidgets.widgets.pages.paper import example_choice
from qepwidgets.widgets.parameters import Integer, Number, Parameter, read_number
from qepwidgets.widgets.reactive import Reactive
from qepwidgets.widgets.settings import Example
from qepwidgets.widgets.state import PageState
from qepwidgets.widgets.store import derived


def _as_controls(design: Design) -> dict[str, Any]:
    return {
        f"{stem}{i}": value
        for i, damper in enumerate(design, 1)
        for stem, value in zip(("place", "viscosity"), damper, strict=True)
    }


def _example(label: str, modes: int, budget: float, design: Design) -> Example:
    return Example(label, {"count": 2, "budget": budget, "modes_that_count": modes, **_as_controls(design)})


EXAMPLES = {
    "building": _example("Building of ten storeys", 3, 100.0, ((9, 10.0), (5, 10.0), (7, 10.0), (2, 10.0))),
    "chain": _example("Chain of ten masses", 10, 50.0, ((1, 3.0), (10, 3.0), (5, 3.0), (7, 3.0))),
}


def _numbers(label: str, text: str) -> list[float]:
    """The numbers in a link's text, with the whole ones as integers."""
    values = [read_number(label, entry) for entry in text.split("_") if text]
    return [int(value) if value.is_integer() else value for value in values]


def _checked(state: Reactive, label: str, names: tuple[str, ...], values: Any) -> tuple[Any, ...]:
    """Values that the parameters with these names accept."""
    if not isinstance(values, tuple | list) or len(values) != len(names):
        raise QEPError(f"{label} must hold {', '.join(state.parameters[name].label for name in names)}.")
    return tuple(
        state.parameters[name].check(state, value) for name, value in zip(names, values, strict=True)
    )


class Remembered(Parameter[Design]):
    """A design that the controls do not hold at present."""

    linked = True

    def check(self, state: Reactive, value: Any) -> Design:
        if not isinstance(value, tuple | list) or len(value) > MOST_DAMPERS:
            raise QEPError(f"{self.label} must list at most {MOST_DAMPERS} dampers.")
        return tuple(_checked(state, "Each damper", ("place1", "viscosity1"), damper) for damper in value)

    def parse(self, state: Reactive, text: str) -> list[list[float]]:
        return [_numbers(self.label, entry) for entry in text.split(",") if entry]

    def format(self, value: Design) -> str:
        return ",".join(f"{place}_{v!r}" for place, v in value)


class Solved(Parameter[Task | None]):
    """The task whose best design has been asked for."""

    linked = True

    def check(self, state: Reactive, value: Any) -> Task | None:
        names = ("count", "budget", "modes_that_count")
        return None if value is None else Task(*_checked(state, self.label, names, value))

    def parse(self, state: Reactive, text: str) -> list[float]:
        return _numbers(self.label, text)

    def format(self, value: Task | None) -> str:
        return "_".join(map(repr, value or ()))


def _damper(i: int) -> tuple[Integer, Number]:
    def visible(state: "OptimalDampingState") -> bool:
        return state.active == i

    return (
        Integer(f"Place {i}", 1, 1, SIZE, visible=visible),
        Number(f"Viscosity {i}", 10.0, WEAKEST, STRONGEST, log=True, zero=True, visible=visible),
    )


class OptimalDampingState(PageState):
    """A structure with 1 % of material damping, and up to four dampers that are placed and tuned by hand.

    Attributes
    ----------
    example : {"building", "chain"}
        Ten floors with dampers in the storeys, or the masses 1 to 10 with dampers to the ground.
    count, budget, modes_that_count : int, float, int
        The task: the number of dampers, the most that their viscosities may add up to, and how many of the
        lowest modes count in `average_energy`.
    active : int
        The damper that the map and the sliders move, counted from 1.
    place1, viscosity1 : int, float
        The storey or the mass of the first damper, counted from 1, and its viscosity. The others have the
        numbers 2 to 4.
    mine : tuple
        The place and the viscosity of each damper, as they were before `optimize`.
    solved : tuple or None
        The count, budget and modes at the last `optimize`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.OptimalDampingState()
    >>> state.update(count=1, viscosity1=0)
    >>> print(state.spectrum.damping_ratios.max().round(6))
    0.01
    """

    _analysis_class = OptimumAnalysis
    _examples = EXAMPLES
    _restarted = ("active", "mine", "solved")

    example = example_choice(EXAMPLES)
    count = Integer("Dampers", 2, 1, MOST_DAMPERS)
    budget = Number(
        "Budget",
        100.0,
        1,
        STRONGEST,
        log=True,
        infinity=True,
        hint="The most that the viscosities may add up to",
    )
    modes_that_count = Integer(
        "Modes that count", 3, 1, SIZE, hint="The energy starts in so many of the lowest"
    )
    active = Integer("Damper to move", 1, 1, lambda state: state.count)
    place1, viscosity1 = _damper(1)
    place2, viscosity2 = _damper(2)
    place3, viscosity3 = _damper(3)
    place4, viscosity4 = _damper(4)
    mine = Remembered("Your design", ())
    solved = Solved("The solved task", None)

    @derived
    def problem(self) -> QEP:
        """The structure with its dampers."""
        analysis = OptimumAnalysis.of(self)
        return analysis.with_dampers(analysis.base, analysis.design)

    def optimize(self) -> None:
        """Move the dampers to the best design for the task, and keep the present one as `mine`.

        Examples
        --------
        >>> from qepwidgets.widgets import pages
        >>> state = pages.OptimalDampingState()
        >>> state.update(count=1, budget=5)
        >>> state.optimize()
        >>> state.viscosity1, state.mine
        (5.0, ((9, 10.0),))
        """
        analysis = OptimumAnalysis.of(self)
        if not analysis.is_optimal:
            self.update(mine=analysis.design, solved=analysis.task, **_as_controls(analysis.optimum))

    def undo(self) -> None:
        """Return to the design `mine`. The best one stays on show beside it.

        Examples
        --------
        >>> from qepwidgets.widgets import pages
        >>> state = pages.OptimalDampingState()
        >>> state.count = 1
        >>> state.optimize()
        >>> state.undo()
        >>> state.place1, state.viscosity1
        (9, 10.0)
        """
        self.update(mine=(), **_as_controls(self.mine))

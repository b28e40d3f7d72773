"""Section 3: types, the gap, and counting by inertia."""

from typing import Any, Literal, NamedTuple

import numpy as np

from qepwidgets import models
from qepwidgets.core.analysis.hyperbolicity import Hyperbolicity, hyperbolicity
from qepwidgets.core.analysis.inertia import count_eigenvalues, eigenvalue_curves, inertia
from qepwidgets.core.analysis.types import eigenvalue_types
from qepwidgets.core.base.text import number, plural
from qepwidgets.core.problem.qep import QEP
from qepwidgets.models.structure import Schematic, in_a_row
from qepwidgets.plots.curves import InertiaCurves, inertia_plot
from qepwidgets.plots.eigenvalues import Overlay
from qepwidgets.plots.scales import Window, linear_window
from qepwidgets.plots.style import Spec
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.figure import FigureView
from qepwidgets.widgets.pages.paper import example_choice
from qepwidgets.widgets.parameters import Integer, Number
from qepwidgets.widgets.settings import Example
from qepwidgets.widgets.state import PageState
from qepwidgets.widgets.store import derived
from qepwidgets.widgets.tables import TableView, table_row
from qepwidgets.widgets.view import Content


class Oscillators(NamedTuple):
    """Unit masses, each on its own spring and damper, with a damper between neighbours."""

    springs: tuple[float, ...]
    dampers: tuple[float, ...]
    between: float
    leftmost: float  # of the real axis, as drawn
    reach: float  # of the eigenvalue curves, as drawn


THREE = Oscillators((1.5, 4.5, 8), (4, 5, 6), 1, -10, 14)
SYSTEMS = {
    "gap": THREE,
    "partly": THREE,
    "singular": THREE,
    "interleaved": Oscillators((2, 12), (3, 7), 0, -6, 2),
}
EXAMPLES = {
    "gap": Example("Hyperbolic", {"damping": 1.0, "rank_k": 3}),
    "partly": Example("Partly overdamped", {"damping": 0.64, "rank_k": 3}),
    "singular": Example("Hyperbolic, singular K", {"damping": 1.0, "rank_k": 2}),
    "interleaved": Example("Real, but not hyperbolic", {"damping": 1.0, "rank_k": 2}),
}
GRID_POINTS = 160
MU_STEP = 0.02


class HyperbolicAnalysis(Analysis):
    """The verdict, the types and the inertia curves of the oscillators."""

    state: "HyperbolicState"

    @derived
    def system(self) -> Oscillators:
        """The oscillators of the chosen example."""
        return SYSTEMS[self.state.example]

    @derived
    def unit(self) -> QEP:
        """The problem at damping factor 1. A lower rank takes springs away from the left."""
        springs, dampers, between, *_ = self.system
        n = len(springs)
        links = [(i, None, d) for i, d in enumerate(dampers)], [(i, i + 1, between) for i in range(n - 1)]
        kept = [(i, None, k) for i, k in enumerate(springs)][n - self.state.rank_k :]
        return models.network([1] * n, kept, [*links[0], *links[1]])

    @derived
    def schematic(self) -> Schematic:
        return in_a_row("chain", self.unit.n, ("fixed", "fixed"))

    @derived
    def threshold(self) -> float:
        """The damping factor at which the problem turns hyperbolic."""
        return hyperbolicity(self.unit).critical_factor

    @derived
    def verdict(self) -> Hyperbolicity:
        """Whether the problem is hyperbolic at the present damping."""
        return hyperbolicity(self.state.problem)

    @derived
    def types(self) -> tuple[str | None, ...]:
        """The type of each eigenvalue."""
        return self.quietly(eigenvalue_types, self.state.problem, spectrum=self.state.spectrum)

    @derived
    def window(self) -> Window:
        return linear_window(-self.system.leftmost, 1.2 * np.sqrt(max(self.system.springs)))

    @derived
    def overlay(self) -> Overlay:
        caption = (
            "The sign under a real eigenvalue is its type: + for the slow root of its mode, − for the fast."
        )
        return Overlay(types=self.types, gap=self.verdict.interval, mu=self.state.mu, caption=caption)

    @derived
    def curves(self) -> InertiaCurves:
        """The eigenvalues of the matrix P(μ) across the window, and how many are negative."""
        axis, values = self.window.real, self.state.spectrum.eigenvalues
        grid = np.linspace(axis.low, axis.high, GRID_POINTS)
        real = values.real[(values.imag == 0) & axis.holds(values.real)]
        edges = np.unique([axis.low, *real, axis.high])
        counts = np.sum(eigenvalue_curves(self.state.problem, (edges[1:] + edges[:-1]) / 2) < 0, axis=1)
        return InertiaCurves(grid, eigenvalue_curves(self.state.problem, grid), real, edges, counts)

    @derived
    def summary(self) -> str:
        state = self.state
        verdict, values = self.verdict, state.spectrum.eigenvalues
        threshold = f"The gap opens at the damping factor {number(self.threshold)}."
        if verdict.interval is not None:
            low, high = verdict.interval
            right = self.quietly(count_eigenvalues, state.problem, state.mu, np.inf)
            return (
                f"Hyperbolic: P(μ) is negative definite from {number(low)} to {number(high)}. {threshold} "
                f"Inertia alone counts {plural(right, 'eigenvalue')} to the right of μ = {number(state.mu)}."
            )
        if verdict.verdict == "undecided":
            return f"On the threshold: rounding errors leave the verdict undecided. {threshold}"
        if swinging := int(np.sum(values.imag > 0)):
            return (
                f"Not hyperbolic: {plural(swinging, 'mode')} still swing{'s' * (swinging == 1)}. {threshold}"
            )
        return (
            "Not hyperbolic, although every eigenvalue is real: "
            f"no μ separates the types − from the types +. {threshold}"
        )


class HyperbolicState(PageState):
    """Oscillators whose damping takes them from undamped to hyperbolic, with a point μ on the real axis.

    Attributes
    ----------
    example : str
        The preset: "gap", "partly", "singular" or "interleaved".
    damping : float
        A factor on D.
    rank_k : int
        The rank of K, which is the number of springs.
    mu : float
        The point at which the inertia is taken.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.HyperbolicState()
    >>> state.spectrum.count("overdamped")
    6
    >>> state.damping = 0
    >>> state.spectrum.count("undamped")
    6
    """

    _analysis_class = HyperbolicAnalysis
    _examples = EXAMPLES
    _restarted = ("mu",)

    example = example_choice(EXAMPLES)
    damping = Number("Damping factor", 1.0, 0, 1.5, step=0.005, hint="Multiplies D")
    rank_k = Integer(
        "Rank of K",
        3,
        0,
        lambda state: len(HyperbolicAnalysis.of(state).system.springs),
        hint="The number of springs",
    )
    mu = Number(
        "Point μ",
        -2.5,
        lambda state: HyperbolicAnalysis.of(state).system.leftmost,
        0.5,
        step=MU_STEP,
        hint="Where the inertia is taken",
    )

    @derived
    def problem(self) -> QEP:
        """The problem at this damping."""
        analysis = HyperbolicAnalysis.of(self)
        return analysis.unit.replace(D=self.damping * analysis.unit.D)


class InertiaPlot(FigureView):
    """The eigenvalue curves of P(μ) above the inertia staircase. Dragging across it moves μ.

    Parameters
    ----------
    state : HyperbolicState
        The state of the page.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.HyperbolicState()
    >>> staircase = pages.InertiaPlot(state).content["figure"]["data"][-1]
    >>> staircase["y"][::2]
    [0.0, 1.0, 2.0, 3.0, 2.0, 1.0, 0.0]
    """

    def __init__(self, state: HyperbolicState, **options: Any) -> None:
        super().__init__(
            state, **{"title": "Eigenvalues of the matrix P(μ), and how many are negative", **options}
        )

    def _figure(self) -> Spec:
        state = self.state
        analysis = HyperbolicAnalysis.of(state)
        return inertia_plot(
            analysis.window.real, analysis.curves, state.mu, analysis.verdict.interval, analysis.system.reach
        )

    def _frame(self) -> Content:
        return {
            "draggable": True,
            "caption": "Drag the dashed line to move μ. In the gap, all curves are below zero.",
        }

    def _on_drag(self, mu: float) -> None:
        self.state.update(mu=self.state.parameters["mu"].fit(self.state, round(float(mu), 2)))


class InertiaTable(TableView):
    """The inertia of P(μ), S(μ) and J𝒜 − μJ.

    Parameters
    ----------
    state : HyperbolicState
        The state of the page.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.HyperbolicState()
    >>> [row["cells"] for row in pages.InertiaTable(state).content["rows"][:2]]
    [['P(μ)', '0', '3', '0'], ['S(μ)', '6', '0', '0']]
    """

    def __init__(self, state: HyperbolicState, **options: Any) -> None:
        super().__init__(state, **options)

    def _describe(self) -> Content:
        state = self.state
        names: dict[Literal["P", "S", "A"], str] = {"P": "P(μ)", "S": "S(μ)", "A": "J𝒜 − μJ"}
        return {
            "title": f"Inertia at μ = {number(state.mu)}",
            "header": ["matrix", "positive", "negative", "zero"],
            "rows": [
                table_row(
                    [
                        name,
                        *map(
                            str, HyperbolicAnalysis.of(state).quietly(inertia, state.problem, state.mu, of=of)
                        ),
                    ]
                )
                for of, name in names.items()
            ],
            "caption": (
                "S is the trimmed pencil of size n + r, with r = rank K, and 𝒜 its standard form. "
                "For μ < 0, both have "
                f"r = {state.rank_k} more positive eigenvalues than P(μ) has negative ones (Theorem 24). "
                "So in the gap they are positive definite (Theorem 26)."
            ),
        }

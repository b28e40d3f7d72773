"""The pseudospectra of the paper's examples, and their distance to instability before and after deflation."""

from typing import Any

import numpy as np

from qepwidgets.core.analysis.robustness import Distance, distance_to_instability
from qepwidgets.core.analysis.robustness.clouds import along_one_direction
from qepwidgets.core.analysis.robustness.levels import Polynomial, polynomial_of
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.text import number
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.spectrum import Spectrum, kind_counts
from qepwidgets.plots import robustness
from qepwidgets.plots.style import Spec
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.controls import Button
from qepwidgets.widgets.figure import FigureView
from qepwidgets.widgets.pages.paper import example_choice, paper_preset, recipe_of
from qepwidgets.widgets.parameters import Choice, Integer, Number
from qepwidgets.widgets.state import PageState
from qepwidgets.widgets.store import derived

SMALLEST, LARGEST = 1e-5, 0.1
EPSILONS = np.logspace(-10, -1, 19)
OMEGAS = 120


EXAMPLES = {
    name: paper_preset(name, rank=recipe_of(name).rank_D, damping=1.0)
    for name in ("40", "21", "20", "appendix-5")
}


class RobustnessAnalysis(Analysis):
    """The distance to instability, the level along the axis, and how far a change moves the eigenvalues."""

    state: "RobustnessState"

    @derived
    def polynomial(self) -> Polynomial:
        return polynomial_of(self.state.problem, self.state.deflated)

    @derived
    def distance(self) -> Distance:
        return distance_to_instability(self.state.problem, deflate=self.state.deflated)

    @derived
    def top(self) -> float:
        """The end of the ω axis, which the sliders leave alone."""
        P = recipe_of(self.state.example).build()
        return float(f"{1.3 * np.sqrt(np.linalg.eigvals(np.linalg.solve(P.M, P.K)).real.max()):.2g}")

    @derived
    def axis_levels(self) -> tuple[Array, Array]:
        """Values of ω that resolve each dip, and the levels there."""
        values = self.polynomial.eigenvalues
        dips = values.imag[:, None] + np.outer(values.real - 1e-3 * self.top, [-3, -1, -0.3, 0, 0.3, 1, 3])
        omegas = np.union1d(
            np.linspace(0, self.top, OMEGAS), np.append(dips, self.distance.omega).clip(0, self.top)
        )
        return omegas, self.polynomial.levels(1j * omegas)

    @derived
    def has_jordan_block(self) -> bool:
        s = self.state.spectrum
        return bool(((s.eigenvalues == 0) & (s.geometric_multiplicities < s.algebraic_multiplicities)).any())

    @derived
    def moves(self) -> dict[str, tuple[Array, str]]:
        """How far one change of each of the EPSILONS takes the zeros, and the best conditioned other one."""
        s = self.state.spectrum
        rows = along_one_direction(polynomial_of(self.state.problem, False), EPSILONS)
        other = int(np.argmin(np.where(s.eigenvalues == 0, np.inf, s.condition_numbers)))
        zero = "zero, in a Jordan block" if self.has_jordan_block else "zero, without a Jordan block"
        return {
            zero: (np.sort(np.abs(rows), axis=1)[:, s.count("zero") - 1], "zero"),
            "a simple eigenvalue": (np.abs(rows - s.eigenvalues[other]).min(axis=1), str(s.kinds[other])),
        }

    @derived
    def summary(self) -> str:
        critical = kind_counts(self.state.spectrum.eigenvalues, ("zero", "undamped")).replace(", ", " and ")
        many = critical != "1 zero"
        critical += " eigenvalues" if many else " eigenvalue"
        if not self.state.deflated:
            return (
                f"The distance to instability is exactly 0, as {critical} {'lie' if many else 'lies'} on the "
                "imaginary axis. Changes of any size can make a motion grow."
            )
        distance, epsilon = self.distance.distance, self.state.epsilon
        form = "" if isinstance(self.polynomial.problem, QEP) else ", in first-order form,"
        verdict = (
            "below that, so nothing can grow"
            if epsilon < distance
            else "above that, so the shade reaches the axis"
        )
        return (
            f"With {critical} split off, the rest{form} has the distance {number(distance, 3)} to "
            f"instability. ε is {verdict}."
        )


class RobustnessState(PageState):
    """An example of the paper, and the relative size ε of the changes to its M, D and K.

    Attributes
    ----------
    example : str
        The paper's example: "40", "21", "20" or "appendix-5".
    epsilon : float
        That size.
    damping, rank : float, int
        A factor on D, and its rank.
    deflated : bool
        Whether the views show the damped part alone. `problem` is always the whole.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.RobustnessState()
    >>> state.example = "21"
    >>> state.spectrum.count("zero")
    4
    >>> state.rank = 3
    >>> state.spectrum.count("zero")
    3
    """

    _analysis_class = RobustnessAnalysis
    _examples = EXAMPLES
    _restarted = ("deflated",)

    example = example_choice(EXAMPLES)
    epsilon = Number(
        "Size ε", 0.02, SMALLEST, LARGEST, log=True, hint="Of each change, as a share of its matrix's norm"
    )
    damping = Number("Damping factor", 1.0, 0.01, 100, log=True, hint="Multiplies D")
    rank = Integer(
        "Rank of D",
        2,
        1,
        lambda state: recipe_of(state.example).build().n,
        hint="The number of independent dampers",
    )
    deflated = Choice("Deflated", False, [False, True])

    @derived
    def problem(self) -> QEP:
        """The example, with this rank and this factor for D."""
        return recipe_of(self.example).varied(rank_D=self.rank, damping=self.damping).build()

    @derived
    def spectrum(self) -> Spectrum:
        """The eigenvalues of `problem`, which the pseudospectrum needs too."""
        return polynomial_of(self.problem, False).spectrum


class AxisLevelPlot(FigureView):
    """The least change that makes iω an eigenvalue, along ω. Its minimum is the distance to instability.

    Parameters
    ----------
    state : RobustnessState
        The state of the page.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.RobustnessState()
    >>> state.deflated = True
    >>> pages.AxisLevelPlot(state).content["figure"]["data"][-1]["y"]
    [0.0276...]
    """

    _caption = (
        "The ring marks the lowest point, which is the distance. A dip to the lower edge may go on to 0."
    )

    def __init__(self, state: RobustnessState, **options: Any) -> None:
        super().__init__(state, **{"title": "Along the imaginary axis", **options})

    def _figure(self) -> Spec:
        analysis = RobustnessAnalysis.of(self.state)
        least = analysis.distance.omega, analysis.distance.distance
        return robustness.axis_levels(*analysis.axis_levels, self.state.epsilon, least, SMALLEST / 10)


class SensitivityPlot(FigureView):
    """How far the zeros and one simple eigenvalue move, as one arbitrary change grows.

    Parameters
    ----------
    state : RobustnessState
        The state of the page.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> plot = pages.SensitivityPlot(pages.RobustnessState())
    >>> [trace["name"] for trace in plot.content["figure"]["data"] if trace["name"]]
    ['zero, in a Jordan block', 'a simple eigenvalue']
    """

    _caption = (
        "Before deflation. A rigid motion that no damper feels gives a Jordan block, which moves by √ε."
    )

    def __init__(self, state: RobustnessState, **options: Any) -> None:
        super().__init__(state, **{"title": "How far does an eigenvalue move?", **options})

    def _figure(self) -> Spec:
        return robustness.sensitivities(EPSILONS, RobustnessAnalysis.of(self.state).moves, self.state.epsilon)


def robustness_button(state: RobustnessState) -> Button:
    """The button that deflates the critical eigenvalues, and puts them back.

    Parameters
    ----------
    state : RobustnessState
        The state of the page.

    Returns
    -------
    Button
        For the `controls` of a `Dashboard`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> pages.robustness_button(pages.RobustnessState()).description
    'Deflate'
    """
    return Button(
        state,
        lambda s: "Put them back" if s.deflated else "Deflate",
        lambda: state.update(deflated=not state.deflated),
    )

"""Example 1: one oscillator, as its mass vanishes or its spring turns rigid."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from qepwidgets import models
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.text import complex_number, number
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.spectrum import Spectrum
from qepwidgets.core.solver import solve
from qepwidgets.plots.curves import limit_plot
from qepwidgets.plots.scales import Scale, Window
from qepwidgets.plots.style import Spec
from qepwidgets.widgets.analysis import Analysis, Release
from qepwidgets.widgets.figure import FigureView
from qepwidgets.widgets.pages.paper import example_choice
from qepwidgets.widgets.parameters import Choice, Number
from qepwidgets.widgets.settings import Example
from qepwidgets.widgets.state import PageState
from qepwidgets.widgets.store import derived
from qepwidgets.widgets.tables import Table

MASSES, STIFFNESSES = (1e-3, 10.0), (0.1, 1e4)
SWEEP_POINTS = 81
EXAMPLES = {
    "1": Example("Example 1", {"m": 2.0, "d": 1.0, "k": 8.0}),
    "massless": Example("No mass", {"m": 0.0, "d": 1.0, "k": 8.0}),
    "spring": Example("No mass, no damper", {"m": 0.0, "d": 0.0, "k": 8.0}),
    "rigid": Example("A rigid spring", {"m": 2.0, "d": 1.0, "k": math.inf}),
    "both": Example("No mass, rigid spring", {"m": 0.0, "d": 1.0, "k": math.inf}),
}


class OscillatorAnalysis(Analysis):
    """The oscillator as drawn, its Jordan blocks at ∞, and its way to a limit."""

    state: "OscillatorState"

    @derived
    def blocks(self) -> tuple[int, ...]:
        """The sizes of the Jordan blocks at ∞, on the paper's pencil."""
        return models.oscillator(self.state.m, self.state.d, 1 / self.state.k).infinite_blocks

    @derived
    def structure(self) -> QEP:
        return models.chain([self.state.m], 1, self.state.d, ends="fixed-free")

    @derived
    def sketch(self) -> Spec:
        at_rest = {"rigid": True, "mode": {"re": [0], "im": [0]}}
        return super().sketch | (at_rest if math.isinf(self.state.k) else {})

    @derived
    def window(self) -> Window:
        return Window(Scale(-3e4, 0.3, 0.1), Scale(-6e3, 6e3, 0.1))

    @derived
    def release(self) -> Release:
        return Release(np.ones(1), np.zeros(1), 15.0, "The mass is pulled out to 1 and let go.")

    @derived
    def sweep(self) -> tuple[Array, Array]:
        """Values of the parameter that tends to its limit, and both |λ| at each."""
        values = np.geomspace(*(MASSES if self.state.limit == "m" else STIFFNESSES), SWEEP_POINTS)
        pairs = [
            (value, self.state.k) if self.state.limit == "m" else (self.state.m, value) for value in values
        ]
        return values, np.abs([models.oscillator(m, self.state.d, 1 / k).eigenvalues for m, k in pairs])

    @derived
    def summary(self) -> str:
        slow, fast = self.state.spectrum.eigenvalues
        if self.blocks == (1, 1):
            return (
                "Both eigenvalues are infinite, each with an eigenvector of its own: "
                "∞ is double and semisimple."
            )
        if self.blocks == (2,):
            cause = "The spring is rigid" if math.isinf(self.state.k) else "Only the spring is left"
            return (
                f"{cause}, so both eigenvalues are infinite. They share one eigenvector: "
                "a Jordan block of size 2."
            )
        if self.blocks:
            return (
                f"Without mass, one eigenvalue is infinite. The other is −k/d = {number(slow.real)}: "
                "the damper creeps back."
            )
        if slow.imag:
            fate = "swings and dies away" if slow.real else "swings for ever, as nothing damps it"
            return (
                f"λ = {complex_number(slow, pair=True)}, with |λ| = √(k/m) = {number(abs(slow))}. "
                f"The mass {fate}."
            )
        if self.state.spectrum.algebraic_multiplicities[0] > 1:
            return f"Critical damping, d² = 4mk: the two eigenvalues meet at {number(slow.real)}."
        return (
            f"Overdamped: λ = {number(slow.real)} and {number(fast.real)}. As m → 0, the slow one tends to "
            f"−k/d = {number(-self.state.k / self.state.d)}, and the fast one to −∞."
        )


class OscillatorState(PageState):
    """The oscillator mλ² + dλ + k of Example 1, where m and d reach 0 and k reaches ∞.

    Attributes
    ----------
    example : str
        The preset: "1", "massless", "spring", "rigid" or "both".
    m, d, k : float
        The mass, the damping and the stiffness.
    limit : {"m", "k"}
        Whether `LimitPlot` shows m → 0 or k → ∞.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.OscillatorState()
    >>> state.m = 0
    >>> state.spectrum.eigenvalues.real
    array([-8., inf])
    """

    _analysis_class = OscillatorAnalysis
    _examples = EXAMPLES

    example = example_choice(EXAMPLES)
    m = Number("Mass m", 2.0, *MASSES, log=True, zero=True)
    d = Number("Damping d", 1.0, 0, 10, step=0.05)
    k = Number("Stiffness k", 8.0, *STIFFNESSES, log=True, infinity=True)
    limit = Choice("Limit to plot", "m", {"m": "m → 0", "k": "k → ∞"})

    @derived
    def problem(self) -> QEP:
        """Divided by k, the equation has a limit as k → ∞."""
        return QEP(0, 0, 1) if math.isinf(self.k) else QEP(self.m, self.d, self.k)

    @derived
    def spectrum(self) -> Spectrum:
        """The eigenvectors at ∞ are counted on the paper's pencil, which tells the limits apart."""
        s = solve(self.problem)
        counts = np.where(
            np.isinf(s.eigenvalues), len(OscillatorAnalysis.of(self).blocks), s.geometric_multiplicities
        )
        return replace(s, geometric_multiplicities=counts)


class LimitPlot(FigureView):
    """The moduli of the oscillator's eigenvalues on the way to a limit.

    Parameters
    ----------
    state : OscillatorState
        The state of the page.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.OscillatorState()
    >>> plot = pages.LimitPlot(state)
    >>> state.limit = "k"
    >>> plot.content["figure"]["layout"]["xaxis"]["title"]["text"]
    'stiffness <i>k</i>...'
    """

    _caption = "A conjugate pair has one modulus, so the two curves are one until the pair turns real."

    def __init__(self, state: OscillatorState, **options: Any) -> None:
        super().__init__(state, **{"title": "On the way to the limit", **options})

    def _figure(self) -> Spec:
        state = self.state
        name, value = ("mass <i>m</i>", state.m) if state.limit == "m" else ("stiffness <i>k</i>", state.k)
        values, moduli = OscillatorAnalysis.of(state).sweep
        return limit_plot(name, values, moduli, value, np.abs(state.spectrum.eigenvalues))


class PencilTable(Table):
    """The oscillator's pencil of size 2, which has a limit as k → ∞.

    Parameters
    ----------
    state : OscillatorState
        The state of the page.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.OscillatorState()
    >>> state.example = "rigid"
    >>> pages.PencilTable(state).content["rows"][0]["cells"]
    ['E', 'diag(m, 1/k)', 'diag(2, 0)']
    """

    def __init__(self, state: OscillatorState, **options: Any) -> None:
        super().__init__(
            state,
            ["part", "formula", "now"],
            _pencil_rows,
            **{"title": "The pencil A + λE of Example 1", **options},
        )


def _pencil_rows(state: OscillatorState) -> list[tuple[str, str, str]]:
    return [
        ("E", "diag(m, 1/k)", f"diag({number(state.m)}, {number(1 / state.k)})"),
        ("A", "[d, 1; −1, 0]", f"[{number(state.d)}, 1; −1, 0]"),
        (
            "Jordan blocks at ∞",
            "their sizes",
            ", ".join(map(str, OscillatorAnalysis.of(state).blocks)) or "none",
        ),
    ]

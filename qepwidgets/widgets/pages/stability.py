"""Five systems that a load or a speed makes unstable."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from qepwidgets import models
from qepwidgets.core.analysis.sweep import Sweep
from qepwidgets.core.base.text import number
from qepwidgets.core.problem.qep import QEP
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.pages.paper import example_choice
from qepwidgets.widgets.parameters import Number
from qepwidgets.widgets.settings import Example
from qepwidgets.widgets.state import PageState
from qepwidgets.widgets.store import derived
from qepwidgets.widgets.sweeps import sweep_of

ELEMENTS = 6
# A limit that differs from the undamped one by less than this share counts as the same.
SAME = 2e-3


class Case(NamedTuple):
    """A model, the parameter that is `swept` from 0 to its `top`, and the range of its damping.

    The axis of the damping ratios spans `ratios`, which suits every place of the two sliders.
    """

    label: str
    build: Callable[[float, float], QEP]
    swept: str
    start: float
    top: float
    damping: float
    weakest: float
    strongest: float
    ratios: tuple[float, float]
    modes: int | None = None


CASES = {
    "pendulum": Case("Ziegler's pendulum", models.ziegler, "load", 1.8, 3, 0, 1e-3, 2, (-0.7, 1.05)),
    "column": Case(
        "Column, dead load",
        partial(models.column, elements=ELEMENTS),
        "load",
        2,
        4,
        1e-3,
        1e-5,
        1e-2,
        (-0.03, 0.16),
        1,
    ),
    "follower": Case(
        "Column, follower load",
        partial(models.column, follower=True, elements=ELEMENTS),
        "load",
        15,
        25,
        0,
        1e-5,
        1e-2,
        (-0.55, 0.55),
        2,
    ),
    "rotor": Case("Rotor", models.rotor, "speed", 0.6, 4, 0.02, 1e-3, 0.1, (-0.04, 0.11)),
    "brake": Case("Brake", models.brake, "friction", 0.4, 1, 0.05, 1e-3, 0.5, (-0.22, 0.35)),
}
EXAMPLES = {
    name: Example(case.label, {case.swept: float(case.start), "damping": float(case.damping)})
    for name, case in CASES.items()
}


def _swept(label: str) -> Number:
    return Number(
        label,
        0.0,
        0,
        lambda state: CASES[state.example].top,
        visible=lambda state: state.swept == label.lower(),
    )


class StabilityAnalysis(Analysis):
    """The limit of stability, with the present damping and without."""

    state: "StabilityState"

    @derived
    def sweep(self) -> Sweep:
        return sweep_of(self.state, self.state.swept, self.state.followed, self.state.orders)

    @derived
    def ratio_range(self) -> tuple[float, float]:
        return CASES[self.state.example].ratios

    @derived
    def limit_without_damping(self) -> float:
        return self.settings.supposing("damping", 0.0, lambda: min(self.sweep.onsets, default=np.inf))

    @derived
    def default_index(self) -> int:
        """The motion that grows fastest, or else the lowest vibration."""
        values = self.state.spectrum.eigenvalues
        rates = np.where(values.imag >= 0, values.real, 0)
        return int(np.argmax(rates)) if rates.max() > 0 else super().default_index

    @derived
    def summary(self) -> str:
        values = self.state.spectrum.eigenvalues
        fastest = values[np.argmax(values.real)]
        if fastest.real > 0:
            how = f"flutters at {number(abs(fastest.imag), 3)} rad/s" if fastest.imag else "diverges"
            doubling = number(np.log(2) / fastest.real, 3)
            now = f"Unstable: it {how}, and the motion doubles every {doubling} s."
        else:
            now = (
                "Stable: every motion dies away."
                if fastest.real < 0
                else "Just stable: no motion grows, but some never dies away."
            )
        return f"{now} {self._limit()}"

    def _limit(self) -> str:
        name, onsets = self.state.swept, self.sweep.onsets
        if not len(onsets):
            return f"With this damping, no {name} on the slider makes it unstable."
        text = f"The limit is the {name} {number(onsets[0])}"
        if not self.state.damping:
            return f"{text}."
        before = self.limit_without_damping
        if abs(onsets[0] - before) <= SAME * before:
            return f"{text}, as without this damping."
        verb = "lowered" if onsets[0] < before else "raised"
        return f"{text}: the damping has {verb} it from {number(before)}."


class StabilityState(PageState):
    """A system from `qepwidgets.models` under a load, a speed or friction.

    Attributes
    ----------
    example : {"pendulum", "column", "follower", "rotor", "brake"}
        `models.ziegler`, `models.column` under a dead and a follower load, `models.rotor` or `models.brake`.
    load, speed, friction : float
        The model's first argument.
    damping : float
        Its second.
    swept : str
        Which of `load`, `speed` and `friction` the example has.
    followed, orders : int or None, tuple of float
        The `modes` and the `orders` for its `SweepPlot`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.StabilityState()
    >>> state.spectrum.count("unstable")
    0
    >>> state.damping = 0.001
    >>> state.spectrum.count("unstable")
    2
    """

    _analysis_class = StabilityAnalysis
    _examples = EXAMPLES

    example = example_choice(EXAMPLES)
    load, speed, friction = _swept("Load"), _swept("Speed"), _swept("Friction")
    damping = Number(
        "Damping",
        0.0,
        lambda state: CASES[state.example].weakest,
        lambda state: CASES[state.example].strongest,
        log=True,
        zero=True,
    )

    @derived
    def swept(self) -> str:
        """Which of `load`, `speed` and `friction` the example has."""
        return CASES[self.example].swept

    @derived
    def followed(self) -> int | None:
        """The number of modes to draw, or None for all."""
        return CASES[self.example].modes

    @derived
    def orders(self) -> tuple[float, ...]:
        """The multiples of the speed at which a force acts."""
        return (1.0,) if self.swept == "speed" else ()

    @derived
    def problem(self) -> QEP:
        """The model at the present values."""
        return CASES[self.example].build(getattr(self, self.swept), self.damping)

"""Axes that hold still, linear or logarithmic on both sides of zero."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.base.arguments import as_flag
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.text import number
from qepwidgets.plots.style import Spec, axis

MOST_TICKS = 7
MOST_SIGNED_TICKS = 5
MOST_DECADES = 20
LOWEST, ZERO_PLACE = -18, -20.5
SHORT_AXIS_DECADES = 2
# Eigenvalues whose moduli span more than this are first shown on logarithmic axes.
WIDE_SPAN = 200


@dataclass(frozen=True)
class Scale:
    """A range of values. With a `floor`, the place of v is sign(v)·log₁₀(1 + |v|/floor)."""

    low: float
    high: float
    floor: float | None = None

    def place(self, values: ArrayLike) -> Array:
        v = np.asarray(values, dtype=float)
        return v if self.floor is None else np.sign(v) * np.log10(1 + np.abs(v) / self.floor)

    def holds(self, values: Array) -> Array:
        return (self.low <= values) & (values <= self.high)

    def axis(self, title: str, **settings: Any) -> Spec:
        ends = self.place([self.low, self.high]).tolist()
        if self.floor is None:
            return axis(title, range=ends, **settings)
        stride = max(1, math.ceil((ends[1] - ends[0]) / MOST_SIGNED_TICKS))
        first = round(math.log10(self.floor)) + stride
        powers = range(first, math.ceil(math.log10(max(-self.low, self.high))) + 1, stride)
        ticks = {0.0: "0"} | {
            sign * 10.0**power: ("−" if sign < 0 else "") + power_of_ten(power)
            for power in powers
            for sign in (-1, 1)
        }
        places = self.place(list(ticks)).tolist()
        return axis(
            f"{title} (log)",
            range=ends,
            tickvals=places,
            ticktext=list(ticks.values()),
            tickangle=0,
            **settings,
        )


@dataclass(frozen=True)
class Window:
    """A part of the complex plane."""

    real: Scale
    imaginary: Scale
    round: bool = False  # whether circles must look round

    @property
    def is_log(self) -> bool:
        return self.real.floor is not None

    def holds(self, points: Array) -> Array:
        return self.real.holds(points.real) & self.imaginary.holds(points.imag)

    def place(self, points: ArrayLike) -> tuple[Array, Array]:
        return self.real.place(np.real(points)), self.imaginary.place(np.imag(points))


def linear_window(left: float, top: float, round: bool = False) -> Window:
    """The left half plane from Re λ = −left, and between Im λ = ±top."""
    return Window(Scale(-left, 0.12 * left), Scale(-top, top), round)


def fit_window(points: Array, log: bool | None = None) -> Window:
    """A window round the finite points, with room for them to move."""
    points = points[np.isfinite(points)]
    moduli = np.abs(points[points != 0])
    size = moduli.max() if len(moduli) else 1.0
    if log is None:
        log = bool(len(moduli) and size > WIDE_SPAN * moduli.min())
    log = as_flag("log", log)
    left, right = np.max(-points.real, initial=0), np.max(points.real, initial=0)
    top = np.max(np.abs(points.imag), initial=0) or size / 2
    if not log:
        width = max(left, right) or size / 2
        return Window(
            Scale(-max(1.6 * left, width), max(1.2 * right, 0.2 * width)), Scale(-1.2 * top, 1.2 * top)
        )
    across, up = _floor(points.real, size), _floor(points.imag, size)
    reach = max(10 * left, 100 * across)
    margin = across * (reach / across) ** 0.1
    return Window(Scale(-reach, max(10 * right, margin), across), Scale(-3 * top, 3 * top, up))


def small_place(values: ArrayLike) -> Array:
    """log₁₀ of the values, no lower than LOWEST, and ZERO_PLACE for 0. NaN stays NaN."""
    v = np.asarray(values, dtype=float)
    return np.where(v == 0, ZERO_PLACE, np.log10(np.maximum(v, 10.0**LOWEST)))


def small_axis(title: str, highest: float) -> Spec:
    """An axis for `small_place`, up to the power `highest`. It tells 1e-16 from exactly 0."""
    powers = range(-16, int(highest) + 1, 4)
    ticks = {"tickvals": [ZERO_PLACE, *powers], "ticktext": ["0", *map(power_of_ten, powers)], "tickangle": 0}
    return axis(title, range=[ZERO_PLACE - 1.2, highest], zeroline=False, **ticks)


def power_of_ten(power: int) -> str:
    return {-1: "0.1", 0: "1", 1: "10"}.get(power, f"10<sup>{power}</sup>".replace("-", "−"))


def log_axis(title: str, exponents: Sequence[float]) -> Spec:
    """A logarithmic axis between two powers of ten. A short one also has ticks at 2 and 5 times each."""
    low, high = exponents
    powers = range(math.floor(low), math.ceil(high) + 1)
    if high - low <= SHORT_AXIS_DECADES:
        ticks = {digit * 10.0**power: number(digit * 10.0**power) for power in powers for digit in (1, 2, 5)}
    else:
        stride = math.ceil((high - low) / MOST_TICKS)
        ticks = {10.0**power: power_of_ten(power) for power in powers if power % stride == 0}
    return axis(title, type="log", range=[low, high], tickvals=list(ticks), ticktext=list(ticks.values()))


def decades(values: ArrayLike, below: float = 0.3, above: float = 0.3) -> list[float]:
    """The range of a plotly log axis that holds the positive values, in whole decades plus margins."""
    v = np.asarray(values, dtype=float)
    v = v[np.isfinite(v) & (v > 0)]
    if not len(v):
        return [-1.0, 1.0]
    return [math.floor(np.log10(v.min())) - below, math.ceil(np.log10(v.max())) + above]


def _floor(parts: Array, size: float) -> float:
    """A power of ten below the smallest part that is not zero."""
    nonzero = np.abs(parts[parts != 0])
    smallest = max(nonzero.min(), nonzero.max() * 10.0**-MOST_DECADES) if len(nonzero) else size / 100
    return 10.0 ** math.floor(math.log10(smallest / 2))

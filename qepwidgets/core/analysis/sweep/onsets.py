"""Where a family loses or regains its stability, and where a frequency meets a multiple of the parameter."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qepwidgets.core.analysis.branches.matching import assign
from qepwidgets.core.analysis.sweep.samples import Family, Finding
from qepwidgets.core.base.arrays import Array

# Bisection cuts just off the middle. A value with few digits would make the entries look rounded.
CUT = 0.5 - np.pi / 1000
# Within this share of an onset, every verdict may be in doubt.
CLOSE = 1e-6
# A peak of a real part between the values is looked into if a parabola takes it this share of the way to 0.
SUSPECT = 0.3


class Change(NamedTuple):
    """A `value` at which stability is `lost`, or else regained, by the motion with this `eigenvalue`.

    `doubt` is None, or the two values between which the verdict is in doubt, and why.
    """

    value: float
    lost: bool
    eigenvalue: complex
    doubt: tuple[float, float, str] | None = None

    @property
    def uncertainty(self) -> float:
        return max(self.value - self.doubt[0], self.doubt[1] - self.value) if self.doubt else 0.0

    @property
    def kind(self) -> str:
        return "flutter" if abs(self.eigenvalue.imag) > abs(self.eigenvalue.real) else "divergence"


def changes_of_stability(family: Family, findings: Sequence[Finding], tolerance: float) -> list[Change]:
    """One for each two neighbouring `findings` that disagree, located to this relative `tolerance`."""
    ends = findings[0].value, findings[-1].value
    return [_located(family, a, b, tolerance, ends) for a, b in pairwise(findings) if a.grows != b.grows]


def _located(family: Family, a: Finding, b: Finding, tolerance: float, ends: tuple[float, float]) -> Change:
    from scipy.optimize import brentq

    scale, seen = max(abs(a.value), abs(b.value)), {a.value: a, b.value: b}
    stable, unstable = (a, b) if b.grows else (b, a)

    def growth(value: float) -> float:
        nonlocal stable, unstable
        found = seen[value] = seen.get(value) or family.finding(value)
        if (value - stable.value) * (value - unstable.value) < 0:
            stable, unstable = (stable, found) if found.grows else (found, unstable)
        return found.fastest.real

    def is_settled() -> bool:
        return abs(unstable.value - stable.value) <= 4 * tolerance * scale

    # The largest real part is a smooth guide, unless a motion stays on the axis. Then only its sign tells.
    if stable.fastest.real < 0:
        guess = brentq(growth, a.value, b.value, xtol=tolerance * scale, maxiter=200)
        if not is_settled():  # It has hit a real part of exactly 0, which is often the only one.
            growth(guess + np.sign(unstable.value - guess) * tolerance * scale)
    while not is_settled():
        growth(stable.value + CUT * (unstable.value - stable.value))
    root = stable.value
    step = CLOSE * scale * np.sign(unstable.value - stable.value)
    doubt = None if family.quick else _doubt_round(family, root, step, (min(ends), max(ends)))
    return Change(float(root), b.grows, unstable.fastest, doubt)


def _doubt_round(
    family: Family, root: float, step: float, ends: tuple[float, float]
) -> tuple[float, float, str] | None:
    """The nearest values on both sides whose verdicts are safe, unless they are as close as `step`.

    That points to the unstable side. Rounded entries make the verdict flicker, so once there is a doubt, it
    also reaches past a verdict that belongs on the other side.
    """
    safe, texts = [], list[str]()
    for side, end in zip((-1, 1), ends, strict=True):
        distance, count = abs(step) * 2 * CUT, len(texts)
        while abs(end - root) > distance:
            found = family.finding(root + side * distance)
            if not found.doubts and (len(texts) == count or found.grows == (side * step > 0)):
                break
            distance, texts = 4 * distance, texts + list(found.doubts[:1])
        safe.append(root + side * min(distance, abs(end - root)))
    return (safe[0], safe[1], texts[-1]) if texts else None


def hidden_peaks(family: Family, values: Array, rows: Array) -> Iterator[Finding]:
    """The findings where the real part of a branch has a peak between the values that may reach the axis."""
    from scipy.optimize import minimize_scalar

    rates = np.where(np.isfinite(rows), rows.real, np.nan)
    with np.errstate(invalid="ignore"):
        is_peak = (rates[1:-1] < 0) & (rates[1:-1] >= np.maximum(rates[:-2], rates[2:]))
    for i in np.flatnonzero(is_peak.any(axis=1) & ~(rates[1:-1] > 0).any(axis=1)):
        at, near = values[i : i + 3], rates[i : i + 3, is_peak[i]]
        square, slope, height = np.polyfit((at - at[1]) / np.ptp(at), near, 2)
        if (slope**2 <= 4 * SUSPECT * square * height).all() or np.ptp(
            near, axis=0
        ).max() <= 1e-9 * -near.max():
            continue
        sampled: list[Finding] = []

        def fall(value: float, sampled: list[Finding] = sampled) -> float:
            sampled.append(family.finding(value))
            return -sampled[-1].fastest.real

        minimize_scalar(fall, bounds=sorted(at[::2]), options={"xatol": 1e-4 * np.ptp(at)})
        yield from sampled


def resonances(
    family: Family, values: Array, rows: Array, shown: Array, order: float, tolerance: float
) -> list[float]:
    """The values at which the frequency Im λ of a branch that is `shown` is `order` times |value|."""
    from scipy.optimize import brentq

    gaps = np.where(shown & (rows.imag > 0), rows.imag - order * np.abs(values)[:, None], np.nan)
    found = []
    for i, j in np.argwhere(gaps[:-1] * gaps[1:] <= 0):

        def gap(value: float, i: int = i, j: int = j) -> float:
            share = (value - values[i]) / (values[i + 1] - values[i])
            if share in (0, 1):
                return gaps[i + int(share), j]
            now, (before, after) = (
                family(np.array([value])).values,
                np.where(np.isinf(rows[i : i + 2]), np.nan, rows[i : i + 2]),
            )
            expected = before + share * (after - before)
            return now[assign(expected, now)[j]].imag - order * abs(value)

        found.append(brentq(gap, values[i], values[i + 1], xtol=tolerance * np.abs(values[i : i + 2]).max()))
    return found

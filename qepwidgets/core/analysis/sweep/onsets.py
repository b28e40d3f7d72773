"""Where a family loses or regains its stability."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qepwidgets.core.analysis.sweep.samples import Family, Finding
from qepwidgets.core.base.arrays import EPS, TINY

# Bisection cuts just off the middle. A value with few digits would make the entries look rounded.
CUT = 0.5 - np.pi / 1000
# Within this share of an onset, every verdict may be in doubt.
CLOSE = 1e-6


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
    # At a round value the entries can look rounded. That is no recovery between two safe verdicts.
    lone = {
        each.value
        for before, each, after in zip(findings, findings[1:], findings[2:], strict=False)
        if each.doubts and not (before.doubts or after.doubts) and before.grows and after.grows
    }
    pairs = pairwise(each for each in findings if each.value not in lone)
    return [_located(family, a, b, tolerance, ends) for a, b in pairs if a.grows != b.grows]


def _located(family: Family, a: Finding, b: Finding, tolerance: float, ends: tuple[float, float]) -> Change:
    from scipy.optimize import brentq

    scale, seen = max(abs(a.value), abs(b.value)), {a.value: a, b.value: b}
    stable, unstable = (a, b) if b.grows else (b, a)

    def growth(value: float) -> float:
        nonlocal stable, unstable
        found = seen[value] = seen.get(value) or family.finding(value)
        if min(stable.value, unstable.value) < value < max(stable.value, unstable.value):
            stable, unstable = (stable, found) if found.grows else (found, unstable)
        return found.fastest.real

    def accuracy(value: float) -> float:
        return tolerance * max(abs(value), np.sqrt(tolerance) * scale, TINY)

    def is_settled() -> bool:
        return abs(unstable.value - stable.value) <= 4 * accuracy(stable.value)

    # The largest real part is a smooth guide, unless a motion stays on the axis. Then only its sign tells.
    if stable.fastest.real < 0:
        guess = brentq(growth, a.value, b.value, xtol=accuracy(0), rtol=tolerance, disp=False)
        if not is_settled():  # It has hit a real part of exactly 0, which is often the only one.
            growth(guess + np.sign(unstable.value - guess) * accuracy(guess))
    while not is_settled():
        growth(stable.value + CUT * (unstable.value - stable.value))
    root = stable.value if abs(stable.value) > 4 * max(accuracy(0), EPS * scale) else 0.0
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

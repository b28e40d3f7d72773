"""Where to cut a list of eigenvalues or singular values, and when to doubt the cut."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import Array, frozen
from qepwidgets.core.base.results import Result
from qepwidgets.core.base.text import number
from qepwidgets.core.linalg.precision import rounding_level

# Cancellation in forming a matrix can leave more than that. So a value up to this multiple of the rounding
# level is noise too, provided that the next one is larger by the wide gap. Both are margins of judgement.
ROUNDING_MARGIN = 8
WIDE_GAP = 1e4
# A cut is in doubt unless two digits separate the values on its two sides.
NARROW_GAP = 100
# Data with five digits or more cannot explain a negative value larger than this, so none is looked at.
ROUNDED_DATA = 1e-3
# Positive noise can be this much larger than the negative noise that reveals it.
POSITIVE_NOISE = 300
# A structure just past buckling has one small negative value. Values of both signs and of like size, this far
# below all others, are noise even if the entries no longer show it, as after a change of units.
CHASM = 1e6
# An ill-conditioned matrix can raise a cut above this, the precision of data with six digits. A value just
# below the cut may then well be real.
COARSE_CUT = 1e-6

CUT_ELSEWHERE = "Pass tol= to QEP to cut elsewhere."


@dataclass(frozen=True, eq=False, repr=False)
class RankDecision(Result):
    """Where a list of eigenvalues or singular values was cut into nonzero ones and zeros.

    Attributes
    ----------
    name : str
        The matrix whose rank was decided.
    values : ndarray
        The values, in descending order and relative to the largest.
    rank : int
        How many lie above the cut.
    tol : float
        The cut.
    warning : str or None
        Why the cut is in doubt, if it is.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> decision = qw.QEP([[1, 0], [0, 0]], None, [[2, -1], [-1, 2]]).factorization("M").decision
    >>> decision.values, decision.rank
    (array([1., 0.]), 1)
    """

    name: str
    values: Array
    rank: int
    tol: float
    warning: str | None = None

    def __repr__(self) -> str:
        parts = [f"{self.name}: rank {self.rank} of {len(self.values)}, cut at {number(self.tol, 2)}"]
        if self.rank:
            parts.append(f"smallest kept {number(self.values[self.rank - 1], 2)}")
        if self.rank < len(self.values):
            parts.append(f"largest dropped {number(self.dropped, 2)}")
        return ", ".join(parts) + (f"\n{self.warning}" if self.warning else "")

    @property
    def dropped(self) -> float:
        """The largest modulus among the values that count as zero."""
        zeros = self.values[self.rank :]
        return float(np.abs(zeros).max()) if len(zeros) else 0.0


def decide(
    name: str,
    values: Array,
    tol: float | None = None,
    *,
    noise: float | None = None,
    explained: Callable[[], float] = lambda: 0.0,
) -> RankDecision:
    """Cut descending values, relative to the largest, at `tol` or else just above the `noise`.

    The noise is that of double precision unless it is given. A negative value beyond it is believed, unless
    the precision of the data explains it and a gap lies above the values of its size. The cut then moves into
    that gap. `explained()` is how far the rounding of the entries can move a value, in the units of `values`.
    """
    largest = max(values[0], -values[-1]) if len(values) else 0
    relative = values / largest if largest else values
    if tol is not None:
        return RankDecision(name, frozen(relative), int(np.sum(relative > tol)), tol)
    if noise is None:
        noise = rounding_level(len(values))
    if len(values) and relative[-1] >= NARROW_GAP * noise:
        return RankDecision(name, frozen(relative), len(values), noise)
    floor = -relative.min(initial=0)
    cut = None
    if noise < floor <= ROUNDED_DATA:
        if floor <= (most := max(ROUNDING_MARGIN * noise, explained() / largest)):
            cut = _gap_above(relative, floor, min(POSITIVE_NOISE * floor, ROUNDING_MARGIN * most), NARROW_GAP)
        elif np.any((relative > max(noise, floor / POSITIVE_NOISE)) & (relative < POSITIVE_NOISE * floor)):
            cut = _gap_above(relative, floor, POSITIVE_NOISE * floor, CHASM)
    elif floor <= noise and np.any((relative > noise) & (relative <= ROUNDING_MARGIN * noise)):
        cut = _gap_above(relative, noise, ROUNDING_MARGIN * noise, WIDE_GAP)
    if cut is None:
        rank = int(np.sum(relative > noise))
        return RankDecision(name, frozen(relative), rank, noise, _narrow_gap(name, relative, rank, noise))
    rank = int(np.sum(relative > cut))
    return RankDecision(name, frozen(relative), rank, cut, _rounded(name, relative, rank))


def cut_at_one(name: str, values: Array, tol: float | None = None, least: int = 0) -> RankDecision:
    """Cut descending values that are measured in units of their error. The rank is `least` or more."""
    largest = values[0] if len(values) and values[0] > 1 else 1 / rounding_level(1)
    values, cut = values / largest, float(max(1 / largest, tol or 0))
    rank = max(int(np.sum(values > cut)), least)
    warning = _narrow_gap(name, values, rank, cut) if tol is None and rank > least else None
    if tol is None and cut > COARSE_CUT and values[rank:].max(initial=0) > cut / np.sqrt(NARROW_GAP):
        warning = (
            f"The rank of {name} is in doubt: a value of {number(values[rank], 2)} of the largest was "
            f"dropped, as rounding errors in the data can cause up to {number(cut, 2)}. Rank {rank} was used."
        )
    return RankDecision(name, frozen(values), rank, cut, warning)


def _gap_above(values: Array, floor: float, ceiling: float, width: float) -> float | None:
    """A cut in the widest gap that starts between `floor` and `ceiling`, if it has the ratio `width`."""
    ladder = np.append(values[values > floor], floor)
    gaps = np.where(ladder[1:] <= ceiling, ladder[:-1] / ladder[1:], 0)
    if gaps.max(initial=0) < width:
        return None
    return float(ladder[np.argmax(gaps) + 1] * np.sqrt(NARROW_GAP))


def _rounded(name: str, values: Array, rank: int) -> str:
    negative = f" (the lowest is {number(values[-1], 2)})" if values[-1] < 0 else ""
    return (
        f"{name} looks rounded: values of up to {number(np.abs(values[rank:]).max(), 2)} of its largest were "
        f"taken as noise{negative}. The next one, {number(values[rank - 1], 2)}, was kept, which gives rank "
        f"{rank}. If those values are real, pass a smaller tol= to QEP."
    )


def _narrow_gap(name: str, values: Array, rank: int, cut: float) -> str | None:
    """A warning, if the smallest value that was kept is close to the cut."""
    if rank == 0 or values[rank - 1] >= NARROW_GAP * cut:
        return None
    return (
        f"The rank of {name} is in doubt: its smallest value that was kept, {number(values[rank - 1], 2)} of "
        f"the largest, is close to the cut at {number(cut, 2)}. Rank {rank} was used. "
        f"{CUT_ELSEWHERE}"
    )

"""Which of the lowest modes are rigid-body modes, and what that leaves in doubt about stability.

The rules are those of `modes.doubts`, applied to each mode's ω² = xᵀKx instead of the eigenvalues of K.
"""

from typing import NamedTuple

import numpy as np

from qepwidgets.core.base.arrays import Array, frozen
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import number, plural
from qepwidgets.core.linalg.rank import RankDecision
from qepwidgets.core.linalg.rank.decision import CHASM, NARROW_GAP, POSITIVE_NOISE, ROUNDING_MARGIN, WIDE_GAP
from qepwidgets.core.linalg.rank.stated import MOST_RIGID
from qepwidgets.core.linalg.sparse.entries import Entries
from qepwidgets.core.modes.doubts import HIDDEN_FREQUENCY, POSITIVE_GAP, Doubt, rigid_in_words
from qepwidgets.core.modes.form import equal_runs, group_means
from qepwidgets.core.modes.growth import grows
from qepwidgets.core.modes.lowest.search import Modes

NAME = "K on the lowest modes"


class RigidModes(NamedTuple):
    """The ω² of the modes, which is exactly 0 for the rigid ones, and what there is to say about that."""

    squares: Array
    decision: RankDecision
    doubt: Doubt | None


def decide_rigid(modes: Modes, stiffness: Entries, stated: int | None) -> RigidModes:
    """Set the ω² of the rigid-body modes to zero. A `stated` number that cannot be is refused."""
    order = np.argsort(np.where(modes.is_null, 0, np.abs(modes.squares)), kind="stable")
    levels = np.maximum(ROUNDING_MARGIN * modes.noise, stiffness.rounding_errors(modes.X))
    ladder = _Ladder(modes.squares[order], modes.noise[order], levels[order], stiffness)
    count, doubt, warning = (
        (*ladder.judged(), None) if stated is None else (stated, None, ladder.checked(stated))
    )
    squares = modes.squares.copy()
    squares[order[:count]] = 0
    if (buckling := squares < 0).any():
        # Their copies are made equal here, and the others' with their coupling.
        groups = equal_runs(squares[buckling], ROUNDING_MARGIN * modes.noise[buckling], 0 * squares[buckling])
        squares[buckling] = group_means(squares[buckling], groups)
    sizes = np.abs(modes.squares[order])
    largest = sizes.max(initial=0) or 1.0
    cut = max(sizes[:count].max(initial=0), ROUNDING_MARGIN * ladder.noise[:1].sum()) / largest
    return RigidModes(
        squares,
        RankDecision(NAME, frozen(np.sort(sizes)[::-1] / largest), len(sizes) - count, cut, warning),
        doubt,
    )


class _Ladder:
    """The `values` ω² by their distance from zero, with the `noise` of double precision in each.

    `levels` is the largest value that errors in the entries explain, with those of an export.
    """

    def __init__(self, values: Array, noise: Array, levels: Array, stiffness: Entries) -> None:
        self.values, self.noise, self.levels, self.stiffness = values, noise, levels, stiffness
        self.sizes = np.abs(values)
        self.zeros = int(np.sum(self.sizes <= ROUNDING_MARGIN * noise))

    def gap_above(self, count: int) -> float:
        """The factor between the lowest `count` values and the next."""
        below = max(self.sizes[:count].max(initial=0), self.noise[:count].max(initial=0))
        return float(self.sizes[count:].min(initial=np.inf) / below) if below else np.inf

    def likeliest(self, most: int) -> int:
        """Of the counts above `zeros` and up to `most`, that with the widest gap above it."""
        counts = range(self.zeros + 1, min(most, len(self.values) - 1) + 1)
        return max(counts, key=self.gap_above, default=self.zeros)

    def judged(self) -> tuple[int, Doubt | None]:
        """The number of rigid-body modes, and the doubt about it."""
        explained = int(np.cumprod(self.sizes <= self.levels).sum())
        if explained > self.zeros:
            count = max(self.likeliest(explained), self.zeros + 1)
            is_noise = self.values[self.zeros : count].min() < 0 and self.gap_above(count) >= NARROW_GAP
            return self._either(count, f"K looks {self.stiffness.rounding}", is_noise)
        count = self.likeliest(MOST_RIGID)
        small = self.values[self.zeros : count]
        if len(small) and not self.stiffness.is_dominant:
            lowest = small.min()
            if self.gap_above(count) >= (CHASM if lowest < 0 else POSITIVE_GAP[0]):
                is_noise = 0 < -lowest / POSITIVE_NOISE < small.max() < -lowest * POSITIVE_NOISE
                return self._either(count, "K may hold errors from cancellation", is_noise)
        return self.zeros, self._too_near_the_noise()

    def _either(self, count: int, cause: str, is_noise: bool) -> tuple[int, Doubt]:
        """Both readings of the values from `zeros` up to `count`."""
        small = self.values[self.zeros : count]
        growth = float(np.sqrt(max(-small.min(), 0)))
        real = f"it has buckled, and {grows(growth, at_most=True)}" if growth else "it is barely supported"
        start = (
            f"{cause}, and that may be why {plural(len(small), 'mode has', 'modes have')} an ω² of up to "
            f"{number(np.abs(small).max(), 2)} in size, where the next has "
            f"{number(self.sizes[count:][:1].sum(), 2)}. If so, the structure has {rigid_in_words(count)} "
            f"and does not buckle: pass rigid={count}. If not, {real}: pass rigid={self.zeros}. The "
            f"{'first' if is_noise else 'second'} reading was taken."
        )
        return (count, Doubt(start)) if is_noise else (self.zeros, Doubt(start, growth))

    def _too_near_the_noise(self) -> Doubt | None:
        """The doubt if no wide gap parts the lowest true value from the rounding errors."""
        zeros = self.zeros
        if zeros == len(self.values):
            return None
        hidden, lowest = self.noise[: zeros + 1].max(), self.sizes[zeros]
        if lowest >= hidden * (1 / HIDDEN_FREQUENCY if zeros else NARROW_GAP * ROUNDING_MARGIN):
            return None
        return Doubt(
            "K is too ill-conditioned for double precision, as on a very fine mesh of beams or beside a very "
            f"stiff link. So a frequency of up to {number(np.sqrt(ROUNDING_MARGIN * hidden), 2)} rad/s "
            f"cannot be told from zero, and the next is only {number(np.sqrt(lowest), 2)} rad/s. "
            f"{rigid_in_words(zeros).capitalize()} {'were' if zeros > 1 else 'was'} counted: pass rigid= "
            f"with the true number, such as rigid={zeros}. For accurate frequencies, remove the cause from "
            "the model.",
            float(np.sqrt(ROUNDING_MARGIN * hidden)),
        )

    def checked(self, stated: int) -> str | None:
        """Refuse a number that the values contradict. The result is a warning, if they bear it out barely."""
        dropped, kept = slice(stated), slice(stated, self.zeros)
        explained = (self.sizes <= self.levels)[dropped].all()
        too_many = stated > len(self.values) or not (
            explained or (stated < len(self.values) and self.gap_above(stated) >= WIDE_GAP)
        )
        too_few = stated < self.zeros and (
            self.gap_above(self.zeros) >= WIDE_GAP or (self.values[kept] <= 0).any()
        )
        if too_many or too_few:
            shown = ", ".join(number(value, 2) for value in self.values[: max(stated, self.zeros) + 2][-12:])
            raise QEPError(
                f"rigid={stated} contradicts K. Its lowest modes have ω² = {shown}, and the precision of its "
                f"entries explains {int(np.sum(self.sizes <= self.levels))} of them as zeros. Pass that "
                "number, or leave it out."
            )
        if stated < self.zeros or (stated and self.gap_above(stated) < NARROW_GAP):
            return (
                "The lowest ω² that was stated not to be zero is close to the errors in K. So the lowest "
                "frequencies may have few correct digits."
            )
        return None

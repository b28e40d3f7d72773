"""What the values of a sweep hint at between them: a stretch of instability, or a critical speed."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qepwidgets.core.analysis.branches.matching import assign, is_multiple
from qepwidgets.core.analysis.sweep.onsets import CUT
from qepwidgets.core.analysis.sweep.samples import Family, Finding
from qepwidgets.core.base.arrays import Array

# A peak of a real part is looked into if a parabola takes it this share of the way to 0.
SUSPECT = 0.3
# This share of a step is a short way from its end.
SHORT = np.pi * 1e-6


class _Grows(Exception):
    """A search for a peak has found what it was for."""


@dataclass(frozen=True, eq=False)
class Course:
    """The `rows` of branches that a family has at these `values`."""

    family: Family
    values: Array
    rows: Array

    def at(self, value: float) -> tuple[Array, Finding]:
        """The branches anywhere between the values, and the finding there."""
        ascending = np.sign(self.values[-1] - self.values[0])
        i = int(np.clip(np.searchsorted(ascending * self.values, ascending * value), 1, len(self.values) - 1))
        before, after = np.where(np.isinf(self.rows[i - 1 : i + 1]), np.nan, self.rows[i - 1 : i + 1])
        share = (value - self.values[i - 1]) / (self.values[i] - self.values[i - 1])
        found = self.family(np.array([value]))
        return found.values[assign(before + share * (after - before), found.values)], found.finding

    def beside_thresholds(self) -> Iterator[Finding]:
        """The findings on both sides of each value at which an eigenvalue is 0, or two meet on the axis.

        Round values often hit a threshold exactly, and two neighbours may be the ends of an unstable stretch.
        """
        counts = np.array([_on_a_threshold(row) for row in self.rows])
        if not counts.any() or len(self.values) < 2:
            return
        # What a free or a symmetric structure has at every value tells nothing.
        row, finding = self.at(self.values[0] + CUT * (self.values[1] - self.values[0]))
        yield finding
        for i in np.flatnonzero(counts > min(counts.min(), _on_a_threshold(row))):
            for other in self.values[max(i - 1, 0) : i + 2]:
                for share in (CUT, np.sqrt(SHORT)) if other != self.values[i] else ():
                    yield self.family.finding(self.values[i] + share * (other - self.values[i]))

    def at_peaks(self) -> Iterator[Finding]:
        """The findings where the real part of a branch has a peak that may reach the axis."""
        from scipy.optimize import minimize_scalar

        for ends, j in self._suspect_peaks():
            sampled: list[Finding] = []

            def fall(share: float, ends: Array = ends, j: int = j, sampled: list[Finding] = sampled) -> float:
                row, finding = self.at(ends[0] + share * (ends[1] - ends[0]))
                sampled.append(finding)
                if finding.grows:
                    raise _Grows
                return -np.nan_to_num(row[j].real, nan=-np.inf)

            with contextlib.suppress(_Grows):
                minimize_scalar(fall, bounds=(0, 1), options={"xatol": 1e-4})
            yield from sampled

    def _suspect_peaks(self) -> Iterator[tuple[Array, int]]:
        """The two values round each, and its branch. The parabola goes through three neighbours."""
        count, rows = len(self.values), self.rows
        rates = np.where(np.isfinite(rows) & (rows.real < 0), rows.real, np.nan)
        near = np.array([rates[:-2], rates[1:-1], rates[2:]])
        before, after = (
            ((self.values[k : k + count - 2] - self.values[1:-1]) / np.ptp(self.values))[:, None]
            for k in (0, 2)
        )
        with np.errstate(all="ignore"):
            square = ((near[2] - near[1]) / after - (near[0] - near[1]) / before) / (after - before)
            slope = (near[2] - near[1]) / after - square * after
            place, height = -slope / (2 * square), near[1] - slope**2 / (4 * square)
            # Each three answer for the halves of their steps in the middle, and the outermost for all.
            first, last = (np.where(np.arange(count - 2) == i, 1, 0.5)[:, None] for i in (0, count - 3))
            is_within = (place - first * before) * (place - last * after) <= 0
            is_suspect = is_within & (square < 0) & (height > (1 - SUSPECT) * near.max(axis=0))
        for i, j in np.argwhere(is_suspect):
            if _stands_for_itself(rows[i + 1], j) and not (rows[i : i + 3].real > 0).any(axis=1).all():
                yield self.values[[i, i + 2]], j

    def resonances(self, counted: Array, order: float, tolerance: float) -> Iterator[float]:
        """The values at which the frequency |Im λ| of a `counted` branch is `order` times |value|."""
        from scipy.optimize import brentq

        vibrates = counted & np.isfinite(self.rows) & (self.rows.imag != 0)
        for i in np.flatnonzero((vibrates[:-1] | vibrates[1:]).any(axis=1)):
            known = {float(self.values[k]): self.rows[k] for k in (i, i + 1)}

            def gaps(value: float, known: dict[float, Array] = known) -> Array:
                if value not in known:
                    known[value] = self.at(value)[0]
                return np.abs(known[value].imag) - order * abs(value)

            for ends in _apart_from_zero(*known):
                crosses = np.sign(gaps(ends[0])) * np.sign(gaps(ends[1])) <= 0
                for j in np.flatnonzero(
                    crosses & (vibrates[i] | vibrates[i + 1]) & np.isfinite(self.rows[i : i + 2]).all(axis=0)
                ):
                    if _stands_for_itself(self.rows[i + (not vibrates[i, j])], j):
                        scale = max(map(abs, ends))
                        yield brentq(
                            lambda value, j=j, gaps=gaps: gaps(value)[j], *ends, xtol=tolerance * scale
                        )


def _on_a_threshold(row: Array) -> int:
    return int(np.sum((row == 0) | is_multiple(row) & (row.real == 0)))


def _stands_for_itself(row: Array, j: int | np.integer) -> bool:
    """False for the lower one of a conjugate pair."""
    return bool(row[j].imag >= 0 or row[j].conj() not in row)


def _apart_from_zero(a: float, b: float) -> list[tuple[float, float]]:
    """A step, or its parts on each side of 0. There |value| has a corner, and nothing is a resonance."""
    return [(a, b)] if np.sign(a) == np.sign(b) else [(end, SHORT * end) for end in (a, b) if end]

"""The errors in the entries of a matrix: from double precision, and from an export with fewer digits."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from qepwidgets.core.base.arrays import EPS, Array
from qepwidgets.core.linalg.digits import Rounding, rounding_of

# Each entry of a matrix with unit diagonal is off by a few ε from its assembly and scaling. Such errors add
# up like a random walk, so an eigenvalue moves by this much, relative to the norm, times the square root of
# the number of entries in a row.
ROUNDING = 8 * EPS


def rounding_level(entries_per_row: int) -> float:
    """The size, relative to the norm, of what rounding does to the spectrum of an equilibrated matrix."""
    return ROUNDING * math.sqrt(max(entries_per_row, 4))


class Precision:
    """The errors in the entries of A, which are worked out when first asked for.

    A matrix that was computed from a rounded one shows no sign of it, as Rayleigh damping does not. So if A
    has entries wherever its `source` has, it is taken to be no more precise than that. A source that is not
    `direct` has only come from the same export, as M has for K − pG, so its rounding must be certain.
    """

    def __init__(self, A: Array, source: "Precision | None" = None, *, direct: bool = True) -> None:
        self.A, self.source, self.direct = A, source, direct

    @cached_property
    def floating_point(self) -> float:
        """What rounding in double precision does to the eigenvalues of the scaled A, relative to its norm."""
        return rounding_level(int(np.count_nonzero(self.A, axis=1).max(initial=0)))

    @cached_property
    def own_rounding(self) -> Rounding | None:
        """How the entries were rounded, or None if they are exact or have all their digits."""
        found = rounding_of(self.A.real if self.A.real.any() else self.A.imag)
        # A round multiple of a matrix has the digits of that matrix, which is the one to ask.
        source = self.source if self.direct else None
        return None if found and not found.certain and source and _is_multiple(self.A, source.A) else found

    @cached_property
    def rounding(self) -> Rounding | None:
        """The same, or else the rounding of the source."""
        source = self.source
        if self.own_rounding or source is None or not self.A[source.A != 0].all() or source.is_dominant:
            return self.own_rounding
        if source.rounding is None or not (self.direct or source.rounding.certain):
            return None
        return replace(source.rounding, decimals=None, inherited=True)

    @cached_property
    def _surplus(self) -> Array:
        """By how much each diagonal entry exceeds the sum of the moduli of the others in its row."""
        return np.diagonal(self.A).real + np.abs(np.diagonal(self.A)) - np.abs(self.A).sum(axis=1)

    @cached_property
    def is_dominant(self) -> bool:
        """Whether A is symmetric and diagonally dominant, as for masses, springs or dampers between points.

        Such a matrix is semidefinite whatever the last digits of those elements are. But a surplus of one
        last digit is no support: it shows that the sums on the diagonal were rounded on their own.
        """
        sizes = np.abs(self.A)
        zero = self.floating_point * np.diagonal(sizes)
        if (self._surplus < -zero).any() or not np.array_equal(self.A, self.A.T):
            return False
        supported = self._surplus > zero
        if not supported.any() or self.own_rounding is None:
            return True
        return bool((self._surplus[supported] > self.own_rounding.errors(sizes[supported]).sum(axis=1)).all())

    @cached_property
    def errors(self) -> Array | None:
        """A bound on the error in each entry beyond that of double precision, or None if there is none."""
        if self.rounding is None:
            return None
        if self.is_dominant:  # The errors of an element between two points cancel in their joint motion.
            return np.diag(self.rounding.errors(np.maximum(self._surplus, 0)))
        if self.own_rounding:
            return self.rounding.errors(np.abs(self.A))
        return np.abs(self.A) * float(self.rounding.errors(np.ones(1))[0])

    def shift(self, scale: Array) -> float:
        """The most that those errors can move an eigenvalue of A over `scale` on both sides towards zero."""
        if self.is_dominant or self.errors is None:
            return 0.0
        weights = np.divide(1, scale, out=np.zeros(len(scale)), where=scale > 0)
        return float((self.errors @ weights * weights).max(initial=0))


def _is_multiple(A: Array, B: Array) -> bool:
    largest = np.unravel_index(np.abs(B).argmax(), B.shape)
    return bool(B[largest]) and np.allclose(A, A[largest] / B[largest] * B, rtol=ROUNDING, atol=0)

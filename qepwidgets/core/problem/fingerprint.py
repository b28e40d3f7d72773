"""A few numbers by which a result recognises the problem that it was computed for."""

import zlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint, patternless
from qepwidgets.core.linalg.precision import rounding_level
from qepwidgets.core.problem.model import once_per_problem, once_per_structure, stated_nullities
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP, parts_of

# So many rows stay in the cache.
ROWS_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class Fingerprint:
    """`structure` identifies M, K and the options exactly, since their last digits can decide stability.

    A family of dampers never forms its D, so that is known by its product with a fixed vector, `damping`, and
    by `sizes`, the product of their moduli.
    """

    structure: tuple[object, ...]
    damping: Array
    sizes: Array

    def with_dampers(self, W: Array) -> "Fingerprint":
        """The fingerprint after adding WW* to D, at O(n) a damper."""
        probe = _probe(len(W))
        added, sizes = W @ (adjoint(W) @ probe), np.abs(W) @ (np.abs(W).T @ probe)
        return Fingerprint(self.structure, self.damping + added, self.sizes + sizes)

    def matches(self, other: "Fingerprint") -> bool:
        """Whether both belong to one problem, up to the rounding in forming D."""
        if self.structure != other.structure:
            return False
        allowed = rounding_level(len(self.sizes)) * (self.sizes + other.sizes)
        return not (np.abs(self.damping - other.damping) > allowed).any()


@once_per_problem
def fingerprint(P: Problem) -> Fingerprint:
    """The fingerprint of a problem."""
    if isinstance(P, SparseQEP):
        beneath, W, v = parts_of(P)
        if beneath is not P:
            return fingerprint(beneath).with_dampers(W * np.sqrt(v))
        parts = (part.tobytes() for A in (P.M, P.K) for part in (A.data, A.indices, A.indptr))
        structure: tuple[object, ...] = (P.n, *map(zlib.crc32, parts), P.modal_damping)
    else:
        structure = _checksums(P)
    probe = _probe(P.n)
    return Fingerprint((*structure, P.tol, stated_nullities(P)), P.D @ probe, abs(P.D) @ probe)


@once_per_structure
def _checksums(P: QEP) -> tuple[int, ...]:
    sums = [0, 0]
    for i, A in enumerate((P.M, P.K)):
        for start in range(0, P.n, ROWS_AT_ONCE):  # Adding zero turns −0 into 0.
            sums[i] = zlib.crc32(np.ascontiguousarray(A[start : start + ROWS_AT_ONCE] + 0.0).data, sums[i])
    return P.n, *sums


@lru_cache(maxsize=4)
def _probe(n: int) -> Array:
    """Positive entries without a pattern, so that no damper between two coordinates goes unnoticed."""
    return (2 + patternless(n)) / (4 * max(n, 1))

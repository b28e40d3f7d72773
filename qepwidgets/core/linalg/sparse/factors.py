"""Factorizations of sparse matrices, each refused before it starts if it will not fit in memory.

SciPy's SuperLU does the work, in its symmetric mode. If the optional package rslab is installed, it takes the
real symmetric matrices, with less time and memory. QEPWIDGETS_FACTORIZATION=superlu turns that off.
"""

import os
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
import scipy.sparse

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.memory import fits, require_memory
from qepwidgets.core.base.optional import optional

Solver = Callable[[Array], Array]

SETTING = "QEPWIDGETS_FACTORIZATION"
# Bytes for each entry of L and U, as measured on plates and blocks. SuperLU shows its pivots only in a copy
# of both factors, which takes the second figure more.
FACTOR_BYTES, COPY_BYTES = 10, 12
# SuperLU counts the entries of a factor in 32 bits.
MOST_ENTRIES = 2**31 - 1
# In a general matrix, a diagonal pivot is kept unless it is below this share of its column.
PIVOT_THRESHOLD = 0.01

_SMALLER = "Use a coarser mesh, or a machine with more memory."


class Singular(Exception):
    """A factorization has met a zero pivot."""


def library() -> str:
    """Which of "superlu" and "rslab" factors symmetric matrices."""
    name = os.environ.get(SETTING) or ("rslab" if find_spec("rslab") else "superlu")
    if name not in ("superlu", "rslab"):
        raise QEPError(f"The environment variable {SETTING} is {name!r}. Set it to superlu or rslab.")
    return name


def symmetric_solver(A: Any) -> Solver:
    """B ↦ A⁻¹B for a real symmetric A. There must be room to count the modes beside it."""
    if library() == "rslab":
        factor = _rslab(A, copies=2)
        return lambda B: factor.solve_many(np.ascontiguousarray(B))
    lu, order = _superlu(A, 0, 2 * FACTOR_BYTES + COPY_BYTES)
    back = np.argsort(order)
    return lambda B: lu.solve(B[order])[back]


def negative_eigenvalues(A: Any) -> int:
    """Their number for a real symmetric A, which by Sylvester's law is that of the negative pivots."""
    if library() == "rslab":
        return int(_rslab(A, copies=1).inertia[1])
    lu, _ = _superlu(A, 0, FACTOR_BYTES + COPY_BYTES)
    if (lu.perm_r != lu.perm_c).any():  # A pivot was taken from beside the diagonal.
        raise Singular
    return int(np.sum(lu.U.diagonal() < 0))


def general_solvers(A: Any, scale: Array) -> tuple[Solver, Solver]:
    """B ↦ A⁻¹B and B ↦ A⁻*B for any square A. Over `scale` on both sides, its entries are alike."""
    weights = 2.0 ** -np.round(np.log2(scale))[:, None]
    lu, order = _superlu(A * weights * weights.T, PIVOT_THRESHOLD, FACTOR_BYTES * A.dtype.itemsize // 8)
    back = np.argsort(order)

    def solve(B: Array, transposed: str = "N") -> Array:
        if np.iscomplexobj(B) and not np.iscomplexobj(A):
            return solve(B.real, transposed) + 1j * solve(B.imag, transposed)
        return weights * lu.solve((weights * B)[order], transposed)[back]

    return solve, lambda B: solve(B, "H")


def _what(A: Any) -> str:
    return f"Factoring the matrices of {A.shape[0]} coordinates"


def _superlu(A: Any, threshold: float, bytes_each: int) -> tuple[Any, Array]:
    """The factors of A with its coordinates in the order that is returned too."""
    from scipy.sparse.linalg import splu

    n, options = A.shape[0], {"SymmetricMode": True}
    A, order, ordering = scipy.sparse.csc_array(A), np.arange(n), "MMD_AT_PLUS_A"
    try:
        # The exact count takes a second. It is needless if even the whole band would fit twice.
        if not fits(bytes_each * 4.0 * _band_entries(A)):
            order, entries = _order_and_entries(A)
            remedy = f"The package rslab needs far less: pip install rslab. {_SMALLER}"
            require_memory(bytes_each * 2.0 * entries, _what(A), remedy if not threshold else _SMALLER)
            if entries > MOST_ENTRIES:
                raise QEPError(f"{_what(A)} is too much for SuperLU. {remedy}")
            A, ordering = A[:, order][order], "NATURAL"
        return splu(A, permc_spec=ordering, diag_pivot_thresh=threshold, options=options), order
    except (MemoryError, RuntimeError) as error:
        if "singular" in str(error):
            raise Singular from error
        raise QEPError(f"{_what(A)} ran out of memory. {_SMALLER}") from error


def _band_entries(A: Any) -> int:
    """The entries between the diagonal and the farthest of each column, which a banded factor has."""
    filled = np.flatnonzero(np.diff(A.indptr))
    highest, lowest = (extreme.reduceat(A.indices, A.indptr[filled]) for extreme in (np.minimum, np.maximum))
    return int(np.maximum(filled - highest, lowest - filled).sum()) + A.shape[0]


def _order_and_entries(A: Any) -> tuple[Array, int]:
    """SuperLU's order of elimination, and the number of entries in one triangular factor.

    SciPy gives the order only with a factorization, so it is asked for an incomplete one that keeps nothing.
    """
    from scipy.sparse.linalg import spilu

    from qepwidgets.core.linalg.sparse.fill import factor_entries

    n = A.shape[0]
    pattern = ((A != 0) + (A.T != 0)).astype(float) + n * scipy.sparse.eye_array(n)
    rough = spilu(pattern.tocsc(), 1e30, 1, None, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    order = np.argsort(rough.perm_c)
    pattern = pattern.tocsr()[order][:, order]
    return order, factor_entries(pattern.indptr.astype(np.int64), pattern.indices.astype(np.int64))


def _rslab(A: Any, copies: int) -> Any:
    """The factor, if there is room for so many of its size."""
    A = scipy.sparse.csc_matrix(A)
    plan = optional("rslab", f"{SETTING}=rslab").analyze(A, path="ldlt")
    sizes = plan.estimate_memory()
    require_memory(sizes["transient_peak_bytes"] + (copies - 1) * sizes["factor_bytes"], _what(A), _SMALLER)
    try:
        return plan.factor(A)
    except RuntimeError as error:
        raise Singular from error

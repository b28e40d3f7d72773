"""The array type, and the small operations that the whole core shares."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array, issparse, sparray, spmatrix

Array = NDArray[Any]
# What users may pass as a matrix: an array, nested lists, a scalar, or a sparse matrix of SciPy.
MatrixLike: TypeAlias = ArrayLike | sparray | spmatrix

EPS = float(np.finfo(float).eps)
TINY = float(np.finfo(float).tiny)
BATCH_ENTRIES = 2**16
# Up to this many entries, the calls around an operation cost more than its arithmetic.
FEW_ENTRIES = 500
# The square of a number from this to its inverse, and of all its significant digits, is within range.
SQUARABLE = 1e-130
# Symmetric modes have several largest entries. The first one this close to the largest stands for them, so
# that rounding does not choose among them.
NEARLY_LARGEST = 1 - 1e-8


def frozen(values: ArrayLike) -> Array:
    """Return the values as an array that cannot be written to."""
    view = np.asarray(values).view()
    view.setflags(write=False)
    return view


def adjoint(A: Array) -> Array:
    """Return A*, the conjugate transpose."""
    return A.conj().T


def hermitian_part(A: Array) -> Array:
    """Return (A + A*)/2."""
    half = A / 2
    return half + adjoint(half)


def sparse_form(A: Array) -> csr_array:
    """A as a sparse matrix. SciPy's own conversion searches the entries several times more slowly."""
    places = np.flatnonzero(A != 0)
    rows, columns = np.divmod(places, A.shape[1] or 1)
    return csr_array((A[rows, columns], (rows, columns)), shape=A.shape)


def dense_form(A: Any) -> Array:
    """A dense or sparse matrix as an array."""
    return A.toarray() if issparse(A) else A


def is_zero(A: Any) -> bool:
    """Whether a dense or sparse matrix has no entry."""
    return not (A.count_nonzero() if issparse(A) else A.any())


def gram(F: Array) -> Array:
    """Return FF*, exactly Hermitian."""
    return hermitian_part(F @ adjoint(F))


def lengths(X: Array) -> Array:
    """The 2-norms of the columns, safe from overflow and underflow."""
    size = np.abs(X)
    if X.size <= FEW_ENTRIES:
        return np.hypot.reduce(size, axis=0, initial=0.0)
    plain = np.sqrt(np.einsum("ij,ij->j", size, size))
    if plain.min() > SQUARABLE and plain.max() < 1 / SQUARABLE:
        return plain
    largest = size.max(axis=0, initial=0)
    size /= np.where(largest > 0, largest, 1)
    return largest * np.sqrt(np.einsum("ij,ij->j", size, size))


def times(A: Any, X: Array) -> Array:
    """AX, without making a real A complex."""
    if X.dtype.kind == "c" and A.dtype.kind != "c" and X.size > FEW_ENTRIES:
        return np.ascontiguousarray(A @ np.ascontiguousarray(X).view(float)).view(complex)
    return A @ X


def quotient(top: Array, bottom: Array) -> Array:
    """top / bottom, where 0/0 is 0 and what else is undefined is infinite."""
    with np.errstate(all="ignore"):
        ratio = np.asarray(top / bottom)
    undefined = np.isnan(ratio)
    return np.where(top == 0, 0.0, np.where(undefined, np.inf, ratio)) if undefined.any() else ratio


def as_units(scale: Array) -> Array:
    """A scale that one can divide by: 1 stands where a coordinate has no scale of its own."""
    return np.where(scale > 0, scale, 1)


def fill_zero_pivots(U: Array) -> None:
    """Make a singular triangular factor just invertible, in place. Solving then yields a null vector."""
    np.fill_diagonal(U, np.where(np.diagonal(U) == 0, EPS**2, np.diagonal(U)))


def batches(count: int, entries_each: int) -> Iterator[slice]:
    """Cut `count` items into batches whose temporary arrays stay small enough for the processor's cache."""
    size = max(BATCH_ENTRIES // max(entries_each, 1), 1)
    return (slice(start, start + size) for start in range(0, count, size))


def evenly_spread(count: int, most: int) -> Array:
    """Up to `most` distinct indices of `count` items, from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most).astype(int))


def patternless(n: int) -> Array:
    """A fixed vector with entries from −1 to 1, which shares no symmetry with any structure."""
    return np.cos(np.arange(n) ** 2.0)


def first_largest(X: Array) -> Any:
    """The index of the largest entry of a vector, or of each column. Among equal ones it is the first."""
    size = np.abs(X)
    return np.argmax(size >= NEARLY_LARGEST * size.max(axis=0), axis=0)

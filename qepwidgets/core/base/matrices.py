"""Checks on what a problem is made from: dense or sparse matrices, and factors."""

import sys
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse

from qepwidgets.core.base.arrays import Array, frozen, is_zero, sparse_form
from qepwidgets.core.base.errors import QEPError

MAX_SIZE = 5000


def check_size(name: str, size: int, max_size: int) -> None:
    """Refuse a dimension past the limit for dense work."""
    if isinstance(max_size, bool) or not isinstance(max_size, Real) or not max_size >= 1:
        raise QEPError(f"max_size is {max_size!r}. Pass the largest number of coordinates to accept.")
    if size > max_size:
        raise QEPError(
            f"{name} has {size} rows or columns, past the limit of {max_size} for dense work. "
            "For its lowest modes, use qw.SparseQEP(M, D, K) and qw.solve(P, modes=20). For all eigenvalues, "
            f"pass max_size={size} if there is time and memory for it."
        )


def in_double_precision(A: Array) -> Array:
    """A float or complex copy. Raises TypeError, ValueError or OverflowError if an entry is no number."""
    if A.dtype.kind not in "biufcO":
        raise TypeError
    if A.dtype.kind == "O" and any(entry is None or isinstance(entry, str | bytes) for entry in A.flat):
        raise TypeError
    with np.errstate(over="ignore"):
        return A.astype(complex if A.dtype.kind in "cO" else float, order="C")


def as_matrix(name: str, value: Any, max_size: int = MAX_SIZE) -> Array:
    """Return a read-only dense copy in double precision, complex only where an entry is."""
    if scipy.sparse.issparse(value):
        check_size(name, max(value.shape), max_size)
        if value.dtype == float and value.ndim == 2 and np.isfinite(value.tocsr().data).all():
            return frozen(value.toarray(order="C"))
        value = value.toarray()
    if np.ma.is_masked(value):
        raise QEPError(f"{name} has masked entries. Give them values first, as with {name}.filled(0).")
    try:
        A = np.asarray(value)
        if A.ndim == 2:
            check_size(name, max(A.shape), max_size)
        A = in_double_precision(A)
    except QEPError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise QEPError(
            f"{name} is not a matrix of numbers. Pass an array, a list of equally long rows, a scalar "
            "or a scipy.sparse matrix."
        ) from None
    if A.ndim < 2 and A.size == 1:
        A = A.reshape(1, 1)
    if A.ndim != 2:
        raise QEPError(
            f"{name} has shape {A.shape}, but must be a matrix. For a diagonal one, pass numpy.diag(values)."
        )
    _require_finite(name, A)
    if np.iscomplexobj(A) and not A.imag.any():
        A = A.real.copy()
    return frozen(A)


def as_square(name: str, value: Any, n: int | None = None, max_size: int = MAX_SIZE) -> Array:
    """As `as_matrix`, for a square matrix, of order `n` if that is given."""
    return _square(name, as_matrix(name, value, max_size), n)


def as_sparse_square(name: str, value: Any, n: int | None = None) -> scipy.sparse.csr_array:
    """The same as a read-only sparse copy, which stores no zeros."""
    if not scipy.sparse.issparse(value):
        value = sparse_form(as_matrix(name, value, sys.maxsize))
    if value.ndim != 2:
        raise QEPError(f"{name} has shape {value.shape}, but must be a matrix. Pass an n×n one.")
    with np.errstate(over="ignore"):
        A = scipy.sparse.csr_array(value, dtype=complex if value.dtype.kind == "c" else float, copy=True)
        A.sum_duplicates()
    _require_finite(name, A)
    A = A.real.copy() if np.iscomplexobj(A) and not A.data.imag.any() else A
    A.eliminate_zeros()
    if max(A.nnz, *A.shape) < np.iinfo(np.int32).max:
        A.indices, A.indptr = A.indices.astype(np.int32, copy=False), A.indptr.astype(np.int32, copy=False)
    A.data = frozen(A.data)
    return _square(name, A, n)


def _square(name: str, A: Any, n: int | None) -> Any:
    rows, columns = A.shape
    if rows != columns:
        raise QEPError(f"{name} is {rows}×{columns}, but must be square. Pass an n×n matrix.")
    if n is not None and rows != n:
        hint = " For no damping, pass None." if name == "D" and is_zero(A) else ""
        raise QEPError(f"{name} is {rows}×{rows}, but M is {n}×{n}. Give M, D and K the same size.{hint}")
    return A


def first_not_finite(A: Any) -> tuple[int, int, str] | None:
    """The row and the column of the first such entry of an array or a CSR matrix, and what it is."""
    is_sparse = scipy.sparse.issparse(A)
    entries = A.data if is_sparse else A
    if (finite := np.isfinite(entries)).all():
        return None
    first = int(np.argmin(finite))
    row, column = (axis[first] for axis in A.tocoo().coords) if is_sparse else divmod(first, A.shape[1])
    return int(row), int(column), "NaN" if np.isnan(entries.flat[first]) else "infinite"


def _require_finite(name: str, A: Any) -> None:
    if fault := first_not_finite(A):
        row, column, what = fault
        raise QEPError(f"{name}[{row}, {column}] is {what}. Replace it with a finite number.")


def as_factor(name: str, value: Any, n: int, max_size: int = MAX_SIZE) -> Array:
    """As `as_matrix`, for a factor with `n` rows. None has no columns, and a vector is one column."""
    if value is None:
        return frozen(np.zeros((n, 0)))
    if getattr(value, "ndim", None) == 1:
        value = value.reshape((-1, 1)) if hasattr(value, "reshape") else np.asarray(value)[:, None]
    elif isinstance(value, list | tuple | range) and not any(isinstance(entry, Iterable) for entry in value):
        value = [[entry] for entry in value]
    F = as_matrix(name, value, max_size)
    if F.shape[0] != n:
        raise QEPError(f"{name} has {F.shape[0]} rows, but M is {n}×{n}. Give it one row per coordinate.")
    return F

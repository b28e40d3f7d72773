"""What the entries of a matrix show it to be, whatever it is called."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from qepwidgets.core.base.arrays import Array, adjoint, dense_form, evenly_spread
from qepwidgets.core.linalg.triangles import off_diagonal, within_diagonal
from qepwidgets.io.base.found import Found

# The relative error to which a relation must hold. It leaves room for numbers printed with four decimals.
PRINTED = 1e-3
SAMPLED_COLUMNS = 12  # A relation is tested on this many columns, so that no test takes n³ operations.
MOST_TRIED = 20  # So many matrices at most are tried as modes, or as eigenvalues.
MOST_SOLVED = 1000  # Up to this order, eigenvalues are computed if there are no modes to test them with.


def fits(found: Found, K: Found) -> bool:
    """Whether a matrix can be put on the coordinates of K. A list of entries need not cover them all."""
    return found.is_square and (found.shape == K.shape or found.indexing != "declared")


def _values(found: Found) -> Any:
    """The entries in double precision, in a form whose columns can be taken."""
    A = found.values
    A = scipy.sparse.csc_array(A) if scipy.sparse.issparse(A) else A
    return A.astype(complex if np.iscomplexobj(A) else float, copy=False)


def _largest(A: Any) -> float:
    return float(abs(A).max()) if min(A.shape) else 0.0


def is_zero(found: Found) -> bool:
    return found.values is not None and _largest(_values(found)) == 0


def is_diagonal(found: Found) -> bool:
    if found.values is None or not found.is_square:
        return False
    A = _values(found)
    entries = A.count_nonzero() if scipy.sparse.issparse(A) else np.count_nonzero(A)
    return entries == np.count_nonzero(A.diagonal())


@np.errstate(all="ignore")
def is_copy(found: Found, other: Found) -> bool:
    """Whether two matrices have the same entries at the same places."""
    if found.values is None or other.values is None or found.values.shape != other.values.shape:
        return False
    alike = (found.indexing, found.nodes, found.labels) == (other.indexing, other.nodes, other.labels)
    return alike and _largest(_values(found) - _values(other)) == 0


@np.errstate(all="ignore")
def _has_symmetry(found: Found, sign: int) -> bool:
    if found.values is None or not found.is_square:
        return False
    A = _values(found)
    return _largest(A - sign * A.T) < PRINTED * _largest(A)


def is_skew(found: Found) -> bool:
    """Whether it is skew-symmetric and not zero, as a gyroscopic matrix is."""
    return _has_symmetry(found, -1)


@np.errstate(all="ignore")
def looks_passive(found: Found) -> bool:
    """Whether it could be symmetric and semidefinite, as the matrix of a damper is, or a triangle of that."""
    if found.values is None or not found.is_square:
        return False
    A = _values(found)
    entries = off_diagonal(A)
    stored_in_part = found.may_be_triangle and not entries.multiply(entries.T).nnz
    symmetric = stored_in_part or _has_symmetry(found, 1)
    return bool(symmetric and (A.diagonal().real >= 0).all() and within_diagonal(A).all())


def lists_entries(found: Found, n: int) -> bool:
    """Whether a table could be rows of `row column value` for a model of order n."""
    if not isinstance(found.values, np.ndarray) or found.values.shape[1] != 3:
        return False
    rows, columns, values = found.values.T
    return bool(np.isin([rows, columns], np.arange(n + 1)).all() and values[rows == columns].any())


def _sample(count: int) -> Array:
    return evenly_spread(count, SAMPLED_COLUMNS)


def _products(found: Found, M: Found, K: Found) -> tuple[Array, Array, Array] | None:
    """X, MX and KX for a sample X of the columns of a matrix, or None if the three cannot be multiplied."""
    if any(each.values is None or each.indexing != "declared" for each in (found, M, K)):
        return None
    if not (M.is_square and M.shape == K.shape and found.order == K.order and min(found.values.shape)):
        return None
    X = dense_form(_values(found)[:, _sample(found.values.shape[1])])
    return X, _values(M) @ X, _values(K) @ X


def _vanishes(residual: Array, reference: Array) -> bool:
    return _largest(residual) < PRINTED * _largest(reference)


@np.errstate(all="ignore")
def holds_modes(found: Found, M: Found, K: Found) -> bool:
    """Whether its columns are modes: ΦᵀMΦ and ΦᵀKΦ are diagonal. For uncoupled M and K that says little."""
    products = _products(found, M, K)
    if not products or (is_diagonal(M) and is_diagonal(K)) or looks_passive(found) or is_skew(found):
        return False
    X, MX, KX = products
    lengths = np.sqrt(np.abs(np.sum(X.conj() * MX, axis=0)))
    projections = (adjoint(X) @ AX / lengths / lengths[:, None] for AX in (MX, KX))
    return all(_vanishes(A - np.diag(np.diagonal(A)), A) for A in projections)


@np.errstate(all="ignore")
def is_inverse(found: Found, other: Found) -> bool:
    if not found.is_square or not (products := _products(found, other, other)):
        return False
    identity = np.arange(found.order)[:, None] == _sample(found.order)
    return _vanishes(products[1] - identity, np.ones((1, 1)))


@np.errstate(all="ignore")
def holds_eigenvalues(found: Found, M: Found, K: Found, others: Iterable[Found]) -> bool:
    """Whether it is diagonal, with ω², ω or the frequencies in Hz of the undamped model.

    One of the `others` may hold the modes Φ, and then KΦ = MΦΩ² tells.
    """
    if found.order < 2 or found.indexing != "declared" or not is_diagonal(found):
        return False
    diagonal = _values(found).diagonal()
    uncoupled = is_diagonal(M) and is_diagonal(K)  # In such a modal model, D = 2ζω is ω itself at ζ = ½.
    readings = [diagonal] if uncoupled else [diagonal, diagonal**2, (2 * np.pi * diagonal) ** 2]
    shaped = (other for other in others if other.shape == (K.order, found.order) and other is not found)
    for other in islice(shaped, MOST_TRIED):
        if products := _products(other, M, K):
            _, MX, KX = products
            if any(_vanishes(KX - MX * squares[_sample(found.order)], KX) for squares in readings):
                return True
    solvable = found.order == K.order <= MOST_SOLVED and _products(found, M, K)
    if not solvable or uncoupled:
        return False
    return any(_are_eigenvalues(np.sort(squares.real), _values(M), _values(K)) for squares in readings)


def _are_eigenvalues(squares: Array, M: Any, K: Any) -> bool:
    """Each k_ii/m_ii lies between the least and the greatest, which rules out most matrices at no cost."""
    rates = (K.diagonal() / M.diagonal()).real
    if squares[0] <= rates.min() * (1 + PRINTED) and rates.max() <= squares[-1] * (1 + PRINTED):
        with suppress(np.linalg.LinAlgError, ValueError):
            exact = scipy.linalg.eigvalsh(dense_form(K), dense_form(M))
            return _vanishes(squares - exact, exact)
    return False

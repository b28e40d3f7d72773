"""The linear algebra that the deflations share. Every rank that is used here has been decided elsewhere."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import EPS, Array, adjoint
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.linalg.qr import cholesky_of_product

Method = Literal["qr", "svd"]

# Coordinates are rescaled once the square roots of their masses differ by more than this factor.
EVEN_MASSES = 8.0
# A unitary matrix spreads the rounding errors of a factor's largest row over all rows. Past this ratio of
# row lengths, as beside a penalty support, the deflations keep some of the given coordinates instead.
MAX_GRADING = 1e3
# A null space from QR or SVD is used if it is at most this angle from the one that its dimension came from.
MAX_ANGLE = 1e-10
# A row that has cancelled to this fraction of its terms is rounding noise.
CANCELLED = 64 * EPS


def as_method(method: Any) -> Method:
    """Return "qr" or "svd", in whichever case it was written."""
    if not isinstance(method, str) or method.lower() not in ("qr", "svd"):
        raise QEPError(f"method is {method!r}. Pass 'qr' or 'svd'.")
    return "qr" if method.lower() == "qr" else "svd"


def row_lengths(A: Array) -> Array:
    """The lengths of the rows of any F with FF* = A."""
    return np.sqrt(np.abs(np.diagonal(A)))


def mass_scale(M: Array) -> Array:
    """Powers of two s that bring the nonzero diagonal of diag(s) M diag(s) near 1; ones if it is even."""
    lengths = row_lengths(M)
    if _spread(lengths) <= EVEN_MASSES:
        return np.ones(len(M))
    return 2.0 ** -np.round(np.log2(np.where(lengths > 0, lengths, 1)))


def is_graded(matrices: Sequence[Array], scale: Array) -> bool:
    """Whether mixing the scaled coordinates would drown weak springs or dampers in strong ones' noise."""
    return any(_spread(scale * row_lengths(A)) > MAX_GRADING for A in matrices)


def _spread(lengths: Array) -> float:
    nonzero = lengths[lengths > 0]
    return float(nonzero.max() / nonzero.min()) if len(nonzero) else 1.0


def side_by_side(*matrices: Array) -> Array:
    """[A B …] with each matrix divided by its largest entry, which keeps the range and removes the units."""
    return np.hstack([A / np.abs(A).max() if A.any() else A for A in matrices])


def revealing_basis(A: Array, method: Method) -> Array:
    """A unitary matrix whose leading columns span the range of A: Q of AΠ = QR, or U of A = UΣV*."""
    rows, columns = A.shape
    if not A.size:
        return np.eye(rows)
    if method == "qr":
        return scipy.linalg.qr(A, pivoting=True)[0]
    try:
        return scipy.linalg.svd(A, full_matrices=columns < rows)[0]
    except scipy.linalg.LinAlgError:
        return scipy.linalg.svd(A, full_matrices=columns < rows, lapack_driver="gesvd")[0]


def agrees(Q: Array, Z: Array) -> bool:
    """Whether the orthonormal columns Q span the same space as Z, to within MAX_ANGLE."""
    basis = scipy.linalg.qr(Z, mode="economic")[0]
    return bool(np.linalg.norm(basis - Q @ (adjoint(Q) @ basis)) <= MAX_ANGLE)


def other_coordinates(Z: Array) -> Array:
    """The coordinates that are left when, for each column of Z, one that it moves most is taken away."""
    pivots = scipy.linalg.qr(adjoint(Z), mode="r", pivoting=True)[1]
    return np.sort(pivots[Z.shape[1] :])


def mass_orthonormal(Y: Array, C: Array) -> tuple[Array, Array]:
    """X and R with XR = Y and X*MX = I, where M = CC* and R* is the Cholesky factor of Y*MY."""
    R = cholesky_of_product(adjoint(C) @ Y)
    return scipy.linalg.solve_triangular(R, Y.T, trans="T").T, R


def term_lengths(X: Array, A: Array, scale: Array) -> Array:
    """How long the rows of X*F can be without cancellation, for FF* = A.

    A zero row of F counts like its shortest one, because X itself is only known to within rounding.
    """
    lengths = scale * row_lengths(A)
    if lengths.any():
        lengths = np.maximum(lengths, lengths[lengths > 0].min())
    return np.abs(X).T @ (lengths / scale)


def cleaned(F: Array, terms: Array, rank: int) -> Array:
    """A factor of FF* with `rank` columns, in which rows that are noise beside their `terms` are zero."""
    terms = np.where(terms > 0, terms, 1)[:, None]
    B = F / terms
    B[np.linalg.norm(B, axis=1) <= CANCELLED] = 0
    if not B.size or not rank:
        return np.zeros((len(F), rank))
    if B.shape[1] > rank:
        R, pivots = scipy.linalg.qr(adjoint(B), mode="r", pivoting=True)
        B = adjoint(R[:rank])[np.argsort(pivots)]
    return B * terms

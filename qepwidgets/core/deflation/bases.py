"""The linear algebra that the deflations share. Every rank that is used here has been decided elsewhere."""

from typing import Any, Literal

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import EPS, Array, adjoint, as_units
from qepwidgets.core.base.errors import QEPError

Method = Literal["qr", "svd"]

# Coordinates are rescaled once the square roots of their masses differ by more than this factor. Below
# it rescaling gains little, and Q stays unitary as in the paper.
EVEN_MASSES = 8.0
# A null space from QR or SVD is used if it is at most this angle from the one that its dimension came from.
# The angle becomes an error in the deflated problem, so this keeps ten digits.
MAX_ANGLE = 1e-10
# A row that has cancelled to this fraction of its terms is rounding: a few times that of one sum.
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
    if spread(lengths) <= EVEN_MASSES:
        return np.ones(len(M))
    return 2.0 ** -np.round(np.log2(as_units(lengths)))


def spread(lengths: Array) -> float:
    """The largest length over the smallest that is not zero."""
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


def revealing_basis_for(Z: Array, A: Array, scale: Array, method: Method) -> Array | None:
    """The `revealing_basis` of A, if its last columns span the known null space Z of A*, and else None.

    A is in coordinates that were multiplied by `scale`. Z and the result are in the given ones.
    """
    Q = revealing_basis(A, method)
    found, known = Q[:, -Z.shape[1] :], scipy.linalg.qr(Z / scale[:, None], mode="economic")[0]
    angle = np.linalg.norm(known - found @ (adjoint(found) @ known))
    return scale[:, None] * Q if angle <= MAX_ANGLE else None


def transformed_factor(X: Array, F: Array, A: Array, scale: Array, lost: int = 0) -> Array:
    """A factor of X*AX of full column rank, for A = FF*. The change of basis lowers the rank by `lost`."""
    # X is only known to within rounding, so a zero row of F counts like its shortest one.
    lengths = scale * row_lengths(A)
    if lengths.any():
        lengths = np.maximum(lengths, lengths[lengths > 0].min())
    return cleaned(adjoint(X) @ F, np.abs(X).T @ (lengths / scale), F.shape[1] - lost)


def cleaned(F: Array, terms: Array, rank: int) -> Array:
    """A factor of FF* with `rank` columns, in which each row that has cancelled is exactly zero.

    `terms` holds the length that each row would have without cancellation.
    """
    terms = as_units(terms)[:, None]
    B = F / terms
    B[np.linalg.norm(B, axis=1) <= CANCELLED] = 0
    if not B.size or not rank:
        return np.zeros((len(F), rank))
    if B.shape[1] > rank:
        R, pivots = scipy.linalg.qr(adjoint(B), mode="r", pivoting=True)
        B = adjoint(R[:rank])[np.argsort(pivots)]
    return B * terms

"""QR factorizations that stay accurate when rows or columns differ widely in size."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import FEW_ENTRIES, TINY, Array, adjoint, fill_zero_pivots, lengths

# A column of stacked matrices is scaled by its smallest part, but not below this share of its largest. That
# keeps the rounding errors of the largest part, 1e-16 of it, far too small to become a pivot.
LIGHTEST = 1e-10
# Parts within this ratio of each other cost plain reflections one digit at most.
EVEN = 10
# Cholesky QR loses the square of the condition number. It is used if each diagonal entry of R is at least
# this share of its column, which stands for a loss of about four digits.
WELL_CONDITIONED = 1e-2
# With column sums below this, a Gram matrix with unit diagonal has a condition number below 3 (Gershgorin).
NEARLY_ORTHONORMAL = 1.5
# One pass gains up to 16 digits, so these cover masses that differ by the square of a penalty of 1e36.
ORTHONORMALIZATIONS = 6


def completion(X: Array) -> Array:
    """A unitary matrix whose first columns span those of X, accurate even in the rows of X that are small."""
    order = np.argsort(-np.abs(X).max(axis=1, initial=0), kind="stable")
    Q = np.eye(len(X), dtype=X.dtype)
    if X.size:
        Q[order] = scipy.linalg.qr(X[order], pivoting=True, check_finite=False)[0]
    return Q


def stacked_qr(*parts: Array) -> tuple[Array, Callable[[Array], Array]]:
    """The parts, one above the other, as QR: Q and the function that applies R⁻¹.

    Reflections would spread the rounding errors of a heavy part into a light one. So elimination comes first,
    taking the heavy entries first, and only its well-conditioned factor L is orthogonalised.
    """
    sizes = np.array([lengths(part) for part in parts])
    scale = np.maximum(np.where(sizes > 0, sizes, np.inf).min(axis=0), LIGHTEST * sizes.max(axis=0))
    rows = np.vstack(parts) / scale
    if rows.size <= FEW_ENTRIES and (sizes <= EVEN * scale).all():
        Q, R = np.linalg.qr(rows)
        if np.abs(np.diagonal(R)).min() * EVEN >= 1:  # Nothing is heavy or nearly dependent.
            return Q, lambda Z: np.linalg.solve(R, Z) / scale[:, None]
    columns = independent_columns(rows)
    order, L, U = scipy.linalg.lu(rows[:, columns], p_indices=True, check_finite=False)
    fill_zero_pivots(U)
    Q, R = scipy.linalg.qr(L, mode="economic", check_finite=False)

    def solve(Z: Array) -> Array:
        split = np.iscomplexobj(Z) and not np.iscomplexobj(R)
        Z = np.ascontiguousarray(Z).view(float) if split else Z
        X = np.empty(Z.shape, np.result_type(R, Z))
        for triangle in (R, U):
            Z = scipy.linalg.solve_triangular(triangle, Z, check_finite=False)
        X[columns] = Z
        return (X.view(complex) if split else X) / scale[:, None]

    return Q[order], solve


def cholesky_of_product(B: Array) -> Array:
    """The upper triangular R with a positive diagonal and R*R = B*B, found without forming B*B."""
    R = scipy.linalg.qr(B, mode="r")[0][: B.shape[1]]
    return R * np.sign(np.diagonal(R).real)[:, None]


def pivoted_triangle(A: Array) -> tuple[Array, Array]:
    """R and the column order Π of AΠ = QR. Taking the large rows first keeps the small ones accurate."""
    order = np.argsort(-np.abs(A).max(axis=1, initial=0), kind="stable")
    R, pivots = scipy.linalg.qr(A[order], mode="r", pivoting=True, check_finite=False)
    R = R[: min(A.shape)]
    fill_zero_pivots(R)
    return R, pivots


def independent_columns(A: Array) -> Array:
    """The indices of the columns of A, the most independent first."""
    return scipy.linalg.qr(A, mode="r", pivoting=True, check_finite=False)[1]


def right_divide(Z: Array, R: Array) -> Array:
    """ZR⁻¹ for an upper triangular R."""
    return scipy.linalg.solve_triangular(R, Z.T, trans="T", check_finite=False).T


def orthonormalize(Z: Array, B: Any) -> Array:
    """A basis of the span of Z whose image under B, which may be sparse, has orthonormal columns.

    Cholesky QR is quick and keeps exact zeros, but leaves an error in the orthogonality. So it is
    repeated until it starts from a basis that is nearly orthonormal, and QR with pivoting takes its place
    while the columns are nearly dependent, as those of rigid-body modes are beside a huge mass.
    """
    for _ in range(ORTHONORMALIZATIONS if Z.size else 0):
        image = B @ Z
        sizes = np.maximum(lengths(image), TINY)
        Z, image = Z / sizes, image / sizes
        products = adjoint(image) @ image
        if (R := _cholesky(products)) is not None:
            Z = Z @ np.linalg.inv(R)
        else:
            R, pivots = pivoted_triangle(image)
            Z = right_divide(Z[:, pivots], R)
        if np.abs(products).sum(axis=0).max() < NEARLY_ORTHONORMAL:
            break
    return Z


def batched_qr(A: Array) -> tuple[Array, Callable[[Array], Array]]:
    """For a stack of tall matrices A = QR with columns of like size: R, and the function that applies Q.

    Cholesky QR is many times quicker than reflections, and is used where it is accurate.
    """
    if (R := _cholesky(A.conj().mT @ A)) is not None:
        return R, lambda Y: A @ np.linalg.solve(R, Y)
    Q, R = np.linalg.qr(A)
    return R, lambda Y: Q @ Y


def _cholesky(products: Array) -> Array | None:
    """The upper triangular factor of A*A, or None unless the columns of A are clearly independent."""
    try:
        R = np.linalg.cholesky(products, upper=True)
    except np.linalg.LinAlgError:
        return None
    return R if (np.linalg.diagonal(R).real > WELL_CONDITIONED * np.linalg.norm(R, axis=-2)).all() else None

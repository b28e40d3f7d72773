"""QR factorizations that stay accurate when rows or columns differ widely in size."""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import EPS, Array, lengths

# A column is scaled by its lightest part, but not so far that the rounding of its heaviest becomes a pivot.
LIGHTEST = 1e-10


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
    columns = scipy.linalg.qr(rows, mode="r", pivoting=True, check_finite=False)[1]
    order, L, U = scipy.linalg.lu(rows[:, columns], p_indices=True, check_finite=False)
    np.fill_diagonal(U, np.where(np.diagonal(U) == 0, EPS**2, np.diagonal(U)))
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

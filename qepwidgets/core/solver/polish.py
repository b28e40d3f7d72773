"""Better eigenvectors for an eigenvalue that is already right."""

import warnings

import numpy as np
import scipy.linalg

from qepwidgets.core.arrays import EPS, Array
from qepwidgets.core.residuals import Residuals, powers

# Each polished vector costs a factorization. Their number times n³ is kept below this, or at FEWEST.
WORK = 4e9
FEWEST = 4


def budget(n: int) -> int:
    """How many factorizations of order n may be spent on polishing."""
    return max(int(WORK / max(n, 1) ** 3), FEWEST)


def best_vectors(residuals: Residuals, value: complex, x: Array, y: Array) -> tuple[Array, Array]:
    """Vectors that make ‖P(λ)x‖ and ‖y*P(λ)‖ about least after scaling, by inverse iteration from x and y."""
    values = np.array([value])
    S, T = (np.where(scale[:, 0] > 0, scale[:, 0], 1) for scale in residuals.scalings(values))
    A = sum(weight * B for weight, B in zip(powers(values)[:, 0], residuals.matrices, strict=True))
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", scipy.linalg.LinAlgWarning)
        LU, pivots = scipy.linalg.lu_factor(A / S / T[:, None], check_finite=False)
        np.fill_diagonal(LU, np.where(np.abs(np.diagonal(LU)) < EPS**2, EPS, np.diagonal(LU)))

        def solved(z: Array, *sides: int) -> Array:
            for side in sides:
                z = scipy.linalg.lu_solve((LU, pivots), z / np.abs(z).max(), trans=side, check_finite=False)
            return z / np.abs(z).max()

        return solved(S * x, 2, 0) / S, solved(T * y, 0, 2) / T


def polish(
    residuals: Residuals, values: Array, X: Array, Y: Array, *, shortfalls: Array
) -> tuple[Array, Array]:
    """Replace the right and left vectors of the pairs that still fall short, where that helps."""
    X, Y = (np.where(np.isfinite(Z).all(axis=0) & Z.any(axis=0), Z, 1 + 0j) for Z in (X, Y))
    for j in np.argsort(-shortfalls)[: min(int(np.sum(shortfalls > 1)), budget(len(X)))]:
        x, y = best_vectors(residuals, values[j], X[:, j], Y[:, j])
        old, new = residuals.shortfalls(values[[j, j]], np.column_stack([X[:, j], x]))
        if old > 1 and new < old:
            X[:, j], Y[:, j] = x, y
    return X, Y

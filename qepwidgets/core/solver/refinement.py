"""Better eigenvectors for an eigenvalue that is already right."""

import warnings

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import EPS, Array
from qepwidgets.core.problem.residuals import Residuals, powers

# Each refined vector costs a factorization. Their number times n³ is kept below this, which takes seconds,
# but at least FEWEST are allowed.
WORK = 4e9
FEWEST = 16


def budget(n: int) -> int:
    """How many factorizations of order n may be spent on polishing."""
    return max(int(WORK / max(n, 1) ** 3), FEWEST)


def scaled_matrix(residuals: Residuals, value: complex) -> tuple[Array, Array, Array]:
    """P(λ)/λ with its rows divided by T and its columns by S, which makes its size about 1; and S and T."""
    values = np.array([value])
    S, T = (np.where(scale[:, 0] > 0, scale[:, 0], 1) for scale in residuals.scalings(values))
    A = sum(weight * B for weight, B in zip(powers(values)[:, 0], residuals.matrices, strict=True))
    return A / S / T[:, None], S, T


def best_vectors(
    residuals: Residuals, value: complex, x: Array, y: Array, *, scaled: bool = True
) -> tuple[Array, Array]:
    """Vectors that make ‖P(λ)x‖ and ‖y*P(λ)‖ about least, by inverse iteration from x and y.

    The norms are those of the `scaled` problem, or else those of the user's units.
    """
    A, S, T = scaled_matrix(residuals, value)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", scipy.linalg.LinAlgWarning)
        LU, pivots = scipy.linalg.lu_factor(A, check_finite=False)
        np.fill_diagonal(LU, np.where(np.diagonal(LU) == 0, EPS**2, np.diagonal(LU)))

        def solved(z: Array, side: int) -> Array:
            z = scipy.linalg.lu_solve((LU, pivots), z / np.abs(z).max(), trans=side, check_finite=False)
            return z / np.abs(z).max()

        rows, columns = (1, 1) if scaled else ((T.min() / T) ** 2, (S.min() / S) ** 2)
        return (
            solved(rows * solved(columns * S * x, 2), 0) / S,
            solved(columns * solved(rows * T * y, 0), 2) / T,
        )


def polish(
    residuals: Residuals, values: Array, X: Array, Y: Array, *, shortfalls: Array
) -> tuple[Array, Array]:
    """Replace the right and left vectors of the pairs that still fall short, where that helps."""
    X, Y = (np.where(np.isfinite(Z).all(axis=0) & Z.any(axis=0), Z, 1 + 0j) for Z in (X, Y))
    for j in np.argsort(-shortfalls)[: min(int(np.sum(shortfalls > 1)), budget(len(X)))]:
        for scaled in (True, False):
            x, y = best_vectors(residuals, values[j], X[:, j], Y[:, j], scaled=scaled)
            old, new = residuals.shortfalls(values[[j, j]], np.column_stack([X[:, j], x]))
            if old > 1 and new < old:
                X[:, j], Y[:, j] = x, y
            if min(old, new) <= 1:
                break
    return X, Y

"""Better eigenvectors for an eigenvalue that is already right."""

import warnings
from collections.abc import Callable

import numpy as np
import scipy.linalg
import scipy.sparse.linalg

from qepwidgets.core.base.arrays import Array, as_units, fill_zero_pivots
from qepwidgets.core.problem.residuals import Residuals, powers

# Each refined vector costs a factorization. Their number times n³ is kept below this, which takes seconds,
# but at least FEWEST are allowed.
WORK = 4e9
FEWEST = 16
# A sparse factorization takes milliseconds at every size that is allowed.
MOST_SPARSE = 300

# Solves with the scaled P(λ), or with its adjoint.
Solver = Callable[[Array, bool], Array]


def budget(n: int) -> int:
    """How many factorizations of order n may be spent on polishing."""
    return max(int(WORK / max(n, 1) ** 3), FEWEST)


def affordable(residuals: Residuals) -> int:
    """How many eigenvectors may be refined."""
    return max(budget(len(residuals.matrices[0])), MOST_SPARSE * residuals.is_sparse)


def scaled_matrix(residuals: Residuals, value: complex) -> tuple[Array, Array, Array]:
    """P(λ)/λ with its rows divided by T and its columns by S, which makes its size about 1; and S and T."""
    values = np.array([value])
    S, T = _scalings(residuals, value)
    A = sum(weight * B for weight, B in zip(powers(values)[:, 0], residuals.matrices, strict=True))
    return A / S / T[:, None], S, T


def best_vectors(
    residuals: Residuals, value: complex, x: Array, y: Array, *, scaled: bool = True
) -> tuple[Array, Array]:
    """Vectors that make ‖P(λ)x‖ and ‖y*P(λ)‖ about least, by inverse iteration from x and y.

    The norms are those of the `scaled` problem, or else those of the user's units.
    """
    with np.errstate(all="ignore"):
        solve, S, T = _sparse_solver(residuals, value) or _dense_solver(residuals, value)

        def solved(z: Array, adjoint: bool) -> Array:
            z = solve(z / np.abs(z).max(), adjoint)
            return z / np.abs(z).max()

        rows, columns = (1, 1) if scaled else ((T.min() / T) ** 2, (S.min() / S) ** 2)
        return (
            solved(rows * solved(columns * S * x, True), False) / S,
            solved(columns * solved(rows * T * y, False), True) / T,
        )


def _dense_solver(residuals: Residuals, value: complex) -> tuple[Solver, Array, Array]:
    A, S, T = scaled_matrix(residuals, value)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", scipy.linalg.LinAlgWarning)
        LU, pivots = scipy.linalg.lu_factor(A, check_finite=False)
    fill_zero_pivots(LU)
    return lambda z, adjoint: scipy.linalg.lu_solve((LU, pivots), z, 2 * adjoint, check_finite=False), S, T


def _sparse_solver(residuals: Residuals, value: complex) -> tuple[Solver, Array, Array] | None:
    """None if a coefficient is dense, or if P(λ) is exactly singular."""
    if not residuals.is_sparse:
        return None
    S, T = _scalings(residuals, value)
    A = sum(
        weight * B
        for weight, B in zip(powers(np.array([value], complex))[:, 0], residuals.operators, strict=True)
    )
    try:
        LU = scipy.sparse.linalg.splu(
            scipy.sparse.csc_array(scipy.sparse.diags_array(1 / T) @ A @ scipy.sparse.diags_array(1 / S))
        )
    except RuntimeError:
        return None
    return lambda z, adjoint: LU.solve(z.astype(complex), "H" if adjoint else "N"), S, T


def _scalings(residuals: Residuals, value: complex) -> tuple[Array, Array]:
    S, T = (as_units(scale[:, 0]) for scale in residuals.scalings(np.array([value])))
    return S, T


def polish(
    residuals: Residuals, values: Array, X: Array, Y: Array, *, shortfalls: Array
) -> tuple[Array, Array]:
    """Replace the right and left vectors of the pairs that still fall short, where that helps."""
    if not (shortfalls > 1).any():
        return X.astype(complex), Y.astype(complex)
    X, Y = (np.where(np.isfinite(Z).all(axis=0) & Z.any(axis=0), Z, 1 + 0j) for Z in (X, Y))
    for j in np.argsort(-shortfalls)[: min(int(np.sum(shortfalls > 1)), affordable(residuals))]:
        for scaled in (True, False):
            x, y = best_vectors(residuals, values[j], X[:, j], Y[:, j], scaled=scaled)
            old, new = residuals.shortfalls(values[[j, j]], np.column_stack([X[:, j], x]))
            if old > 1 and new < old:
                X[:, j], Y[:, j] = x, y
            if min(old, new) <= 1:
                break
    return X, Y

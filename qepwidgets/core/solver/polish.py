"""Last touches to computed eigenvectors."""

import warnings

import numpy as np
import scipy.linalg

from qepwidgets.core.arrays import EPS, Array
from qepwidgets.core.problem import QEP
from qepwidgets.core.rank import RankDecision
from qepwidgets.core.residuals import Residuals, lengths, powers, residuals_as_given
from qepwidgets.core.solver.solution import Eigenspace, Solution

# Each polished vector costs a factorization. Their number times n³ is kept below this, or at FEWEST.
WORK = 4e9
FEWEST = 4


def budget(n: int) -> int:
    """How many factorizations of order n may be spent on polishing."""
    return max(int(WORK / max(n, 1) ** 3), FEWEST)


def least_residual(A: Array, x: Array) -> tuple[Array, Array]:
    """Unit vectors x and y that make ‖Ax‖ and ‖y*A‖ about least, by inverse iteration from x."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", scipy.linalg.LinAlgWarning)
        LU, pivots = scipy.linalg.lu_factor(A, check_finite=False)
    diagonal = np.diagonal(LU)
    np.fill_diagonal(LU, np.where(np.abs(diagonal) < EPS**2, EPS**2, diagonal))
    with np.errstate(all="ignore"):
        y = scipy.linalg.lu_solve((LU, pivots), x, trans=2, check_finite=False)
        y = y / np.linalg.norm(y)
        x = scipy.linalg.lu_solve((LU, pivots), y, check_finite=False)
        return x / np.linalg.norm(x), y


def polish(residuals: Residuals, values: Array, X: Array, shortfalls: Array) -> Array:
    """Replace the vectors of pairs that still fall short by better ones for the same eigenvalues."""
    X = np.where(np.isfinite(X).all(axis=0) & X.any(axis=0), X, 1)
    for j in np.argsort(-shortfalls)[: min(int(np.sum(shortfalls > 1)), budget(len(X)))]:
        value = values[j : j + 1]
        S = residuals.scaling(value)[:, 0]
        S[S == 0] = 1
        A = sum(weight * B for weight, B in zip(powers(value)[:, 0], residuals.matrices, strict=True))
        both = np.column_stack([X[:, j], least_residual(A / S / S[:, None], S * X[:, j])[0] / S])
        old, new = residuals.shortfalls(values[[j, j]], both)
        if old > 1 and new < old:
            X[:, j] = both[:, 1]
    return X


def conjugates(values: Array) -> Array:
    """For a set that is exactly symmetric about the real axis, the index of each value's conjugate."""
    partner = np.empty(len(values), int)
    partner[np.lexsort((values.imag, values.real))] = np.lexsort((-values.imag, values.real))
    return partner


def hermitian_solution(
    P: QEP,
    deflated: list[Eigenspace],
    values: Array,
    X: Array,
    method: str,
    decisions: tuple[RankDecision, ...],
) -> Solution:
    """Complete the pairs of a Hermitian problem, where the left vector of λ is the right one of its conjugate."""
    partner = conjugates(values)
    X = X / lengths(X)
    if P.is_real:
        X = np.where(values.imag < 0, X[:, partner].conj(), X)
    residuals = residuals_as_given(P)
    # A damper acts through its factor, so noise in D reaches only the motions that it damps.
    weights = np.abs(powers(values))
    bound = (residuals.diagonals[1] @ np.abs(X) ** 2).clip(np.finfo(float).tiny)
    weights[1] = np.sqrt(np.abs(np.einsum("ij,ij->j", X.conj(), residuals.operators[1] @ X)) / bound) + EPS
    S = np.sqrt(residuals.diagonals.T @ weights)
    return Solution(deflated, values, X, X[:, partner], S, S, method, decisions)

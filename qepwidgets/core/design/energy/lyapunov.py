"""The criterion by the method of Bartels and Stewart, at O(n³), and the energy that it is the integral of."""

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError, Unsolved
from qepwidgets.core.solver.lowrank.direct import first_order
from qepwidgets.core.solver.lowrank.secular import Secular

# The two equations must give the same value to this relative error, and so must the energy balance.
AGREEMENT = 1e-7
# LAPACK's triangular solver takes one entry at a time, so it gets only blocks up to this order.
BLOCK = 64
# Rounding spoils a step in time that is so many times longer than the fastest motion takes.
LONGEST_STEP = 1e10


def _state_weights(secular: Secular, weights: Array) -> Array:
    """The diagonal of Z: first for the velocities, and then for the springs."""
    return np.append(weights[secular.m > 0], weights[secular.k > 0])


def by_schur_form(secular: Secular, weights: Array, v: Array) -> tuple[float, Array]:
    """f and its derivatives in the viscosities v, which are positive and those of the columns of `secular.U`.

    As Aᵀ = JAJ, one Schur form solves both AX + XAᵀ = −Z and AᵀY + YA = −I.
    """
    A, losses = first_order(secular)
    z, signs = (
        _state_weights(secular, weights),
        np.repeat([-1, 1], [np.sum(secular.m > 0), np.sum(secular.k > 0)]),
    )
    T, Q = scipy.linalg.schur(A)
    with np.errstate(all="ignore"):
        X, JYJ = (Q @ _sylvester(T, T, -C) @ Q.T for C in ((Q.T * z) @ Q, np.eye(len(A))))
        value, dual, spent = np.trace(X), np.diagonal(JYJ) @ z, 2 * np.sum((losses @ X) * losses)
    if not (abs(dual - value) <= AGREEMENT * value and abs(spent - z.sum()) <= AGREEMENT):
        raise Unsolved("a mode that counts is too nearly undamped for its energy to be summed")
    strokes = losses[: len(v)].T / np.sqrt(v)
    return float(value), 2 * np.sum((X @ strokes) * signs[:, None] * (JYJ @ strokes), axis=0)


def _sylvester(S: Array, T: Array, C: Array) -> Array:
    """X with SX + XTᵀ = C for two real Schur forms, by halving the larger one."""
    if max(C.shape) <= BLOCK:
        X, scale, _ = scipy.linalg.lapack.dtrsyl(S, T, C, tranb="T")
        return X / scale
    if len(S) < len(T):
        return _sylvester(T, S, C.T).T
    half = len(S) // 2 + int(S[len(S) // 2, len(S) // 2 - 1] != 0)  # No 2×2 block is cut.
    lower = _sylvester(S[half:, half:], T, C[half:])
    return np.vstack([_sylvester(S[:half, :half], T, C[:half] - S[:half, half:] @ lower), lower])


def decay(secular: Secular, weights: Array, step: float, count: int) -> Array:
    """The average energy at the times 0, step, 2·step and so on."""
    z = _state_weights(secular, weights)
    A = step * first_order(secular)[0]
    if np.abs(A).max() > LONGEST_STEP:
        raise QEPError(
            "The fastest motion is too fast for the energy to be followed over so long a time. Pass the "
            "lowest modes, qw.project(P, modes).reduced."
        )
    advance, states = scipy.linalg.expm(A), np.diag(np.sqrt(z))[:, z > 0]
    energies = np.empty(count)
    for i in range(count):
        energies[i], states = np.sum(states**2), advance @ states
    return energies

"""The size of M, D and K at each coordinate, which takes the units out of P(λ)."""

import math
import statistics

import numpy as np

from qepwidgets.core.base.arrays import Array, as_units, frozen
from qepwidgets.core.problem.model import once_per_problem
from qepwidgets.core.problem.qep import QEP


@once_per_problem
def weights_of(P: QEP) -> Array:
    """The `coordinate_weights` of M, D and K."""
    return frozen(coordinate_weights(P.M, P.D, P.K))


def coordinate_weights(*matrices: Array) -> Array:
    """One row w per matrix with |Aᵢⱼ| ≤ 2√(wᵢwⱼ), which follows a change of any coordinate's unit.

    It is the diagonal of a semidefinite matrix. Entries that a diagonal does not bound are shared between
    their two coordinates in the ratio of the first nonzero diagonals among the matrices.
    """
    weights = np.abs([np.diagonal(A) for A in matrices])
    units = np.ones(weights.shape[1])
    for w in weights[::-1]:
        units = np.where(w > 0, np.sqrt(w), units)
    for w, A in zip(weights, matrices, strict=True):
        size = np.maximum(np.abs(A), np.abs(A.T))
        excess = size > 2 * np.outer(np.sqrt(w), np.sqrt(w))
        if excess.any():
            w[:] = np.maximum(w, np.max(size * excess * (units[:, None] / units), axis=1))
    return weights


def weights_at(weights: Array, lam: complex | Array) -> Array:
    """|λ|²w_M + |λ|w_D + w_K, the size of the terms on the diagonal of P(λ), in a row for each λ."""
    size = np.abs(lam)[..., None]
    return size * (size * weights[0] + weights[1]) + weights[2]


def inverse_root(weights: Array) -> Array:
    """The scaling 1/√w that equilibrates a matrix with these weights, and 1 for a row of zeros."""
    return 1 / np.sqrt(as_units(weights))


@once_per_problem
def typical_rate(P: QEP) -> float:
    """A first shift that follows the unit of time: the median of the coordinates' own rates."""
    for part in (np.diagonal, np.ravel):
        m, d, k = (np.abs(part(A)) for A in (P.M, P.D, P.K))
        for top, bottom, power in ((k, m, 0.5), (k, d, 1), (d, m, 1)):
            if (both := (top > 0) & (bottom > 0)).any():
                logarithms = np.log(top[both]) - np.log(bottom[both])
                return math.exp(power * statistics.median(logarithms.tolist()))
    return 1.0

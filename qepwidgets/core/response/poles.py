"""The limit of P(s)⁻¹f at an s where P(s) is singular."""

import numpy as np
import scipy.linalg

from qepwidgets.core.arrays import Array, adjoint
from qepwidgets.core.guards import not_regular
from qepwidgets.core.problem import QEP
from qepwidgets.core.rank import rounding_level
from qepwidgets.core.rigid import rigid_coordinates
from qepwidgets.core.shifts import typical_rate
from qepwidgets.core.weights import coordinate_weights, inverse_root, weights_at

# A mode's share in the force, or a coordinate's share in the mode, below this fraction is taken for zero.
MISSED = 1e-10


def limit_at(P: QEP, s: complex, force: Array) -> tuple[Array, bool]:
    """The limit of P(z)⁻¹f as z → s, with inf where an entry has none, and whether P(s) is singular.

    With z = s + δ, each combination of the equations that vanishes at δ = 0 is divided by δ, until none
    does. The Laurent series of the solution then follows term by term.
    """
    C = rigid_coordinates(P)
    weights, unit = coordinate_weights(C.M, C.D, C.K), abs(s) or typical_rate(P)
    at_s = weights_at(weights, s)
    scale = inverse_root(np.where(at_s > 0, at_s, weights_at(weights, unit)))
    M, D, K = (scale[:, None] * A * scale for A in (C.M, C.D, C.K))
    series = np.array([s * (s * M + D) + K, unit * (2 * s * M + D), unit**2 * M])
    m, d, k = (np.abs(A).sum(axis=1) for A in (M, D, K))
    sizes = np.array([abs(s) * (abs(s) * m + d) + k, unit * (2 * abs(s) * m + d), unit**2 * m])
    loads = (scale * C.project(force))[None].astype(complex)
    bounds = np.abs(scale * force)[None]
    bounds[0, C.pivots] = scale[C.pivots] * (np.abs(C.modes).T @ np.abs(force))
    noise = rounding_level(int(np.count_nonzero(np.abs(series).sum(axis=0), axis=1).max()))
    for _ in range(2 * P.n + 1):
        vanishing = sizes[0] == 0
        if not vanishing.any():
            series, loads, bounds = series / sizes[0][:, None], loads / sizes[0], bounds / sizes[0]
            sizes = sizes / sizes[0]
            if (Y := _left_null(series[0], noise)).size == 0:
                break
            rows = scipy.linalg.qr(adjoint(Y), mode="r", pivoting=True)[1][: Y.shape[1]]
            series[:, rows], loads[:, rows] = adjoint(Y) @ series, loads @ Y.conj()
            sizes[:, rows] = np.linalg.norm(sizes, axis=1, keepdims=True)
            bounds[:, rows] = np.linalg.norm(bounds, axis=1, keepdims=True)
            vanishing[rows] = True
        loads[(np.abs(loads) <= MISSED * bounds) & vanishing] = 0
        series, sizes = _lowered(series, vanishing), _lowered(sizes, vanishing)
        loads, bounds = (_lowered(np.vstack([0 * part[:1], part]), vanishing) for part in (loads, bounds))
    else:
        raise not_regular(P)
    terms = [C.lift(scale * term) for term in _laurent(series, loads)]
    sizes = np.abs(terms) * np.sqrt(weights_at(coordinate_weights(P.M, P.D, P.K), unit))
    unbounded = np.any(sizes[:-1] > MISSED * sizes[:-1].max(axis=1, keepdims=True), axis=0)
    return np.where(unbounded, np.inf, terms[-1]), len(terms) > 1


def _left_null(A: Array, noise: float) -> Array:
    U, singular, _ = scipy.linalg.svd(A, check_finite=False)
    return U[:, singular <= noise]


def _lowered(series: Array, rows: Array) -> Array:
    """Divide some rows of a series, whose first term is zero there, by its variable."""
    lowered = series.copy()
    lowered[:-1, rows], lowered[-1, rows] = series[1:, rows], 0
    return lowered


def _laurent(series: Array, loads: Array) -> list[Array]:
    """The terms of the solution, from the most negative power up to the constant one."""
    factors = scipy.linalg.lu_factor(series[0].astype(complex), check_finite=False)
    terms: list[Array] = []
    for load in loads:
        known = sum(A @ term for A, term in zip(series[1:], terms[::-1], strict=False))
        terms.append(scipy.linalg.lu_solve(factors, load - known, check_finite=False))
    return terms

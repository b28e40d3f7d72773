"""P(s)⁻¹f by Gaussian elimination, corrected where a singular M, D or K drowns the others in its rounding.

That happens to ω²M beside K at low frequencies of a free structure, and to K beside a very heavy damper.
"""

import numpy as np

from qepwidgets.core.analysis.response.sweep import solve_all
from qepwidgets.core.base.arrays import Array, adjoint, times
from qepwidgets.core.problem.decisions import Coefficient
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import defects
from qepwidgets.core.problem.residuals import residuals_as_given
from qepwidgets.core.problem.rigid import rigid_coordinates

# Where the equilibrated P(s) magnifies a random load by more than the first, the solution is refined, and
# by more than the second, s is examined as a possible pole.
REFINED_GROWTH = 1e5
SUSPECT_GROWTH = 1e13
REFINEMENTS = 5
# Refinement ends when the next correction would be below this fraction of the solution.
SETTLED = 1e-12


def eliminate(P: QEP, points: Array, scales: Array, f: Array) -> tuple[Array, Array]:
    """The solution in a row for each s, with `scales` to equilibrate P(s), and where P(s) may be singular."""
    probe = np.random.default_rng(0).standard_normal(P.n)
    loads = np.stack([scales * f, np.broadcast_to(probe, scales.shape)], axis=2).astype(complex)
    Y = solve_all(P, points, scales, loads)
    X, echo = scales * Y[..., 0], Y[..., 1]
    C = rigid_coordinates(P)
    free = len(C.pivots) > 0 and not defects(P)
    if free:
        X = _balance_rigid_motion(P, points, X, f)
        # The probe's rigid-body part is large at any low frequency, which makes no pole of it.
        echo = echo - (scales * echo)[:, C.pivots] @ np.linalg.solve(C.modes[C.pivots].T, C.modes.T) / scales
    growth = np.abs(echo).max(axis=1)
    suspect = ~(growth <= SUSPECT_GROWTH) | ~np.isfinite(X).all(axis=1)
    if _is_deficient(P, "M") or _is_deficient(P, "D"):
        rough = ~suspect & (growth > REFINED_GROWTH)
        X[rough] = _refine(P, points[rough], scales[rough], X[rough], f, free)
    return X, suspect


def _balance_rigid_motion(P: QEP, points: Array, X: Array, f: Array) -> Array:
    """Correct x along the rigid-body modes N so that N*(s²M + sD)x = N*f, an equation that is free of K."""
    C = rigid_coordinates(P)
    s, block = points[:, None], np.ix_(C.pivots, C.pivots)
    A = np.where(s == 0, 1j, s)[..., None] * C.M[block] + C.D[block]
    rest = C.project(f)[C.pivots] / s - s * (X @ C.mass_rows.T) - X @ C.damping_rows.T
    try:
        return X + np.linalg.solve(A, rest[..., None])[..., 0] @ C.modes.T
    except np.linalg.LinAlgError:
        return np.full_like(X, np.nan)


def _refine(P: QEP, points: Array, scales: Array, X: Array, f: Array, free: bool) -> Array:
    """Iterative refinement, with residuals in which a singular coefficient is applied by its factor."""
    active, last = np.arange(len(X)), np.ones(len(X))
    for _ in range(REFINEMENTS):
        if not len(active):
            break
        s, scale, x = points[active, None], scales[active], X[active]
        residual = f - s * (s * _apply(P, "M", x) + _apply(P, "D", x)) - _apply(P, "K", x)
        better = x + scale * solve_all(P, s[:, 0], scale, (scale * residual)[..., None])[..., 0]
        if free:
            better = _balance_rigid_motion(P, s[:, 0], better, f)
        change = np.abs((better - x) / scale).max(axis=1) / np.abs(x / scale).max(axis=1)
        shrinking = change < last / 2
        X[active[shrinking]] = better[shrinking]
        going = shrinking & (change**2 / last > SETTLED)
        active, last = active[going], change[going]
    return X


def _is_deficient(P: QEP, name: Coefficient) -> bool:
    """Whether a coefficient is semidefinite with a null vector that its rounding errors can reach."""
    factorization = P.factorization(name)
    return not factorization.defect and factorization.rank < int(np.count_nonzero(factorization.scale))


def _apply(P: QEP, name: Coefficient, rows: Array) -> Array:
    if _is_deficient(P, name):
        F = P.factorization(name).F
        return times(F, times(adjoint(F), rows.T)).T
    return times(residuals_as_given(P).operators["MDK".index(name)], rows.T).T

"""P(s)⁻¹f by Gaussian elimination, with corrections for a singular M, D or K.

On its null space a singular coefficient should contribute nothing to P(s), but its rounding errors do, and
they can exceed the true terms of the other two. That happens to ω²M beside K at low frequencies of a free
structure, and to K beside a very heavy damper.
"""

import numpy as np

from qepwidgets.core.analysis.response.sweep import solve_all
from qepwidgets.core.base.arrays import Array, adjoint, times
from qepwidgets.core.problem.decisions import Coefficient
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import defects
from qepwidgets.core.problem.residuals import residuals_as_given
from qepwidgets.core.problem.rigid import rigid_coordinates

# The growth is the factor by which the inverse of the equilibrated P(s) magnifies a random load. A solution
# has a relative error of about the growth times 1e-16. The limits below are margins chosen by judgement.
# Above this growth, fewer than about 11 digits are right, and the solution is refined.
REFINED_GROWTH = 1e5
# Above this growth, fewer than about 3 are, and s is examined as a possible pole.
SUSPECT_GROWTH = 1e13
# Refinement ends after this many steps, or when the next correction is expected to be below SETTLED times
# the solution.
REFINEMENTS = 5
SETTLED = 1e-12


def eliminate(P: QEP, points: Array, scales: Array, f: Array) -> tuple[Array, Array]:
    """The solution in a row for each s, and a mask of the s at which P(s) may be singular.

    `scales` has a row for each s, which equilibrates P(s). A fixed random load is solved for along with f,
    because the size of its response estimates ‖P(s)⁻¹‖ even where f excites no resonance.
    """
    probe = np.random.default_rng(0).standard_normal(P.n)
    loads = np.stack([scales * f, np.broadcast_to(probe, scales.shape)], axis=2).astype(complex)
    Y = solve_all(P, points, scales, loads)
    X, probed = scales * Y[..., 0], Y[..., 1]
    C = rigid_coordinates(P)
    free = len(C.pivots) > 0 and not defects(P)
    if free:
        X = _balance_rigid_motion(P, points, X, f)
        # A free structure responds with a large rigid-body motion at every low frequency. That is no sign of
        # a pole, so it is taken out of the response to the random load.
        probed = (
            probed - (scales * probed)[:, C.pivots] @ np.linalg.solve(C.modes[C.pivots].T, C.modes.T) / scales
        )
    growth = np.abs(probed).max(axis=1)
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
    """Iterative refinement, with residuals in which a singular coefficient is applied by its factor.

    A correction is kept only if it is less than half of the one before, as otherwise the iteration has
    stopped converging.
    """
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
    """Whether a coefficient is semidefinite, and singular by more than its zero rows.

    Zero rows are exact. Any other null vector rests on cancellation, which rounding spoils.
    """
    factorization = P.factorization(name)
    return not factorization.defect and factorization.rank < int(np.count_nonzero(factorization.scale))


def _apply(P: QEP, name: Coefficient, rows: Array) -> Array:
    """The coefficient times each row. A deficient one is applied as FF*, which keeps its null space."""
    if _is_deficient(P, name):
        F = P.factorization(name).F
        return times(F, times(adjoint(F), rows.T)).T
    return times(residuals_as_given(P).operators["MDK".index(name)], rows.T).T

"""The factor t at which λ²M + λtD + K turns hyperbolic.

The problem is hyperbolic when μ²M + μtD + K < 0 for some μ. With ν = tμ that reads ν²M/t² + νD + K < 0, in
which t only scales M. So each ν with νD + K < 0 bounds the threshold from above, by t² = ν²λmax(M, −νD − K).
Each vector x bounds it from below, by t² = 4mk/d² with m = x*Mx, d = x*Dx and k = x*Kx. For every t, the ν
that make the matrix negative definite form an interval, so bisection on ν brings the two bounds together.
"""

import math

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import EPS, Array, adjoint
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.solver.definite.forms import HermitianProblem, top_eigenpair
from qepwidgets.core.solver.definite.search import MAX_STEPS, finding, middle

# Bisection ends when either pair of bounds agrees to a few rounding errors. The 8 is a margin by judgement.
RELATIVE_WIDTH = 8 * EPS
# Until ν has an upper bound, each step multiplies it by this. The factor affects only the number of steps.
GROWTH = 4.0


def critical_factor(P: QEP) -> float:
    """The t above which λ²M + λtD + K is hyperbolic, or inf, for a Hermitian problem with M > 0."""
    Q = HermitianProblem.of(P)
    damping = P.factorization("D")
    if not P.factorization("K").defect and not damping.defect and damping.rank < P.n:
        # Some x has x*Dx = 0 and x*Kx ≥ 0, and no factor on D can overdamp it.
        return math.inf
    stiffest, x = Q.top(0.0)
    if stiffest <= Q.rounding:  # With K ≤ 0 the sign of t²d² − 4mk is the same for all t > 0.
        return math.inf if finding(P).mu is None else 0.0
    sign = -math.copysign(1, Q.forms(x)[1])
    return _bisect(HermitianProblem(Q.M, sign * Q.D, Q.K, Q.weights), x)


def _bisect(Q: HermitianProblem, x: Array) -> float:
    """The threshold, given an x with x*Kx > 0, and with the sign of D chosen so that the best ν is positive.

    `low` and `high` enclose that ν, and `lower` and `upper` enclose the threshold.
    """
    limit = HermitianProblem(0 * Q.M, Q.D, Q.K, Q.weights * [[0], [1], [1]])
    low, high, lower, upper, nu = 0.0, math.inf, 0.0, math.inf, 0.0
    feasible = False
    for _ in range(MAX_STEPS):
        (m, d, k), (_, d_error, k_error) = Q.forms(x), Q.rounding * Q.sizes(x)
        # With d ≥ 0 and k ≥ 0, no positive ν makes νd + k negative, so there is no better bound to find.
        if d >= -d_error and k >= -k_error and not feasible:
            return upper
        if k > 0 > d:
            lower, low = max(lower, 2 * math.sqrt(m) * math.sqrt(k) / -d), max(low, k / -d)
        # Should ν grow? The bound ν²m/(−νd − k) falls with ν while νd + 2k > 0. Where there is no bound
        # yet, a larger ν helps if it lowers νd + k.
        if (d * nu + 2 * k > 0) if feasible else (d < 0):
            low = max(low, nu)
        else:
            high = nu
        if lower >= upper * (1 - RELATIVE_WIDTH) or low >= high * (1 - RELATIVE_WIDTH):
            break
        nu = GROWTH * low if math.isinf(high) else middle(low, high)
        bound, x = _upper_bound(limit, Q.M, nu)
        feasible, upper = math.isfinite(bound), min(upper, bound)
    return upper


def _upper_bound(limit: HermitianProblem, M: Array, nu: float) -> tuple[float, Array]:
    """The least t with ν²M/t² + νD + K ≤ 0, or inf, and the vector that decides it."""
    A, scale = limit.equilibrated(nu)
    try:
        L = np.linalg.cholesky(-A)
    except np.linalg.LinAlgError:
        return math.inf, scale * top_eigenpair(A)[1]
    inverse = scipy.linalg.solve_triangular(L, np.diag(scale), lower=True, check_finite=False)
    value, vector = top_eigenpair(inverse @ M @ adjoint(inverse))
    x = adjoint(inverse) @ vector
    return nu * math.sqrt(value), x

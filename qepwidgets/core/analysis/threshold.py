"""The factor t at which λ²M + λtD + K turns hyperbolic.

With ν = tμ, the problem is hyperbolic when ν²M/t² + νD + K < 0 for some ν. So each ν with νD + K < 0 bounds
the threshold from above, by t² = ν²λmax(M, −νD − K), and each vector from below, by t² = 4mk/d². The
admissible ν form an interval for every t, so bisection on ν closes the two bounds.
"""

import math

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import EPS, Array, adjoint
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.solver.definite.forms import HermitianProblem, top_eigenpair
from qepwidgets.core.solver.definite.search import MAX_STEPS, finding, middle

RELATIVE_WIDTH = 8 * EPS
GROWTH = 4.0


def critical_factor(P: QEP) -> float:
    """The t above which λ²M + λtD + K is hyperbolic, or inf, for a Hermitian problem with M > 0."""
    Q = HermitianProblem.of(P)
    damping = P.factorization("D")
    if not P.factorization("K").defect and not damping.defect and damping.rank < P.n:
        return math.inf
    stiffest, x = Q.top(0.0)
    if stiffest <= Q.rounding:  # With K ≤ 0 the sign of t²d² − 4mk is the same for all t > 0.
        return math.inf if finding(P).mu is None else 0.0
    sign = -math.copysign(1, Q.forms(x)[1])
    return _bisect(HermitianProblem(Q.M, sign * Q.D, Q.K, Q.weights), x)


def _bisect(Q: HermitianProblem, x: Array) -> float:
    """The threshold, where the admissible ν are positive and x*Kx > 0."""
    limit = HermitianProblem(0 * Q.M, Q.D, Q.K, Q.weights * [[0], [1], [1]])
    low, high, lower, upper, nu = 0.0, math.inf, 0.0, math.inf, 0.0
    feasible = False
    for _ in range(MAX_STEPS):
        (m, d, k), (_, d_error, k_error) = Q.forms(x), Q.rounding * Q.sizes(x)
        if d >= -d_error and k >= -k_error and not feasible:
            return upper
        if k > 0 > d:
            lower, low = max(lower, 2 * math.sqrt(m) * math.sqrt(k) / -d), max(low, k / -d)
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

"""The low-rank path as `solve` takes it, for one large problem with a few dampers."""

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.modes.undamped import undamped_modes
from qepwidgets.core.problem.model import decisions_of
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.residuals import residuals_as_decided
from qepwidgets.core.solver.lowrank.engine import Engine
from qepwidgets.core.solver.refinement import budget, polish
from qepwidgets.core.solver.solution import Critical, Eigenspace, Solution, hermitian_solution

METHOD = "one modal decomposition and the Ehrlich–Aberth iteration"
# The dense solver costs so much more that pairs may fall short of their goals by this factor. That still
# keeps their backward errors within 1e-13.
ALLOWED_SHORTFALL = 2.5


def solve_low_rank(P: QEP, critical: Critical) -> Solution:
    """The pairs beside the `critical` zero and infinite ones. Raises Unsolved if a check fails."""
    values, X, warnings = _pairs(P)
    damped = values.real != 0
    # A deflated problem inherits its counts, whereas the iteration has judged its matrices afresh.
    inherited = decisions_of(P).inherited and 2 * undamped_modes(P).staying.sum() != np.sum(~damped)
    if inherited or len(values) + critical.count != 2 * P.n:
        raise Unsolved("its counts are not those that were decided")
    residuals = residuals_as_decided(P)
    checked = np.flatnonzero((values.imag >= 0) | (not P.is_real))
    poor = checked[residuals.shortfalls(values[checked], X[:, checked]) > ALLOWED_SHORTFALL]
    if len(poor) > budget(P.n) or not damped[poor].all():
        raise Unsolved("too many of its eigenpairs have large residuals")
    if len(poor):
        X = X.astype(complex)
        X[:, poor], _ = polish(
            residuals, values[poor], X[:, poor], X[:, poor], shortfalls=np.full(len(poor), np.inf)
        )
        if residuals.shortfalls(values[poor], X[:, poor]).max() > ALLOWED_SHORTFALL:
            raise Unsolved("some of its eigenpairs have large residuals")
    bases = [(value, X[:, values == value]) for value in np.unique(values[~damped])]
    undamped = [Eigenspace(value, basis.shape[1], basis, basis) for value, basis in bases]
    return hermitian_solution(
        P, critical.with_undamped(undamped, warnings), values[damped], X[:, damped], METHOD
    )


def _pairs(P: QEP) -> tuple[Array, Array, tuple[str, ...]]:
    """The finite nonzero eigenvalues, their eigenvectors, and the doubts about which are undamped.

    The undamped eigenvalues have a real part of exactly 0 and M-orthonormal vectors. All others have a
    negative real part. Conjugate pairs are exact, and so are their vectors if P is real.
    """
    engine = Engine.of(P, np.zeros((P.n, 0)))
    answer = engine.iterate(np.zeros(0))
    values, warnings = answer.eigenvalues, (*engine.warnings, *answer.partition.coupling.elastic_warnings)
    which = np.flatnonzero(np.isfinite(values) & (values != 0))
    if not P.is_real:
        return values[which], engine.shapes(answer, which), warnings
    which = which[values[which].imag >= 0]
    values, X = values[which], engine.shapes(answer, which)
    pairs = values.imag > 0
    return np.append(values, values[pairs].conj()), np.hstack([X, X[:, pairs].conj()]), warnings

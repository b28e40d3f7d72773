"""Large problems with a few dampers, whose eigenvalues cost O(n²) after one modal decomposition."""

import numpy as np

from qepwidgets.core.linalg.rank import RankDecision
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.residuals import residuals_as_decided
from qepwidgets.core.solver.lowrank.shortcut import METHOD, low_rank_pairs
from qepwidgets.core.solver.refinement import budget, polish
from qepwidgets.core.solver.solution import Eigenspace, Solution, hermitian_solution

# The dense solver costs so much more that pairs may fall short of their goals by this factor.
ALLOWED_SHORTFALL = 2.5


def solve_low_rank(
    P: QEP, deflated: list[Eigenspace], decisions: tuple[RankDecision, ...]
) -> Solution | None:
    """The pairs beside the `deflated` zero and infinite ones; None if this does not pay or a check fails."""
    pairs = low_rank_pairs(P)
    if pairs is None:
        return None
    values, X = pairs
    if len(values) + sum(space.algebraic for space in deflated) != 2 * P.n:
        return None
    residuals, damped = residuals_as_decided(P), values.real != 0
    checked = np.flatnonzero((values.imag >= 0) | (not P.is_real))
    shortfalls = residuals.shortfalls(values[checked], X[:, checked])
    poor = checked[shortfalls > ALLOWED_SHORTFALL]
    if len(poor) > budget(P.n) or not damped[poor].all():
        return None
    if len(poor):
        X = X.astype(complex)
        X[:, poor], _ = polish(
            residuals, values[poor], X[:, poor], X[:, poor], shortfalls=np.full(len(poor), np.inf)
        )
        if residuals.shortfalls(values[poor], X[:, poor]).max() > ALLOWED_SHORTFALL:
            return None
    bases = [(value, X[:, values == value]) for value in np.unique(values[~damped])]
    undamped = [Eigenspace(value, basis.shape[1], basis, basis) for value, basis in bases]
    return hermitian_solution(P, deflated + undamped, values[damped], X[:, damped], METHOD, decisions)

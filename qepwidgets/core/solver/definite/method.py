"""Hyperbolic problems, whose definite pencil makes every eigenvalue exactly real (Theorem 24)."""

import numpy as np

from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import defects
from qepwidgets.core.problem.residuals import residuals_as_decided
from qepwidgets.core.solver.definite.pencil import definite_eigenpairs
from qepwidgets.core.solver.definite.search import definitizing_point
from qepwidgets.core.solver.solution import Critical, Solution, hermitian_solution


def solve_hyperbolic(P: QEP, critical: Critical) -> Solution:
    """The pairs beside the `critical` zeros. Raises Unsolved if P is not hyperbolic or a pair falls short."""
    mu = definitizing_point(P)
    if mu is None:
        raise Unsolved("the problem is not hyperbolic")
    values, X = definite_eigenpairs(P, mu)
    nonzero = np.argsort(np.abs(values))[critical.count :]
    values, X = values[nonzero].astype(complex), X[:, nonzero].astype(complex)
    if not values.all() or residuals_as_decided(P).shortfalls(values, X).max(initial=0) > 1:
        raise Unsolved("some of its eigenpairs have large residuals")
    if not defects(P) and np.any(values.real > 0):
        raise Unsolved("rounding has made an eigenvalue positive")
    return hermitian_solution(P, critical, values, X, "the definite pencil of a hyperbolic problem")

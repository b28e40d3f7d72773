"""Hyperbolic problems, whose definite pencil makes every eigenvalue exactly real (Theorem 24)."""

import numpy as np

from qepwidgets.core.linalg.rank import RankDecision
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.residuals import residuals_as_decided
from qepwidgets.core.solver.definite.pencil import definite_eigenpairs
from qepwidgets.core.solver.definite.search import definitizing_point
from qepwidgets.core.solver.solution import Eigenspace, Solution, hermitian_solution


def solve_hyperbolic(
    P: QEP, deflated: list[Eigenspace], decisions: tuple[RankDecision, ...]
) -> Solution | None:
    """The pairs beside the `deflated` zeros; None if P is not hyperbolic, or if a pair falls short."""
    mu = definitizing_point(P)
    if mu is None:
        return None
    values, X = definite_eigenpairs(P, mu)
    nonzero = np.argsort(np.abs(values))[sum(space.algebraic for space in deflated) :]
    values, X = values[nonzero].astype(complex), X[:, nonzero].astype(complex)
    if not values.all() or residuals_as_decided(P).shortfalls(values, X).max(initial=0) > 1:
        return None
    return hermitian_solution(
        P, deflated, values, X, "the definite pencil of a hyperbolic problem", decisions
    )

"""Semidefinite M, D and K: deflate the zero, infinite and undamped eigenvalues, then solve for the rest."""

import numpy as np

from qepwidgets.core.base.arrays import Array, lengths
from qepwidgets.core.linalg.rank import CommonNull
from qepwidgets.core.modes.undamped import undamped_modes
from qepwidgets.core.problem.huge_masses import stiffness_decision
from qepwidgets.core.problem.null_spaces import common_null
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_regular
from qepwidgets.core.problem.residuals import residuals_as_decided
from qepwidgets.core.problem.spectrum import INFINITY
from qepwidgets.core.solver.cayley import damped_pairs
from qepwidgets.core.solver.definite.method import solve_hyperbolic
from qepwidgets.core.solver.lowrank.method import solve_low_rank
from qepwidgets.core.solver.refinement import polish
from qepwidgets.core.solver.solution import Eigenspace, Solution, hermitian_solution, with_shifts


def solve_semidefinite(P: QEP) -> Solution:
    """Zero has the multiplicity n − rank K + dim N(K) ∩ N(D) (Theorem 11), and infinity the same with M."""
    require_regular(P)
    rigid, massless = common_null(P, "K"), common_null(P, "M")
    deflated = _null_eigenspace(0, rigid) + _null_eigenspace(INFINITY, massless)
    decisions = (
        *(P.factorization(name).decision for name in ("M", "D")),
        stiffness_decision(P),
        *(null.decision for null in (rigid, massless) if len(null.decision.values)),
    )
    if P.factorization("D").rank == P.n:
        solution = solve_hyperbolic(P, deflated, decisions)
        if solution and np.all(solution.values.real < 0):
            return solution
    if solution := solve_low_rank(P, deflated, decisions):
        return solution
    undamped = _undamped(P)
    deflated += undamped
    if sum(space.algebraic for space in deflated) == 2 * P.n:
        return hermitian_solution(
            P, deflated, np.zeros(0, complex), np.zeros((P.n, 0)), "deflation alone", decisions
        )
    modes = np.hstack([np.zeros((P.n, 0)), *(space.right for space in undamped[::2])])
    pairs = damped_pairs(P, rigid.basis, massless.basis, modes)
    X, _ = polish(
        residuals_as_decided(P), pairs.values, pairs.vectors, pairs.vectors, shortfalls=pairs.shortfalls
    )
    method = with_shifts("deflation and a Cayley transform" if deflated else "a Cayley transform", pairs)
    return hermitian_solution(P, deflated, pairs.values, X, method, decisions)


def _null_eigenspace(value: complex, null: CommonNull) -> list[Eigenspace]:
    X: Array = np.hstack([null.basis, null.rest])
    X = X / lengths(X)
    return [Eigenspace(value, X.shape[1] + null.basis.shape[1], X, X)] if X.size else []


def _undamped(P: QEP) -> list[Eigenspace]:
    if P.factorization("D").rank == P.n:
        return []
    modes = undamped_modes(P)
    bases = [(modes.frequencies[j], modes.staying_basis(j)) for j in np.flatnonzero(modes.staying).tolist()]
    return [Eigenspace(complex(0, sign * omega), X.shape[1], X, X) for omega, X in bases for sign in (-1, 1)]

"""Semidefinite M, D and K: deflate the zero, infinite and undamped eigenvalues, then solve for the rest."""

from dataclasses import replace

import numpy as np

from qepwidgets.core.arrays import Array, adjoint
from qepwidgets.core.guards import require_regular
from qepwidgets.core.modal import undamped_modes
from qepwidgets.core.problem import QEP
from qepwidgets.core.rank import CommonNull, RankDecision, common_null, shared_null
from qepwidgets.core.residuals import lengths, residuals_as_decided
from qepwidgets.core.scaling import completion
from qepwidgets.core.shifts import stacked_qr
from qepwidgets.core.solver.cayley import damped_pairs
from qepwidgets.core.solver.definite import solve_hyperbolic
from qepwidgets.core.solver.low_rank import solve_low_rank
from qepwidgets.core.solver.polish import polish
from qepwidgets.core.solver.solution import Eigenspace, Solution, hermitian_solution, with_shifts
from qepwidgets.core.spectrum import INFINITY

# Rigid-body motions are examined when the coordinates' own rates differ by this factor, and doubted when
# rounding can turn them by this angle, in the norm of M.
HUGE_MASS = 1e10
BLURRED = 1e-2


def solve_semidefinite(P: QEP) -> Solution:
    """Zero has the multiplicity n − rank K + dim N(K) ∩ N(D) (Theorem 11), and infinity the same with M."""
    require_regular(P)
    rigid, massless = common_null(P, "K"), common_null(P, "M")
    deflated = _null_eigenspace(0, rigid) + _null_eigenspace(INFINITY, massless)
    decisions = (
        *(P.factorization(name).decision for name in ("M", "D")),
        _stiffness_decision(P),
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


def _stiffness_decision(P: QEP) -> RankDecision:
    """The decision on K, with a warning if huge masses magnify the rounding errors of its null space.

    That takes more such masses than there are rigid motions that move them, as with two held rotations.
    """
    mass, stiffness = P.factorization("M"), P.factorization("K")
    both = (mass.scale > 0) & (stiffness.scale > 0)
    if stiffness.rank == P.n or stiffness.decision.warning or not both.any():
        return stiffness.decision
    rates = stiffness.scale[both] / mass.scale[both]
    Z = shared_null(P, "K", ("M",)).rest
    if rates.max() < HUGE_MASS * rates.min() or not Z.size:
        return stiffness.decision
    momenta = adjoint(mass.F) @ Z
    errors = stiffness.null_error(mass.F, Z @ stacked_qr(momenta)[1](np.eye(Z.shape[1]))).max(axis=1)
    elastic = lengths(completion(momenta / lengths(momenta))[:, Z.shape[1] :].T)
    if np.max(errors * elastic) < BLURRED:
        return stiffness.decision
    return replace(
        stiffness.decision,
        warning="The structure is free, and some masses are so large that rounding errors in K blur its "
        "rigid-body motions. The slowest nonzero eigenvalues may be far off. If those masses stand for "
        "supports, put the penalty in K, or remove their coordinates.",
    )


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

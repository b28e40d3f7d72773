"""Semidefinite M, D and K: deflate the zero, infinite and undamped eigenvalues, then solve for the rest."""

import numpy as np

from qepwidgets.core.arrays import Array
from qepwidgets.core.guards import require_regular
from qepwidgets.core.modal import undamped_modes
from qepwidgets.core.problem import QEP
from qepwidgets.core.rank import CommonNull, common_null
from qepwidgets.core.residuals import lengths, residuals_as_decided
from qepwidgets.core.solver.cayley import damped_pairs
from qepwidgets.core.solver.polish import hermitian_solution, polish
from qepwidgets.core.solver.solution import Eigenspace, Solution
from qepwidgets.core.spectrum import INFINITY


def solve_semidefinite(P: QEP) -> Solution:
    """Zero has the multiplicity n − rank K + dim N(K) ∩ N(D) (Theorem 11), and infinity the same with M."""
    require_regular(P)
    rigid, massless = common_null(P, "K"), common_null(P, "M")
    undamped = _undamped(P)
    deflated = [*_null_eigenspace(0, rigid), *_null_eigenspace(INFINITY, massless), *undamped]
    decisions = (
        *(P.factorization(name).decision for name in ("M", "D", "K")),
        *(null.decision for null in (rigid, massless) if len(null.decision.values)),
    )
    values, X, method = np.zeros(0, complex), np.zeros((P.n, 0), complex), "deflation alone"
    if sum(space.algebraic for space in deflated) < 2 * P.n:
        modes = np.hstack([np.zeros((P.n, 0)), *(space.right for space in undamped[::2])])
        pairs = damped_pairs(P, rigid.basis, massless.basis, modes)
        values, X = (
            pairs.values,
            polish(residuals_as_decided(P), pairs.values, pairs.vectors, pairs.shortfalls),
        )
        shifts = len(set(pairs.shifts))
        method = "deflation and a Cayley transform" + (f" at {shifts} shifts" if shifts > 1 else "")
    return hermitian_solution(P, deflated, values, X, method, decisions)


def _null_eigenspace(value: complex, null: CommonNull) -> list[Eigenspace]:
    X: Array = np.hstack([null.basis, null.rest])
    X = X / lengths(X)
    return [Eigenspace(value, X.shape[1] + null.basis.shape[1], X, X)] if X.size else []


def _undamped(P: QEP) -> list[Eigenspace]:
    if P.factorization("D").rank == P.n:
        return []
    modes = undamped_modes(P)
    bases = [(modes.frequencies[j], modes.staying_basis(j)) for j in np.flatnonzero(modes.staying)]
    return [Eigenspace(complex(0, sign * omega), X.shape[1], X, X) for omega, X in bases for sign in (-1, 1)]

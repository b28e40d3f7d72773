"""Semidefinite M, D and K: count the zero, infinite and undamped eigenvalues, then solve for the rest.

The counts and the vectors are those that Algorithms 16, 17, 37 and 38 start from: `common_null` and
`undamped_modes` serve both. The algorithms themselves are not run, for two reasons. Each needs a definite M
or K, whereas a free structure with massless nodes has neither. And each forms new matrices, whose rounding
errors would add up over three deflations and bury a soft spring under a stiff one. So the vectors are
projected out of the Cayley transform instead, all at once, and the factors of M, D and K stay as they are.
"""

import numpy as np

from qepwidgets.core.base.arrays import Array, lengths
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.linalg.precision import rounding_level
from qepwidgets.core.linalg.rank import CommonNull
from qepwidgets.core.modes.undamped import undamped_modes
from qepwidgets.core.problem.decisions import COEFFICIENTS
from qepwidgets.core.problem.huge_masses import rank_decisions
from qepwidgets.core.problem.null_spaces import common_null
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_regular
from qepwidgets.core.problem.residuals import residuals_as_decided, residuals_as_given
from qepwidgets.core.problem.spectrum import INFINITY
from qepwidgets.core.problem.undamped import all_bases
from qepwidgets.core.solver.cayley import damped_pairs
from qepwidgets.core.solver.conditioning import relative_radii
from qepwidgets.core.solver.refinement import polish
from qepwidgets.core.solver.solution import (
    Critical,
    Eigenspace,
    Solution,
    by_deflation_alone,
    hermitian_solution,
    with_shifts,
)

# An eigenvalue is clearly damped if its damping ratio is this many times its relative error, which is far
# beyond the margins of the coupling test, and at least the second figure, below which first order may
# mislead.
CLEAR = 1e4
LIGHT_DAMPING = 1e-8


def count_by_ranks(P: QEP) -> Critical:
    """Zero has the multiplicity n − rank K + dim N(K) ∩ N(D) (Theorem 11), and infinity the same with M."""
    require_regular(P)
    rigid, massless = common_null(P, "K"), common_null(P, "M")
    on_null_spaces = (null.decision for null in (rigid, massless) if len(null.decision.values))
    spaces = _null_eigenspace(0, rigid) + _null_eigenspace(INFINITY, massless)
    return Critical(spaces, (*rank_decisions(P), *on_null_spaces))


def solve_as_damped(P: QEP, critical: Critical) -> Solution:
    """Leave out the search for undamped modes. Raises Unsolved unless the eigenvalues rule them out.

    A mode is undamped, or in doubt, only if a change of the data by some tens of its rounding errors puts an
    eigenvalue on the imaginary axis. Each must be much further from the axis than that could move it.
    """
    if P.tol is not None or max(P.factorization(name).noise for name in COEFFICIENTS) > rounding_level(
        4 * P.n
    ):
        raise Unsolved("its data has more than rounding errors")
    solution = _damped(P, critical, np.zeros((P.n, 0)))
    values = solution.values
    if len(values):
        radii = relative_radii(solution, residuals_as_given(P).products(solution.right))
        if not (-values.real / np.abs(values) > np.maximum(CLEAR * radii, LIGHT_DAMPING)).all():
            raise Unsolved("an eigenvalue is near the imaginary axis")
    return solution


def solve_by_cayley(P: QEP, critical: Critical) -> Solution:
    """Add the undamped eigenvalues to the `critical` ones (Theorem 28), and find the damped ones."""
    undamped = np.zeros((P.n, 0))
    if P.factorization("D").rank < P.n:
        modes = undamped_modes(P)
        bases = [
            (modes.frequencies[j], modes.staying_basis(j)) for j in np.flatnonzero(modes.staying).tolist()
        ]
        spaces = [
            Eigenspace(complex(0, sign * omega), X.shape[1], X, X) for omega, X in bases for sign in (-1, 1)
        ]
        critical = critical.with_undamped(spaces, tuple(filter(None, [modes.decision.warning])))
        undamped = all_bases(modes)[1]
    return _damped(P, critical, undamped)


def _damped(P: QEP, critical: Critical, undamped: Array) -> Solution:
    if critical.count == 2 * P.n:
        return by_deflation_alone(P, critical)
    pairs = damped_pairs(P, common_null(P, "K").basis, common_null(P, "M").basis, undamped)
    X, _ = polish(
        residuals_as_decided(P), pairs.values, pairs.vectors, pairs.vectors, shortfalls=pairs.shortfalls
    )
    method = with_shifts(
        "deflation and a Cayley transform" if critical.count else "a Cayley transform", pairs
    )
    return hermitian_solution(P, critical, pairs.values, X, method)


def _null_eigenspace(value: complex, null: CommonNull) -> list[Eigenspace]:
    if not (null.basis.size or null.rest.size):
        return []
    X = np.hstack([null.basis, null.rest])
    X = X / lengths(X)
    return [Eigenspace(value, X.shape[1] + null.basis.shape[1], X, X)]

"""Huge masses in a free structure magnify the rounding errors of its rigid-body motions."""

from dataclasses import replace

import numpy as np

from qepwidgets.core.base.arrays import adjoint, lengths
from qepwidgets.core.linalg.qr import completion, stacked_qr
from qepwidgets.core.linalg.rank import RankDecision
from qepwidgets.core.problem.model import once_per_structure
from qepwidgets.core.problem.null_spaces import shared_null
from qepwidgets.core.problem.qep import QEP

# A null vector of K has errors of about ε, and a mass that is 1/ε² times the others makes them as heavy as
# the mode itself. So the modes are examined when the coordinates' rates √(k/m) differ by this factor, well
# before that, and doubted when rounding can turn them by this angle in the norm of M.
HUGE_MASS = 1e10
DOUBTFUL_ANGLE = 1e-2


@once_per_structure
def stiffness_decision(P: QEP) -> RankDecision:
    """The decision on K, with a warning if huge masses magnify the rounding errors of its null space.

    That takes more such masses than there are rigid motions that move them, as with two held rotations.
    """
    mass, stiffness = P.factorization("M"), P.factorization("K")
    both = (mass.scale > 0) & (stiffness.scale > 0)
    if mass.defect or stiffness.rank == P.n or stiffness.decision.warning or not both.any():
        return stiffness.decision
    rates = stiffness.scale[both] / mass.scale[both]
    if rates.max() < HUGE_MASS * rates.min() or not (Z := shared_null(P, "K", ("M",)).rest).size:
        return stiffness.decision
    momenta = adjoint(mass.F) @ Z
    errors = stiffness.null_error(mass.F, Z @ stacked_qr(momenta)[1](np.eye(Z.shape[1]))).max(axis=1)
    elastic = lengths(completion(momenta / lengths(momenta))[:, Z.shape[1] :].T)
    if np.max(errors * elastic) < DOUBTFUL_ANGLE:
        return stiffness.decision
    return replace(
        stiffness.decision,
        warning="The structure is free, and some masses are so large that rounding errors in K blur its "
        "rigid-body motions. The slowest nonzero eigenvalues may be far off. If those masses stand for "
        "supports, put the penalty in K, or remove their coordinates.",
    )


def rank_decisions(P: QEP) -> tuple[RankDecision, ...]:
    """The decisions on semidefinite M, D and K, with all that is in doubt about them."""
    return P.factorization("M").decision, P.factorization("D").decision, stiffness_decision(P)


def rank_warnings(P: QEP) -> tuple[str, ...]:
    """The warnings of those decisions."""
    return tuple(decision.warning for decision in rank_decisions(P) if decision.warning)

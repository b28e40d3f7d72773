"""The intersections of the null spaces of a problem's semidefinite coefficients."""

from qepwidgets.core.linalg.rank import CommonNull, intersect
from qepwidgets.core.problem.decisions import Coefficient, Side
from qepwidgets.core.problem.model import decisions_of, once_per_problem
from qepwidgets.core.problem.qep import QEP


@once_per_problem
def common_null(P: QEP, side: Side) -> CommonNull:
    """N(K) ∩ N(D), whose dimension is the k of Theorem 11, or its counterpart N(M) ∩ N(D)."""
    if inherited := decisions_of(P).inherited:
        return inherited.common_null(side, P.factorization(side))
    return _intersection(P, side, ("D",))


def shared_null(P: QEP, side: Side, others: tuple[Coefficient, ...]) -> CommonNull:
    """The null vectors of M or K that are null vectors of all the `others` too."""
    return common_null(P, side) if others == ("D",) else _intersection(P, side, others)


@once_per_problem
def _intersection(P: QEP, side: Side, others: tuple[Coefficient, ...]) -> CommonNull:
    name = f"{' and '.join(others)} on the null space of {side}"
    return intersect(name, P.factorization(side), [P.factorization(other) for other in others], P.tol)

"""Which null vectors Z of one semidefinite matrix have W*Z = 0, for the factor W of another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint, frozen
from qepwidgets.core.base.results import Result
from qepwidgets.core.linalg.precision import rounding_level
from qepwidgets.core.linalg.rank.decision import RankDecision
from qepwidgets.core.linalg.rank.factorization import Factor, Factorization
from qepwidgets.core.linalg.rank.within_error import decide_within_error

# Cancellation in forming a matrix can leave more noise in it than its eigenvalues show, so the error bounds
# are widened by this margin.
ERROR_MARGIN = 4


@dataclass(frozen=True, eq=False, repr=False)
class CommonNull(Result):
    """A `basis` of the intersection of null spaces; `rest` completes it to a basis of the first of them.

    The `decision` is on the rank of the other coefficients on that first null space, the width of `rest`.
    """

    basis: Array
    rest: Array
    decision: RankDecision

    def __repr__(self) -> str:
        return f"A common null space of dimension {self.basis.shape[1]}. {self.decision!r}"


def on_null_space(first: Factorization, others: Sequence[Factor]) -> tuple[Array, Array]:
    """W*Z and a bound on its errors, for the null basis Z of `first` and the `others` side by side as W."""
    Z, W = first.null, np.hstack([other.F for other in others])
    error = first.null_error(W) + np.vstack([other.product_error(Z) for other in others])
    return adjoint(W) @ Z, ERROR_MARGIN * error


def intersect(
    name: str, first: Factorization, others: Sequence[Factorization], tol: float | None
) -> CommonNull:
    """The intersection of the null spaces of semidefinite matrices."""
    Z = first.null
    if not Z.shape[1]:
        return CommonNull(Z, Z, RankDecision(name, frozen(np.zeros(0)), 0, rounding_level(1)))
    least = max(Z.shape[1] - min(other.null.shape[1] for other in others), 0)
    decision, V = decide_within_error(name, *on_null_space(first, others), tol, least)
    return CommonNull(frozen(Z @ V[:, decision.rank :]), frozen(Z @ V[:, : decision.rank]), decision)

"""Which null vectors of one coefficient the others miss too."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import scipy.linalg

from qepwidgets.core.arrays import Array, adjoint, frozen
from qepwidgets.core.rank.decision import RankDecision, cut_at_one
from qepwidgets.core.results import Result
from qepwidgets.core.scaling import equilibrate_errors

if TYPE_CHECKING:
    from qepwidgets.core.problem import QEP, Coefficient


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


def common_null(P: "QEP", name: Literal["K", "M"]) -> CommonNull:
    """N(K) ∩ N(D) or N(M) ∩ N(D), for semidefinite coefficients: the k of Theorem 11 and its mirror image."""
    return shared_null(P, name, ("D",))


def shared_null(P: "QEP", name: "Coefficient", others: "tuple[Coefficient, ...]") -> CommonNull:
    """The null vectors Z of one coefficient for which W*Z = 0, with W the factors of the `others`."""
    return P._once(("null", name, others), lambda: _shared_null(P, name, others))


def _shared_null(P: "QEP", name: "Coefficient", others: "tuple[Coefficient, ...]") -> CommonNull:
    first, factors = P.factorization(name), [P.factorization(other) for other in others]
    Z, W = first.null, np.hstack([factor.F for factor in factors])
    error = first.null_error(W) + np.vstack([factor.product_error(Z) for factor in factors])
    least = max(Z.shape[1] - min(factor.null.shape[1] for factor in factors), 0)
    title = f"{' and '.join(others)} on the null space of {name}"
    decision, V = decide_within_error(title, adjoint(W) @ Z, error, P.tol, least)
    return CommonNull(frozen(Z @ V[:, decision.rank :]), frozen(Z @ V[:, : decision.rank]), decision)


def decide_within_error(
    name: str, C: Array, error: Array, tol: float | None = None, least: int = 0
) -> tuple[RankDecision, Array]:
    """The rank of C, each entry of which is known up to that of `error`; it is known to be `least` or more.

    Also returns a nonsingular V whose columns from the rank on span the null space. Rows and columns are
    scaled to make the errors alike, so their units do not matter. Zero columns stay exact null vectors.
    """
    size = C.shape[1]
    rows, columns = C.any(axis=1), C.any(axis=0)
    active = int(columns.sum())
    values, V = np.zeros(size), np.zeros((size, size), C.dtype)
    V[~columns, active:] = np.eye(size - active)
    if active:
        C, error = C[np.ix_(rows, columns)], error[np.ix_(rows, columns)]
        left, right = equilibrate_errors(error)
        _, singular, Vh = scipy.linalg.svd(left[:, None] * C * right, full_matrices=len(C) < active)
        values[: len(singular)] = singular
        V[columns, :active] = right[:, None] / right.max() * adjoint(Vh)
    return cut_at_one(name, values, tol, least), V

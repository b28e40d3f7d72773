"""Which null vectors of one coefficient the others miss too."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from qepwidgets.core.arrays import Array, adjoint, frozen
from qepwidgets.core.rank.blocks import rectangular_blocks
from qepwidgets.core.rank.decision import RankDecision, cut_at_one
from qepwidgets.core.results import Result
from qepwidgets.core.scaling import completion, equilibrate_errors

if TYPE_CHECKING:
    from qepwidgets.core.problem import QEP, Coefficient

# Cancellation in forming a matrix leaves more noise in it than its spectrum need show.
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
    decision, V = decide_within_error(title, adjoint(W) @ Z, ERROR_MARGIN * error, P.tol, least)
    return CommonNull(frozen(Z @ V[:, decision.rank :]), frozen(Z @ V[:, : decision.rank]), decision)


def decide_within_error(
    name: str, C: Array, error: Array, tol: float | None = None, least: int = 0
) -> tuple[RankDecision, Array]:
    """The rank of C, each entry of which is known up to that of `error`; it is known to be `least` or more.

    Also returns a unitary V whose columns from the rank on span the null space. Rows and columns are
    scaled to make the errors alike, so their units do not matter. Zero columns stay exact null vectors.
    """
    size = C.shape[1]
    used, active = np.flatnonzero(C.any(axis=1)), np.flatnonzero(C.any(axis=0))
    values, V = np.zeros(size), np.eye(size, dtype=C.dtype)
    blocks = rectangular_blocks(error[np.ix_(used, active)] > 0) if len(active) else []
    for rows, columns in blocks:
        block = np.ix_(used[rows], active[columns])
        left, right = equilibrate_errors(error[block])
        _, singular, Vh = np.linalg.svd(
            left[:, None] * C[block] * right, full_matrices=len(rows) < len(columns)
        )
        values[active[columns[: len(singular)]]] = singular
        V[np.ix_(active[columns], active[columns])] = right[:, None] / right.max() * adjoint(Vh)
    order = np.argsort(-values, kind="stable")
    decision = cut_at_one(name, values[order], tol, least)
    for _, columns in blocks:
        coordinates = active[columns]
        null = np.isin(coordinates, order[decision.rank :])
        V[np.ix_(coordinates, coordinates)] = completion(V[np.ix_(coordinates, coordinates[null])])[:, ::-1]
    return decision, V[:, order]

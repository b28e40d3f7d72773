"""The rank of a matrix whose entries are each known up to an error bound."""

import numpy as np

from qepwidgets.core.base.arrays import EPS, TINY, Array, adjoint, lengths
from qepwidgets.core.linalg.qr import completion
from qepwidgets.core.linalg.rank.blocks import rectangular_blocks
from qepwidgets.core.linalg.rank.decision import RankDecision, cut_at_one
from qepwidgets.core.linalg.scaling import equilibrate_errors


def decide_within_error(
    name: str, C: Array, error: Array, tol: float | None = None, least: int = 0
) -> tuple[RankDecision, Array]:
    """The rank of C, each entry of which is known up to that of `error`; it is known to be `least` or more.

    Also returns a unitary V whose columns from the rank on span the null space. Rows and columns are
    scaled to make the errors alike, so their units do not matter. Zero columns stay exact null vectors.
    """
    size, error = C.shape[1], np.maximum(error, TINY / EPS * (C != 0))  # A bound may have underflowed.
    if size == 1 and error[used := C[:, 0] != 0].all():  # One column needs no blocks and no SVD.
        value = lengths(C[used] / error[used]) / np.sqrt(used.sum() or 1)
        return cut_at_one(name, value, tol, least), np.ones((1, 1), C.dtype)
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
    for columns in (columns for _, columns in blocks if len(columns) > 1):
        coordinates = active[columns]
        null = np.isin(coordinates, order[decision.rank :])
        V[np.ix_(coordinates, coordinates)] = completion(V[np.ix_(coordinates, coordinates[null])])[:, ::-1]
    return decision, V[:, order]

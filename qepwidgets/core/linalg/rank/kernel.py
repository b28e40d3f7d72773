"""The null spaces of a square matrix without any structure, whose entries have known error bounds."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import Array, adjoint, as_units
from qepwidgets.core.linalg.qr import independent_columns
from qepwidgets.core.linalg.rank.blocks import rectangular_blocks
from qepwidgets.core.linalg.rank.decision import RankDecision, cut_at_one
from qepwidgets.core.linalg.rank.factorization import Factorization
from qepwidgets.core.linalg.scaling import equilibrate_errors


@dataclass(frozen=True, eq=False)
class Kernel:
    """Bases of the `right` and `left` null space. The right one is nonsingular in its rows `pivots`."""

    right: Array
    left: Array
    pivots: Array
    decision: RankDecision
    _null_errors: list[tuple[Array, slice, Array]]

    def error(self, B: Array) -> Array:
        """A bound on each entry of the error in BZ that is due to the right null basis Z."""
        error = np.zeros((len(B), self.right.shape[1]))
        for coordinates, vectors, directions in self._null_errors:
            error[:, vectors] = np.linalg.norm(B[:, coordinates] @ directions, axis=1)[:, None]
        return error


def kernel(name: str, A: Array, errors: Array) -> Kernel:
    """Count as zero the singular values that the `errors` could make zero, block by independent block."""
    n = len(A)
    rights, lefts, null_errors, values, units = [], [], [], [], np.ones(n)
    found = 0
    for rows, columns in rectangular_blocks(errors > 0):
        block = np.ix_(rows, columns)
        l, r = equilibrate_errors(errors[block])
        U, singular, Vh = _svd(l[:, None] * A[block] * r)
        rank = int(np.sum(singular > 1))
        V = r[:, None] * adjoint(Vh)
        units[columns] = r
        rights.append(_placed(V[:, rank:], columns, n))
        lefts.append(_placed(l[:, None] * U[:, rank:], rows, n))
        values.append(np.append(singular, np.zeros(len(columns) - len(singular))))
        if rank < len(columns):
            null_errors.append(
                (columns, slice(found, found := found + len(columns) - rank), V[:, :rank] / singular[:rank])
            )
    decision = cut_at_one(name, -np.sort(-np.concatenate(values)))
    right = np.hstack(rights)
    pivots = independent_columns(adjoint(right / units[:, None]))[:found]
    return Kernel(right, np.hstack(lefts), pivots, decision, null_errors)


def decided_kernel(factorization: Factorization) -> Kernel:
    """The null space of a semidefinite matrix, as its own rank decision has found it."""
    Z, scale = factorization.null, factorization.scale
    pivots = independent_columns(adjoint(as_units(scale)[:, None] * Z))[: Z.shape[1]]
    errors = [(part.rows, part.null_columns, part.null_errors) for part in factorization.uncertainties]
    return Kernel(Z, Z, pivots, factorization.decision, errors)


def _svd(A: Array) -> tuple[Array, Array, Array]:
    if not A.size:
        return np.eye(A.shape[0]), np.zeros(0), np.eye(A.shape[1])
    return scipy.linalg.svd(A, check_finite=False)


def _placed(X: Array, rows: Array, n: int) -> Array:
    whole = np.zeros((n, X.shape[1]), X.dtype)
    whole[rows] = X
    return whole

"""Which eigenvalue after a step continues which one before it, and whether that is certain."""

from typing import NamedTuple

import numpy as np

from qepwidgets.core.base.arrays import Array

# Up to ALL_PAIRS eigenvalues, all pairs are compared. Beyond that, to save time, each is compared only with
# its NEIGHBOURS nearest ones. These two and the next three are chosen by judgement.
ALL_PAIRS = 128
NEIGHBOURS = 4
# A prediction is matched to its nearest eigenvalue at once if the next one is this many times as far, and no
# other prediction has the same nearest one.
SURE = 4.0
# A step is in doubt when the line between two branches turns by more than 60°, or when the error in the
# prediction of that line is more than PREDICTION_ERROR times its length.
TURN_COSINE = 0.5
PREDICTION_ERROR = 0.5
# Eigenvalues this close, relatively, are interchangeable. Rounding splits a defective double eigenvalue by
# about √ε = 1.5e-8, and the rest is a margin chosen by judgement.
COINCIDENT = 1e-7
# A squared distance counts this many times more between eigenvalues whose shapes are orthogonal.
UNLIKE = 1e3
# A prediction is good to no better than this share of its move.
CHANCE = 0.1
# Two shapes are the same mode if the square of their cosine is above this.
ALIKE = 0.9


class Shapes(NamedTuple):
    """Unit vectors `before` and `after` a step, or zeros where unknown, and the predicted `moves`."""

    before: Array
    after: Array
    moves: Array


def assign(predicted: Array, found: Array, shapes: Shapes | None = None) -> Array:
    """Reorder `found` to have the least sum of squared distances from `predicted`.

    Infinite eigenvalues take the places that the finite ones leave, so their number may change. Any
    `shapes` decide among eigenvalues that are about equally near.
    """
    from scipy.optimize import linear_sum_assignment

    order = np.full(len(found), -1)
    rows, columns = np.isfinite(predicted).nonzero()[0], np.isfinite(found).nonzero()[0]
    if min(len(rows), len(columns)) > ALL_PAIRS:
        distance, nearest = _nearest(found[columns], predicted[rows], 2)
        claims = np.bincount(nearest[:, 0], minlength=len(columns))
        sure = (SURE * distance[:, 0] < distance[:, 1]) & (claims[nearest[:, 0]] == 1)
        order[rows[sure]] = columns[nearest[sure, 0]]
        rows, columns = rows[~sure], np.delete(columns, nearest[sure, 0])
    costs = np.abs(predicted[rows, None] - found[columns]) ** 2
    if shapes is not None:
        before, after = shapes.before[:, rows].conj().T, shapes.after[:, columns]
        unlike = (1 - np.abs(before @ after) ** 2) * np.any(before, axis=1, keepdims=True)
        slack = COINCIDENT * np.abs(predicted[rows]) + CHANCE * np.abs(shapes.moves[rows])
        costs = (costs + slack[:, None] ** 2) * (1 + UNLIKE * unlike)
    i, j = linear_sum_assignment(costs)
    order[rows[i]] = columns[j]
    if (left := order < 0).any():
        order[left] = np.delete(np.arange(len(found)), order[~left])
    return order


def is_multiple(values: Array) -> Array:
    """Which of these eigenvalues coincide with another."""
    finite = np.where(np.isfinite(values), values, np.nan)
    return np.sum(np.abs(finite[:, None] - finite) <= COINCIDENT * np.abs(finite), axis=1) > 1


def shapes_agree(before: Array | None, after: Array | None) -> bool:
    """Whether shapes are known, and each has stayed much the same."""
    if before is None or after is None:
        return False
    known = before.any(axis=0) & after.any(axis=0)
    return bool((np.abs(np.sum(before.conj() * after, axis=0))[known] ** 2 > ALIKE).all())


def in_doubt(before: Array, predicted: Array, after: Array) -> bool:
    """Whether a shorter step might pair the branches differently.

    It looks at the difference between each two branches. Exchanging them would reverse that difference, so
    the pairing is safe if it has turned little during the step, and is close to what was predicted.
    """
    finite = np.isfinite(before) & np.isfinite(after)
    before, predicted, after = before[finite], predicted[finite], after[finite]
    i = np.arange(len(after))[:, None]
    if len(after) > ALL_PAIRS:
        j = np.hstack([_nearest(points, points, NEIGHBOURS + 1)[1] for points in (before, after)])
    else:
        j = i.T
    old, new = before[i] - before[j], after[i] - after[j]
    was, now, error = np.abs(old), np.abs(new), after - predicted
    turned = ((old.conj() * new).real < TURN_COSINE * was * now) & (was > COINCIDENT * np.abs(before[i]))
    mispredicted = np.abs(error[i] - error[j]) > PREDICTION_ERROR * now
    doubt = (turned | mispredicted) & (now > COINCIDENT * np.abs(after[i]))
    if not doubt.any():
        return False
    # Where a pair turns real or two real eigenvalues pair up, either way to continue is as good.
    collided = _conjugate(before, i, j) & _real(after, i, j) | _real(before, i, j) & _conjugate(after, i, j)
    return bool((doubt & ~collided).any())


def _conjugate(values: Array, i: Array, j: Array) -> Array:
    return values[i] == values[j].conj()


def _real(values: Array, i: Array, j: Array) -> Array:
    return (values[i].imag == 0) & (values[j].imag == 0)


def _nearest(points: Array, queries: Array, count: int) -> tuple[Array, Array]:
    """The distances and the indices of the `count` points nearest to each query."""
    from scipy.spatial import KDTree

    return KDTree(np.c_[points.real, points.imag]).query(np.c_[queries.real, queries.imag], count)

"""Choosing among more places than a search can screen, by how the modes that count move at each."""

import numpy as np

from qepwidgets.core.base.arrays import Array

MOST_SCREENED = 240


def _distances(motions: Array, squares: Array, place: int) -> Array:
    """The squares of how far each column is from this one or from its negative, which is the same damper."""
    return squares + squares[place] - 2 * np.abs(motions[:, place] @ motions)


def spread(motions: Array, count: int) -> Array:
    """The indices of the columns to search among: all, or ones that are far from each other and from rest."""
    if motions.shape[1] <= (most := max(MOST_SCREENED, 4 * count)):
        return np.arange(motions.shape[1])
    squares = np.sum(motions**2, axis=0)
    chosen, nearest = [], squares.copy()
    for _ in range(most):
        chosen.append(int(np.argmax(nearest)))
        nearest = np.minimum(nearest, _distances(motions, squares, chosen[-1]))
        nearest[chosen[-1]] = -np.inf
    return np.sort(chosen)


def around(motions: Array, places: Array) -> Array:
    """These columns, and those that are most like each of them."""
    squares, each = np.sum(motions**2, axis=0), MOST_SCREENED // (2 * len(places)) + 1
    near = [np.argsort(_distances(motions, squares, place), kind="stable")[:each] for place in places]
    return np.unique(np.concatenate([places, *near]))

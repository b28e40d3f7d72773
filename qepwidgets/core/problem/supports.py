"""Supports that a finite element program has left in its matrices, in place of removing their coordinates.

Nothing but the entries marks them, and a true model can have the same entries. So these are rules of thumb:
they lead to a warning, and the user decides.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.text import plural
from qepwidgets.core.geometry.labels import index_with_label
from qepwidgets.core.linalg.triangles import off_diagonal

ALL_SUPPORTS = "supports"  # what `QEP.without` takes for all that are found here
MOST_NAMED = 8
# A spring to the ground is a penalty if it is this many times as stiff as the stiffest part of the structure.
PENALTY = 1e6
# A coordinate that no spring ties to the others may just be another kind of motion, such as the stretching
# of a slender beam. It needs this larger ratio.
UNTIED_PENALTY = 1e12
# In a diagonal K there is no structure to compare with. This is the least that programs write by default.
PROGRAM_PENALTY = 1e30
# A ratio of stiffnesses that is more than chance.
CLEAR = 1e3


class Supports(NamedTuple):
    """The indices of the coordinates that look held, by the way in which the matrices mark them."""

    empty: Array
    unit: Array
    penalty: Array

    @property
    def indices(self) -> list[int]:
        """All of them, in ascending order."""
        return np.unique(np.concatenate(self)).tolist()


def find_supports(M: Any, D: Any, K: Any) -> Supports:
    """The coordinates with empty rows, with nothing but ±1 on the diagonal, and with a penalty there.

    The matrices are all dense or all sparse.
    """
    used = (M != 0) + (D != 0) + (K != 0)
    empty = used.sum(axis=0) == 0
    if not empty.any():  # Some programs clear only the rows.
        empty = used.sum(axis=1) == 0
    with np.errstate(all="ignore"):
        return Supports(*map(np.flatnonzero, (empty, _unit(M, K, used), _penalty(M, K))))


def _is_tied(filled: Any) -> Array:
    """Which rows of a pattern have an entry beside the diagonal."""
    return filled.sum(axis=1) > filled.diagonal()


def _unit(M: Any, K: Any, used: Any) -> Array:
    """Where the row of K is that of ±I. Some programs clear the column too, and some leave M as it was."""
    stiffness = np.abs(K.diagonal())
    if not (stiffness == 1).any():
        return stiffness == 1
    springs = K != 0
    if not _is_tied(springs).any():  # In a model of separate modes, 1 rad/s is as good a frequency as any.
        return np.zeros(len(stiffness), dtype=bool)
    if not _is_tied(springs * springs.T).any():  # A lone triangle has a cleared row of itself.
        springs, used = springs + springs.T, used + used.T
    cleared = (stiffness == 1) & ~_is_tied(springs)
    mass_cleared = np.isin(np.abs(M.diagonal()), (0, 1)) & ~_is_tied(used)
    return cleared & (mass_cleared | (np.median(stiffness[_is_tied(springs)]) >= CLEAR))


def _penalty(M: Any, K: Any) -> Array:
    """Where the diagonal of K dwarfs both the rest of its row and the structure's own stiffnesses."""
    mass, stiffness = np.abs(M.diagonal()), np.abs(K.diagonal())
    softest = stiffness[stiffness > 0].min(initial=np.inf)
    if stiffness.max(initial=0) < PENALTY * softest:
        return np.zeros(len(mass), dtype=bool)
    scale, springs = np.sqrt(np.where(stiffness > 0, stiffness, np.inf)), off_diagonal(K)
    strongest = np.zeros(len(mass))
    for ends in springs.coords:
        np.maximum.at(strongest, ends, np.abs(springs.data) / scale[springs.row] / scale[springs.col])
    in_structure = strongest**2 > 10 / PENALTY
    ratio = stiffness / stiffness[in_structure].max(initial=softest)
    untied = (ratio >= UNTIED_PENALTY) & (strongest.any() | (stiffness >= PROGRAM_PENALTY))
    held = ~in_structure & np.where(strongest > 0, ratio >= PENALTY, untied)
    # A coordinate in other units has a large mass too, but not the very same number as in K.
    rates = (stiffness / mass)[~held & (mass > 0)]
    fast = stiffness >= CLEAR * mass * (np.median(rates) if len(rates) else 0)
    return held & (fast | (mass == stiffness))


def named_coordinates(indices: Sequence[int] | Array, labels: Sequence[str] | None) -> str:
    """Coordinates as a message names them."""
    names = [index_with_label(i, labels) for i in indices[:MOST_NAMED]]
    more = f" and {plural(len(indices) - MOST_NAMED, 'other')}" if len(indices) > MOST_NAMED else ""
    return f"coordinate{'s' * (len(indices) > 1)} {', '.join(names)}{more} (counted from 0)"


def removal(indices: Sequence[int] | Array) -> str:
    """The call that removes these supports, as a message offers it."""
    few = len(indices) <= 2 * MOST_NAMED
    return f"P.without([{', '.join(map(str, indices))}])" if few else f"P.without({ALL_SUPPORTS!r})"

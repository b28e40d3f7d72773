"""The places at which a damper or a force acts, and their vectors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse

from qepwidgets.core.base.arguments import as_whole
from qepwidgets.core.base.errors import QEPError


@dataclass(frozen=True)
class Strut:
    """The place of a damper along the line between two nodes, where that line follows no coordinate.

    It also stands for a place at a node that a program has expanded into several, as CalculiX does in shells
    and beams. That node moves as the mean of its copies.

    Attributes
    ----------
    nodes : tuple of int
        The numbers of the two nodes. There are none if the damper does not follow a line between two.
    coordinates, weights : tuple
        The damper is stretched by the sum of these coordinates, each times its weight.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.Geometry([[0, 0], [3, 4]], coordinates="xy").between(0, 1)
    Strut(nodes=(0, 1), coordinates=(0, 1, 2, 3), weights=(-0.6, -0.8, 0.6, 0.8))
    """

    nodes: tuple[int, ...]
    coordinates: tuple[int, ...]
    weights: tuple[float, ...]


# From a coordinate to the ground, between two coordinates, or between two nodes.
Place: TypeAlias = int | tuple[int, int] | Strut


def as_place(name: str, place: Any, n: int) -> Place:
    """Check one of the places in the argument called `name`. (i, None) stands for i."""
    ends = list(place) if isinstance(place, tuple | list | np.ndarray) else [place, None]
    refusal = f"{name} contains {place!r}. Pass a coordinate i, or two different ones (i, j)."
    if isinstance(place, Strut):
        ends = list(place.coordinates)
    elif len(ends) != 2:
        raise QEPError(refusal)
    i, *others = (
        as_whole(f"A coordinate in {name}", end, 0, n - 1, "as coordinates count from 0")
        for end in (ends[:1] if ends[-1] is None else ends)
    )
    if i in others:
        raise QEPError(refusal)
    return place if isinstance(place, Strut) else (i, others[0]) if others else i


def coordinates_at(place: Place) -> tuple[int, ...]:
    """The coordinates whose motion stretches a damper at this place."""
    return place.coordinates if isinstance(place, Strut) else place if isinstance(place, tuple) else (place,)


def plain_ends(place: Place) -> Place:
    """A place at expanded nodes in terms of their first copies, which bear the nodes' names."""
    if not isinstance(place, Strut) or place.nodes:
        return place
    second = [i for i, weight in zip(place.coordinates, place.weights, strict=True) if weight < 0]
    return (place.coordinates[0], second[0]) if second else place.coordinates[0]


def place_vectors(places: Sequence[Place], n: int) -> scipy.sparse.csc_array:
    """A column for each place: eᵢ for i, eᵢ − eⱼ for (i, j), and the weights of a strut."""
    rows: list[int] = []
    weights: list[float] = []
    starts = [0]
    for place in places:
        rows += coordinates_at(place)
        if isinstance(place, Strut):
            weights += place.weights
        else:
            weights += [1.0, -1.0] if isinstance(place, tuple) else [1.0]
        starts.append(len(rows))
    return scipy.sparse.csc_array((weights, rows, starts), shape=(n, len(places)), dtype=float)


def ends_in_words(place: Place, name: Callable[[int], str], ground: str) -> tuple[str, str]:
    """The two ends of a place, given the name of each coordinate and the word for the ground."""
    if isinstance(place := plain_ends(place), Strut):
        return f"node {place.nodes[0]}", f"node {place.nodes[1]}, along the line"
    return (name(place[0]), name(place[1])) if isinstance(place, tuple) else (name(place), ground)

"""A problem's coordinates in terms of its nodes: their names, and the dampers that can be built on them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qepwidgets.core.base.arguments import as_coordinates
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError, warn
from qepwidgets.core.geometry.cells import distinct_pairs
from qepwidgets.core.geometry.geometry import Geometry, copies_of, copy_numbers, names_of, places_between
from qepwidgets.core.geometry.labels import DIRECTIONS, NO_NODE, TRANSLATIONS, nodes_in
from qepwidgets.core.geometry.places import Place, Strut, as_place, coordinates_at
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP

# Where K couples every node to every other, as after a reduction, the shortest links are enough to try.
LINKS_FOR_EACH_NODE = 20


def coordinate_names(P: Problem) -> Sequence[str] | None:
    """The names under which tables and controls list the coordinates, if they have any."""
    return names_of(P.geometry, P.labels)


def place_on(P: Problem, name: str, place: Any) -> Place:
    """Check one of the places in the argument called `name`. Its coordinates may be given by name."""
    if isinstance(place, str):
        place = _named(P, name, place)
    elif isinstance(place, tuple | list):
        place = tuple(_named(P, name, end) if isinstance(end, str) else end for end in place)
    return at_whole_nodes(P, as_place(name, place, P.n))


def places_on(P: Problem, name: str, given: Any) -> list[Place]:
    """Check a list of places, and keep each once."""
    try:
        places = [] if isinstance(given, str) else [place_on(P, name, place) for place in given]
    except TypeError:
        places = []
    if not places:
        raise QEPError(f"{name} is {given!r}. Pass a list of coordinates i and pairs (i, j).")
    return list(dict.fromkeys(places))


def _named(P: Problem, name: str, label: str) -> int:
    if P.geometry and label not in (P.labels or ()):
        if (found := nodes_in([label])) and found[0][1]:
            return P.geometry.coordinate(*found[0])
        if label in DIRECTIONS:
            raise QEPError(
                f"{name} contains {label!r}. Name a node with its direction, as 'node 12 {label}'."
            )
    return as_coordinates(label, P.n, P.labels, coordinate_names(P))[0]


def at_whole_nodes(P: Problem, place: Place) -> Place:
    """The place, with the mean of all copies for an expanded node. One copy alone would give it a lever."""
    copies, ends = copies_of(P.geometry), coordinates_at(place)
    if isinstance(place, Strut) or not any(end in copies for end in ends):
        return place
    groups = [copies.get(end, [end]) for end in ends]
    weights = [sign / len(own) for sign, own in zip((1, -1), groups, strict=False) for _ in own]
    return Strut((), tuple(i for own in groups for i in own), tuple(weights))


def warn_of_levers(P: Problem, W: Array) -> None:
    """Warn of a damper that acts on the first copy of an expanded node, and not on the others."""
    copies = copies_of(P.geometry)
    for i, column in zip(*np.nonzero(W), strict=True) if copies else ():
        if i in copies and not W[copies[i][1:], column].any():
            node = (coordinate_names(P) or ())[i]
            warn(
                [
                    f"A damper acts on one face of the shell or beam at {node}, so it resists bending there "
                    "too. For the node as a whole, make W by qw.models.damper_matrix(P, places)."
                ]
            )
            return


def coupled_nodes(A: Any, geometry: Geometry) -> Array:
    """The pairs of rows of nodes between whose coordinates a matrix has an entry, each pair once."""
    ends = geometry.coordinate_nodes[np.array(A.nonzero())]
    return distinct_pairs(ends[:, (ends != NO_NODE).all(axis=0)].T)


def buildable_places(P: Problem) -> list[Place]:
    """The places to try for a damper: from each coordinate to the ground, and wherever K couples two.

    Where directions are known, only translations take a damper, unless there are none. Between two nodes it
    acts along their line, or without a geometry in a direction that both have. In a sparse problem the nodes
    lie too close together for that, and only the places to the ground are tried.
    """
    if P.geometry is None:
        directions = np.array([direction for _, direction in nodes_in(P.labels) or ()])
    else:
        directions = P.geometry.coordinate_directions
    kinds = (np.isin(directions, kind) for kind in (TRANSLATIONS, DIRECTIONS))
    usable = next((found for found in kinds if found.any()), None)
    is_plain = usable is None
    usable = np.ones(P.n, bool) if usable is None else usable
    is_first = np.equal(copy_numbers(P.geometry) if P.geometry and not is_plain else 1, 1)
    grounded = [at_whole_nodes(P, i) for i in np.flatnonzero(usable & is_first).tolist()]
    if isinstance(P, SparseQEP):
        return grounded
    first, second = np.nonzero(np.triu((P.K != 0) | (P.K.T != 0), 1))
    if is_plain:
        return [*grounded, *zip(first.tolist(), second.tolist(), strict=True)]
    if P.geometry is not None and np.isin(directions, TRANSLATIONS).any():
        return list(dict.fromkeys([*grounded, *_along_lines(P.K, P.geometry)]))
    nodes = (
        P.geometry.coordinate_nodes
        if P.geometry
        else np.array([node for node, _ in nodes_in(P.labels) or ()])
    )
    alike = usable[first] & (directions[first] == directions[second]) & (nodes[first] != nodes[second])
    return [*grounded, *zip(first[alike].tolist(), second[alike].tolist(), strict=True)]


def _along_lines(K: Array, geometry: Geometry) -> list[Place]:
    pairs = coupled_nodes(K, geometry)
    lengths = np.linalg.norm(geometry.nodes[pairs[:, 0]] - geometry.nodes[pairs[:, 1]], axis=1)
    shortest = np.sort(np.argsort(lengths, kind="stable")[: LINKS_FOR_EACH_NODE * len(geometry.nodes)])
    return [place for place in places_between(geometry, pairs[shortest]) if place is not None]

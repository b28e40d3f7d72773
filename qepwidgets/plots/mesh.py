"""What a drawing in three dimensions needs: the surface of the mesh, and the mode that moves it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qepwidgets.core.base.arrays import Array, first_largest
from qepwidgets.core.geometry.geometry import Geometry, node_motion, surface
from qepwidgets.core.geometry.labels import NO_NODE, TRANSLATIONS
from qepwidgets.core.problem.nodes import coupled_nodes
from qepwidgets.plots.style import Spec

# Beyond this many, dampers are a material's damping, and are not marked.
MOST_DAMPED_NODES = 40
# A mesh without cells is drawn by the springs of K, if it has no more of them for each node than a frame has.
MOST_SPRINGS = 8
# A mode whose translations are below this share of what its rotations could cause only turns the nodes.
TURNS_ONLY = 1e-6


class Mark(NamedTuple):
    """A damper from a coordinate to the row of another node, or along that coordinate to the ground."""

    coordinate: int
    end: int | None


@dataclass(frozen=True, eq=False)
class Outline:
    """The part of a mesh that can be seen. `rows` are its nodes, and `spec` is for the browser."""

    geometry: Geometry
    rows: Array
    radius: float
    spec: Spec

    def index(self, row: int) -> int:
        """The place of a node among those that are drawn."""
        return int(np.searchsorted(self.rows, row))


def outline_of(geometry: Geometry, K: Any, held: Sequence[int], marked: Sequence[int] = ()) -> Outline:
    """The surface, the bars, the nodes in no cell and the `marked` ones, scaled to a radius of 1.

    `held` are coordinates that the matrices keep as supports.
    """
    triangles, edges, bars = surface(geometry)
    count = len(geometry.nodes)
    if (
        not geometry.cells
        and K is not None
        and len(springs := coupled_nodes(K, geometry)) <= MOST_SPRINGS * count
    ):
        bars = springs
    in_cells = np.concatenate([bars.ravel(), *(nodes.ravel() for nodes in geometry.cells.values())])
    lone = np.setdiff1d(geometry.coordinate_nodes, np.append(in_cells, NO_NODE))
    rows = np.unique(np.concatenate([triangles.ravel(), bars.ravel(), lone, np.array(marked, int)]))
    points = geometry.nodes[rows]
    points = points - (points.max(axis=0) + points.min(axis=0)) / 2 if len(rows) else points
    radius = float(np.linalg.norm(points, axis=1).max(initial=0)) or 1.0
    dots = np.union1d(lone, bars[: 0 if len(triangles) else None])
    parts = {"triangles": triangles, "edges": edges, "bars": bars, "dots": dots}
    parts["supports"] = np.intersect1d(_supported_nodes(geometry, held), rows)
    spec = {name: np.searchsorted(rows, nodes).ravel().tolist() for name, nodes in parts.items()}
    spec |= {"positions": (points / radius).ravel().tolist(), "numbers": geometry.numbers[rows].tolist()}
    return Outline(geometry, rows, radius, spec)


def _supported_nodes(geometry: Geometry, held: Sequence[int]) -> Array:
    """The nodes that lack a translation which others have, and are not tied."""
    is_free = np.isin(geometry.coordinate_directions, TRANSLATIONS)
    is_free[list(held)] = False
    directions = np.unique(geometry.coordinate_directions[is_free])
    moving = [
        geometry.coordinate_nodes[is_free & (geometry.coordinate_directions == name)] for name in directions
    ]
    every = np.setdiff1d(np.arange(len(geometry.nodes)), geometry.tied)
    return np.unique(np.concatenate([every[:0], *(np.setdiff1d(every, nodes) for nodes in moving)]))


def motion_of(outline: Outline, shape: Array) -> Spec:
    """The complex displacement of each drawn node, and its amplitude. The largest of each is 1."""
    moves, turns = (
        (node_motion(outline.geometry, rotations=kind) @ shape).reshape(-1, 3)[outline.rows]
        for kind in (False, True)
    )
    sizes, angles = np.linalg.norm(moves, axis=1), np.linalg.norm(turns, axis=1)
    turns_only = bool(sizes.max(initial=0) <= TURNS_ONLY * outline.radius * angles.max(initial=0))
    if turns_only:
        moves, sizes = 0 * moves, angles
    else:
        largest = moves.ravel()[first_largest(moves.ravel())]
        moves = moves * (abs(largest) / largest / sizes.max())
    return {
        "re": np.real(moves).ravel().tolist(),
        "im": np.imag(moves).ravel().tolist(),
        "amplitudes": (sizes / (sizes.max(initial=0) or 1)).tolist(),
        "turnsOnly": turns_only and bool(angles.any()),
    }


def dampers_in(D: Any, geometry: Geometry) -> list[Mark] | None:
    """The dampers that a matrix consists of, or None if it is spread over the structure."""
    nodes = geometry.coordinate_nodes
    damped = np.flatnonzero((D.diagonal() != 0) & (nodes != NO_NODE)).tolist()
    if len(set(nodes[damped])) > MOST_DAMPED_NODES or len(pairs := coupled_nodes(D, geometry)) > len(damped):
        return None
    coordinate_at = {nodes[i]: i for i in np.flatnonzero(np.isin(nodes, pairs)).tolist()}
    grounded = [Mark(i, None) for i in damped if nodes[i] not in pairs]
    return [*grounded, *(Mark(coordinate_at[first], second) for first, second in pairs.tolist())]


def nodes_of(marks: Sequence[Mark], geometry: Geometry) -> list[int]:
    """The rows of the nodes at which these dampers end."""
    starts = geometry.coordinate_nodes[[mark.coordinate for mark in marks]].tolist()
    return starts + [mark.end for mark in marks if mark.end is not None]


def marks_on(outline: Outline, marks: Sequence[Mark]) -> list[Spec]:
    """The dampers for the browser: each from a drawn node to another, or along an axis."""
    geometry = outline.geometry
    return [
        {
            "start": outline.index(geometry.coordinate_nodes[coordinate]),
            "end": None if end is None else outline.index(end),
            "axis": geometry.axes[coordinate].tolist(),
        }
        for coordinate, end in marks
    ]

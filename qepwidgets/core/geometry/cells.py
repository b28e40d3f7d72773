"""The shapes of cells, with their nodes in the order of VTK, and the surface of a mesh."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from qepwidgets.core.base.arrays import Array


class Shape(NamedTuple):
    """A kind of cell. Its corners come first, and then a node in the middle of each of `halved` edges."""

    vtk: int
    corners: int
    faces: tuple[tuple[int, ...], ...] = ()
    halved: tuple[tuple[int, int], ...] = ()

    @property
    def size(self) -> int:
        return self.corners + len(self.halved)

    @property
    def is_solid(self) -> bool:
        return len(self.faces) > 1

    def outline(self, face: tuple[int, ...]) -> list[int]:
        """The nodes round a face: its corners, and between them the middle nodes if there are any."""
        if not self.halved:
            return list(face)
        middles = {frozenset(edge): self.corners + i for i, edge in enumerate(self.halved)}
        return [node for a, b in _ring(*face) for node in (a, middles[frozenset((a, b))])]


def _ring(*corners: int) -> tuple[tuple[int, int], ...]:
    return tuple(zip(corners, (*corners[1:], corners[0]), strict=True))


_TETRA = ((0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3))
_WEDGE = ((0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5))
_HEXAHEDRON = ((0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7))
SHAPES = {
    "line": Shape(3, 2),
    "line3": Shape(21, 2, (), ((0, 1),)),
    "triangle": Shape(5, 3, ((0, 1, 2),)),
    "triangle6": Shape(22, 3, ((0, 1, 2),), _ring(0, 1, 2)),
    "quad": Shape(9, 4, ((0, 1, 2, 3),)),
    "quad8": Shape(23, 4, ((0, 1, 2, 3),), _ring(0, 1, 2, 3)),
    "tetra": Shape(10, 4, _TETRA),
    "tetra10": Shape(24, 4, _TETRA, (*_ring(0, 1, 2), (0, 3), (1, 3), (2, 3))),
    "pyramid": Shape(14, 5, ((0, 3, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4))),
    "wedge": Shape(13, 6, _WEDGE),
    "wedge15": Shape(26, 6, _WEDGE, (*_ring(0, 1, 2), *_ring(3, 4, 5), (0, 3), (1, 4), (2, 5))),
    "hexahedron": Shape(12, 8, _HEXAHEDRON),
    "hexahedron20": Shape(
        25, 8, _HEXAHEDRON, (*_ring(0, 1, 2, 3), *_ring(4, 5, 6, 7), (0, 4), (1, 5), (2, 6), (3, 7))
    ),
}
# The triangles that fill an outline of so many nodes.
_FILLINGS = {
    3: [[0, 1, 2]],
    4: [[0, 1, 2], [0, 2, 3]],
    6: [[5, 0, 1], [1, 2, 3], [3, 4, 5], [1, 3, 5]],
    8: [[7, 0, 1], [1, 2, 3], [3, 4, 5], [5, 6, 7], [1, 3, 5], [1, 5, 7]],
}


class Surface(NamedTuple):
    """What can be seen of a mesh, as rows of nodes: triangles, the edges of their faces, and the bars."""

    triangles: Array
    edges: Array
    bars: Array


def surface_of(cells: Mapping[str, Array]) -> Surface:
    """Every shell and bar, and those faces of solids that no second solid shares."""
    outlines, bars = [], [np.zeros((0, 2), int)]
    of_solids: dict[int, list[tuple[Array, Array]]] = defaultdict(list)  # by the number of corners
    for name, nodes in cells.items():
        shape = SHAPES[name]
        if not shape.faces:
            bars += [nodes[:, [0, 2]], nodes[:, [2, 1]]] if shape.halved else [nodes]
        for face in shape.faces:
            if shape.is_solid:
                of_solids[len(face)].append((np.sort(nodes[:, face], axis=1), nodes[:, shape.outline(face)]))
            else:
                outlines.append(nodes[:, shape.outline(face)])
    for faces in of_solids.values():
        single = _occurs_once(np.vstack([corners for corners, _ in faces]))
        parts = np.split(single, np.cumsum([len(corners) for corners, _ in faces])[:-1])
        outlines += [outline[part] for (_, outline), part in zip(faces, parts, strict=True)]
    triangles = [outline[:, _FILLINGS[outline.shape[1]]].reshape(-1, 3) for outline in outlines]
    edges = [bars[0], *map(edges_round, outlines)]
    return Surface(
        np.vstack([np.zeros((0, 3), int), *triangles]),
        distinct_pairs(np.vstack(edges)),
        distinct_pairs(np.vstack(bars)),
    )


def _occurs_once(rows: Array) -> Array:
    order = np.lexsort(rows.T)
    differs = (np.diff(rows[order], axis=0) != 0).any(axis=1)
    once = np.zeros(len(rows), bool)
    once[order] = np.r_[True, differs] & np.r_[differs, True]
    return once


def edges_round(outlines: Array) -> Array:
    """Each node of these closed outlines with the one before it, as rows of two."""
    return np.stack([outlines, np.roll(outlines, 1, axis=1)], axis=2).reshape(-1, 2)


def distinct_pairs(pairs: Array) -> Array:
    """Each pair of two different nodes once, with the lower one first, in ascending order."""
    low, high = np.minimum(*pairs.T), np.maximum(*pairs.T)
    base = high.max(initial=0) + 1
    return np.column_stack(np.divmod(np.unique((low * base + high)[low != high]), base))

"""The nodes and cells of a structure, and the node and direction of each of its coordinates."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from qepwidgets.core.base.arrays import TINY, Array, frozen
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.results import Result
from qepwidgets.core.base.text import plural
from qepwidgets.core.geometry.arguments import (
    ACROSS,
    as_axes,
    as_cells,
    as_direction,
    as_nodes_and_directions,
    as_numbers,
    as_rows,
    as_vectors,
)
from qepwidgets.core.geometry.cells import Surface, surface_of
from qepwidgets.core.geometry.labels import DIRECTIONS, NO_NODE, TRANSLATIONS, nodes_in
from qepwidgets.core.geometry.places import Place, Strut

_ARRAYS = ("nodes", "numbers", "coordinate_nodes", "coordinate_directions", "axes", "tied")


class Geometry(Result):
    """Where a structure's coordinates lie in space. Pass it to `QEP` or `QEP.replace` as `geometry`.

    Parameters
    ----------
    nodes : array_like
        A row with x, y and z for each node. Missing columns are zero.
    cells : mapping or array_like, optional
        For each shape, a row of nodes for each cell, given as rows of `nodes` and in the order of VTK. The
        shapes are "line", "triangle", "quad", "tetra", "pyramid", "wedge" and "hexahedron", and with middle
        nodes "line3", "triangle6", "quad8", "tetra10", "wedge15" and "hexahedron20". A plain array will do
        where its width tells the shape.
    coordinates : str or sequence, optional
        For each coordinate its row of `nodes` and its direction, or None if it has no place. A direction is
        "x", "y", "z", "rx", "ry" or "rz", or 1 to 6 as in finite element programs. A text such as "xyz" or
        "z rx ry" gives those directions to one node after the other.
    numbers : array_like of int, optional
        The number by which each node is named. By default it is its row, counted from 0.
    axes : array_like, optional
        For each coordinate the vector along which it moves, or about which it turns, if nodes have
        coordinate systems of their own.
    tied : array_like of int, optional
        The rows of the nodes that move with others, so that their own coordinates do not give their whole
        motion. No damper can end there. Any other node is held in the directions that it lacks.

    Attributes
    ----------
    nodes, numbers, axes, tied : ndarray
        As above, complete and read-only.
    cells : mapping of str to ndarray
        As above.
    coordinate_nodes, coordinate_directions : ndarray
        The row of `nodes` and the direction of each coordinate. One without a place has −1 and "".

    Raises
    ------
    QEPError
        If a position is not finite, a node or a shape is unknown, or two nodes have the same number.

    Examples
    --------
    A bar along z, whose lower end is held:

    >>> import qepwidgets as qw
    >>> bar = qw.Geometry([[0, 0, 0], [0, 0, 1], [0, 0, 2]], [[0, 1], [1, 2]], [(1, "z"), (2, "z")])
    >>> qw.QEP([[2, 0], [0, 1]], None, [[2, -1], [-1, 1]], geometry=bar).geometry
    Geometry with 3 nodes, 2 cells (line) and 2 coordinates (z)
    """

    nodes: Array
    numbers: Array
    axes: Array
    tied: Array
    coordinate_nodes: Array
    coordinate_directions: Array
    _cells: dict[str, Array]

    def __init__(
        self,
        nodes: ArrayLike,
        cells: Mapping[str, ArrayLike] | ArrayLike | None = None,
        coordinates: str | Iterable[tuple[int, str | int] | None] = "xyz",
        *,
        numbers: ArrayLike | None = None,
        axes: ArrayLike | None = None,
        tied: ArrayLike = (),
    ) -> None:
        positions = as_vectors("nodes", nodes)
        count = len(positions)
        rows, directions = as_nodes_and_directions(coordinates, count)
        vars(self).update(
            nodes=frozen(positions),
            numbers=frozen(as_numbers(numbers, count)),
            _cells=as_cells(cells, count),
            coordinate_nodes=frozen(rows),
            coordinate_directions=frozen(directions),
            axes=frozen(as_axes(axes, directions)),
            tied=frozen(np.unique(as_rows("tied", tied, count))),
        )

    @property
    def cells(self) -> Mapping[str, Array]:
        """For each shape, a row of nodes for each cell."""
        return MappingProxyType(self._cells)

    def coordinate(self, node: int, direction: str | int) -> int:
        """The index of the coordinate at a node, for a force, a response or a damper to the ground.

        Parameters
        ----------
        node : int
            The node's number.
        direction : str or int
            "x", "y", "z", "rx", "ry" or "rz", or 1 to 6.

        Returns
        -------
        int
            The index, counted from 0. Where a program has expanded the node into several, it is the first,
            which lies on one face of the shell or beam. As a place, it stands for the node as a whole.

        Raises
        ------
        QEPError
            If there is no such node, or it does not move in that direction.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> qw.Geometry([[0, 0], [3, 4]], coordinates="xy", numbers=[10, 20]).coordinate(20, "y")
        3
        """
        own = np.flatnonzero(self.coordinate_nodes == row_of(self, node))
        directions, direction = self.coordinate_directions[own].tolist(), as_direction(direction)
        if direction not in directions:
            free = (
                f"It has: {', '.join(dict.fromkeys(directions))}."
                if directions
                else f"It is {why_at_rest(self, node)}."
            )
            raise QEPError(f"Node {node} has no coordinate {direction}. {free}")
        return int(own[directions.index(direction)])

    def between(self, first: int, second: int) -> Place:
        """The place of a damper between two nodes, which acts along the line that joins them.

        Parameters
        ----------
        first, second : int
            The numbers of the nodes.

        Returns
        -------
        int, tuple or Strut
            A place for `rank_dampers` and `models.damper_matrix`. It is a coordinate or a pair of them where
            the line runs along those.

        Raises
        ------
        QEPError
            If there is no such node, one is tied, both lie at one point, or neither can move along the line.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> frame = qw.Geometry([[0, 0], [3, 0], [3, 4]], coordinates="xy")
        >>> frame.between(1, 2)
        (3, 5)
        >>> qw.models.damper_matrix(6, [frame.between(0, 2)]).T
        array([[-0.6, -0.8,  0. ,  0. ,  0.6,  0.8]])
        """
        rows = row_of(self, first), row_of(self, second)
        if len(tied := self.numbers[np.intersect1d(rows, self.tied)]):
            raise QEPError(
                f"Node {tied[0]} is tied to others, and the matrices do not say how it moves. Choose another."
            )
        if (self.nodes[rows[0]] == self.nodes[rows[1]]).all():
            raise QEPError(
                f"Nodes {first} and {second} lie at one point, so no line joins them. Choose others."
            )
        (place,) = places_between(self, np.array([rows]))
        if place is None:
            raise QEPError(
                f"Neither node {first} nor node {second} can move along the line that joins them, so a "
                "damper there would do nothing. Choose others."
            )
        return place

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Geometry):
            return NotImplemented
        pairs = [(getattr(self, name), getattr(other, name)) for name in _ARRAYS]
        pairs += [(nodes, other.cells.get(shape)) for shape, nodes in self.cells.items()]
        return len(self.cells) == len(other.cells) and all(np.array_equal(*pair) for pair in pairs)

    def __hash__(self) -> int:
        return hash(self.numbers.tobytes())

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A Geometry is immutable. Make a new one.")

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*_ARRAYS, "_cells")}

    def __repr__(self) -> str:
        cells = plural(sum(map(len, self.cells.values())), "cell") + f" ({', '.join(self.cells)})" * bool(
            self.cells
        )
        directions = ", ".join(name for name in DIRECTIONS if name in self.coordinate_directions)
        coordinates = f"{plural(len(self.axes), 'coordinate')} ({directions})"
        return f"Geometry with {plural(len(self.nodes), 'node')}, {cells} and {coordinates}"

    @cached_property
    def _surface(self) -> Surface:
        return surface_of(self.cells)

    @cached_property
    def _expanded(self) -> dict[int, list[int]]:
        groups: dict[tuple[int, str] | None, list[int]] = {}
        for i, pair in enumerate(coordinates_of(self)):
            groups.setdefault(pair, []).append(i)
        return {own[0]: own for pair, own in groups.items() if pair and len(own) > 1}

    @cached_property
    def _motions(self) -> tuple[scipy.sparse.csr_array, scipy.sparse.csr_array]:
        return _motion(self, TRANSLATIONS), _motion(self, DIRECTIONS[3:])


def row_of(geometry: Geometry, number: Any) -> int:
    """The row of the node with this number."""
    is_whole = isinstance(number, int | np.integer) and not isinstance(number, bool)
    if not is_whole or not len(rows := np.flatnonzero(geometry.numbers == number)):
        low, high = geometry.numbers.min(), geometry.numbers.max()
        raise QEPError(f"There is no node {number!r}. The numbers lie between {low} and {high}.")
    return int(rows[0])


def why_at_rest(geometry: Geometry, number: int) -> str:
    """What keeps a node from having coordinates."""
    return "tied to others" if row_of(geometry, number) in geometry.tied else "held"


def surface(geometry: Geometry) -> Surface:
    """What can be seen of the mesh. It is found once."""
    return geometry._surface


def node_motion(geometry: Geometry, *, rotations: bool = False) -> scipy.sparse.csr_array:
    """The matrix from the coordinates to x, y and z of one node after the other, or to their rotations."""
    return geometry._motions[rotations]


def coordinates_of(geometry: Geometry) -> list[tuple[int, str] | None]:
    """The argument `coordinates` that gives this geometry again."""
    pairs = zip(geometry.coordinate_nodes.tolist(), geometry.coordinate_directions.tolist(), strict=True)
    return [None if row == NO_NODE else (row, direction) for row, direction in pairs]


def copy_numbers(geometry: Geometry) -> list[int]:
    """For each coordinate 1, or which copy it is of a node that a program has expanded into several."""
    numbers = [1] * len(geometry.axes)
    for own in copies_of(geometry).values():
        for number, i in enumerate(own, 1):
            numbers[i] = number
    return numbers


def copies_of(geometry: Geometry | None) -> Mapping[int, list[int]]:
    """For the first coordinate of an expanded node in each direction, all that it has in that direction."""
    return geometry._expanded if geometry else {}


def names_of(geometry: Geometry | None, labels: Sequence[str] | None) -> Sequence[str] | None:
    """The labels. With a geometry, node and direction stand in for none, and for a program's "dof 3"."""
    if geometry is None:
        return labels
    # A page asks at each step of a slider, and a large mesh takes a tenth of a second.
    if (last := vars(geometry).get("_names")) is None or last[0] is not labels:
        last = vars(geometry)["_names"] = labels, _names(geometry, labels)
    return last[1]


def _names(geometry: Geometry, labels: Sequence[str] | None) -> Sequence[str]:
    if labels and not nodes_in(labels):
        return labels
    names = list(labels or (f"DOF {i + 1}" for i in range(len(geometry.axes))))
    for i, (pair, copy) in enumerate(zip(coordinates_of(geometry), copy_numbers(geometry), strict=True)):
        if pair:
            names[i] = f"node {geometry.numbers[pair[0]]} {pair[1]}" + f", copy {copy}" * (copy > 1)
    return tuple(names)


def with_coordinates(geometry: Geometry, kept: Sequence[int] | Array) -> Geometry:
    """The same mesh with only these coordinates."""
    coordinates = coordinates_of(geometry)
    return Geometry(
        geometry.nodes,
        geometry.cells,
        [coordinates[i] for i in kept],
        numbers=geometry.numbers,
        axes=geometry.axes[kept],
        tied=geometry.tied,
    )


def rigid_motions(geometry: Geometry) -> Array:
    """As columns, unit translations along x, y and z, and unit rotations about those through the origin."""
    axes, turns = geometry.axes, np.isin(geometry.coordinate_directions, DIRECTIONS[3:])[:, None]
    arms = np.cross(geometry.nodes[geometry.coordinate_nodes], axes)
    return np.hstack([np.where(turns, 0, axes), np.where(turns, axes, arms)])


def places_between(geometry: Geometry, pairs: Array) -> list[Place | None]:
    """For each pair of rows of nodes, the place along their line, or None if no motion along it is known."""
    lines = geometry.nodes[pairs[:, 1]] - geometry.nodes[pairs[:, 0]]
    lines /= np.maximum(np.linalg.norm(lines, axis=1, keepdims=True), TINY)
    lines[np.isin(pairs, geometry.tied).any(axis=1)] = 0
    columns = 3 * pairs[:, :, None] + np.arange(3)
    stretching = scipy.sparse.csr_array(
        (np.hstack([-lines, lines]).ravel(), (np.repeat(np.arange(len(pairs)), 6), columns.ravel())),
        shape=(len(pairs), 3 * len(geometry.nodes)),
    )
    W = (stretching @ node_motion(geometry)).tocsr()
    W.data[np.abs(W.data) < ACROSS] = 0
    W.eliminate_zeros()
    W.sort_indices()
    starts, indices, values = W.indptr.tolist(), W.indices.tolist(), W.data.tolist()
    return [
        _simplest(Strut((first, second), tuple(indices[start:end]), tuple(values[start:end])))
        for (first, second), start, end in zip(
            geometry.numbers[pairs].tolist(), starts, starts[1:], strict=False
        )
    ]


def _simplest(strut: Strut) -> Place | None:
    coordinates, weights = strut.coordinates, strut.weights
    if not coordinates:
        return None
    if all(abs(abs(weight) - 1) < ACROSS**2 for weight in weights):
        if len(coordinates) == 1:
            return coordinates[0]
        if len(coordinates) == 2 and weights[0] * weights[1] < 0:
            return coordinates[0], coordinates[1]
    return strut


def _motion(geometry: Geometry, directions: Sequence[str]) -> scipy.sparse.csr_array:
    """A node that a program has expanded into several, as CalculiX does in shells, moves as their mean."""
    used = np.flatnonzero(np.isin(geometry.coordinate_directions, directions))
    rows = geometry.coordinate_nodes[used]
    _, kinds = np.unique(geometry.coordinate_directions[used], return_inverse=True)
    _, same, copies = np.unique(3 * rows + kinds, return_inverse=True, return_counts=True)
    entries = (geometry.axes[used] / copies[same, None]).ravel()
    places = (3 * rows[:, None] + np.arange(3)).ravel(), np.repeat(used, 3)
    return scipy.sparse.csr_array((entries, places), shape=(3 * len(geometry.nodes), len(geometry.axes)))

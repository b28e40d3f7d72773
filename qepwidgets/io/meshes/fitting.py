"""Tying a mesh to the rows of the matrices, and refusing one that belongs to another model."""

import re
from typing import Any

import numpy as np
import scipy.sparse

from qepwidgets.core.base.arrays import Array, batches
from qepwidgets.core.base.text import plural
from qepwidgets.core.geometry.cells import SHAPES, edges_round
from qepwidgets.core.geometry.geometry import Geometry, rigid_motions
from qepwidgets.core.geometry.labels import DIRECTIONS, TRANSLATIONS, nodes_in
from qepwidgets.core.problem.nodes import coupled_nodes
from qepwidgets.core.problem.sparse_qep import Problem
from qepwidgets.io.meshes.mesh import Mesh

Pairs = list[tuple[int, str]]  # the number of a node and a direction, for each coordinate

SAME_MODEL = "Pass the mesh that the matrices were made from."
LIST_THEM = (
    "Pass a table with the columns node, direction, x, y and z, and a row for each row of the matrices."
)
KEEP_THE_NAMES = "Put the job's .dof file beside the matrices."
# The share of neighbours in cells that K may leave uncoupled. A bar is stiff only along itself, and some
# lines are there only to be drawn.
UNCOUPLED_CELLS, UNCOUPLED_LINES = 0.1, 0.5
# A rigid motion stretches nothing but supports. A row of K feels it if more than FELT of its entries is
# left in their sum. The mesh is wrong if MOST_FELT of at least FEWEST_ROWS do. All three are judgements.
FELT, MOST_FELT, FEWEST_ROWS = 1e-2, 0.6, 30
# CalculiX adds nodes of its own for all elements but these, and numbers them after those of the deck.
_PLAIN_SOLID = re.compile(r"C3D\d+[RT]?")


def fit(mesh: Mesh, P: Problem, *, by_calculix: bool) -> tuple[Geometry, list[str]]:
    """The geometry, and notes on what was assumed. CalculiX's matrices have global directions throughout."""
    if not mesh.nodes:
        raise mesh.source.error("There are no nodes in it. Pass the file that defines them.")
    if mesh.turned is not None and not by_calculix:
        raise mesh.source.error(
            "*TRANSFORM turns the directions of nodes, which is not followed. Export without it."
        )
    listed = mesh.coordinates or nodes_in(P.labels)
    pairs, notes = (
        (listed, []) if listed else _node_by_node(mesh, P.n, KEEP_THE_NAMES if by_calculix else LIST_THEM)
    )
    if mesh.coordinates:
        _check_listed(mesh, P)
    adds_nodes = by_calculix and (mesh.has_ties or not all(map(_PLAIN_SOLID.fullmatch, mesh.element_types)))
    geometry = _geometry(mesh, pairs, max(mesh.nodes) if adds_nodes else np.inf)
    _check_cells(mesh, geometry, P.K)
    if not listed:
        _check_order(mesh, geometry, P.K)
    _check_positions(mesh, geometry, P.K)
    if by_calculix and any(name.startswith("CAX") for name in mesh.element_types):
        notes.append(
            "CalculiX takes a sector of 2° of an axisymmetric body, so masses are 1/180 of the whole."
        )
    return geometry, notes + mesh.notes + _notes_on_rest(geometry)


def _notes_on_rest(geometry: Geometry) -> list[str]:
    if len(geometry.tied):
        return [
            f"The matrices do not give the whole motion of {plural(len(geometry.tied), 'node')}, such as "
            f"node {geometry.numbers[geometry.tied[0]]}, which may be tied to others. The motion that is "
            "missing is not drawn."
        ]
    count = len(geometry.nodes)
    resting = len(np.setdiff1d(np.arange(count), geometry.coordinate_nodes))
    note = (
        f"{resting} of the {count} nodes have no coordinates, and are taken to be held. If they are not, the "
        "matrices were reduced, or made from another mesh."
    )
    return [note] * (2 * resting > count)


def _node_by_node(mesh: Mesh, n: int, remedy: str) -> tuple[Pairs, list[str]]:
    """For matrices that do not name their rows: all directions of one node after the other."""
    count = len(mesh.nodes)
    if mesh.freedoms:
        digits = {node: sorted(mesh.freedoms[node]) for node in sorted(mesh.freedoms)}
    else:
        is_flat = not any(z for _, _, z in mesh.nodes.values())
        each = {2 * is_flat: "12", 3: "123", 6: "123456"}.get(n // count if n % count == 0 else -1, "123")
        digits = {node: list(each) for node in mesh.nodes}
    pairs = [(node, DIRECTIONS[int(digit) - 1]) for node, own in digits.items() for digit in own]
    if len(pairs) != n:
        first = f", which leaves out node {pairs[n][0]} and those after it" if len(pairs) > n else ""
        raise mesh.source.error(
            f"Its {plural(len(digits), 'node')} would have {len(pairs)} coordinates, and the matrices have "
            f"{n}{first}. They do not name their rows, so it cannot be told which are held. {remedy}"
        )
    order = ", ".join(dict.fromkeys(direction for _, direction in pairs))
    return pairs, [
        f"The matrices do not name their rows, which were taken to be {order} of one node after the other."
    ]


def _check_listed(mesh: Mesh, P: Problem) -> None:
    listed = mesh.coordinates or []
    if len(listed) != P.n:
        raise mesh.source.error(
            f"It lists {len(listed)} coordinates, and the matrices have {P.n}. {SAME_MODEL}"
        )
    for row, (own, labelled) in enumerate(zip(listed, nodes_in(P.labels) or listed, strict=True), 1):
        if own != labelled:
            raise mesh.source.error(
                f"Its row {row} is node {own[0]} {own[1]}, and that of the matrices is node {labelled[0]} "
                f"{labelled[1]}. {SAME_MODEL}"
            )


def _geometry(mesh: Mesh, pairs: Pairs, highest: float) -> Geometry:
    """Nodes with numbers below 0 or above the `highest` are a program's own, and have no position."""
    rows = {number: row for row, number in enumerate(mesh.nodes)}
    coordinates: list[tuple[int, str] | None] = []
    axes, hinges = np.zeros((len(pairs), 3)), _hinges(mesh, pairs)
    for i, (node, direction) in enumerate(pairs):
        if not direction or (node not in rows and not 0 <= node <= highest) or (node, direction) in hinges:
            coordinates.append(None)
        elif node not in rows:
            raise mesh.source.error(f"It has no node {node}, which the matrices have. {SAME_MODEL}")
        else:
            coordinates.append((rows[node], "r" + direction[-1] if node in mesh.pivots else direction))
            axes[i] = mesh.frames.get(node, np.eye(3))[TRANSLATIONS.index(direction[-1])]
    try:
        cells = {shape: [[rows[node] for node in cell] for cell in own] for shape, own in mesh.cells.items()}
    except KeyError as node:
        raise mesh.source.error(
            f"An element has node {node}, which is not defined. Pass the whole mesh."
        ) from None
    tied = [rows[node] for node in _tied(mesh, pairs)]
    return Geometry(list(mesh.nodes.values()), cells, coordinates, numbers=list(rows), axes=axes, tied=tied)


def _hinges(mesh: Mesh, pairs: Pairs) -> set[tuple[int, str]]:
    """The supports of a model whose shells or beams CalculiX has expanded into solids.

    A support holds the mean of a node's copies. What is left of them can still move, as the node turns.
    """
    if len(set(pairs)) == len(pairs):
        return set()
    held = {node: digits for node, digits in mesh.held.items() if node not in (mesh.turned or ())}
    return {(node, DIRECTIONS[int(digit) - 1]) for node, digits in held.items() for digit in digits}


def _tied(mesh: Mesh, pairs: Pairs) -> set[int]:
    """The nodes that lack a translation which others have, and which no support is known to hold."""
    if not mesh.has_ties and not mesh.turned:
        return set()
    present, tied = set(pairs), set(mesh.pivots)
    for digit, direction in zip("123", TRANSLATIONS, strict=True):
        lacking = [node for node in mesh.nodes if (node, direction) not in present]
        for node in lacking if len(lacking) < len(mesh.nodes) else ():
            # A support in a turned direction ties the node's global directions to one another.
            is_turned = node in (mesh.turned or ()) and not mesh.held[node] >= set("123")
            if is_turned or (mesh.has_ties and digit not in mesh.held[node]):
                tied.add(node)
    return tied & mesh.nodes.keys()


def _check_cells(mesh: Mesh, geometry: Geometry, K: Any) -> None:
    """An element's stiffness couples its nodes. In a mesh that is numbered otherwise, K does not."""
    count = len(geometry.nodes)
    coupled = coupled_nodes(K, geometry) @ [count, 1]
    for shape, cells in geometry.cells.items():
        pairs = np.sort(edges_round(cells[:, : SHAPES[shape].corners]), axis=1)
        pairs = pairs[np.isin(pairs, geometry.coordinate_nodes).all(axis=1) & (pairs[:, 0] != pairs[:, 1])]
        apart = ~np.isin(pairs @ [count, 1], coupled)
        if apart.sum() > (UNCOUPLED_CELLS if SHAPES[shape].faces else UNCOUPLED_LINES) * len(pairs):
            first, second = geometry.numbers[pairs[np.argmax(apart)]]
            raise mesh.source.error(
                f"Node {first} shares an element with node {second}, but K does not couple them. The same "
                f"goes for {100 * apart.mean():.0f} % of such pairs. {SAME_MODEL}"
            )


def _check_order(mesh: Mesh, geometry: Geometry, K: Any) -> None:
    """Refuse the assumed order of the rows, if a translation in that order would strain everything."""
    moves = np.isin(geometry.coordinate_directions, TRANSLATIONS)
    if (node := _first_if_most(geometry, moves, _feels(K, geometry, turning=False))) is not None:
        raise mesh.source.error(
            f"The rows of the matrices do not seem to go node by node: moving all of it would take a "
            f"force at node {node}, and at most others. {LIST_THEM}"
        )


def _check_positions(mesh: Mesh, geometry: Geometry, K: Any) -> None:
    """Away from its supports a solid turns without a force, but only if its nodes are where they belong."""
    solids = [cells.ravel() for shape, cells in geometry.cells.items() if SHAPES[shape].is_solid]
    if not solids or mesh.has_ties:
        return
    inside = np.isin(geometry.coordinate_nodes, np.concatenate(solids)) & ~_feels(K, geometry, turning=False)
    if (node := _first_if_most(geometry, inside, _feels(K, geometry, turning=True))) is not None:
        raise mesh.source.error(
            f"Node {node} does not lie where K has it: turning the whole mesh would take a force there, "
            f"and at most other nodes. {SAME_MODEL}"
        )


def _feels(K: Any, geometry: Geometry, *, turning: bool) -> Array:
    """Whether each row of K has a force under a translation, or under a rotation about its own node."""
    motions, felt = rigid_motions(geometry), []
    for part in batches(K.shape[0], 8):  # A large mesh has millions of entries, with six motions at each.
        entries = scipy.sparse.coo_array(K[part])
        rows, moved = entries.row, motions[entries.col, :3]
        if turning:
            centres = geometry.nodes[geometry.coordinate_nodes[part][rows]]
            moved = motions[entries.col, 3:] - np.cross(centres, moved)
        terms = (entries.data.real[:, None] * moved).T
        forces, sizes = (
            [np.bincount(rows, each, entries.shape[0]) for each in parts] for parts in (terms, np.abs(terms))
        )
        felt.append(np.abs(forces).max(axis=0) > FELT * np.max(sizes, axis=0))
    return np.concatenate(felt)


def _first_if_most(geometry: Geometry, asked: Array, felt: Array) -> int | None:
    """The number of the first node with a row that has `felt` a motion, if most of the `asked` rows have."""
    if asked.sum() < FEWEST_ROWS or felt[asked].mean() <= MOST_FELT:
        return None
    return int(geometry.numbers[geometry.coordinate_nodes[np.argmax(asked & felt)]])

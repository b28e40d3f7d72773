"""The mesh in an input deck of Abaqus or CalculiX."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import listing
from qepwidgets.core.geometry.cells import SHAPES
from qepwidgets.io.base.numerals import not_a_number, parse_fortran, parse_index
from qepwidgets.io.base.quoting import printable, quoted
from qepwidgets.io.base.source import Source
from qepwidgets.io.meshes.mesh import Include, Mesh, among
from qepwidgets.io.meshes.systems import from_curvilinear, turned

_SOLIDS = {
    4: "tetra",
    5: "pyramid",
    6: "wedge",
    8: "hexahedron",
    10: "tetra10",
    15: "wedge15",
    20: "hexahedron20",
}
_FACES = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8"}
_LINES = {2: "line", 3: "line3"}
# For each family of elements: its names, whose group is the number of nodes; its shapes; and its directions.
_FAMILIES = (
    (r"(?:C3D|SC|CSS|COH3D)(\d+)[A-Z]*", _SOLIDS, "123"),
    (r"(?:CPS|CPE|CAX|COH2D)(\d)[A-Z]*", _FACES, "12"),
    (r"(?:S|US|STRI)(\d)5?(?:R[SW5]*)?", _FACES, "123456"),
    (r"(?:M3D|SFM3D|R3D)(\d)R?", _FACES, "123"),
    (r"T3D(\d)H?", _LINES, "123"),
    (r"T2D(\d)H?", _LINES, "12"),
    (r"(?:B|PIPE|FRAME)3([123D])[A-Z]*", _LINES, "123456"),
    (r"(?:B|PIPE|FRAME)2([123D])[A-Z]*", _LINES, "126"),
    (r"SPRING(A)", _LINES, "123"),
)
# The digit in a beam's name is the degree of its shape functions.
_BEAM_NODES = {"1": 2, "2": 3, "3": 2, "D": 2}
# These move nodes, or make them, in ways that are not followed here.
_NOT_FOLLOWED = ("SYSTEM", "NMAP", "NGEN", "NFILL", "NCOPY", "ELGEN", "ELCOPY", "IMPERFECTION")
_TIES = ("RIGIDBODY", "EQUATION", "MPC", "TIE", "COUPLING", "KINEMATICCOUPLING")
_DAMPING = ("DASHPOT", "DAMPING")
_NAMED_SUPPORTS = {"ENCASTRE": "123456", "PINNED": "123", "XSYMM": "156", "YSYMM": "246", "ZSYMM": "345"}
_FLATTEN = 'In Abaqus/CAE, tick "Do not use parts and assemblies in input files", and export again.'


class _Row(NamedTuple):
    """A data line, split at its commas."""

    source: Source
    line: int
    cells: list[str]

    def error(self, message: str) -> QEPError:
        return self.source.error(message, self.line)

    def wholes(self) -> list[int]:
        return [self.whole(cell) for cell in self.cells if cell]

    def whole(self, cell: str) -> int:
        if (value := parse_index(cell)) is None:
            raise self.error(f"{quoted(cell)} is not the number of a node or an element. Correct the deck.")
        return value

    def reals(self, start: int, count: int) -> list[float]:
        """Numbers that are left out are 0."""
        values = []
        for cell in (self.cells[start:] + [""] * count)[:count]:
            if (value := parse_fortran(cell or "0")) is None:
                raise self.error(not_a_number(cell))
            values.append(value)
        return values


class _Block(NamedTuple):
    """A keyword and its options, in capitals and without blanks, and the data lines below it."""

    keyword: str
    options: dict[str, str]
    head: _Row
    rows: list[_Row]


def is_deck(lines: Sequence[str]) -> bool:
    return any(re.match(r"(?i)\s*\*\s*(NODE|INCLUDE)\s*(,|$)", line) for line in lines)


def read_deck(lines: Sequence[str], source: Source, include: Include) -> Mesh:
    """The nodes and elements, wherever the deck has put them. All else is passed over."""
    blocks = _blocks(lines, source, include)
    mesh, undrawn = Mesh(source), Counter[str]()
    for block, placement in _placed(blocks):
        if block.keyword == "NODE":
            _add_nodes(mesh, block, placement)
        elif block.keyword == "ELEMENT" and not _add_elements(mesh, block):
            undrawn[printable(block.options.get("TYPE", "?"), 20)] += 1
    for block in blocks:
        if block.keyword in _NOT_FOLLOWED and (block.rows or block.keyword != "SYSTEM"):
            raise block.head.error(f"*{block.keyword} is not followed. List every node and element as it is.")
        if block.keyword == "RIGIDBODY" and "ROTNODE" in block.options:
            mesh.pivots.add(block.head.whole(block.options["ROTNODE"]))
    mesh.element_types = {block.options.get("TYPE", "") for block in blocks if block.keyword == "ELEMENT"}
    mesh.has_ties = any(block.keyword in _TIES for block in blocks)
    mesh.damping = next((f"*{block.keyword}" for block in blocks if block.keyword in _DAMPING), "")
    _add_supports(mesh, blocks)
    if undrawn:
        mesh.notes.append(f"Elements of type {listing(list(undrawn))} are not drawn.")
    return mesh


def _add_supports(mesh: Mesh, blocks: list[_Block]) -> None:
    """Nodes in a set that is made in some other way are missed, and then do not count as held."""
    sets = defaultdict[str, set[int]](set)

    def members(cell: str) -> set[int]:
        name = _squeezed(cell).rpartition(".")[2]  # without that of its instance
        return sets[name] if (number := parse_index(name)) is None else {number}

    for block in blocks:
        name = block.options.get("NSET", "")
        if block.keyword == "TRANSFORM":
            mesh.turned = (mesh.turned or set()) | members(name)
        for row in block.rows if block.keyword in ("NODE", "NSET", "BOUNDARY") else ():
            if block.keyword == "BOUNDARY":
                for node in members(row.cells[0]):
                    mesh.held[node].update(_held_directions(row))
            elif "GENERATE" in block.options and len(numbers := row.wholes()) > 1:
                sets[name].update(among(mesh, *numbers[:3]))
            elif name:
                sets[name].update(*map(members, row.cells[: 1 if block.keyword == "NODE" else None]))


def _held_directions(row: _Row) -> str:
    first, last = [*row.cells[1:], "", ""][:2]
    if (start := parse_index(first)) is None:
        return _NAMED_SUPPORTS.get(first.upper(), "")
    return "".join(str(digit) for digit in range(1, 7) if start <= digit <= (parse_index(last) or start))


def _lines(lines: Sequence[str], source: Source, include: Include) -> Iterator[tuple[_Row, bool]]:
    """Each line that is no comment, with those of included files, and whether it has a keyword."""
    numbered = ((number, line.strip()) for number, line in enumerate(lines, 1))
    useful = ((number, line) for number, line in numbered if line and not line.startswith("**"))
    waiting: _Row | None = None  # a keyword line that ends in a comma, and so may go on
    for number, line in useful:
        row = _Row(source, number, [cell.strip() for cell in line.split(",")])
        if waiting and line[0].isalpha() and "=" in line:
            row, waiting = waiting._replace(cells=waiting.cells + row.cells), None
        elif waiting:
            yield from _keyword(waiting, include)
            waiting = None
        if not row.cells[0].startswith("*"):
            yield row, False
        elif row.cells[-1]:
            yield from _keyword(row, include)
        else:
            waiting = row
    if waiting:
        yield from _keyword(waiting, include)


def _keyword(row: _Row, include: Include) -> Iterator[tuple[_Row, bool]]:
    keyword = _squeezed(row.cells[0])
    if keyword != "*INCLUDE":
        yield row, True
    for name, _, value in (cell.partition("=") for cell in row.cells[1:]):
        if _squeezed(name) == "INPUT" and keyword in ("*INCLUDE", "*NODE", "*ELEMENT"):
            yield from _lines(*include(value.strip().strip('"'), row.source), include)


def _squeezed(text: str) -> str:
    return "".join(text.split()).upper()


def _blocks(lines: Sequence[str], source: Source, include: Include) -> list[_Block]:
    blocks: list[_Block] = []
    for row, is_keyword in _lines(lines, source, include):
        if is_keyword:
            keyword, *options = map(_squeezed, row.cells)
            blocks.append(
                _Block(keyword[1:], dict(option.partition("=")[::2] for option in options), row, [])
            )
        elif blocks:
            blocks[-1].rows.append(row)
    return blocks


def _placed(blocks: list[_Block]) -> Iterator[tuple[_Block, list[_Row]]]:
    """The blocks of the model, each with the lines that move its instance. A part counts when it is used."""
    parts: dict[str, list[_Block]] = {}
    part: list[_Block] | None = None
    placement: list[_Row] = []
    for block in blocks:
        if block.keyword == "PART":
            part = parts[block.options.get("NAME", "")] = []
        elif block.keyword in ("ENDPART", "ENDINSTANCE"):
            part, placement = None, []
        elif part is not None:
            part.append(block)
        elif block.keyword == "INSTANCE":
            placement = block.rows
            yield from ((own, placement) for own in parts.get(block.options.get("PART", ""), ()))
        else:
            yield block, placement


def _add_nodes(mesh: Mesh, block: _Block, placement: list[_Row]) -> None:
    if not block.rows:
        return
    positions = np.array([row.reals(1, 3) for row in block.rows])
    if (system := block.options.get("SYSTEM", "R")) == "S":  # Abaqus measures this angle from the equator.
        positions[:, 1:] = np.column_stack([90 - positions[:, 2], positions[:, 1]])
    positions = from_curvilinear(system, positions)
    if placement:
        positions += placement[0].reals(0, 3)
    if placement[1:]:
        *ends, degrees = placement[1].reals(0, 7)
        positions = turned(positions, np.array(ends[:3]), np.array(ends[3:]), degrees)
    for row, position in zip(block.rows, map(tuple, positions.tolist()), strict=True):
        number = row.whole(row.cells[0])
        if mesh.nodes.setdefault(number, position) != position:
            raise row.error(
                f"Node {number} is defined twice, as when several instances number their nodes alike. The "
                f"matrices then have other numbers. {_FLATTEN}"
            )


def _add_elements(mesh: Mesh, block: _Block) -> bool:
    """Return whether their type can be drawn. An element runs on over lines until it has all its nodes."""
    if not (kind := _kind(block.options.get("TYPE", ""))):
        return False
    shape, directions = kind
    size, numbers = SHAPES[shape].size, []
    for row in block.rows:
        numbers += row.wholes()
        if len(numbers) > size:  # A beam may have one more node, which only orients it.
            nodes, numbers = numbers[1 : size + 1], []
            mesh.cells[shape].append([nodes[0], nodes[2], nodes[1]] if shape == "line3" else nodes)
            for node in nodes:
                mesh.freedoms[node].update(directions)
    if numbers:
        raise block.rows[-1].error(f"Element {numbers[0]} has fewer than {size} nodes. Correct the deck.")
    return True


def _kind(name: str) -> tuple[str, str] | None:
    """The shape and the directions of a type of element."""
    for pattern, shapes, directions in _FAMILIES:
        if found := re.fullmatch(pattern, name):
            is_beam = shapes is _LINES and not name.startswith("T")
            count = _BEAM_NODES.get(found[1], 2) if is_beam else int(found[1])
            return (shapes[count], directions) if count in shapes else None
    return None

"""A table of nodes: a row for each node, or for each coordinate if a column gives its direction."""

import re
from collections.abc import Sequence

from qepwidgets.core.geometry.labels import DIRECTIONS
from qepwidgets.io.base.numerals import decimal_mark, is_number, not_a_number, parse, parse_index
from qepwidgets.io.base.quoting import quoted
from qepwidgets.io.base.source import Source
from qepwidgets.io.meshes.mesh import Mesh

Row = tuple[int, list[str]]  # a line and its cells

_NODE = r"(?:node|joint|point|grid)s?"
_NUMBER = r"(?:id|no|nr|number|label|name)"
_OF_AN_AXIS = r"(?:coord(?:inate)?|location|position|[mc]?m|in|ft)"
_COLUMNS = {
    "node": rf"{_NODE}[ _]?{_NUMBER}?|nid|{_NUMBER}|#",
    "direction": r"dof|dir|direction|component",
    **{
        axis: rf"(global[ _]?|coord[ _]?)?{axis}([ _-]?{_OF_AN_AXIS})?|x{i + 1}|points[:_]{i}"
        for i, axis in enumerate("xyz")
    },
}
_UNIT = re.compile(r"\s*(\(.*?\)|\[.*?\])|\.$")
# Where blanks part the columns, these belong to the word before them.
_SECOND_WORD = re.compile(rf"(?i)\s*(\(.*?\)|\[.*?\])|(?<=[a-z]) (?={_NUMBER}\b|{_OF_AN_AXIS}\b)")
_COMMENT_MARK = re.compile(r"^[#%]+\s*(?=[\w\"])")
_HEADER = "Start the table with a line that names its columns, such as: node, x, y, z"


def read_table(lines: Sequence[str], source: Source) -> Mesh:
    """Its columns are named in a header, or else are x and y, or x, y and z, or the node and those three."""
    useful = [(number, line.strip()) for number, line in enumerate(lines, 1) if line.strip(" \t,;")]
    if not useful:
        raise source.error("There are no nodes in it. Write a row with x, y and z for each.")
    last = useful[-1][1]
    has_decimal_commas = re.fullmatch(r"([-+]?\d+(,\d+)?([eE][-+]?\d+)?\s+)+", last + " ") and " " in last
    separator = next(
        (mark for mark in ";\t," if mark in last and not (mark == "," and has_decimal_commas)), None
    )
    return mesh_of([(number, _cells(line, separator)) for number, line in useful], source)


def _cells(line: str, separator: str | None) -> list[str]:
    if not separator and line[0] not in "0123456789+-.":
        line = _SECOND_WORD.sub("", line)
    cells = line.split(separator)
    if len(cells) > 1 and cells[0] in ("#", "%") and not separator:
        cells[:2] = [cells[0] + cells[1]]
    return [cell.strip(' "') for cell in cells]


def mesh_of(rows: Sequence[Row], source: Source) -> Mesh:
    """The same for rows that are split already. Lines above the header or the first numbers are titles."""
    start = next((i for i, (_, cells) in enumerate(rows) if sum(map(is_number, cells)) >= 2), len(rows))
    headers = [row for row in rows[:start] if "x" in _named(row[1])]
    body = [row for row in rows[start:] if not row[1][0].startswith(("#", "%"))]
    if not body:
        raise source.error("This is no input deck, no bulk data and no table of nodes. Pass one of those.")
    columns = _headed(headers[-1], body, source) if headers else _unnamed(rows[:start], body, source)
    cells = ((line, cell) for line, row in body for cell in row)
    decimal = decimal_mark(cells, source, point_is_usual=True)

    def cell(row: Row, name: str) -> str:
        if columns[name] >= len(row[1]) or len(row[1]) != len(body[0][1]):
            raise source.error(f"This row has {len(row[1])} cells, unlike the others. Complete it.", row[0])
        return row[1][columns[name]]

    def value(row: Row, name: str) -> float:
        number = parse(cell(row, name), decimal) if name in columns else 0.0
        if number is None or isinstance(number, complex):
            raise source.error(not_a_number(cell(row, name)), row[0])
        return number

    mesh = Mesh(source, coordinates=[] if "direction" in columns else None)
    for count, row in enumerate(body, 1):
        position = tuple(value(row, axis) for axis in "xyz")
        number = value(row, "node") if "node" in columns else count
        if number != int(number) or mesh.nodes.setdefault(int(number), position) != position:
            raise source.error(f"{number:g} is not a new node's number. Give each node its own.", row[0])
        if mesh.coordinates is not None:
            mesh.coordinates.append((int(number), _direction(cell(row, "direction"), source, row[0])))
    return mesh


def _named(cells: Sequence[str]) -> dict[str, int]:
    words = [_UNIT.sub("", _COMMENT_MARK.sub("", cell.lower())) for cell in cells]
    return {
        name: i for i, word in enumerate(words) for name, like in _COLUMNS.items() if re.fullmatch(like, word)
    }


def _column(body: Sequence[Row], i: int) -> list[int | None]:
    """The whole number in each row, or None."""
    return [parse_index(cells[i]) if i < len(cells) else None for _, cells in body]


def _counts_rows(body: Sequence[Row], i: int) -> bool:
    return any(_column(body, i) == list(range(start, start + len(body))) for start in (0, 1))


def _headed(header: Row, body: Sequence[Row], source: Source) -> dict[str, int]:
    """The columns by their names. One with another name must not be what a missing one could be."""
    (line, names), first = header, body[0][1]
    if len(first) == len(names) + 1 and _counts_rows(body, 0):  # R gives the rows' names no heading.
        names = ["", *names]
    elif len(first) == len(names) + 1 and names[0].startswith("#"):
        names = ["node", *names]
    if len(first) > len(names) or any(names[len(first) :]):
        raise source.error(
            f"This header has {len(names)} columns, and the rows {len(first)}. Name each.", line
        )
    columns = _named(names)
    others = [i for i, cell in enumerate(first) if i not in columns.values() and is_number(cell)]
    for i in (i for i in others if not _counts_rows(body, i)):
        numbers = set(_column(body, i))
        could_be = [axis for axis in "yz" if axis not in columns]
        could_be += ["node"] * ("node" not in columns and None not in numbers and len(numbers) > 1)
        if could_be:
            raise source.error(
                f"No column is named {could_be[0]}, and {quoted(names[i])} could be it. Rename it.",
                line,
            )
    return columns


def _unnamed(titles: Sequence[Row], body: Sequence[Row], source: Source) -> dict[str, int]:
    width = len(body[0][1])
    causes = {
        f"It has {width} columns": width > 4,
        "Its header does not name a column x": bool(titles) and len(titles[-1][1]) == width > 1,
        "Its first column could be x or the node's number": width < 4 and _counts_rows(body, 0),
        "The node's number could be in its last column": width == 4 and _counts_rows(body, 3),
    }
    if cause := next((cause for cause, holds in causes.items() if holds), None):
        raise source.error(f"{cause}. {_HEADER}")
    return {name: i for i, name in enumerate(["node", *"xyz"] if width == 4 else "xyz"[:width])}


def _direction(cell: str, source: Source, line: int) -> str:
    word = re.sub(r"^[ut]|(?<=^r)ot|\.0$", "", cell.lower())  # as in ANSYS's UX and ROTX
    if word in set("123456"):
        return DIRECTIONS[int(word) - 1]
    if word not in DIRECTIONS:
        raise source.error(f"{quoted(cell)} is no direction. Write {', '.join(DIRECTIONS)}, or 1 to 6.", line)
    return word

"""Nastran's DMIG cards, as in a punch file, in small, large or free fields. OP4 is only recognised."""

import cmath
import math
import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from qepwidgets.core.base.errors import QEPError
from qepwidgets.io.base.entries import by_nodes, sparse
from qepwidgets.io.base.found import Found, Node
from qepwidgets.io.base.numerals import Number, not_a_number, parse_fortran, parse_index
from qepwidgets.io.base.quoting import quoted
from qepwidgets.io.base.source import Source
from qepwidgets.io.base.symmetry import mirror_declared

Field = tuple[int, str]  # a line and the text of one of its fields

OP4_REMEDY = (
    "Nastran OP4 files are not read. Punch the matrices as DMIG cards with PARAM,EXTOUT,DMIGPCH, or convert "
    "the file to .mat with pyyeti.nastran.op4 or pyNastran."
)
SQUARE, SYMMETRIC = 1, 6  # forms of a matrix, as the IFO field of its header card gives them
_DMIG = re.compile(r"DMIG[* ,\t]", re.IGNORECASE)
_OP4_TEXT = re.compile(r"(?:[ \d-]{7}\d){4}[A-Za-z][\w ]{0,7}(?:1P,|\s*$)")


@dataclass
class _Matrix:
    form: int
    polar: bool
    rows: list[Node] = field(default_factory=list)
    columns: list[Node] = field(default_factory=list)
    values: list[Number] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


def is_op4(head: bytes) -> bool:
    """Whether a file starts with an OP4 matrix header: as text, or as a Fortran record of 24 or 48 bytes."""
    for order in "<>":
        for length in (24, 48):
            marker = struct.pack(order + "i", length)
            if head[:4] == marker == head[4 + length : 8 + length]:
                return True
    return bool(_OP4_TEXT.match(re.split(r"[\r\n]", head[:200].decode("latin-1"))[0]))


def has_dmig(lines: Sequence[str]) -> bool:
    return any(map(_DMIG.match, lines))


def read_dmig(lines: Sequence[str], source: Source) -> list[Found]:
    """Each matrix has a header card, with 0 in its second field, and then one card for each column."""
    cards = [card for card in _cards(lines) if len(card) > 1]
    matrices: dict[str, _Matrix] = {}
    for card in cards:
        (line, name), is_header = card[0], card[1][1] == "0"
        if is_header:
            source.check_count(len(matrices))
            if name in matrices:
                raise source.error(f"{quoted(name)} is defined again. Export each matrix once.", line)
            polar = len(card) > 5 and _whole(card[5], source) > 0
            matrices[name] = _Matrix(_whole(card[2], source), polar)
    for card in cards:
        line, name = card[0]
        if name not in matrices:
            raise source.error(f"{quoted(name)} has no header card. Export the whole matrix.", line)
        if card[1][1] != "0":
            _add_column(matrices[name], card, source)
    return [_finish(name, matrix, source) for name, matrix in matrices.items()]


def _cards(lines: Sequence[str]) -> Iterator[list[Field]]:
    """The data fields of each DMIG card with its continuations.

    Columns 9 to 72 of a line hold eight small fields, or four large ones if its first field has a *. In the
    free form, commas separate the fields.
    """
    card: list[Field] | None = None
    for number, raw in enumerate(lines, 1):
        line = raw[:200].partition("$")[0].expandtabs(8).rstrip()
        if not line:
            continue
        if line[0] not in "*+, ":
            if card:
                yield card
            card = [] if _DMIG.match(line) else None
        if card is not None:
            count = 4 if "*" in line.partition(",")[0][:8] else 8
            if "," in line:
                cells = line.split(",")[1:]
                cells = cells[:count] if len(cells) == count + 1 and cells[-1].strip()[:1] in "+*" else cells
            else:
                cells = [line[i : i + 64 // count] for i in range(8, 72, 64 // count)]
            card += [(number, cell.strip().upper()) for cell in cells + [""] * (-len(cells) % count)]
    if card:
        yield card


def _whole(cell: Field, source: Source) -> int:
    value = parse_index(cell[1] or "0")
    if value is None:
        raise source.error(
            f"{quoted(cell[1])} is not a whole number. Check the columns of the card.", cell[0]
        )
    return value


def _real(cell: Field, source: Source) -> float:
    value = parse_fortran(cell[1])
    if value is None:
        raise source.error(not_a_number(cell[1]), cell[0])
    return value


def _add_column(matrix: _Matrix, card: list[Field], source: Source) -> None:
    column = _whole(card[1], source), _whole(card[2], source)
    if card[3][1] or not any(text for _, text in card[4:]):
        raise source.error("This card is incomplete or its fields are shifted. Export it again.", card[0][0])
    for start in range(4, len(card), 4):
        grid, component, first, second = card[start : start + 4]
        if not (grid[1] or component[1] or first[1] or second[1]):
            continue
        value: Number = _real(first, source)
        if second[1] and (other := _real(second, source)):
            value = cmath.rect(value.real, math.radians(other)) if matrix.polar else complex(value, other)
        matrix.rows.append((_whole(grid, source), _whole(component, source)))
        matrix.columns.append(column)
        matrix.values.append(value)
        matrix.lines.append(grid[0])


def _finish(name: str, matrix: _Matrix, source: Source) -> Found:
    if matrix.form not in (SQUARE, SYMMETRIC):
        error = source.error(f"{quoted(name)} is a rectangular matrix. Pick a square one.")
        return source.unusable(name, error, (len(set(matrix.rows)), len(set(matrix.columns))))
    try:
        nodes, i, j = by_nodes(matrix.rows, matrix.columns, matrix.lines, name, source)
        entries = sparse(i, j, matrix.values, (len(nodes), len(nodes)))
        entries, notes = mirror_declared(
            entries, "symmetric" if matrix.form == SYMMETRIC else "general", source
        )
    except QEPError as error:
        return source.unusable(name, error)
    return source.found(name, entries, indexing="nodes", nodes=nodes, notes=notes)

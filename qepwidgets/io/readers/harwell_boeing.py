"""Harwell-Boeing and Rutherford-Boeing files, and ANSYS's HBMAT. SciPy's reader refuses symmetric ones."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from qepwidgets.io.base.entries import from_columns
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.numerals import not_a_number, parse_fortran, parse_index
from qepwidgets.io.base.quoting import printable, quoted
from qepwidgets.io.base.source import Source
from qepwidgets.io.base.symmetry import mirror_declared

KIND = "Harwell-Boeing file"
# The type, such as RSA: the field (real, complex, integer or pattern), the symmetry, and assembled or
# elemental. The numbers of rows, columns and entries follow it.
_TYPE = re.compile(r"\s*([RCIPQ])([SUHZR])([AE])\s+(\d{1,18})\s+(\d{1,18})\s+(\d{1,18})\b", re.IGNORECASE)
# A Fortran format such as (1P,4E20.12): its scale factor, letter, width and decimals.
_FORMAT = re.compile(r"\((?:([-+]?\d)P,?)?\d*\(?(I|ES|[EDFG])([1-9]\d?)(?:\.(\d\d?))?(?:E\d)?\)")
_SYMMETRY = {"S": "symmetric", "H": "hermitian", "Z": "skew-symmetric", "U": "general", "R": "general"}


def find_header(lines: Sequence[str]) -> int | None:
    """The index of the line with the matrix type, which is the third in a clean file."""
    for i, line in enumerate(lines[:8]):
        if i and _TYPE.match(line[:200]) and any("(" in after for after in lines[i + 1 : i + 3]):
            return i
    return None


def read_harwell_boeing(lines: Sequence[str], header: int, source: Source) -> list[Found]:
    """The matrix of a file whose type stands in `lines[header]`, and any that were appended to it."""
    headers = [header, *(i for i in range(header + 3, len(lines)) if _TYPE.match(lines[i][:200]))]
    source.check_count(len(headers))
    if len(headers) == 1:
        return [_read(list(enumerate(lines, 1)), header, source)]
    found = []
    starts = [0, *(i - 2 for i in headers[1:]), len(lines)]  # A title and the counts stand above each type.
    for count, (i, (start, stop)) in enumerate(zip(headers, pairwise(starts), strict=True), 1):
        matrix = _read(list(enumerate(lines[start:stop], start + 1)), i - start, source)
        name = printable(matrix.titles[0], 40) if matrix.titles else f"matrix {count}"
        found.append(replace(matrix, name=name, variable=name))
    return found


def _read(lines: list[tuple[int, str]], header: int, source: Source) -> Found:
    """The matrix in these numbered lines, whose type stands in `lines[header]`.

    The line above it counts the lines of each part, and the line below gives their Fortran formats. The parts
    are the column pointers, the row indices and the values.
    """
    above = [line for _, line in lines[:header] if line.strip()]
    body = [(number, line) for number, line in lines[header + 1 :] if line.strip()]
    first, description = lines[header]
    field, symmetry, assembled, *sizes = _TYPE.findall(description.upper())[0]
    rows, columns, count = map(int, sizes)
    if field in "PQ" or assembled == "E":
        what = "element matrices" if assembled == "E" else "positions but no values"
        raise source.error(f"The file holds {what}. Export the assembled matrix with its values.", first)
    source.check_shape((rows, columns), sparse=True)
    counts = [parse_index(cell) for cell in above[-1].split()[:5]] if above else []
    line_counts = [count for count in counts if count is not None and count >= 0]
    formats = _FORMAT.findall(body[0][1][:200].upper().replace(" ", ""))
    if (
        not 4 <= len(line_counts) == len(counts)
        or len(formats) < 3
        or (symmetry in "SHZ" and rows != columns)
    ):
        raise source.damaged(KIND, f"lines {first - 1} to {body[0][0]} are no valid header")
    # A fifth header line describes right-hand sides.
    start = 1 + (len(line_counts) == 5 and line_counts[4] > 0)
    parts = []
    for length, size, (scale, letter, width, decimals) in zip(
        line_counts[1:4], (columns + 1, count, count * (2 if field == "C" else 1)), formats, strict=False
    ):
        read = (
            parse_index
            if letter == "I"
            else _real_reader(int(scale or 0), int(decimals or 0) * (letter == "F"))
        )
        parts.append(np.array(_fields(body[start : start + length], size, int(width), read, source)))
        start += length
    pointers, indices, values = parts
    try:
        if pointers[-1] != count + 1:
            raise ValueError("the column pointers do not match the number of entries")
        values = values[::2] + 1j * values[1::2] if field == "C" else values
        entries = from_columns(pointers - 1, indices - 1, values, (rows, columns))
    except ValueError as error:
        raise source.damaged(KIND, str(error)) from None
    entries, notes = mirror_declared(entries, _SYMMETRY[symmetry], source)
    return source.found("", entries, titles=tuple(line[:72].strip() for line in above[:-1]), notes=notes)


def _real_reader(scale: int, decimals: int) -> Callable[[str], float | None]:
    """Fortran's rules: a scale factor acts where there is no exponent, and Fw.d implies a missing point."""

    def read(text: str) -> float | None:
        value = parse_fortran(text)
        if value is None or not (scale or decimals) or re.search(r"[\d.][-+EeDd]", text):
            return value
        return value / 10.0 ** (scale + decimals * ("." not in text))

    return read


def _fields(
    lines: list[tuple[int, str]], size: int, width: int, read: Callable[[str], Any], source: Source
) -> list[Any]:
    """Read `size` fields: split at spaces where that gives the right number, and else by their width."""
    cells = [(number, cell) for number, line in lines for cell in line[:1000].split()]
    if len(cells) != size:
        cut = [(number, line[:1000].rstrip()) for number, line in lines]
        cells = [
            (number, line[i : i + width].strip()) for number, line in cut for i in range(0, len(line), width)
        ]
    if len(cells) != size:
        where = f"lines {lines[0][0]} to {lines[-1][0]} hold {len(cells)}" if lines else "it ends before"
        raise source.damaged(KIND, f"{where} of the {size} numbers that the header announces")
    values = [read(cell) for _, cell in cells]
    if None in values:
        number, cell = cells[values.index(None)]
        whole = f"{quoted(cell)} is not a whole number. Export the matrix again."
        raise source.error(whole if read is parse_index else not_a_number(cell), number)
    return values

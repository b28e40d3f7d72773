"""Matrix Market files.

scipy.io.mmread is not used: without a word it reads 1.5D+03 as 1.5, 1,5 as 1 and 2.7 under an `integer`
banner as 2, and it doubles a `symmetric` file that holds both triangles.
"""

import re
from collections.abc import Sequence

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.io.base.entries import repeats_note, sparse
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.numerals import decimal_mark, decimal_note, not_a_number, parse, parse_index, to_ascii
from qepwidgets.io.base.quoting import quoted
from qepwidgets.io.base.source import Source
from qepwidgets.io.base.symmetry import SYMMETRIES, mirror_declared

Line = tuple[int, str]

_BANNER = re.compile(r'[\s"]*%{1,2} ?MatrixMarket', re.IGNORECASE)
_FIELDS = ("real", "double", "integer", "unsigned-integer", "complex")


def find_banner(lines: Sequence[str]) -> int | None:
    """The index of the banner line. A title may stand above it."""
    return next((i for i, line in enumerate(lines[:20]) if _BANNER.match(to_ascii(line[:40]))), None)


def read_matrix_market(lines: Sequence[str], banner: int, source: Source) -> list[Found]:
    layout, field, symmetry = _read_banner(lines[banner], banner + 1, source)
    body = [
        (number, line)
        for number, line in enumerate(lines[banner + 1 :], banner + 2)
        if line.strip(" \t,;\u00a0") and not line.lstrip('" \t').startswith(("%", "#"))
    ]
    if not body:
        raise source.damaged("Matrix Market file", "it has no size line")
    sizes = [parse_index(cell) for cell in re.split(r"[\s,;]+", body[0][1][:200].strip(" \t,;\u00a0"))]
    counts = [size for size in sizes if size is not None and size >= 0]
    if not len(counts) == len(sizes) == (3 if layout == "coordinate" else 2):
        wanted = "rows, columns and entries" if layout == "coordinate" else "rows and columns"
        raise source.error(
            f"{quoted(body[0][1])} should give the numbers of {wanted}. Correct it.", body[0][0]
        )
    shape = counts[0], counts[1]
    source.check_shape(shape, sparse=layout == "coordinate")
    if symmetry != "general" and shape[0] != shape[1]:
        raise source.error(f"A {symmetry} matrix must be square. Correct the size or the banner.", body[0][0])
    width = 2 * (layout == "coordinate") + 1 + (field == "complex")
    table, notes = _numbers(body[1:], width, source)
    values = table[:, -2] + 1j * table[:, -1] if field == "complex" else table[:, -1]
    if layout == "coordinate":
        _check_count(len(table), counts[2], body[0][0], source)
        rows, columns = _indices(table[:, :2], shape, body[1:], source)
        notes += repeats_note(rows, columns, source)
    else:
        rows, columns = _positions(len(table), shape, symmetry, body[0][0], source)
    if "integer" in field and (values != np.round(values)).any():
        notes += (f"{source.name} says that it holds integers, but has fractions, which were kept.",)
    entries, more = mirror_declared(sparse(rows, columns, values, shape), symmetry, source)
    may_be_triangle = symmetry == "general" and layout == "coordinate"
    return [source.found("", entries, may_be_triangle=may_be_triangle, notes=notes + more)]


def _read_banner(text: str, line: int, source: Source) -> tuple[str, str, str]:
    words = re.findall(r"[a-z][a-z-]*", to_ascii(text[:200]).lower())[1:]
    if "pattern" in words:
        raise source.error("A pattern file holds positions but no values. Export the values too.", line)
    if len(words) >= 4 and words[0] == "matrix":
        _, layout, field, symmetry = words[:4]
        if layout in ("coordinate", "array") and field in _FIELDS and symmetry in SYMMETRIES:
            return layout, field, symmetry
    example = "%%MatrixMarket matrix coordinate real general"
    raise source.error(f"The banner is not understood. Write it like {example}.", line)


def _numbers(body: list[Line], width: int, source: Source) -> tuple[Array, tuple[str, ...]]:
    """The entries as a table of `width` columns. NumPy reads a clean file, strictly and quickly."""
    if not body:
        return np.zeros((0, width)), ()
    if source.options.decimal != "," and all(len(line) < 200 for _, line in body):
        try:
            table = np.loadtxt([line for _, line in body], ndmin=2, comments=None)
            if table.shape == (len(body), width) and np.isfinite(table).all():
                return table, ()
        except ValueError:
            pass
    cells = ((number, cell) for number, line in body for cell in _cells(line, number, width, source))
    decimal = decimal_mark(cells, source, point_is_usual=True)
    table = np.empty((len(body), width))
    for i, (number, line) in enumerate(body):
        for j, cell in enumerate(_cells(line, number, width, source)):
            value = parse(cell, decimal)
            if not isinstance(value, float):
                raise source.error(not_a_number(cell), number)
            table[i, j] = value
    return table, decimal_note(decimal, source)


def _cells(line: str, number: int, width: int, source: Source) -> list[str]:
    text = re.sub(r"\s%\s*[A-Za-z].*", "", line[:1000]).replace('"', "").strip(" \t,;")
    for separator in (r"[ \t]*;[ \t]*|,?[ \t]+", r"[\s,]+"):
        if len(cells := re.split(separator, text)) == width:
            return cells
    raise source.error(f"{quoted(line)} should be {width} numbers, by the banner. Correct it.", number)


def _check_count(count: int, declared: int, line: int, source: Source) -> None:
    if count != declared:
        raise source.error(
            f"The size calls for {declared} entries, but {count} follow. Correct it, or copy the file again "
            "if it was cut short.",
            line,
        )


def _indices(indices: Array, shape: tuple[int, int], body: list[Line], source: Source) -> tuple[Array, Array]:
    wrong = ((indices < 1) | (indices > shape) | (indices != np.round(indices))).any(axis=1)
    if wrong.any():
        first = int(wrong.argmax())
        raise source.error(
            f"There is no row {indices[first, 0]:g}, column {indices[first, 1]:g} in a {shape[0]}×{shape[1]} "
            "matrix. Matrix Market counts from 1; correct the entry or the size.",
            body[first][0],
        )
    rows, columns = indices.astype(np.int64).T - 1
    return rows, columns


def _positions(
    count: int, shape: tuple[int, int], symmetry: str, line: int, source: Source
) -> tuple[Array, Array]:
    """Where the values of the array layout go: column by column, through the lower triangle if symmetric."""
    if symmetry == "general" or count == shape[0] * shape[1]:
        _check_count(count, shape[0] * shape[1], line, source)
        columns, rows = np.divmod(np.arange(count), max(shape[0], 1))
        return rows, columns
    skew = int(symmetry == "skew-symmetric")
    _check_count(count, shape[0] * (shape[0] + 1 - 2 * skew) // 2, line, source)
    columns, rows = np.triu_indices(shape[0], skew)
    return rows, columns

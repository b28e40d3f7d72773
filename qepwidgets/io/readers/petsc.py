"""PETSc's matrices: as MatView prints them, by default or for MATLAB, and in its binary files."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.io.base.entries import from_columns, sparse
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.limits import MAX_MATRICES
from qepwidgets.io.base.numerals import Number, not_a_number, parse, parse_index, to_ascii
from qepwidgets.io.base.quoting import quoted
from qepwidgets.io.base.source import Source
from qepwidgets.io.base.symmetry import mirror_declared

Line = tuple[int, str]
_Object = tuple[tuple[int, int], list[Array]]

KIND = "PETSc file"
MATRIX, VECTOR, INDEX_SET = 1211216, 1211214, 1211218  # the number with which each binary object starts
DENSE = -1  # in place of the number of entries
# A binary file does not say how PETSc was built. Its scalars are the first of these that account for it all.
# Single precision is not among them, as a file that was cut short could pass for it.
_SCALARS = (">f8", ">c16")

_HEADER = re.compile(r'[\s"%]*(Mat|Vec)(?:rix|tor)?\sObject:\s?(.*?)\s?(?:\d+\sMPI\sprocess.*|[\s",;]*)$')
_ROW = re.compile(r'[\s"]*row\s+(\d{1,18}):')
_ENTRY = re.compile(r"\( *(\d{1,18}), *([^()]{1,100})\)")
_TYPE = re.compile(r'[\s"%]*type: *(\w+)')
_SIZE = re.compile(r"% *Size = (\d{1,18}) (\d{1,18})")
_COUNT = re.compile(r"zzz = zeros\((\d{1,18}),")
_RESULT = re.compile(r" *(\w+) = spconvert\(zzz\)")
_IMAGINARY = re.compile(r" ?([-+]) ([\d.]+(?:e[-+]?\d+)?) ?i\b")  # as in 1. + 2. i


def is_text(lines: Sequence[str]) -> bool:
    """Whether there is a header or a first row of entries near the top."""
    heads = [line[:200] for line in lines[:50]]
    return any(_HEADER.match(line) or (_ROW.match(line) and _ENTRY.search(line)) for line in heads)


def read_text(lines: Sequence[str], source: Source) -> list[Found]:
    """One matrix for each header, or for the whole text if it has none."""
    headers = {
        i: header
        for i, line in enumerate(lines)
        if "Object:" in line and (header := _HEADER.match(line[:200]))
    }
    source.check_count(len(headers))
    starts = sorted(headers)
    if any(map(_ROW.match, lines[: min(starts, default=len(lines))])):
        starts.insert(0, -1)
    found = []
    for count, (start, stop) in enumerate(pairwise([*starts, len(lines)]), 1):
        kind, name = headers[start].groups() if start in headers else ("Mat", "")
        body = [(i + 1, to_ascii(lines[i])) for i in range(start + 1, stop) if lines[i].strip(' \t",;')]
        name = next(
            (result[1] for _, line in body[-2:] if (result := _RESULT.match(line))), name.strip("()_ ")
        )
        if not name or name.startswith(("Mat_0x", "Vec_0x")):  # PETSc's own names are addresses.
            name = f"{kind} {count}" if len(starts) > 1 else ""
        try:
            found.append(
                _text_matrix(body, name, source) if kind == "Mat" else _vector(name, len(body), source)
            )
        except QEPError as error:
            found.append(source.unusable(name, error))
    return found


def _vector(name: str, length: int, source: Source) -> Found:
    return source.unusable(name, source.error("This is a vector. Pick a matrix."), (length, 1))


def _text_matrix(body: list[Line], name: str, source: Source) -> Found:
    kinds = [kind[1] for _, line in body[:3] if (kind := _TYPE.match(line))]
    body = [(number, line) for number, line in body if not _TYPE.match(line)]
    if any(_COUNT.match(line) for _, line in body[:5]):
        entries = _for_matlab(body, name, source)
    elif any("dense" in kind for kind in kinds):
        entries = _dense_rows(body, name, source)
    else:
        entries = _sparse_rows(body, name, source)
    if entries.shape[0] == entries.shape[1] and any("sbaij" in kind for kind in kinds):
        entries, notes = mirror_declared(entries, "symmetric", source)
        return source.found(name, entries, notes=notes)
    return source.found(name, entries)


def _numbers(text: str, line: int, source: Source) -> list[Number]:
    cells = _IMAGINARY.sub(r"\1\2i", text).split()
    values = [None if "," in cell else parse(cell) for cell in cells]
    if None in values:
        raise source.error(not_a_number(cells[values.index(None)]), line)
    return [value for value in values if value is not None]


def _sparse_rows(body: list[Line], name: str, source: Source) -> Any:
    """Lines such as `row 0: (0, 150.)  (1, -50.)`. The program's own output may stand around them."""
    places = [i for i, (_, line) in enumerate(body) if _ROW.match(line) or _ENTRY.search(line)]
    if not places:
        raise source.error("The entries of the matrix are not listed. View it in the default format.")
    body = body[places[0] : places[-1] + 1]
    source.check_shape((len(body),) * 2, name, sparse=True)
    rows, columns, values = [], [], []
    for i, (number, line) in enumerate(body):
        source.check_shape((len(body), line.count("(")), name, sparse=True)
        start = _ROW.match(line)
        if not start or int(start[1]) != i or _ENTRY.sub("", line[start.end() :]).strip(' \t",;'):
            raise source.error(
                f"{quoted(line)} should be row {i}, with its entries. Export it again.", number
            )
        for entry in _ENTRY.finditer(line):
            if len(value := _numbers(entry[2], number, source)) != 1:
                raise source.error(not_a_number(entry[2]), number)
            rows.append(i)
            columns.append(int(entry[1]))
            values += value
    shape = len(body), max(len(body), max(columns, default=0) + 1)
    source.check_shape(shape, name, sparse=True)
    return sparse(rows, columns, values, shape)


def _dense_rows(body: list[Line], name: str, source: Source) -> Any:
    body = [
        (number, line) for number, line in body if not line.startswith("%") and not re.search(r"[=\]]", line)
    ]
    most = 4 * source.options.max_size  # A complex entry is up to four words.
    words = max((len(line.split(None, most)) for _, line in body), default=0)
    source.check_shape((len(body), words if words > most else 1), name)
    rows = [np.array(_numbers(line, number, source)) for number, line in body]
    if len({len(row) for row in rows}) != 1:
        raise source.damaged(KIND, "the rows of a dense matrix differ in length")
    source.check_shape((len(rows), len(rows[0])), name)
    return np.array(rows)


def _for_matlab(body: list[Line], name: str, source: Source) -> Any:
    """A size, a count, and between brackets the row and column from 1, the real and any imaginary part."""
    size, count = (
        next(filter(None, (form.match(line) for _, line in body[:5])), None) for form in (_SIZE, _COUNT)
    )
    brackets = [i for i, (_, line) in enumerate(body) if line.strip() in ("zzz = [", "];")]
    if not size or not count or len(brackets) != 2 or brackets[1] - brackets[0] - 1 != int(count[1]):
        raise source.damaged(KIND, "its entries are not the ones that it announces")
    shape = int(size[1]), int(size[2])
    source.check_shape(shape, name, sparse=True)
    rows, columns, values = [], [], []
    for number, line in body[brackets[0] + 1 : brackets[1]]:
        cells = line[:200].split()
        row, column = map(parse_index, cells[:2]) if len(cells) in (3, 4) else (None, None)
        if not row or not column:
            raise source.error(
                f"{quoted(line)} should give a row, a column and a value. Export it again.", number
            )
        rows.append(row - 1)
        columns.append(column - 1)
        real, *imaginary = _numbers(" ".join(cells[2:]), number, source)
        values.append(real + 1j * imaginary[0] if imaginary else real)
    return sparse(rows, columns, values, shape)


def integer_type(head: bytes) -> str | None:
    """The type of the integers of a binary file, which are big-endian, or None for any other file."""
    for size in (4, 8):
        if len(head) >= size and int.from_bytes(head[:size]) in (MATRIX, VECTOR, INDEX_SET):
            return f">i{size}"
    return None


class _Stream:
    """The objects of a binary file, for one guess at its scalars. Nothing is copied."""

    def __init__(self, data: bytes, scalar: str) -> None:
        self.data, self.position = data, 0
        self.integer, self.scalar = integer_type(data) or "", scalar

    def take(self, dtype: str, count: int) -> Array:
        if not 0 <= count * np.dtype(dtype).itemsize <= len(self.data) - self.position:
            raise ValueError("an object ends too early")
        values = np.frombuffer(self.data, dtype, count, self.position)
        self.position += values.nbytes
        return values

    def next_object(self) -> _Object:
        """The shape and the arrays: the values, and before them the row lengths and columns if sparse."""
        kind, rows = self.take(self.integer, 2).tolist()
        if kind in (VECTOR, INDEX_SET):
            return (rows, 1), [self.take(self.scalar if kind == VECTOR else self.integer, rows)]
        columns, count = self.take(self.integer, 2).tolist()
        if kind != MATRIX or min(rows, columns) < 0:
            raise ValueError("an object is neither a matrix nor a vector")
        if count == DENSE:
            return (rows, columns), [self.take(self.scalar, rows * columns)]
        parts = (self.integer, rows), (self.integer, count), (self.scalar, count)
        return (rows, columns), [self.take(*part) for part in parts]


def read_binary(data: bytes, source: Source) -> list[Found]:
    objects = _objects(data, source)
    source.spend(len(data))
    found = []
    for count, (shape, parts) in enumerate(objects, 1):
        name = f"object {count}" if len(objects) > 1 else ""
        if error := source.shape_error(shape, name, sparse=len(parts) > 1):
            found.append(source.unusable(name, error, shape))
        elif len(parts) == 1:
            found.append(source.found(name, parts[0].reshape(shape).astype(np.result_type(parts[0], float))))
        else:
            lengths, columns, values = parts
            if lengths.sum() != len(values):
                raise source.damaged(KIND, "the rows do not add up to the number of entries")
            transposed = from_columns(np.r_[0, np.cumsum(lengths)], columns, values, shape[::-1])
            found.append(source.found(name, transposed.T))
    return found


def _objects(data: bytes, source: Source) -> list[_Object]:
    for scalar in _SCALARS:
        stream = _Stream(data, scalar)
        objects: list[_Object] = []
        try:
            while stream.position < len(data) and len(objects) <= MAX_MATRICES:
                objects.append(stream.next_object())
        except ValueError:
            continue
        source.check_count(len(objects))
        return objects
    raise source.damaged(KIND, "its length does not fit its sizes in double precision")

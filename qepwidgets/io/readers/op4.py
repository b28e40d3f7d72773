"""Nastran's OP4 files, binary or text, which the optional package pyyeti reads.

pyyeti takes a file that stops early for a complete one, and knows no limits. So the headers are read here
first, and what it returns is checked against them.
"""

import re
import struct
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from qepwidgets.io.base.found import Found
from qepwidgets.io.base.limits import TEXT_LIMIT
from qepwidgets.io.base.source import Source

KIND = "OP4 file"
MISSING = "Nastran OP4 files need pyyeti. Install it with: pip install pyyeti"
DIAGONAL, SYMMETRIC = 3, 6  # forms of a matrix

# Columns, rows, form and type in fields of 8 characters, then the name and the Fortran format.
_TEXT_HEADER = re.compile(
    r"([ \d]{7}\d)([ \d-]{7}\d) {6}[ \d]\d {7}[1-4]([A-Za-z][\w ]{0,7})(?:1P,|\d+[ED]\d|\s*$)"
)


class _Header(NamedTuple):
    name: str
    shape: tuple[int, int]


def _binary_layout(head: bytes) -> tuple[str, str] | None:
    """The byte order and the integer type, if the file starts with the Fortran record of a header."""
    for order in "<>":
        for length, integer in ((24, "i"), (48, "q")):
            if head[:4] == struct.pack(order + "i", length) == head[4 + length : 8 + length]:
                return order, integer
    return None


def is_binary(head: bytes) -> bool:
    return _binary_layout(head) is not None


def is_text(lines: Sequence[str]) -> bool:
    return any(map(_TEXT_HEADER.match, lines[:20]))


def read_binary(data: bytes, source: Source) -> list[Found]:
    if len(data) > (limit := source.options.allowing(TEXT_LIMIT)):  # pyyeti holds each entry in a list
        raise source.too_large("The file has", len(data), limit)
    source.spend(len(data))
    return _read(data, list(_binary_headers(data, source)), source)


def _binary_headers(data: bytes, source: Source) -> Iterator[_Header]:
    """Walk over the records. A matrix is a header, its columns, and a last record for one column more."""
    order, integer = _binary_layout(data) or ("", "")
    position, count, columns = 0, 0, None
    while position < len(data):
        marker, start = data[position : position + 4], position + 4
        length = int.from_bytes(marker, "little" if order == "<" else "big")
        position = start + length + 4
        if data[position - 4 : position] != marker or length < 12:
            raise source.damaged(KIND, "a record does not end where it should")
        if columns is None:
            source.check_count(count := count + 1)
            columns, rows = struct.unpack_from(order + 2 * integer, data, start)
            name = data[start + 4 * struct.calcsize(integer) : start + length].decode("latin-1")
            yield _Header(re.sub(r"[\s\0]", "", name), (abs(rows), columns))
        elif struct.unpack_from(order + integer, data, start)[0] > columns:
            columns = None
    if columns is not None:
        raise source.damaged(KIND, "the last matrix has no end")


def read_text(lines: Sequence[str], source: Source) -> list[Found]:
    """pyyeti stops at an empty line, and expects one kind of exponent. So it is given a tidy copy."""
    headers: list[_Header] = []
    tidy: list[str] = []
    for line in filter(str.strip, lines):
        if header := _TEXT_HEADER.match(line):
            headers.append(_Header(header[3].strip(), (abs(int(header[2])), int(header[1]))))
            source.check_count(len(headers))
        if headers and not line.startswith(("$", "#")):
            tidy.append(line if header else line.replace("D", "E"))
    return _read("\n".join([*tidy, ""]).encode("ascii", "replace"), headers, source)


def _read(data: bytes, headers: list[_Header], source: Source) -> list[Found]:
    errors = [source.shape_error(shape, name, sparse=True) for name, shape in headers]
    matrices, forms = ([None] * len(headers),) * 2 if all(errors) else _load(data, source)
    if len(matrices) != len(headers):
        raise source.damaged(KIND, "its matrices are not the ones that its headers announce")
    return [
        source.unusable(name, error, shape) if error else _found(name, matrix, form, source)
        for (name, shape), error, matrix, form in zip(headers, errors, matrices, forms, strict=True)
    ]


def _load(data: bytes, source: Source) -> tuple[list[Any], list[Any]]:
    """The matrices and their forms. pyyeti reads only from a path."""
    try:
        with np.printoptions():  # Importing pyyeti changes how NumPy prints.
            from pyyeti.nastran import op4
    except ImportError:
        raise source.error(MISSING) from None
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about names that are no identifiers
        path = Path(folder) / "matrices.op4"
        path.write_bytes(data)
        _, matrices, forms, _ = op4.load(str(path), into="list", sparse=True)
    return matrices, forms


def _found(name: str, matrix: Any, form: int, source: Source) -> Found:
    entries = scipy.sparse.coo_array(matrix)
    entries.eliminate_zeros()
    if form == DIAGONAL and entries.shape[1] == 1:
        entries = scipy.sparse.diags_array(entries.toarray().ravel(), format="coo")
    return source.found(name, entries, may_be_triangle=form == SYMMETRIC)

"""MATLAB's .mat files, versions 4 to 7.

scipy.io.loadmat is not used: it takes memory for whatever size a file declares, and a damaged file can crash
the interpreter. This reader streams through the file and checks each size first.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.io.base.entries import from_columns, sparse
from qepwidgets.io.base.errors import NotAMatrix
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.limits import MAX_MEMBERS, MAX_NESTING, MEGABYTE
from qepwidgets.io.base.names import match_variable
from qepwidgets.io.base.quoting import printable
from qepwidgets.io.base.source import Source
from qepwidgets.io.saving.saved import DESCRIPTION, DESCRIPTION_LIMIT, described

KIND = "MATLAB file"
HEADER = 128  # bytes
CHUNK = 1 << 16  # bytes that zlib is given at a time
# A variable that is not wanted still has its checksum verified, if it is smaller than this.
VERIFIED_SIZE = 16 * MEGABYTE
# Structs, cells and texts are counted too, so this many variables are allowed for each of MAX_MATRICES.
VARIABLES_PER_MATRIX = 10

# Data types and array classes, from "MAT-File Format" by MathWorks.
MATRIX, COMPRESSED = 14, 15
CELL, STRUCT, CHAR, SPARSE, FUNCTION, OPAQUE = 1, 2, 4, 5, 16, 17
NUMERIC = range(6, 16)
COMPLEX_FLAG, LOGICAL_FLAG = 0x800, 0x200
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TYPES |= {16: "u1", 17: "u2", 18: "u4"}
_V4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")

_NO_NUMBERS = ("function_handle", "string", "datetime", "duration", "categorical")  # classes of objects


def unread_object(name: str, class_name: str, source: Source) -> Found:
    """The record of a variable that is an object. One such as a table may hold a matrix."""
    message = f"{printable(name)} is a MATLAB object, not a matrix. Convert it with double or table2array."
    harmless = class_name in _NO_NUMBERS and not match_variable(name)
    return source.unusable(name, source.error(message, kind=NotAMatrix if harmless else QEPError))


def unread_collection(name: str, source: Source) -> Found:
    """The record of a cell array or a struct that is too long or lies too deep, and is taken for results."""
    message = f"{printable(name)} has too many members or levels to be searched. Save the matrix by itself."
    return source.unusable(name, source.error(message, kind=NotAMatrix))


class _Stream:
    """The bytes of one variable, unpacked only as far as they are asked for."""

    def __init__(self, data: memoryview, order: str, compressed: bool) -> None:
        self.data, self.order, self.position = data, order, 0
        self.inflater = zlib.decompressobj() if compressed else None

    def _some(self, size: int) -> bytes | memoryview:
        """Up to `size` bytes, and none only at the end."""
        if self.inflater is None:
            piece, self.data = self.data[:size], self.data[size:]
            return piece
        while not self.inflater.eof:
            packed = self.inflater.unconsumed_tail
            if not packed:
                packed, self.data = bytes(self.data[:CHUNK]), self.data[CHUNK:]
            if (unpacked := self.inflater.decompress(packed, min(size, 16 * CHUNK))) or not packed:
                return unpacked
        return b""

    def _pieces(self, size: int) -> Iterator[bytes | memoryview]:
        if size < 0:
            raise ValueError("a part is longer than the variable that holds it")
        self.position += size
        while size:
            if not (piece := self._some(size)):
                raise ValueError("a variable ends too early")
            size -= len(piece)
            yield piece

    def read(self, size: int) -> bytearray:
        data = bytearray()
        for piece in self._pieces(size):
            data += piece
        return data

    def skip_to(self, position: int) -> None:
        for _ in self._pieces(position - self.position):
            pass

    def verify(self, end: int) -> None:
        """Read on to the end, where zlib checks the checksum."""
        if self.inflater:
            while self.position <= end + 8 and (piece := self._some(16 * CHUNK)):
                self.position += len(piece)
            if not self.inflater.eof or self.position > end + 8:
                raise ValueError("a compressed variable does not end where it should")

    def tag(self) -> tuple[int, int]:
        kind, size = struct.unpack(self.order + "II", self.read(8))
        return kind, size

    def element(self, most: int) -> Array:
        """The next data element, which may have `most` items."""
        tag = self.read(8)
        kind, size = struct.unpack(self.order + "II", tag)
        small = kind >> 16  # up to four bytes of data fit into the tag, with their number in this half-word
        kind, size = (kind & 0xFFFF, small) if small else (kind, size)
        dtype = np.dtype(self.order + _TYPES[kind]) if kind in _TYPES else None
        if dtype is None or size > most * dtype.itemsize or small > 4:
            raise ValueError("a data element has an impossible type or size")
        data = tag[4 : 4 + size] if small else self.read(size)
        self.read(0 if small else -size % 8)
        return np.frombuffer(data, dtype)


class _Reader:
    """Collects the matrices of a version 5 file. A `dry` run only adds up what they would unpack to."""

    def __init__(self, source: Source, dry: bool) -> None:
        self.source, self.dry = source, dry
        self.found: list[Found] = []
        self.description: str | None = None
        self.size = self.count = 0

    def top_level(self, stream: _Stream) -> None:
        kind, size = stream.tag()
        if kind != MATRIX:
            raise ValueError("an element is not a variable")
        end = 8 + size
        if size and (self.variable(stream, None, end, 0) or size < VERIFIED_SIZE):
            self.size += size
            if not self.dry:
                stream.verify(end)

    def variable(self, stream: _Stream, name: str | None, end: int, depth: int) -> bool:
        """Read an array, and say whether its data were wanted."""
        self.count += 1
        self.source.check_count(self.count // VARIABLES_PER_MATRIX)
        flags = int(stream.element(2)[0])
        kind = flags & 0xFF
        shape = () if kind == OPAQUE else tuple(map(int, stream.element(32)))
        own = stream.element(4096).tobytes().decode("utf-8", "replace")
        name = own if name is None else name
        if not name:  # the workspace of function handles and objects
            return False
        if kind in (CELL, STRUCT):
            wanted = depth < MAX_NESTING and 0 < math.prod(shape) <= MAX_MEMBERS
            if wanted and not self.dry:
                self.members(stream, name, kind, math.prod(shape), end, depth)
            elif not wanted and 0 not in shape:
                self.found.append(unread_collection(name, self.source))
            return wanted
        if kind == CHAR:
            if name == DESCRIPTION and not self.dry:
                self.description = "".join(
                    map(chr, stream.element(self.source.options.allowing(DESCRIPTION_LIMIT)).tolist())
                )
            return name == DESCRIPTION
        if kind != SPARSE and kind not in NUMERIC:
            class_name = "function_handle" if kind == FUNCTION else ""
            if kind == OPAQUE:  # The name of its type system comes first, and then that of its class.
                class_name = [stream.element(4096) for _ in range(2)][1].tobytes().decode("latin-1")
            self.found.append(unread_object(name, class_name, self.source))
        elif error := self.source.shape_error(shape, name, sparse=kind == SPARSE):
            self.found.append(self.source.unusable(name, error, shape))
        else:
            if not self.dry:
                values = (
                    _sparse(stream, shape, flags, end)
                    if kind == SPARSE
                    else _dense(stream, shape, flags, end)
                )
                self.found.append(self.source.found(name, values))
            return True
        return False

    def members(self, stream: _Stream, name: str, kind: int, count: int, end: int, depth: int) -> None:
        """Read the `count` cells of a cell array, or the fields of the `count` structs of a struct array."""
        if kind == CELL:
            names = [f"{name}{{{i + 1}}}" for i in range(count)]
        else:
            length = int(stream.element(1)[0])
            table = stream.element(MEGABYTE).tobytes()
            fields = [table[i : i + length].partition(b"\0")[0] for i in range(0, len(table), length or 1)]
            self.source.check_count(count * len(fields) // VARIABLES_PER_MATRIX)
            owners = [name] if count == 1 else [f"{name}({i + 1})" for i in range(count)]
            names = [
                f"{owner}.{field[:64].decode('utf-8', 'replace')}" for owner in owners for field in fields
            ]
        for member in names:
            tag, size = stream.tag()
            stop = stream.position + size
            if tag != MATRIX or stop > end:
                raise ValueError(f"{member} does not fit into its variable")
            if size:
                self.variable(stream, member, stop, depth + 1)
            stream.skip_to(stop)


def _values(stream: _Stream, flags: int, most: int) -> Array:
    real = stream.element(most)
    if not flags & COMPLEX_FLAG:
        return real
    imaginary = stream.element(most)
    if len(imaginary) != len(real):
        raise ValueError("the real and imaginary parts differ in length")
    return _joined(real, imaginary)


def _joined(real: Array, imaginary: Array) -> Array:
    values = real.astype(complex)
    values.imag = imaginary
    return values


def _dense(stream: _Stream, shape: tuple[int, ...], flags: int, end: int) -> Array:
    return _values(stream, flags, min(math.prod(shape), end - stream.position)).reshape(shape, order="F")


def _sparse(stream: _Stream, shape: tuple[int, ...], flags: int, end: int) -> object:
    most = min(2 * math.prod(shape) + CHUNK, end - stream.position)  # spalloc may reserve more than it needs
    rows, pointers = stream.element(most), stream.element(shape[1] + 1)
    values = np.ones(len(rows)) if flags & LOGICAL_FLAG else _values(stream, flags, most)
    return from_columns(pointers, rows, values, shape)


def is_version_5(head: bytes) -> bool:
    return head[124:HEADER] in (b"\x00\x01IM", b"\x01\x00MI")


def read_version_5(data: bytes, source: Source) -> list[Found]:
    """Versions 5 to 7: a header, then one element for each variable, compressed from version 7 on."""
    order = "<" if data[126:HEADER] == b"IM" else ">"
    for dry in (True, False):
        reader, rest = _Reader(source, dry), memoryview(data)[HEADER:]
        while len(rest):
            kind, size = struct.unpack(order + "II", rest[:8]) if len(rest) >= 8 else (0, 0)
            if not 0 < size <= len(rest) - 8:
                raise source.damaged(KIND, "a variable ends too early")
            compressed = kind == COMPRESSED
            reader.top_level(_Stream(rest[8 * compressed : 8 + size], order, compressed))
            rest = rest[8 + size :]
        if dry:
            source.spend(reader.size)
    return described(reader.found, reader.description, source)


def _version_4_header(data: bytes | memoryview) -> tuple[str, int, int, int, int, int] | None:
    """The data type, the kind (0 full, 1 text, 2 sparse), rows, columns, parts and the name's length."""
    for machine, order in enumerate("<>" if len(data) >= 20 else ""):
        code, rows, columns, imaginary, length = struct.unpack(order + "5i", data[:20])
        precision, kind = divmod(code - 1000 * machine, 10)
        valid = 0 <= precision < 6 and kind < 3 and min(rows, columns) >= 0 and imaginary in (0, 1)
        if valid and 1 < length <= 256 and data[19 + length : 20 + length] == b"\0":
            return order + _V4_TYPES[precision], kind, rows, columns, 1 + imaginary, length
    return None


def is_version_4(head: bytes) -> bool:
    return _version_4_header(head) is not None


def read_version_4(data: bytes, source: Source) -> list[Found]:
    """Version 4: for each variable five integers, a name and the values, never compressed."""
    found: list[Found] = []
    rest = memoryview(data)
    while len(rest):
        source.check_count(len(found))
        if not (header := _version_4_header(rest)):
            raise source.damaged(KIND, "a variable has no valid header")
        dtype, kind, rows, columns, parts, length = header
        name = bytes(rest[20 : 19 + length]).decode("latin-1")
        end = 20 + length + rows * columns * parts * np.dtype(dtype).itemsize
        if end > len(rest):
            raise source.damaged(KIND, "a variable ends too early")
        values = np.frombuffer(rest[20 + length : end], dtype).reshape(parts, columns, rows)
        A, rest = (_joined(*values) if parts == 2 else values[0]).T, rest[end:]
        shape = (int(A[-1, 0]), int(A[-1, 1])) if kind == 2 else A.shape
        if kind == 1:
            found.append(
                source.unusable(name, source.error(f"{printable(name)} is text. Pick a matrix."), (1, 0))
            )
        elif error := source.shape_error(shape, name, sparse=kind == 2):
            found.append(source.unusable(name, error, shape))
        elif kind == 2:  # rows of (row, column, real[, imaginary]), and the size in a last one
            entries = _joined(A[:-1, 2], A[:-1, 3]) if columns == 4 else A[:-1, 2]
            found.append(source.found(name, sparse(A[:-1, 0] - 1, A[:-1, 1] - 1, entries, shape)))
        else:
            found.append(source.found(name, A))
    return found

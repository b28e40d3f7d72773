"""NumPy's .npy and .npz, and scipy.sparse.save_npz. Each header is checked before its data are read."""

import io
import math
import zipfile
from typing import IO, Any

import numpy as np
import scipy.sparse
from numpy.lib import format as npy

from qepwidgets.core.base.arrays import Array
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.quoting import printable
from qepwidgets.io.base.source import Source
from qepwidgets.io.saving.saved import DESCRIPTION, DESCRIPTION_LIMIT, SPARSE_PARTS, described

MAGIC = b"\x93NUMPY"
HEADER_LIMIT = 12_000  # bytes; a little above the 10 000 that NumPy itself accepts


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    head = io.BytesIO(file.read(HEADER_LIMIT))
    read = npy.read_array_header_1_0 if npy.read_magic(head) == (1, 0) else npy.read_array_header_2_0
    try:
        shape, _, dtype = read(head)
    except Exception:  # NumPy parses it as Python, and passes on whatever the parser says.
        raise ValueError("its header is not valid") from None
    file.seek(0)
    return shape, dtype


def _array(file: IO[bytes], size: int, most: int) -> Array:
    """The array in a file of `size` bytes, if it declares what the file holds, and `most` bytes at most."""
    shape, dtype = _header(file)
    declared = math.prod(shape) * dtype.itemsize
    if dtype.hasobject or not size - HEADER_LIMIT <= declared <= min(size, most) or not dtype.itemsize:
        raise ValueError("an array does not have the size or type that it should")
    array = npy.read_array(file, allow_pickle=False)
    if file.read(1):
        raise ValueError("there are more data than the header announces")
    return array


def refusal(file: IO[bytes], name: str, source: Source) -> Found | None:
    """An unusable `Found` if the header shows no matrix of numbers within the size limit, and else None."""
    shape, dtype = _header(file)
    shape = (1,) * (2 - len(shape)) + shape
    who = printable(name) or "The array"
    if dtype.hasobject:
        message = (
            f"{who} holds pickled Python objects, which are never loaded because they can run code. Save "
            "arrays of numbers; for a sparse matrix use toarray() or scipy.sparse.save_npz."
        )
        return source.unusable(name, source.error(message))
    if dtype.kind not in "biufc":
        return source.unusable(name, source.error(f"{who} does not hold numbers. Pick a matrix."), shape)
    error = source.shape_error(shape, name)
    return source.unusable(name, error, shape) if error else None


def read_npy(data: bytes, source: Source) -> list[Found]:
    file = io.BytesIO(data)
    return [refusal(file, "", source) or source.found("", np.atleast_2d(_array(file, len(data), len(data))))]


def read_npz(archive: zipfile.ZipFile, source: Source) -> list[Found]:
    """The arrays of a .npz file, or the one sparse matrix that scipy.sparse.save_npz spread over it."""
    members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}

    def array(name: str, most: int = DESCRIPTION_LIMIT) -> Array:
        with archive.open(members[name]) as file:
            return _array(file, members[name].file_size, most)

    if {"format", "shape", "data"} <= set(members):
        source.check_budget(sum(member.file_size for member in members.values()))
        shape = tuple(map(int, array("shape", 16)))
        source.check_shape(shape, sparse=True)
        most = 32 * math.prod(shape) + 2**20  # bytes for each part: twice a full complex matrix, and a margin
        source.spend(sum(member.file_size for member in members.values()))
        return [source.found("", _sparse({name: array(name, most) for name in members}, shape))]
    most = source.options.allowing(DESCRIPTION_LIMIT)
    description = str(array(DESCRIPTION, most).item()) if DESCRIPTION in members else None
    members.pop(DESCRIPTION, None)
    saved = []  # A saved SparseQEP has three arrays for each matrix.
    for name in "MDK" if description else "":
        if {f"{name}_{part}" for part in SPARSE_PARTS} <= set(members):
            source.spend(sum(members[f"{name}_{part}"].file_size for part in SPARSE_PARTS))
            parts = {part: array(f"{name}_{part}", 2**62) for part in SPARSE_PARTS}
            source.check_shape(shape := (len(parts["indptr"]) - 1,) * 2, name, sparse=True)
            saved.append(source.found(name, _sparse(parts | {"format": np.array("csr")}, shape)))
            for part in SPARSE_PARTS:
                del members[f"{name}_{part}"]
    refusals = {}
    for name, member in members.items():
        with archive.open(member) as file:
            refusals[name] = refusal(file, name, source)
    source.spend(sum(members[name].file_size for name in members if not refusals[name]))
    found = [refusals[name] or source.found(name, np.atleast_2d(array(name, 2**62))) for name in members]
    return described(saved + found, description, source)


def _sparse(parts: dict[str, Array], shape: tuple[int, ...]) -> Any:
    """As scipy.sparse.load_npz, which does not check the indices that it later writes through."""
    kind, data = parts["format"].item(), parts["data"]
    kind = kind.decode("ascii") if isinstance(kind, bytes) else kind
    if data.dtype.kind not in "biufc" or kind not in ("csr", "csc", "bsr", "coo", "dia"):
        raise ValueError("it is no sparse matrix of numbers")
    data = data.astype(complex if data.dtype.kind == "c" else float)
    if kind == "coo":
        coordinates = parts["coords"] if "coords" in parts else (parts["row"], parts["col"])
        return scipy.sparse.coo_array((data, tuple(coordinates)), shape=shape)
    if kind == "dia":
        if np.abs(parts["offsets"].astype(float)).max(initial=0) > max(shape):
            raise ValueError("a diagonal lies outside the matrix")
        return scipy.sparse.dia_array((data, parts["offsets"]), shape=shape).tocoo()
    pointers = parts["indptr"].astype(np.int64)
    if (pointers[1:] < pointers[:-1]).any():
        raise ValueError("the index pointers are out of order")
    matrix = getattr(scipy.sparse, kind + "_array")((data, parts["indices"], pointers), shape=shape)
    matrix.check_format(full_check=True)
    return matrix.tocoo()

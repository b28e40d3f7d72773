"""Recognising a file by its content, and going through archives and folders."""

import gzip
import io
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from qepwidgets.core.base.errors import QEPError
from qepwidgets.io.base.decoding import GUESSED_ENCODING, decode, is_text, split_lines
from qepwidgets.io.base.errors import JobFile, NotAMatrix
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.limits import MEGABYTE, TEXT_LIMIT
from qepwidgets.io.base.names import file_path, match_file
from qepwidgets.io.base.source import Source
from qepwidgets.io.readers import (
    hdf5,
    jobs,
    matlab,
    npy,
    octave,
    op4,
    petsc,
    texts,
)
from qepwidgets.io.readers.tables.xlsx import read_xlsx

Opener = Callable[[], Any]  # opens a binary file

HEAD = 1024  # bytes that tell the format
ZIP, GZIP = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b"
LARGE_BY_PRODUCT = MEGABYTE  # A job's result of this size is not read, unless its name suggests a matrix.
_UNPACK = "archives are not read. Unpack it, or make a zip file of the matrices."
# Formats that are recognised by their first bytes only to say how to convert them.
_NOT_READ = {
    rb"Octave-1-[LB]": octave.BINARY_REMEDY,
    rb"\x89HDF\r\n": hdf5.PLAIN_REMEDY,
    rb"\xd0\xcf\x11\xe0": "Old .xls and locked workbooks are not read. Save it as .xlsx or CSV.",
    rb"\x80[\x02-\x05]": "A Python pickle can run code, so it is never loaded. Use numpy.savez.",
    rb"7z\xbc\xaf|Rar!|BZh\d1|\xfd7zXZ": "7z, rar, bzip2 and xz " + _UNPACK,
    rb"(?s).{257}ustar": "Tar " + _UNPACK,
    rb"version https://git-lfs": "This is only a Git LFS pointer. Fetch the file with: git lfs pull",
}
# Likewise, but these are unlikely to hold a matrix at all.
_NOT_MATRICES = {
    rb"%PDF|\x89PNG|\xff\xd8\xff|\{\\rtf": "This is a document or a picture. Paste the numbers as text.",
    rb"(?i)\s*<(!doctype|html|\?xml)": "This is a web page or XML, not a matrix. Download the file itself.",
}


def read_file(opener: Opener, size: int, source: Source, depth: int = 0) -> list[Found]:
    """The matrices in a file of `size` bytes that lies inside `depth` archives. Any failure is a QEPError."""
    with failures(source, "file"), opener() as file:
        head = file.read(HEAD)
        kind, read = _recognise(head, source, depth)
        limit = source.options.allowing(TEXT_LIMIT)
        if size > limit and (kind == "text file" or (depth and kind != "NumPy file")):
            raise source.too_large("It unpacks to" if depth else "The text has", size, limit)
        source.check_budget(size)
        if kind == "NumPy file" and (refused := npy.refusal(io.BytesIO(head), "", source)):
            return [refused]
        if depth or kind == "text file":
            source.spend(size)
        data = head + file.read(max(size - len(head), 0) + 1)
    with failures(source, kind):
        found = read(data, source)
    source.check_count(len(found))
    if not found:
        raise source.error(
            "There is no matrix in it. Expected are rows of numbers, or M, D and K by name.", kind=NotAMatrix
        )
    return [each if each.content else replace(each, content=opener) for each in found]


def read_members(members: Sequence[tuple[str, int, Opener]], source: Source, depth: int) -> list[Found]:
    """The matrices in the files of a folder or an archive."""
    found: list[Found] = []
    by_products = jobs.by_products(name for name, _, _ in members)
    for name, size, opener in members:
        if not jobs.is_hidden(file_path(name)):
            member = replace(source.member(name), by_product=by_products.get(name))
            found += read_among_others(opener, size, member, depth)
            source.check_count(len(found))
    return found


def read_among_others(opener: Opener, size: int, source: Source, depth: int = 0) -> list[Found]:
    """As `read_file`, for one of several files. One that cannot be read matters only if it is wanted."""
    try:
        if source.by_product and size > LARGE_BY_PRODUCT and not match_file(source.name):
            _refuse_large_result(opener, source, depth)
        found = read_file(opener, size, source, depth)
        jobs.refuse_script(found, source)
    except QEPError as error:
        path = file_path(source.name.lower())
        if path.suffix in jobs.DOCUMENTS or jobs.is_hidden(PurePosixPath(path.name)):
            return []
        of_a_job = source.by_product and type(error) is NotAMatrix
        return [replace(source.unusable("", JobFile(str(error)) if of_a_job else error), content=opener)]
    return found


def _refuse_large_result(opener: Opener, source: Source, depth: int) -> None:
    """Spare the time and the budget of a large text, if its extension and its first lines show a result."""
    with failures(source, "file"), opener() as file:
        head = file.read(HEAD)
    if _recognise(head, source, depth)[0] == "text file" and jobs.is_result(head, source):
        raise source.error(jobs.NO_MATRIX, kind=JobFile)


def read_text(text: str, source: Source) -> list[Found]:
    """The matrices in a text. Any failure is a QEPError."""
    with failures(source, "text"):
        return texts.read_lines(split_lines(text, source), source)


@contextmanager
def failures(source: Source, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on damaged data into one line. Values that overflow are caught later."""
    try:
        with np.errstate(all="ignore"):
            yield
    except QEPError:
        raise
    except MemoryError:
        raise source.error("There is not enough memory to read it. Reduce the model.") from None
    except Exception as error:
        if kind == "file" and isinstance(error, OSError) and error.errno:
            raise source.error(
                f"It cannot be read: {error.strerror}. Check the path and its rights."
            ) from None
        raise source.damaged(kind, str(error)) from error


def _recognise(head: bytes, source: Source, depth: int) -> tuple[str, Callable[[bytes, Source], list[Found]]]:
    """The format as messages name it, and its reader, from the first bytes of a file."""
    if not head:
        raise source.error("The file is empty. Export or copy it again.", kind=NotAMatrix)
    if head.startswith(ZIP) and source.name.lower().endswith(".mph"):
        raise jobs.unknown_binary(head, source)
    if head.startswith(ZIP):
        return "zip, .npz or .xlsx file", partial(_read_zip, depth=depth)
    if head.startswith(GZIP):
        return "gzip file", partial(_read_gzip, depth=depth)
    if head.startswith(npy.MAGIC):
        return "NumPy file", npy.read_npy
    if hdf5.is_version_73(head):
        return hdf5.KIND, hdf5.read_version_73
    if matlab.is_version_5(head):
        return matlab.KIND, matlab.read_version_5
    if petsc.integer_type(head):
        return petsc.KIND, petsc.read_binary
    if op4.is_binary(head):
        return op4.KIND, op4.read_binary
    if matlab.is_version_4(head):
        return matlab.KIND, matlab.read_version_4
    if re.match(rb"MATLAB \d\.\d MAT-file", head):
        raise source.damaged(matlab.KIND, "its header is not valid")
    for signatures, kind in ((_NOT_READ, QEPError), (_NOT_MATRICES, NotAMatrix)):
        for signature, message in signatures.items():
            if re.match(signature, head):
                raise source.error(message, kind=kind)
    if not is_text(head):
        raise jobs.unknown_binary(head, source)
    jobs.refuse_job_text(head.decode("latin-1").rpartition("\n")[0], source)
    return "text file", _read_text_file


def _read_text_file(data: bytes, source: Source) -> list[Found]:
    text, guessed = decode(data, source)
    return [
        replace(matrix, notes=(*matrix.notes, f"{source.name} {GUESSED_ENCODING}"))
        if guessed and not "".join(matrix.labels or ()).isascii()
        else matrix
        for matrix in read_text(text, source)
    ]


def _read_gzip(data: bytes, source: Source, depth: int) -> list[Found]:
    if depth > 1:
        raise source.error("Archives inside archives are not read. Unpack it first.")
    size, limit = 0, source.options.allowing(TEXT_LIMIT)
    with gzip.open(io.BytesIO(data)) as file:  # the size that a gzip file declares can be wrong
        while size <= limit and (piece := file.read(1 << 20)):
            size += len(piece)
    if size > limit:
        source.spend(size)
        raise source.too_large("It unpacks to at least", size, limit)
    return read_file(lambda: gzip.open(io.BytesIO(data)), size, source, depth + 1)


def _read_zip(data: bytes, source: Source, depth: int) -> list[Found]:
    source.check_count(data.count(b"PK\x01\x02"))  # the directory's entries, before zipfile lists them all
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = [member for member in archive.infolist() if not member.is_dir()]
    names = [member.filename for member in members]
    if any(member.flag_bits & 1 for member in members):
        raise source.error("The archive has a password. Unpack it first.")
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        # zipfile cannot bound what the other methods unpack to.
        raise source.error("The archive uses a compression other than zip's usual deflate. Unpack it first.")
    if "xl/workbook.xml" in names:
        return read_xlsx(data, archive, source)
    if {"mimetype", "[Content_Types].xml"} & set(names):
        raise source.error("This kind of office document is not read. Save the tables as .xlsx or CSV.")
    if names and all(name.endswith(".npy") and "/" not in name for name in names):
        return npy.read_npz(archive, source)
    if depth:
        raise source.error("Archives inside archives are not read. Unpack it first.")
    return read_members([(m.filename, m.file_size, partial(archive.open, m)) for m in members], source, 1)

"""Recognising a file by its content, and opening archives."""

import gzip
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from qepwidgets.core.base.errors import QEPError
from qepwidgets.io.base.decoding import GUESSED_ENCODING, decode, is_text, split_lines
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.limits import TEXT_LIMIT
from qepwidgets.io.base.names import match_variable
from qepwidgets.io.base.source import Source
from qepwidgets.io.readers import harwell_boeing, hdf5, matlab, matrix_market, nastran, npy, octave
from qepwidgets.io.readers.literals import read_literals
from qepwidgets.io.readers.tables.blocks import read_blocks
from qepwidgets.io.readers.tables.delimited import read_grid
from qepwidgets.io.readers.tables.xlsx import read_xlsx
from qepwidgets.io.readers.triplets import read_dof_list, read_long_list

Opener = Callable[[], Any]  # opens a binary file

HEAD = 1024  # bytes that tell the format
ZIP, GZIP = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b"
# Pictures and documents in a folder or a zip, which are skipped without a note if they hold no matrix.
_DOCUMENTS = {".png", ".jpg", ".jpeg", ".svg", ".pdf", ".fig", ".docx", ".pptx", ".md", ".log"}
_UNPACK = "archives are not read. Unpack it, or make a zip file of the matrices."
# Formats that are recognised by their first bytes only to say how to convert them.
_NOT_READ = {
    rb"Octave-1-[LB]": octave.BINARY_REMEDY,
    rb"\x89HDF\r\n": hdf5.PLAIN_REMEDY,
    rb"\xd0\xcf\x11\xe0": "Old .xls and locked workbooks are not read. Save it as .xlsx or CSV.",
    rb"\x80[\x02-\x05]": "A Python pickle can run code, so it is never loaded. Use numpy.savez.",
    rb"%PDF|\x89PNG|\xff\xd8\xff|\{\\rtf": "This is a document or a picture. Paste the numbers as text.",
    rb"7z\xbc\xaf|Rar!|BZh\d1|\xfd7zXZ": "7z, rar, bzip2 and xz " + _UNPACK,
    rb"(?s).{257}ustar": "Tar " + _UNPACK,
    rb"(?i)\s*<(!doctype|html|\?xml)": "This is a web page or XML, not a matrix. Download the file itself.",
    rb"version https://git-lfs": "This is only a Git LFS pointer. Fetch the file with: git lfs pull",
}


def read_file(opener: Opener, size: int, source: Source, depth: int = 0) -> list[Found]:
    """The matrices in a file of `size` bytes that lies inside `depth` archives. Any failure is a QEPError."""
    with _failures(source, "file"), opener() as file:
        head = file.read(HEAD)
        kind, read = _recognise(head, source, depth)
        limit = source.options.scaled(TEXT_LIMIT)
        if size > limit and (kind == "text file" or (depth and kind != "NumPy file")):
            raise source.too_large("It unpacks to" if depth else "The text has", size, limit)
        source.check_budget(size)
        if kind == "NumPy file" and (refused := npy.refusal(io.BytesIO(head), "", source)):
            return [refused]
        if depth or kind == "text file":
            source.spend(size)
        data = head + file.read(max(size - len(head), 0) + 1)
    with _failures(source, kind):
        found = read(data, source)
    source.check_count(len(found))
    if not found:
        raise source.error("There is no matrix in it. Expected are rows of numbers, or M, D and K by name.")
    return found


def read_members(members: Iterable[tuple[str, int, Opener]], source: Source, depth: int) -> list[Found]:
    """The files of a folder or an archive. One that cannot be read matters only if it is the one wanted."""
    found: list[Found] = []
    for name, size, opener in members:
        path = PurePosixPath(name.replace("\\", "/"))
        if not path.name.startswith((".", "~$")) and "__MACOSX" not in path.parts:
            member = source.member(name)
            try:
                found += read_file(opener, size, member, depth)
            except QEPError as error:
                if path.suffix.lower() not in _DOCUMENTS:
                    found.append(member.unusable("", error))
            source.check_count(len(found))
    return found


def read_text(text: str, source: Source) -> list[Found]:
    """The matrices in a text. Formats with a header of their own are tried first, and tables last."""
    with _failures(source, "text"):
        lines = split_lines(text, source)
        if (banner := matrix_market.find_banner(lines)) is not None:
            return matrix_market.read_matrix_market(lines, banner, source)
        if octave.is_octave_text(lines):
            return octave.read_octave(lines, source)
        if (header := harwell_boeing.find_header(lines)) is not None:
            return harwell_boeing.read_harwell_boeing(lines, header, source)
        if nastran.has_dmig(lines):
            return nastran.read_dmig(lines, source)
        listed = read_dof_list(lines, source) or read_long_list(lines, source)
        return [listed] if listed else _read_literals_and_tables(lines, source)


def _read_literals_and_tables(lines: list[str], source: Source) -> list[Found]:
    """One text may mix both. If no literal is more than a scalar, they may be mere titles or parameters."""
    literals, rest = read_literals(lines, source)
    tables = read_blocks(read_grid(rest, source), source, named=bool(literals))
    if any(matrix.values is not None and matrix.shape != (1, 1) for matrix in literals):
        return literals + tables
    if len(tables) == 1:  # lines such as "n = 3" or "K = stiffness" are its titles
        return read_blocks(read_grid(lines, source), source) if literals else tables
    return [matrix for matrix in literals if not tables or match_variable(matrix.variable)] + tables


@contextmanager
def _failures(source: Source, kind: str) -> Iterator[None]:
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
        raise source.error("The file is empty. Export or copy it again.")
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
    if matlab.is_version_4(head):
        return matlab.KIND, matlab.read_version_4
    if re.match(rb"MATLAB \d\.\d MAT-file", head):
        raise source.damaged(matlab.KIND, "its header is not valid")
    if nastran.is_op4(head):
        raise source.error(nastran.OP4_REMEDY)
    for signature, message in _NOT_READ.items():
        if re.match(signature, head):
            raise source.error(message)
    if not is_text(head):
        raise source.error(
            "The format is not recognised. Save the matrices as .mat, .npz, Matrix Market or CSV."
        )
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
    size, limit = 0, source.options.scaled(TEXT_LIMIT)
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
    return read_members(((m.filename, m.file_size, partial(archive.open, m)) for m in members), source, 1)

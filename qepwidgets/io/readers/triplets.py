"""Lists of entries that declare no format: triplets `i j value`, and Abaqus's `node,dof, node,dof, value`.

Nothing but their numbers tells such lists from tables of three or five columns. The tests here are rules of
thumb about the matrices of structures, and where both readings remain, an `Ambiguity` asks the user.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.text import plural
from qepwidgets.io.base.entries import by_nodes, first_repeat, repeats_note, sparse
from qepwidgets.io.base.found import FEW_TRIPLETS, AsTable, Found
from qepwidgets.io.base.names import holds_a_triangle, is_from_abaqus
from qepwidgets.io.base.options import Ambiguity, table_or_triplets
from qepwidgets.io.base.source import Source
from qepwidgets.io.readers.substructure import BY_ELEMENT

LONG_LIST = 2000  # from this many lines on, NumPy's faster reader is tried first; a round figure
ABAQUS_SUPPORT = 1e36  # the stiffness that Abaqus writes on the diagonal for a held degree of freedom
_ROW, _COLUMN = re.compile(r"i|row.*", re.IGNORECASE), re.compile(r"j|col.*", re.IGNORECASE)


def entry_columns(header: Sequence[str]) -> list[int] | None:
    """The positions of the row, the column and the value in a header, or None if it does not name them."""
    rows, columns = ([k for k, name in enumerate(header) if kind.fullmatch(name)] for kind in (_ROW, _COLUMN))
    if len(header) != 3 or not len(rows) == len(columns) == 1 or {"i", "j", "k"} == set(header):
        return None
    return [*rows, *columns, 3 - rows[0] - columns[0]]


def read_entries(A: Array, lines: Sequence[int], header: list[str], source: Source) -> Found | None:
    """Read a block of numbers as a list of entries, or return None if it is a table."""
    if source.options.layout == "table" and len(A) == A.shape[1]:
        return None
    if _is_by_element(A, source):
        raise source.error(BY_ELEMENT)
    if order := entry_columns(header):
        A = A[:, order]
    if A.shape[1] not in (3, 5) or not _are_whole(A[:, :-1]):
        return None
    indices, values = A[:, :-1].real.astype(np.int64), A[:, -1]
    certain = source.options.layout == "triplets" or bool(order) or holds_a_triangle(source.name)
    if A.shape[1] == 5:
        return _abaqus(A, indices, lines, source, certain)
    if indices.min() < 0:
        return None
    if source.options.layout != "triplets" and not order and _has_size_line(A, lines[0], source):
        return _with_size_line(A, lines, source)
    if not certain and ((header and len(A) <= 3) or not _plausible(A, indices)):
        return None
    size = int(indices.max()) + 1
    shape = (size - int(indices.min() > 0),) * 2  # the least that holds them, whichever way they count
    source.check_shape(shape, sparse=True)
    entries = sparse(indices[:, 0], indices[:, 1], values, (size, size))
    return source.found(
        "",
        entries,
        shape=shape,
        indexing="bare",
        may_be_triangle=True,
        as_table=AsTable(lines[0], A) if len(A) <= FEW_TRIPLETS and not certain else None,
        notes=repeats_note(entries.row, entries.col, source),
    )


def read_long_list(lines: Sequence[str], source: Source) -> Found | None:
    """A long and clean list of entries, read by NumPy. None leaves the text to the slower general reader."""
    if len(lines) < LONG_LIST or source.options.decimal == ",":
        return None
    start = next((i for i, line in enumerate(lines[:20]) if re.search(r"\d[\s,]+[-+.\d]", line[:200])), 0)
    separator = "," if "," in lines[start] else None
    if len(lines[start].split(separator, 6)) not in (3, 4, 5, 6) or max(map(len, lines)) > 200:
        return None
    try:
        A = np.loadtxt(lines[start:], delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        return None
    numbers = np.flatnonzero([bool(line.strip()) for line in lines[start:]]) + start + 1
    header = [name.strip('" \t') for name in lines[start - 1].split(separator)] if start else []
    found = read_entries(A, numbers.tolist(), header, source) if np.isfinite(A).all() else None
    return found and replace(found, titles=tuple(lines[:start]))


def _is_by_element(A: Array, source: Source) -> bool:
    """Whether these are Abaqus's entries, each after its element's number. The first is on the diagonal."""
    if A.shape[1] not in (4, 6) or not _are_whole(A[:, :-1]):
        return False
    row, column = np.split(A[0, 1:-1], 2)
    if len(A) <= A.shape[1] + 1 or A.shape[1] == 4:  # Only the file's name tells these from a table.
        symmetric = len(A) == A.shape[1] and (A == A.T).all()
        if symmetric or not is_from_abaqus(source.name):
            return False
    return bool((row == column).all() and row[-1].real >= 1)


def _are_whole(A: Array) -> bool:
    """Whether all are whole numbers, and well below 2⁵³ ≈ 9e15, up to which a double holds each exactly."""
    return bool((np.round(A.real) == A).all() and np.abs(A).max() < 1e15)


def _has_its_diagonal(rows: Array, columns: Array) -> bool:
    """Whether every index that occurs also has an entry on the diagonal."""
    return bool(np.isin(np.union1d(rows, columns), rows[rows == columns]).all())


def _plausible(A: Array, indices: Array) -> bool:
    """Whether these could be the entries of a structure's matrix. Few lines need more evidence."""
    rows, columns = indices.T
    if len(A) > FEW_TRIPLETS:
        return bool((rows == columns).any() or np.isin(rows, columns).all())
    if first_repeat(rows, columns) is not None:
        return False
    if len(A) == 3 and (A == A.T).all():
        return _has_its_diagonal(rows, columns) and bool(A[:, 2].all())
    skew = set(zip(rows, columns, A[:, 2], strict=True)) == set(zip(columns, rows, -A[:, 2], strict=True))
    small = len(A) == 3 and indices.max() <= 3
    return _has_its_diagonal(rows, columns) or ((skew or small) and bool(A[:, 2].all()))


def _has_size_line(A: Array, line: int, source: Source) -> bool:
    """Whether the first line is `n n count`, as in a Matrix Market file that lost its banner.

    It could also be the entry (n, n). It is the size if `count` lines follow, and either the file's extension
    says Matrix Market or the entry (n, n) comes later. With weaker evidence, an `Ambiguity` asks.
    """
    (n, columns, count), rest = A[0].real, A[1:, :2].real
    if (
        len(A) < 2
        or n != columns
        or not _are_whole(A[0])
        or count < 1
        or rest.max() > n
        or rest[0].min() == n
    ):
        return False
    named = source.name.lower().endswith((".mtx", ".mm"))
    corner_follows = (rest == n).all(axis=1).any()
    if count == len(rest) and (named or corner_follows):
        return True
    if len(A) == 3 and count != len(rest) and not named:
        return False
    if count == len(rest) or (rest[0].max() <= 1 and (count > len(rest) or corner_follows)):
        if len(A) == 3 and not _has_its_diagonal(*A[:, :2].real.T):
            return False
        raise Ambiguity(
            f"{source.where(line)}: This may be an entry, or give the size and announce {count:g} entries, "
            f"of which {len(rest)} follow. For an entry pass layout='triplets'; for a size, start the file "
            "with the line %%MatrixMarket matrix coordinate real general.",
            "layout",
        )
    return False


def _with_size_line(A: Array, lines: Sequence[int], source: Source) -> Found:
    n = int(A[0, 0].real)
    source.check_shape((n, n), sparse=True)
    indices = A[1:, :2].real.astype(np.int64)
    first = min(int(indices.min()), 1)
    if indices.max() - first >= n:
        raise source.error(f"The size is {n}, but the indices run from 0 to {n}. Correct them.", lines[0])
    entries = sparse(indices[:, 0] - first, indices[:, 1] - first, A[1:, 2], (n, n))
    note = f"{source.where(lines[0])} was taken as the size, and the indices as counting from {first}."
    notes = (note, *repeats_note(entries.row, entries.col, source))
    return source.found("", entries, may_be_triangle=True, notes=notes)


def _abaqus(A: Array, indices: Array, lines: Sequence[int], source: Source, certain: bool) -> Found | None:
    """Five columns as Abaqus's entries, or None if they are a table."""
    if indices[:, [1, 3]].min() < 1:
        return None
    rows = [(node, dof) for node, dof in indices[:, :2].tolist()]
    columns = [(node, dof) for node, dof in indices[:, 2:].tolist()]
    if not certain and len(A) <= 6:  # so few lines may be a 5×5 table, with a row more or less
        diagonal = {row for row, column in zip(rows, columns, strict=True) if row == column}
        skew = len(A) != 5 and set(rows) == set(columns) and not diagonal
        if not (skew or diagonal == {*rows, *columns}) or len(set(zip(rows, columns, strict=True))) < len(A):
            return None
        if len(A) == 5 and not source.name.lower().endswith(".mtx"):
            raise table_or_triplets(source.where(lines[0]))
    nodes, i, j = by_nodes(rows, columns, lines, "", source)
    notes = []
    if supports := int(np.sum((i == j) & (A[:, 4].real >= ABAQUS_SUPPORT))):
        notes.append(
            f"{source.name} holds {plural(supports, 'support')} as 1e36 on the diagonal, kept as very stiff "
            "springs. Each gives one very high frequency without physical meaning."
        )
    entries = sparse(i, j, A[:, 4], (len(nodes), len(nodes)))
    return source.found("", entries, indexing="nodes", nodes=nodes, may_be_triangle=True, notes=tuple(notes))

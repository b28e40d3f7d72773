"""Sparse arrays from the entries that a file lists, each with its row, its column and its value."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from qepwidgets.core.base.arrays import Array
from qepwidgets.io.base.found import Node
from qepwidgets.io.base.source import Source


def sparse(rows: Any, columns: Any, values: Any, shape: Sequence[int]) -> Any:
    """Entries as a sparse array. SciPy raises ValueError for an index outside the shape."""
    values = np.asarray(values)
    indices = np.asarray(rows, dtype=np.int64), np.asarray(columns, dtype=np.int64)
    kind = complex if values.dtype.kind == "c" else float
    return scipy.sparse.coo_array((values.astype(kind), indices), shape=tuple(shape))


def from_columns(pointers: Any, rows: Any, values: Any, shape: Sequence[int]) -> Any:
    """Compressed sparse columns, counted from 0. Raises ValueError where they do not fit together."""
    pointers = np.asarray(pointers, dtype=np.int64)
    if len(pointers) != shape[1] + 1 or pointers[0] != 0 or (pointers[1:] < pointers[:-1]).any():
        raise ValueError("the column pointers are out of order")
    count = pointers[-1]
    if count > min(len(rows), len(values)):
        raise ValueError("entries are missing")
    return sparse(rows[:count], np.repeat(np.arange(shape[1]), np.diff(pointers)), values[:count], shape)


def first_repeat(rows: Array, columns: Array) -> int | None:
    """The first entry whose position an earlier one has."""
    order = np.lexsort((columns, rows))
    repeated = order[1:][(np.diff(rows[order]) == 0) & (np.diff(columns[order]) == 0)]
    return int(repeated.min()) if len(repeated) else None


def repeats_note(rows: Array, columns: Array, source: Source) -> tuple[str, ...]:
    """A note if a position occurs twice, since a sparse array adds such entries up."""
    if first_repeat(rows, columns) is None:
        return ()
    return (f"{source.name} gives some positions more than once; their values were added.",)


def by_nodes(
    rows: Sequence[Node], columns: Sequence[Node], lines: Sequence[int], variable: str, source: Source
) -> tuple[tuple[Node, ...], Array, Array]:
    """Number the pairs (node, degree of freedom) in ascending order, and index the entries by them."""
    nodes = tuple(sorted({*rows, *columns}))
    source.check_shape((len(nodes), len(nodes)), variable, sparse=True)
    index = {node: i for i, node in enumerate(nodes)}
    i, j = (np.array([index[node] for node in side], dtype=np.int64) for side in (rows, columns))
    if (repeat := first_repeat(i, j)) is not None:
        raise source.error("This entry was given before. Export each matrix once.", lines[repeat])
    return nodes, i, j

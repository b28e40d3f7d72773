"""Sparse arrays from the entries that a file lists."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse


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

"""How many entries a sparse Cholesky factor has, counted without computing it. Importing this loads Numba."""

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.linalg.compilation import compiled


@compiled("int64(int64[::1], int64[::1])")
def factor_entries(starts: Array, indices: Array) -> int:
    """Row i of the factor is filled along the paths up the elimination tree, from the entries of A to i."""
    n = len(starts) - 1
    parent, seen_in_row = np.full(n, -1), np.full(n, -1)
    entries = n
    for i in range(n):
        seen_in_row[i] = i
        for position in range(starts[i], starts[i + 1]):
            j = indices[position]
            while j < i and seen_in_row[j] != i:
                seen_in_row[j] = i
                entries += 1
                if parent[j] < 0:
                    parent[j] = i
                j = parent[j]
    return entries

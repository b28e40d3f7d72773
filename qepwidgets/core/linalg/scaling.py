"""Tools for badly scaled matrices that have no positive diagonal to go by."""

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.csgraph import structural_rank

from qepwidgets.core.base.arrays import Array

SWEEPS = 60
# The sweeps end when no column changes by more than this factor. A scaling need not be more accurate.
SETTLED = 1.05
# A factor can move from all rows to all columns without changing the scaled matrix, so the least-squares
# problem is singular. This small shift of its diagonal picks one solution.
RIDGE = 1e-11


def equilibrate(A: Array) -> tuple[Array, Array]:
    """Scalings l and r for which the rows of diag(l) A diag(r) have equal sums, and so have its columns.

    A is nonnegative. The start, a least-squares fit to the logarithms of the nonzero entries, gives the same
    scaled matrix however the rows and columns of A were scaled before. Sinkhorn's sweeps then let the large
    entries decide. Equal sums need a nonzero entry in each row and column, no two in line. Without these the
    sweeps would drift apart for ever, so the largest entries are made equal instead.
    """
    pattern = A > 0
    rows, columns = pattern.any(axis=1), pattern.any(axis=0)
    left, right = np.ones(A.shape[0]), np.ones(A.shape[1])
    if not rows.any():
        return left, right
    if not (rows.all() and columns.all()):
        A, pattern = A[np.ix_(rows, columns)], pattern[np.ix_(rows, columns)]
    start = r = np.exp(-_column_logarithms(A, pattern))
    for _ in range(SWEEPS):
        l = 1 / (A @ r)
        r, before = len(l) / len(r) / (l @ A), r
        if np.maximum(r / before, before / r).max() < SETTLED:
            break
    else:
        if structural_rank(scipy.sparse.csr_array(pattern)) < max(A.shape):
            l, r = _equal_maxima(A, start)
    left[rows], right[columns] = l, r
    return left, right


def _equal_maxima(A: Array, r: Array) -> tuple[Array, Array]:
    """Ruiz's iteration from the column scaling r. It converges for any pattern. The rows end with sum 1."""
    scaled = np.where(A > 0, A * r, 1)
    l = np.exp(-np.log(scaled).sum(axis=1) / np.count_nonzero(A, axis=1))
    for _ in range(SWEEPS):
        scaled = l[:, None] * A * r
        across, down = scaled.max(axis=1), scaled.max(axis=0)
        l, r = l / np.sqrt(across), r / np.sqrt(down)
        if np.abs(np.log(np.append(across, down))).max() < np.log(SETTLED):
            break
    return 1 / (A @ r), r


def equilibrate_errors(errors: Array) -> tuple[Array, Array]:
    """Scalings that make error bounds alike, and that leave any error within them a 2-norm of at most 1."""
    if errors.size <= 1:
        return 1 / errors.sum(axis=1, initial=0 if errors.any() else 1), np.ones(errors.shape[1])
    if errors.shape[1] == 1 and errors.all():
        return 1 / errors[:, 0] / np.sqrt(len(errors)), np.ones(1)
    left, right = equilibrate(errors)
    scaled = left[:, None] * errors * right
    return left / np.sqrt(scaled.sum(axis=0).max() * scaled.sum(axis=1).max()), right


def _column_logarithms(A: Array, pattern: Array) -> Array:
    """The c of the least-squares fit log Aᵢⱼ ≈ rᵢ + cⱼ."""
    logs = np.log(np.where(pattern, A, 1))
    shares = pattern / pattern.sum(axis=1, keepdims=True)
    laplacian = np.diag(pattern.sum(axis=0) * (1 + RIDGE)) - pattern.T @ shares
    return np.linalg.solve(laplacian, logs.sum(axis=0) - logs.sum(axis=1) @ shares)

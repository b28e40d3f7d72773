"""What the deflations do in place of QR or SVD on a graded problem, one with springs of very different sizes.

A unitary matrix mixes all coordinates, so the rounding errors of a stiff spring would wipe out a soft one.
The theorems hold for any complement of the null space, though. So most of the given coordinates are kept.
"""

from collections.abc import Sequence

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint
from qepwidgets.core.deflation.bases import row_lengths, spread
from qepwidgets.core.linalg.qr import cholesky_of_product, independent_columns, right_divide
from qepwidgets.core.problem.qep import QEP

# Mixing loses the square of the ratio between the longest and the shortest row of a factor. This allows a
# loss of six digits, which leaves the ten that the deflations' tests ask for.
MAX_GRADING = 1e3


def is_graded(matrices: Sequence[Array], scale: Array) -> bool:
    """Whether mixing the scaled coordinates would drown weak springs or dampers in strong ones' noise."""
    return any(spread(scale * row_lengths(A)) > MAX_GRADING for A in matrices)


def other_coordinates(Z: Array) -> Array:
    """The coordinates that are left when, for each column of Z, one that it moves most is taken away."""
    pivots = independent_columns(adjoint(Z))
    return np.sort(pivots[Z.shape[1] :])


def kept_coordinates(M: Array, C: Array, Z: Array) -> tuple[Array, Array]:
    """Q1 and Q2 for Algorithms 16 and 17: some unit vectors, and an orthonormal basis of Z for M = CC*."""
    Q2 = right_divide(Z, cholesky_of_product(adjoint(C) @ Z))
    return np.eye(len(M))[:, other_coordinates(row_lengths(M)[:, None] * Q2)], Q2


def projected_coordinates(P: QEP, X2: Array, frequencies: Array) -> Array:
    """Y for Algorithms 37 and 38: the given coordinates, made M-orthogonal to the modes X2.

    They are ordered from slow to fast. Step 7 adds each column to later ones only, so a stiff coordinate then
    never leaks into a soft one.

    The share of a mode x in a coordinate y is both x*My and x*Ky/ω². The second form is far more accurate
    where the mode is stiffer than the coordinate. Removing a soft mode brings in a rounding error of the
    stiff ones, so the projection is made twice.
    """
    masses = row_lengths(P.M)
    kept = other_coordinates(masses[:, None] * X2) if X2.size else np.arange(P.n)
    rates = np.maximum(row_lengths(P.K) / masses, (row_lengths(P.D) / masses) ** 2)
    kept = kept[np.argsort(rates[kept], kind="stable")]
    squares = frequencies[:, None] ** 2
    stiffer = squares > (np.abs(P.K) / masses / masses[:, None]).sum(axis=0)[kept]
    Y, MX, KX = np.eye(P.n)[:, kept], P.M @ X2, P.K @ X2
    for _ in range(2):
        Y = Y - X2 @ np.where(stiffer, adjoint(KX) @ Y / squares, adjoint(MX) @ Y)
    return Y

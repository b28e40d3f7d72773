"""How far a matrix is from Hermitian, and whether that is noise or a force."""

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint, as_units

# A − A* up to this size, after scaling, is taken for an error in the data unless it looks deliberate. It is
# what an export with ten digits leaves if it rounds the two triangles apart.
ASYMMETRY = 1e-10
# An entry is unlike its mirror image if they differ by this share, which is more than rounding of theirs.
UNLIKE = 1e-3


def asymmetry(A: Array, scale: Array) -> float:
    """The largest entry of A − A*, once A is divided by `scale` on both sides."""
    return 0.0 if (adjoint(A) == A).all() else float(_differences(A, scale).max())


def is_deliberately_skew(A: Array, scale: Array) -> bool:
    """Whether A − A* looks like a force, such as the cross-coupled stiffness of a seal, and not like noise.

    On a fine mesh such a force can be 1e-12 of the entries beside it, and still drive the lowest mode. Noise
    either spoils the last digits of an entry, or fills whole rows with unrelated numbers. So the skew part is
    believed if the entries that are unlike their mirror images are their exact negatives, or if the largest
    is the only one in its row and its column, where all others match.
    """
    mirrored = adjoint(A)
    unlike = np.abs(A - mirrored) > UNLIKE * np.maximum(np.abs(A), np.abs(mirrored))
    i, j = np.unravel_index(_differences(A, scale).argmax(), A.shape)
    if not unlike[i, j]:
        return False
    if (-mirrored == A)[unlike].all():
        return True
    return all(unlike[row].sum() == 1 and np.count_nonzero(A[row]) > 2 for row in (i, j))


def _differences(A: Array, scale: Array) -> Array:
    weights = as_units(scale)
    B = A / weights / weights[:, None]
    sizes = np.maximum(np.abs(B), 1)
    if not scale.all():
        # A zero on the diagonal leaves no scale, so entries beside it are compared with their mirror images.
        sizes = np.where(np.logical_or.outer(scale == 0, scale == 0) & (B != 0), np.abs(B), sizes)
    return np.abs(B - adjoint(B)) / sizes

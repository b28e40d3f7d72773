"""The array type, and the small operations that the whole core shares."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

EPS = float(np.finfo(float).eps)


def frozen(values: ArrayLike) -> Array:
    """Return the values as an array that cannot be written to."""
    view = np.asarray(values).view()
    view.flags.writeable = False
    return view


def adjoint(A: Array) -> Array:
    """Return A*, the conjugate transpose."""
    return A.conj().T


def hermitian_part(A: Array) -> Array:
    """Return (A + A*)/2."""
    return A / 2 + adjoint(A) / 2


def gram(F: Array) -> Array:
    """Return FF*, exactly Hermitian."""
    return hermitian_part(F @ adjoint(F))

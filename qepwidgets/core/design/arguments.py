"""The checks of what the methods of `DampingFamily` take."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.base.arguments import as_number, as_real, as_values
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import complex_number, plural

# A typed eigenvalue means the nearest one within this relative distance, the rounding of three digits.
TYPED = 5e-3


def as_viscosities(name: str, v: ArrayLike, count: int) -> Array:
    """A viscosity for each of so many dampers, from one for all or one for each."""
    values = _nonnegative(name, as_values(name, v, real=True))
    if len(values) not in (1, count):
        raise QEPError(
            f"{name} has {len(values)} viscosities for {plural(count, 'damper')}. "
            "Pass one for all, or one for each column of W. For a sweep, call locus(values)."
        )
    return np.broadcast_to(values, count)


def as_path(values: Any, count: int) -> Array:
    """The viscosities along a locus: common ones, or a row for so many dampers at each point."""
    try:
        rows = np.ndim(values) == 2
    except ValueError:
        rows = False
    if rows and np.shape(values)[1] > 1:
        path = np.array(
            [as_viscosities(f"values[{i}]", row, count) for i, row in enumerate(np.asarray(values))]
        )
    else:
        path = _nonnegative("values", as_values("values", values, real=True))
    if not len(path):
        raise QEPError("values is empty. Pass at least one viscosity.")
    return path


def _nonnegative(name: str, values: Array) -> Array:
    if (values < 0).any():
        raise QEPError(f"{name} has the viscosity {values.min():g}. Pass viscosities of zero or more.")
    return values + 0.0


def as_bounds(bounds: Any) -> tuple[float, float] | None:
    """The range in which to seek the best viscosity, if one is given."""
    if bounds is None:
        return None
    remedy = f"bounds is {bounds!r}. Pass (low, high) with 0 ≤ low < high; high may be inf."
    try:
        low, high = (as_real("bounds", end, infinite=True) for end in bounds)
    except (TypeError, ValueError):
        raise QEPError(remedy) from None
    if not 0 <= low < high:
        raise QEPError(remedy)
    return low, high


def index_of(eigenvalue: Any, values: Array) -> int:
    """The index of the eigenvalue that a typed one means."""
    try:
        wanted = complex(as_number("eigenvalue", eigenvalue, infinite=True))
    except QEPError:
        raise QEPError(f"eigenvalue is {eigenvalue!r}. Pass one entry of eigenvalues(v).") from None
    if np.isinf(wanted):
        index = int(np.argmax(np.abs(values)))
        found = np.isinf(values[index])
    else:
        index = int(np.argmin(np.abs(values - wanted)))
        found = abs(values[index] - wanted) <= TYPED * abs(wanted)
    if not found:
        raise QEPError(
            f"{complex_number(wanted, 6)} is not an eigenvalue at this viscosity; the nearest one is "
            f"{complex_number(values[index], 6)}. Pass one entry of eigenvalues(v)."
        )
    return index

"""A problem with the schematic to draw it by, and the checks of the models' arguments."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.base.arrays import Array, MatrixLike
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.matrices import MAX_SIZE, in_double_precision
from qepwidgets.core.problem.qep import QEP

Style = Literal["chain", "ring", "building", "rod", "beam", "column", "pendulum", "rotor", "brake"]


@dataclass(frozen=True)
class Schematic:
    """How to draw a model: coordinate `coordinates[i]` is the displacement at `positions[i]` in [0, 1].

    `load` is the length of the arrow for a load or a speed, from 0 to 1. A `follower` turns with the tip.
    """

    style: Style
    coordinates: tuple[int, ...]
    positions: tuple[float, ...]
    ends: tuple[str, str] = ("free", "free")
    load: float = 0.0
    follower: bool = False


Geometry = Schematic  # its name in the pickles of release 1.0.0


class Structure(QEP):
    """A QEP with the schematic of the system that it models."""

    schematic: Schematic

    def __init__(
        self, M: MatrixLike, D: MatrixLike, K: MatrixLike, schematic: Schematic, **options: Any
    ) -> None:
        super().__init__(M, D, K, **options)
        vars(self).update(schematic=schematic)

    def replace(self, **changes: Any) -> QEP:
        """As `QEP.replace`. The copy keeps the schematic, unless its size is another."""
        P = super().replace(**changes)
        if P.n != self.n:
            return P
        copy = object.__new__(Structure)
        vars(copy).update(vars(P), schematic=self.schematic)
        return copy

    def __setstate__(self, state: dict[str, Any]) -> None:
        is_of_first_release = isinstance(state.get("geometry"), Schematic)
        moved = {"schematic": state["geometry"], "geometry": None} if is_of_first_release else {}
        super().__setstate__(state | moved)


def in_a_row(style: Style, n: int, ends: tuple[str, str] = ("free", "free")) -> Schematic:
    """n coordinates, evenly spaced, with one more interval at each end that is not free."""
    before, after = (end != "free" for end in ends)
    positions = (np.arange(n) + before) / max(n - 1 + before + after, 1)
    return Schematic(style, tuple(range(n)), tuple(positions.tolist()), ends)


def parse_ends(ends: str, allowed: Sequence[str]) -> tuple[str, str]:
    """Split "fixed-free" into its two ends."""
    left, _, right = str(ends).partition("-")
    if left not in allowed or right not in allowed:
        raise QEPError(
            f"ends is {ends!r}. Name the left and the right end, as in 'fixed-free', "
            f"each one of: {', '.join(allowed)}."
        )
    return left, right


def amounts(name: str, values: ArrayLike, count: int | None = None, each: str = "") -> Array:
    """Check masses, stiffnesses or viscosities. With a `count`, one number stands for that many."""
    try:
        array = in_double_precision(np.asarray(values))
        if array.imag.any() or np.ma.is_masked(values):
            raise TypeError
        array = array.real
    except (TypeError, ValueError, OverflowError):
        raise QEPError(f"{name} must be real numbers. Pass one number, or a list of them.") from None
    if array.ndim == 0:
        array = np.full(1 if count is None else count, array)
    if array.ndim != 1 or count not in (None, len(array)):
        wanted = (
            "a flat list" if count is None else f"one number or {count}{each and ', one for each ' + each}"
        )
        raise QEPError(f"{name} has {array.size} values. Pass {wanted}.")
    bad = array[~(np.isfinite(array) & (array >= 0))]
    if len(bad):
        raise QEPError(f"{name} contains {bad[0]:g}. Pass finite values that are zero or positive.")
    return array


def amount(name: str, value: Any) -> float:
    """Check one mass, stiffness or viscosity."""
    if type(value) in (int, float) and 0 <= value < 1e300:  # A long chain has thousands of these.
        return float(value)
    return float(amounts(name, value, 1)[0])


def size(name: str, value: Any, least: int = 1, coordinates_each: int = 1) -> int:
    """Check a number of masses or elements."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise QEPError(f"{name} is {value!r}. Pass a whole number of at least {least}.")
    if (count := int(value) * coordinates_each) > MAX_SIZE:
        raise QEPError(
            f"The model has {count} rows or columns, past the limit of {MAX_SIZE} for dense work. Make it "
            "smaller, or assemble sparse matrices for qw.SparseQEP."
        )
    return int(value)


def coordinate(name: str, value: Any, n: int) -> int:
    """Check the index of a coordinate."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not 0 <= value < n:
        raise QEPError(f"{name} names coordinate {value!r}. Pass a whole number from 0 to {n - 1}.")
    return int(value)

"""Starting points for the iteration: near the poles, or the roots of a neighbouring problem."""

from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import TINY, Array
from qepwidgets.core.solver.lowrank.secular import Secular

# A cold start leaves its pole by at most this share of the distance to the next pole.
COLD_STEP = 0.3
# Real starts leave the axis by this share of the distance to the next one, or they could never turn complex.
LIFT = 1e-3
# So do complex ones that are this close to another, relatively. Every start moves by at least the jitter.
CROWDED = 1e-9
JITTER = 1e-13
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


@dataclass(frozen=True, eq=False)
class Roots:
    """Roots of a real polynomial: the `upper` one of each conjugate pair, and the `real` ones."""

    upper: Array
    real: Array

    def __len__(self) -> int:
        return 2 * len(self.upper) + len(self.real)

    def __add__(self, other: "Roots") -> "Roots":
        return Roots(np.concatenate([self.upper, other.upper]), np.concatenate([self.real, other.real]))

    @property
    def all(self) -> Array:
        """The upper roots, their conjugates, and the real ones."""
        return np.concatenate([self.upper, self.upper.conj(), self.real])


def modal_roots(m: Array, c: Array, k: Array) -> tuple[Roots, Array]:
    """The finite nonzero roots of every mλ² + cλ + k, and the mode of each one in `Roots.all`."""
    critical = 2 * np.sqrt(m * k)
    underdamped = np.flatnonzero(c < critical)
    overdamped = (c >= critical) & (c > 0)
    spread = np.sqrt(np.abs(c - critical)) * np.sqrt(c + critical)
    upper = (-c[underdamped] + 1j * spread[underdamped]) / (2 * m[underdamped])
    fast, slow = np.flatnonzero(overdamped & (m > 0)), np.flatnonzero(overdamped & (k > 0))
    half = (c + spread) / 2
    real = np.concatenate([-half[fast] / m[fast], -k[slow] / half[slow]])
    return Roots(upper, real), np.concatenate([underdamped, underdamped, fast, slow])


def cold_start(secular: Secular) -> Roots:
    """Move each pole as the dampers would if its mode were alone, but not past its neighbours."""
    m, c, k = secular.m, secular.c, secular.k
    added = np.sum(np.abs(secular.U) ** 2, axis=1)
    c = np.where((m == 0) | (k == 0), c + added, c)
    poles, mode = modal_roots(m, c, k)
    pairs = len(poles.upper)
    complex_modes, real_modes = mode[:pairs], mode[2 * pairs :]
    shift = np.minimum(added[complex_modes] / (2 * m[complex_modes]), COLD_STEP * _spacing(poles.upper))
    slope = np.abs(m[real_modes] - k[real_modes] / poles.real**2)
    limit = COLD_STEP * _spacing(poles.real)
    drift = limit * added[real_modes] / (added[real_modes] + limit * slope + TINY)
    return Roots(
        poles.upper - shift, poles.real - drift * np.sign(m[real_modes] * poles.real**2 - k[real_modes])
    )


def warm_start(previous: Roots, fixed: Roots, degree: int) -> Roots:
    """`degree` points from the `previous` roots, less those that are now among the `fixed` ones."""
    upper, real = _without(previous.upper, fixed.upper), _without(previous.real, fixed.real)
    surplus = 2 * len(upper) + len(real) - degree
    if surplus > len(real):
        dropped = (surplus - len(real) + 1) // 2
        upper = upper[np.argsort(-upper.real / np.abs(upper))[: len(upper) - dropped]]
        surplus -= 2 * dropped
    if surplus >= 0:
        return Roots(upper, np.sort(real)[surplus:])
    middle = np.median(np.abs(previous.all))
    return Roots(upper, np.concatenate([real, -middle * np.geomspace(0.7, 1.9, -surplus)]))


def scattered(start: Roots) -> tuple[Array, Array]:
    """The upper and the real starts, all distinct, and the real ones off the axis with no symmetry."""
    upper, real = start.upper, start.real
    crowded = gaps(upper) < CROWDED * np.abs(upper)
    nudge = np.where(crowded, LIFT * np.minimum(_spacing(upper), np.abs(upper.real)), 0)
    return _moved(upper, nudge), _moved(real, LIFT * _spacing(real))


def _moved(points: Array, distance: Array) -> Array:
    directions = np.exp(1j * (1 + _GOLDEN_ANGLE * np.arange(len(points))))
    return points + np.maximum(distance, JITTER * np.abs(points)) * directions


def gaps(points: Array, neighbour: int = 1) -> Array:
    """A lower bound, from the moduli, on the distance from each point to its `neighbour`-th nearest ones."""
    order = np.argsort(np.abs(points))
    size = np.abs(points[order])
    padded = np.concatenate([np.zeros(neighbour), size, np.full(neighbour, np.inf)])
    found = np.empty(len(points))
    found[order] = np.minimum(size - padded[: len(size)], padded[2 * neighbour :] - size)
    return found


def _spacing(points: Array) -> Array:
    """The typical distance between points around each one. A few that coincide do not make it zero."""
    return np.maximum.reduce([gaps(points, neighbour) / neighbour for neighbour in (1, 2, 4, 8)])


def _without(points: Array, taken: Array) -> Array:
    """Drop the point nearest to each of `taken`."""
    points = points.copy()
    for value in taken[: len(points)]:
        points[np.argmin(np.abs(points - value))] = np.inf
    return points[np.isfinite(points)]

"""Example 1: one mass, one damper and one spring, up to the limits m = 0 and k = ∞."""

import math
from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import Array, frozen
from qepwidgets.core.base.results import Result
from qepwidgets.core.base.text import complex_number
from qepwidgets.core.problem.pencils import Pencil
from qepwidgets.models.structure import amount


@dataclass(frozen=True, eq=False, repr=False)
class Oscillator(Result):
    """The 2×2 `pencil`, its two `eigenvalues` by modulus, and the sizes of its Jordan blocks at ∞.

    `infinite_blocks` is () without an infinite eigenvalue, (1,) for a simple one, (2,) for a Jordan block,
    and (1, 1) for a double one that is semisimple.
    """

    pencil: Pencil
    eigenvalues: Array
    infinite_blocks: tuple[int, ...]

    def __repr__(self) -> str:
        blocks = " and ".join(map(str, self.infinite_blocks))
        at_infinity = f"; Jordan blocks at ∞ of size {blocks}" if blocks else ""
        return f"Oscillator with eigenvalues {', '.join(map(complex_number, self.eigenvalues))}{at_infinity}"


def oscillator(m: float, d: float, compliance: float) -> Oscillator:
    """The pencil of Example 1 for one mass, one damper and one spring: λ diag(m, 1/k) + [[d, 1], [−1, 0]].

    Its determinant is (mλ² + dλ)/k + 1. Each degree that this loses is an eigenvalue at ∞, and each dimension
    of the null space of E = diag(m, 1/k) a Jordan block there. No tolerance is involved: a tiny m is not the
    limit.

    Parameters
    ----------
    m : float
        The mass. 0 is a negligible mass.
    d : float
        The viscosity.
    compliance : float
        1/k. 0 is a rigid spring.

    Returns
    -------
    Oscillator
        The 2×2 `pencil`, its two `eigenvalues` by modulus, and as `infinite_blocks` the sizes of its Jordan
        blocks at ∞: (), (1,), (2,) or (1, 1).

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.models.oscillator(1, 6, 1 / 25).eigenvalues.round(6)
    array([-3.-4.j, -3.+4.j])

    Both limits below have two infinite eigenvalues, but only the first has them in one Jordan block.

    >>> qw.models.oscillator(1, 6, 0).infinite_blocks, qw.models.oscillator(0, 6, 0).infinite_blocks
    ((2,), (1, 1))
    """
    m, d, c = amount("m", m), amount("d", d), amount("compliance", compliance)
    A, E = np.array([[d, 1], [-1, 0]]), np.diag([m, c])
    finite = _roots(m, d, c) if c else []
    infinite, blocks = 2 - len(finite), int(np.sum(np.diagonal(E) == 0))
    sizes = tuple(infinite // blocks for _ in range(blocks))
    eigenvalues = np.array([*finite, *[math.inf] * infinite], complex)
    return Oscillator(Pencil(frozen(A), frozen(E)), frozen(eigenvalues), sizes)


def _roots(m: float, d: float, c: float) -> list[complex]:
    """The roots of mλ² + dλ + 1/c by modulus, without cancellation and without forming a square."""
    if not m:
        return [-1 / c / d] if d else []
    critical = math.sqrt(m) / math.sqrt(c)
    root = math.sqrt(abs(d / 2 - critical)) * math.sqrt(d / 2 + critical)
    if d / 2 < critical:
        return [complex(0 - d / 2 / m, sign * root / m) for sign in (-1, 1)]
    return [-1 / c / (d / 2 + root), -(d / 2 + root) / m]

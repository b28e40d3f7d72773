"""The least level on the imaginary axis, by the level-set method of Boyd and Balakrishnan.

The minima are as narrow as the damping is light, so no grid would find them. But for ω ≥ 0, the level ε is
met only where the Hermitian matrix

    [[−εp(ω)I, P(iω)], [P(iω)*, −εp(ω)I]],   p(ω) = Σ ωᵏ‖Aₖ‖,

is singular, and that is a polynomial eigenvalue problem in ω. So with ε just below the best value so far, its
real eigenvalues either enclose a better one, or there are none, which proves the minimum.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from qepwidgets.core.analysis.robustness.levels import Polynomial
from qepwidgets.core.base.arrays import EPS, Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.progress import report

# The proof is made this share below the minimum, and at least the rounding error of a level below it.
GAP, ROUNDING = 1e-8, 8 * EPS
# Rounding moves real eigenvalues off their axis. So the level is looked at for all that are this near to it.
NEARLY_REAL = 1e-2
# If ‖D‖² exceeds ‖M‖‖K‖ by this factor, no single scaling of ω serves all eigenvalues.
HEAVY = 100
MOST_ROUNDS = 40


class Minimum(NamedTuple):
    """The least `level`, the `omega` where it is met, and the `bound` that no level is below."""

    level: float
    omega: float
    bound: float


def least_level(polynomial: Polynomial, signs: tuple[int, ...]) -> Minimum:
    """The minimum over the ω with these signs, with 0 and infinity."""
    values = polynomial.eigenvalues[np.isin(np.sign(polynomial.eigenvalues.imag), signs)]
    starts = np.append([0, np.inf], values.imag)
    levels = polynomial.levels(_on_the_axis(starts))
    level, omega = float(levels.min()), float(starts[best := int(np.argmin(levels))])
    if best >= 2:
        width = 2 * abs(values[best - 2].real)
        level, omega = min((level, omega), _local_minimum(polynomial, omega - width, omega + width, signs))
    for _ in range(MOST_ROUNDS):
        report("Proving the minimum…")
        if (bound := level - max(GAP * level, ROUNDING)) <= 0:
            return Minimum(level, omega, 0.0)
        ends = np.unique([0, *(sign * end for sign in signs for end in _crossings(polynomial, bound, sign))])
        points = np.sort(np.append(ends, (ends[1:] + ends[:-1]) / 2))
        levels = polynomial.levels(_on_the_axis(points))
        if levels.min() >= bound:
            return Minimum(level, omega, bound)
        best = int(np.argmin(levels))
        low, high = points[max(best - 1, 0)], points[min(best + 1, len(points) - 1)]
        level, omega = min(
            (float(levels[best]), float(points[best])), _local_minimum(polynomial, low, high, signs)
        )
    raise QEPError(
        "The search for the distance has not converged. Scale the coordinates to be alike in size."
    )


def _on_the_axis(omegas: Array) -> Array:
    return np.where(np.isinf(omegas), np.inf, 1j * np.nan_to_num(omegas, posinf=0))


def _local_minimum(
    polynomial: Polynomial, low: float, high: float, signs: tuple[int, ...]
) -> tuple[float, float]:
    """The level and the ω of a minimum between these ends. Measured from one of them, ω keeps its digits."""
    from scipy.optimize import minimize_scalar

    low = low if -1 in signs else max(low, 0)
    found = minimize_scalar(
        lambda share: float(polynomial.levels(1j * (low + share * (high - low)))),
        bounds=(0, 1),
        options={"xatol": 1e-7},
    )
    return float(found.fun), float(low + found.x * (high - low))


def _crossings(polynomial: Polynomial, level: float, sign: int) -> Array:
    """Values of |ω| among which are all where some singular value meets the level."""
    norms, n = polynomial.norms, polynomial.coefficients.shape[1]
    blocks = [(1j * sign) ** k * A for k, A in enumerate(polynomial.coefficients)]
    hermitian = [
        np.block([[-level * norm * np.eye(n), B], [B.conj().T, -level * norm * np.eye(n)]])
        for norm, B in zip(norms, blocks, strict=True)
    ]
    units = [(norms[0] / norms[-1]) ** (1 / (len(norms) - 1))]
    if len(norms) == 3 and norms[1] ** 2 > HEAVY * norms[0] * norms[2]:
        units += [norms[0] / norms[1], norms[1] / norms[2]]
    found = np.concatenate([unit * _eigenvalues(hermitian, norms, unit) for unit in units])
    found = found[np.isfinite(found)]
    return found.real[np.abs(found.imag) < NEARLY_REAL * found.real]


def _eigenvalues(coefficients: list[Array], norms: Array, unit: float) -> Array:
    """Those of a polynomial in ω/unit, by QZ on its companion form."""
    scales = unit ** np.arange(len(norms))
    *lower, leading = (
        A * scale / np.max(norms * scales) for A, scale in zip(coefficients, scales, strict=True)
    )
    n, size = len(leading), len(leading) * len(lower)
    A, E = np.eye(size, k=n, dtype=complex), np.eye(size, dtype=complex)
    A[-n:], E[-n:, -n:] = -np.hstack(lower), leading
    with np.errstate(all="ignore"):
        values = scipy.linalg.eigvals(A, E, overwrite_a=True, check_finite=False)
    return values[np.isfinite(values)]

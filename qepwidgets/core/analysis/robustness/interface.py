"""`distance_to_instability` and `pseudospectrum`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.analysis.robustness.levels import Polynomial, polynomial_of
from qepwidgets.core.analysis.robustness.minimum import ROUNDING, least_level
from qepwidgets.core.base.arguments import as_flag, as_values
from qepwidgets.core.base.arrays import Array, frozen
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.results import Result
from qepwidgets.core.base.text import complex_number, number, plural
from qepwidgets.core.problem.pencils import Pencil
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_coordinates
from qepwidgets.core.problem.spectrum import LOSS_OR_ROTOR, marked

LARGEST = 200
# A default grid has so many even lines each way, and one through each eigenvalue if those are few.
GRID_LINES = 61
# A grid may take as long as this many points at the largest size. Below n = 20 a point takes no less time.
MOST_POINTS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Distance(Result):
    """How far a problem is from one that is not asymptotically stable.

    Attributes
    ----------
    distance : float
        The least ε for which changes with ‖ΔM‖ ≤ ε‖M‖, ‖ΔD‖ ≤ ε‖D‖ and ‖ΔK‖ ≤ ε‖K‖ can put an eigenvalue on
        the imaginary axis or at infinity. It is exactly 0 if one is there already, or right of the axis.
    lower_bound : float
        No smaller change can do that. It is 1e-8 of the distance below it, and at least 2e-15.
    omega : float
        That eigenvalue is iω. It may be 0 or `inf`, and is NaN for an unstable problem.
    perturbation : tuple of ndarray
        (ΔM, ΔD, ΔK), complex and of rank 1. For a pencil it is (ΔA, ΔE).
    problem : QEP or Pencil
        What the perturbation is to be added to: P, or its damped part.
    warnings, doubts : tuple of str
        What is in doubt, and those of the warnings that bear on whether P is stable.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.distance_to_instability(qw.QEP(1, 0.2, 1))
    A relative change of 0.09091 puts an eigenvalue on the imaginary axis, at 1i. No smaller one does.
    """

    distance: float
    lower_bound: float
    omega: float
    perturbation: tuple[Array, ...]
    problem: QEP | Pencil
    warnings: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return "\n".join([distance_in_words(self), *marked(self.warnings, self.doubts)])


def distance_in_words(found: Distance) -> str:
    """The result in a sentence or two."""
    if np.isnan(found.omega):
        return "The distance is 0, as the problem is unstable already."
    place = (
        f"on the imaginary axis, at {complex_number(1j * found.omega)}"
        if 0 < abs(found.omega) < np.inf
        else ""
    )
    place = place or ("at infinity" if found.omega else "at zero")
    if not found.distance:
        return f"The distance is exactly 0, as an eigenvalue lies {place}."
    return f"A relative change of {number(found.distance)} puts an eigenvalue {place}. No smaller one does."


def checked_polynomial(P: Any, deflate: Any, purpose: str) -> Polynomial:
    """The polynomial that levels are measured on, unless P is too large for that."""
    require_coordinates(P, purpose)
    if P.n > LARGEST:
        raise QEPError(
            f"{purpose} takes up to {LARGEST} coordinates, as it needs many singular value decompositions, "
            f"and this problem has {P.n}. Pass its lowest modes: qw.project(P, modes=20).reduced."
        )
    return polynomial_of(P, as_flag("deflate", deflate))


def distance_to_instability(P: QEP, *, deflate: bool = False) -> Distance:
    """The least relative change of M, D and K that puts an eigenvalue on the imaginary axis, or at infinity.

    It is the minimum of σ_min(P(iω))/(ω²‖M‖ + |ω|‖D‖ + ‖K‖) over all ω, and is proved to be the global one by
    the level-set method. It is exactly 0 with a zero, infinite or undamped eigenvalue, which is the paper's
    reason for deflating those. The changes may be complex, and need not keep any structure. The distance
    depends on the coordinates, and on their units.

    Parameters
    ----------
    P : QEP
        A regular problem with up to 200 coordinates. Under structural damping, only ω ≥ 0 counts.
    deflate : bool, optional
        Whether to give the distance of the damped part alone, which needs semidefinite M, D and K. That is
        the problem that the three deflations leave. If a damper feels a rigid-body mode or a massless one,
        no quadratic problem has just the damped eigenvalues. It is then the pencil λI − 𝒜, where ż = 𝒜z and
        ‖z‖² is the energy.

    Returns
    -------
    Distance
        The distance, the frequency at which it is attained, and the perturbation that attains it.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> P = qw.QEP([[1, 0], [0, 1]], [[0.2, 0], [0, 0]], [[1, 0], [0, 9]])
    >>> qw.distance_to_instability(P)
    The distance is exactly 0, as an eigenvalue lies on the imaginary axis, at 3i.
    >>> round(qw.distance_to_instability(P, deflate=True).distance, 6)  # d/(m + d + k) at ω = 1
    0.090909
    """
    polynomial = checked_polynomial(P, deflate, "distance_to_instability")
    s, values = polynomial.spectrum, polynomial.eigenvalues
    values = values[values.imag >= 0] if s.structural_damping or polynomial.is_real else values
    finite = values[np.isfinite(values)]
    if (finite.real >= 0).any() or len(finite) < len(values):
        omega = np.nan if (finite.real > 0).any() else np.append(finite.imag[finite.real == 0], np.inf)[0]
        none = polynomial.in_order(list(0j * polynomial.coefficients))
        return Distance(0.0, 0.0, float(omega), none, polynomial.problem, s.warnings, s.doubts)
    least = least_level(polynomial, (1,) if s.structural_damping or polynomial.is_real else (1, -1))
    rounded = (
        f"The distance is so small that rounding leaves it uncertain by {ROUNDING:.0e}. It is not 0, as no "
        "eigenvalue is critical. In coordinates of more alike size it would be larger."
    )
    changes = polynomial.change_for(np.inf if np.isinf(least.omega) else 1j * least.omega)
    unseen = s.structural_damping and s.count("unstable") > 0
    warnings = s.warnings + (LOSS_OR_ROTOR,) * unseen + (rounded,) * (least.level < 1e3 * ROUNDING)
    level = least.level or ROUNDING
    return Distance(
        level, least.bound, least.omega, polynomial.in_order(changes), polynomial.problem, warnings, s.doubts
    )


@dataclass(frozen=True, eq=False, repr=False)
class Pseudospectrum(Result):
    """For each point of a grid, the least relative change of M, D and K that makes it an eigenvalue.

    The ε-pseudospectrum is where the level is at most ε.

    Attributes
    ----------
    real, imag : ndarray
        The lines of the grid, in ascending order.
    levels : ndarray
        `levels[i, j]` is σ_min(P(z))/(|z|²‖M‖ + |z|‖D‖ + ‖K‖) at z = `real[j]` + i·`imag[i]`.
    eigenvalues : ndarray
        Those of the problem, or of its damped part.
    warnings : tuple of str
        What is in doubt about them.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.pseudospectrum(qw.QEP(1, 0, 1), [-1, 0, 1], [0, 2])
    Levels from 0.6 to 1 at 6 points, for Re z from −1 to 1 and Im z from 0 to 2.
    """

    real: Array
    imag: Array
    levels: Array
    eigenvalues: Array
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        levels, real, imag = (
            f"from {number(A.min(), 2)} to {number(A.max(), 2)}" for A in (self.levels, self.real, self.imag)
        )
        text = f"Levels {levels} at {plural(self.levels.size, 'point')}, for Re z {real} and Im z {imag}."
        return "\n".join([text, *marked(self.warnings, ())])


def pseudospectrum(
    P: QEP, real: ArrayLike | None = None, imag: ArrayLike | None = None, *, deflate: bool = False
) -> Pseudospectrum:
    """Where the eigenvalues can go under small changes of M, D and K, as levels on a grid.

    Parameters
    ----------
    P : QEP
        A regular problem with up to 200 coordinates.
    real, imag : array_like, optional
        The lines of the grid, each in ascending order. By default they surround the finite eigenvalues.
        The dips at those can be far narrower than any even grid, so lines run through them too.
    deflate : bool, optional
        As for `distance_to_instability`.

    Returns
    -------
    Pseudospectrum
        The grid and its levels. `plots.pseudospectrum` draws it.

    Examples
    --------
    A double zero with one eigenvector moves by √ε, so the level at z is about z².

    >>> import qepwidgets as qw
    >>> P = qw.models.chain([1, 1], 0.5, ends="free-free")
    >>> qw.pseudospectrum(P, [0.001, 0.01], [0]).levels.round(6)
    array([[1.e-06, 1.e-04]])
    """
    polynomial = checked_polynomial(P, deflate, "pseudospectrum")
    values = polynomial.eigenvalues[np.isfinite(polynomial.eigenvalues)]
    size = np.abs(values).max(initial=0) or 1.0
    across = _lines("real", real, values.real, 0.2 * max(np.abs(values.real).max(initial=0), size / 2))
    up = _lines("imag", imag, values.imag, 0.2 * max(np.abs(values.imag).max(initial=0), size / 2))
    n = polynomial.coefficients.shape[1]
    if (points := len(across) * len(up)) > (
        most := int(MOST_POINTS * (LARGEST / np.clip(n, 20, LARGEST)) ** 2)
    ):
        raise QEPError(
            f"The grid has {points} points, and at this size {most} take minutes. Pass fewer lines."
        )
    levels = levels_on_a_grid(polynomial, across, up)
    return Pseudospectrum(
        frozen(across), frozen(up), frozen(levels), polynomial.eigenvalues, polynomial.spectrum.warnings
    )


def levels_on_a_grid(polynomial: Polynomial, real: Array, imag: Array) -> Array:
    """A real problem has the same levels above and below the real axis."""
    rows, copies = np.unique(np.abs(imag) if polynomial.is_real else imag, return_inverse=True)
    return polynomial.levels(real + 1j * rows[:, None])[copies]


def grid_lines(low: float, high: float, count: int, parts: Array) -> Array:
    """So many even lines, one at 0, and those at the `parts` of the eigenvalues, if those are few."""
    middle, half, parts = (
        (low + high) / 2,
        (high - low) / 2,
        np.unique(parts[(low <= parts) & (parts <= high)]),
    )
    even = middle + half * (np.arange(1 - count, count, 2) / (count - 1))  # exactly symmetric
    return np.unique(np.concatenate([even, [0.0], parts if len(parts) <= count // 2 else []]))


def _lines(name: str, given: Any, parts: Array, margin: float) -> Array:
    if given is None:
        return grid_lines(parts.min(initial=0) - margin, parts.max(initial=0) + margin, GRID_LINES, parts)
    lines = as_values(name, given, real=True)
    if not len(lines) or (np.diff(lines) <= 0).any():
        raise QEPError(f"{name} does not ascend. Pass the lines of the grid, as from np.linspace(-1, 1, 50).")
    return lines

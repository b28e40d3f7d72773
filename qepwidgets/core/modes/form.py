"""A problem in modal coordinates, diag(mλ² + cλ + k), and how far rounding can mix its modes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.linalg.precision import rounding_level
from qepwidgets.core.linalg.rank import Factorization

# The bounds assume the worst for every entry, which makes them useless for the lowest modes of a nearly
# singular K. Beyond this relative change the data is taken at its word, so that clearly damped modes are not
# called undamped, nor clearly distinct frequencies equal.
MOST_NOISE = 1e-4
# A mode mixes with all modes of other frequencies together by at most this angle. Were it near 1, each of
# several equally damped modes could put its coupling down to the others, and all would pass for undamped.
MOST_MIXING = 0.25
# Mixing two modes with different modal damping changes that damping by as much, so it must stay negligible.
MOST_MIXING_ACROSS_DAMPING = 1e-10


@dataclass(frozen=True, eq=False)
class ModalForm:
    """The mass `m`, the modal damping `c` and the root `omega` = √k of the stiffness of each mode.

    The modes come in this order:

        damper-only   m = 0, k = 0    motions that meet dampers and nothing else
        massless      m = 0, k = 1
        rigid-body    m = 1, k = 0
        elastic       m = 1, k = ω², ascending

    Modes that are equal in m, c and k, to within rounding, have the same number in `group`, which ascends.
    For an elastic mode j, rounding changes xᵢ*(K − ωⱼ²M)xⱼ by at most ωⱼ·(`left[i]` · `right[j]`).
    `tol` is the user's tolerance, or 0.
    """

    m: Array
    c: Array
    omega: Array
    group: Array
    left: Array
    right: Array
    tol: float

    @cached_property
    def elastic(self) -> Array:
        """Which modes have both mass and stiffness."""
        return (self.m > 0) & (self.omega > 0)

    @property
    def damper_only(self) -> Array:
        """Which modes have neither mass nor stiffness."""
        return (self.m == 0) & (self.omega == 0)

    @cached_property
    def frequency_errors(self) -> Array:
        """A bound on the error in each frequency, which is half that in ω² over ω."""
        bounds = np.minimum(np.sum(self.left * self.right, axis=1), MOST_NOISE * self.omega)
        return self.elastic * bounds / 2

    def mixing(self, modes: Array) -> Array:
        """For each of these elastic modes j, a row with the most that rounding can add to it of each mode i.

        By first-order perturbation theory that is the change in xᵢ*(K − ωⱼ²M)xⱼ over the gap |kᵢ − ωⱼ²mᵢ|.
        Modes of the same group are left out, as they may be combined in any way.
        """
        omega = self.omega[modes, None]
        inertial = self.m * omega
        noise = np.minimum(self.right[modes] @ self.left.T, MOST_NOISE * np.maximum(self.omega, inertial))
        with np.errstate(all="ignore"):
            angles = noise / np.abs(self.omega - inertial) / (self.omega / omega + self.m)
        # A massless mode has unit stiffness in place of unit mass, so ωⱼ of it is as large as mode j.
        whole = np.where(self.m > 0, 1, omega * (self.omega > 0))
        most = np.where(self.c == self.c[modes, None], MOST_MIXING, MOST_MIXING_ACROSS_DAMPING)
        angles = np.fmin(angles + self.tol * whole, most * whole) * (self.group != self.group[modes, None])
        together = np.linalg.norm(angles * self.m, axis=1, keepdims=True)
        return angles / np.maximum(self.m * together / MOST_MIXING, 1)

    def mixed_in(self, U: Array) -> Array:
        """An upper bound on ‖mixing·u‖ for each elastic mode and each column u of U, at O(n) a column.

        It takes every other mode to be as close in frequency as the nearest one.
        """
        omega, right, heavy = self.omega[self.elastic, None], self.right[self.elastic], self.m > 0
        gaps = np.diff(omega, axis=0, prepend=0, append=np.inf)
        weights, bounds = np.abs(U) ** 2, np.full(U.shape, np.inf)
        with np.errstate(all="ignore"):
            bounds[self.elastic] = sum(
                right @ np.sqrt(self.left[part].T ** 2 @ weights[part]) * closeness
                + self.tol * whole * np.sqrt(weights[part].sum(axis=0))
                for part, closeness, whole in (
                    (heavy, 1 / np.minimum(gaps[:-1], gaps[1:]), 1),
                    (~heavy, omega, omega),
                )
            )
        return np.where(np.isnan(bounds), np.inf, bounds)


class EntryNoise(NamedTuple):
    """The errors of a matrix: once it is scaled by `scale`, they are `noise` times its `norm`."""

    scale: Array
    noise: float
    norm: float


def modal_form(
    X: Array,
    m: Array,
    omega: Array,
    ceilings: Array,
    mass: Factorization | EntryNoise,
    stiffness: Factorization | EntryNoise,
    tol: float,
) -> ModalForm:
    """The form of λ²M + K in the modes X, with the bounds on its rounding errors and its equal frequencies.

    `ceilings` holds, for each mode, the highest frequency of the eigenvalue problem that it came from.
    """
    # How large M and K would be on each mode if none of their entries cancelled, as square roots.
    heavy, stiff = (scaled_lengths(X, part.scale) for part in (mass, stiffness))
    rounding = rounding_level(1)
    with np.errstate(divide="ignore"):
        period = np.where((m > 0) & (omega > 0), 1 / omega, 0)
    # A level's eigenproblem is made of all its modes, so each gets the rounding errors of the stiffest.
    _, level = np.unique(ceilings, return_inverse=True)
    stiffest = np.zeros(len(m))
    np.maximum.at(stiffest, level, stiff)
    ceilings = np.hypot(ceilings, np.sqrt(rounding) * stiffest[level])
    terms = [
        # Errors in the entries of K and of M, whose size the rank decisions have found.
        (stiff, stiffness.noise * stiffness.norm * stiff * period),
        (heavy, mass.noise * mass.norm * heavy * omega),
        # Rounding in the products with their factors, which is all there is for factors that were given.
        (stiff, np.full(len(m), rounding)),
        (omega, rounding * np.maximum(stiff, ceilings) * period),
        (heavy, rounding * omega),
        # The eigensolver's error, which is relative to the largest eigenvalue that it was given.
        (m, rounding * (ceilings * period * ceilings + heavy * omega)),
    ]
    left, right = (np.transpose(side) for side in zip(*terms, strict=True))
    kind = 2 * m + (omega > 0)
    form = ModalForm(m, np.zeros(len(m)), omega, kind, left, right, tol)
    return replace(form, group=equal_runs(omega, form.frequency_errors, kind))


def scaled_lengths(X: Array, scale: Array) -> Array:
    """‖diag(scale)x‖ for each column x, without a temporary array of the size of X."""
    largest = scale.max(initial=0) or 1.0
    return largest * np.sqrt(np.einsum("i,ij,ij->j", (scale / largest) ** 2, X.conj(), X).real)


def equal_runs(values: Array, errors: Array, kind: Array) -> Array:
    """Number the runs of one `kind` in which each value equals the first, to within their `errors`."""
    starts = np.ones(len(values), bool)
    first = 0
    close = (np.abs(np.diff(values)) <= errors[1:] + errors[:-1]) & (np.diff(kind) == 0)
    for j in (1 + np.flatnonzero(close)).tolist():
        first = j - 1 if starts[j - 1] else first
        starts[j] = abs(values[j] - values[first]) > errors[j] + errors[first]
    return np.cumsum(starts) - 1


def group_means(values: Array, group: Array) -> Array:
    """The mean of each group, for each of its members."""
    return (np.bincount(group, values) / np.bincount(group))[group]

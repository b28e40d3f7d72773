"""Rounding splits a defective eigenvalue into a ring of them, but leaves their mean accurate."""

import math
from dataclasses import replace

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import Array, adjoint, lengths
from qepwidgets.core.linalg.precision import rounding_level
from qepwidgets.core.problem.residuals import Residuals
from qepwidgets.core.solver.conditioning import independent_vectors
from qepwidgets.core.solver.refinement import budget, scaled_matrix
from qepwidgets.core.solver.solution import Solution

# A singular value decomposition costs about this many factorizations.
SVD_COST = 10
# The mean is an eigenvalue if the scaled P has singular values within this multiple of the rounding level.
SINGULAR = 2


def with_defective_means(
    residuals: Residuals, solution: Solution, groups: list[Array], *, real: bool
) -> Solution:
    """Replace each cluster with dependent eigenvectors by its mean, if that is an eigenvalue too."""
    values, X, Y = (Z.astype(complex) for Z in (solution.values, solution.right, solution.left))
    found: dict[complex, tuple[Array, Array]] = {}
    for members in groups:
        if independent_vectors(solution, members) == len(members):
            continue
        mean = _mean(values[members])
        upper = complex(mean.real, abs(mean.imag)) if real else mean
        if upper not in found:
            if len(found) * SVD_COST >= budget(len(X)):
                continue
            found[upper] = _null_vectors(residuals, upper)
        right, left = found[upper] if upper == mean else (Z.conj() for Z in found[upper])
        if right.size:
            copies = np.arange(len(members)) % right.shape[1]
            values[members], X[:, members], Y[:, members] = mean, right[:, copies], left[:, copies]
    return replace(solution, values=values, right=X, left=Y)


def _mean(values: Array) -> complex:
    """The mean, the same in any order, and on an axis if the cluster touches or surrounds it."""
    parts = values.real, values.imag
    return complex(*(0 if part.min() <= 0 <= part.max() else math.fsum(part) / len(part) for part in parts))


def _null_vectors(residuals: Residuals, value: complex) -> tuple[Array, Array]:
    A, S, T = scaled_matrix(residuals, value if value.imag else value.real)
    U, singular, Vh = scipy.linalg.svd(A, check_finite=False)
    null = np.flatnonzero(singular <= SINGULAR * rounding_level(len(A)))[::-1]
    X, Y = adjoint(Vh[null]) / S[:, None], U[:, null] / T[:, None]
    return X / lengths(X), Y / lengths(Y)

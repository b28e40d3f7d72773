"""The scalar quadratics x*P(μ)x = mμ² + dμ + k of a Hermitian problem, and the scale of their rounding."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import EPS, Array, hermitian_part
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.weights import inverse_root, weights_at, weights_of

# A verdict must hold for the worst case, so errors of a few ε in the entries of a row are added up in full.
ROUNDING_PER_ROW = 4 * EPS


def rounding(n: int) -> float:
    """What rounding can do to an eigenvalue of a matrix of order n whose entries are at most 1."""
    return ROUNDING_PER_ROW * max(n, 8)


def real_roots(m: Array, d: Array, k: Array) -> tuple[Array, Array]:
    """The smaller and the larger root of mμ² + dμ + k for m > 0, or twice the real part of a complex pair."""
    half, product = d / m / 2, k / m
    discriminant = half**2 - product
    far = -half - np.copysign(np.sqrt(np.maximum(discriminant, 0)), half)
    near = np.where(discriminant > 0, product / np.where(far == 0, 1, far), far)
    return np.minimum(far, near), np.maximum(far, near)


@dataclass(frozen=True, eq=False)
class HermitianProblem:
    """Exactly Hermitian M, D and K, with their `coordinate_weights`."""

    M: Array
    D: Array
    K: Array
    weights: Array

    @classmethod
    def of(cls, P: QEP) -> Self:
        return cls(hermitian_part(P.M), hermitian_part(P.D), hermitian_part(P.K), weights_of(P))

    @property
    def rounding(self) -> float:
        return rounding(len(self.M))

    def __call__(self, mu: float) -> Array:
        return mu * (mu * self.M + self.D) + self.K

    def forms(self, X: Array) -> Array:
        """m, d, k = x*Mx, x*Dx, x*Kx, for one vector or for each column."""
        return np.array([np.sum(X.conj() * (A @ X), axis=0).real for A in (self.M, self.D, self.K)])

    def sizes(self, X: Array) -> Array:
        """The size of the terms in m, d and k, to which their rounding errors are proportional."""
        return self.weights @ np.abs(X) ** 2

    def oscillates(self, x: Array) -> bool:
        """Whether d² − 4mk ≤ 0 whatever rounding did to the three forms."""
        forms, errors = self.forms(x), self.rounding * self.sizes(x)
        m, _, k = forms - errors
        return bool(min(m, k) >= 0 and abs(forms[1]) + errors[1] <= 2 * np.sqrt(m) * np.sqrt(k))

    def equilibrated(self, mu: float) -> tuple[Array, Array]:
        """A matrix congruent to P(μ) whose terms are at most about 1, and the diagonal of the congruence."""
        scale = inverse_root(weights_at(self.weights, mu))
        return scale[:, None] * self(mu) * scale, scale

    def top(self, mu: float) -> tuple[float, Array]:
        """The largest eigenvalue of the equilibrated P(μ), and its vector in the original coordinates."""
        A, scale = self.equilibrated(mu)
        value, vector = top_eigenpair(A)
        return value, scale * vector


def top_eigenpair(A: Array) -> tuple[float, Array]:
    """The largest eigenvalue of a Hermitian matrix, with its vector."""
    last = len(A) - 1
    values, vectors = scipy.linalg.eigh(A, subset_by_index=(last, last), check_finite=False)
    if not len(values):  # LAPACK's bisection can miss an index inside a tight cluster.
        values, vectors = np.linalg.eigh(A)
    return float(values[-1]), vectors[:, -1]

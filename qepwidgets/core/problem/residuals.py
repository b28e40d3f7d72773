"""How well pairs (λ, x) satisfy P(λ)x = 0, with and without regard to units."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from qepwidgets.core.base.arrays import EPS, Array, as_units, gram, lengths, quotient, sparse_form, times
from qepwidgets.core.linalg.norms import norm
from qepwidgets.core.linalg.precision import rounding_level
from qepwidgets.core.problem.decisions import COEFFICIENTS
from qepwidgets.core.problem.model import once_per_problem
from qepwidgets.core.problem.qep import QEP

# From this order on, a matrix with at most this share of nonzero entries is multiplied as a sparse one.
LARGE = 150
SPARSE = 0.03

# A pair is computed again if it misses one of three goals. The first is for its backward error, and leaves
# room below the 1e-13 that the tests ask for. The second is for that error after scaling by the diagonal,
# which is harder to meet. The third is for the relative error that a distant shift causes in an eigenvalue.
BACKWARD_GOAL = 4e-14
SCALED_GOAL = 4e-13
FORWARD_GOAL = 1e-12


def as_operator(A: Array) -> Any:
    """A, as a sparse matrix if that is quicker to multiply by."""
    return sparse_form(A) if len(A) >= LARGE and np.count_nonzero(A) <= SPARSE * A.size else A


def powers(values: Array) -> Array:
    """The rows (λ², λ, 1), divided by λ where λ is finite and not zero, which keeps them in range."""
    if values.all() and np.isfinite(values).all():
        return np.array([values, np.ones(len(values)), 1 / values])
    zero, infinite = values == 0, np.isinf(values)
    plain = ~(zero | infinite)
    safe = np.where(plain, values, 1)
    return np.array([np.where(plain, safe, infinite), plain, np.where(plain, 1 / safe, zero)])


class Residuals:
    """Measures pairs on the coefficients (M, D, K), whose coordinates have the sizes `scales`.

    `condition` is the larger condition number of M and K, once they are scaled and their null spaces are out.
    """

    def __init__(self, matrices: Sequence[Array], scales: Sequence[Array], condition: float) -> None:
        self.condition = condition
        self.matrices = tuple(matrices)
        self.operators = [as_operator(A) for A in matrices]
        self.is_sparse = all(map(scipy.sparse.issparse, self.operators))
        self.diagonals = np.array(scales) ** 2

    @cached_property
    def norms(self) -> Array:
        if 0 < len(self.matrices[0]) < LARGE:
            return np.linalg.svdvals(np.array(self.matrices))[:, 0]
        return np.array([norm(A) for A in self.operators])

    def products(self, X: Array) -> list[Array]:
        """MX, DX and KX."""
        return [times(A, X) for A in self.operators]

    def backward_errors(self, values: Array, X: Array, products: list[Array]) -> Array:
        """‖P(λ)x‖ / ((|λ|²‖M‖ + |λ|‖D‖ + ‖K‖)‖x‖)."""
        weights = powers(values)
        return quotient(lengths(combine(weights, products)), (self.norms @ np.abs(weights)) * lengths(X))

    def scalings(self, values: Array) -> tuple[Array, Array]:
        """For each λ, columns S and T for which P(λ)/|λ| has entries of about TᵢSⱼ or less."""
        S = np.sqrt(self.diagonals.T @ np.abs(powers(values)))
        return S, S

    def scaled_errors(self, values: Array, X: Array, products: list[Array]) -> Array:
        """The backward errors after those scalings. They do not depend on units."""
        S, T = self.scalings(values)
        residuals = combine(powers(values), products)
        return quotient(lengths(residuals / as_units(T)), lengths(S * X))

    def forward_goals(self, values: Array, X: Array, products: list[Array]) -> Array:
        """The relative error to aim at: more where rounding the entries of M and K would cost as much."""
        weights = np.abs(powers(values))[::2]
        energy = np.abs([np.einsum("ij,ij->j", X.conj(), AX) for AX in products[::2]])
        bound = (weights * (self.diagonals[::2] @ np.abs(X) ** 2)).sum(axis=0)
        sensitivity = np.minimum(quotient(bound, (weights * energy).sum(axis=0)), self.condition)
        return FORWARD_GOAL + rounding_level(1) * sensitivity

    def shortfalls(self, values: Array, X: Array, distance: Array | None = None) -> Array:
        """By what factor each pair misses its goals. `distance` is the ratio between |λ| and its shift."""
        with np.errstate(all="ignore"):
            products, weights = self.products(X), powers(values)
            residuals, (S, T) = combine(weights, products), self.scalings(values)
            backward = quotient(lengths(residuals), (self.norms @ np.abs(weights)) * lengths(X))
            scaled = quotient(lengths(residuals / as_units(T)), lengths(S * X))
            worst = np.maximum(backward / BACKWARD_GOAL, scaled / SCALED_GOAL)
            if distance is not None and EPS * distance.max(initial=0) > FORWARD_GOAL / 10:
                worst = np.maximum(worst, EPS * distance / self.forward_goals(values, X, products))
        return np.where(np.isfinite(worst) & X.any(axis=0), worst, np.inf)


def combine(weights: Array, products: list[Array]) -> Array:
    """The sum of MX, DX and KX with one weight for each and each column."""
    return weights[0] * products[0] + weights[1] * products[1] + weights[2] * products[2]


@once_per_problem
def residuals_as_given(P: QEP) -> Residuals:
    """Measures on the user's own matrices."""
    return Residuals((P.M, P.D, P.K), _scales(P), _condition(P))


@once_per_problem
def residuals_as_decided(P: QEP) -> Residuals:
    """Measures on semidefinite matrices without the noise that the rank decisions dropped from them."""
    matrices = [P.M, P.D, P.K]
    changed = False
    for index, name in enumerate(COEFFICIENTS):
        factor = P.factorization(name)
        if not factor.defect and factor.noise > BACKWARD_GOAL / 2:
            matrices[index], changed = gram(factor.F), True
    if not changed:
        return residuals_as_given(P)
    return Residuals(matrices, _scales(P), _condition(P))


def _condition(P: QEP) -> float:
    decisions = P.factorization("M").decision, P.factorization("K").decision
    least = min(decision.values[decision.rank - 1] if decision.rank else 1 for decision in decisions)
    return 1 / max(float(least), EPS**0.5)


def _scales(P: QEP) -> list[Array]:
    factors = (P.factorization("M"), P.factorization("D"), P.factorization("K"))
    return [factor.scale * np.sqrt(factor.norm) for factor in factors]

"""What the entries of a real sparse matrix show: its symmetry, its errors, and whether it is semidefinite."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from qepwidgets.core.base.arrays import EPS, Array, as_units, batches
from qepwidgets.core.linalg.digits import Rounding, rounding_of
from qepwidgets.core.linalg.precision import rounding_level
from qepwidgets.core.linalg.rank.decision import ROUNDING_MARGIN
from qepwidgets.core.linalg.rank.symmetry import ASYMMETRY, is_deliberately_skew
from qepwidgets.core.linalg.sparse.factors import Singular, negative_eigenvalues

# From this size on, up to so many steps of conjugate gradients are quicker than a factorization.
ITERATED_FROM, MOST_ITERATIONS = 2000, 500
LEAST_PART = 1e-9


def symmetric_and_skew(A: Any) -> tuple[Any, Any | None]:
    """(A + Aᵀ)/2 and (A − Aᵀ)/2. The second is None if it is no more than an error in the data."""
    skew = (A - A.T) / 2
    if not skew.count_nonzero():
        return A, None
    scale = np.sqrt(np.abs(A.diagonal()))
    entries, symmetric = skew.tocoo(), (A + A.T) / 2
    # Where two entries cancel, as those of a gyroscopic matrix do, their rounding errors are left.
    symmetric = symmetric * (abs(symmetric) > ROUNDING_MARGIN * EPS * abs(A))
    with np.errstate(divide="ignore"):
        sizes = 2 * np.abs(entries.data) / (scale[entries.row] * scale[entries.col])
    worst = np.argmax(sizes)
    near = np.unique(A[[entries.row[worst], entries.col[worst]]].indices)
    if sizes[worst] > ASYMMETRY:
        return symmetric, skew
    is_force = sizes[worst] > ROUNDING_MARGIN * rounding_level(len(near)) and is_deliberately_skew(
        A[np.ix_(near, near)].toarray(), scale[near]
    )
    return symmetric, skew if is_force else None


def forms(A: Any, X: Array, *, moduli: bool = False) -> Array:
    """xᵀAx for each column x of X, or |x|ᵀA|x|."""
    values = np.zeros(X.shape[1])
    for part in batches(X.shape[1], len(X) // 32):
        Y = np.abs(X[:, part]) if moduli else X[:, part]
        values[part] = np.einsum("ij,ij->j", Y, A @ Y)
    return values


class Entries:
    """A real symmetric sparse matrix, with what follows from the sizes and the digits of its entries."""

    def __init__(self, A: Any) -> None:
        self.A, self.scale = A, np.sqrt(np.abs(A.diagonal()))
        self.floating_point = rounding_level(int(np.diff(A.indptr).max(initial=0)))

    @cached_property
    def norm(self) -> float:
        """An upper bound on the norm, once the diagonal is scaled to 1."""
        return self._scaled_norm(abs(self.A))

    @cached_property
    def rounding(self) -> Rounding | None:
        """How the entries were rounded, or None if they are exact or have all their digits."""
        return rounding_of(self.A.data)

    @cached_property
    def is_dominant(self) -> bool:
        """Whether A is diagonally dominant, and so semidefinite whatever its last digits: see `Precision`."""
        diagonal, sizes = self.A.diagonal(), abs(self.A)
        surplus, zero = (
            diagonal + np.abs(diagonal) - sizes.sum(axis=1),
            self.floating_point * np.abs(diagonal),
        )
        if (surplus < -zero).any():
            return False
        return not self.rounding or bool((surplus > self._digit_errors().sum(axis=1))[surplus > zero].all())

    def noise(self, X: Array) -> Array:
        """For each column x, the size ε|x|ᵀ|A||x| of what double precision does to xᵀAx."""
        return EPS * forms(abs(self.A), X, moduli=True)

    def rounding_errors(self, X: Array) -> Array:
        """For each column x, the most that the missing digits of an export can do to xᵀAx."""
        if not self.rounding or self.is_dominant:
            return np.zeros(X.shape[1])
        return forms(self._digit_errors(), X, moduli=True)

    @cached_property
    def is_semidefinite(self) -> bool:
        """Whether A is, but for the errors of double precision."""
        margin = ROUNDING_MARGIN * self.floating_point * self.norm
        return self.is_dominant or self._is_clearly_definite() or self._is_above(margin)

    @cached_property
    def is_nearly_semidefinite(self) -> bool:
        """Whether A is, but for those errors or the missing digits of an export."""
        return self.is_semidefinite or bool(
            self.rounding and self._is_above(self._scaled_norm(self._digit_errors()))
        )

    def _digit_errors(self) -> Any:
        errors = abs(self.A)
        errors.data = self.rounding.errors(errors.data) if self.rounding else 0 * errors.data
        return errors

    def _scaled_norm(self, sizes: Any) -> float:
        weights = 1 / as_units(self.scale)
        return float((sizes @ weights * weights).max(initial=0))

    def _is_clearly_definite(self) -> bool:
        """Whether conjugate gradients solve a random system with A, and meet only positive curvature.

        Their residual cannot shrink along an eigenvector whose eigenvalue is not positive. So if they
        converge, the random vector had no such part, and the chance of that is below 1e-9. A consistent mass
        matrix is well-conditioned, and this saves it a factorization.
        """
        filled = np.diff(self.A.indptr) > 0
        if len(filled) < ITERATED_FROM or not (self.A.diagonal()[filled] > 0).all():
            return False
        weights = filled / as_units(self.scale)
        direction = residual = np.random.default_rng(0).standard_normal(len(filled)) * filled
        square = first = residual @ residual
        for step in range(MOST_ITERATIONS):
            image = weights * (self.A @ (weights * direction))
            curvature = direction @ image
            is_slow = step >= 50 and square > first * (LEAST_PART**2 / first) ** (step / MOST_ITERATIONS)
            if curvature <= 0 or is_slow:
                break
            residual = residual - square / curvature * image
            last, square = square, residual @ residual
            if square <= LEAST_PART**2:
                return True
            direction = residual + square / last * direction
        return False

    def _is_above(self, margin: float) -> bool:
        """Whether no eigenvalue of the scaled matrix lies below −margin."""
        diagonal = self.A.diagonal()
        if (diagonal < 0).any() or np.diff(self.A.indptr)[diagonal == 0].any():
            return False
        try:
            raised = self.A + scipy.sparse.diags_array(np.where(diagonal > 0, margin * diagonal, 1))
            return not negative_eigenvalues(raised)
        except Singular:
            return False

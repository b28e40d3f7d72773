"""What each method hands to `solve`."""

from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import EPS, Array, lengths, times
from qepwidgets.core.linalg.rank import RankDecision
from qepwidgets.core.linalg.shifts import Pairs
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.residuals import powers, residuals_as_given


@dataclass(frozen=True, eq=False)
class Eigenspace:
    """An eigenvalue whose multiplicity was decided, with bases of its right and left eigenvectors."""

    value: complex
    algebraic: int
    right: Array
    left: Array

    @property
    def vectors(self) -> Array:
        """One eigenvector for each copy; a defective eigenvalue repeats them from the first on."""
        return self.right[:, np.arange(self.algebraic) % self.right.shape[1]]


@dataclass(frozen=True, eq=False)
class Solution:
    """The deflated eigenspaces, and the other eigenvalues with right and left vectors: y*P(λ) = 0.

    For each of the others, `scaling` and `left_scaling` have a column S and T such that rounding the data
    changes y*P(λ)x/|λ| by about ε‖Sx‖‖Ty‖, whatever the units.
    """

    deflated: list[Eigenspace]
    values: Array
    right: Array
    left: Array
    scaling: Array
    left_scaling: Array
    method: str
    decisions: tuple[RankDecision, ...]


def with_shifts(method: str, pairs: Pairs) -> str:
    """The name of a method, with the number of shifts if it took several."""
    shifts = len(set(pairs.shifts))
    return f"{method} at {shifts} shifts" if shifts > 1 else method


def hermitian_solution(
    P: QEP,
    deflated: list[Eigenspace],
    values: Array,
    X: Array,
    method: str,
    decisions: tuple[RankDecision, ...],
) -> Solution:
    """Complete the pairs of a Hermitian problem: the left vector of λ is the right one of its conjugate."""
    partner = np.empty(len(values), int)
    partner[np.lexsort((values.imag, values.real))] = np.lexsort((-values.imag, values.real))
    X = X / lengths(X)
    if P.is_real:
        X = np.where(values.imag < 0, X[:, partner].conj(), X)
    residuals = residuals_as_given(P)
    weights = np.abs(powers(values))
    if not P.factorization("D").defect:
        # A damper acts through its factor, so noise in D reaches only the motions that it damps.
        bound = (residuals.diagonals[1] @ np.abs(X) ** 2).clip(np.finfo(float).tiny)
        felt = np.abs(np.einsum("ij,ij->j", X.conj(), times(residuals.operators[1], X)))
        weights[1] = np.sqrt(felt / bound) + EPS
    S = np.sqrt(residuals.diagonals.T @ weights)
    return Solution(deflated, values, X, X[:, partner], S, S, method, decisions)

"""What each method hands to `solve`."""

from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import EPS, TINY, Array, lengths, times
from qepwidgets.core.linalg.rank import RankDecision
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.residuals import powers, residuals_as_given
from qepwidgets.core.solver.shifts import Pairs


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
class Critical:
    """The eigenvalues that are counted and not computed: zero, infinity and, where known, the undamped ones.

    `decisions` are the rank decisions behind the counts, and `warnings` the doubts beside theirs.
    """

    spaces: list[Eigenspace]
    decisions: tuple[RankDecision, ...]
    warnings: tuple[str, ...] = ()

    @property
    def count(self) -> int:
        """How many eigenvalues these are, with their multiplicities."""
        return sum(space.algebraic for space in self.spaces)

    def with_undamped(self, spaces: list[Eigenspace], warnings: tuple[str, ...]) -> "Critical":
        """These and the undamped eigenvalues."""
        return Critical(self.spaces + spaces, self.decisions, self.warnings + warnings)


@dataclass(frozen=True, eq=False)
class Solution:
    """The `critical` eigenvalues, and the other eigenvalues with right and left vectors: y*P(λ) = 0.

    For each of the others, `scaling` and `left_scaling` have a column S and T such that rounding the data
    changes y*P(λ)x/|λ| by about ε‖Sx‖‖Ty‖, whatever the units.
    """

    critical: Critical
    values: Array
    right: Array
    left: Array
    scaling: Array
    left_scaling: Array
    method: str


def by_deflation_alone(P: QEP, critical: Critical) -> Solution:
    """The solution of a problem that has none but critical eigenvalues."""
    none = np.zeros((P.n, 0))
    return Solution(critical, np.zeros(0, complex), none, none, none, none, "deflation alone")


def with_shifts(method: str, pairs: Pairs) -> str:
    """The name of a method, with the number of shifts if it took several."""
    shifts = len(set(pairs.shifts))
    return f"{method} at {shifts} shifts" if shifts > 1 else method


def hermitian_solution(P: QEP, critical: Critical, values: Array, X: Array, method: str) -> Solution:
    """Complete the pairs of a Hermitian problem: the left vector of λ is the right one of its conjugate."""
    partner = np.empty(len(values), int)
    partner[np.lexsort((values.imag, values.real))] = np.lexsort((-values.imag, values.real))
    X = X / lengths(X)
    if P.is_real:
        X = np.where(values.imag < 0, X[:, partner].conj(), X)
    residuals = residuals_as_given(P)
    weights = np.abs(powers(values))
    if not P.factorization("D").defect:
        # A damper acts through its factor, so noise in D affects only the motions that it damps.
        bound = (residuals.diagonals[1] @ np.abs(X) ** 2).clip(TINY)
        felt = np.abs(np.einsum("ij,ij->j", X.conj(), times(residuals.operators[1], X)))
        weights[1] = np.sqrt(felt / bound) + EPS
    S = np.sqrt(residuals.diagonals.T @ weights)
    return Solution(critical, values, X, X[:, partner], S, S, method)

"""The Jordan structure at zero and at infinity of any regular problem, decided on its coefficients.

If KZ = 0, the columns P(λ)Z are divisible by λ. Dividing them removes that many zero eigenvalues and leaves
another quadratic, on which the step is repeated. Each entry carries a bound on its error, and each rank is
decided against these bounds, so that neither units nor the sizes of M, D and K beside each other matter.
"""

from dataclasses import dataclass

import numpy as np

from qepwidgets.core.arrays import Array
from qepwidgets.core.problem import QEP, Coefficient
from qepwidgets.core.rank import Kernel, RankDecision, kernel, rounding_level
from qepwidgets.core.residuals import lengths
from qepwidgets.core.solver.solution import Eigenspace


@dataclass(frozen=True, eq=False)
class Chains:
    """`counts[i]` Jordan blocks are longer than i. `right` and `left` are bases of the eigenvectors.

    The `right` ones can take the place of the coordinates `pivots` in a basis.
    """

    counts: list[int]
    right: Array
    left: Array
    pivots: Array
    decisions: list[RankDecision]

    def eigenspaces(self, value: complex) -> list[Eigenspace]:
        """The eigenspace, in a list that is empty if `value` is no eigenvalue."""
        if not self.counts:
            return []
        return [Eigenspace(value, sum(self.counts), self.right / lengths(self.right), self.left)]


def jordan_chains(P: QEP, names: tuple[Coefficient, Coefficient, Coefficient]) -> Chains:
    """The structure at zero for the `names` (K, D, M), and at infinity for (M, D, K)."""
    factor = P.factorization(names[0])
    if not factor.defect and factor.rank == P.n:
        return Chains([], factor.null, factor.null, np.zeros(0, int), [factor.decision])
    dtype = np.result_type(P.M, P.D, P.K)
    A = np.array([getattr(P, name) for name in names], dtype)
    errors = np.abs(A) * np.array([_noise(P, name) for name in names])[:, None, None]
    first = null = kernel(names[0], A[0], errors[0])
    counts: list[int] = []
    agreed = not factor.defect and factor.rank == first.decision.rank
    decisions = [factor.decision if agreed else first.decision]
    while (count := null.right.shape[1]) and sum(counts) <= 2 * P.n:
        counts.append(min([count, *counts]))
        _divide(A, errors, null)
        null = kernel(
            f"step {len(counts) + 1} along the Jordan chains in the null space of {names[0]}", A[0], errors[0]
        )
        decisions.append(null.decision)
    return Chains(counts, first.right, first.left, first.pivots, decisions)


def _noise(P: QEP, name: Coefficient) -> float:
    """The relative error of each entry of a coefficient."""
    factor = P.factorization(name)
    rounding = rounding_level(int(np.count_nonzero(getattr(P, name), axis=1).max())) / 2
    if P.tol is not None:
        return max(P.tol, rounding / 4)
    return rounding if factor.defect else max(rounding, factor.noise)


def _divide(A: Array, errors: Array, null: Kernel) -> None:
    """Replace as many columns as there are null vectors Z by P(λ)Z/λ, in place."""
    Z = null.right
    pivots = null.pivots
    for power in (0, 1):
        columns = A[power + 1] @ Z
        error = errors[power + 1] @ np.abs(Z) + null.error(A[power + 1])
        # An entry within its error is taken for an exact zero, or else noise would steer the next scaling.
        certain = np.abs(columns) > error
        A[power][:, pivots], errors[power][:, pivots] = certain * columns, certain * error
    A[2][:, pivots], errors[2][:, pivots] = 0, 0

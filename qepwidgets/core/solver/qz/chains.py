"""The Jordan structure at zero and at infinity of any regular problem, decided on its coefficients.

If KZ = 0, the columns P(λ)Z are divisible by λ. Dividing them removes that many zero eigenvalues and leaves
another quadratic, on which the step is repeated. Each entry carries a bound on its error, and each rank is
decided against these bounds, so that neither units nor the sizes of M, D and K beside each other matter.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qepwidgets.core.base.arrays import Array, lengths
from qepwidgets.core.linalg.rank import Kernel, RankDecision, kernel
from qepwidgets.core.linalg.rank.kernel import decided_kernel
from qepwidgets.core.linalg.rank.stated import stated_kernel
from qepwidgets.core.problem.decisions import Coefficient
from qepwidgets.core.problem.energy import rigid_beside_loss
from qepwidgets.core.problem.huge_masses import stiffness_decision
from qepwidgets.core.problem.model import decisions_of
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.solver.solution import Eigenspace

# The Jordan chains of rigid-body and massless motions have this length. Each further step along a chain
# multiplies the error bounds by the square of ‖D‖/√(‖M‖‖K‖), which from HEAVY on costs half of the digits.
SHORT_CHAIN = 2
HEAVY = 1e4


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

    def in_doubt(self, steps: int, cause: str) -> "Chains":
        """The first `steps` steps only, with a warning that names the `cause`."""
        decisions = self.decisions[: steps + 1]
        warning = (
            f"The number of {'zero' if decisions[0].name == 'K' else 'infinite'} eigenvalues is in doubt: "
            f"{cause}. {sum(self.counts[:steps])} were counted."
        )
        decisions[-1] = replace(decisions[-1], warning=warning)
        return replace(self, counts=self.counts[:steps], decisions=decisions)


def zero_and_infinite(P: QEP, damping: Callable[[], float]) -> tuple[Chains, Chains]:
    """The structure at both ends of a regular problem whose equilibrated ‖D‖/√(‖M‖‖K‖) is `damping()`.

    The error bounds grow along a chain. Once they cover a whole column, that column passes for zero at every
    further step, and the counts exceed 2n. Only the first steps are trusted then.
    """
    ends = [jordan_chains(P, ("K", "D", "M")), jordan_chains(P, ("M", "D", "K"))]
    lost = "rounding errors hide where their Jordan chains end, so some may be listed as finite and nonzero"
    for steps in (SHORT_CHAIN, 1):
        for index in sorted((0, 1), key=lambda index: -len(ends[index].counts)):
            if sum(sum(end.counts) for end in ends) > 2 * P.n and len(ends[index].counts) > steps:
                ends[index] = ends[index].in_doubt(steps, lost)
    heavy = "under such heavy damping, rounding errors can make their Jordan chains look longer"
    zero, infinite = (
        end.in_doubt(len(end.counts), heavy) if len(end.counts) > SHORT_CHAIN and damping() > HEAVY else end
        for end in ends
    )
    return zero, infinite


def jordan_chains(P: QEP, names: tuple[Coefficient, Coefficient, Coefficient]) -> Chains:
    """The structure at zero for the `names` (K, D, M), and at infinity for (M, D, K)."""
    factor = P.factorization(names[0])
    if not factor.defect and factor.rank == P.n:
        return Chains([], factor.null, factor.null, np.zeros(0, int), [factor.decision])
    dtype = np.result_type(P.M, P.D, P.K)
    A = np.array([getattr(P, name) for name in names], dtype)
    errors = np.abs(A) * np.array([_noise(P, name) for name in names])[:, None, None]
    nullity = decisions_of(P).stated.get(names[0])
    if nullity is None and names[0] == "K":
        nullity = rigid_beside_loss(P)
    if nullity is not None and factor.defect:
        first, errors[0] = stated_kernel(names[0], nullity, A[0], decisions_of(P).precision(names[0]))
    else:
        first = kernel(names[0], A[0], errors[0]) if factor.defect else decided_kernel(factor)
    null = first
    counts: list[int] = []
    decisions = [stiffness_decision(P) if names[0] == "K" and not factor.defect else first.decision]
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
    rounding = decisions_of(P).precision(name).floating_point / 2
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

"""Every rank decision, with its tolerance and the values on both sides of the cut."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from qepwidgets.core.arrays import EPS, Array, adjoint, frozen, hermitian_part

NOISE_PER_ROW = 4 * EPS


@dataclass(frozen=True, eq=False)
class RankDecision:
    """`values`, in descending order and relative to the largest, were cut at `tol`; `rank` lie above."""

    name: str
    values: Array
    rank: int
    tol: float
    warning: str | None = None


@dataclass(frozen=True, eq=False)
class Factorization:
    """A = FF* with `F` of full column rank, and a basis `null` of the null space of A.

    Where A is not Hermitian positive semidefinite, `defect` says so in words and the rest has no meaning.
    """

    F: Array
    null: Array
    decision: RankDecision
    defect: str | None = None

    @property
    def rank(self) -> int:
        return self.decision.rank


def decide(name: str, values: Array, tol: float | None = None) -> RankDecision:
    """Cut descending values at `tol`, relative to the largest."""
    if tol is None:
        tol = NOISE_PER_ROW * max(len(values), 8)
    relative = values / values[0] if len(values) and values[0] > 0 else values
    return RankDecision(name, frozen(relative), int(np.sum(relative > tol)), tol)


def factorize(name: str, A: Array, tol: float | None = None, given: Array | None = None) -> Factorization:
    """Decide the rank of A after scaling its diagonal to one. A `given` factor is used as it is."""
    scale = np.sqrt(np.abs(np.diagonal(A)))
    scale[scale == 0] = 1
    B = A / np.outer(scale, scale)
    values, vectors = scipy.linalg.eigh(hermitian_part(B))
    values, vectors = values[::-1], vectors[:, ::-1]
    decision = decide(name, values, tol)
    defect = None
    if not np.allclose(B, adjoint(B), rtol=0, atol=decision.tol):
        defect = f"{name} is not Hermitian"
    elif len(values) and decision.values[-1] < -decision.tol:
        defect = f"{name} is not positive semidefinite"
    r = decision.rank
    F = scale[:, None] * vectors[:, :r] * np.sqrt(values[:r])
    if given is not None and given.shape[1] == r:
        F = given
    return Factorization(frozen(F), frozen(vectors[:, r:] / scale[:, None]), decision, defect)

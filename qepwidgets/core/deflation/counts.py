"""Where the zero eigenvalues are: the counts of Theorem 11 and the criteria of Lemmas 5, 8 and 10."""

from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import adjoint
from qepwidgets.core.base.results import Table, TabularResult
from qepwidgets.core.base.text import DASH
from qepwidgets.core.linalg.rank import RankDecision, decide_within_error, rounding_level
from qepwidgets.core.problem.null_spaces import common_null
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_hermitian, require_regular, require_semidefinite


@dataclass(frozen=True)
class Criterion:
    """A test of whether the pencil S is free of zeros: does the `condition` hold?

    The lemma `applies` if its `hypothesis` is met. `holds` is None where the condition has no meaning.
    """

    name: str
    hypothesis: str
    applies: bool
    condition: str
    holds: bool | None

    @property
    def conclusion(self) -> str:
        """What the lemma says about this problem."""
        if not self.applies:
            return f"says nothing, as it needs {self.hypothesis}"
        return "S has no zero eigenvalue" if self.holds else "0 is an eigenvalue of S"


@dataclass(frozen=True, eq=False, repr=False)
class ZeroStructure(TabularResult):
    """r = rank K, m = rank [D G] and k = n − m, and what follows from them for the eigenvalue 0.

    The counts of Theorem 11 need a `semidefinite` D, and are None without. `zero_in_S` is known for any D.
    """

    n: int
    r: int
    m: int
    rank_D: int
    semidefinite: bool
    zero_in_S: bool
    decisions: tuple[RankDecision, ...]

    @property
    def k(self) -> int:
        """The dimension of N(D) ∩ N(K): the motions that no spring and no damper resists."""
        return self.n - self.m

    @property
    def zeros_of_P(self) -> int | None:
        """n − r + k, in k Jordan blocks of size 2 and m − r of size 1."""
        return self.n - self.r + self.k if self.semidefinite else None

    @property
    def zeros_of_S(self) -> int | None:
        """k. The pencil H has none."""
        return self.k if self.semidefinite else None

    @property
    def nonzero(self) -> int | None:
        """m + r, the number of other eigenvalues and the size of H."""
        return self.m + self.r if self.semidefinite else None

    @property
    def criteria(self) -> tuple[Criterion, Criterion, Criterion]:
        """Lemmas 5, 8 and 10. The columns of Q₂ span N(K).

        For an invertible D, G*D⁻¹G and Q₂*DQ₂ have the same nullity, that of S(0), so one rank decides both.
        """
        invertible, free = self.rank_D == self.n, not self.zero_in_S
        return (
            Criterion(
                "Lemma 5",
                "an invertible D",
                invertible,
                "G*D⁻¹G is nonsingular",
                free if invertible else None,
            ),
            Criterion("Lemma 8", "a semidefinite D", self.semidefinite, "Q₂*DQ₂ is nonsingular", free),
            Criterion("Lemma 10", "a semidefinite D", self.semidefinite, "[D G] has rank n", self.k == 0),
        )

    def _summary(self) -> str:
        ranks = f"n = {self.n}, r = {self.r}, m = {self.m}, k = {self.k}."
        if self.semidefinite:
            return f"{ranks} Zero eigenvalues: {self.zeros_of_P} of P, {self.zeros_of_S} of S, none of H."
        verdict = "0 is an" if self.zero_in_S else "0 is no"
        return f"{ranks} Theorem 11 does not apply, as D is not semidefinite. {verdict} eigenvalue of S."

    def _table(self) -> Table:
        answers = {True: "yes", False: "no", None: DASH}
        rows = [(one.name, one.condition, answers[one.holds], one.conclusion) for one in self.criteria]
        return ("result", "condition", "holds", "conclusion"), rows, self._summary()


def zero_structure(P: QEP) -> ZeroStructure:
    """P has n − r + k zero eigenvalues and S has k, for r = rank K and k = n − rank [D G] (Theorem 11).

    M and K = GG* must be Hermitian positive semidefinite and D Hermitian. With an indefinite D, as in
    Example 15, the ranks and the criteria are still found. For infinity, pass `P.reverse()`.
    """
    require_semidefinite(P, "MK", "zero_structure")
    require_hermitian(P, "D", "zero_structure")
    stiffness, damping = P.factorization("K"), P.factorization("D")
    if damping.defect:
        return _with_indefinite_damping(P)
    require_regular(P)
    null = common_null(P, "K")
    k = null.basis.shape[1]
    decisions = (stiffness.decision, damping.decision, null.decision)
    return ZeroStructure(P.n, stiffness.rank, P.n - k, damping.rank, True, k > 0, decisions)


def _with_indefinite_damping(P: QEP) -> ZeroStructure:
    """Here Z*DZ can be singular though DZ is not, for a basis Z of N(K). By Lemma 7, the first decides."""
    stiffness = P.factorization("K")
    Z, entry_error = stiffness.null, rounding_level(P.n) * np.abs(P.D)
    DZ = P.D @ Z
    error = stiffness.null_error(P.D) + entry_error @ np.abs(Z)
    rank_D, rank_DZ, rank_ZDZ = (
        decide_within_error(name, C, bound, P.tol)[0]
        for name, C, bound in (
            ("D", P.D, entry_error),
            ("D on the null space of K", DZ, error),
            ("Q₂*DQ₂", adjoint(Z) @ DZ, np.abs(Z).T @ error + stiffness.null_error(DZ).T),
        )
    )
    r, decisions = stiffness.rank, (stiffness.decision, rank_D, rank_DZ, rank_ZDZ)
    return ZeroStructure(P.n, r, r + rank_DZ.rank, rank_D.rank, False, rank_ZDZ.rank < P.n - r, decisions)

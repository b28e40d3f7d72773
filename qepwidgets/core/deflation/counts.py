"""Where the zero eigenvalues are: the counts of Theorem 11 and the criteria of Lemmas 5, 8 and 10."""

from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import adjoint
from qepwidgets.core.base.results import Table, TabularResult, with_warnings
from qepwidgets.core.base.text import DASH
from qepwidgets.core.linalg.precision import rounding_level
from qepwidgets.core.linalg.rank import RankDecision, decide_within_error
from qepwidgets.core.modes.doubts import warnings_with
from qepwidgets.core.problem.null_spaces import common_null
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_hermitian, require_regular, require_semidefinite


@dataclass(frozen=True)
class Criterion:
    """One of the paper's tests of whether the pencil S is free of the eigenvalue 0.

    Attributes
    ----------
    name : str
        The lemma.
    hypothesis : str
        What the lemma assumes.
    applies : bool
        Whether this problem meets the hypothesis.
    condition : str
        The condition for S to have no zero eigenvalue.
    holds : bool or None
        Whether the condition holds, or None where it has no meaning.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> lemma = qw.zero_structure(qw.QEP(1, 1, 0)).criteria[2]
    >>> lemma.name, lemma.condition, lemma.conclusion
    ('Lemma 10', '[D G] has rank n', 'S has no zero eigenvalue')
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
    """The ranks of Theorem 11, and what follows from them for the eigenvalue 0.

    Attributes
    ----------
    n, r, m, rank_D : int
        The size, r = rank K, m = rank [D G] for K = GG*, and the rank of D.
    semidefinite : bool
        Whether D is. If not, `zeros_of_P`, `zeros_of_S` and `nonzero` are None.
    zero_in_S : bool
        Whether 0 is an eigenvalue of the pencil S. This is known for any Hermitian D.
    decisions : tuple of RankDecision
        The decisions behind the ranks.
    warnings : tuple of str
        What is in doubt about them, and about the problem.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> z = qw.zero_structure(qw.models.paper_example(21))
    >>> z.k, z.zeros_of_P, z.zeros_of_S
    (1, 4, 1)
    """

    n: int
    r: int
    m: int
    rank_D: int
    semidefinite: bool
    zero_in_S: bool
    decisions: tuple[RankDecision, ...]
    warnings: tuple[str, ...] = ()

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
        return (
            ("result", "condition", "holds", "conclusion"),
            rows,
            with_warnings(self._summary(), self.warnings),
        )


def zero_structure(P: QEP) -> ZeroStructure:
    """Count the zero eigenvalues from ranks alone (Theorem 11).

    With r = rank K and k = n − rank [D G], P has n − r + k of them and the pencil S has k.

    Parameters
    ----------
    P : QEP
        M and K = GG* must be Hermitian positive semidefinite, and D Hermitian. With an indefinite D, as in
        Example 15, the ranks and the criteria are still found. For infinity, pass `P.reverse()`.

    Returns
    -------
    ZeroStructure
        The ranks, the counts, and the criteria of Lemmas 5, 8 and 10.

    Examples
    --------
    A free mass has a double zero, and a damper takes one of the two away.

    >>> import qepwidgets as qw
    >>> [qw.zero_structure(qw.QEP(1, d, 0)).zeros_of_P for d in (0, 1)]
    [2, 1]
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
    return ZeroStructure(
        P.n, stiffness.rank, P.n - k, damping.rank, True, k > 0, decisions, warnings_with(P, decisions)
    )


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
    return ZeroStructure(
        P.n,
        r,
        r + rank_DZ.rank,
        rank_D.rank,
        False,
        rank_ZDZ.rank < P.n - r,
        decisions,
        warnings_with(P, decisions),
    )

"""What has been decided about a problem. Every algorithm asks here, so all of them count alike."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Protocol

from qepwidgets.core.base.arrays import Array, frozen
from qepwidgets.core.linalg.precision import Precision
from qepwidgets.core.linalg.rank import CommonNull, Factorization, factorize
from qepwidgets.core.linalg.rank.stated import sharing_noise, with_nullity
from qepwidgets.core.problem.undamped import UndampedModes

Coefficient = Literal["M", "D", "K"]
# The coefficient whose null space is meant: K for the zero eigenvalues, and M for the infinite ones.
Side = Literal["M", "K"]
COEFFICIENTS: tuple[Coefficient, ...] = ("M", "D", "K")
# The coefficient whose rounding another may carry without showing it.
SOURCES: dict[Coefficient, Coefficient | None] = {"M": None, "K": "M", "D": "K"}


class Inherited(Protocol):
    """The decisions that a deflated problem takes over from the problem that it came from.

    Its matrices carry the errors of the original data and of a change of basis, and nothing in them shows how
    large those are. Judged afresh, the errors would pass for a faint damping and change the counts.
    """

    def common_null(self, side: Side, factorization: Factorization) -> CommonNull:
        """N(K) ∩ N(D) or N(M) ∩ N(D), given the deflated problem's own `factorization` of K or M."""

    def undamped_modes(self) -> UndampedModes:
        """The modes of the deflated problem, and which of them are undamped."""

    def warnings(self) -> tuple[str, ...]:
        """What was in doubt about the original problem."""

    def doubts(self) -> tuple[str, ...]:
        """Those of the warnings that bear on the stability verdict."""

    def reverse(self) -> "Inherited | None":
        """The same decisions for the reversed polynomial, or None if they must be made afresh."""


@dataclass(frozen=True, eq=False)
class _Rank:
    """One coefficient with all that bears on its rank, which is decided when it is first asked for.

    `nullity` is the dimension of the null space if the user has stated it. Checking that takes the `partner`,
    which is M for K, and K for M. For D, `stiffness` is the decision on K, whose noise D may share.
    """

    name: Coefficient
    precision: Precision
    tol: float | None
    factor: Array | None
    nullity: int | None
    partner: Array | None
    stiffness: "_Rank | None"

    def has_data_of(self, other: "_Rank") -> bool:
        """Whether the decision on the other one holds for this one too."""
        arrays = (
            (self.precision.A, other.precision.A),
            (self.factor, other.factor),
            (self.partner, other.partner),
        )
        same_source = self.precision.source is other.precision.source and self.stiffness is other.stiffness
        same_options = (self.tol, self.nullity) == (other.tol, other.nullity)
        return same_source and same_options and all(mine is theirs for mine, theirs in arrays)

    @cached_property
    def factorization(self) -> Factorization:
        A, name, nullity = self.precision.A, self.name, self.nullity
        if nullity is not None and self.partner is not None:
            return with_nullity(name, nullity, A, self.factor, self.partner, self.precision)
        found = factorize(name, A, self.tol, self.factor, self.precision)
        K = self.stiffness
        if K and K.nullity and K.partner is not None and self.tol is None and self.factor is None:
            return sharing_noise(found, self.precision, K.precision.A, K.factorization, K.partner)
        return found


@dataclass(frozen=True, eq=False)
class Decisions:
    """The rank decisions on M, D and K, what they rest on, and the results that follow from them.

    `results` and `results_without_damping` only save work: each entry is the value of a pure function of the
    problem, stored under that function by `once_per_problem` or `once_per_structure`.
    """

    ranks: Mapping[Coefficient, _Rank]
    inherited: Inherited | None = None
    results: dict[tuple[Callable[..., Any], tuple[Any, ...]], Any] = field(default_factory=dict)
    results_without_damping: dict[Callable[..., Any], Any] = field(default_factory=dict)

    @classmethod
    def on(
        cls,
        matrices: Mapping[Coefficient, Array],
        tol: float | None,
        factors: Mapping[Coefficient, Array],
        stated: Mapping[Coefficient, int],
        inherited: Inherited | None = None,
        related: "Decisions | None" = None,
    ) -> "Decisions":
        """The decisions on these matrices. A `related` problem shares its own where the data is the same.

        `stated` holds the dimension of the null space of K, or in a reversed problem of M, if it was stated.
        """
        ranks: dict[Coefficient, _Rank] = {}
        partners: dict[Coefficient, Array] = {"K": matrices["M"], "M": matrices["K"]}
        for name, source in SOURCES.items():
            factor = factors.get(name)
            rank = _Rank(
                name,
                Precision(matrices[name], source and ranks[source].precision, direct=name == "D"),
                tol,
                frozen(factor) if factor is not None and factor.flags.writeable else factor,
                stated.get(name),
                partners[name] if name in stated else None,
                ranks["K"] if name == "D" else None,
            )
            ranks[name] = related.ranks[name] if related and rank.has_data_of(related.ranks[name]) else rank
        if related and ranks["M"] is related.ranks["M"] and ranks["K"] is related.ranks["K"]:
            return cls(ranks, inherited, results_without_damping=related.results_without_damping)
        return cls(ranks, inherited)

    @property
    def stated(self) -> dict[Coefficient, int]:
        """The dimensions of the null spaces that were stated."""
        ranks = self.ranks.values()
        return {rank.name: rank.nullity for rank in ranks if rank.nullity is not None}

    def precision(self, name: Coefficient) -> Precision:
        """What is known about the errors in the entries of one coefficient."""
        return self.ranks[name].precision

    @property
    def factors(self) -> dict[Coefficient, Array]:
        """The factors F of those coefficients that were given as FF*. They fix the ranks."""
        return {name: rank.factor for name, rank in self.ranks.items() if rank.factor is not None}

    def factorization(self, name: Coefficient) -> Factorization:
        """The rank decision on one coefficient, with its factor and null space."""
        return self.ranks[name].factorization

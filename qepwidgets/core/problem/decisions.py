"""What has been decided about a problem. Every algorithm asks here, so all of them count alike."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Protocol

from qepwidgets.core.base.arrays import Array, frozen
from qepwidgets.core.linalg.rank import CommonNull, Factorization, factorize
from qepwidgets.core.problem.undamped import UndampedModes

Coefficient = Literal["M", "D", "K"]
# The coefficient whose null space is meant: K for the zero eigenvalues, and M for the infinite ones.
Side = Literal["M", "K"]
COEFFICIENTS: tuple[Coefficient, ...] = ("M", "D", "K")


class Inherited(Protocol):
    """The decisions that a deflated problem takes over from the problem that it came from.

    Its matrices carry the errors of the original data and of a change of basis, and nothing in them shows how
    large those are. Judged afresh, the errors would pass for a faint damping and change the counts.
    """

    def common_null(self, side: Side, factorization: Factorization) -> CommonNull:
        """N(K) ∩ N(D) or N(M) ∩ N(D), given the deflated problem's own `factorization` of K or M."""

    def undamped_modes(self) -> UndampedModes:
        """The modes of the deflated problem, and which of them are undamped."""

    def reverse(self) -> "Inherited | None":
        """The same decisions for the reversed polynomial, or None if they must be made afresh."""


@dataclass(frozen=True, eq=False)
class _Rank:
    """One coefficient, whose rank is decided when it is first asked for."""

    name: Coefficient
    matrix: Array
    tol: float | None
    factor: Array | None

    @cached_property
    def factorization(self) -> Factorization:
        return factorize(self.name, self.matrix, self.tol, self.factor)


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
        inherited: Inherited | None = None,
        related: "Decisions | None" = None,
    ) -> "Decisions":
        """The decisions on these matrices. A `related` problem shares its own where the data is the same."""
        ranks = {}
        for name, matrix in matrices.items():
            factor, old = factors.get(name), related.ranks[name] if related else None
            if old and old.matrix is matrix and old.factor is factor and old.tol == tol:
                ranks[name] = old
            else:
                ranks[name] = _Rank(name, matrix, tol, None if factor is None else frozen(factor))
        if related and ranks["M"] is related.ranks["M"] and ranks["K"] is related.ranks["K"]:
            return cls(ranks, inherited, results_without_damping=related.results_without_damping)
        return cls(ranks, inherited)

    @property
    def factors(self) -> dict[Coefficient, Array]:
        """The factors F of those coefficients that were given as FF*. They fix the ranks."""
        return {name: rank.factor for name, rank in self.ranks.items() if rank.factor is not None}

    def factorization(self, name: Coefficient) -> Factorization:
        """The rank decision on one coefficient, with its factor and null space."""
        return self.ranks[name].factorization

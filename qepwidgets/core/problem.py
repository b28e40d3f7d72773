"""The matrix polynomial P(λ) = λ²M + λD + K."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, Literal, Self, TypeVar

import numpy as np

from qepwidgets.core.arrays import Array, adjoint, frozen, hermitian_part
from qepwidgets.core.errors import QEPError
from qepwidgets.core.rank import Factorization, factorize
from qepwidgets.core.results import Result
from qepwidgets.core.text import plural
from qepwidgets.core.validation import MAX_SIZE, as_factor, as_number, as_square, as_texts, as_tolerance

Coefficient = Literal["M", "D", "K"]
T = TypeVar("T")


class QEP(Result):
    """P(λ) = λ²M + λD + K, immutable, with dense real or complex coefficients.

    The matrices may be arrays, lists, scalars or scipy.sparse matrices, and D may be None. `tol` overrides
    the relative tolerance of the rank decisions. `labels` names the coordinates, and `notes` says what was
    assumed in making the model. A problem larger than `max_size` is refused before it is made dense.
    """

    M: Array
    D: Array
    K: Array
    tol: float | None
    labels: tuple[str, ...] | None
    notes: tuple[str, ...]
    _given: dict[str, Array]
    _factorizations: dict[str, Factorization]
    _derived: dict[Hashable, Any]

    def __init__(
        self,
        M: Any,
        D: Any,
        K: Any,
        tol: float | None = None,
        *,
        labels: Sequence[str] | None = None,
        notes: Sequence[str] = (),
        max_size: int = MAX_SIZE,
    ) -> None:
        M = as_square("M", M, max_size=max_size)
        n = len(M)
        if labels is not None and len(labels := as_texts("labels", labels)) != n:
            raise QEPError(f"There are {len(labels)} labels for {n} coordinates. Pass one for each.")
        vars(self).update(
            M=M,
            D=frozen(np.zeros((n, n))) if D is None else as_square("D", D, n, max_size),
            K=as_square("K", K, n, max_size),
            tol=as_tolerance(tol),
            labels=labels,
            notes=as_texts("notes", notes),
            _given={},
            _factorizations={},
            _derived={},
        )

    @classmethod
    def from_factors(
        cls,
        M: Any,
        W: Any,
        G: Any,
        tol: float | None = None,
        *,
        labels: Sequence[str] | None = None,
        notes: Sequence[str] = (),
        max_size: int = MAX_SIZE,
    ) -> Self:
        """P(λ) = λ²M + λWW* + GG*. The algorithms use the factors as they are given."""
        M = as_square("M", M, max_size=max_size)
        W, G = as_factor("W", W, len(M), max_size), as_factor("G", G, len(M), max_size)
        with np.errstate(over="ignore", invalid="ignore"):
            D, K = hermitian_part(W @ adjoint(W)), hermitian_part(G @ adjoint(G))
        P = cls(M, D, K, tol, labels=labels, notes=notes, max_size=max_size)
        P._given.update(D=W, K=G)
        return P

    @property
    def n(self) -> int:
        """The number of coordinates."""
        return len(self.M)

    @property
    def is_real(self) -> bool:
        """Whether M, D and K are all real."""
        return not any(np.iscomplexobj(A) for A in (self.M, self.D, self.K))

    def __call__(self, lam: complex) -> Array:
        """The matrix λ²M + λD + K."""
        lam = as_number("λ", lam)
        return lam * (lam * self.M + self.D) + self.K

    def reverse(self) -> "QEP":
        """rev P(λ) = λ²K + λD + M, whose eigenvalues are the reciprocals."""
        return self._copy({"M": "K", "D": "D", "K": "M"}, {})

    def replace(
        self, *, M: Any = ..., D: Any = ..., K: Any = ..., tol: Any = ..., labels: Any = ..., notes: Any = ...
    ) -> "QEP":
        """A copy with other matrices, another tolerance, or other labels or notes."""
        given = {"M": M, "D": D, "K": K, "tol": tol, "labels": labels, "notes": notes}
        new = {name: value for name, value in given.items() if value is not ...}
        P = self._copy({name: name for name in "MDK" if name not in new}, new)
        if new.keys() - {"labels", "notes"}:
            return P
        # The mathematics is unchanged, so whatever this problem knows about itself still holds.
        same = object.__new__(type(self))
        vars(same).update(vars(self), labels=P.labels, notes=P.notes)
        return same

    def _copy(self, kept: dict[str, str], new: dict[str, Any]) -> "QEP":
        """A problem with the `new` arguments and the `kept` matrices, which bring their factors along."""
        old = {target: getattr(self, source) for target, source in kept.items()}
        old |= {"tol": self.tol, "labels": self.labels, "notes": self.notes}
        P = QEP(**(old | new), max_size=max(self.n, MAX_SIZE))
        for target, source in kept.items():
            if source in self._given:
                P._given[target] = self._given[source]
            if source == target and P.tol == self.tol and source in self._factorizations:
                P._factorizations[target] = self._factorizations[source]
        return P

    def factorization(self, name: Coefficient) -> Factorization:
        """The rank decision on "M", "D" or "K", with its factor and null space. It is made once."""
        if not isinstance(name, str) or name not in ("M", "D", "K"):
            raise QEPError(f'There is no coefficient {name!r}. Pass "M", "D" or "K".')
        if name not in self._factorizations:
            A = getattr(self, name)
            self._factorizations[name] = factorize(name, A, self.tol, self._given.get(name))
        return self._factorizations[name]

    def _once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Remember something that depends on this problem alone."""
        if key not in self._derived:
            self._derived[key] = compute()
        return self._derived[key]

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A QEP is immutable. Use P.replace({name}=...) for a changed copy.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("A QEP is immutable. Use P.replace(...) for a changed copy.")

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_factorizations": {}, "_derived": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state | {"_given": {name: frozen(F) for name, F in state["_given"].items()}})

    def __repr__(self) -> str:
        shapes = ", ".join(f"{name} {_shape(getattr(self, name))}" for name in "MDK")
        tol = "" if self.tol is None else f"; tol = {self.tol:g}"
        head = (
            f"QEP with {plural(self.n, 'coordinate')}, {'real' if self.is_real else 'complex'}: {shapes}{tol}"
        )
        return "\n".join([head, *self.notes])


def _shape(A: Array) -> str:
    """Where the nonzero entries are, which takes no rank decision."""
    entries = np.count_nonzero(A)
    if entries == 0:
        return "zero"
    if entries == np.count_nonzero(np.diagonal(A)):
        return "diagonal"
    return "full" if entries == A.size else f"with {plural(int(entries), 'nonzero entry', 'nonzero entries')}"

"""The matrix polynomial P(λ) = λ²M + λD + K."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, Literal, Self

import numpy as np

from qepwidgets.core.arrays import Array, adjoint, frozen, hermitian_part
from qepwidgets.core.errors import QEPError
from qepwidgets.core.rank import Factorization, factorize
from qepwidgets.core.validation import MAX_SIZE, as_factor, as_square

Coefficient = Literal["M", "D", "K"]


class QEP:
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
        if tol is not None and not (isinstance(tol, Real) and 0 <= tol < 1):
            raise QEPError(f"tol is {tol!r}. Pass a relative tolerance from 0 to below 1, or None.")
        if labels is not None and len(labels) != n:
            raise QEPError(f"There are {len(labels)} labels for {n} coordinates. Pass one for each.")
        vars(self).update(
            M=M,
            D=frozen(np.zeros((n, n))) if D is None else as_square("D", D, n, max_size),
            K=as_square("K", K, n, max_size),
            tol=tol,
            labels=None if labels is None else tuple(map(str, labels)),
            notes=tuple(notes),
            _given={},
            _factorizations={},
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
        return lam * (lam * self.M + self.D) + self.K

    def reverse(self) -> "QEP":
        """rev P(λ) = λ²K + λD + M, whose eigenvalues are the reciprocals."""
        return self._copy({"M": "K", "D": "D", "K": "M"}, {}, self.tol)

    def replace(self, *, M: Any = ..., D: Any = ..., K: Any = ..., tol: Any = ...) -> "QEP":
        """A copy with other matrices or another tolerance."""
        new = {name: A for name, A in (("M", M), ("D", D), ("K", K)) if A is not ...}
        return self._copy(
            {name: name for name in "MDK" if name not in new}, new, self.tol if tol is ... else tol
        )

    def _copy(self, kept: dict[str, str], new: dict[str, Any], tol: float | None) -> "QEP":
        """A problem of `new` matrices and `kept` ones, which bring their factors along."""
        matrices = new | {target: getattr(self, source) for target, source in kept.items()}
        P = QEP(**matrices, tol=tol, labels=self.labels, notes=self.notes, max_size=max(self.n, MAX_SIZE))
        for target, source in kept.items():
            if source in self._given:
                P._given[target] = self._given[source]
            if source == target and tol == self.tol and source in self._factorizations:
                P._factorizations[target] = self._factorizations[source]
        return P

    def factorization(self, name: Coefficient) -> Factorization:
        """The rank decision on "M", "D" or "K", with its factor and null space. It is made once."""
        if name not in self._factorizations:
            A = getattr(self, name)
            self._factorizations[name] = factorize(name, A, self.tol, self._given.get(name))
        return self._factorizations[name]

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A QEP is immutable. Use P.replace({name}=...) for a changed copy.")

    def __repr__(self) -> str:
        return f"QEP(n={self.n}, {'real' if self.is_real else 'complex'})"

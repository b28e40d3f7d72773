"""The problem that a deflation leaves, which takes its rank decisions over from the one that it came from."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Literal, TypeVar, cast

import numpy as np
import scipy.linalg

from qepwidgets.core.arrays import Array, adjoint, frozen, gram
from qepwidgets.core.modal import UndampedModes, undamped_modes
from qepwidgets.core.problem import QEP
from qepwidgets.core.rank import CommonNull, common_null

T = TypeVar("T")
Side = Literal["M", "K"]


@dataclass(frozen=True, eq=False)
class Origin:
    """A vector `kept` y + `gone` z of the `source` has the coordinates y in the reduced problem.

    `gone` spans N(D) ∩ N(K) or N(D) ∩ N(M), as `condensed` says, or the undamped modes at the `omegas`.
    """

    source: QEP
    kept: Array
    gone: Array
    condensed: Side | None = None
    omegas: tuple[float, ...] = ()

    def reverse(self) -> "Origin":
        """The same deflation, seen from the reversed polynomial."""
        side = self.condensed and cast(Side, {"M": "K", "K": "M"}[self.condensed])
        return Origin(self.source.reverse(), self.kept, self.gone, side, tuple(1 / w for w in self.omegas))

    def restrict(self, X: Array) -> Array:
        """The coordinates in the reduced problem of vectors of the source."""
        size = self.kept.shape[1]
        if not X.size:
            return frozen(np.zeros((size, X.shape[1])))
        basis = np.hstack([self.kept, self.gone])
        rows = np.abs(basis).max(axis=1, keepdims=True)
        return frozen(np.linalg.solve(basis / rows, X / rows)[:size])

    def common_null(self, side: Side, reduced: QEP) -> CommonNull:
        """The null space of M or K in the reduced problem, split by whether the damping reaches it.

        A coordinate that takes no part in that null space gets exact zeros, not the noise of the restriction.
        """
        null = common_null(self.source, side)
        basis, decision = null.basis, null.decision
        if side == self.condensed:
            basis, decision = basis[:, :0], replace(decision, values=decision.values[: decision.rank])
        takes_part = reduced.factorization(side).null.any(axis=1, keepdims=True)
        basis, rest = (frozen(takes_part * self.restrict(X)) for X in (basis, null.rest))
        return replace(null, basis=basis, rest=rest, decision=decision)

    def undamped_modes(self) -> UndampedModes:
        """Those of the source, without the ones that were split off."""
        modes, W = undamped_modes(self.source), self.source.factorization("D").F
        every = [modes.basis(j) for j in range(len(modes.frequencies))]
        staying = [modes.staying_basis(j) for j in range(len(every))]
        coupling = modes.coupling.copy()
        strongest = np.linalg.norm(adjoint(W) @ self._joined(every), axis=0).max(initial=0)
        for j in (int(np.argmin(np.abs(modes.frequencies / omega - 1))) for omega in self.omegas):
            V = scipy.linalg.qr(adjoint(every[j]) @ (self.source.M @ staying[j]))[0]
            every[j], staying[j] = every[j] @ V[:, staying[j].shape[1] :], staying[j][:, :0]
            if every[j].size:
                coupling[j] = scipy.linalg.svdvals(adjoint(W) @ every[j])[-1] / strongest
        copies, undamped = (np.array([X.shape[1] for X in part], int) for part in (every, staying))
        left = copies > 0
        return replace(
            modes,
            frequencies=frozen(modes.frequencies[left]),
            multiplicities=frozen(copies[left]),
            staying=frozen(undamped[left]),
            coupling=frozen(coupling[left]),
            _modes=self.restrict(self._joined(every)),
            _staying=self.restrict(self._joined(staying)),
        )

    def _joined(self, parts: list[Array]) -> Array:
        return np.hstack([np.zeros((self.source.n, 0)), *parts])


class ReducedProblem(QEP):
    """λ²CC* + λWW* + GG*, for factors of full column rank that a deflation computed.

    The factors fix the ranks of M, D and K. They also carry the errors of the source's data and of the change
    of basis, and nothing in them shows how large those are. Judged afresh, the errors would pass for a faint
    damping. So which motions the damping misses is not decided again, but carried over from the source.
    """

    _origin: Origin

    def __init__(self, C: Array, W: Array, G: Array, origin: Origin) -> None:
        M, D, K = map(gram, (C, W, G))
        super().__init__(M, D, K, notes=origin.source.notes, max_size=max(len(M), 1))
        self._given.update(M=frozen(C), D=frozen(W), K=frozen(G))
        vars(self).update(_origin=origin)

    def reverse(self) -> "ReducedProblem":
        """rev P(λ) = λ²K + λD + M, whose eigenvalues are the reciprocals."""
        return ReducedProblem(self._given["K"], self._given["D"], self._given["M"], self._origin.reverse())

    def _once(self, key: Hashable, compute: Callable[[], T]) -> T:
        inherited: dict[Hashable, Callable[[], object]] = {
            ("null", "K", ("D",)): lambda: self._origin.common_null("K", self),
            ("null", "M", ("D",)): lambda: self._origin.common_null("M", self),
            "undamped modes": self._origin.undamped_modes,
        }
        return super()._once(key, cast(Callable[[], T], inherited.get(key, compute)))

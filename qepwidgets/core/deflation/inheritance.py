"""The problem that a deflation leaves, which takes its rank decisions over from the one that it came from."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import Array, adjoint, frozen, gram
from qepwidgets.core.linalg.rank import CommonNull, Factorization
from qepwidgets.core.modes.doubts import data_doubts, problem_warnings
from qepwidgets.core.modes.undamped import undamped_modes
from qepwidgets.core.problem.decisions import Side
from qepwidgets.core.problem.null_spaces import common_null
from qepwidgets.core.problem.qep import QEP, with_factors
from qepwidgets.core.problem.undamped import UndampedModes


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

    def warnings(self) -> tuple[str, ...]:
        """What is in doubt about the source."""
        return tuple(map(_about_source, problem_warnings(self.source)))

    def doubts(self) -> tuple[str, ...]:
        """Those of the warnings that bear on stability."""
        return tuple(_about_source(doubt.text) for doubt in data_doubts(self.source))

    def restrict(self, X: Array) -> Array:
        """The coordinates in the reduced problem of vectors of the source."""
        size = self.kept.shape[1]
        if not X.size:
            return frozen(np.zeros((size, X.shape[1])))
        basis = np.hstack([self.kept, self.gone])
        rows = np.abs(basis).max(axis=1, keepdims=True)
        return frozen(np.linalg.solve(basis / rows, X / rows)[:size])

    def common_null(self, side: Side, factorization: Factorization) -> CommonNull:
        """The null space of M or K in the reduced problem, split into its undamped part and the rest.

        A coordinate that takes no part in that null space gets exact zeros, not the noise of the restriction.
        """
        null = common_null(self.source, side)
        basis, decision = null.basis, null.decision
        if side == self.condensed:
            basis, decision = basis[:, :0], replace(decision, values=decision.values[: decision.rank])
        takes_part = factorization.null.any(axis=1, keepdims=True)
        basis, rest = (frozen(takes_part * self.restrict(X)) for X in (basis, null.rest))
        return replace(null, basis=basis, rest=rest, decision=decision)

    def undamped_modes(self) -> UndampedModes:
        """Those of the source, without the ones that were split off."""
        modes, W = undamped_modes(self.source), self.source.factorization("D").F
        every = [modes.basis(j) for j in range(len(modes.frequencies))]
        undamped = [modes.staying_basis(j) for j in range(len(every))]
        coupling = modes.coupling.copy()
        strongest = np.linalg.norm(adjoint(W) @ self._joined(every), axis=0).max(initial=0)
        for j in (int(np.argmin(np.abs(modes.frequencies / omega - 1))) for omega in self.omegas):
            V = scipy.linalg.qr(adjoint(every[j]) @ (self.source.M @ undamped[j]))[0]
            every[j], undamped[j] = every[j] @ V[:, undamped[j].shape[1] :], undamped[j][:, :0]
            if every[j].size:
                coupling[j] = scipy.linalg.svdvals(adjoint(W) @ every[j])[-1] / strongest
        copies, counts = (np.array([X.shape[1] for X in part], int) for part in (every, undamped))
        left = copies > 0
        return replace(
            modes,
            frequencies=frozen(modes.frequencies[left]),
            multiplicities=frozen(copies[left]),
            staying=frozen(counts[left]),
            coupling=frozen(coupling[left]),
            _modes=self.restrict(self._joined(every)),
            _undamped=self.restrict(self._joined(undamped)),
        )

    def _joined(self, parts: list[Array]) -> Array:
        return np.hstack([np.zeros((self.source.n, 0)), *parts])


def _about_source(text: str) -> str:
    """Say whose matrices a warning is about. Its remedy applies there, and not to the deflated problem."""
    start = "In the model before its deflation: "
    return start + text.removeprefix(start)


def reduced_problem(C: Array, W: Array, G: Array, origin: Origin) -> QEP:
    """λ²CC* + λWW* + GG*, for factors of full column rank, with the decisions of its `origin`."""
    P = QEP(gram(C), gram(W), gram(G), notes=origin.source.notes, max_size=max(len(C), 1))
    return with_factors(P, {"M": C, "D": W, "K": G}, origin)

"""The undamped frequencies of a structure, and which of their modes the damping misses (Theorem 28)."""

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import EPS, Array, adjoint, frozen, lengths, quotient
from qepwidgets.core.linalg.rank import decide_within_error, rounding_level
from qepwidgets.core.modes.natural import NaturalModes, natural_modes
from qepwidgets.core.problem.qep import QEP, decisions_of, once_per_problem
from qepwidgets.core.problem.requirements import require_regular, require_semidefinite
from qepwidgets.core.problem.residuals import residuals_as_given
from qepwidgets.core.problem.undamped import UndampedModes

# A mode stays undamped if a change of this many times its uncertainty takes it out of the dampers' reach.
ALLOWED_CHANGE = 3


def undamped_modes(P: QEP) -> UndampedModes:
    """Kx = ω²Mx, and the modes among these with Dx = 0, for which ±iω stays an eigenvalue (Theorem 28).

    M, D and K must be Hermitian positive semidefinite, and each may be singular. Frequencies count as equal,
    and a mode as missed, when rounding errors in the data could make them so. That is judged mode by mode,
    so a weakly damped mode is not called undamped.
    """
    require_semidefinite(P, "MDK", "undamped_modes")
    require_regular(P)
    return _undamped_modes(P)


@once_per_problem
def _undamped_modes(P: QEP) -> UndampedModes:
    if inherited := decisions_of(P).inherited:
        return inherited.undamped_modes()
    natural = natural_modes(P)
    groups = _equal_frequencies(natural)
    damping = _Damping(P, natural, groups)
    staying = [damping.missed(group) for group in groups]
    coupling = np.array([damping.least(group) for group in groups])
    return UndampedModes(
        frozen(np.array([natural.frequencies[group].mean() for group in groups])),
        frozen(np.array([group.stop - group.start for group in groups], int)),
        frozen(np.array([X.shape[1] for X in staying], int)),
        frozen(quotient(coupling, damping.strengths.max(initial=0))),
        frozen(natural.modes),
        frozen(np.hstack([natural.modes[:, :0], *staying])),
    )


def _equal_frequencies(natural: NaturalModes) -> list[slice]:
    """Runs of frequencies that differ from the first of their run by no more than their noise."""
    own = np.diagonal(natural.noise)
    starts: list[int] = []
    for j in range(len(own)):
        if not starts or natural.gaps[starts[-1], j] > own[starts[-1]] + own[j]:
            starts.append(j)
    return [slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(own)], strict=False)]


class _Damping:
    """The couplings W*x of the modes, each with the error that mixing with the other modes can cause."""

    def __init__(self, P: QEP, natural: NaturalModes, groups: list[slice]) -> None:
        self.P, self.natural = P, natural
        self.factor = P.factorization("D")
        p = len(natural.frequencies)
        self.C = adjoint(self.factor.F) @ natural.basis
        self.strengths = lengths(self.C[:, :p])
        self.mixing = quotient(natural.noise, natural.gaps) + (P.tol or 0)
        for group in groups:
            self.mixing[group, group] = 0
        self.blur = self.factor.product_error(natural.modes)
        size = np.abs(self.C).max(axis=1, initial=np.finfo(float).tiny)[:, None]
        self.error = self.blur + size * np.sqrt(np.abs(self.C / size) ** 2 @ self.mixing**2)
        self.reached = (np.abs(self.C[:, :p]) > ALLOWED_CHANGE * self.error).any(axis=0)

    def least(self, group: slice) -> float:
        """The smallest ‖W*x‖ among the normalised modes of one frequency."""
        C = self.C[:, group]
        if C.shape[1] == 1:
            return float(self.strengths[group.start])
        return float(scipy.linalg.svdvals(C)[-1]) if len(C) >= C.shape[1] else 0.0

    def missed(self, group: slice) -> Array:
        """An M-orthonormal basis of the modes of one frequency that the damping misses."""
        X = self.natural.modes[:, group]
        if self.factor.rank == 0:
            return X
        if self.factor.rank == self.P.n or (X.shape[1] == 1 and self.reached[group.start]):
            return X[:, :0]
        if X.shape[1] > 1:
            # Equal modes may be combined in any way, so each has the errors of all.
            error = np.repeat(self.error[:, group].max(axis=1, keepdims=True), X.shape[1], axis=1)
            decision, V = decide_within_error("D on the modes", self.C[:, group], error)
            X = X @ V[:, decision.rank :]
        settled = [x for x in (self._settle(x, group) for x in X.T) if x is not None]
        if not settled:
            return X[:, :0]
        X = np.transpose(settled)
        return X @ np.linalg.inv(scipy.linalg.cholesky(adjoint(X) @ (self._mass @ X), check_finite=False))

    @property
    def _mass(self) -> Array:
        return residuals_as_given(self.P).operators[0]

    def _settle(self, x: Array, group: slice) -> Array | None:
        """The mode, changed within its uncertainty so that W*x = 0, or None if no such change exists."""
        W = self.factor.F
        c = (x.conj() @ W).conj()
        S = residuals_as_given(self.P).scalings(self.natural.frequencies[group][:1])[0][:, 0]
        if np.linalg.norm(W @ c / S) <= rounding_level(1) * np.linalg.norm(S * x):
            return x
        mixing, error = self.mixing[:, group].max(axis=1), self.error[:, group].max(axis=1)
        rows = error > 0
        changes = np.hstack([self.C * mixing, np.diag(self.blur[:, group].max(axis=1) + EPS * error)])
        steps = np.linalg.lstsq(changes[rows] / error[rows, None], -c[rows] / error[rows], rcond=EPS / 4)[0]
        if np.linalg.norm(steps) > ALLOWED_CHANGE * np.sqrt(group.stop - group.start):
            return None
        return x + self.natural.basis @ (mixing * steps[: len(mixing)])

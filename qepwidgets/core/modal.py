"""The undamped frequencies of a structure, and which of their modes the damping misses (Theorem 28)."""

from dataclasses import dataclass, field
from numbers import Real

import numpy as np
import scipy.linalg

from qepwidgets.core.arrays import EPS, Array, adjoint, frozen
from qepwidgets.core.errors import QEPError
from qepwidgets.core.guards import require_regular, require_semidefinite
from qepwidgets.core.natural import NaturalModes, natural_modes
from qepwidgets.core.problem import QEP
from qepwidgets.core.rank import RankDecision, decide_within_error, rounding_level
from qepwidgets.core.residuals import lengths, quotient, residuals_as_given
from qepwidgets.core.results import Result
from qepwidgets.core.text import html_table, number, plural, text_table

# A typed ω matches a frequency within this relative distance, if the next one is this many times as far.
MATCH_DISTANCE = 5e-3
MATCH_MARGIN = 10
# A mode stays undamped if a change of this many times its uncertainty takes it out of the dampers' reach.
ALLOWED_CHANGE = 3
SHOWN_ROWS = 20


@dataclass(frozen=True, eq=False, repr=False)
class UndampedModes(Result):
    """The distinct positive `frequencies` ω of λ²M + K, ascending, in radians per unit of time.

    Frequency j has `multiplicities[j]` modes. The damping misses `staying[j]` of them, so that ±iω is an
    eigenvalue of P that many times. `coupling[j]` is ‖W*x‖ for the least damped of them, with D = WW*,
    relative to the largest among all modes.
    """

    frequencies: Array
    multiplicities: Array
    staying: Array
    coupling: Array
    _modes: Array = field(repr=False)
    _staying: Array = field(repr=False)

    def basis(self, j: int) -> Array:
        """M-orthonormal modes of frequency j, as columns."""
        return self._columns(self._modes, self.multiplicities, j)

    def staying_basis(self, j: int) -> Array:
        """M-orthonormal modes of frequency j with Dx = 0, as columns."""
        return self._columns(self._staying, self.staying, j)

    def _columns(self, X: Array, counts: Array, j: int) -> Array:
        if isinstance(j, bool) or not isinstance(j, int | np.integer) or not -len(counts) <= j < len(counts):
            raise QEPError(
                f"j is {j!r}, and there are {plural(len(counts), 'frequency', 'frequencies')}. "
                "Pass the index of one, counted from 0; match(omega) finds it."
            )
        start = int(counts[:j].sum())
        return X[:, start : start + counts[j]]

    @property
    def decision(self) -> RankDecision:
        """The couplings in descending order, cut between the frequencies that stay and those that do not."""
        damped, staying = self.coupling[self.staying == 0], self.coupling[self.staying > 0]
        below = max(staying.max(initial=0), EPS * damped.min(initial=1))
        cut = float(np.sqrt(below * damped.min(initial=1)))
        return RankDecision("D on the modes", frozen(-np.sort(-self.coupling)), len(damped), cut)

    def match(self, omega: float) -> int:
        """The index of the frequency that a typed ω means, of either sign, such as 3.4641 for √12."""
        if isinstance(omega, np.ndarray) and omega.ndim == 0:
            omega = omega.item()
        if isinstance(omega, bool) or not isinstance(omega, Real) or not 0 < abs(float(omega)) < np.inf:
            raise QEPError(f"omega is {omega!r}. Pass a real, nonzero frequency: ω, not the eigenvalue iω.")
        if not len(self.frequencies):
            raise QEPError("λ²M + K has no positive frequency, so no ω can be chosen. Check M and K.")
        distances = np.abs(self.frequencies / abs(float(omega)) - 1)
        nearest = np.argsort(distances, kind="stable")[:3]
        close = distances[nearest[0]] <= MATCH_DISTANCE
        if close and np.all(distances[nearest[1:]] >= MATCH_MARGIN * distances[nearest[0]]):
            return int(nearest[0])
        shown = self.frequencies[np.sort(nearest)]
        digits = next((d for d in range(7, 17) if len({f"{w:.{d - 1}g}" for w in shown}) == len(shown)), 17)
        cause = "lies between close undamped frequencies" if close else "is not an undamped frequency"
        raise QEPError(
            f"ω = {float(omega):.12g} {cause}. Pass one of the nearest: "
            f"{', '.join(f'{w:.{digits}g}' for w in shown)}."
        )

    def _table(self) -> tuple[list[str], list[list[str]], str]:
        columns = self.frequencies, self.multiplicities, self.staying, self.coupling
        rows = [
            [str(j), number(omega, 6), str(modes), str(staying), number(coupling, 2)]
            for j, (omega, modes, staying, coupling) in enumerate(zip(*columns, strict=True))
        ]
        caption = (
            f"{plural(len(rows), 'undamped frequency', 'undamped frequencies')}; "
            f"the damping misses {plural(int(self.staying.sum()), 'mode')}."
        )
        if len(rows) > SHOWN_ROWS:
            caption += f" The lowest {SHOWN_ROWS}:"
        return ["j", "ω (rad/s)", "modes", "missed by D", "coupling"], rows[:SHOWN_ROWS], caption

    def __repr__(self) -> str:
        header, rows, caption = self._table()
        return f"{caption}\n{text_table(header, rows)}" if rows else caption

    def _repr_html_(self) -> str:
        return html_table(*self._table())


def undamped_modes(P: QEP) -> UndampedModes:
    """Kx = ω²Mx, and the modes among these with Dx = 0, for which ±iω stays an eigenvalue (Theorem 28).

    M, D and K must be Hermitian positive semidefinite, and each may be singular. Frequencies count as equal,
    and a mode as missed, when rounding errors in the data could make them so. That is judged mode by mode,
    so a weakly damped mode is not called undamped.
    """
    require_semidefinite(P, "MDK", "undamped_modes")
    require_regular(P)
    return P._once("undamped modes", lambda: _undamped_modes(P))


def _undamped_modes(P: QEP) -> UndampedModes:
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

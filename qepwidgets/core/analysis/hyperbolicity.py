"""Whether a problem is hyperbolic, with the proof."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from math import inf
from typing import Literal

import numpy as np

from qepwidgets.core.analysis.threshold import critical_factor
from qepwidgets.core.base.arrays import Array, frozen
from qepwidgets.core.base.results import Result, with_warnings
from qepwidgets.core.base.text import number
from qepwidgets.core.modes.doubts import problem_warnings
from qepwidgets.core.problem.null_spaces import common_null
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import defects, require_coordinates
from qepwidgets.core.solver.definite.forms import HermitianProblem
from qepwidgets.core.solver.definite.pencil import definite_eigenpairs
from qepwidgets.core.solver.definite.search import finding, middle, outside_theory

Verdict = Literal["hyperbolic", "not hyperbolic", "undecided"]


@dataclass(frozen=True, eq=False, repr=False)
class Hyperbolicity(Result):
    """Whether P(μ) = μ²M + μD + K is negative definite for some real μ, with the proof (Theorem 26).

    It is true in a condition exactly when the verdict is "hyperbolic".

    Attributes
    ----------
    verdict : {"hyperbolic", "not hyperbolic", "undecided"}
        The answer.
    reason : str
        The reason for it, in words.
    certificate : ndarray or None
        For a hyperbolic problem, the lower triangular L with −P(mu) = LL*. For one that is not, a vector x
        with (x*Dx)² ≤ 4(x*Mx)(x*Kx). It is None when the verdict is "undecided", and when P is not
        Hermitian with M > 0.
    interval : tuple of float or None
        For a hyperbolic problem, the open interval on which P(μ) < 0, and outside which it is not.
    mu : float or None
        A point in that interval.
    overdamped : bool
        Whether the problem is hyperbolic with D > 0 and K ≥ 0.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> found = qw.hyperbolicity(qw.QEP(1, 5, 4))
    >>> [round(end, 6) for end in found.interval], round(found.critical_factor, 6)
    ([-4.0, -1.0], 0.8)
    """

    verdict: Verdict
    reason: str
    _problem: QEP = field(kw_only=True)
    certificate: Array | None = None
    interval: tuple[float, float] | None = None
    mu: float | None = None
    overdamped: bool = False

    @cached_property
    def critical_factor(self) -> float:
        """λ²M + λtD + K is hyperbolic for every t above this, and for no t > 0 below. It may be 0 or inf."""
        return inf if outside_theory(self._problem) else critical_factor(self._problem)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is in doubt about M, D and K themselves."""
        return problem_warnings(self._problem)

    def __bool__(self) -> bool:
        return self.verdict == "hyperbolic"

    def __repr__(self) -> str:
        text = f"{self.verdict.capitalize()}{' and overdamped' * self.overdamped}. {self.reason}"
        return with_warnings(text, self.warnings)


def hyperbolicity(P: QEP) -> Hyperbolicity:
    """Decide whether M > 0 and (x*Dx)² > 4(x*Mx)(x*Kx) for all x ≠ 0, that is, P(μ) < 0 for some real μ.

    For D > 0 and K ≥ 0, this holds exactly when the pencil S is definite (Theorem 24). The eigenvalues are
    then real, and a gap separates their two types (Theorem 26).

    Parameters
    ----------
    P : QEP
        The problem. D and K may be indefinite.

    Returns
    -------
    Hyperbolicity
        The verdict and its proof. It is "undecided" only where rounding could change it, at the threshold
        itself.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.hyperbolicity(qw.QEP(1, 5, 4)).verdict
    'hyperbolic'

    Real eigenvalues are not enough. Here they are −1, −2, −3 and −4, but their types alternate.

    >>> qw.hyperbolicity(qw.QEP([[1, 0], [0, 1]], [[3, 0], [0, 7]], [[2, 0], [0, 12]])).verdict
    'not hyperbolic'
    """
    require_coordinates(P, "hyperbolicity")
    if defect := outside_theory(P):
        reason = f"{defect}, but a hyperbolic problem is Hermitian with a positive definite M."
        return Hyperbolicity("not hyperbolic", reason, _problem=P)
    found = finding(P)
    if found.mu is not None:
        return _hyperbolic(P, found.mu)
    if found.witness is not None:
        return _refuted(P, found.witness, _oscillation(P, found.witness))
    if not defects(P) and (free := common_null(P, "K").basis).size:
        return _refuted(P, free[:, 0], "A rigid-body mode is undamped: for it, x*Dx and x*Kx are both 0.")
    if (i := _critical_coordinate(P)) is not None:
        return _refuted(P, np.eye(P.n)[i], "One coordinate, moved alone, is at most critically damped.")
    return Hyperbolicity(
        "undecided",
        "The problem is on the threshold, to within rounding: some motion is critically damped, and a "
        "change in the last digits of M, D or K could tip it either way.",
        _problem=P,
    )


def _hyperbolic(P: QEP, found: float) -> Hyperbolicity:
    """The verdict for a problem with P(found) < 0. The gap lies between eigenvalues n and n + 1."""
    values, _ = definite_eigenpairs(P, found)
    low, high = min(float(values[P.n - 1]), found), max(float(values[P.n]), found)
    Q = HermitianProblem.of(P)
    mu = middle(low, high)
    try:
        L = np.linalg.cholesky(-Q(mu))
    except np.linalg.LinAlgError:  # The gap is so narrow that its computed middle may lie outside it.
        mu, L = found, np.linalg.cholesky(-Q(found))
    reason = (
        f"P(μ) is negative definite for μ between {number(low)} and {number(high)}, so no motion oscillates: "
        f"all {2 * P.n} eigenvalues are real, with {P.n} on each side of that gap."
    )
    return Hyperbolicity("hyperbolic", reason, frozen(L), (low, high), mu, not defects(P), _problem=P)


def _refuted(P: QEP, x: Array, reason: str) -> Hyperbolicity:
    x = x / x[np.argmax(np.abs(x))]
    return Hyperbolicity("not hyperbolic", reason, frozen(x / np.linalg.norm(x)), _problem=P)


def _oscillation(P: QEP, x: Array) -> str:
    m, d, k = HermitianProblem.of(P).forms(x)
    if k <= 0:
        return "Some motion x meets neither damping nor stiffness: x*Dx and x*Kx are both 0."
    ratio = abs(d) / 2 / np.sqrt(m) / np.sqrt(k)
    # For the message only, with cuts chosen by judgement: a ratio of rounding size reads as 0, and one that
    # three digits could round to 1 is written by its distance from 1.
    shown = "0" if ratio < 1e-12 else number(ratio, 3) if ratio < 0.999 else f"1 − {number(1 - ratio, 2)}"
    return (
        f"Held to one shape x, the system would oscillate, with damping ratio {shown}: "
        "(x*Dx)² < 4(x*Mx)(x*Kx). So P(μ) is negative definite for no μ."
    )


def _critical_coordinate(P: QEP) -> int | None:
    """A coordinate with d² ≤ 4mk in exact arithmetic, which needs no margin for rounding."""
    diagonals = zip(*(map(Fraction, np.diagonal(A).real.tolist()) for A in (P.M, P.D, P.K)), strict=True)
    return next((i for i, (m, d, k) in enumerate(diagonals) if d * d <= 4 * m * k), None)

"""Whether a problem is hyperbolic, with the proof."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from math import inf
from typing import Literal

import numpy as np

from qepwidgets.core.analysis.threshold import critical_factor
from qepwidgets.core.base.arrays import Array, frozen
from qepwidgets.core.base.results import Result
from qepwidgets.core.base.text import number
from qepwidgets.core.problem.null_spaces import common_null
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import defects, require_coordinates
from qepwidgets.core.solver.definite.forms import HermitianProblem
from qepwidgets.core.solver.definite.pencil import definite_eigenpairs
from qepwidgets.core.solver.definite.search import finding, middle, outside_theory

Verdict = Literal["hyperbolic", "not hyperbolic", "undecided"]


@dataclass(frozen=True, eq=False, repr=False)
class Hyperbolicity(Result):
    """The `verdict` on a problem, the `reason` for it in words, and its `certificate`.

    For a hyperbolic problem, P(μ) < 0 exactly on the open `interval`, `mu` is a point in it, and the
    certificate is the lower triangular L with −P(mu) = LL*. It is `overdamped` if also D > 0 and K ≥ 0.
    For one that is not, the certificate is a vector x with (x*Dx)² ≤ 4(x*Mx)(x*Kx). It is None when the
    verdict is "undecided", and when P is not Hermitian with M > 0.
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

    def __bool__(self) -> bool:
        return self.verdict == "hyperbolic"

    def __repr__(self) -> str:
        return f"{self.verdict.capitalize()}{' and overdamped' * self.overdamped}. {self.reason}"


def hyperbolicity(P: QEP) -> Hyperbolicity:
    """Decide whether M > 0 and (x*Dx)² > 4(x*Mx)(x*Kx) for all x ≠ 0, that is, P(μ) < 0 for some real μ.

    See Theorems 24 and 26. D and K may be indefinite. The verdict is "undecided" only where rounding
    could change it, at the threshold itself.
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
    values, _ = definite_eigenpairs(P, found)
    low, high = min(float(values[P.n - 1]), found), max(float(values[P.n]), found)
    Q = HermitianProblem.of(P)
    mu = middle(low, high)
    try:
        L = np.linalg.cholesky(-Q(mu))
    except np.linalg.LinAlgError:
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
    shown = "0" if ratio < 1e-12 else number(ratio, 3) if ratio < 0.999 else f"1 − {number(1 - ratio, 2)}"
    return (
        f"Held to one shape x, the system would oscillate, with damping ratio {shown}: "
        "(x*Dx)² < 4(x*Mx)(x*Kx). So P(μ) is negative definite for no μ."
    )


def _critical_coordinate(P: QEP) -> int | None:
    """A coordinate with d² ≤ 4mk in exact arithmetic, which needs no margin for rounding."""
    diagonals = zip(*(map(Fraction, np.diagonal(A).real.tolist()) for A in (P.M, P.D, P.K)), strict=True)
    return next((i for i, (m, d, k) in enumerate(diagonals) if d * d <= 4 * m * k), None)

"""The search for a definitizing μ, one with P(μ) < 0, or for a vector which shows that there is none.

Every such μ lies between the two roots of x*P(μ)x, for every x. Each step takes the x that is worst at the
middle of the bracket and cuts the bracket to its roots, which at least halves it.
"""

import math
from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.problem.model import once_per_problem
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.solver.definite.forms import HermitianProblem, real_roots

MAX_STEPS = 200


@dataclass(frozen=True, eq=False)
class Finding:
    """A definitizing `mu`, or a `witness` with (x*Dx)² ≤ 4(x*Mx)(x*Kx), or neither, at the threshold."""

    mu: float | None = None
    witness: Array | None = None


@dataclass
class _Bracket:
    """The largest left root and the smallest right root so far, and the vectors that have them."""

    low: float
    high: float
    low_vector: Array
    high_vector: Array

    def cut(self, Q: HermitianProblem, x: Array) -> bool:
        """Cut to the roots of x*P(μ)x, and tell whether that changed anything."""
        left, right = map(float, real_roots(*Q.forms(x)))
        changed = left > self.low or right < self.high
        if left > self.low:
            self.low, self.low_vector = left, x
        if right < self.high:
            self.high, self.high_vector = right, x
        return changed


def middle(a: float, b: float) -> float:
    """The geometric mean of two numbers of one sign, and the arithmetic mean of others."""
    if min(a, b) > 0 or max(a, b) < 0:
        return math.copysign(math.sqrt(abs(a)) * math.sqrt(abs(b)), a)
    return a / 2 + b / 2


def outside_theory(P: QEP) -> str | None:
    """In words, why P is not Hermitian with M > 0; None if it is."""
    mass = P.factorization("M")
    if mass.defect or mass.rank < P.n:
        return mass.defect or "M is singular"
    return next(
        (f"{name} is not Hermitian" for name in ("D", "K") if not P.factorization(name).hermitian), None
    )


def definitizing_point(P: QEP) -> float | None:
    """A μ with P(μ) < 0 beyond rounding if P is hyperbolic, and None for any other problem.

    A coordinate that oscillates on its own ends the search in O(n), and a uniform motion in O(n²).
    """
    m, d, k = (np.diagonal(A).real for A in (P.M, P.D, P.K))
    if not P.n or np.any(m <= 0) or np.any((k >= 0) & (np.abs(d) / 2 <= np.sqrt(m) * np.sqrt(np.abs(k)))):
        return None
    return None if outside_theory(P) else finding(P).mu


@once_per_problem
def finding(P: QEP) -> Finding:
    """The result of the search on a Hermitian problem with M > 0. It is made once."""
    return search(HermitianProblem.of(P))


def search(Q: HermitianProblem) -> Finding:
    """Decide whether a Hermitian problem with M > 0 is hyperbolic."""
    m, d, k = (np.diagonal(A).real for A in (Q.M, Q.D, Q.K))
    left, right = real_roots(m, d, k)
    weakest = np.argmin((d / m / 2) ** 2 - k / m)
    weak, low, high = (_unit_vector(len(m), i) for i in (weakest, np.argmax(left), np.argmin(right)))
    for x in (weak, 1 / np.sqrt(m)):
        if Q.oscillates(x):
            return Finding(witness=x)
    bracket = _Bracket(float(left.max()), float(right.min()), low, high)
    for _ in range(MAX_STEPS):
        if bracket.low > bracket.high and Q.oscillates(x := _between(Q, bracket)):
            return Finding(witness=x)
        # The geometric middle can lie so near an end at 0 that P is singular there, to rounding.
        for mu in dict.fromkeys((middle(bracket.low, bracket.high), bracket.low / 2 + bracket.high / 2)):
            value, x = Q.top(mu)
            if value < -Q.rounding:
                return Finding(mu=mu)
            if Q.oscillates(x):
                return Finding(witness=x)
            if bracket.cut(Q, x):
                break
        else:
            break
    return Finding()


def _unit_vector(n: int, i: np.intp) -> Array:
    return (np.arange(n) == i).astype(float)


def _between(Q: HermitianProblem, bracket: _Bracket) -> Array:
    """Combine two vectors whose root intervals are disjoint into one without real roots.

    At a μ between the intervals both quadratics are positive, one falling and one rising. A combination has
    its minimum there, and a phase that makes the cross term positive keeps that minimum positive.
    """
    mu = middle(bracket.low, bracket.high)
    x, y = (z / np.sqrt(Q.forms(z)[0]) for z in (bracket.low_vector, bracket.high_vector))
    cross = np.vdot(x, Q(mu) @ y)
    if cross != 0:
        y = y * (abs(cross) / cross)
    slope = 2 * mu * Q.M + Q.D
    falling, mixed, rising = (np.vdot(u, slope @ v).real for u, v in ((x, x), (x, y), (y, y)))
    if not falling < 0 < rising:
        return x
    return x + real_roots(rising, 2 * mixed, falling)[1] * y

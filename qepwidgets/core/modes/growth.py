"""How fast a motion grows if a negative value of M, D or K is real, found without solving the problem."""

import contextlib
import math

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import hermitian_part
from qepwidgets.core.base.text import number
from qepwidgets.core.problem.decisions import Coefficient
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.weights import inverse_root

# The rate is shown with two digits, so the iteration ends when a step raises it by less than this factor.
SETTLED = 1.01
MOST_STEPS = 6


def growth_rate(P: QEP, name: Coefficient, lowered: float = 0.0) -> float:
    """The growth rate that the lowest value of one coefficient causes, or would if it were `lowered`.

    It is the larger root of x*P(λ)x on the vector of that value. For K the growing motion does not oscillate,
    and the root is a lower bound that Rayleigh functional iteration raises to the eigenvalue.
    """
    factorization = P.factorization(name)
    matrices = {each: hermitian_part(getattr(P, each)) for each in "MDK"}
    matrices[name] = matrices[name] - np.diag(lowered * factorization.norm * factorization.scale**2)
    weights = inverse_root(factorization.scale**2)
    x = (
        weights
        * scipy.linalg.eigh(weights[:, None] * matrices[name] * weights, subset_by_index=(0, 0))[1][:, 0]
    )
    M, D, K = matrices.values()
    rate = 0.0
    for _ in range(MOST_STEPS if name == "K" else 1):
        m, d, k = (np.vdot(x, A @ x).real for A in (M, D, K))
        if m == d == 0:
            return math.inf if k < 0 else 0.0
        last, rate = rate, max(rate, float(np.roots([m, d, k]).real.max()))
        if rate <= last * SETTLED:
            break
        with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
            step = np.linalg.solve(
                weights[:, None] * (rate * (rate * M + D) + K) * weights, weights * ((2 * rate * M + D) @ x)
            )
            x = weights * step / np.abs(step).max() if np.isfinite(step).all() and step.any() else x
    return rate


def grows(rate: float, *, at_most: bool = False) -> str:
    """A clause that says how fast a motion grows."""
    if math.isinf(rate):
        return "a motion without mass gives way at once"
    return f"a motion grows {'at most ' * at_most}like e^({number(rate, 2)}t)"

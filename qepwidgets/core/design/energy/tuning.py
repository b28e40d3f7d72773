"""The viscosities that make the criterion least, within bounds and a budget.

SLSQP works on log f, in the variables vᵢ/v⁰ᵢ. Without that scaling it stops far from the optimum on a beam,
and in log v it would stall near a viscosity of 0. It is started again from its result, with that as the new
scale, until the conditions for a minimum hold.
"""

import contextlib
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qepwidgets.core.base.arguments import as_real
from qepwidgets.core.base.arrays import Array, as_units
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import number
from qepwidgets.core.design.energy.system import System

Function = Callable[[Array], tuple[float, Array]]

# At a minimum, doubling a free viscosity changes f by less than this share, to first order.
STATIONARY = 2e-7
MOST_ROUNDS, MOST_STEPS = 6, 60
# The search keeps each viscosity within this factor of its typical size. At 0 a damper may leave a mode
# undamped, where f jumps.
RANGE = 1e9


class Limits(NamedTuple):
    """The bounds on each viscosity, and the budget on their sum."""

    low: Array
    high: Array
    budget: float


class Tuned(NamedTuple):
    """The viscosities v, the criterion there, and whether the conditions for a minimum hold."""

    v: Array
    energy: float
    converged: bool


def as_limits(bounds: Any, budget: Any, count: int) -> Limits:
    """Check these two arguments, for so many dampers."""
    remedy = (
        f"bounds is {bounds!r}. Pass (low, high) with 0 ≤ low ≤ high, each one number or one for each damper."
    )
    try:
        ends = [np.array(end, float) for end in ((0, np.inf) if bounds is None else bounds)]
        low, high = (np.broadcast_to(end, count) for end in ends)
    except (TypeError, ValueError):
        raise QEPError(remedy) from None
    if not ((low >= 0) & (low <= high) & (low < np.inf)).all():
        raise QEPError(remedy)
    total = np.inf if budget is None else as_real("budget", budget, infinite=True)
    if not total > 0 or total < low.sum():
        least = f"at least {number(low.sum())}, the sum of the lower bounds" if low.any() else "above 0"
        raise QEPError(f"budget is {number(total)}. Pass a total viscosity that is {least}, or None.")
    return Limits(low, high, total)


def typical_viscosities(system: System, U: Array) -> Array:
    """For each damper, about the viscosity at which it does most for the modes that count."""
    counted, heavy = system.counted, system.form.m > 0
    reach = np.sum(U[counted] ** 2, axis=0)
    # One that hardly moves in those modes is measured by all modes.
    reach = np.maximum(reach, 1e-6 * np.sum(U[heavy] ** 2, axis=0))
    reach = np.where(reach > 0, reach, reach.max(initial=0) or 1.0)
    return system.form.omega[counted[-1]] / reach


def tune(function: Function, typical: Array, limits: Limits, *, roughly: bool = False) -> Tuned:
    """Minimise from the `typical` viscosities. Done `roughly`, only the value is accurate."""
    high = np.minimum(np.minimum(limits.high, limits.budget), np.maximum(RANGE * typical, limits.low))
    floor = np.minimum(typical, high) / RANGE
    low = np.maximum(limits.low, floor if limits.low.sum() + floor.sum() < limits.budget else 0)
    start = np.clip(typical, low, high)
    v = low + (start - low) * min(1, (limits.budget - low.sum()) / (np.sum(start - low) or 1))
    scale, converged = as_units(np.maximum(v, floor)), False
    for _ in range(MOST_ROUNDS):
        last, v = (
            scale,
            _minimum(function, v, scale, Limits(low, high, limits.budget), 1e-7 if roughly else 1e-15),
        )
        scale = as_units(np.where(v > 1e-4 * start, v, np.maximum(start, floor)))
        value, gradient = function(v)
        if roughly:
            if (np.abs(np.log(scale / last)) < 2).all():
                break
        elif converged := _is_stationary(v, gradient / value, scale, Limits(low, limits.high, limits.budget)):
            break
    if not roughly and (off := (v <= low) & (low > limits.low)).any():
        without = np.where(off, limits.low, v)
        if is_spent(v, limits.budget) and (free := ~off & (v < high)).any():
            without[free] *= 1 + np.sum(v - without) / v[free].sum()
        with contextlib.suppress(QEPError):  # If that leaves a mode undamped, the least viscosity stays.
            value, v = function(without)[0], without
    return Tuned(v, value, converged)


def _minimum(function: Function, v: Array, scale: Array, limits: Limits, tolerance: float) -> Array:
    from scipy.optimize import minimize

    low, high, shares = limits.low / scale, limits.high / scale, scale / limits.budget

    def scaled(x: Array) -> tuple[float, Array]:
        value, gradient = function(np.clip(x, low, high) * scale)
        return np.log(value), gradient * scale / value

    constraints = [{"type": "ineq", "fun": lambda x: 1 - shares @ x, "jac": lambda x: -shares}] * bool(
        shares.any()
    )
    options = {"ftol": tolerance, "maxiter": MOST_STEPS}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")  # by a rounding error
        x = minimize(
            scaled,
            v / scale,
            jac=True,
            method="SLSQP",
            bounds=np.c_[low, high],
            constraints=constraints,
            options=options,
        ).x
    v = np.where(x <= low + 1e-10, limits.low, np.where(x >= high * (1 - 1e-10), limits.high, x * scale))
    free = (v > limits.low) & (v < limits.high)
    if (excess := v.sum() - limits.budget) > 0 and free.any():
        v[free] *= 1 - excess / v[free].sum()
    return v


def is_spent(v: Array, budget: float) -> bool:
    """Whether the viscosities use up the budget."""
    return bool(v.sum() >= budget * (1 - 1e-9))


def _is_stationary(v: Array, slopes: Array, scale: Array, limits: Limits) -> bool:
    """The conditions of Karush, Kuhn and Tucker, for the `slopes` of log f."""
    can_fall, can_rise = v > limits.low, v < limits.high
    if is_spent(v, limits.budget):  # Each damper must then pay for its viscosity, at one price.
        weights = scale**2 * (can_fall & can_rise)
        price = -weights @ slopes / weights.sum() if weights.any() else -slopes[can_rise].min(initial=0)
        slopes = slopes + max(price, 0)
    return bool((np.where(slopes > 0, can_fall, can_rise) * np.abs(slopes) * scale <= STATIONARY).all())

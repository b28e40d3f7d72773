"""The damping of a material, which is spread over the whole structure: the checks and the coefficients."""

from typing import Any

import numpy as np

from qepwidgets.core.base.arguments import as_real, as_values
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import number
from qepwidgets.core.linalg.precision import rounding_level


def as_ratios(name: str, value: Any) -> Array:
    """Damping ratios. One of 1 or more is far likelier a percentage than a material that cannot vibrate."""
    ratios = as_values(name, value, real=True)
    if not len(ratios):
        raise QEPError(f"{name} is empty. Pass a damping ratio, such as 0.02 for 2 %.")
    if len(wrong := ratios[(ratios < 0) | (ratios >= 1)]):
        raise QEPError(
            f"{name} has {wrong[0]:g}. Pass damping ratios from 0 to below 1, such as 0.02 for 2 %."
        )
    return ratios


def as_loss_factor(value: Any) -> float:
    eta = as_real("loss_factor", value)
    if not 0 <= eta < 2:  # That is a damping ratio of 1.
        raise QEPError(f"loss_factor is {eta:g}. Pass one from 0 to below 2, such as 0.04 for 2 % damping.")
    return eta


def percent(ratio: float) -> str:
    return f"{number(100 * ratio, 3)} %"


def modal_damping_note(ratios: Array) -> str:
    amount = " to ".join(dict.fromkeys(map(percent, (ratios.min(), ratios.max()))))
    return f"Modal damping of {amount} was added."


def rayleigh_coefficients(frequencies: Any, ratios: Any) -> tuple[float, float]:
    """α ≥ 0 and β ≥ 0 for which ζ(ω) = α/(2ω) + βω/2 has the two ratios at the two frequencies."""
    omegas, zetas = as_values("frequencies", frequencies, real=True), as_ratios("ratios", ratios)
    if len(omegas) != 2 or omegas.min() <= 0 or omegas[0] == omegas[1]:
        raise QEPError(f"frequencies is {frequencies!r}. Pass two different positive ones, in rad/s.")
    if len(zetas) > 2:
        raise QEPError(f"ratios has {len(zetas)} values. Pass one for each frequency, or one for both.")
    order = np.argsort(omegas)
    (low, high), (first, second) = omegas[order], np.broadcast_to(zetas, 2)[order]
    # Each coefficient is a difference of two terms, which are equal for damping by M or by K alone.
    terms = np.array([[first * high, second * low], [second * high, first * low]])
    parts = np.where(
        np.isclose(terms[:, 0], terms[:, 1], rtol=8 * rounding_level(1), atol=0), 0, terms[:, 0] - terms[:, 1]
    )
    if parts.min() < 0:
        raise QEPError(
            f"These ratios would make the damping negative at {'low' if parts[0] < 0 else 'high'} "
            f"frequencies. With {percent(first)} at {number(low)} rad/s, the ratio at {number(high)} rad/s "
            f"must lie between {percent(first * low / high)} and {percent(first * high / low)}."
        )
    alpha, beta = 2 * parts / (high - low) / (high + low) * [low * high, 1]
    return float(alpha), float(beta)

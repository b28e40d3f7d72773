"""Free and forced motion."""

import html
import math

import numpy as np

from qepwidgets.core.analysis.response import FreeResponse
from qepwidgets.core.base.arrays import Array
from qepwidgets.plots import style
from qepwidgets.plots.scales import decades, log_axis
from qepwidgets.plots.style import BLUE, GREY, INK, Spec

MOST_DECADES = 10


def motion(response: FreeResponse, coordinate: int, label: str) -> Spec:
    """The displacement of one coordinate, above the energy as a share of that at the start."""
    x = response.displacements[:, coordinate].real
    start = response.energy[0]
    energy = response.energy / start if start > 0 else response.energy
    reach = 1.08 * round_up(np.max(np.abs(x[np.isfinite(x)]), initial=0))
    top = 1.08 * round_up(np.max(energy[np.isfinite(energy)], initial=1))
    lowest = np.min(energy[np.isfinite(energy)], initial=0)  # Past buckling, the springs give way.
    bottom = -1.08 * round_up(-lowest) if lowest < -0.01 * top else 0
    data = [
        style.line(response.times, x, html.escape(label), BLUE),
        style.line(response.times, energy, "energy", INK, yaxis="y2", fill="tozeroy", fillcolor=style.GRID),
    ]
    return style.figure(
        data,
        xaxis=style.axis("time", anchor="y2", range=style.listed(response.times[[0, -1]])),
        yaxis=style.axis("displacement", domain=[0.42, 1], range=[-reach, reach]),
        yaxis2=style.axis(
            "energy", domain=[0, 0.35], range=[bottom, top], tickformat=".0%" if top - bottom < 100 else ""
        ),
    )


def round_up(value: float) -> float:
    """The next of 1, 2, 5, 10, …, so that an axis moves seldom. A slight excess is ignored."""
    if not value > 0:
        return 1.0
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 5, 10) if value <= 1.05 * step * power)


def amplitude_ranges(omegas: Array, values: Array) -> tuple[list[float], list[float]]:
    """The exponents at the ends of both axes of `amplitudes`. A few values at poles do not count."""
    finite = values[np.isfinite(values) & (values > 0)]
    low, high = decades(np.quantile(finite, [0.02, 0.98]) if len(finite) else [], 0, 0.7)
    return np.log10(omegas[[0, -1]]).tolist(), [max(low, high - MOST_DECADES), high]


def amplitudes(
    omegas: Array,
    values: Array,
    ranges: tuple[list[float], list[float]],
    before: Array | None,
    marked: float | None,
) -> Spec:
    """Amplitude against frequency, with an earlier curve for comparison and one frequency marked."""
    across, up = ranges

    def drawable(curve: Array) -> Array:
        return np.clip(curve, 10 ** (up[0] - 1), 10 ** (up[1] + 1))

    data = (
        []
        if before is None
        else [style.line(omegas, drawable(before), "without added dampers", GREY, width=1.5, dash="dot")]
    )
    data.append(style.line(omegas, drawable(values), "amplitude", BLUE))
    return style.figure(
        data,
        xaxis=log_axis("forcing frequency (rad/s)", across),
        yaxis=log_axis("displacement per force", up),
        shapes=[style.upright(marked, GREY)] if marked else [],
    )

"""Eigenvalues and inertia along a real parameter."""

from typing import NamedTuple

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.plots import style
from qepwidgets.plots.scales import Scale, log_axis
from qepwidgets.plots.style import GREY, INK, KINDS, Spec


def limit_plot(name: str, values: Array, moduli: Array, value: float, now: Array) -> Spec:
    """|λ| of both eigenvalues along a parameter, with its present `value` marked where the axis has it."""
    data = [
        style.line(values, moduli[:, 1], "the larger", INK),
        style.line(values, moduli[:, 0], "the smaller", GREY, dash="dash"),
    ]
    ends = np.log10(values[[0, -1]])
    if values[0] <= value <= values[-1]:
        data.append(style.selection_ring(np.full(len(now), value), now))
    return style.figure(
        data,
        xaxis=log_axis(name, ends.tolist()),
        yaxis=log_axis("|<i>λ</i>|", [-2.2, 4.2]),
    )


class InertiaCurves(NamedTuple):
    """The eigenvalues of the matrix P(μ) on a grid of μ, and the staircase of how many are negative."""

    grid: Array
    curves: Array  # one row for each μ
    crossings: Array  # the real eigenvalues of the problem
    edges: Array  # of the steps
    counts: Array  # on each step


def inertia_plot(
    scale: Scale, along: InertiaCurves, mu: float, gap: tuple[float, float] | None, reach: float
) -> Spec:
    """The curves, drawn from −reach to reach, above the staircase."""
    grid, curves, crossings, edges, counts = along
    n = curves.shape[1]
    upward = Scale(-reach, reach)
    x = np.tile(np.append(scale.place(grid), np.nan), n)
    y = np.vstack([curves, np.full(n, np.nan)]).T.ravel()
    look = KINDS["overdamped"]
    data = [
        style.line(x, np.clip(y, -9 * reach, 9 * reach).round(4), "", style.BLUE, width=1.6),
        style.markers(
            scale.place(crossings), np.zeros(len(crossings)), "real eigenvalue", look.colour, look.symbol, 7
        ),
        style.line(np.repeat(scale.place(edges), 2)[1:-1], np.repeat(counts, 2), "", INK, yaxis="y2"),
    ]
    shapes = [] if gap is None else [style.band(scale.place(gap), "gap")]
    return style.figure(
        data,
        xaxis=scale.axis("<i>μ</i>", anchor="y2", fixedrange=True),
        yaxis=upward.axis("eig <i>P</i>(<i>μ</i>)", domain=[0.42, 1], fixedrange=True),
        yaxis2=style.axis(
            "negative", domain=[0, 0.36], range=[-0.4, n + 0.4], dtick=1, fixedrange=True, zeroline=False
        ),
        shapes=[*shapes, style.upright(float(scale.place(mu)))],
        dragmode=False,
        hovermode=False,
    )

"""Eigenvalues and inertia along a real parameter."""

import numpy as np

from qepwidgets.core.arrays import Array
from qepwidgets.plots import style
from qepwidgets.plots.scales import Scale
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
        xaxis=style.axis(name, type="log", range=ends.tolist(), dtick=1),
        yaxis=style.axis("|<i>λ</i>|", type="log", range=[-2.2, 4.2], dtick=1),
    )


def inertia_plot(
    scale: Scale,
    grid: Array,
    curves: Array,
    crossings: Array,
    stairs: tuple[Array, Array],
    mu: float,
    gap: tuple[float, float] | None,
    reach: float,
) -> Spec:
    """The eigenvalues of the matrix P(μ) along μ, above the staircase of how many are negative.

    `stairs` holds the edges of the steps, and the count on each.
    """
    n = curves.shape[1]
    upward = Scale(-reach, reach)
    x = np.tile(np.append(scale.place(grid), np.nan), n)
    y = np.vstack([curves, np.full(n, np.nan)]).T.ravel()
    edges, counts = stairs
    look = KINDS["overdamped"]
    data = [
        style.line(x, np.clip(y, -9 * reach, 9 * reach).round(4), "", style.BLUE, width=1.6),
        style.markers(
            scale.place(crossings), np.zeros(len(crossings)), "real eigenvalue", look.colour, look.symbol, 7
        ),
        style.line(np.repeat(scale.place(edges), 2)[1:-1], np.repeat(counts, 2), "", INK, yaxis="y2"),
    ]
    shapes = [] if gap is None else [style.band(*scale.place(gap).tolist(), "gap")]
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

"""The average total energy: along the dampers' viscosities, over their places, and as it decays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.text import number
from qepwidgets.plots import style
from qepwidgets.plots.scales import log_axis
from qepwidgets.plots.style import BLUE, GREEN, GREY, INK, RED, Spec

DASHES = ("solid", "dash", "dashdot", "longdash", "dot")
# The map's shades: the factor on the least energy that each reaches to, and its name.
SHADES = {2: "+100 %", 1.3: "+30 %", 1.1: "+10 %", 1.02: "+2 %"}
CRITERION = "average energy <i>f</i>"


def along_viscosities(trials: Array, values: Array, viscosities: Array, energy: float, before: float) -> Spec:
    """A curve for each damper, from its row of `trials` and `values`, and a marker at its viscosity."""
    data = [
        style.line(x, y, f"damper {i + 1}", BLUE, dash=DASHES[i % len(DASHES)])
        for i, (x, y) in enumerate(zip(trials, values, strict=True))
    ]
    ends = np.array([trials.min(), trials.max()])
    if np.isfinite(before):
        data.append(style.line(ends, [before] * 2, "without them", GREY, dash="dot", width=1.5))
    used = viscosities[viscosities > 0]
    data.append(style.markers(used, np.full(len(used), energy), "result", INK, "circle", 9))
    top = np.nanmax([*values.ravel(), energy, before if np.isfinite(before) else energy])
    heights = np.log10([np.nanmin([*values.ravel(), energy]) / 1.2, top * 1.2]).tolist()
    return style.figure(
        data,
        xaxis=log_axis("viscosity of one damper, with the others held", np.log10(ends).tolist()),
        yaxis=log_axis(CRITERION, heights),
    )


class Landscape(NamedTuple):
    """The criterion for one damper: `values[i, j]` at its i-th place and its j-th viscosity."""

    viscosities: Array
    values: Array


def landscape(
    along: Landscape, place_name: str, dampers: Sequence[tuple[int, float]], active: int, limit: float
) -> Spec:
    """The map, with each of the `dampers` at its place, counted from 1, and its viscosity.

    The one that is `active` may have a viscosity up to the `limit`. The shades are polygons, because a
    heat map would have to be drawn again at each step of a drag.
    """
    heights, values = np.log10(along.viscosities), along.values / along.values.min()
    data = []
    for depth, (factor, name) in enumerate(SHADES.items()):
        shade = {"fill": "toself", "fillcolor": f"rgba(12,154,114,{0.14 + 0.09 * depth**1.7:.2f})"}
        data.append(style.line(*_columns(heights, values - factor), name, GREEN, width=0, **shade))
    across, ends = [0.5, len(values) + 0.5], heights[[0, -1]]
    limit = np.clip(np.log10(max(limit, along.viscosities[0])), ends[0], ends[1] + 1)
    data.append(style.line(across, [limit] * 2, "budget", RED, dash="dash", width=1.5))
    x, v = np.array(dampers).T
    y = np.log10(np.maximum(v, along.viscosities[0]))
    for shown, colour in ((np.arange(len(x)) != active, GREY), (np.arange(len(x)) == active, INK)):
        numbers = {"mode": "markers+text", "text": [f"<b>{i + 1}</b>" for i in np.arange(len(x))[shown]]}
        if numbers["text"]:
            marks = style.markers(x[shown], y[shown], "", colour, "circle", 20, cliponaxis=False)
            data.append(marks | numbers | {"textfont": {"color": style.PAPER}})
    powers = range(round(ends[0]), round(ends[1]) + 1)
    ticks = {"tickvals": list(powers), "ticktext": [number(10.0**power) for power in powers]}
    return style.figure(
        data,
        xaxis=style.axis(place_name, range=across, dtick=1, fixedrange=True, showgrid=False),
        yaxis=style.axis("viscosity", range=ends.tolist(), fixedrange=True, zeroline=False, **ticks),
        dragmode=False,
        hovermode=False,
    )


def _columns(heights: Array, excess: Array) -> tuple[list[float], list[float]]:
    """The outlines of the stretches in which each row of `excess` is negative, as upright bars."""
    xs, ys = [], []
    for place, row in enumerate(excess, 1):
        before = np.flatnonzero(np.diff(row < 0))
        share = row[before] / (row[before] - row[before + 1])
        crossings = heights[before] + share * np.diff(heights)[before]
        edges = np.concatenate([heights[:1][row[:1] < 0], crossings, heights[-1:][row[-1:] < 0]])
        for low, high in edges.reshape(-1, 2).round(3):
            xs += [place - 0.46, place + 0.46, place + 0.46, place - 0.46, np.nan]
            ys += [low, low, high, high, np.nan]
    return xs, ys


def decay(times: Array, now: Array, others: dict[str, Array]) -> Spec:
    """The average energy over time, with the area under it, and up to two other curves by their names."""
    looks = [(GREY, "dot"), (INK, "dash")]
    data = [
        style.line(times, curve.round(4), name, colour, dash=dash, width=1.5)
        for (name, curve), (colour, dash) in zip(others.items(), looks, strict=False)
    ]
    data.append(
        style.line(times, now.round(4), "now", BLUE, fill="tozeroy", fillcolor="rgba(43,127,212,0.15)")
    )
    return style.figure(
        data,
        xaxis=style.axis("time", range=style.listed(times[[0, -1]])),
        yaxis=style.axis("energy that is left", range=[0, 1.03], tickformat=".0%"),
    )

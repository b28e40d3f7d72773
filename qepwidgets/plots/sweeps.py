"""Frequencies and damping ratios along a parameter."""

import html
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.analysis.sweep import Sweep
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.text import number
from qepwidgets.core.problem.spectrum import classify
from qepwidgets.plots import style
from qepwidgets.plots.responses import round_up
from qepwidgets.plots.scales import log_axis
from qepwidgets.plots.style import GREY, INK, KINDS, RED, Spec

SHADE = "rgba(220,61,42,0.13)"


class Axis(NamedTuple):
    """The parameter's axis. Along a `discrete` one nothing is joined, and its values may have `names`."""

    title: str
    log: bool = False
    discrete: bool = False
    names: tuple[str, ...] = ()


class Ranges(NamedTuple):
    """The highest frequency on show, and the lowest and the highest damping ratio."""

    frequency: float
    least: float
    most: float


def _curves(eigenvalues: Array) -> tuple[Array, Array]:
    """Im λ and −Re λ/|λ| above the real axis. A motion that creeps away has 0 and −1 for these."""
    shown = np.isfinite(eigenvalues) & (
        (eigenvalues.imag > 0) | (eigenvalues.imag == 0) & (eigenvalues.real >= 0)
    )
    values = np.where(shown, eigenvalues, complex(np.nan, np.nan))
    return values.imag, -values.real / np.where(values == 0, 1, np.abs(values))


def diagram_ranges(found: Sweep) -> Ranges:
    """The ratios of a growing motion may leave the range, so that small ones of the others still show."""
    frequencies, ratios = _curves(found.eigenvalues)
    swinging = ratios[frequencies > 0]
    most = round_up(
        max(np.quantile(swinging, 0.9) if len(swinging) else 0, 0) or -swinging.min(initial=0) / 2 or 0.1
    )
    least = -most if found.unstable.any() else -0.1 * most
    top = np.nanmax(frequencies, initial=0) or 1
    if len(found.orders):  # A forward whirl rises steeply, and would leave the critical speeds no room.
        top = min(
            top, max(found.orders.max() * np.abs(found.values).max(), np.nanmax(frequencies[0], initial=0))
        )
    return Ranges(1.08 * top, least, min(1.25 * most, 1.05))


def ratios_beyond(eigenvalues: Array, ranges: Ranges) -> int:
    """How many of the vibrations on show have their damping ratio drawn at the edge, as it lies beyond."""
    values = eigenvalues[(eigenvalues.imag > 0) & (eigenvalues.imag <= ranges.frequency)]
    ratios = -values.real / np.abs(values)
    return int(np.count_nonzero((ratios < ranges.least) | (ratios > ranges.most)))


def diagram(found: Sweep, axis: Axis, ranges: Ranges, now: tuple[float, Array] | None = None) -> Spec:
    """The frequencies above the damping ratios. `now` is a value to mark, and the eigenvalues there."""
    values, height = found.values, ranges.most - ranges.least
    x = np.tile(np.append(values, np.nan), found.eigenvalues.shape[1])
    frequencies, ratios = (
        np.pad(A, ((0, 1), (0, 0)), constant_values=np.nan).T.ravel() for A in _curves(found.eigenvalues)
    )
    ratios = np.clip(ratios, ranges.least - height, ranges.most + height)
    drawn = ~np.isnan(frequencies) | ~np.isnan(np.roll(frequencies, 1))  # One gap is enough between branches.
    mode: Spec = {"mode": "markers", "marker": {"color": GREY, "size": 6}} if axis.discrete else {}
    data = [
        _unstable(found, axis, (0, ranges.frequency), "unstable" * bool(found.unstable.any() or now)),
        _unstable(found, axis, (ranges.least, ranges.most), "") | {"yaxis": "y2"},
        style.line(x[drawn], frequencies[drawn], "", GREY, **mode),
        style.line(x[drawn], ratios[drawn], "", GREY, yaxis="y2", **mode),
        *_orders(found, html.escape(axis.title)),
    ]
    shapes = []
    if now is not None and min(values) <= now[0] <= max(values):
        data += _marks(*now, ranges)
        shapes = [style.upright(now[0])]
    return style.figure(
        data,
        xaxis=_along(axis, values) | {"anchor": "y2"},
        yaxis=style.axis("frequency", domain=[0.46, 1], range=[-0.04 * ranges.frequency, ranges.frequency]),
        yaxis2=style.axis(
            "damping ratio", domain=[0, 0.39], range=list(ranges[1:]), tickformat="~%", nticks=6
        ),
        shapes=shapes,
    )


def _along(axis: Axis, values: Array) -> Spec:
    title, ends = html.escape(axis.title), np.sort(values[[0, -1]])
    if axis.log:
        return log_axis(title, np.log10(ends).tolist())
    names = (
        {"tickvals": values.tolist(), "ticktext": list(map(html.escape, axis.names))} if axis.names else {}
    )
    margin = 0.5 if axis.discrete or ends[0] == ends[1] else 0
    return style.axis(title, range=[ends[0] - margin, ends[1] + margin], zeroline=False, **names)


def _unstable(found: Sweep, axis: Axis, heights: ArrayLike, name: str) -> Spec:
    """A shade from each onset to the next recovery."""
    values = found.values
    changes = sorted([*found.onsets, *found.recoveries], key=lambda value: abs(value - values[0]))
    edges = [*values[:1][found.unstable[:1]], *changes, *values[-1:][found.unstable[-1:]]]
    if axis.discrete:
        edges = np.add.outer(values[found.unstable], [-0.5, 0.5]).ravel().tolist()
    x = [corner for a, b in zip(edges[::2], edges[1::2], strict=False) for corner in (a, b, b, a, np.nan)]
    y = np.tile([*np.repeat(heights, 2), np.nan], len(x) // 5)
    return style.line(
        x or [np.nan],
        y if x else [np.nan],
        name,
        RED,
        width=0,
        fill="toself",
        fillcolor=SHADE,
        hoverinfo="skip",
    )


def _orders(found: Sweep, title: str) -> list[Spec]:
    if not len(found.orders):
        return []
    lines = [
        style.line(
            found.values,
            order * np.abs(found.values),
            f"ω = {number(order)} × {title.lower()}",
            INK,
            dash="dot",
            width=1.2,
        )
        for order in found.orders
    ]
    speeds = np.concatenate(found.critical_speeds)
    heights = np.abs(speeds) * np.repeat(found.orders, [len(each) for each in found.critical_speeds])
    return [*lines, style.markers(speeds, heights, "critical speed", INK, "diamond-open", 9, hoverinfo="x")]


def _marks(value: float, eigenvalues: Array, ranges: Ranges) -> list[Spec]:
    """The present eigenvalues in both panels. A ratio beyond the range sits at its edge."""
    (frequencies, ratios), kinds = _curves(eigenvalues), classify(eigenvalues)
    shown, heights = frequencies <= ranges.frequency, {"y": frequencies, "y2": np.clip(ratios, *ranges[1:])}
    return [
        style.kind_markers(
            np.full(chosen.sum(), value), y[chosen], kind, yaxis=panel, showlegend=False, cliponaxis=False
        )
        for kind in KINDS
        if (chosen := shown & (kinds == kind)).any()
        for panel, y in heights.items()
    ]

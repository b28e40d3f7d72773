"""Rank decisions: the values on both sides of the cut."""

import html
import re
from collections.abc import Sequence

import numpy as np

from qepwidgets.core.linalg.rank import RankDecision
from qepwidgets.plots import style
from qepwidgets.plots.scales import small_axis, small_place
from qepwidgets.plots.style import GREY, INK, RED, Spec

PANEL_GAP = 0.04
MOST_POINTS = 160


def rank_decisions(decisions: Sequence[RankDecision]) -> Spec:
    """One panel per decision: the values that it judged, in descending order, and the tolerance."""
    decisions = [decision for decision in decisions if len(decision.values)]
    data, axes, titles = [], {}, []
    width = (1 + PANEL_GAP) / max(len(decisions), 1)
    for panel, decision in enumerate(decisions):
        suffix = str(panel + 1) if panel else ""
        count = len(decision.values)
        left, right = panel * width, min((panel + 1) * width - PANEL_GAP, 1)
        margin = max(0.6, 0.05 * count)
        data += [
            trace | {"xaxis": f"x{suffix}", "showlegend": panel == 0}
            for trace in _panel(decision, [1 - margin, count + margin])
        ]
        ticks = sorted({1, max(count, 1)})
        axes[f"xaxis{suffix}"] = style.axis(
            "",
            domain=[left, right],
            range=[1 - margin, count + margin],
            tickvals=ticks,
            zeroline=False,
            showgrid=False,
            showline=True,
            linecolor=GREY,
        )
        titles.append(_title(decision, (left + right) / 2))
    upward = small_axis("relative size", 1)
    margins = {"l": 56, "r": 12, "t": 28, "b": 62}
    return style.figure(data, yaxis=upward, annotations=titles, margin=margins, **axes)


def _panel(decision: RankDecision, ends: list[float]) -> list[Spec]:
    values = np.abs(decision.values)
    heights = small_place(values)
    shown = _thinned(len(values), decision.rank)
    hover = {"hovertemplate": "value %{x}: %{text:.3g}<extra></extra>", "hoverinfo": "all"}
    traces = [
        style.markers(
            part + 1,
            heights[part],
            name,
            colour,
            symbol,
            8,
            text=style.listed(decision.values[part]),
            **hover,
        )
        for part, name, colour, symbol in (
            (shown[shown < decision.rank], "counted", INK, "circle"),
            (shown[shown >= decision.rank], "taken as 0", GREY, "circle-open"),
        )
    ]
    for trace in traces:
        if not trace["x"]:  # An empty trace would drop out of the legend.
            trace.update(x=[None], y=[None])
    cut = small_place(np.full(2, decision.tol))
    return [*traces, style.line(ends, cut, "cut", RED, dash="dash", hoverinfo="skip")]


def _thinned(count: int, rank: int) -> np.ndarray:
    """Indices spread over all values, with every one near the cut."""
    spread = np.linspace(0, count - 1, min(count, MOST_POINTS)).round().astype(int)
    return np.union1d(spread, np.arange(max(rank - 10, 0), min(rank + 10, count)))


def _title(decision: RankDecision, x: float) -> Spec:
    name = html.escape(re.sub(r"the null space of (\w)", r"N(\1)", decision.name))
    text = f"<b>{name}</b><br>{decision.rank} of {len(decision.values)}"
    place = {
        "xref": "paper",
        "yref": "paper",
        "x": x,
        "y": 0,
        "xanchor": "center",
        "yanchor": "top",
        "yshift": -20,
    }
    return {"text": text, "showarrow": False, "font": {"size": 12}, **place}

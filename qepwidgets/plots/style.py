"""One look for every figure: the colour and marker of each kind of eigenvalue, and the frame.

Figures are built as plain dictionaries, which plotly accepts and which cost no time to make.
Labels are Unicode with <sub>, <sup> and <i>, as plotly cannot typeset LaTeX offline.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.problem.spectrum import NOT_PHYSICAL

Spec = dict[str, Any]

# A page replaces these two with the colours of its theme. All others read on light and dark alike.
INK = "#1f2933"
PAPER = "#fffffe"
GREY = "#808a96"
GRID = "rgba(128,138,150,0.18)"
BLUE, ORANGE, GREEN, PURPLE, RED = "#2b7fd4", "#dd8500", "#0c9a72", "#a05bd6", "#dc3d2a"

HEIGHT = 370
WEBGL_FROM = 500


class Look(NamedTuple):
    colour: str
    symbol: str
    glyph: str
    size: int


KINDS = {
    "underdamped": Look(BLUE, "circle", "●", 9),
    "overdamped": Look(GREEN, "square", "■", 9),
    "undamped": Look(ORANGE, "triangle-up", "▲", 12),
    "zero": Look(PURPLE, "diamond", "◆", 12),
    "unstable": Look(RED, "x", "✖", 10),
    "infinite": Look(GREY, "star", "∞", 12),
    NOT_PHYSICAL: Look(GREY, "triangle-down-open", "▽", 9),
}


def listed(values: ArrayLike) -> list[Any]:
    """Real numbers as a list for JSON, with None for those that are not finite."""
    array = np.asarray(values, dtype=float)
    finite = np.isfinite(array)
    return array.tolist() if finite.all() else np.where(finite, array, np.array(None)).tolist()


def axis(title: str, **settings: Any) -> Spec:
    return {
        "title": {"text": title, "standoff": 6, "font": {"size": 14}},
        "ticklabelstandoff": 3,
        "gridcolor": GRID,
        "zerolinecolor": GREY,
        "automargin": True,
        "exponentformat": "power",
        **settings,
    }


def figure(data: list[Spec], **layout: Any) -> Spec:
    """Traces in the common frame. A user's zoom is kept for as long as the axes' ranges stay the same."""
    ranges = [value.get("range") for name, value in layout.items() if "axis" in name]
    return {
        "data": data,
        "layout": {
            "height": HEIGHT,
            "margin": {"l": 56, "r": 12, "t": 28, "b": 42},
            "font": {"color": INK, "size": 13, "family": "system-ui, sans-serif"},
            "paper_bgcolor": PAPER,
            "plot_bgcolor": PAPER,
            "hovermode": "closest",
            "showlegend": True,
            "legend": {
                "orientation": "h",
                "x": 0,
                "y": 1,
                "yanchor": "bottom",
                "font": {"size": 12},
                "itemwidth": 30,
                "itemclick": False,
                "itemdoubleclick": False,
            },
            "modebar": {"orientation": "v"},
            "uirevision": str(ranges),
            **layout,
        },
    }


def line(
    x: ArrayLike, y: ArrayLike, name: str, colour: str, *, dash: str = "solid", width: float = 2, **more: Any
) -> Spec:
    return {
        "type": "scatter",
        "mode": "lines",
        "x": listed(x),
        "y": listed(y),
        "name": name,
        "showlegend": bool(name),
        "hoverinfo": "x+y" if name else "skip",
        "line": {"color": colour, "width": width, "dash": dash},
        **more,
    }


def markers(
    x: ArrayLike, y: ArrayLike, name: str, colour: str, symbol: str, size: float, **more: Any
) -> Spec:
    xs = listed(x)
    many = len(xs) >= WEBGL_FROM
    stroke = 2 if symbol.endswith(("open", "thin")) else 0
    return {
        "type": "scattergl" if many else "scatter",
        "mode": "markers",
        "x": xs,
        "y": listed(y),
        "name": name,
        "showlegend": bool(name),
        "hoverinfo": "skip",
        "marker": {
            "color": colour,
            "symbol": symbol,
            "size": size / 2 if many else size,
            "line": {"color": colour, "width": stroke},
        },
        **more,
    }


def kind_markers(x: ArrayLike, y: ArrayLike, kind: str, **more: Any) -> Spec:
    look = KINDS[kind]
    return markers(x, y, kind, look.colour, look.symbol, look.size) | more


def selection_ring(x: ArrayLike, y: ArrayLike, over: Sequence[Spec] = ()) -> Spec:
    """WebGL traces cover all others, so a ring that must lie `over` one is drawn by WebGL too."""
    ring = markers(x, y, "", INK, "circle-open", 21)
    return ring | (
        {"type": "scattergl"} if any(t["type"] == "scattergl" for t in over) else {"cliponaxis": False}
    )


def labels(x: ArrayLike, y: ArrayLike, texts: list[str], position: str | list[str]) -> Spec:
    """Text beside points, clear of their markers."""
    return markers(x, y, "", "rgba(0,0,0,0)", "circle", 17) | {
        "type": "scatter",
        "mode": "markers+text",
        "text": texts,
        "textposition": position,
        "cliponaxis": False,
    }


def corner_note(text: str) -> Spec:
    """A boxed remark in the top left corner."""
    place = {"xref": "paper", "yref": "paper", "x": 0.01, "y": 0.99, "xanchor": "left", "yanchor": "top"}
    return {"text": text, "showarrow": False, "bgcolor": PAPER, "bordercolor": GREY, "borderpad": 3, **place}


def upright(x: float, colour: str = INK, dash: str = "dash") -> Spec:
    """A vertical line across the plot."""
    stroke = {"color": colour, "width": 1.5, "dash": dash}
    return {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": stroke}


def band(ends: ArrayLike, text: str) -> Spec:
    """A shaded vertical strip, named in the legend."""
    low, high = listed(ends)
    extent = {"x0": low, "x1": high, "yref": "paper", "y0": 0, "y1": 1}
    look = {"fillcolor": "rgba(12,154,114,0.15)", "line": {"width": 0}, "layer": "below"}
    return {"type": "rect", "name": text, "showlegend": bool(text), **extent, **look}

"""Matrices as heat maps, with their block boundaries."""

import html
from collections.abc import Sequence

import numpy as np

from qepwidgets.core.deflation.steps import Block
from qepwidgets.plots import style
from qepwidgets.plots.scales import power_of_ten
from qepwidgets.plots.style import GREY, RED, Spec

MOST_SEPARATE_CELLS = 40
LOWEST = -16
PANEL_GAP = 0.05
# Rounding errors are nearly as pale as zeros, and most of the colour goes to the top three decades.
COLOURS = [
    [0, "rgba(128,138,150,0.10)"],
    [0.2, "rgba(128,138,150,0.16)"],
    [0.8, "rgba(43,127,212,0.3)"],
    [0.94, "rgba(43,127,212,0.55)"],
    [1, "rgba(43,127,212,1)"],
]


def matrices(blocks: Sequence[Block]) -> Spec:
    """Side by side, each entry coloured by its modulus relative to the largest of its matrix."""
    data, axes, shapes, titles = [], {}, [], []
    edges = np.cumsum([0, *(np.clip(b.values.shape[1] / b.values.shape[0], 0.6, 2) for b in blocks)])
    edges = edges / max(edges[-1], 1e-9) * (1 + PANEL_GAP)
    for panel, block in enumerate(blocks):
        suffix = str(panel + 1) if panel else ""
        x, y = f"x{suffix}", f"y{suffix}"
        rows, columns = block.values.shape
        plain = {"visible": False, "constrain": "domain", "fixedrange": True}
        domain = [float(edges[panel]), min(float(edges[panel + 1]) - PANEL_GAP, 1)]
        axes[f"xaxis{suffix}"] = {"domain": domain, "range": [0.5, columns + 0.5], "anchor": y, **plain}
        axes[f"yaxis{suffix}"] = {"range": [rows + 0.5, 0.5], "scaleanchor": x, "anchor": x, **plain}
        data.append(_cells(block) | {"xaxis": x, "yaxis": y})
        shapes += [shape | {"xref": x, "yref": y} for shape in _boundaries(block)]
        title = f"<b>{html.escape(block.name)}</b><br>{block.shape[0]} × {block.shape[1]}"
        titles.append(
            {
                "text": title,
                "xref": x,
                "yref": y,
                "x": (columns + 1) / 2,
                "y": 0.5,
                "yanchor": "bottom",
                "showarrow": False,
            }
        )
    powers = [LOWEST, -12, -8, -4, 0]
    bar = {
        "orientation": "h",
        "y": -0.03,
        "yanchor": "top",
        "thickness": 9,
        "lenmode": "pixels",
        "len": 250,
        "outlinewidth": 0,
        "tickvals": powers,
        "ticktext": list(map(power_of_ten, powers)),
        "title": {"text": "|entry| / largest; blank is exactly 0", "side": "bottom", "font": {"size": 12}},
    }
    return style.figure(
        data,
        coloraxis={"colorscale": COLOURS, "cmin": LOWEST, "cmax": 0, "colorbar": bar},
        shapes=shapes,
        annotations=titles,
        showlegend=False,
        height=330,
        margin={"l": 6, "r": 6, "t": 44, "b": 66},
        **axes,
    )


def _cells(block: Block) -> Spec:
    moduli = np.abs(block.values)
    relative = moduli / (moduli.max() or 1)
    levels = np.where(relative > 0, np.log10(np.maximum(relative, 10.0**LOWEST)).round(2), np.nan)
    is_complex = np.iscomplexobj(block.values)
    where = "largest modulus here: " if block.pooled else "row %{y}, column %{x}: " + "modulus " * is_complex
    gap = int(max(moduli.shape) <= MOST_SEPARATE_CELLS)
    return {
        "type": "heatmap",
        "z": style.listed(levels),
        "text": style.listed(moduli if is_complex else block.values),
        **{"x0": 1, "y0": 1, "xgap": gap, "ygap": gap},
        "coloraxis": "coloraxis",
        "hoverongaps": False,
        "hovertemplate": where + "%{text:.4g}<extra></extra>",
    }


def _boundaries(block: Block) -> list[Spec]:
    rows, columns = block.values.shape
    frame = {"x0": 0.5, "x1": columns + 0.5, "y0": 0.5, "y1": rows + 0.5}
    cut = {"type": "line", "line": {"color": RED, "width": 2}, **frame}
    return [
        {"type": "rect", "line": {"color": GREY, "width": 1}, **frame},
        *(cut | {"y0": i + 0.5, "y1": i + 0.5} for i in block.row_cuts if 0 < i < rows),
        *(cut | {"x0": j + 0.5, "x1": j + 0.5} for j in block.column_cuts if 0 < j < columns),
    ]

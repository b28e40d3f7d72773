"""Small numbers on a logarithmic axis that has a place for exactly 0."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.plots import style
from qepwidgets.plots.scales import LOWEST, small_axis, small_place
from qepwidgets.plots.style import GREY, INK, KINDS, RED, Spec

PILE_WIDTH = 1.8  # in decades: the room that one count takes
HOVER: Spec = {"hovertemplate": "%{text:.3g}<extra></extra>", "hoverinfo": "all"}


class Rung(NamedTuple):
    """Computed eigenvalues, of which the `zeros` smallest are 0 in exact arithmetic."""

    name: str
    eigenvalues: Array
    zeros: int


def zero_ladder(rungs: Sequence[Rung]) -> Spec:
    """|λ| by each method, one row each, so that 1e-9 can be told from 0."""
    groups: dict[str, list[tuple[float, float]]] = {"exact": [], "blurred": [], "other": []}
    for row, rung in enumerate(rungs):
        for i, modulus in enumerate(np.sort(np.abs(rung.eigenvalues[np.isfinite(rung.eigenvalues)]))):
            group = "other" if i >= rung.zeros else "blurred" if modulus else "exact"
            groups[group].append((modulus, row))
    looks = {
        "exact": ("exactly 0", KINDS["zero"].colour, KINDS["zero"].symbol, 12),
        "blurred": ("should be 0", KINDS["zero"].colour, "diamond-open", 11),
        "other": ("not 0", INK, "line-ns-open", 13),
    }
    data = []
    for group, points in groups.items():
        if points:
            moduli, rows = np.transpose(points)
            data.append(
                style.markers(small_place(moduli), rows, *looks[group], text=moduli.tolist(), **HOVER)
            )
    data.append(_counts(groups["exact"] + groups["blurred"]))
    upward = style.axis(
        "",
        range=[len(rungs) - 0.5, -0.6],
        tickvals=list(range(len(rungs))),
        ticktext=[rung.name for rung in rungs],
        zeroline=False,
        ticklabelstandoff=4,
    )
    return style.figure(
        data,
        xaxis=small_axis("|<i>λ</i>| (log)", 3),
        yaxis=upward,
        shapes=[style.upright(LOWEST - 1, GREY, "dot")],
        margin={"l": 98, "r": 12, "t": 28, "b": 42},
    )


def _counts(points: list[tuple[float, float]]) -> Spec:
    """Write the number of markers wherever they crowd."""
    piles: Counter[tuple[float, float]] = Counter()
    for modulus, row in points:
        x = float(small_place(modulus))
        piles[
            next((pile for pile in piles if pile[1] == row and abs(pile[0] - x) < PILE_WIDTH), (x, row))
        ] += 1
    crowded = {pile: f"<b>×{count}</b>" for pile, count in piles.items() if count > 1}
    return style.labels(
        [x for x, _ in crowded], [y for _, y in crowded], list(crowded.values()), "top center"
    )


def couplings(omegas: Array, strengths: Array, undamped: Array, selected: float | None, top: float) -> Spec:
    """How strongly the damping feels each mode of λ²M + K. Markers carry their ω, for clicks."""
    heights = small_place(strengths)
    data = [
        style.markers(
            omegas[part],
            heights[part],
            name,
            colour,
            symbol,
            size,
            text=strengths[part].tolist(),
            customdata=[[int(i)] for i in np.flatnonzero(part)],
            **HOVER,
        )
        for part, name, colour, symbol, size in (
            (~undamped, "felt by the damping", INK, "circle-open", 8),
            (undamped, "missed: undamped", KINDS["undamped"].colour, KINDS["undamped"].symbol, 12),
        )
        if part.any()
    ]
    return style.figure(
        data,
        xaxis=style.axis("natural frequency <i>ω</i>", range=[0, top]),
        yaxis=small_axis("coupling to the dampers (log)", 1.5),
        shapes=[] if selected is None else [style.upright(selected)],
    )


def agreement(differences: Array, tolerances: Array, names: Sequence[str]) -> Spec:
    """The distance of each computed value from the printed one, under the tolerance that it must meet."""
    x = np.arange(1, len(names) + 1)
    data = [
        style.line(
            np.repeat(x, 2) + np.tile([-0.5, 0.5], len(x)),
            np.repeat(small_place(tolerances), 2),
            "tolerance",
            RED,
            dash="dash",
            hoverinfo="skip",
        ),
        style.markers(
            x,
            small_place(differences),
            "|computed − printed|",
            INK,
            "circle",
            8,
            text=style.listed(differences),
            hovertext=list(names),
            hovertemplate="%{hovertext}: %{text:.3g}<extra></extra>",
            hoverinfo="all",
        ),
    ]
    across = style.axis(
        "row of the table", range=[0.5, len(x) + 0.5], showgrid=False, dtick=5 if len(x) > 12 else 1
    )
    return style.figure(data, xaxis=across, yaxis=small_axis("difference (log)", 1), height=280)

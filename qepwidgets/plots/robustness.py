"""Pseudospectra, clouds of perturbed eigenvalues, and the level along the imaginary axis."""

import numpy as np

from qepwidgets.core.analysis.robustness import Pseudospectrum
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.text import number
from qepwidgets.core.problem.spectrum import classify
from qepwidgets.plots import style
from qepwidgets.plots.eigenvalues import plane_axes
from qepwidgets.plots.scales import Scale, Window, log_axis
from qepwidgets.plots.style import BLUE, GREY, INK, KINDS, RED, Spec

SHADE = "rgba(128,138,150,0.22)"
# A plot is this many cells wide and high, each about the size of a dot.
CELLS = 80


def pseudospectra(found: Pseudospectrum, epsilons: Array, cloud: tuple[Array, Array] | None) -> Spec:
    """A shade for each ε. The `cloud` has perturbed eigenvalues, and which of them grow."""
    from contourpy import FillType, contour_generator

    outlines = contour_generator(found.real, found.imag, found.levels, fill_type=FillType.OuterOffset)
    data = []
    for epsilon in epsilons:
        # A hole runs the other way round, and so stays empty.
        rings = [
            ring
            for points, cuts in zip(*outlines.filled(-1, epsilon), strict=True)
            for ring in np.split(points, cuts[1:-1])
        ]
        x, y = np.vstack([np.full((1, 2), np.nan), *(np.vstack([ring, [np.nan] * 2]) for ring in rings)]).T
        name = f"ε = {number(epsilon)}" if cloud is None else "within ε"
        data.append(style.line(x, y, name, GREY, width=1, fill="toself", fillcolor=SHADE, hoverinfo="skip"))
    kinds = classify(found.eigenvalues)
    data += [
        style.kind_markers(own.real, own.imag, kind, showlegend=cloud is None)
        for kind in KINDS
        if kind != "infinite" and len(own := found.eigenvalues[kinds == kind])
    ]
    if cloud is not None:
        values, grows = cloud
        for chosen, name, colour, symbol in (
            (~grows, "perturbed", INK, "circle"),
            (grows, "grows", RED, "x"),
        ):
            points = np.append(_thinned(values[chosen], found), np.nan)
            marks = style.markers(points.real, points.imag, name, colour, symbol, 0)
            marks["marker"]["size"] = 5 if colour == RED else 2.5
            data.append(marks | {"type": "scatter"})
    across, up = (Scale(lines[0], lines[-1]) for lines in (found.real, found.imag))
    return style.figure(data, **plane_axes(Window(across, up)))


def _thinned(points: Array, found: Pseudospectrum) -> Array:
    """One of the points in each cell, as most of a cloud lies within a pixel or two of an eigenvalue."""
    across, up = (
        np.round(CELLS * part / np.ptp(lines))
        for part, lines in ((points.real, found.real), (points.imag, found.imag))
    )
    return points[np.unique(across + 1j * up, return_index=True)[1]]


def axis_levels(
    omegas: Array, levels: Array, epsilon: float, least: tuple[float, float], floor: float
) -> Spec:
    """The level at iω, with a line at ε and a ring at the `least`. What is below the `floor` sits on it."""
    data = [
        style.line(
            omegas, np.maximum(levels, floor), "least change that makes i<i>ω</i> an eigenvalue", BLUE
        ),
        style.line(omegas[[0, -1]], [epsilon] * 2, "ε", GREY, dash="dash"),
        style.selection_ring([min(least[0], omegas[-1])], [max(least[1], floor)]),
    ]
    return style.figure(
        data,
        xaxis=style.axis("<i>ω</i>", range=[-0.04 * omegas[-1], omegas[-1]]),
        yaxis=log_axis("relative change", [np.log10(floor), 0]),
    )


def sensitivities(epsilons: Array, moves: dict[str, tuple[Array, str]], epsilon: float) -> Spec:
    """How far eigenvalues of the given kinds move, between guides for ε and √ε."""
    ends = epsilons[[0, -1]]
    data = [style.line(ends, ends**power, "", GREY, dash="dot", width=1) for power in (1, 0.5)]
    data += [
        style.line(epsilons, far, name, KINDS[kind].colour, width=3, dash=dash)
        for (name, (far, kind)), dash in zip(moves.items(), ("solid", "dash"), strict=False)
    ]
    data.append(style.labels([epsilons[2]] * 2, [epsilons[2], epsilons[2] ** 0.5], ["ε", "√ε"], "top left"))
    exponents = np.log10(ends).tolist()
    return style.figure(
        data,
        xaxis=log_axis("ε", exponents),
        yaxis=log_axis("distance moved", [exponents[0] - 1, 0]),
        shapes=[style.upright(epsilon)],
    )

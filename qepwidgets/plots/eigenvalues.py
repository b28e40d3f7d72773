"""Eigenvalues in the complex plane, and as damping ratios against frequency."""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.problem.spectrum import NOT_PHYSICAL, Spectrum, classify, shown_kinds
from qepwidgets.plots import style
from qepwidgets.plots.scales import Window, decades, log_axis
from qepwidgets.plots.style import GREY, KINDS, Spec

HOVER = "λ = %{customdata[1]:.6~g} %{customdata[2]:+.6~g}i<extra>%{fullData.name}</extra>"
MOST_LABELS = 40
SAME_PLACE = 1e-3
# In pixels: the axes of a narrow plot, a multiplicity's label, and its middle as seen from its marker.
AREA, LABEL = (280, 278), (26, 14)
SIDES = {
    "middle left": (-25, 0),
    "middle right": (25, 0),
    "top center": (0, 21),
    "top left": (-25, 21),
    "top right": (25, 21),
}
TYPE_SIGNS = {"positive": "+", "negative": "−", "mixed": "±"}


@dataclass(frozen=True, eq=False)
class Overlay:
    """What a page draws with the eigenvalues."""

    baseline: Array | None = None  # the eigenvalues from plain QZ
    ghosts: Array | None = None  # places that eigenvalues have left
    ghost_name: str = ""
    paths: Array | None = None  # paths[i, j]: branch j at the i-th value of a parameter
    types: Sequence[str | None] = ()  # the J-type of each eigenvalue
    gap: tuple[float, float] | None = None
    mu: float | None = None
    caption: str = ""
    radius: float = np.inf  # Eigenvalues beyond it matter only if they grow.
    ghost_symbol: str = "triangle-up-open"

    def matters(self, s: Spectrum) -> Array:
        """Which eigenvalues a plot must show, or else mark as out of view."""
        return (np.abs(s.eigenvalues) <= self.radius) | (shown_kinds(s) == "unstable")

    def beside(self, s: Spectrum) -> Array:
        """The eigenvalues, and the other places that a window should hold."""
        return np.concatenate([s.eigenvalues[self.matters(s)], [] if self.ghosts is None else self.ghosts])


def plane(s: Spectrum, window: Window, selected: int | None, overlay: Overlay) -> Spec:
    """The part of the spectrum in a window. Eigenvalues beyond it are marked at its edge."""
    values, kinds = s.eigenvalues, shown_kinds(s)
    inside = window.holds(values)
    data = _underlay(window, overlay)
    for kind in KINDS:
        if len(indices := np.flatnonzero(inside & (kinds == kind))):
            data.append(_selectable(*window.place(values[indices]), kind, indices, values))
    data += _edge_marks(out_of_view(s, window, overlay), window)
    data += _captions(s, window, inside, overlay.types)
    if selected is not None and inside[selected]:
        data.append(style.selection_ring(*window.place(values[[selected]]), over=data))

    infinite = int(np.sum(np.isinf(values)))
    shapes = [] if overlay.gap is None else [style.band(window.real.place(overlay.gap), "gap")]
    if overlay.mu is not None:
        shapes.append(style.upright(float(window.real.place(overlay.mu))))
    return style.figure(
        data,
        **plane_axes(window),
        annotations=[style.corner_note(f"<b>∞ × {infinite}</b>")] if infinite else [],
        shapes=shapes,
        # Room for two rows of legend, so that a new kind does not shift the axes.
        margin={"l": 56, "r": 12, "t": 50, "b": 42},
    )


def out_of_view(s: Spectrum, window: Window, overlay: Overlay) -> Array:
    """The finite eigenvalues that matter, but lie beyond the window."""
    values = s.eigenvalues
    return values[~window.holds(values) & np.isfinite(values) & overlay.matters(s)]


def branches(paths: Array, window: Window, structural_damping: bool) -> Spec:
    """`paths[i, j]` is branch j at the i-th value of a parameter. Markers show where the branches start."""
    unphysical = (paths.imag < 0) & structural_damping
    start = paths[0][~np.isnan(paths[0])]
    kinds = np.where((start.imag < 0) & structural_damping, NOT_PHYSICAL, classify(start))
    data = [_path(np.where(unphysical, np.nan, paths), window, "path", width=2.5)]
    if unphysical.any():
        data.append(_path(np.where(unphysical, paths, np.nan), window, NOT_PHYSICAL, width=1, dash="dot"))
    data += [
        style.kind_markers(*window.place(start[kinds == kind]), kind, name=f"{kind} at the start")
        for kind in KINDS
        if kind in kinds and kind != "infinite"
    ]
    return style.figure(data, **plane_axes(window))


def plane_axes(window: Window) -> dict[str, Spec]:
    upward = window.imaginary.axis("Im <i>λ</i>", scaleanchor="x" if window.round else False)
    return {"xaxis": window.real.axis("Re <i>λ</i>"), "yaxis": upward}


def ratio_ranges(s: Spectrum) -> tuple[list[float], list[float]]:
    """The exponents at the ends of both axes of `ratio_plot`."""
    oscillating = s.eigenvalues.imag > 0
    lowest = decades([*s.damping_ratios[oscillating], 0.01], below=1)[0]
    return decades(s.frequencies[oscillating], 0, 0.1), [max(lowest, -13), 0.3]


def ratio_plot(s: Spectrum, ranges: tuple[list[float], list[float]], selected: int | None) -> Spec:
    """Ratios that are zero, or below the range, are drawn along its lower edge."""
    values, kinds = s.eigenvalues, s.kinds
    across, up = ranges
    ratios = np.fmax(s.damping_ratios, 10 ** (up[0] + 0.04 * (up[1] - up[0])))
    data = [
        _selectable(s.frequencies[indices], ratios[indices], kind, indices, values)
        for kind in KINDS
        if len(indices := np.flatnonzero((values.imag > 0) & (kinds == kind)))
    ]
    if selected is not None and values[selected].imag != 0 and s.physical[selected]:
        data.append(style.selection_ring(s.frequencies[[selected]], ratios[[selected]], over=data))
    return style.figure(
        data,
        xaxis=log_axis("frequency (rad/s)", across),
        yaxis=log_axis("damping ratio <i>ζ</i>", up),
        annotations=[] if data else [style.corner_note("No mode oscillates.")],
    )


def _selectable(x: Array, y: Array, kind: str, indices: Array, values: Array) -> Spec:
    """Markers that carry their eigenvalue's index, for clicks, and its value, for the hover label."""
    chosen = values[indices]
    carried = list(zip(indices.tolist(), chosen.real.tolist(), chosen.imag.tolist(), strict=True))
    return style.kind_markers(x, y, kind, customdata=carried, hovertemplate=HOVER, hoverinfo="all")


def _path(paths: Array, window: Window, name: str, *, width: float, dash: str = "solid") -> Spec:
    """All branches as one line, which is broken between them."""
    broken = np.vstack([paths, np.full(paths.shape[1], np.nan)]).T.ravel()
    steps, columns, points = _collisions(paths)
    broken = np.insert(broken, columns * (len(paths) + 1) + steps + 1, points)
    return style.line(*window.place(broken), name, GREY, width=width, dash=dash, hoverinfo="skip")


def _collisions(paths: Array) -> tuple[Array, Array, Array]:
    """The step, the branch and the point wherever a conjugate pair meets on the real axis between two values.

    There the pair's mean and the square of its difference are smooth, and the square passes through 0.
    """
    is_real, is_finite = paths.imag == 0, np.isfinite(paths)
    changes = (is_real[:-1] != is_real[1:]) & is_finite[:-1] & is_finite[1:]
    found = []
    for step, j in np.argwhere(changes).tolist():
        apart, others = paths[step + is_real[step, j]], np.flatnonzero(changes[step])
        for k in others[apart[others] == apart[j].conjugate()][:1]:
            first, second = paths[step : step + 2, j], paths[step : step + 2, k]
            (before, after), means = ((first - second) ** 2).real, (first + second).real / 2
            found.append((step, j, means[0] + (means[1] - means[0]) * before / (before - after)))
    steps, columns, points = np.array(found).reshape(-1, 3).T
    return steps.astype(int), columns.astype(int), points


def _underlay(window: Window, overlay: Overlay) -> list[Spec]:
    data = []
    if overlay.paths is not None:
        data.append(_path(overlay.paths, window, "path", width=2.5))
    if overlay.baseline is not None:
        shown = overlay.baseline[window.holds(overlay.baseline)]
        data.append(style.markers(*window.place(shown), "plain QZ", GREY, "x-thin", 11))
    if overlay.ghosts is not None and len(overlay.ghosts):
        data.append(
            style.markers(*window.place(overlay.ghosts), overlay.ghost_name, GREY, overlay.ghost_symbol, 11)
        )
    return data


def _edge_marks(beyond: Array, window: Window) -> list[Spec]:
    """Arrows. They come and go in a drag, so they stay out of the legend, which takes long to draw."""
    real, imaginary = window.real, window.imaginary
    x, y = np.clip(beyond.real, real.low, real.high), np.clip(beyond.imag, imaginary.low, imaginary.high)
    sides = np.select([x > beyond.real, x < beyond.real, y < beyond.imag], ["left", "right", "up"], "down")
    return [
        style.markers(*window.place((x + 1j * y)[sides == side]), "out of view", GREY, f"arrow-{side}", 11)
        | {"showlegend": False, "hoverinfo": "name"}
        for side in np.unique(sides)
    ]


def _captions(s: Spectrum, window: Window, inside: Array, types: Sequence[str | None]) -> list[Spec]:
    """Multiplicities above the markers, and J-types below them."""
    x, y = window.place(s.eigenvalues)
    counts = s.algebraic_multiplicities
    typed = {j: TYPE_SIGNS[kind] for j, kind in enumerate(types) if kind and inside[j]}
    data = []
    if sides := _label_sides(s, window, inside):
        once = list(sides)
        texts = style.labels(x[once], y[once], [f"<b>×{counts[j]}</b>" for j in once], list(sides.values()))
        texts["marker"]["size"] = 20  # clear of the selection's ring
        data.append(texts)
    if typed:
        signs = [f"<b>{sign}</b>" for sign in typed.values()]
        data.append(
            style.labels(x[list(typed)], y[list(typed)], signs, "bottom center") | {"textfont": {"size": 17}}
        )
    return data


def _label_sides(s: Spectrum, window: Window, inside: Array) -> dict[int, str]:
    """The side of each multiple eigenvalue's label. One that finds no room gives way to higher counts."""
    counts = s.algebraic_multiplicities
    multiple = np.flatnonzero(inside & (counts > 1))
    if not len(multiple):
        return {}
    x, y = (
        scale.place(part) * (pixels / np.ptp(scale.place([scale.low, scale.high])))
        for scale, part, pixels in zip(
            (window.real, window.imaginary), (s.eigenvalues.real, s.eigenvalues.imag), AREA, strict=True
        )
    )
    seen: list[complex] = []
    taken: list[tuple[float, float]] = []
    sides = {}
    for j in multiple[np.argsort(-counts[multiple], kind="stable")].tolist():
        value = complex(s.eigenvalues[j])
        if any(cmath.isclose(value, other, rel_tol=SAME_PLACE) for other in seen):
            continue
        seen.append(value)
        for side in _usual_sides(value):
            u, v = float(x[j]) + SIDES[side][0], float(y[j]) + SIDES[side][1]
            if any(abs(u - a) < LABEL[0] and abs(v - b) < LABEL[1] for a, b in taken):
                continue
            # Up there, the label of 0 would be read as that of a marker on the axis beside it.
            reach = LABEL[0] if side == "top right" else LABEL[0] / 2
            is_clear = not ((np.abs(x - u) < reach) & (np.abs(y - v) < LABEL[1])).any()
            if is_clear or j not in sides:  # Covering a marker is the last resort.
                sides[j], middle = side, (u, v)
            if is_clear:
                break
        if j in sides:
            taken.append(middle)
        if len(seen) == MOST_LABELS:
            break
    return sides


def _usual_sides(eigenvalue: complex) -> tuple[str, ...]:
    """Where a label may stand, from the side on which it is least likely to cover a neighbour."""
    if eigenvalue.imag == 0:
        return ("top center", "top left") if eigenvalue.real else ("top right", "middle right")
    return ("middle left", "middle right") if eigenvalue.real < 0 else ("middle right", "middle left")

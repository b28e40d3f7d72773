"""The system, drawn and moving in the selected mode."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import traitlets

from qepwidgets.core.base.text import complex_number, number
from qepwidgets.core.geometry.geometry import Geometry, row_of
from qepwidgets.core.problem.spectrum import NOT_PHYSICAL, shown_kinds
from qepwidgets.plots.mesh import Outline, marks_on, motion_of, nodes_of, outline_of
from qepwidgets.plots.sketch import pace
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.packing import pack
from qepwidgets.widgets.selection import SelectedNode
from qepwidgets.widgets.state import Source
from qepwidgets.widgets.view import Content, View, asset

MOTIONS = {
    "zero": "rigid-body motion, which stretches no spring",
    "infinite": "a shape without mass, which follows the rest at once",
    "undamped": "swings for ever, as it stretches no damper",
    "overdamped": "creeps back without swinging",
    "unstable": "grows without bound",
    NOT_PHYSICAL: "not physical, as structural damping holds for Im λ > 0 only",
}
STYLE_NOTES = {
    "bars": " Each bar is one coordinate.",
    "mesh": " Drag to turn it.",
    "rod": " The curve is the displacement along the axis.",
}


class ModeDrawing(View):
    """The system, moving in the selected mode.

    A problem with a geometry is drawn in three dimensions, coloured by amplitude. The mouse or the arrow keys
    turn it, and a click sets the state's `node`. Otherwise it is masses, springs and dampers, or bars where
    the shape is not known.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    title : str, optional
        The heading of the card.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> w.ModeDrawing(qw.models.chain([1, 1])).content["caption"]
    'λ = ±1i: swings for ever, as it stretches no damper.'
    """

    _esm = asset("common.js", "parts.js", "machines.js", "systems.js", "surface.js", "mesh.js", "drawing.js")
    _css = asset("base.css", "drawing.css")

    # The mesh travels apart from the content, and only when it changes.
    _mesh_text = traitlets.Unicode().tag(sync=True)
    _mesh_numbers: Any = traitlets.Bytes(None, allow_none=True).tag(sync=True)
    _outline: Outline | None = None
    _outline_key: Hashable = None
    _meshes_sent = 0

    def __init__(self, source: Source, *, title: str = "The selected mode", **options: Any) -> None:
        super().__init__(source, title=title, **options)

    def _describe(self) -> Content:
        state = self.state
        analysis = Analysis.of(state)
        drawing = self._mesh_drawing(analysis, analysis.geometry) if analysis.geometry else analysis.sketch
        eigenvalue = analysis.eigenvalue
        ratio = number(100 * state.spectrum.damping_ratios[analysis.index], 3)
        motion = MOTIONS.get(drawing["kind"], f"swings and dies away, with {ratio} % of critical damping")
        if drawing.get("rigid"):
            motion = "the rigid link allows no motion"
        value = complex_number(eigenvalue, pair=analysis.structure.is_real)
        caption = f"λ = {value}: {motion}.{STYLE_NOTES.get(drawing['style'], '')}"
        if drawing.get("run", 1) > 1:
            caption += f" Here a bar stands for {drawing['run']} of them, and shows the one that moves most."
        if drawing.get("undrawn"):
            caption += " The damping is spread over the system, and is not drawn."
        if drawing.get("supported"):
            caption += " ▲ marks a support."
        if drawing.get("turnsOnly"):
            caption += " This mode only turns the nodes, and the colours show how much."
        if drawing["style"] not in ("bars", "mesh") and 0 in drawing["masses"]:
            caption += " Hollow marks have no mass."
        return drawing | {"caption": caption}

    def _mesh_drawing(self, analysis: Analysis, geometry: Geometry) -> Content:
        dampers = analysis.damper_nodes
        node = self.state.node if self._selects_nodes() else None
        chosen = None if node is None else row_of(geometry, node)
        marked = nodes_of(dampers or (), geometry) + ([] if chosen is None else [chosen])
        outline, key = self._outline, (geometry, tuple(analysis.supports))
        # A node inside a solid is not sent until something marks it.
        if outline is None or key != self._outline_key or not np.isin(marked, outline.rows).all():
            outline = outline_of(geometry, analysis.structure.K, analysis.supports, marked)
            self._outline, self._outline_key, self._meshes_sent = outline, key, self._meshes_sent + 1
            self._mesh_text, self._mesh_numbers = pack(outline.spec)
        return {
            "style": "mesh",
            "mesh": self._meshes_sent,
            **motion_of(outline, analysis.shape),
            **pace(analysis.eigenvalue, shown_kinds(self.state.spectrum)[analysis.index]),
            "dampers": marks_on(outline, dampers or ()),
            "supported": bool(outline.spec["supports"]),
            "undrawn": dampers is None,
            "node": None if chosen is None else outline.index(chosen),
        }

    def _selects_nodes(self) -> bool:
        """False where a model has taken the name `node` for a parameter of its own."""
        return isinstance(self.state.parameters["node"], SelectedNode)

    def _on_node(self, number: int) -> None:
        if self._selects_nodes():
            self.state.update(node=number)

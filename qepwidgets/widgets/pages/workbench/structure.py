"""The workbench's widgets for a real structure: its lowest modes, and what can be done at a node."""

from collections.abc import Callable

import ipywidgets

from qepwidgets.core.base.text import number
from qepwidgets.core.geometry.geometry import row_of, why_at_rest
from qepwidgets.widgets.controls import Button, Control
from qepwidgets.widgets.layout import box
from qepwidgets.widgets.mode_table import ModeTable
from qepwidgets.widgets.pages.workbench.analysis import WorkbenchAnalysis
from qepwidgets.widgets.pages.workbench.places import node_key
from qepwidgets.widgets.pages.workbench.state import MOST_DAMPERS, WorkbenchState
from qepwidgets.widgets.store import Store
from qepwidgets.widgets.text import Text
from qepwidgets.widgets.view import Content


class LowestModes(ModeTable):
    """The modal table. A small model does without, as the tab with all its eigenvalues says as much."""

    def __init__(self, state: WorkbenchState) -> None:
        super().__init__(state, modes=lambda state: state.lowest)

    def _describe(self) -> Content:
        if not WorkbenchAnalysis.of(self.state).is_large:
            return {"hidden": True, "title": "", "header": [], "rows": []}
        return super()._describe()


def node_bar(state: WorkbenchState, show_response: Callable[[], object]) -> ipywidgets.Widget:
    """The selected node, and the buttons that put a damper, the force or the response there."""
    analysis = WorkbenchAnalysis.of(state)

    def button(
        label: str, action: Callable[[], object], enabled: Callable[[], object] = lambda: True
    ) -> Button:
        return Button(
            state,
            lambda s: label * (s.node is not None),
            action,
            enabled=lambda _: bool(analysis.directions and enabled()),
        )

    def can_join(state: WorkbenchState) -> bool:
        at = Store.of(state).read(f"at{state.added}") if state.added and state.node is not None else None
        return at is not None and node_key(str(state.node)) in analysis.lines_from(at)

    def join() -> None:
        state.update(**{f"to{state.added}": node_key(str(state.node))})

    def respond(role: str) -> None:
        state.update(**{role: analysis.node_coordinate})
        show_response()

    return box(
        "qep-bar",
        *(Control(state, name).add_class("qep-inline") for name in ("node", "direction")),
        button(
            "Damper here",
            lambda: state.add_damper(analysis.node_coordinate),
            lambda: state.added < MOST_DAMPERS,
        ),
        Button(state, lambda s: f"End damper {s.added} here" * can_join(s), join),
        button("Force here", lambda: respond("force")),
        button("Response here", lambda: respond("response")),
        Text(state, _node_in_words).add_class("qep-small"),
    )


def _node_in_words(state: WorkbenchState) -> str:
    analysis = WorkbenchAnalysis.of(state)
    if analysis.geometry is None:
        return ""
    if state.node is None:
        return "Click a node, or type its number, to put a damper, the force or the response there."
    position = ", ".join(map(number, analysis.geometry.nodes[row_of(analysis.geometry, state.node)]))
    at_rest = "" if analysis.directions else f", and {why_at_rest(analysis.geometry, state.node)}"
    return f"At ({position}){at_rest}."

"""Arranging widgets into a page."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import ipywidgets

from qepwidgets.core.base.errors import QEPError
from qepwidgets.widgets import links
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.controls import Control, Controls
from qepwidgets.widgets.parameters import Choice
from qepwidgets.widgets.settings import Settings
from qepwidgets.widgets.state import Source, as_state
from qepwidgets.widgets.text import Summary
from qepwidgets.widgets.view import Content, View, asset, set_hidden

Cell: TypeAlias = ipywidgets.Widget | Sequence[ipywidgets.Widget]


def box(css_class: str, *children: ipywidgets.Widget) -> ipywidgets.Box:
    """A container that `layout.css` arranges by its class."""
    for child in children:
        if not isinstance(child, ipywidgets.Widget):
            raise QEPError(f"{child!r} is not a widget. Pass widgets, such as SpectrumPlot(state).")
    return ipywidgets.Box(children, _dom_classes=[css_class])


def row(cell: Cell) -> ipywidgets.Box:
    """One widget, or several side by side as far as the width allows."""
    return box("qep-row", *(cell if isinstance(cell, list | tuple) else [cell]))


def views_in(widget: ipywidgets.Widget) -> Iterator[View]:
    """Every view at or below a widget."""
    if isinstance(widget, View):
        yield widget
    for child in getattr(widget, "children", ()):
        yield from views_in(child)


class TabBar(Control):
    """The buttons of `Tabs`."""

    _esm = asset("common.js", "tabs.js")
    _css = asset("base.css", "layout.css")


class Tabs(ipywidgets.VBox):
    """Named panels, of which one is open. Closed panels compute nothing.

    The name of the open one becomes the parameter `tab` of the state, so that a share link restores it.
    Further Tabs on the same state take `tab2`, `tab3` and so on.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    panels : mapping
        For each name a widget, or a list of them side by side. The first panel is open at the start.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> state = w.State(qw.QEP(1, 2, 5))
    >>> tabs = w.Tabs(state, {"Plot": w.SpectrumPlot(state), "Table": w.EigenvalueTable(state)})
    >>> state.tab
    'Plot'
    >>> state.tab = "Table"
    """

    def __init__(self, source: Source, panels: Mapping[str, Cell]) -> None:
        if not isinstance(panels, Mapping) or not panels:
            raise QEPError("Tabs needs at least one panel. Pass a mapping from names to widgets.")
        self.state = as_state(source)
        self._panels = {name: row(cell) for name, cell in panels.items()}
        settings = Settings.of(self.state)
        self._name = settings.add_option("tab", Choice("Tab", next(iter(panels)), list(panels)))
        super().__init__([TabBar(self.state, self._name), *self._panels.values()], _dom_classes=["qep-tabs"])
        # The views must learn whether they are hidden before they learn of the change.
        settings.observers.insert(0, self._show)
        self._show()

    def _show(self) -> None:
        for name, panel in self._panels.items():
            is_open = name == Settings.of(self.state).read(self._name)
            panel.layout.display = None if is_open else "none"
            for view in views_in(panel):
                set_hidden(view, not is_open, by=self._name)


class ShareLink(View):
    """Under Voilà, keeps the page's address in step with the controls, and restores them from it."""

    _esm = asset("common.js", "share.js")
    _css = asset("base.css", "layout.css")

    def _describe(self) -> Content:
        return {"query": links.to_query(self.state), "caveat": Analysis.of(self.state).link_caveat}

    def _on_restore(self, query: str) -> None:
        links.restore(self.state, str(query))


class Dashboard(ipywidgets.Box):
    """A page: controls at the side, a live summary, and rows of views. Under Voilà it has a share link.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    *rows : widget or list of widgets
        The rows, from the top. The widgets of a list stand side by side.
    controls : sequence of str or widget, optional
        Parameter names and widgets for the side. By default every parameter that the state declares gets
        its control.

    Attributes
    ----------
    state : State
        The state that the page shows.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> state = w.State(qw.QEP(1, 2, 5))
    >>> table = w.EigenvalueTable(state)
    >>> page = w.Dashboard(state, [w.SpectrumPlot(state), w.ModeDrawing(state)], table)
    >>> page.state.damping = 3
    >>> [row["cells"][1] for row in table.content["rows"]]
    ['−1', '−5']
    """

    def __init__(self, source: Source, *rows: Cell, controls: Sequence[str | ipywidgets.Widget] = ()) -> None:
        self.state = as_state(source)
        side = box("qep-side", Controls(self.state, *controls), ShareLink(self.state))
        main = box("qep-main", Summary(self.state), *map(row, rows))
        super().__init__([box("qep-grid", side, main)], _dom_classes=["qep-dashboard"])

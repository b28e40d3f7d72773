"""The widget that draws a plotly figure."""

import json
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import traitlets

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import complex_number
from qepwidgets.core.problem.spectrum import shown_kinds
from qepwidgets.plots import style
from qepwidgets.plots.figures import as_figure
from qepwidgets.plots.style import Spec
from qepwidgets.widgets import plotly_js
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.reactive import require_function
from qepwidgets.widgets.state import Source
from qepwidgets.widgets.view import Content, View, asset

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

T = TypeVar("T")


class _PresentFigure:
    """The plot as it is now, as a new plotly Figure. Changing that does not change the widget.

    This is no property, so that a subclass may still keep an attribute of its own under the same name.
    """

    def __get__(self, view: Any, owner: type) -> "Figure":
        return self if view is None else as_figure(view._present_content()["figure"])  # noqa: SLF001


class FigureView(View):
    """Draws `_figure()` in a card. A click on a marker that carries an eigenvalue's index selects it.

    The arrow keys go through those markers too.

    Parameters
    ----------
    source, title, **options
        As for `View`.

    Notes
    -----
    These hooks are for subclasses, besides those of `View`.

    `_figure()`
        Override it to return the figure, built from the parts in `plots.style`.
    `_caption`
        Set it to a fixed text for under the figure.
    `_frame()`
        Override it to add tools, or a caption that varies. The tool named "x" calls `_on_x()`.
    `_held(fit, subject)`, `_hold(ranges, subject)`
        Call the first for axis ranges that hold still while a slider moves, and the second to replace them.
    `_on_fit()`, `_on_select(index)`
        Override them to change what the Fit tool and a click on a marker do.
    `_selection()`
        Override it with `_on_select`, to give the index that is selected and the words for a screen reader.
    """

    _esm = asset("common.js", "figure.js")
    _caption = ""

    _plotly_address = traitlets.Unicode().tag(sync=True)

    def __init__(self, source: Source, *, title: str = "", **options: Any) -> None:
        self._fitted: tuple[Hashable, Any] | None = None
        super().__init__(source, title=title, _plotly_address=plotly_js.address(), **options)
        if self._shared_scripts and plotly_js.is_due():
            self._on_plotly()

    figure = _PresentFigure()

    def _figure(self) -> Spec:
        raise NotImplementedError

    def _frame(self) -> Content:
        """The card's tools, a caption that varies, and whatever else the browser needs besides the figure."""
        return {}

    def _describe(self) -> Content:
        colours = {"ink": style.INK, "paper": style.PAPER}
        return {"figure": self._figure(), "colours": colours, "caption": self._caption, **self._frame()}

    def _held(self, fit: Callable[[], T], subject: Hashable = None) -> T:
        """Axis ranges from `fit()`, kept until the example or `subject` changes, or Fit is pressed."""
        if self._fitted is None or self._fitted[0] != (Analysis.of(self.state).scene, subject):
            return self._hold(fit(), subject)
        return self._fitted[1]

    def _hold(self, ranges: T, subject: Hashable = None) -> T:
        """Make these the ranges that `_held` gives from now on, and return them."""
        self._fitted = (Analysis.of(self.state).scene, subject), ranges
        return ranges

    def _on_fit(self) -> None:
        self._fitted = None
        self._redraw()

    def _on_select(self, index: int) -> None:
        self.state.update(selected=index)

    def _selection(self) -> tuple[int | None, str]:
        s, index = self.state.spectrum, self.state.selected
        if index is None:
            return None, ""
        return index, f"λ = {complex_number(s.eigenvalues[index])}, {shown_kinds(s)[index]}"

    def _on_arrow(self, move: str) -> None:
        """Select another of the markers, in the order of their indices. A leap passes a tenth of them."""
        carried = (item for trace in self.content["figure"]["data"] for item in trace.get("customdata") or ())
        firsts = (item[0] for item in carried if isinstance(item, list | tuple) and item)
        if not (indices := sorted({first for first in firsts if isinstance(first, int)})):
            return
        now, last, leap = self._selection()[0], len(indices) - 1, len(indices) // 10
        back, ahead = (0, 0) if now is None else (bisect_left(indices, now) - 1, bisect_right(indices, now))
        places = {"next": ahead, "back": back, "leap": ahead + leap, "leap back": back - leap}
        place = (places | {"first": 0, "last": last})[move]
        self._on_select(indices[min(max(place, 0), last)])
        self.send({"type": "selected", "text": self._selection()[1]})

    def _on_plotly(self) -> None:
        self.send({"type": "plotly"}, [plotly_js.file().read_bytes()])


class Plot(FigureView):
    """A figure of your own, drawn again whenever a parameter that it read has changed.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    draw : callable
        Takes the state, and returns a plotly Figure or a dictionary with its "data" and "layout".
    title : str, optional
        The heading of the card.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> state = w.State(qw.QEP(1, 2, 5))
    >>> plot = w.Plot(state, lambda s: {"data": [{"type": "bar", "y": s.problem.D[0].tolist()}]})
    >>> state.damping = 3
    >>> plot.content["figure"]["data"][0]["y"]
    [6.0]
    """

    def __init__(
        self, source: Source, draw: Callable[[Any], Any], *, title: str = "", **options: Any
    ) -> None:
        self._draw = require_function("draw", draw)
        super().__init__(source, title=title, **options)

    def _figure(self) -> Spec:
        from plotly.io.json import to_json_plotly

        drawn = self._draw(self.state)
        if not isinstance(drawn, Mapping) and not hasattr(drawn, "to_plotly_json"):
            raise QEPError(f"The plot's function returned a {type(drawn).__name__}. Return a plotly Figure.")
        figure = json.loads(to_json_plotly(drawn))
        layout = figure.get("layout", {})
        # The page's theme stands in for plotly's own template.
        layout["template"] = {"layout": {"xaxis": style.axis(""), "yaxis": style.axis("")}}
        result = style.figure(figure.get("data", []), **layout)
        result["layout"]["showlegend"] = layout.get("showlegend")
        return result

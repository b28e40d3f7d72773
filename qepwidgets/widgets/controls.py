"""Widgets that write parameters."""

from collections.abc import Callable

import ipywidgets

from qepwidgets.core.base.errors import QEPError
from qepwidgets.widgets.parameters import Dynamic, resolve
from qepwidgets.widgets.reactive import require_function
from qepwidgets.widgets.settings import Settings
from qepwidgets.widgets.state import Source, State, as_state
from qepwidgets.widgets.view import Content, View, asset


class Control(View):
    """The slider, choice or text field of one parameter. A slider's value can also be typed.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    name : str
        The name of the parameter.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> state = w.State(qw.QEP(1, 2, 5))
    >>> slider = w.Control(state, "damping")
    >>> state.damping = 2.5
    >>> slider.title, slider.content["text"]
    ('Damping factor', '2.5')
    """

    _esm = asset("common.js", "control.js")
    _css = asset("base.css", "controls.css")

    def __init__(self, source: Source, name: str) -> None:
        state = as_state(source)
        settings = Settings.of(state)
        self.name, self._parameter = name, settings.parameter(name)
        if not self._parameter.has_control:
            raise QEPError(f"{name} has no control. Choose one of: {', '.join(settings.controls)}.")
        super().__init__(state, title=self._parameter.label)

    def _describe(self) -> Content:
        if not resolve(self._parameter.visible, self.state):
            return {"kind": "hidden"}
        control = self._parameter.control(self.state, Settings.of(self.state).read(self.name))
        return {"name": self.name, "hint": self._parameter.hint, **control}

    def _on_move(self, position: int) -> None:
        self.state.update(**{self.name: self._parameter.at(self.state, int(position))})
        self._redraw()

    def _on_type(self, text: str) -> None:
        self.state.update(**{self.name: self._parameter.parse(self.state, str(text).strip())})
        self._redraw()


class RankControl(Control):
    """The slider for the state's `rank`: for a plain QEP, how many directions of D are kept.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> slider = w.RankControl(qw.QEP([[1, 0], [0, 1]], [[3, 0], [0, 1]], [[1, 0], [0, 4]]))
    >>> slider.state.rank = 1
    >>> slider.state.spectrum.count("undamped")
    2
    """

    def __init__(self, source: Source) -> None:
        super().__init__(source, "rank")


class DampingControl(Control):
    """The slider for the state's `damping`: for a plain QEP, a factor on D.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> slider = w.DampingControl(qw.QEP(1, 2, 5))
    >>> slider.state.damping = 3
    >>> slider.state.problem.D
    array([[6.]])
    """

    def __init__(self, source: Source) -> None:
        super().__init__(source, "damping")


class OmegaSelector(Control):
    """A slider over the frequencies of λ²M + K, which says of each whether its modes are undamped.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> P = qw.QEP([[1, 0], [0, 1]], [[2, 0], [0, 0]], [[5, 0], [0, 9]])
    >>> slider = w.OmegaSelector(P)
    >>> slider.content["text"], slider.content["note"]
    ('3', 'missed by the damping')
    """

    def __init__(self, source: Source) -> None:
        super().__init__(source, "omega")


class Button(View):
    """A button that calls a function.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    label : str or callable
        The text, or a function of the state that gives it. An empty label hides the button.
    action : callable
        It is called without arguments at each click.
    enabled : bool or callable, optional
        Whether the button can be pressed, or a function of the state that says so.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> state = w.State(qw.QEP(1, 2, 5))
    >>> button = w.Button(state, "Start again", state.reset, enabled=lambda s: s.modified)
    >>> button.content["enabled"]
    False
    >>> state.damping = 2
    >>> button.content["enabled"]
    True
    """

    _esm = asset("common.js", "button.js")

    def __init__(
        self,
        source: Source,
        label: Dynamic[str],
        action: Callable[[], object],
        *,
        enabled: Dynamic[bool] = True,
    ) -> None:
        self._label, self._action, self._enabled = label, require_function("action", action), enabled
        super().__init__(source)
        self.add_class("qep-action")

    def _describe(self) -> Content:
        return {
            "label": resolve(self._label, self.state),
            "enabled": bool(resolve(self._enabled, self.state)),
        }

    def _on_click(self) -> None:
        if resolve(self._enabled, self.state):
            self._action()
        self._redraw()


class ExampleStatus(View):
    """Says whether the controls have left the example, and returns to it with one click."""

    _esm = asset("common.js", "example.js")
    _css = asset("base.css", "controls.css")

    def _describe(self) -> Content:
        state, settings = self.state, Settings.of(self.state)
        if not settings.examples:
            return {"modified": state.modified, "status": "Starting values", "back": "Reset", "caveat": ""}
        return {
            "modified": state.modified,
            "status": "Preset values" if settings.example.values else "",
            "back": "Back to preset",
            "caveat": settings.example.caveat,
        }

    def _on_click(self) -> None:
        self.state.reset()


class Controls(ipywidgets.VBox):
    """A column of controls.

    The choice of example comes with a line that shows when a control has left it.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    *items : str or widget
        The names of parameters, among which other widgets may stand. By default every parameter that the
        state declares gets its control.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> column = w.Controls(qw.QEP(1, 2, 5))
    >>> [child.name for child in column.children if isinstance(child, w.Control)]
    ['rank', 'damping']
    """

    def __init__(self, source: Source, *items: str | ipywidgets.Widget) -> None:
        self.state: State = as_state(source)
        settings = Settings.of(self.state)
        children = []
        for item in items or settings.controls:
            children.append(Control(self.state, item) if isinstance(item, str) else item)
            if item == "example":
                children.append(ExampleStatus(self.state))
        if not settings.examples:
            children.append(ExampleStatus(self.state))
        super().__init__(children)
        self.add_class("qep-controls")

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
    """The slider, choice or text field of the parameter `name`. A slider's value can also be typed."""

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
    """The slider for the state's `rank`: for a plain QEP, how many directions of D are kept."""

    def __init__(self, source: Source) -> None:
        super().__init__(source, "rank")


class DampingControl(Control):
    """The slider for the state's `damping`: for a plain QEP, a factor on D."""

    def __init__(self, source: Source) -> None:
        super().__init__(source, "damping")


class OmegaSelector(Control):
    """A slider over the undamped frequencies, which says of each whether the damping misses it."""

    def __init__(self, source: Source) -> None:
        super().__init__(source, "omega")


class Button(View):
    """Calls `action()`. `label` and `enabled` are constants, or functions of the state. No label hides it."""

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
    """A column of controls: those named, or all that the state declares. Other widgets may stand among them.

    The choice of example comes with a line that shows when a control has left it.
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

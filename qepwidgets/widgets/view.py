"""What every widget here has in common: it shows part of a state, and answers the browser."""

import json
import logging
from collections.abc import Callable, Mapping
from importlib.resources import files
from typing import Any

import anywidget
import traitlets

from qepwidgets.core.base.errors import QEPError
from qepwidgets.widgets.reactive import Memo
from qepwidgets.widgets.state import Source, as_state

Content = dict[str, Any]

log = logging.getLogger("qepwidgets")


def asset(*names: str) -> str:
    """The text of files in `static`, joined."""
    folder = files("qepwidgets.widgets") / "static"
    return "\n".join((folder / name).read_text(encoding="utf-8") for name in names)


def sentence(error: BaseException) -> str:
    """Say what went wrong. Anything but bad input is also logged with its traceback."""
    if isinstance(error, QEPError):
        return str(error)
    log.error("A widget failed", exc_info=error)
    return f"This could not be computed ({type(error).__name__}: {error}). Try other values."


class View(anywidget.AnyWidget):
    """Shows `_describe()`, and does so again whenever a parameter that it read has changed."""

    _css = asset("base.css")

    content = traitlets.Dict().tag(sync=True, to_json=lambda value, _: json.dumps(value, allow_nan=False))
    error = traitlets.Unicode().tag(sync=True)
    title = traitlets.Unicode().tag(sync=True)

    def __init__(self, source: Source, *, title: str = "") -> None:
        self.state = as_state(source)
        self._memo: Memo | None = None
        self._hidden_by: set[str] = set()
        super().__init__(title=title)
        self.add_class("qep")
        self.on_msg(self._receive)
        self.state.observe(self._refresh)
        self._refresh()

    def close(self) -> None:
        """Remove the widget, and stop following the state."""
        if "state" in vars(self):
            self.state.unobserve(self._refresh)
        super().close()

    def _describe(self) -> Content:
        raise NotImplementedError

    def _handle(self, message: Mapping[str, Any], buffers: list[memoryview]) -> None:
        """Act on a message of type "x" with the method `_on_x`."""
        handler: Callable[..., None] = getattr(self, f"_on_{message['type']}")
        handler(*message.get("arguments", ()), *buffers)

    def _refuse(self, text: str) -> None:
        """Show why a request from the browser was not carried out."""
        self.error = text

    def _refresh(self) -> None:
        if self._hidden_by or self.state._paused or (self._memo and self.state._is_current(self._memo)):
            return
        self._memo = memo = self.state._track(self._describe)
        with self.hold_sync():
            self.error = "" if memo.error is None else sentence(memo.error)
            if memo.error is None:
                self.content = memo.value

    def _redraw(self) -> None:
        """Refresh after a change to this view's own options."""
        self._memo = None
        self._refresh()

    def _receive(self, _: Any, message: Mapping[str, Any], buffers: list[memoryview]) -> None:
        """Carry out a request. The answer is what lets the browser send its next one."""
        self.state._reporter = lambda text, fraction: self.send(
            {"type": "progress", "text": text, "fraction": fraction}
        )
        try:
            self._handle(message, buffers)
        except Exception as error:
            self._refuse(sentence(error))
        finally:
            self.state._reporter = None
            self.send({"type": "done", "id": message.get("id")})

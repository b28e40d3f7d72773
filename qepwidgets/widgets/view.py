"""What every widget here has in common: it shows part of a state, and answers the browser."""

import json
import logging
from collections.abc import Callable, Mapping
from importlib.resources import files
from typing import Any
from weakref import WeakKeyDictionary

import anywidget
import traitlets

from qepwidgets.core.base.errors import QEPError
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.reactive import Memo, Store
from qepwidgets.widgets.state import Source, State, as_state

Content = dict[str, Any]

log = logging.getLogger("qepwidgets")


def asset(*names: str) -> str:
    """The text of files in `static`, joined."""
    folder = files("qepwidgets.widgets") / "static"
    return "\n".join((folder / name).read_text(encoding="utf-8") for name in names)


def sentence(error: BaseException, state: State) -> str:
    """Say what went wrong. Anything but bad input is also logged with its traceback."""
    if isinstance(error, QEPError):
        return Analysis.of(state).reworded(str(error))
    log.error("A widget failed", exc_info=error)
    return f"This could not be computed ({type(error).__name__}: {error}). Try other values."


class View(anywidget.AnyWidget):
    """Shows `_describe()`, and does so again whenever a parameter that it read has changed.

    Parameters
    ----------
    source : QEP or State
        What to show. A QEP gets a state of its own.
    title : str, optional
        The heading of the card.

    Attributes
    ----------
    state : State
        The state that the view follows.
    content : dict
        What the browser draws.
    error : str
        Why the view could not be drawn or a request was refused, or else empty.

    Notes
    -----
    These hooks are for subclasses. The constructor draws, so set what they need before calling it.

    `_describe()`
        Override it to return the content, as a dictionary that JSON can hold.
    `_esm`, `_css`
        Set them to the script and the styles, as `asset` gives them.
    `_on_x(*arguments, *buffers)`
        Define it to answer `request(model, "x", arguments)` from the script.
    `_refuse(text)`
        Override it to show a refused request elsewhere than in `error`.
    `_redraw()`
        Call it after a change to an option of the view that is no parameter of the state.
    """

    _css = asset("base.css")

    content = traitlets.Dict().tag(sync=True, to_json=lambda value, _: json.dumps(value, allow_nan=False))
    error = traitlets.Unicode().tag(sync=True)
    title = traitlets.Unicode().tag(sync=True)

    def __init__(self, source: Source, *, title: str = "") -> None:
        self.state = as_state(source)
        self._memo: Memo | None = None
        super().__init__(title=title)
        self.add_class("qep")
        self.on_msg(self._receive)
        self.state.observe(self._refresh)
        self._refresh()

    def close(self) -> None:
        """Remove the widget, and stop following the state.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> from qepwidgets import widgets as w
        >>> state = w.State(qw.QEP(1, 2, 5))
        >>> text = w.Text(state, lambda s: f"factor {s.damping}")
        >>> text.close()
        >>> state.damping = 2
        >>> text.content["paragraphs"][0]["text"]
        'factor 1.0'
        """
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
        store = Store.of(self.state)
        if is_hidden(self) or store.paused or (self._memo and store.is_current(self._memo)):
            return
        self._memo = memo = store.track(self._describe)
        with self.hold_sync():
            self.error = "" if memo.error is None else sentence(memo.error, self.state)
            if memo.error is None:
                self.content = memo.value

    def _redraw(self) -> None:
        """Refresh after a change to this view's own options."""
        self._memo = None
        self._refresh()

    def _receive(self, _: Any, message: Mapping[str, Any], buffers: list[memoryview]) -> None:
        """Carry out a request. The answer is what lets the browser send its next one."""
        store = Store.of(self.state)
        store.reporter = lambda text, fraction: self.send(
            {"type": "progress", "text": text, "fraction": fraction}
        )
        try:
            self._handle(message, buffers)
        except Exception as error:
            self._refuse(sentence(error, self.state))
        finally:
            store.reporter = None
            self.send({"type": "done", "id": message.get("id")})


# For each view, the containers that hide it. Tabs can be nested, so there may be several.
_hidden_by: WeakKeyDictionary[View, set[str]] = WeakKeyDictionary()


def set_hidden(view: View, hidden: bool, *, by: str) -> None:
    """Record whether the container named `by` hides a view."""
    containers = _hidden_by.setdefault(view, set())
    (containers.add if hidden else containers.discard)(by)


def is_hidden(view: View) -> bool:
    """Whether any container hides the view, which then computes nothing."""
    return bool(_hidden_by.get(view))

"""What every widget here has in common: it shows part of a state, and answers the browser."""

import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any
from weakref import WeakKeyDictionary

import traitlets

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.progress import listening
from qepwidgets.widgets import snapshot
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.assets import asset
from qepwidgets.widgets.packing import pack
from qepwidgets.widgets.scripted import Scripted
from qepwidgets.widgets.state import Source, State, as_state
from qepwidgets.widgets.store import Memo, Store, log
from qepwidgets.widgets.traits import Observable

# `asset` is listed because subclasses import it from here.
__all__ = ["Content", "View", "asset", "is_hidden", "sentence", "set_hidden"]

Content = dict[str, Any]

# A bar moves at most this often, as each message takes the browser a few milliseconds.
PROGRESS_SECONDS = 0.1


def sentence(error: BaseException, state: State) -> str:
    """Say what went wrong. Anything but bad input is also logged with its traceback."""
    if isinstance(error, QEPError):
        return Analysis.of(state).reworded(str(error))
    log.error("A widget failed", exc_info=error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. Try a smaller model."
    return f"This could not be computed ({type(error).__name__}: {error}). Try other values."


class View(Observable, Scripted):
    """Shows `_describe()`, and does so again whenever a parameter that it read has changed.

    Parameters
    ----------
    source : QEP or State
        What to show. A QEP gets a state of its own.
    title : str, optional
        The heading of the card.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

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

    content = traitlets.Dict().tag(sync=True, to_json=lambda _, view: view._packed_text)  # noqa: SLF001
    error = traitlets.Unicode().tag(sync=True)
    title = traitlets.Unicode().tag(sync=True)

    # The name by which the browser lists the view as out of sight.
    _key = traitlets.Unicode().tag(sync=True)
    # The two parts in which the content travels: see `packing`.
    _packed_text = "{}"
    _packed_numbers: Any = traitlets.Bytes(None, allow_none=True).tag(sync=True)

    def __init__(self, source: Source, *, title: str = "", **options: Any) -> None:
        self.state = as_state(source)
        self._memo: Memo | None = None
        super().__init__(title=title, _key=uuid.uuid4().hex[:12], **options)
        self.on_msg(self._receive)
        Store.of(self.state).follow(self)
        self._refresh()

    @traitlets.validate("content")
    def _pack_content(self, proposal: traitlets.Bunch) -> Content:
        # A subclass's own script may read the JSON by itself.
        self._packed_text, self._packed_numbers = pack(proposal.value, binary=bool(self._shared_scripts))
        return proposal.value

    def _close_alone(self) -> None:
        if "state" in vars(self):
            Store.of(self.state).unfollow(self)
        super()._close_alone()

    def _observer_failed(self, error: Exception) -> None:
        Store.of(self.state).observer_failed(error)

    def _snapshot_parts(self) -> list[snapshot.Part]:
        if is_hidden(self):
            return []
        if self.error:
            return snapshot.parts_of({"caption": self.error}, self.title)
        try:
            return snapshot.parts_of(self.content, self.title)
        except (AttributeError, KeyError, TypeError, ValueError):  # A subclass may have other keys.
            return snapshot.parts_of({}, self.title)

    def _describe(self) -> Content:
        raise NotImplementedError

    def _handle(self, message: Mapping[str, Any], buffers: list[memoryview]) -> None:
        """Act on a message of type "x" with the method `_on_x`."""
        handler: Callable[..., None] = getattr(self, f"_on_{message['type']}")
        handler(*message.get("arguments", ()), *buffers)

    def _refuse(self, text: str) -> None:
        """Show why a request from the browser was not carried out."""
        self.error = text

    def _follow_state(self) -> None:
        """Act on a change of the state."""
        self._refresh()

    def _refresh(self, *, even_if_hidden: bool = False) -> None:
        store = Store.of(self.state)
        is_waiting = (is_hidden(self) or store.paused or self._key in store.unseen) and not even_if_hidden
        if is_waiting or (self._memo and store.is_current(self._memo)):
            return
        with self.hold_sync():
            memo = store.track(self._describe)
            try:
                if memo.error is not None:
                    raise memo.error
                self.content, self.error = memo.value, ""
            except Exception as error:  # also a content that JSON cannot hold
                self.error = sentence(error, self.state)
        self._memo = memo

    def _present_content(self) -> Content:
        """The content for the present state, also in a closed tab. An error in making it is raised."""
        self._refresh(even_if_hidden=True)
        if self._memo and self._memo.error is not None:
            raise self._memo.error
        return self.content

    def _redraw(self) -> None:
        """Refresh after a change to this view's own options."""
        self._memo = None
        self._refresh()
        self._announce()

    def _receive(self, _: Any, message: Mapping[str, Any], buffers: list[memoryview]) -> None:
        """Carry out a request. The answer is what lets the browser send its next one."""
        with suppress(KeyboardInterrupt), self._answering(message.get("id")):  # Stop has then done its work.
            store = Store.of(self.state)
            store.unseen = message.get("unseen", ())
            try:
                with store.undone_if_stopped():
                    self._handle(message, buffers)
            except Exception as error:
                self._refuse(sentence(error, self.state))
            finally:
                store.unseen = ()

    def _on_catch_up(self) -> None:
        """A drag has come to rest, and the views that were out of sight follow it."""
        Store.of(self.state).tell_followers()

    def _shown_as_work(self) -> AbstractContextManager[None]:
        """Have the browser treat a block as the answer to a request of this view."""
        name = uuid.uuid4().hex
        self.send({"type": "working", "id": name})
        return self._answering(name)

    @contextmanager
    def _answering(self, name: Any) -> Iterator[None]:
        """Send the progress of the request with this name, and then that it is done."""
        store, done = Store.of(self.state), {"type": "done", "id": name}
        last: tuple[str | None, float] = None, 0.0

        def report(text: str, fraction: float | None) -> None:
            nonlocal last
            if text != last[0] or fraction == 1 or time.monotonic() - last[1] > PROGRESS_SECONDS:
                self.send({"type": "progress", "id": name, "text": text, "fraction": fraction})
                last = text, time.monotonic()

        store.reporter = report
        try:
            with listening(store.reporter):
                yield
        except KeyboardInterrupt:
            done["stopped"] = True
            raise
        finally:
            store.reporter = None
            self.send(done)


# For each view, the containers that hide it. Tabs can be nested, so there may be several.
_hidden_by: WeakKeyDictionary[View, set[str]] = WeakKeyDictionary()


def set_hidden(view: View, hidden: bool, *, by: str) -> None:
    """Record whether the container named `by` hides a view."""
    containers = _hidden_by.setdefault(view, set())
    (containers.add if hidden else containers.discard)(by)


def is_hidden(view: View) -> bool:
    """Whether any container hides the view, which then computes nothing."""
    return bool(_hidden_by.get(view))

"""The values of a state's parameters, and what is derived from them, each computed once.

A derived value notes which parameters it read, and is kept until one of them changes.
"""

import logging
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Protocol, Self, TypeVar, overload
from weakref import ref

from qepwidgets.core.base.errors import QEPError
from qepwidgets.widgets.kernel import is_answering_a_widget
from qepwidgets.widgets.traits import Observable

if TYPE_CHECKING:
    from qepwidgets.widgets.parameters import Parameter
    from qepwidgets.widgets.reactive import Reactive

T = TypeVar("T")

# The key under which a state's dictionary lists its companions.
COMPANIONS = "_companions"

STOPPED = "The computation was stopped, and the page is as it was before."

log = logging.getLogger("qepwidgets")


@dataclass
class Memo:
    """The outcome of a computation, and the parameter values that it read."""

    reads: dict[str, Any] = field(default_factory=dict)
    value: Any = None
    error: Exception | None = None


class Companion:
    """An internal object that belongs to one state. Making it attaches it, and `of` finds it again."""

    def __init__(self, state: "Reactive") -> None:
        self.state = state
        vars(state).setdefault(COMPANIONS, []).append(self)

    @classmethod
    def of(cls, state: "Reactive") -> Self:
        """The state's companion of this class."""
        for companion in vars(state)[COMPANIONS]:
            if isinstance(companion, cls):
                return companion
        raise TypeError(f"a {type(state).__name__} has no {cls.__name__}")


class derived(Generic[T]):
    """A property of a state or of its companion, computed again only when a parameter it read has changed."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    @overload
    def __get__(self, holder: None, owner: type) -> Self: ...
    @overload
    def __get__(self, holder: "Reactive | Companion", owner: type) -> T: ...
    def __get__(self, holder: "Reactive | Companion | None", owner: type) -> "T | Self":
        return self if holder is None else self.of(holder)

    def of(self, holder: "Reactive | Companion") -> T:
        """The value for a state or a companion, whether or not its class has this property."""
        state = holder.state if isinstance(holder, Companion) else holder
        return Store.of(state).memoized(self, lambda: self._compute(holder))


class Follower(Protocol):
    """A widget that a `Store` tells of changes."""

    def _follow_state(self) -> None: ...


class Store(Companion):
    """Holds the values of a state's parameters, and all that has been derived from them.

    Attributes
    ----------
    stored : dict
        The value last given to each parameter. Reading it here records no dependence; `raw` does.
    memos : dict
        The latest outcome of each parameter, by name, and of each derived property.
    followers : list of weak references
        The widgets that follow the state, in the order in which `notify` tells them.
    observers : list of callable
        The user's functions that take no argument. Those that take a change are kept by traitlets.
    unseen : sequence of str
        During a step of a drag, the keys of the views that are out of sight. They skip the step.
    reporter : callable or None
        Takes the text and the fraction of `report`, while a view is answering the browser.
    """

    def __init__(self, state: "Reactive") -> None:
        super().__init__(state)
        self.parameters = state.parameters
        self.stored = {name: parameter.default for name, parameter in self.parameters.items()}
        self.memos: dict[Hashable, Memo] = {}
        self.followers: list[ref[Follower]] = []
        self.observers: list[Callable[..., None]] = []
        self.reporter: Callable[[str, float | None], None] | None = None
        self.unseen: Sequence[str] = ()
        self._running: list[Memo] = []
        self._pauses = 0
        self._undoing = False

    def __getstate__(self) -> dict[str, Any]:
        """A copy has no widgets, and computes its results again."""
        return vars(self) | {"followers": [], "memos": {}}

    @property
    def paused(self) -> bool:
        """Whether views should put off drawing."""
        return self._pauses > 0

    def add(self, name: str, parameter: "Parameter[Any]") -> None:
        """Give the state one more parameter, or start an existing one afresh under a new declaration."""
        self.parameters[name], self.stored[name] = parameter, parameter.default
        self.memos.pop(name, None)

    def parameter(self, name: str) -> "Parameter[Any]":
        """The parameter of this name. A name that the state lacks is refused."""
        if name not in self.parameters:
            raise QEPError(f"There is no parameter {name!r}. This state has: {', '.join(self.parameters)}.")
        return self.parameters[name]

    def change(self, changes: Mapping[str, Any]) -> None:
        """Store all of the values or, if one is refused, none. The observers are not told."""
        before = dict(self.stored)
        try:
            self.apply(changes)
        except Exception:
            self.stored = before
            raise

    def apply(self, changes: Mapping[str, Any]) -> None:
        """Check and store values in the order of declaration, as one range may depend on another value."""
        for name in changes:
            self.parameter(name)
        for name, parameter in self.parameters.items():
            if name in changes:
                self.stored[name] = parameter.check(self.state, changes[name])

    def follow(self, widget: "Follower", *, first: bool = False) -> None:
        """Tell a widget of each change. This does not keep it alive."""
        self.followers.insert(0 if first else len(self.followers), ref(widget))

    def unfollow(self, widget: "Follower") -> None:
        self.followers = [follower for follower in self.followers if follower() not in (widget, None)]

    def _living_followers(self) -> list["Follower"]:
        return [widget for follower in self.followers if (widget := follower()) is not None]

    def tell_followers(self) -> None:
        """All are drawn before any tells its own observers."""
        widgets = self._living_followers()
        for widget in widgets:
            widget._follow_state()  # noqa: SLF001
        for widget in widgets:
            if isinstance(widget, Observable):
                widget._announce()  # noqa: SLF001

    def shown_as_work(self) -> AbstractContextManager[None]:
        """Give our progress bar and Stop button to a change that another library's widget has started."""
        if self.reporter is None and not self.paused and is_answering_a_widget():
            for widget in reversed(self._living_followers()):
                if show := getattr(widget, "_shown_as_work", None):
                    return show()
        return nullcontext()

    def notify(self) -> None:
        """Tell the views of a change, and then the user's observers."""
        if not self.paused:
            self.tell_followers()
            for callback in tuple(self.observers):
                callback()
            self.state._announce()  # noqa: SLF001

    def remark(self, text: str) -> None:
        """Add a sentence to the `notice`. Only the views learn of it, so no observer can cause a loop."""
        if text not in self.stored["notice"]:
            self.stored["notice"] = f"{self.stored['notice']} {text}".strip()
            self.tell_followers()

    def observer_failed(self, error: Exception) -> None:
        """Report an exception from a user's observer, in the log and on the page."""
        log.error("An observer failed", exc_info=error)
        self.remark(f"An observer failed ({type(error).__name__}: {error}).")

    @contextmanager
    def pause(self) -> Iterator[None]:
        """Keep the views and the observers from computing anything until the block has ended."""
        self._pauses += 1
        try:
            yield
        finally:
            self._pauses -= 1
            self.notify()

    @contextmanager
    def undone_if_stopped(self) -> Iterator[None]:
        """Put back the values and the results from before the block, if an interrupt ends it."""
        if self._undoing:
            yield
            return
        before, self._undoing = (dict(self.stored), dict(self.memos)), True
        try:
            yield
        except KeyboardInterrupt:
            self.stored, self.memos = self.stored | before[0], before[1]
            self.stored["notice"] = STOPPED
            self.notify()
            raise
        finally:
            self._undoing = False

    def report(self, text: str, fraction: float | None = None) -> None:
        """Tell the visitor what is taking time."""
        if self.reporter:
            self.reporter(text, fraction)

    def read(self, name: str) -> Any:
        """The stored value, moved into the range that the other parameters now allow."""
        return self.memoized(name, lambda: self.parameters[name].fit(self.state, self.raw(name)))

    def raw(self, name: str) -> Any:
        """The stored value as it is. The running computation now depends on it."""
        if self._running:
            self._running[-1].reads[name] = self.stored[name]
        return self.stored[name]

    def memoized(self, key: Hashable, compute: Callable[[], T]) -> T:
        """The value of `compute()`, or its error, kept under `key` for as long as it is current."""
        memo = self.memos.get(key)
        if memo is None or not self.is_current(memo):
            memo = self.memos[key] = self.track(compute)
        if self._running:
            self._running[-1].reads.update(memo.reads)
        if memo.error is not None:
            raise memo.error
        return memo.value

    def supposing(self, name: str, value: Any, compute: Callable[[], T]) -> T:
        """What `compute()` would give with this value stored, and so whatever the value is at present."""
        before = self.stored, self.memos
        self.stored, self.memos = self.stored | {name: value}, dict(self.memos)
        try:
            memo = self.track(compute)
        finally:
            self.stored, self.memos = before
        if self._running:
            self._running[-1].reads.update({read: it for read, it in memo.reads.items() if read != name})
        if memo.error is not None:
            raise memo.error
        return memo.value

    def track(self, compute: Callable[[], Any]) -> Memo:
        """Run `compute()`, and note its value or its error with the parameters that it read."""
        memo = Memo()
        self._running.append(memo)
        try:
            memo.value = compute()
        except Exception as error:
            memo.error = error
        finally:
            self._running.pop()
        return memo

    def is_current(self, memo: Memo) -> bool:
        """Whether every parameter that a computation read still has the value that it had then."""
        return all(
            self.stored[name] is value or self.stored[name] == value for name, value in memo.reads.items()
        )

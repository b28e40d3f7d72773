"""Parameters in, derived values out, each computed once.

A derived value notes which parameters it read, and is kept until one of them changes.

Every public attribute of a state is a promise to users. So a state has only its parameters and a few
results, and what the package needs besides lives in its companions: a `Store` and an `Analysis`.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, overload

from qepwidgets.core.base.errors import QEPError

if TYPE_CHECKING:
    from qepwidgets.widgets.parameters import Parameter

T = TypeVar("T")

# The key under which a state's dictionary lists its companions.
_COMPANIONS = "_companions"


def require_function(name: str, value: T) -> T:
    """Return the argument called `name`, or refuse it if it cannot be called."""
    if not callable(value):
        raise QEPError(f"{name} is {value!r}. Pass a function.")
    return value


@dataclass
class Memo:
    """The outcome of a computation, and the parameter values that it read."""

    reads: dict[str, Any] = field(default_factory=dict)
    value: Any = None
    error: Exception | None = None


class Reactive:
    """The side of a state that users see: each parameter is an attribute, whose value a `Store` holds."""

    parameters: dict[str, "Parameter[Any]"]

    def __init__(self, parameters: Mapping[str, "Parameter[Any]"]) -> None:
        vars(self)["parameters"] = dict(parameters)

    def observe(self, callback: Callable[[], None]) -> None:
        """Call a function after every change.

        Parameters
        ----------
        callback : callable
            It is called without arguments.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> from qepwidgets import widgets as w
        >>> state = w.State(qw.QEP(1, 2, 5))
        >>> state.observe(lambda: print("The factor is", state.damping))
        >>> state.damping = 2
        The factor is 2.0
        """
        Store.of(self).observers.append(require_function("callback", callback))

    def unobserve(self, callback: Callable[[], None]) -> None:
        """Stop calling a function after every change.

        Parameters
        ----------
        callback : callable
            What was passed to `observe`. Any other is ignored.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> from qepwidgets import widgets as w
        >>> state = w.State(qw.QEP(1, 2, 5))
        >>> seen = []
        >>> def note():
        ...     seen.append(state.damping)
        >>> state.observe(note)
        >>> state.damping = 2
        >>> state.unobserve(note)
        >>> state.damping = 3
        >>> seen
        [2.0]
        """
        observers = Store.of(self).observers
        if callback in observers:
            observers.remove(callback)

    def update(self, **changes: Any) -> None:
        """Set several parameters as one change.

        Parameters
        ----------
        **changes
            The new values, by the names of their parameters.

        Raises
        ------
        QEPError
            If a name is unknown or a value is refused. Then none is set.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> from qepwidgets import widgets as w
        >>> state = w.State(qw.QEP(1, 2, 5))
        >>> state.update(rank=0, damping=2)
        >>> state
        State(rank=0, damping=2.0)
        """
        store = Store.of(self)
        store.change(changes)
        store.notify()

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("parameters", ()):
            return Store.of(self).read(name)
        return object.__getattribute__(self, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("_"):
            vars(self)[name] = value
        else:
            self.update(**{name: value})


class Companion:
    """An internal object that belongs to one state. Making it attaches it, and `of` finds it again."""

    def __init__(self, state: Reactive) -> None:
        self.state = state
        vars(state).setdefault(_COMPANIONS, []).append(self)

    @classmethod
    def of(cls, state: Reactive) -> Self:
        """The state's companion of this class."""
        for companion in vars(state)[_COMPANIONS]:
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
    def __get__(self, holder: Reactive | Companion, owner: type) -> T: ...
    def __get__(self, holder: Reactive | Companion | None, owner: type) -> "T | Self":
        return self if holder is None else self.of(holder)

    def of(self, holder: Reactive | Companion) -> T:
        """The value for a state or a companion, whether or not its class has this property."""
        state = holder.state if isinstance(holder, Companion) else holder
        return Store.of(state).memoized(self, lambda: self._compute(holder))


class Store(Companion):
    """Holds the values of a state's parameters, and all that has been derived from them.

    Attributes
    ----------
    stored : dict
        The value last given to each parameter. Reading it here records no dependence; `raw` does.
    memos : dict
        The latest outcome of each parameter, by name, and of each derived property.
    observers : list of callable
        What `notify` calls, in order.
    paused : bool
        Whether views should put off drawing.
    reporter : callable or None
        Takes the text and the fraction of `report`, while a view is answering the browser.
    """

    def __init__(self, state: Reactive) -> None:
        super().__init__(state)
        self.parameters = state.parameters
        self.stored = {name: parameter.default for name, parameter in self.parameters.items()}
        self.memos: dict[Hashable, Memo] = {}
        self.observers: list[Callable[[], None]] = []
        self.paused = False
        self.reporter: Callable[[str, float | None], None] | None = None
        self._running: list[Memo] = []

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

    def notify(self) -> None:
        """Tell the observers of a change."""
        for callback in tuple(self.observers):
            callback()

    @contextmanager
    def pause(self) -> Iterator[None]:
        """Keep the views from computing anything until the block has ended."""
        self.paused = True
        try:
            yield
        finally:
            self.paused = False
        self.notify()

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

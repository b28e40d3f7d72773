"""Parameters in, derived values out, each computed once.

A derived value notes which parameters it read, and is kept until one of them changes.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, overload

from qepwidgets.core.base.errors import QEPError

if TYPE_CHECKING:
    from qepwidgets.widgets.parameters import Parameter

T = TypeVar("T")


def require_function(name: str, value: T) -> T:
    if not callable(value):
        raise QEPError(f"{name} is {value!r}. Pass a function.")
    return value


@dataclass
class Memo:
    """The outcome of a computation, and the parameter values that it read."""

    reads: dict[str, Any] = field(default_factory=dict)
    value: Any = None
    error: Exception | None = None


class derived(Generic[T]):
    """A property of a state that is computed again only after a parameter that it read has changed."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    @overload
    def __get__(self, store: None, owner: type) -> Self: ...
    @overload
    def __get__(self, store: "Store", owner: type) -> T: ...
    def __get__(self, store: "Store | None", owner: type) -> "T | Self":
        return self if store is None else self.of(store)

    def of(self, store: "Store") -> T:
        return store._memoized(self, lambda: self._compute(store))


class Store:
    """Holds the parameters' values, and tells its observers after each change."""

    parameters: dict[str, "Parameter[Any]"]

    def __init__(self, parameters: Mapping[str, "Parameter[Any]"]) -> None:
        vars(self)["parameters"] = dict(parameters)
        self._stored = {name: parameter.default for name, parameter in parameters.items()}
        self._memos: dict[Hashable, Memo] = {}
        self._running: list[Memo] = []
        self._observers: list[Callable[[], None]] = []

    def observe(self, callback: Callable[[], None]) -> None:
        """Call `callback()` after every change."""
        self._observers.append(require_function("callback", callback))

    def unobserve(self, callback: Callable[[], None]) -> None:
        """Stop calling `callback`."""
        if callback in self._observers:
            self._observers.remove(callback)

    def update(self, **changes: Any) -> None:
        """Set several parameters as one change. If one value is refused, none is set."""
        before = dict(self._stored)
        try:
            self._apply(changes)
        except Exception:
            self._stored = before
            raise
        self._notify()

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("parameters", ()):
            return self._read(name)
        return object.__getattribute__(self, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("_"):
            vars(self)[name] = value
        else:
            self.update(**{name: value})

    def _parameter(self, name: str) -> "Parameter[Any]":
        if name not in self.parameters:
            raise QEPError(f"There is no parameter {name!r}. This state has: {', '.join(self.parameters)}.")
        return self.parameters[name]

    def _apply(self, changes: Mapping[str, Any]) -> None:
        """Check and store values in the order of declaration, as one range may depend on another value."""
        for name in changes:
            self._parameter(name)
        for name, parameter in self.parameters.items():
            if name in changes:
                self._stored[name] = parameter.check(self, changes[name])

    def _notify(self) -> None:
        for callback in tuple(self._observers):
            callback()

    def _read(self, name: str) -> Any:
        """The stored value, moved into the range that the other parameters now allow."""
        return self._memoized(name, lambda: self.parameters[name].fit(self, self._raw(name)))

    def _raw(self, name: str) -> Any:
        if self._running:
            self._running[-1].reads[name] = self._stored[name]
        return self._stored[name]

    def _memoized(self, key: Hashable, compute: Callable[[], T]) -> T:
        memo = self._memos.get(key)
        if memo is None or not self._is_current(memo):
            memo = self._memos[key] = self._track(compute)
        if self._running:
            self._running[-1].reads.update(memo.reads)
        if memo.error is not None:
            raise memo.error
        return memo.value

    def _track(self, compute: Callable[[], Any]) -> Memo:
        memo = Memo()
        self._running.append(memo)
        try:
            memo.value = compute()
        except Exception as error:
            memo.error = error
        finally:
            self._running.pop()
        return memo

    def _is_current(self, memo: Memo) -> bool:
        return all(
            self._stored[name] is value or self._stored[name] == value for name, value in memo.reads.items()
        )

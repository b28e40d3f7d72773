"""The side of a state that users see: parameters that can be read, set, observed and linked.

Every public attribute of a state is a promise to users. So a state has only its parameters and a few
results, and what the package needs besides lives in its companions: a `Store` and an `Analysis`.
"""

import inspect
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, suppress
from typing import TYPE_CHECKING, Any, TypeVar

from traitlets import All, Bunch
from traitlets.traitlets import parse_notifier_name

from qepwidgets.core.base.errors import QEPError
from qepwidgets.widgets.kernel import after_this_request, is_answering_a_widget
from qepwidgets.widgets.store import COMPANIONS, Store
from qepwidgets.widgets.traits import Guarded, Live, Observable

if TYPE_CHECKING:
    from qepwidgets.widgets.parameters import Parameter

T = TypeVar("T")


def require_function(name: str, value: T) -> T:
    """Return the argument called `name`, or refuse it if it cannot be called."""
    if not callable(value):
        raise QEPError(f"{name} is {value!r}. Pass a function.")
    return value


def _needs_no_argument(function: Callable[..., object]) -> bool:
    try:
        inspect.signature(function).bind()
    except TypeError:
        return False
    except ValueError:  # Some built-in functions have no signature.
        pass
    return True


def _parameter_trait(name: str) -> Live:
    """What traitlets gets to see of a state's parameter."""
    trait = Live(lambda state: getattr(state, name), lambda state, value: setattr(state, name, value))
    trait.name = name
    return trait


class Reactive(Observable):
    """Each parameter is a trait, whose value a `Store` holds."""

    parameters: dict[str, "Parameter[Any]"]

    def __init__(self, parameters: Mapping[str, "Parameter[Any]"]) -> None:
        super().__init__()
        vars(self)["parameters"] = dict(parameters)

    def observe(self, callback: Callable[..., Any], names: Any = All, type: Any = "change") -> None:
        """Call a function after a change.

        If it raises, the error is logged and shown in the `Summary`, and the others are still called.

        Parameters
        ----------
        callback : callable
            As on a widget, it gets each change of a parameter, with its `name`, `old` and `new`. If it
            needs no argument and `names` is not given, it is called without one, once after every update.
        names : str or sequence of str, optional
            The parameters to observe. The default is all of them.
        type : str, optional
            The kind of notification, as in traitlets.

        Raises
        ------
        QEPError
            If a name is unknown.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> from qepwidgets import widgets as w
        >>> state = w.State(qw.QEP(1, 2, 5))
        >>> state.observe(lambda: print("The factor is", state.damping))
        >>> state.observe(lambda change: print("It was", change.old), names="damping")
        >>> state.damping = 2
        The factor is 2.0
        It was 1.0
        """
        require_function("callback", callback)
        if COMPANIONS not in vars(self):  # a decorated method, which is registered before __init__
            super().observe(callback, names, type)
        elif names is All and _needs_no_argument(callback):
            Store.of(self).observers.append(Guarded(callback, self._observer_failed))
        else:
            for name in parse_notifier_name(names):
                if isinstance(name, str) and not self.has_trait(name):
                    Store.of(self).parameter(name)  # which refuses it
            super().observe(callback, names, type)

    def unobserve(self, callback: Callable[..., Any], names: Any = All, type: Any = "change") -> None:
        """Stop calling a function after a change.

        Parameters
        ----------
        callback : callable
            What was passed to `observe`. Any other is ignored.
        names, type : optional
            As they were passed to `observe`.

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
        with suppress(ValueError):
            if names is All and callback in observers:
                observers.remove(callback)
            else:
                super().unobserve(callback, names, type)

    def unobserve_all(self, name: Any = All) -> None:
        """Remove the observers and links. The widgets that show the state go on following it.

        Parameters
        ----------
        name : str, optional
            The parameter whose observers to remove. The default is all of them.
        """
        if name is All:
            Store.of(self).observers.clear()
        super().unobserve_all(name)

    def hold_trait_notifications(self) -> AbstractContextManager[None]:  # type: ignore[override]
        """Put off all drawing and all observers until the end of a `with` block.

        Returns
        -------
        context manager
            Each value that is set inside it is still checked at once.
        """
        return Store.of(self).pause()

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
        with store.shown_as_work(), store.undone_if_stopped():
            store.change(changes)
            store.notify()

    def _observer_failed(self, error: Exception) -> None:
        Store.of(self).observer_failed(error)

    # The parameters differ from state to state, and traitlets keeps traits by class. These three list them.

    def traits(self, **metadata: Any) -> dict[str, Any]:
        """The traits by their names, as on any widget.

        Parameters
        ----------
        **metadata
            Tags that the traits must have. Parameters have none.

        Returns
        -------
        dict
            One for each parameter.
        """
        names = () if metadata else vars(self).get("parameters", ())
        return super().traits(**metadata) | {name: _parameter_trait(name) for name in names}

    def has_trait(self, name: str) -> bool:
        """Whether there is such a trait, as on any widget.

        Parameters
        ----------
        name : str
            Its name.

        Returns
        -------
        bool
            True for each parameter.
        """
        return name in vars(self).get("parameters", ()) or super().has_trait(name)

    def set_trait(self, name: str, value: Any) -> None:
        """Set a trait, as on any widget.

        Parameters
        ----------
        name : str
            Its name.
        value : object
            Its new value.
        """
        if super().has_trait(name):
            super().set_trait(name, value)
        else:
            setattr(self, name, value)

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("parameters", ()):
            return Store.of(self).read(name)
        return object.__getattribute__(self, name)

    def __setattr__(self, name: str, value: Any) -> None:
        """A misspelt parameter is refused, instead of becoming an attribute that nothing reads."""
        if name.startswith("_") or super().has_trait(name):
            super().__setattr__(name, value)
            return
        try:
            self.update(**{name: value})
        except QEPError as refusal:
            if is_answering_a_widget():  # a linked slider, which would seem to do nothing
                Store.of(self).remark(str(refusal))
            raise
        except KeyboardInterrupt:
            # A link ignores what comes back while it is still setting a value.
            change = Bunch(name=name, old=value, new=getattr(self, name), owner=self, type="change")
            after_this_request(lambda: self.notify_change(change))
            raise

"""The kinds of parameter that a state can have: their ranges, their controls and their text in a link."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from decimal import Decimal
from itertools import islice
from numbers import Integral, Real
from typing import Any, Generic, Self, TypeAlias, TypeVar, overload

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import number
from qepwidgets.widgets.reactive import Reactive
from qepwidgets.widgets.store import Store

T = TypeVar("T")

# A longer list would take the browser seconds to build, and nobody could scroll through it.
MOST_LISTED = 5001
Dynamic: TypeAlias = T | Callable[[Any], T]

LINEAR_STOPS = 200
DECADES_PER_STOP = 0.05
SHOWN_DIGITS, MOST_SHOWN_DIGITS = 4, 7


def resolve(setting: Dynamic[T], state: Reactive) -> T:
    """A setting is a constant, or a function of the state."""
    return setting(state) if callable(setting) else setting


def read_number(label: str, text: str) -> float:
    """A number as typed, or as a control shows it."""
    try:
        return float(text.replace("−", "-").replace("∞", "inf"))
    except ValueError:
        raise QEPError(f"{label} must be a number, such as 0.25 or 1e-3.") from None


def _exact_digits(value: float) -> int | None:
    """The digits that write a value in full, if a control has room for them."""
    lengths = range(SHOWN_DIGITS, MOST_SHOWN_DIGITS + 1)
    return next((digits for digits in lengths if float(f"{value:.{digits}g}") == value), None)


def _require_numbers(label: str, kind: Any, words: str, *settings: Any) -> None:
    for setting in settings:
        if not callable(setting) and not (isinstance(setting, kind) and math.isfinite(setting)):
            raise QEPError(f"{label}: {setting!r} cannot set a slider. Pass {words}.")


class Parameter(Generic[T]):
    """A value on a state. This base class takes any value, has no control and stays out of links."""

    linked = False
    has_control = False

    def __init__(self, label: str, default: T, *, hint: str = "", visible: Dynamic[bool] = True) -> None:
        self.label, self.default, self.hint, self.visible = label, default, hint, visible

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, state: None, owner: type) -> Self: ...
    @overload
    def __get__(self, state: Reactive, owner: type) -> T: ...
    def __get__(self, state: Reactive | None, owner: type) -> "T | Self":
        return self if state is None else Store.of(state).read(self._name)

    def __set__(self, state: Reactive, value: T) -> None:
        state.update(**{self._name: value})

    def check(self, state: Reactive, value: Any) -> Any:
        """Accept a new value, or refuse it.

        Parameters
        ----------
        state : State
            The state, on which the range or the options may depend.
        value : object
            The new value.

        Returns
        -------
        object
            What to store for it.

        Raises
        ------
        QEPError
            If the value is not allowed at present.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> from qepwidgets import widgets as w
        >>> state = w.State(qw.QEP(1, 2, 5))
        >>> w.Number("Mass", 1, 0, 5).check(state, 2)
        2.0
        """
        return value

    def fit(self, state: Reactive, stored: Any) -> T:
        """The allowed value nearest to the stored one.

        Parameters
        ----------
        state : State
            The state, on which the range or the options may depend.
        stored : object
            What `check` returned, perhaps when the range was another.

        Returns
        -------
        object
            The value that reading the parameter gives.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> from qepwidgets import widgets as w
        >>> state = w.State(qw.QEP(1, 2, 5))
        >>> w.Integer("Masses", 3, 1, 5).fit(state, 8)
        5
        """
        return stored

    def parse(self, state: Reactive, text: str) -> Any:
        """Read a value that was typed, or came in a link.

        Parameters
        ----------
        state : State
            The state, on which the range or the options may depend.
        text : str
            The value as written.

        Returns
        -------
        object
            The value, which `check` has yet to accept.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> from qepwidgets import widgets as w
        >>> state = w.State(qw.QEP(1, 2, 5))
        >>> w.Number("Mass", 1, 0, 5).parse(state, "25e-2")
        0.25
        """
        return text

    def format(self, value: T) -> str:
        """Write a value for a link.

        Parameters
        ----------
        value : object
            A value of this parameter.

        Returns
        -------
        str
            A text that `parse` reads back exactly.

        Examples
        --------
        >>> from qepwidgets import widgets as w
        >>> w.Number("Mass", 1, 0, 5).format(0.1 + 0.2)
        '0.30000000000000004'
        """
        return str(value)

    def control(self, state: Reactive, value: T) -> dict[str, Any]:
        """What the browser needs to draw this parameter's control.

        Parameters
        ----------
        state : State
            The state, on which the range or the options may depend.
        value : object
            The value to show.

        Returns
        -------
        dict
            The "kind" of control, with its stops or options and its position among them.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> from qepwidgets import widgets as w
        >>> state = w.State(qw.QEP(1, 2, 5))
        >>> w.Integer("Masses", 3, 1, 5).control(state, 3)
        {'kind': 'slider', 'last': 4, 'position': 2, 'text': '3', 'typed': True}
        """
        raise QEPError(f"{self.label} has no control. Use a Number, an Integer or a Choice.")

    def at(self, state: Reactive, position: int) -> Any:
        """The value at a position of the control.

        Parameters
        ----------
        state : State
            The state, on which the range or the options may depend.
        position : int
            The stop of a slider or the place of an option, counted from 0.

        Returns
        -------
        object
            The value there.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> from qepwidgets import widgets as w
        >>> state = w.State(qw.QEP(1, 2, 5))
        >>> w.Number("Mass", 1, 0, 5, step=0.5).at(state, 3)
        1.5
        """
        return position


class Number(Parameter[float]):
    """A real parameter, whose control is a slider with a field for typing.

    Parameters
    ----------
    label : str
        The name shown at the control and in messages.
    default : float
        The starting value.
    low, high : float or callable
        The ends of the range, each a constant or a function of the state.
    step : float, optional
        The distance between the slider's stops. On a `log` slider it counts decades. The default is
        1/200 of the range, or 0.05 decades.
    log : bool, optional
        Whether the slider is logarithmic.
    zero, infinity : bool, optional
        Whether to add those limits as the end stops of a `log` slider.
    hint : str, optional
        A tooltip.
    visible : bool or callable, optional
        Whether the control is shown, or a function of the state that says so.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> viscosity = w.Number("Viscosity", 1, 0.01, 100, log=True, zero=True)
    >>> state = w.State(lambda d: qw.QEP(1, d, 4), d=viscosity)
    >>> state.d = 0
    >>> state.spectrum.count("undamped")
    2
    """

    linked = has_control = True

    def __init__(
        self,
        label: str,
        default: float,
        low: Dynamic[float],
        high: Dynamic[float],
        *,
        step: float | None = None,
        log: bool = False,
        zero: bool = False,
        infinity: bool = False,
        hint: str = "",
        visible: Dynamic[bool] = True,
    ) -> None:
        super().__init__(label, default, hint=hint, visible=visible)
        self._low, self._high, self._step, self._log = low, high, step, log
        self._below = [0.0] if zero else []
        self._above = [math.inf] if infinity else []
        _require_numbers(label, Real, "finite numbers", low, high, 1 if step is None else step)
        _require_numbers(label, Real, "finite numbers", 0 if default in self._above else default)
        if step is not None and not step > 0:
            raise QEPError(f"{label}: step is {step}. Pass a positive step.")
        if not callable(low) and not callable(high):
            if log and low <= 0:
                raise QEPError(f"{label}: a log slider cannot start at {low}. Pass low > 0, and zero=True.")
            if not (low <= default <= high or default in self._below + self._above):
                raise QEPError(f"{label}: the default {default} is outside {low} to {high}. Widen the range.")

    def check(self, state: Reactive, value: Any) -> float:
        if not isinstance(value, Real) or self.fit(state, value) != value:
            low, high = self._range(state)
            limits = "".join(f", or {number(limit)}" for limit in self._below + self._above)
            raise QEPError(f"{self.label} must be a number from {number(low)} to {number(high)}{limits}.")
        return float(value)

    def fit(self, state: Reactive, stored: Any) -> float:
        if stored in self._below + self._above:
            return float(stored)
        low, high = self._range(state)
        return float(max(low, min(high, stored)))

    def parse(self, state: Reactive, text: str) -> float:
        return read_number(self.label, text)

    def format(self, value: float) -> str:
        return repr(value).removesuffix(".0")

    def control(self, state: Reactive, value: float) -> dict[str, Any]:
        start, step, count = self._grid(state)
        last = len(self._below) + count + len(self._above)
        if value in self._below + self._above:
            position = 0 if value == 0 else last
        elif value == self._range(state)[1]:
            position = len(self._below) + count
        else:
            position = len(self._below) + round((self._stretch(value) - start) / step)
        text = number(value, _exact_digits(value) or SHOWN_DIGITS)
        return {"kind": "slider", "last": last, "position": position, "text": text, "typed": True}

    def at(self, state: Reactive, position: int) -> float:
        start, step, count = self._grid(state)
        position -= len(self._below)
        low, high = self._range(state)
        if position <= 0:
            return 0.0 if position < 0 and self._below else low
        if position >= count:
            return math.inf if position > count and self._above else high
        return self.fit(state, self._stop(start, step, position) + 0.0)

    def _stop(self, start: float, step: float, position: int) -> float:
        """A stop of the slider: exact for a step that was given, and otherwise rounded to read well."""
        place, leading = start + position * step, math.floor(math.log10(step))
        if self._log:
            digits = _exact_digits(float(f"{10**place:.12g}")) or max(3, 1 - leading)
            return float(f"{10**place:.{digits}g}")
        if self._step:
            return float(Decimal(str(start)) + position * Decimal(str(step)))
        return round(place, 1 - leading)

    def _range(self, state: Reactive) -> tuple[float, float]:
        return resolve(self._low, state), resolve(self._high, state)

    def _stretch(self, value: float) -> float:
        return math.log10(value) if self._log else value

    def _grid(self, state: Reactive) -> tuple[float, float, int]:
        """The first stop, the distance between stops, and the number of such steps."""
        start, end = map(self._stretch, self._range(state))
        step = self._step or (DECADES_PER_STOP if self._log else (end - start) / LINEAR_STOPS or 1)
        steps = round((end - start) / step, 9)
        # A given step keeps all its stops, and the end of the range comes after a shorter one.
        return start, step, math.ceil(steps) if self._step and not self._log else round(steps)


def range_of(parameter: Number, state: Reactive) -> tuple[float, float, bool]:
    """The ends of a slider without its stops at 0 and infinity, and whether it is logarithmic."""
    return (*parameter._range(state), parameter._log)  # noqa: SLF001


class Integer(Parameter[int]):
    """A parameter that is a whole number, whose control is a slider with a field for typing.

    Parameters
    ----------
    label : str
        The name shown at the control and in messages.
    default : int
        The starting value.
    low, high : int or callable
        The ends of the range, each a constant or a function of the state.
    hint : str, optional
        A tooltip.
    visible : bool or callable, optional
        Whether the control is shown, or a function of the state that says so.

    Examples
    --------
    A value moves into the range that holds at the moment.

    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> state = w.State(
    ...     lambda n, at: qw.models.chain([1] * n, grounded=[float(i == at) for i in range(n)]),
    ...     n=w.Integer("Masses", 5, 1, 9),
    ...     at=w.Integer("Damper at", 4, 0, lambda s: s.n - 1),
    ... )
    >>> state.n = 3
    >>> state.at
    2
    """

    linked = has_control = True

    def __init__(
        self,
        label: str,
        default: int,
        low: Dynamic[int],
        high: Dynamic[int],
        *,
        hint: str = "",
        visible: Dynamic[bool] = True,
    ) -> None:
        super().__init__(label, default, hint=hint, visible=visible)
        self._low, self._high = low, high
        _require_numbers(label, Integral, "whole numbers", default, low, high)
        if not callable(low) and not callable(high) and not low <= default <= high:
            raise QEPError(f"{label}: the default {default} is outside {low} to {high}. Widen the range.")

    def check(self, state: Reactive, value: Any) -> int:
        if not isinstance(value, Integral) or self.fit(state, value) != value:
            low, high = self._range(state)
            raise QEPError(f"{self.label} must be a whole number from {low} to {high}.")
        return int(value)

    def fit(self, state: Reactive, stored: Any) -> int:
        low, high = self._range(state)
        return int(max(low, min(high, stored)))

    def parse(self, state: Reactive, text: str) -> int | None:
        try:
            return int(text.replace("−", "-"))
        except ValueError:
            return None

    def control(self, state: Reactive, value: int) -> dict[str, Any]:
        low, high = self._range(state)
        return {
            "kind": "slider",
            "last": high - low,
            "position": value - low,
            "text": str(value),
            "typed": True,
        }

    def at(self, state: Reactive, position: int) -> int:
        return self.fit(state, self._range(state)[0] + position)

    def _range(self, state: Reactive) -> tuple[int, int]:
        return resolve(self._low, state), resolve(self._high, state)


class Choice(Parameter[T]):
    """A parameter that is one of several options, whose control is a row of buttons or a list.

    Of more than 5000 options, one is chosen by typing its label.

    Parameters
    ----------
    label : str
        The name shown at the control and in messages.
    default : object
        The option to start from.
    options : sequence, mapping or callable
        A list, a mapping from values to labels, or a function of the state that gives either.
    hint : str, optional
        A tooltip.
    visible : bool or callable, optional
        Whether the control is shown, or a function of the state that says so.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> ends = w.Choice("Ends", "fixed-free", ["fixed-free", "free-free"])
    >>> state = w.State(lambda ends: qw.models.chain([1, 1], ends=ends), ends=ends)
    >>> state.ends = "free-free"
    >>> state.spectrum.count("zero")
    2
    """

    linked = has_control = True

    def __init__(
        self,
        label: str,
        default: T,
        options: Dynamic[Sequence[T] | Mapping[T, str]],
        *,
        hint: str = "",
        visible: Dynamic[bool] = True,
    ) -> None:
        super().__init__(label, default, hint=hint, visible=visible)
        self._options = options
        if not callable(options) and (isinstance(options, str) or not isinstance(options, Collection)):
            raise QEPError(
                f"{label}: options is {options!r}. Pass a list, or a mapping from values to labels."
            )
        if not callable(options) and default not in options:
            raise QEPError(f"{label}: the default {default!r} is not among the options. Add it to them.")

    def options(self, state: Reactive) -> dict[T, str]:
        """The values on offer now.

        Parameters
        ----------
        state : State
            The state, on which the range or the options may depend.

        Returns
        -------
        dict
            The label of each value.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> from qepwidgets import widgets as w
        >>> state = w.State(qw.QEP(1, 2, 5))
        >>> w.Choice("Masses", 2, [2, 4]).options(state)
        {2: '2', 4: '4'}
        """
        options = resolve(self._options, state)
        return dict(options) if isinstance(options, Mapping) else {value: str(value) for value in options}

    def check(self, state: Reactive, value: Any) -> T:
        options = list(self.options(state))
        if value not in options and len(options) > MOST_LISTED:
            examples = " or ".join(map(repr, islice(self.options(state).values(), 2)))
            raise QEPError(f"{self.label}: there is no {value!r}. Type a name such as {examples}.")
        if value not in options:
            listed = ", ".join(map(str, options[:12])) + (", …" if len(options) > 12 else "")
            raise QEPError(f"{self.label} must be one of: {listed}.")
        return options[options.index(value)]

    def fit(self, state: Reactive, stored: Any) -> T:
        options = self.options(state)
        return stored if stored in options else next(iter(options), self.default)

    def parse(self, state: Reactive, text: str) -> Any:
        options = self.options(state)
        if len(options) > MOST_LISTED:  # A label may be typed up to a comma.
            named = (value for value, label in options.items() if text in (label, label.partition(",")[0]))
            if (value := next(named, None)) is not None:
                return value
        return next((value for value in options if self.format(value) == text), text)

    def control(self, state: Reactive, value: T) -> dict[str, Any]:
        options = self.options(state)
        if len(options) > MOST_LISTED:
            return {"kind": "words", "text": options[value]}
        position = list(options).index(value) if options else -1
        return {
            "kind": "choice",
            "options": list(options.values()),
            "position": position,
            "fixed": not callable(self._options),
        }

    def at(self, state: Reactive, position: int) -> T:
        options = list(self.options(state))
        return options[max(0, min(position, len(options) - 1))]


class Words(Parameter[str]):
    """A line of text. `validate` raises a QEPError for one that cannot be used."""

    linked = has_control = True

    def __init__(
        self,
        label: str,
        default: str,
        validate: Callable[[str], object],
        *,
        hint: str = "",
        visible: Dynamic[bool] = True,
    ) -> None:
        super().__init__(label, default, hint=hint, visible=visible)
        self._validate = validate

    def check(self, state: Reactive, value: Any) -> str:
        self._validate(str(value))
        return str(value)

    def control(self, state: Reactive, value: str) -> dict[str, Any]:
        return {"kind": "words", "text": value}

"""Checks on the numbers, vectors and options that the analysis and design functions take."""

import cmath
import contextlib
import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Complex, Integral, Real
from typing import Any, cast

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.matrices import in_double_precision
from qepwidgets.core.base.text import plural


def as_real(name: str, value: Any, *, infinite: bool = False) -> float:
    """One real number, finite unless `infinite` allows ±inf. A complex one with no imaginary part will do."""
    with contextlib.suppress(QEPError):
        number = as_number(name, value, infinite=infinite)
        if number.imag == 0:
            return number.real
    raise QEPError(
        f"{name} is {value!r}. Pass one {'real number, or ±inf' if infinite else 'finite real number'}."
    )


def as_whole(name: str, value: Any, least: int, most: int, meaning: str) -> int:
    """A whole number in a range. `meaning` says what it counts or indexes."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise QEPError(f"{name} is {value!r}. Pass a whole number from {least} to {most}, {meaning}.")
    return int(value)


def as_choice(name: str, value: Any, choices: Sequence[str]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in choices:
        raise QEPError(f"{name} is {value!r}. Pass one of {', '.join(map(repr, choices))}.")
    return value


def as_list(name: str, value: Any, example: str) -> list[Any]:
    """The items of a list or the like, with the rows of an array as lists. `example` shows a good one."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, Iterable) or isinstance(value, str | bytes | Mapping):
        raise QEPError(f"{name} is {value!r}. Pass a list, as in {example}.")
    return list(value)


def as_coordinates(value: Any, n: int, *namings: Sequence[str] | None) -> list[int]:
    """The distinct indices, in ascending order, of one or several coordinates given by index or by name."""
    items = [value] if isinstance(value, str | Integral) else as_list("coordinates", value, "[0, 3]")
    places: dict[str, set[int]] = {}
    for names in namings:
        for index, name in enumerate(names or ()):
            places.setdefault(name, set()).add(index)
    indices = set()
    for item in items:
        if not isinstance(item, str):
            indices.add(as_whole("A coordinate", item, 0, n - 1, "its index"))
        elif len(found := places.get(item, set())) == 1:
            indices |= found
        else:
            cause = f"{len(found)} coordinates have" if found else "No coordinate has"
            raise QEPError(f"{cause} the label {item!r}. Pass its index, from 0 to {n - 1}.")
    return sorted(indices)


def as_values(name: str, value: Any, *, real: bool = False) -> Array:
    """A flat copy of finite numbers, from one number, a list, a row or a column."""
    try:
        if np.ma.is_masked(value):
            raise TypeError
        values = in_double_precision(np.asarray(value.toarray() if hasattr(value, "toarray") else value))
    except (TypeError, ValueError, OverflowError):
        raise QEPError(f"{name} is not a list of numbers. Pass a list or a one-dimensional array.") from None
    if sum(length > 1 for length in values.shape) > 1:
        raise QEPError(f"{name} has shape {values.shape}. Pass a list or a one-dimensional array.")
    values = values.ravel()
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        what = "NaN" if np.isnan(values[bad[0]]) else "infinite"
        raise QEPError(f"{name}[{bad[0]}] is {what}. Replace it with a finite number.")
    if not values.imag.any():
        return values.real.copy()
    if real:
        raise QEPError(f"{name} has complex entries. Pass real numbers.")
    return values


def as_vector(name: str, value: Any, n: int, each: str = "coordinate") -> Array:
    """As `as_values`, with exactly n entries."""
    values = as_values(name, value)
    if len(values) != n:
        raise QEPError(
            f"{name} has {plural(len(values), 'entry', 'entries')}. Pass {n}, one for each {each}."
        )
    return values


def as_number(name: str, value: Any, *, infinite: bool = False) -> complex:
    """Return one number, as a float where it is real. It is finite unless `infinite` allows ∞."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Complex) and not isinstance(value, bool):
        try:
            number = float(value) if isinstance(value, Real) else complex(value)
        except OverflowError:
            number = -math.inf if cast(Real, value) < 0 else math.inf
        if cmath.isfinite(number) or (infinite and not cmath.isnan(number)):
            return number
    raise QEPError(f"{name} is {value!r}. Pass one {'' if infinite else 'finite '}number.")


def as_tolerance(tol: Any) -> float | None:
    """Check the relative tolerance of the rank decisions."""
    if tol is None:
        return None
    if isinstance(tol, bool) or not isinstance(tol, Real) or not 0 <= float(tol) < 1:
        raise QEPError(f"tol is {tol!r}. Pass a relative tolerance from 0 to below 1, or None.")
    return float(tol)


def as_texts(name: str, value: Any) -> tuple[str, ...]:
    """Return a list of texts as a tuple. One text stands for itself, not for its letters."""
    if isinstance(value, str):
        return (value,)
    if isinstance(value, tuple) and set(map(type, value)) <= {str}:
        return value
    try:
        return tuple(map(str, value))
    except TypeError:
        raise QEPError(f"{name} is {value!r}. Pass a list of texts.") from None


def as_flag(name: str, value: Any) -> bool:
    """Check a switch."""
    if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
        raise QEPError(f"{name} is {value!r}. Pass True or False.")
    return bool(value)

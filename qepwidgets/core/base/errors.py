"""The exception for bad input, the warning for doubtful results, and how a method hands over to the next."""

import inspect
import warnings
from collections.abc import Iterable


class QEPError(ValueError):
    """Bad input. The message names the matrix or argument, the cause and the remedy.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> try:
    ...     qw.QEP([[1, 2]], None, 1)
    ... except qw.QEPError as error:
    ...     print(error)
    M is 1×2, but must be square. Pass an n×n matrix.
    """


class Unsolved(Exception):
    """A method has no answer that it trusts. The message says why, as a clause."""


class QEPWarning(UserWarning):
    """A warning from a call whose result, such as a bare array, has no `warnings` to carry it.

    Examples
    --------
    >>> import warnings
    >>> import qepwidgets as qw
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", qw.QEPWarning)
    ...     X, e = qw.polyeig([[1, 0], [0, -1e-16]], None, [[1, 0], [0, 1e-17]])
    >>> print(caught[0].message)
    K[1, 1] is −1e−16, ...
    """


def warn(texts: Iterable[str]) -> None:
    """Issue a QEPWarning for each text, at the first line outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == __name__.partition(".")[0]:
        frame, level = frame.f_back, level + 1
    for text in texts:
        warnings.warn(text, QEPWarning, stacklevel=level)

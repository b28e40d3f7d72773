"""The exception that bad input raises, and the one by which a method hands over to the next."""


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

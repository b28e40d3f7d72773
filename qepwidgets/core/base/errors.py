"""The one exception that bad input raises."""


class QEPError(ValueError):
    """Bad input. The message names the matrix or argument, the cause and the remedy."""


class Unsolved(Exception):
    """The fast path has no answer that it trusts. The message says why, as a clause."""

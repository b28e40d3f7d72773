"""The one exception that bad input raises."""


class QEPError(ValueError):
    """Bad input. The message names the matrix or argument, the cause and the remedy."""

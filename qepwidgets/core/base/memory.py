"""Refusing work that will not fit in memory, before it starts."""

from contextlib import suppress
from pathlib import Path

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import number

# Any machine has room for this many bytes, so smaller needs are not checked.
ALWAYS_FITS = 50e6
_CONTAINER = Path("/sys/fs/cgroup")


def free_memory() -> float:
    """The bytes that the machine has free, or that a container on Linux has left if that is less."""
    import psutil

    free = psutil.virtual_memory().available
    with suppress(OSError, ValueError):  # There is no such file, or it says "max".
        free = min(free, int((_CONTAINER / "memory.max").read_text()) - psutil.Process().memory_info().rss)
    return float(free)


def fits(size: float) -> bool:
    """Whether so many bytes are free."""
    return size <= ALWAYS_FITS or size <= free_memory()


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse `what`, which starts the sentence, unless `size` bytes are free."""
    if not fits(size):
        needed, free = (number(amount / 1e9, 2) for amount in (size, free_memory()))
        raise QEPError(f"{what} would take about {needed} GB of memory, and {free} GB are free. {remedy}")

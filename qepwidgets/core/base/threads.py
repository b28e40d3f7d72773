"""Running BLAS on one thread, for work on small or thin matrices.

NumPy and SciPy each bring a pool of threads, which spin while they wait. Where calls to both alternate
quickly, the pools take the processors from each other, and the work takes three times as long as on one
thread.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
_limits: list[Any] = []  # one entry for each block that is running; the first has the counts to go back to


@cache
def _pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit holds for the whole process, until the last of all such blocks has ended."""
    with _lock:
        _limits.append(None if _limits else _pools().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            if limit := _limits.pop():
                limit.restore_original_limits()

"""Compiling a loop with Numba. Importing this module loads Numba, which takes a second."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(signature: str, **options: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile now, through the disk cache if there is a usable one."""

    def compile_function(function: Callable[..., Any]) -> Callable[..., Any]:
        try:
            return numba.njit(signature, cache=True, **options)(function)
        except Exception:  # No folder can be written to, the disk is full, or a cached file is damaged.
            return numba.njit(signature, **options)(function)

    return compile_function

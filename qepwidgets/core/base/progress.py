"""How long work tells what it is doing, however deep inside other calls it runs."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from qepwidgets.core.base.errors import QEPError

Progress = Callable[[int, int], object]  # what users pass: it is called with (done, total)
Listener = Callable[[str, float | None], object]  # is called with a text, and the share that is done

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def check_progress(progress: Any) -> None:
    """Refuse anything but a function or None."""
    if progress is not None and not callable(progress):
        raise QEPError(f"progress is {progress!r}. Pass a function of (done, total), or None.")


def check_executor(executor: Any) -> None:
    """Refuse anything but an executor or None."""
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise QEPError(f"executor is {executor!r}. Pass a concurrent.futures executor, or None.")


def report(text: str, share: float | None = None) -> None:
    """Tell whoever listens what is taking time."""
    if listener := _listener.get():
        listener(text, share)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send the reports of this block to a listener. With None, they go where they went before."""
    token = _listener.set(listener or _listener.get())
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def in_percent(progress: Progress | None) -> Iterator[None]:
    """Send the reports of this block to a user's function, as a percentage that never falls."""
    done = 0

    def listener(_: str, share: float | None) -> None:
        nonlocal done
        done = max(done, round(100 * (share or 0)))
        if progress:
            progress(done, 100)

    with listening(progress and listener):
        yield
    listener("", 1)


@contextmanager
def on_the_terminal() -> Iterator[None]:
    """If nobody listens and stderr is a terminal, show the reports there on one line, and then clear it."""
    stream, width = sys.stderr, 0

    def show(text: str, share: float | None) -> None:
        nonlocal width
        line = text if share is None else f"{share:4.0%} {text}"
        print("\r" + line.replace("…", "...").ljust(width), end="", file=stream, flush=True)
        width = len(line) + 2

    try:
        with listening(show if _listener.get() is None and stream and stream.isatty() else None):
            yield
    finally:
        if width:
            print("\r" + " " * width + "\r", end="", file=stream, flush=True)

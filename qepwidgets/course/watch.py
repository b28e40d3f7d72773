"""Calling a student's function, and seeing what it calls in turn.

A profile hook sees the code that runs, so the name by which it was imported, and when, do not matter.
"""

import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr
from copy import deepcopy
from types import FrameType
from typing import Any

from qepwidgets.course.task import CheckFailed, require

GENERAL_EIGENSOLVERS = frozenset({"eig", "eigvals", "eigs", "qz", "ordqz", "roots", "polyroots"})
ALL_EIGENSOLVERS = GENERAL_EIGENSOLVERS | {"eigh", "eigvalsh", "eigsh", "schur"}


def call(function: Callable[..., Any], arguments: Sequence[Any], banned: frozenset[str]) -> Any:
    """Return the function's result for copies of the arguments, if it did the work itself."""
    copies = deepcopy(arguments)
    # nbgrader gives no points for a cell that writes to stderr, as a harmless warning does.
    with redirect_stderr(sys.stdout), _watching(banned):
        try:
            return function(*copies)
        except Exception as error:
            raised = error
    raise CheckFailed(_describe(raised, function)) from raised


@contextmanager
def _watching(banned: frozenset[str]) -> Iterator[None]:
    """Fail afterwards if the library or a banned routine ran, so that no `except` can hide it."""
    offences: list[str] = []

    def watch(frame: FrameType, event: str, _: Any) -> None:
        if event == "call" and not offences and (offence := _offence(frame, banned)):
            offences.append(offence)

    before, before_in_threads = sys.getprofile(), threading.getprofile()
    threading.setprofile(watch)
    sys.setprofile(watch)
    try:
        yield
    finally:
        watched = sys.getprofile() is watch
        sys.setprofile(before if callable(before) else None)
        threading.setprofile(before_in_threads)
    require(not offences, "".join(offences[:1]))
    require(watched, "It could not be followed to its end. Use no profiler in it, and no endless recursion.")


def _offence(frame: FrameType, banned: frozenset[str]) -> str | None:
    module = str(frame.f_globals.get("__name__"))
    package, name = module.partition(".")[0], frame.f_code.co_name
    # A discarded widget closes itself whenever the garbage collector runs.
    if package == "qepwidgets" and module != __name__ and not module.startswith("qepwidgets.widgets"):
        return "It calls qepwidgets. The task is to write this yourself, with NumPy and SciPy."
    if package in ("numpy", "scipy") and name in banned:
        return f"It calls {package}'s {name}, which this task rules out."
    return None


def _describe(error: Exception, function: Callable[..., Any]) -> str:
    """The exception, with the student's own line that led to it."""
    if isinstance(error, NotImplementedError):
        return "It is not written yet, or it calls a function that is not."
    scope = getattr(function, "__globals__", None)
    own = [place for place in traceback.walk_tb(error.__traceback__) if place[0].f_globals is scope]
    line = traceback.StackSummary.extract(iter(own))[-1].line if own else None
    return f"It raised {type(error).__name__}: {error}" + (f"\n  in the line: {line}" if line else "")

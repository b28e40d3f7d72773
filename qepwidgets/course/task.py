"""What an assignment consists of, and how a check says no."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

from qepwidgets.course.draws import Draws


class CheckFailed(AssertionError):
    """An answer is wrong. The message says how, and never what the right one is."""

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback through the checks' own code."""
        return [f"✗ {self}"]


def require(condition: Any, message: str) -> None:
    """Fail the check unless the condition holds."""
    if not condition:
        raise CheckFailed(message)


@dataclass(frozen=True)
class Case:
    """One input for a function: in words, its arguments, and what is known from the way it was made."""

    about: str
    arguments: tuple[Any, ...]
    known: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class FunctionTask:
    """A function to write. `verify(result, *arguments, **known)` judges its result for each of the cases.

    `banned` names the routines of NumPy and SciPy that would do the task's work.
    """

    cases: Callable[[Draws], Iterable[Case]]
    verify: Callable[..., None]
    banned: frozenset[str] = frozenset()


@dataclass(frozen=True)
class NumberTask:
    """A value to find. `verify(answer, numbers)` judges it on the student's own system."""

    verify: Callable[[Any, SimpleNamespace], None]


@dataclass(frozen=True)
class Sheet:
    """An assignment's tasks by name, and its numbers, each by name as (meaning, value)."""

    numbers: Callable[[Draws], Mapping[str, tuple[str, Any]]]
    tasks: Mapping[str, FunctionTask | NumberTask]

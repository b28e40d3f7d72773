"""The object through which a notebook gets its numbers and checks its answers."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import html_table, text_table
from qepwidgets.course.draws import Draws
from qepwidgets.course.identity import identify
from qepwidgets.course.task import CheckFailed, FunctionTask, NumberTask, require
from qepwidgets.course.tasks import SHEETS
from qepwidgets.course.watch import call

# How often every kind of input is drawn.
VISIBLE_ROUNDS = 3
HIDDEN_ROUNDS = 6
MORE_DIGITS = " The value must be right within 0.1 %, which takes four digits."

HEADER = ("name", "meaning", "value")


class Assignment:
    """One student's copy of an assignment: their own numbers, and the checks of their answers.

    Parameters
    ----------
    name : {"limits", "zeros", "hyperbolic", "undamped", "damper"}
        The assignment.
    student : str or int, optional
        The id, from which alone the numbers follow. Without one they are those of the JupyterHub login, or
        practice numbers. Under `nbgrader autograde` they are always those of the student who handed the
        notebook in.

    Attributes
    ----------
    student : str
        The id that the numbers belong to. It is empty for the practice numbers.
    numbers : SimpleNamespace
        The student's own numbers, as attributes.
    failed_input : tuple or None
        The arguments on which a function last failed its check.

    Examples
    --------
    >>> from qepwidgets.course import Assignment
    >>> Assignment("limits", "s001").numbers
    namespace(m=4.09, d=0.79, k=6.25)
    """

    def __init__(self, name: str, student: str | int | None = None) -> None:
        self._sheet = SHEETS[_one_of("assignment", name, SHEETS)]
        self._name = name
        self._student, self._notice = identify(student)
        self.failed_input: tuple[Any, ...] | None = None

    @property
    def student(self) -> str:
        """The id that the numbers belong to. It is empty for the practice numbers."""
        return self._student

    @property
    def numbers(self) -> SimpleNamespace:
        """The student's own numbers, as attributes. Changing them has no effect on the checks."""
        return SimpleNamespace(**{name: value for name, (_, value) in self._drawn().items()})

    def check(self, task: str, answer: Any, *, seed: str | None = None) -> None:
        """Print that the answer to a task passes, or raise an error that says what is wrong.

        Parameters
        ----------
        task : str
            The name of the task, as in the notebook.
        answer : number or callable
            A number is tested on the student's own system, and a function on random inputs.
        seed : str, optional
            With a seed, a function gets other inputs of the same kinds, and twice as many.

        Raises
        ------
        AssertionError
            If the answer is wrong.
        QEPError
            If the assignment has no such task.

        Examples
        --------
        >>> from qepwidgets.course import Assignment
        >>> assignment = Assignment("limits", "s001")
        >>> my = assignment.numbers
        >>> assignment.check("critical_mass", my.d**2 / (4 * my.k))
        ✓ critical_mass is right for the numbers of s001.
        """
        spec = self._sheet.tasks[_one_of("task", task, self._sheet.tasks)]
        if not isinstance(seed, str | None):
            raise QEPError(f"seed is {seed!r}. Pass a text, or None.")
        try:
            if isinstance(spec, FunctionTask):
                passed = f"passes on {self._try(task, spec, answer, seed)} inputs"
            else:
                self._judge(spec, answer)
                passed = f"is right for {self._whose()}"
        except CheckFailed as failure:
            raise CheckFailed(f"{task}: {failure}") from failure.__cause__
        print(f"✓ {task} {passed}.")

    def _judge(self, spec: NumberTask, value: Any) -> None:
        """Verify a value, and remind whoever has rounded it of the digits that it needs."""
        try:
            with np.errstate(all="ignore"):
                spec.verify(value, self.numbers)
        except CheckFailed as failure:
            is_rounded = isinstance(value, float) and value == float(f"{value:.3g}")
            raise CheckFailed(f"{failure}{MORE_DIGITS * bool(is_rounded)}") from failure.__cause__

    def _try(self, task: str, spec: FunctionTask, function: Any, seed: str | None) -> int:
        """Run a function on every case, and return their number."""
        require(callable(function), "This should be a function. Pass it by its name, without brackets.")
        draw = Draws(self._name, self._student, task, *([] if seed is None else [seed]))
        rounds = VISIBLE_ROUNDS if seed is None else HIDDEN_ROUNDS
        count = 0
        for case in (case for _ in range(rounds) for case in spec.cases(draw)):
            count += 1
            try:
                result = call(function, case.arguments, spec.banned)
                with np.errstate(all="ignore"):
                    spec.verify(result, *case.arguments, **case.known)
            except CheckFailed as failure:
                self.failed_input = case.arguments
                raise CheckFailed(
                    f"{failure}\nThe input was {case.about}. Try it with {task}(*assignment.failed_input)."
                ) from failure.__cause__
        return count

    def _drawn(self) -> Mapping[str, tuple[str, Any]]:
        return self._sheet.numbers(Draws(self._name, self._student))

    def _whose(self) -> str:
        return f"the numbers of {self._student}" if self._student else "the practice numbers"

    def _caption(self) -> str:
        return f'Assignment "{self._name}", with {self._whose()}. {self._notice}'.rstrip()

    def _rows(self) -> list[tuple[str, str, str]]:
        return [
            (f"my.{name}", meaning, ", ".join(f"{x:g}" for x in np.atleast_1d(value)))
            for name, (meaning, value) in self._drawn().items()
        ]

    def __repr__(self) -> str:
        return f"{self._caption()}\n{text_table(HEADER, self._rows())}"

    def _repr_html_(self) -> str:
        return html_table(HEADER, self._rows(), self._caption())


def _one_of(what: str, name: Any, known: Mapping[str, Any]) -> str:
    if not isinstance(name, str) or name not in known:
        raise QEPError(f"There is no {what} {name!r}. Pass one of: {', '.join(known)}.")
    return name

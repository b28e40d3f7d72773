"""Whose numbers a notebook gets."""

import os
import sys
import unicodedata
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

from qepwidgets.core.base.errors import QEPError

PRACTICE = (
    "If you will hand this in, set STUDENT_ID and run the notebook again: it is graded with the numbers of "
    "your own id."
)


class Identity(NamedTuple):
    """The id in force, which is empty for practice, and what the student should know about it."""

    student: str
    notice: str = ""


def identify(typed: Any) -> Identity:
    """Under `nbgrader autograde`, the owner of the submission; else the typed id, or the JupyterHub login."""
    if os.environ.get("NBGRADER_EXECUTION") == "autograde":
        owner = _normal(_owner())
        if _normal(str(typed)) == owner:
            return Identity(owner)
        return Identity(owner, f"The notebook gives the id {typed!r}. It is graded as {owner!r}.")
    if isinstance(typed, bool) or not isinstance(typed, str | Integral | None):
        raise QEPError(f'The student id is {typed!r}. Pass it as text, such as "s001".')
    student = "" if typed is None else _normal(str(typed))
    login = _normal(os.environ.get("JUPYTERHUB_USER", ""))
    if student and login and student != login:
        return Identity(
            student,
            f"You are logged in as {login!r}. What you hand in here is graded with that id's numbers.",
        )
    return Identity(student or login, "" if student or login else PRACTICE)


def _normal(student: str) -> str:
    """Capitals, surrounding spaces and the encoding of accents make no difference."""
    return unicodedata.normalize("NFKC", student).strip().casefold()


def _owner() -> str:
    """nbgrader starts each kernel in autograded/STUDENT/ASSIGNMENT. The notebook may have left it since."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    folder = Path(getattr(shell, "starting_dir", None) or Path.cwd())
    if folder.parent.parent.name != "autograded":
        raise QEPError(
            f"Whose submission this is cannot be told from the folder {folder}. Keep nbgrader's default "
            "layout, autograded/STUDENT/ASSIGNMENT, and make autograded and its folders no symbolic links."
        )
    return folder.parent.name

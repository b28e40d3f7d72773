"""Writing a course folder."""

import json
import re
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.files import create
from qepwidgets.course.notebooks import source_notebook, student_notebook
from qepwidgets.course.tasks import SHEETS

_PACKAGE = Path(__file__).resolve().parents[1]
# The dashboards of an installed wheel, and those of a clone. Visitors can open whatever lies below them.
SERVED = (_PACKAGE / "notebooks", _PACKAGE.parent / "notebooks")

_CONFIG = '''\
"""nbgrader's settings for this course. Run its commands in this folder."""

from pathlib import Path

c = get_config()  # noqa: F821

c.CourseDirectory.course_id = "{course_id}"
c.CourseDirectory.root = str(Path(__file__).resolve().parent)

# Seconds for each cell. The checks need about one, but the first import can be slow on a busy machine.
c.Execute.timeout = 120
c.Execute.store_widget_state = False

# Write the feedback afresh each time, so that it has the marks that you have given since.
c.GenerateFeedback.force = True

# To hand out and collect on a shared machine or a JupyterHub, name a folder that every user can write to.
# Each student's nbgrader_config.py needs this line too, and the line with course_id above.
# c.Exchange.root = "/srv/nbgrader/exchange"
'''


def write_course(folder: Path, self_study: bool) -> dict[Path, bool]:
    """Create what is missing from the folder. Return each file, and whether it was written just now."""
    try:
        folder = folder.expanduser().resolve()
    except (OSError, RuntimeError, ValueError) as error:
        raise QEPError(f"The folder {folder} cannot be used: {error}. Name another one.") from None
    if any(folder.is_relative_to(served) for served in SERVED):
        raise QEPError(
            f"{folder} lies among the dashboards, where every visitor of 'qepwidgets serve' could open the "
            "assignments and their solutions. Name a folder elsewhere."
        )
    return {folder / name: _create(folder / name, text) for name, text in _contents(folder, self_study)}


def _contents(folder: Path, self_study: bool) -> Iterator[tuple[str, str]]:
    if not self_study:
        course_id = re.sub(r"[^A-Za-z0-9]+", "-", folder.name).strip("-") or "qep"
        yield "nbgrader_config.py", _CONFIG.format(course_id=course_id)
    for number, name in enumerate(SHEETS, start=1):
        if self_study:
            yield f"{number}-{name}.ipynb", _as_text(student_notebook(name))
        else:
            # A seed for each, since the feedback on one assignment shows its hidden tests.
            yield (
                f"source/{number}-{name}/{name}.ipynb",
                _as_text(source_notebook(name, secrets.token_hex(8))),
            )


def _as_text(notebook: dict[str, Any]) -> str:
    """Sources as lists of lines, the way Jupyter saves them, so that a later diff is small."""
    cells = [cell | {"source": cell["source"].splitlines(keepends=True)} for cell in notebook["cells"]]
    return json.dumps(notebook | {"cells": cells}, indent=1, sort_keys=True, ensure_ascii=False) + "\n"


def _create(path: Path, text: str) -> bool:
    try:
        return create(path, text.encode("utf-8"))
    except OSError as error:
        blocked = isinstance(error, FileExistsError | NotADirectoryError)
        cause = "a file is in the way" if blocked else error.strerror
        raise QEPError(f"Cannot create {path}: {cause}. Name a folder that you can write to.") from None

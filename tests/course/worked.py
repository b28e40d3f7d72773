"""The worked solutions, run in this process."""

import io
from contextlib import redirect_stdout
from functools import cache
from types import SimpleNamespace
from unittest.mock import MagicMock

from qepwidgets.course.notebooks import source_notebook
from qepwidgets.course.task import FunctionTask
from qepwidgets.course.tasks import SHEETS

ASSIGNMENT_OF = {task: name for name, sheet in SHEETS.items() for task in sheet.tasks}
FUNCTIONS = [
    task for task, name in ASSIGNMENT_OF.items() if isinstance(SHEETS[name].tasks[task], FunctionTask)
]
NUMBERS = [task for task in ASSIGNMENT_OF if task not in FUNCTIONS]


def grade_id(cell):
    return cell["metadata"].get("nbgrader", {}).get("grade_id", "")


@cache
def solved(name, student):
    """The variables of the lecturer's notebook, run without its checks and its widgets."""
    scope = {}
    for cell in source_notebook(name, "seed")["cells"]:
        if cell["cell_type"] == "code" and not grade_id(cell).startswith("check_"):
            with redirect_stdout(io.StringIO()):
                exec(cell["source"].replace("from qepwidgets import widgets as w", ""), scope)
            scope |= {"STUDENT_ID": student, "w": MagicMock()}
    return scope


def check(task, code, student="s001", **options):
    """Check the answer that a solution cell gives."""
    worked = solved(ASSIGNMENT_OF[task], student)
    scope = worked | {"right": SimpleNamespace(**worked)}
    exec(code, scope)
    scope["assignment"].check(task, scope[task], **options)

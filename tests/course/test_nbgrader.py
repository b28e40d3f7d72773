"""nbgrader's own flow on all five assignments, from `course init` to the exported grades."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from functools import partial
from pathlib import Path

import pytest

from qepwidgets.cli import main
from qepwidgets.course.notebooks import student_notebook
from qepwidgets.course.tasks import SHEETS
from tests.course.answers import LIBRARY, WRONG
from tests.course.worked import ASSIGNMENT_OF, FUNCTIONS, NUMBERS, grade_id, solved

FOLDERS = {name: f"{j}-{name}" for j, name in enumerate(SHEETS, start=1)}
SOLVER, BLANK, MISTAKEN, COPIER = "s001", "s002", "s003", "s004"


def read(path):
    notebook = json.loads(path.read_text(encoding="utf-8"))
    for cell in notebook["cells"]:
        cell["source"] = "".join(cell["source"])
    return notebook


def with_helpers(code, solutions):
    """Define the worked functions that an answer uses as `right.NAME`."""
    functions = "\n".join(source for task, source in solutions.items() if task in FUNCTIONS)
    scope = "right = __import__('types').SimpleNamespace(np=np, scipy=scipy)"
    return f"{scope}\nexec({functions!r}, vars(right))\n{code}"


def submission(course, name, student):
    """The released notebook, as one of the four students fills it in."""
    notebook = read(course / "release" / FOLDERS[name] / f"{name}.ipynb")
    source = read(course / "source" / FOLDERS[name] / f"{name}.ipynb")
    solutions = {grade_id(cell): cell["source"] for cell in source["cells"]}
    typed = {
        SOLVER: 'STUDENT_ID = ""\n%cd ..',  # gives no id, and leaves the folder
        MISTAKEN: f'STUDENT_ID = "{MISTAKEN}"',
        COPIER: f'STUDENT_ID = "{SOLVER}"',
    }
    for cell in notebook["cells"]:
        task = grade_id(cell)
        if student != SOLVER and "w.Dashboard(" in cell["source"]:
            cell["source"] = cell["source"].partition("w.Dashboard(")[0]  # drawing it once is enough
        elif student == BLANK:
            continue
        elif cell["source"].startswith("STUDENT_ID"):
            cell["source"] = typed[student]
        elif student == SOLVER and task in (*ASSIGNMENT_OF, "written"):
            cell["source"] = solutions[task]
        elif student == MISTAKEN and task in WRONG:
            cell["source"] = with_helpers(WRONG[task][0][0], solutions)
        elif student == COPIER and task in ASSIGNMENT_OF:
            cell["source"] = LIBRARY.get(task) or f"{task} = {solved(name, SOLVER)[task]!r}"
    return notebook


def commands_at(home):
    """A function that runs nbgrader in a folder, with `home` for all of Jupyter's settings."""
    kernel = home / "data" / "kernels" / "python3"
    kernel.mkdir(parents=True)
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (kernel / "kernel.json").write_text(
        json.dumps({"argv": argv, "display_name": "Test", "language": "python"})
    )
    environment = os.environ | {
        "PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"],  # nbgrader runs alembic
        "JUPYTER_PATH": str(home / "data"),
        "JUPYTER_DATA_DIR": str(home / "data"),
        "JUPYTER_CONFIG_DIR": str(home / "config"),
        "IPYTHONDIR": str(home / "ipython"),
        "OPENBLAS_NUM_THREADS": "1",
    }

    def nbgrader(folder, *arguments):
        command = [sys.executable, "-m", "nbgrader", *arguments]
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, timeout=1200
        )
        assert done.returncode == 0, done.stderr

    return nbgrader


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    """A course that has been graded and exported."""
    from nbgrader.api import Gradebook

    home = tmp_path_factory.mktemp("grading")
    course = home / "Vibrations 101"
    nbgrader = partial(commands_at(home), course)
    assert main(["course", "init", str(course)]) == 0
    nbgrader("generate_assignment", "*")
    for student in (SOLVER, BLANK, MISTAKEN, COPIER):
        shutil.copytree(course / "release", course / "submitted" / student)
        for name, folder in FOLDERS.items():
            path = course / "submitted" / student / folder / f"{name}.ipynb"
            path.write_text(json.dumps(submission(course, name, student)))
    nbgrader("autograde", "*")
    with Gradebook(f"sqlite:///{course / 'gradebook.db'}") as book:
        for name, folder in FOLDERS.items():
            grade = book.find_grade("written", name, folder, SOLVER)
            assert grade.needs_manual_grade
            grade.manual_score, grade.needs_manual_grade = grade.max_score, False
        book.db.commit()
    nbgrader("generate_feedback", "2-zeros", "--student", MISTAKEN)
    nbgrader("export")
    return course


def graded_cells(course, student):
    return [
        cell
        for name, folder in FOLDERS.items()
        for cell in read(course / "autograded" / student / folder / f"{name}.ipynb")["cells"]
    ]


def assert_grades(course):
    with (course / "grades.csv").open() as file:
        rows = list(csv.DictReader(file))
    scores = {(row["student_id"], row["assignment"]): float(row["score"]) for row in rows}
    assert {float(row["max_score"]) for row in rows} == {20}
    assert scores == {
        (student, folder): 20 * (student == SOLVER)
        for student in (SOLVER, BLANK, MISTAKEN, COPIER)
        for folder in FOLDERS.values()
    }


def assert_solutions_run_cleanly(course):
    outputs = [output for cell in graded_cells(course, SOLVER) for output in cell.get("outputs", [])]
    assert [o for o in outputs if o["output_type"] == "error" or o.get("name") == "stderr"] == []
    assert sum("application/vnd.jupyter.widget-view+json" in o.get("data", {}) for o in outputs) == len(
        SHEETS
    )


def assert_points_are_lost_for_the_right_reason(course):
    def failures(student):
        return {
            grade_id(cell).removeprefix("check_"): cell["outputs"][-1]
            for cell in graded_cells(course, student)
            if grade_id(cell).startswith("check_")
        }

    mistaken, copier = failures(MISTAKEN), failures(COPIER)
    for task in ASSIGNMENT_OF:
        assert mistaken[task]["ename"] == copier[task]["ename"] == "CheckFailed"
        assert re.search(WRONG[task][0][1], mistaken[task]["evalue"])
        assert ("It calls qepwidgets" in copier[task]["evalue"]) == (task not in NUMBERS)
    feedback = (course / "feedback" / MISTAKEN / "2-zeros" / "zeros.html").read_text(encoding="utf-8")
    assert "nonzero eigenvalues have moved" in feedback


def assert_release_equals_self_study(course):
    """What the latter may contain is tested in test_init.py."""
    for name, folder in FOLDERS.items():
        assert [path.name for path in (course / "release" / folder).iterdir()] == [f"{name}.ipynb"]
        released = read(course / "release" / folder / f"{name}.ipynb")["cells"]
        assert [cell["source"] for cell in released] == [
            cell["source"] for cell in student_notebook(name)["cells"]
        ]


def test_from_generate_to_export(course):
    """One test, so that the course is graded once however many workers share the suite."""
    assert_release_equals_self_study(course)
    assert_solutions_run_cleanly(course)
    assert_points_are_lost_for_the_right_reason(course)
    assert_grades(course)


@pytest.mark.skipif(os.name == "nt", reason="nbgrader has no exchange on Windows")
def test_a_student_who_is_set_up_as_the_manual_says_gets_an_assignment_and_its_feedback(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "teaching.md").read_text(encoding="utf-8")
    (settings,) = re.findall(r"```py\n(c\.Exchange.*?)```", manual, re.DOTALL)
    exchange, course, desk = (tmp_path / name for name in ("exchange", "vibrations", "student"))
    settings = settings.replace("/srv/nbgrader/exchange", str(exchange))
    exchange.mkdir()
    assert main(["course", "init", str(course)]) == 0
    with (course / "nbgrader_config.py").open("a") as config:
        config.write(settings.splitlines()[0])
    lecturer, student = commands_at(tmp_path / "lecturer"), commands_at(desk)
    (desk / "config").mkdir()
    (desk / "config" / "nbgrader_config.py").write_text(settings)

    lecturer(course, "generate_assignment", "1-limits")
    lecturer(course, "release_assignment", "1-limits")
    student(desk, "fetch_assignment", "1-limits")
    assert read(desk / "1-limits/limits.ipynb") == read(course / "release/1-limits/limits.ipynb")

    student(desk, "submit", "1-limits")
    for step in ("collect", "autograde", "generate_feedback"):
        lecturer(course, step, "1-limits")
    (first,) = course.glob("feedback/*/1-limits/limits.html")
    first.write_text("from before the written answer was marked")
    for step in ("generate_feedback", "release_feedback"):
        lecturer(course, step, "1-limits")
    student(desk, "fetch_feedback", "1-limits")
    (feedback,) = desk.glob("1-limits/feedback/*/limits.html")
    assert "Score: 0.0 / 20.0" in feedback.read_text(encoding="utf-8")

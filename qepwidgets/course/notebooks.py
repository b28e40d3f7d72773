"""The assignments' texts as notebooks in nbgrader's format.

A text is Markdown. Each second-level heading starts a cell, and each `python` block is a code cell. These
comments, on lines of their own, add the rest:

    <!-- start -->      start.md: the rules, the cell for the student's id and the set-up
    <!-- locked -->     the next code cell is read-only
    <!-- task NAME -->  the next code cell holds the solution NAME; the cell that checks it is added
    <!-- answer -->     the Markdown up to the next heading is a written solution

Tasks and answers are worth the points that the last heading states, as in "(4 points)".
"""

import re
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

Cell = dict[str, Any]

_BOUNDARY = re.compile(r"^(```python\n.*?\n```|<!-- [^\n]* -->)$|^(?=## )", re.MULTILINE | re.DOTALL)
_POINTS = re.compile(r"^## .*\((\d+) points\)$", re.MULTILINE)
_SOLUTION = re.compile(r"^( *)### BEGIN SOLUTION$.*?### END SOLUTION$", re.MULTILINE | re.DOTALL)
_HIDDEN = re.compile(r"\n### BEGIN HIDDEN TESTS$.*?### END HIDDEN TESTS$", re.MULTILINE | re.DOTALL)

_CHECK = """\
assignment.check("{task}", {task})
### BEGIN HIDDEN TESTS
assignment.check("{task}", {task}, seed="{seed}")
### END HIDDEN TESTS"""


def source_notebook(name: str, seed: str) -> dict[str, Any]:
    """The lecturer's notebook, with solutions, and hidden tests on the inputs that belong to `seed`."""
    text = _read(name).replace("<!-- start -->", _read("start").replace("ASSIGNMENT", name))
    return {
        "cells": [{"id": f"cell-{j}", **cell} for j, cell in enumerate(_cells(text, seed))],
        "metadata": {
            "kernelspec": {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"},
            "language_info": {"name": "python"},
        },
        "nbformat": 4,
        "nbformat_minor": 5,
    }


def student_notebook(name: str) -> dict[str, Any]:
    """The text and code that `nbgrader generate_assignment` would release, in a plain notebook."""
    notebook = source_notebook(name, "")
    for cell in notebook["cells"]:
        is_solution = cell["metadata"].pop("nbgrader", {}).get("solution")
        if cell["cell_type"] == "code":
            stub = r"\1# YOUR CODE HERE\n\1raise NotImplementedError()"
            cell["source"] = _HIDDEN.sub("", _SOLUTION.sub(stub, cell["source"]))
        elif is_solution:
            cell["source"] = "YOUR ANSWER HERE"
    return notebook


def _read(name: str) -> str:
    return (files("qepwidgets.course") / "texts" / f"{name}.md").read_text(encoding="utf-8")


def _cells(text: str, seed: str) -> Iterator[Cell]:
    points, marker = 0, ""
    for piece in filter(None, (piece.strip() for piece in _BOUNDARY.split(text) if piece)):
        if piece.startswith("<!--"):
            marker = piece.removeprefix("<!--").removesuffix("-->").strip()
            continue
        if heading := _POINTS.search(piece):
            points = int(heading[1])
        kind = "code" if piece.startswith("```python") else "markdown"
        source = piece.removeprefix("```python\n").removesuffix("\n```") if kind == "code" else piece
        match marker.split():
            case []:
                yield _cell(kind, source)
            case ["locked"]:
                yield _cell(kind, source, grade_id="setup", locked=True)
            case ["answer"]:
                yield _cell(kind, source, grade_id="written", solution=True, grade=True, points=points)
            case ["task", task]:
                yield _cell(kind, source, grade_id=task, solution=True)
                check = _CHECK.format(task=task, seed=seed)
                yield _cell("code", check, grade_id=f"check_{task}", grade=True, locked=True, points=points)
            case _:
                raise ValueError(f"Unknown marker in an assignment's text: {marker}")
        marker = ""


def _cell(kind: str, source: str, **grading: Any) -> Cell:
    defaults = {"schema_version": 3, "grade": False, "solution": False, "locked": False, "task": False}
    cell = {
        "cell_type": kind,
        "metadata": {"nbgrader": defaults | grading} if grading else {},
        "source": source,
    }
    return cell | ({"execution_count": None, "outputs": []} if kind == "code" else {})

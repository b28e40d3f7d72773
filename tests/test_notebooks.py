"""Every notebook runs in a real kernel, without a browser."""

import nbformat
import pytest

from tests.headless import code_cells, run_dashboard
from tests.widgets.driving import NOTEBOOKS


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_hold_no_output_and_run_headless(path, tmp_path):
    notebook = nbformat.read(path, 4)
    assert not any(cell.outputs or cell.execution_count for cell in code_cells(notebook))
    run_dashboard(notebook, tmp_path)


def test_the_tutorial_prints_its_own_code_and_keeps_it_under_20_lines():
    cells = nbformat.read(NOTEBOOKS / "tutorial.ipynb", 4).cells
    program = [cell.source for cell in cells if cell.cell_type == "code"][-1]
    printed = cells[-1].source.split("```")[1].removeprefix("python\n").strip()
    assert printed == f"from qepwidgets import widgets as w\n{program}"
    assert len(printed.splitlines()) < 20

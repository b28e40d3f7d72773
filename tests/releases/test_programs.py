"""The programs and notebooks of release 1.0.0 run as they are."""

import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from tests.headless import code_cells, run_dashboard, run_notebook
from tests.test_docs import PAGES, program
from tests.widgets.driving import NOTEBOOKS

RELEASE = Path(__file__).parent / "1.0.0"
PROGRAMS = sorted(RELEASE.glob("docs/*.py.txt"))
DASHBOARDS = sorted(RELEASE.glob("notebooks/*.ipynb.txt"))


def code_of(path):
    return [cell.source for cell in code_cells(nbformat.read(path, 4))]


def test_none_is_missing():
    assert (len(PROGRAMS), len(DASHBOARDS)) == (10, 10)


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.stem)
def test_the_code_of_the_docs_runs(path, tmp_path):
    code = path.read_text(encoding="utf-8")
    if code in map(program, PAGES):
        pytest.skip("tests/test_docs.py runs the same code")
    script = tmp_path / "example.py"
    script.write_text(code, encoding="utf-8")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("path", DASHBOARDS, ids=lambda path: path.stem)
def test_the_dashboards_run_headless(path, tmp_path):
    if code_of(path) in map(code_of, NOTEBOOKS.glob("*.ipynb")):
        pytest.skip("tests/test_notebooks.py runs the same code")
    run_dashboard(nbformat.read(path, 4), tmp_path)


def test_a_students_notebook_still_passes_every_check(tmp_path):
    """Its value is typed as a number, so the student's own numbers must not have changed either."""
    notebook = nbformat.read(RELEASE / "course/1-limits.ipynb.txt", 4)
    run_notebook(notebook, tmp_path)
    checks = [cell for cell in code_cells(notebook) if cell.source.startswith("assignment.check(")]
    assert [cell.outputs[-1].text[0] for cell in checks] == ["✓"] * 4

"""Every notebook runs in a real kernel, without a browser."""

import json
import sys

import nbclient
import nbformat
import pytest

from tests.widgets.driving import NOTEBOOKS


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_hold_no_output_and_run_headless(path, tmp_path, monkeypatch):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)
    kernel = tmp_path / "kernels" / "python3"
    kernel.mkdir(parents=True)
    spec = {
        "argv": [sys.executable, "-m", "ipykernel", "-f", "{connection_file}"],
        "language": "python",
        "display_name": "",
    }
    (kernel / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    nbclient.execute(notebook, cwd=tmp_path, timeout=120)
    assert all("application/vnd.jupyter.widget-view+json" in cell.outputs[-1].data for cell in code)
    widgets = notebook.metadata.widgets["application/vnd.jupyter.widget-state+json"]["state"].values()
    assert not [widget["state"]["error"] for widget in widgets if widget["state"].get("error")]


def test_the_tutorial_prints_its_own_code_and_keeps_it_under_20_lines():
    cells = nbformat.read(NOTEBOOKS / "tutorial.ipynb", 4).cells
    program = [cell.source for cell in cells if cell.cell_type == "code"][-1]
    printed = cells[-1].source.split("```")[1].removeprefix("python\n").strip()
    assert printed == f"from qepwidgets import widgets as w\n{program}"
    assert len(printed.splitlines()) < 20

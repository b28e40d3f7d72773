"""Run notebooks in a real kernel, without a browser."""

import json
import os
import sys
from unittest import mock

import nbclient


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def run_notebook(notebook, folder):
    """Fill in the outputs, with this interpreter as the kernel. No cell and no view may fail."""
    kernel = folder / "kernels" / "python3"
    kernel.mkdir(parents=True)
    spec = {
        "argv": [sys.executable, "-m", "ipykernel", "-f", "{connection_file}"],
        "language": "python",
        "display_name": "",
    }
    (kernel / "kernel.json").write_text(json.dumps(spec))
    with mock.patch.dict(os.environ, JUPYTER_PATH=str(folder)):
        nbclient.execute(notebook, cwd=folder, timeout=120)
    widgets = notebook.metadata.widgets["application/vnd.jupyter.widget-state+json"]["state"].values()
    errors = [widget["state"]["error"] for widget in widgets if widget["state"].get("error")]
    assert not errors, errors


def run_dashboard(notebook, folder):
    """Run a notebook in which every cell must end by showing a widget."""
    run_notebook(notebook, folder)
    for cell in code_cells(notebook):
        assert "application/vnd.jupyter.widget-view+json" in cell.outputs[-1].data, cell.source

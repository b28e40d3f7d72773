"""The drawing in three dimensions on large meshes: what it sends, and its frames a second in Chromium."""

import tempfile
import time
from pathlib import Path

import nbformat
import numpy as np
from nbformat.v4 import new_code_cell, new_notebook

import qepwidgets as qw
from qepwidgets.plots.mesh import motion_of, outline_of
from qepwidgets.widgets.packing import pack
from tests.browser import harness
from tests.structures import block

BLOCKS = {"small block": (4, 4, 12), "block": (22, 22, 62), "plate": (128, 128, 1)}
# A made-up bending mode spares the solver, which is measured elsewhere.
PAGE = """
import sys
sys.path.append({root!r})
import qepwidgets as qw
from qepwidgets import widgets as w
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.state import State
from tests.benchmarks.meshes import made_up

class MadeUp(Analysis):
    geometry, shape = made_up({cells})
    supports = damper_nodes = []

class Shown(State):
    _analysis_class = MadeUp

w.ModeDrawing(Shown(qw.QEP(1, 0, 1)), layout={{"width": "540px"}})
"""
FRAMES = """async (stage) => {
  const [before, start] = [Number(stage.dataset.frames), performance.now()];
  await new Promise((resolve) => setTimeout(resolve, 4000));
  return (1000 * (stage.dataset.frames - before)) / (performance.now() - start);
}"""


def made_up(cells):
    nodes, hexahedra = block(*cells)
    along = nodes[:, np.argmax(np.ptp(nodes, axis=0))]
    shape = np.outer(np.cos(6 * along / along.max()), np.eye(3)[np.argmin(np.ptp(nodes, axis=0))])
    return qw.Geometry(nodes, {"hexahedron": hexahedra}), shape.ravel()


def main():
    print("| Mesh | Coordinates | Nodes drawn | Surface (s) | A new mode (ms) | Its size (MB) | Frames/s |")
    print("|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as folder, harness.launch_browser() as browser:
        for name, cells in BLOCKS.items():
            geometry, shape = made_up(cells)
            start = time.perf_counter()
            outline = outline_of(geometry, None, [])
            motion_of(outline, shape)
            middle = time.perf_counter()
            _, numbers = pack(motion_of(outline, shape))
            times = f"{middle - start:.2f} | {1000 * (time.perf_counter() - middle):.0f}"
            code = PAGE.format(root=str(Path(__file__).parents[2]), cells=cells)
            nbformat.write(new_notebook(cells=[new_code_cell(code)]), Path(folder, "index.ipynb"))
            with harness.serve("--notebooks", folder) as server, harness.visit(browser) as page:
                harness.open_page(page, server.url("index"))
                rate = page.locator(".qep-stage[data-frames]").evaluate(FRAMES)
            sizes = f"{len(shape)} | {len(outline.rows)}"
            print(f"| {name} | {sizes} | {times} | {len(numbers) / 1e6:.2f} | {rate:.0f} |", flush=True)


if __name__ == "__main__":
    main()

"""Small notebooks that exercise the server, whatever the real dashboards do."""

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

PROBE = '''
import os, sys
import anywidget, traitlets
from helper import GREETING

class Probe(anywidget.AnyWidget):
    _esm = """export default { render({ model, el }) {
        el.innerHTML = '<input type="range" value="0" aria-label="x"><output></output>';
        el.firstChild.oninput = (event) => model.send(Number(event.target.value));
        window.upload = (size) => model.send("upload", undefined, [new ArrayBuffer(size)]);
        const show = () => { el.lastChild.textContent = model.get("answer"); };
        model.on("change:answer", show);
        show();
    } }"""
    answer = traitlets.Unicode("ready").tag(sync=True)

def reply(probe, content, buffers):
    probe.answer = f"{len(buffers[0])} bytes" if buffers else f"square {content**2}"

print(GREETING, f"python={sys.executable} threads={os.environ.get('OPENBLAS_NUM_THREADS')}")
probe = Probe()
probe.on_msg(reply)
probe
'''
TEXT = "# Probe\nThe pencil $\\lambda^2 M$, and [the next page](second.ipynb). <img src='pictures/dot.svg'>"
PICTURE = '<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7"><circle r="7"/></svg>'
TITLE = "Springs <b>& masses</b>"


def write_samples(folder):
    """Fill a folder with notebooks and with files that must stay private, and return it."""

    def write(name, *cells, **metadata):
        (folder / name).parent.mkdir(exist_ok=True)
        nbformat.write(new_notebook(cells=list(cells), metadata=metadata), folder / name)

    usual = {"name": "python3", "display_name": "Python 3", "language": "python"}
    elsewhere = {**usual, "name": "not-installed"}
    write("index.ipynb", new_markdown_cell(TEXT), new_code_cell(PROBE), title=TITLE, kernelspec=usual)
    result = new_code_cell("import qepwidgets\nqepwidgets.solve(qepwidgets.QEP(1, 6, 25))")
    write("second.ipynb", new_code_cell(PROBE), result, kernelspec=elsewhere)
    ready = "from qepwidgets.widgets.pages import rod\nprint('ready:', list(rod.READY))"
    write("without_rod.ipynb", new_code_cell(ready))
    write("with_rod.ipynb", new_code_cell(f"{ready}\nrod.RodState().spectrum\n{ready}"))
    write("broken.ipynb", new_code_cell("raise KeyError('private detail')"))
    write(
        "endless.ipynb",
        new_code_cell("open('started', 'w').close()\nwhile True: __import__('time').sleep(1)"),
    )
    write("solutions/answers.ipynb", new_markdown_cell("private"))
    (folder / "helper.py").write_text("GREETING = '<i>hello'\n")
    for name in ("pictures", ".hidden"):
        (folder / name).mkdir()
        (folder / name / "dot.svg").write_text(PICTURE)
    return folder

"""The built wheel, installed outside the checkout and used from another folder."""

import os
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import numpy as np
import pytest
from jupyter_core.paths import jupyter_path
from jupyterlab.commands import get_app_dir
from playwright.sync_api import expect

from tests.browser import harness

ROOT = Path(__file__).resolve().parents[2]
# The installation borrows its dependencies from the tests' environment, and their front ends with them.
BORROWED = {
    "JUPYTER_PATH": os.pathsep.join(jupyter_path()),
    "JUPYTERLAB_DIR": get_app_dir(),
    "PYTHONPATH": "",
}


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=os.environ | BORROWED, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """The wheel as a release makes it, from the source archive."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT, cwd=folder)
    (wheel,) = folder.glob("*.whl")
    return wheel


@pytest.fixture(scope="module")
def command(wheel, tmp_path_factory):
    """The `qepwidgets` script of a new environment that has the wheel."""
    prefix = tmp_path_factory.mktemp("environment")
    venv.create(prefix, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", vars={"base": str(prefix), "platbase": str(prefix)})
    python = Path(paths["scripts"], "python")
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        prefix,
        "install",
        "--no-deps",
        "--no-index",
        wheel,
        cwd=prefix,
    )
    # Python does not follow the .pth files of a folder that is named this way, so the checkout stays out.
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    origin = run(python, "-c", "import qepwidgets; print(qepwidgets.__file__)", cwd=prefix)
    assert Path(origin.strip()).is_relative_to(prefix)
    return [python.with_name("qepwidgets")]


def test_the_wheel_has_every_file_of_the_package_and_every_notebook(wheel):
    def files(folder):
        found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
        return {path for path in found if not any(p.startswith((".", "__pycache__")) for p in path.parts)}

    wanted = files(ROOT / "qepwidgets") | {"notebooks" / path for path in files(ROOT / "notebooks")}
    with zipfile.ZipFile(wheel) as archive:
        shipped = {Path(name) for name in archive.namelist() if ".dist-info/" not in name}
    assert shipped == {"qepwidgets" / path for path in wanted}


def test_serve(command, page, tmp_path):
    with harness.serve(command=command, cwd=tmp_path, env=BORROWED) as server:
        harness.open_page(page, f"{server.root}oscillator")
        expect(page.locator(".qep-figure .js-plotly-plot").first).to_be_visible()
        summary = page.locator(".qep-summary").first
        before = summary.inner_text()
        page.locator("input[type=range]").first.press("End")
        expect(summary).not_to_have_text(before, use_inner_text=True)
        page.close()
    assert list(tmp_path.iterdir()) == []


def test_lab(command, page, tmp_path):
    with harness.lab("copies", command=command, cwd=tmp_path, env=BORROWED) as lab:
        reply = page.request.get(f"{lab.root}api/contents?token={lab.token}")
        assert page.request.get(lab.lab_url("index")).ok
    assert {item["name"] for item in reply.json()["content"]} >= {
        p.name for p in ROOT.glob("notebooks/*.ipynb")
    }
    assert (tmp_path / "copies/index.ipynb").exists()


def test_solve(command, tmp_path):
    np.savez(tmp_path / "model.npz", M=[[1.0]], D=[[6.0]], K=[[25.0]])  # λ = −3 ± 4i
    output = run(*command, "solve", "model.npz", cwd=tmp_path)
    assert "−3 ± 4i" in output or "−3 + 4i" in output


def test_course_init(command, tmp_path):
    run(*command, "course", "init", "course", cwd=tmp_path)
    assert len(list(tmp_path.glob("course/source/*/*.ipynb"))) == 5

"""The scripts that a notebook exported by nbconvert fetches from the internet, answered from local copies.

`python -m tests.browser.mirror` gets the two that no Python package has with npm, and axe-core for `axe.py`.
"""

import shutil
import subprocess
import sys
import tarfile
import tempfile
from importlib.resources import files
from pathlib import Path

FOLDER = Path(sys.prefix, "share", "qepwidgets-tests")
# The file to take from each package.
EXPORT = {"requirejs@2.3.7": "require.js", "@jupyter-widgets/html-manager@1.0.13": "dist"}
AXE = "axe.min.js"
PACKAGES = {**EXPORT, "axe-core@4.14.1": AXE}


def is_installed():
    return all((FOLDER / part).exists() for part in EXPORT.values())


def local_copy(url):
    """The file that stands for an address, or None."""
    name = url.partition("?")[0].rpartition("/")[2]
    if "html-manager" in url:
        return FOLDER / "dist" / name
    if "anywidget" in url:
        return files("anywidget") / "nbextension" / "index.js"
    if name.startswith("plotly-"):
        return files("plotly") / "package_data" / "plotly.min.js"
    return FOLDER / "require.js" if name.startswith("require") else None


def answer_locally(page, *, without=None):
    """Answer every request of a page that would leave this machine. Others, and `without`, fail."""

    def answer(route):
        copy = local_copy(route.request.url)
        if copy is None or not copy.is_file() or (without and without in route.request.url):
            route.abort()
        else:
            route.fulfill(body=copy.read_bytes(), content_type="text/javascript; charset=utf-8")

    page.route(lambda url: url.startswith("https://"), answer)


def main():
    missing = {package: part for package, part in PACKAGES.items() if not (FOLDER / part).exists()}
    if not missing:
        return
    if not (npm := shutil.which("npm")):
        print("There is no npm, so an export with widgets and the rules of accessibility will not be tested.")
        return
    FOLDER.mkdir(parents=True, exist_ok=True)
    for package, part in missing.items():
        with tempfile.TemporaryDirectory() as scratch:
            subprocess.run([npm, "pack", "--silent", package], cwd=scratch, check=True, capture_output=True)
            with tarfile.open(next(Path(scratch).glob("*.tgz"))) as archive:
                archive.extractall(scratch, filter="data")
            shutil.move(Path(scratch, "package", part), FOLDER / part)


if __name__ == "__main__":
    main()

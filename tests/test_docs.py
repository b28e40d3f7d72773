"""The README and the docs: their code runs, their links lead somewhere, and they name all that is public."""

import importlib
import re
import subprocess
import sys
from pathlib import Path

import ipywidgets
import pytest
import yaml

from qepwidgets import __version__, widgets
from tests.browser.images import IMAGES
from tests.test_public_api import MODULES, RETURNED

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)


def program(page):
    return "\n".join(blocks(page, "python"))


@pytest.mark.parametrize("page", [page for page in PAGES if program(page)], ids=lambda page: page.name)
def test_the_code_runs_and_prints_what_is_shown(page, tmp_path):
    script = tmp_path / "example.py"
    script.write_text(program(page), encoding="utf-8")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    for shown in blocks(page, "output"):
        assert re.search(".*".join(map(re.escape, shown.split("..."))), done.stdout), done.stdout


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text(page), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text(PAGES[0])] == []


@pytest.mark.parametrize("module", [*MODULES, *RETURNED])
def test_every_public_name_is_in_the_reference(module):
    names = RETURNED.get(module) or importlib.import_module(module).__all__
    assert sorted(set(names) - set(re.findall(r"\w+", text(ROOT / "docs/api.md")))) == []


def test_the_gallery_has_every_widget():
    classes = [name for name in widgets.__all__ if issubclass(getattr(widgets, name), ipywidgets.Widget)]
    assert sorted(set(classes) - set(re.findall(r"\w+", text(ROOT / "docs/gallery.md")))) == []


def test_every_picture_is_shown_and_can_be_taken_again():
    shown = set(re.findall(r"images/(\w+)\.png", " ".join(map(text, PAGES))))
    assert shown == set(IMAGES) == {path.stem for path in (ROOT / "docs/images").iterdir()}


def test_the_citation_is_for_this_version():
    assert yaml.safe_load(text(ROOT / "CITATION.cff"))["version"] == __version__

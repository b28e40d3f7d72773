"""`qepwidgets course init`, and the notebooks that it writes."""

import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from traitlets.config import Config

from qepwidgets.cli import main
from qepwidgets.course import folder
from qepwidgets.course.notebooks import source_notebook, student_notebook
from qepwidgets.course.tasks import SHEETS
from tests.course.worked import grade_id

PROJECT = Path(__file__).parents[2]


def contents(root):
    return {
        path.relative_to(root).as_posix(): path.read_bytes() for path in root.rglob("*") if path.is_file()
    }


def solution_lines(name):
    """The lines of the solutions and hidden tests that are long enough to be recognised."""
    lines = set()
    for cell in source_notebook(name, "seed")["cells"]:
        regions = re.findall(r"### BEGIN.*?### END \w+", cell["source"], re.DOTALL)
        for text in [cell["source"]] if grade_id(cell) == "written" else regions:
            lines |= {line.strip() for line in text.splitlines() if len(line.strip()) > 30 or "###" in line}
    return lines


def text_of(notebook):
    return "\n".join("".join(cell["source"]) for cell in notebook["cells"])


@pytest.mark.parametrize("name", SHEETS)
def test_an_assignment_has_all_its_parts(name):
    notebook = source_notebook(name, "seed")
    text, ids = text_of(notebook), [grade_id(cell) for cell in notebook["cells"]]
    tasks = [part for task in SHEETS[name].tasks for part in (task, f"check_{task}")]
    assert [part for part in ids if part] == ["setup", *tasks, "written"]
    points = [cell["metadata"].get("nbgrader", {}).get("points") for cell in notebook["cells"]]
    assert list(filter(None, points)) == [int(x) for x in re.findall(r"\((\d+) points\)", text)]
    assert sum(filter(None, points)) == 20
    assert all(words in text for words in ("20 points", "You will learn to", "w.Dashboard(", "*Marking:"))
    assert "<!--" not in text
    assert "```" not in text


@pytest.mark.parametrize("name", SHEETS)
def test_no_solution_reaches_a_student_or_the_served_folder(name):
    served = [
        json.loads(path.read_text(encoding="utf-8")) for path in (PROJECT / "notebooks").rglob("*.ipynb")
    ]
    lines = solution_lines(name)
    assert served
    assert len(lines) > 15
    for text in map(text_of, [student_notebook(name), *served]):
        assert [line for line in lines if line in text] == []


@pytest.mark.parametrize("options", [[], ["--self-study"]])
def test_the_notebooks_are_valid(options, tmp_path):
    assert main(["course", "init", str(tmp_path), *options]) == 0
    paths = list(tmp_path.rglob("*.ipynb"))
    assert len(paths) == 5
    for path in paths:
        nbformat.validate(json.loads(path.read_text(encoding="utf-8")))


def test_the_solutions_are_lint_clean(tmp_path):
    main(["course", "init", str(tmp_path)])
    # The set-up cell imports the same modules in every assignment.
    ruff = [
        sys.executable,
        "-m",
        "ruff",
        "check",
        "--no-cache",
        "--config",
        "pyproject.toml",
        "--ignore",
        "F401",
    ]
    done = subprocess.run([*ruff, tmp_path], cwd=PROJECT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_every_assignment_of_every_course_has_its_own_hidden_inputs(tmp_path):
    for course in "ab":
        main(["course", "init", str(tmp_path / course)])
    seeds = {seed for text in contents(tmp_path).values() for seed in re.findall(rb'seed=\\"(\w+)', text)}
    assert len(seeds) == 10


@pytest.mark.parametrize("options", [[], ["--self-study"]])
def test_nothing_is_overwritten(options, tmp_path, capsys):
    main(["course", "init", str(tmp_path), *options])
    edited, deleted, linked, *_ = sorted(tmp_path.rglob("*.ipynb"))
    edited.write_text("my work")
    deleted.unlink()
    linked.unlink()
    linked.symlink_to(tmp_path / "elsewhere")
    before = contents(tmp_path)
    capsys.readouterr()
    assert main(["course", "init", str(tmp_path), *options]) == 0
    after = contents(tmp_path)
    assert after.pop(deleted.relative_to(tmp_path).as_posix())
    assert after == before
    assert re.findall(r"Created (.*)", capsys.readouterr().out) == [str(deleted)]


def test_self_study_needs_no_nbgrader_and_a_course_says_how_to_get_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "nbgrader", None)
    assert main(["course", "init", str(tmp_path / "alone"), "--self-study"]) == 0
    assert not capsys.readouterr().err
    written = contents(tmp_path / "alone")
    assert sorted(written) == [f"{j}-{name}.ipynb" for j, name in enumerate(SHEETS, start=1)]
    assert not any(word in text for text in written.values() for word in (b"nbgrader", b"BEGIN", b"seed"))
    assert main(["course", "init", str(tmp_path / "class")]) == 0
    assert 'pip install ".[course]"' in capsys.readouterr().err


@pytest.mark.parametrize(("name", "course_id"), [('Say "ω" + 1', "Say-1"), ("振動", "qep")])
def test_any_folder_name_gives_a_working_configuration(name, course_id, tmp_path):
    main(["course", "init", str(tmp_path / name)])
    config = runpy.run_path(str(tmp_path / name / "nbgrader_config.py"), {"get_config": Config})["c"]
    assert config.CourseDirectory == {"course_id": course_id, "root": str(tmp_path / name)}


def test_the_served_folder_is_refused(tmp_path, monkeypatch, capsys):
    assert PROJECT.resolve() / "notebooks" in folder.SERVED
    served = tmp_path / "notebooks"
    served.mkdir()
    (tmp_path / "link").symlink_to(served)
    monkeypatch.setattr(folder, "SERVED", (served,))
    assert main(["course", "init", str(tmp_path / "link" / "course")]) == 1
    assert "every visitor" in capsys.readouterr().err
    assert not list(served.iterdir())


@pytest.mark.parametrize(
    ("name", "words"), [("file", "in the way"), ("file/below", "in the way"), ("", "empty")]
)
def test_an_unusable_folder_gets_a_sentence(name, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("file").write_text("mine")
    assert main(["course", "init", name]) == 1
    assert words in capsys.readouterr().err
    assert contents(tmp_path) == {"file": b"mine"}

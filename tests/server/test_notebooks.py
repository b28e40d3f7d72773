"""Finding the notebooks, and `qepwidgets lab`'s copies of them."""

from pathlib import Path

import pytest

from qepwidgets import cli
from qepwidgets.server.notebooks import bundled_folder, copy_missing, page_names
from tests.server.samples import write_samples


def test_a_checkout_serves_its_live_files():
    assert bundled_folder() == Path(__file__).resolve().parents[2] / "notebooks"


def test_the_home_page_comes_first_and_subfolders_do_not_count(tmp_path):
    assert page_names(write_samples(tmp_path)) == [
        "index",
        "broken",
        "endless",
        "second",
        "with_rod",
        "without_rod",
    ]


def test_copies_never_replace_edits(tmp_path, capsys):
    folder = tmp_path / "my course" / "copies"
    assert cli.main(["lab", str(folder), "--copy-only"]) == 0
    assert page_names(folder) == page_names(bundled_folder())

    (folder / "rod.ipynb").write_text("my edit")
    (folder / "index.ipynb").unlink()
    capsys.readouterr()
    assert cli.main(["lab", str(folder), "--copy-only"]) == 0
    assert (folder / "rod.ipynb").read_text() == "my edit"
    assert (folder / "index.ipynb").read_bytes() == (bundled_folder() / "index.ipynb").read_bytes()
    assert "(1 file copied).\nKept your version of rod.ipynb." in capsys.readouterr().out


def test_the_default_folder_is_in_the_current_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli.main(["lab", "--copy-only"]) == 0
    assert [path.name for path in tmp_path.iterdir()] == ["qepwidgets-notebooks"]


def test_nothing_is_written_through_a_link_and_hidden_files_stay_behind(tmp_path):
    source, target = tmp_path / "source", tmp_path / "target"
    source.mkdir()
    target.mkdir()
    (target / "index.ipynb").symlink_to(tmp_path / "elsewhere")
    copied, kept = copy_missing(write_samples(source), target)
    assert kept == [Path("index.ipynb")]
    assert Path("pictures/dot.svg") in copied
    assert not (tmp_path / "elsewhere").exists()
    assert not (target / ".hidden").exists()


@pytest.mark.parametrize("name", ["taken", "taken/below"])
def test_a_file_in_place_of_the_folder(name, tmp_path, capsys):
    (tmp_path / "taken").write_text("mine")
    assert cli.main(["lab", str(tmp_path / name), "--copy-only"]) == 1
    assert "Name a folder that you can write to" in capsys.readouterr().err
    assert (tmp_path / "taken").read_text() == "mine"

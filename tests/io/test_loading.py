"""`load` on files, folders and archives, and its arguments."""

import os
import subprocess
import sys

import numpy as np
import pytest

import qepwidgets as qw
from qepwidgets.io.loading import read_files, read_text
from tests.io.writers import MODEL, K, M, assert_model, market, mat, model, refusal, table, zipped

UNDAMPED = {"M": M, "D": 0, "K": K}


@pytest.fixture
def folder(tmp_path):
    for name, A in MODEL.items():
        (tmp_path / f"{name}.csv").write_text(table(A))
    return tmp_path


def test_paths_folders_and_lists(folder, monkeypatch):
    files = {name: folder / f"{name}.csv" for name in "MDK"}
    (folder / "notes.txt").write_text("Measured in May.")
    (folder / ".hidden K.csv").write_text(table(2 * K))
    monkeypatch.chdir(folder)
    for P in (qw.load(folder), qw.load("."), qw.load(list(files.values())), qw.load(**files)):
        assert_model(P)
    assert_model(qw.load(["M.csv", "K.csv", "K.csv"], D="D.csv"))
    assert_model(qw.load(folder, D=0), UNDAMPED)
    P = qw.load(M="M.csv", K="K.csv", tol=1e-9)
    assert_model(P, UNDAMPED)
    assert (P.tol, P.notes) == (1e-9, ("No damping matrix was given, so D = 0.",))
    assert str(folder.parent) not in " ".join(qw.load(folder).notes)


def test_swapped_files_are_noted(folder):
    assert "its name suggests stiffness" in qw.load(M=folder / "K.csv", K=folder / "M.csv").notes[0]


def test_picks(tmp_path):
    path = tmp_path / "model.mat"
    path.write_bytes(mat({"Mass1": M, "Mass2": 2 * M, "Problem": {"A": K}}))
    message = refusal(qw.load, path)
    assert "Mass1 (4×4), Mass2 (4×4), Problem.A (4×4)" in message
    assert "M='Mass1'" in message
    assert_model(qw.load(path, M="Mass1", K="Problem.A"), UNDAMPED)
    assert_model(qw.load(path, M="mass1", K="a"), UNDAMPED)
    assert_model(qw.load(M=f"{path}:Mass1", K=f"{path}:Problem.A"), UNDAMPED)
    assert "Found: Mass1" in refusal(qw.load, path, M="Mass3", K="A")
    assert "holds several matrices" in refusal(qw.load, M=path, K=path)


def test_a_zip_as_people_make_it():
    files = {"model/M.csv": table(M), "model/K.mtx": market(K), "model/K.png": b"\x89PNG\r\n", "a.txt": "Hi"}
    P = model({"a.zip": zipped(files | {"__MACOSX/model/._K.mtx": b"\0\5", "model/": b""})})
    assert_model(P, UNDAMPED)
    assert P.notes[-1].endswith(": a.txt.")


@pytest.mark.parametrize("broken", ["", "1,2\n3,x\n", b"\0\1\2", "a\n1,2\n3,x\nb\n1,2\n3,4\n"])
def test_unreadable_damping_is_never_taken_as_zero(broken):
    assert "D.csv" in refusal(
        model, {"a.zip": zipped({"M.csv": table(M), "D.csv": broken, "K.csv": table(K)})}
    )


def test_file_names_stay_on_one_line():
    assert "<b>a b" in refusal(model, {"<b>a\nb\x1b[2J\udcff": b""})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"path": None}, "M= and K="),
        ({"path": None, "M": "M.csv"}, "M= and K="),
        ({"path": "missing.mat"}, "missing.mat does not exist"),
        ({"path": "x" * 5000}, "Check the path"),
        ({"path": ""}, "no file name"),
        ({"path": "a\0b"}, "no file name"),
        ({"path": []}, "empty"),
        ({"path": 3}, "type int"),
        ({"path": b"MATLAB"}, "type bytes"),
        ({"M": np.eye(4)}, "qw.QEP"),
        ({"M": 0}, "type int"),
        ({"tol": 2}, "tol"),
        ({"max_size": 3}, "max_size=4"),
        ({"max_size": "many"}, "max_size"),
        ({"decimal": ";"}, "decimal"),
        ({"layout": []}, "layout"),
        ({"first_index": 2}, "first_index"),
        ({"symmetric": "yes"}, "symmetric"),
    ],
)
def test_bad_arguments(arguments, words, folder):
    assert words in refusal(qw.load, **{"path": folder} | arguments)


@pytest.mark.parametrize(
    "call", [(read_files, {}), (read_files, {"a": "text"}), (read_text, " "), (read_text, b"1")]
)
def test_bad_uploads(call):
    assert refusal(*call)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_not_waited_for(folder):
    os.mkfifo(folder / "pipe")
    assert "not a regular file" in refusal(qw.load, folder / "pipe")
    assert_model(qw.load(folder))


def test_importing_the_package_loads_no_file_library():
    code = "import sys, qepwidgets; print({'h5py', 'openpyxl', 'scipy.io'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"

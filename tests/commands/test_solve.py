import io
import json
import math
import os
import re
import subprocess
import sys

import pytest

import qepwidgets as qw
from qepwidgets.cli import main
from tests.doubtful import free, hysteretic, with_remedies

MODEL = "M = diag([1 1 0])\nD = diag([0 2 0])\nK = diag([0 5 1])\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {
        "model.m": MODEL,
        "one.csv": "1;0\n0;1\n",
        "open.csv": "4,000;0\n0;9\n",
        "none.m": "M = 0; K = 0",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)


def as_json(capsys, *arguments):
    assert main(["solve", *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def test_report(capsys):
    assert main(["solve", "model.m"]) == 0
    words, table = capsys.readouterr().out.split("\n\n")
    assert "1 rigid-body mode gives 2 zero eigenvalues" in words
    rows = [line.split()[:5] for line in table.splitlines()[1:]]
    assert rows == [
        ["0", "zero", "2", "0", "0"],
        ["−1", "±", "2i", "underdamped", "1"],
        ["∞", "infinite", "2", "—", "—"],
    ]


def test_schema_1(capsys):
    """Scripts rely on these keys and their meaning. Keys may be added, but none may change."""
    result = as_json(capsys, "model.m")
    expected = {
        "schema": 1,
        "n": 3,
        "structured": True,
        "reason": None,
        "stability": "drifting",
        "counts": {"zero": 2, "infinite": 2, "undamped": 0, "underdamped": 2, "overdamped": 0, "unstable": 0},
        "rigid_body_modes": 1,
        "damped_rigid_body_modes": 0,
        "massless_motions": 1,
        "undamped_frequencies": [],
        "slowest_decay": pytest.approx(1),
        "warnings": [],
        "doubts": [],
        "rigid": None,
        "structural_damping": False,
        "notes": [],
        "labels": None,
    }
    assert {key: result[key] for key in expected} == expected
    assert result["diagnosis"][0].startswith("The model has 3 coordinates")
    mode, last = result["eigenvalues"][3], result["eigenvalues"][5]
    assert mode.pop("backward_error") < 1e-14
    assert mode.pop("condition_number") > 0
    assert (mode.pop("index"), mode.pop("kind")) == (3, "underdamped")
    assert mode.pop("physical") is True
    assert mode == pytest.approx(
        {
            "real": -1,
            "imag": 2,
            "frequency_rad_s": 5**0.5,
            "frequency_hz": 5**0.5 / (2 * math.pi),
            "damping_ratio": 5**-0.5,
        }
    )
    assert (last["kind"], last["real"], last["imag"], last["condition_number"]) == (
        "infinite",
        None,
        None,
        None,
    )


def test_files_picks_and_options(capsys):
    result = as_json(capsys, "--M", "one.csv", "--K", "open.csv", "--decimal", ",", "--symmetric=True")
    assert result["undamped_frequencies"] == pytest.approx([2, 3])
    result = as_json(capsys, "model.m", "--M", "K", "--K", "M", "--D", "0", "--tol", "1e-9")
    assert result["undamped_frequencies"] == pytest.approx([5**-0.5])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "--M and --K"),
        (["missing\n.mat"], "does not exist"),
        (["one.csv"], "only one"),
        (["none.m"], "not regular"),
        (["model.m", "--K", "Z"], "Found: M (3×3)"),
        (["model.m", "--tol", "small"], "--tol is 'small'"),
        (["model.m", "--tol", "nan"], "tol is nan"),
        (["model.m", "--rigid", "1.5"], "--rigid is '1.5'"),
        (["model.m", "--rigid", "-1"], "the number of rigid-body modes"),
        (["model.m", "--rigid", "0"], "qepwidgets: --rigid=0 contradicts K"),
        (["model.m", "--max-size", "2"], "--max-size=3"),
        (["model.m", "--symmetric", "maybe"], "true or false"),
        (["--M", "one.csv", "--K", "open.csv", "--json"], "--decimal='.' or --decimal=','"),
    ],
)
def test_bad_input_is_one_line(arguments, words, capsys):
    assert main(["solve", *arguments]) == 1
    out, err = capsys.readouterr()
    assert not out
    assert err.count("\n") == 1
    assert words in err


def test_a_doubt_comes_first_and_names_the_flag_that_settles_it(capsys):
    qw.save(free(20, 7), "beam.mat")
    assert main(["solve", "beam.mat"]) == 0
    remarks = re.findall(r"^(?:Doubt|Warning): .*", capsys.readouterr().out, re.MULTILINE)
    assert [remark.partition(":")[0] for remark in remarks] == ["Doubt", "Warning", "Warning"]
    assert "pass --rigid=2 to confirm" in remarks[0]
    assert remarks[1].endswith("pass a smaller --tol.")
    assert as_json(capsys, "beam.mat")["doubts"] == [remarks[0].removeprefix("Doubt: ")]
    result = as_json(capsys, "beam.mat", "--rigid=2")
    assert (result["rigid"], result["doubts"], result["counts"]["zero"]) == (2, [], 4)


@pytest.mark.parametrize("P", with_remedies())
def test_no_remedy_is_left_in_python(P, capsys):
    qw.save(P, "a.npz")
    result = as_json(capsys, "a.npz")
    assert set(result["doubts"]) <= set(result["warnings"])
    assert main(["solve", "a.npz"]) == 0
    for text in (capsys.readouterr().out, " ".join(result["warnings"])):
        assert re.search("--(rigid|tol)", text)
        assert not re.search(r"(?<!--)(rigid|tol)=|(rigid|tol)= |QEP", text)


def test_structural_damping(capsys):
    qw.save(hysteretic(), "beam.mat")
    assert main(["solve", "beam.mat"]) == 0
    words, table = capsys.readouterr().out.split("\n\n")
    assert "The 6 roots with Im λ < 0 are not physical" in words
    assert [line.split()[1:4:2] for line in table.splitlines()[1:]] == [["+", "underdamped"]] * 6
    result = as_json(capsys, "beam.mat")
    assert (result["structural_damping"], result["stability"]) == (True, "asymptotically stable")
    roots = result["eigenvalues"]
    assert [root["physical"] for root in roots] == [root["imag"] > 0 for root in roots]
    assert result["counts"]["unstable"] == sum(root["kind"] == "unstable" for root in roots) == 6


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_output_that_is_not_utf8(encoding, monkeypatch, tmp_path):
    (tmp_path / "質量 M.csv").write_text(",φ,\x1b[2J\nφ,0,0\n\x1b[2J,0,0\n", encoding="utf-8")
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    assert main(["solve", "質量 M.csv", "--K", "one.csv"]) == main(["solve", "model.m"]) == 0
    text = stream.buffer.getvalue().decode("ascii")
    assert "-1 +/- 2i" in text
    assert "\\u03c6" in text
    assert "\x1b" not in text


def test_a_closed_pipe_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "qepwidgets", "solve", "model.m"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize("wall", ["0", "1"])
def test_supports_are_named_with_the_flag_that_removes_them(wall, tmp_path, capsys):
    (tmp_path / "held.m").write_text(f"M = diag([{wall} 2 1]); K = [{wall} 0 0; 0 150 -50; 0 -50 50]")
    main(["solve", "held.m"])
    printed = "".join(capsys.readouterr())
    assert ("--without=0" in printed, "P.without" in printed) == (True, False)
    for which in ("0", "supports"):
        result = as_json(capsys, "held.m", f"--without={which}", "--rigid=0")
        assert result["undamped_frequencies"] == pytest.approx([5, 10])
        assert (result["warnings"], result["rigid"]) == ([], 0)
    assert main(["solve", "held.m", "--without=0,x"]) == 1
    assert "label 'x'" in capsys.readouterr().err


def test_a_rotor_asks_for_its_speed(tmp_path, capsys):
    (tmp_path / "rotor.m").write_text("M = eye(2); K = 1e4*eye(2); G = [0 1; -1 0]")
    assert "pass --speed with" in as_json(capsys, "rotor.m")["warnings"][0]
    assert as_json(capsys, "rotor.m", "--speed=150")["undamped_frequencies"] == pytest.approx([50, 200])

"""The flags of `qepwidgets solve` for the lowest modes."""

import json

import numpy as np
import pytest
import scipy.io
import scipy.linalg
from numpy.testing import assert_allclose

from qepwidgets.cli import main
from tests.large import chain
from tests.structures import column, job, written

P = column(3)
HERTZ = np.sqrt(scipy.linalg.eigh(P.K, P.M, eigvals_only=True)) / (2 * np.pi)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(written(tmp_path / "job", job(P)))


@pytest.mark.parametrize(
    ("flags", "ratios"),
    [
        (["--modal-damping", "2%"], [0.02, 0.02]),
        ([f"--rayleigh={HERTZ[0]},{HERTZ[1]},0.02,0.021"], [0.02, 0.021]),
        (["--loss-factor", "0.004"], [0.002, 0.002]),
    ],
)
def test_material_damping(capsys, flags, ratios):
    assert main(["solve", ".", "--modes", "2", "--json", *flags]) == 0
    modes = json.loads(capsys.readouterr().out)["modes"]
    assert_allclose(
        [[m["frequency_hz"], m["damping_ratio"]] for m in modes], np.c_[HERTZ[:2], ratios], rtol=1e-5
    )


def test_the_report_keeps_to_the_lowest_modes_only_with_a_new_flag(capsys, tmp_path):
    assert main(["solve", ".", "--modes", "3", "--shapes", str(tmp_path / "modes.vtu")]) == 0
    words, table, factors, masses = capsys.readouterr().out.split("\n\n")
    assert f"The lowest 3 of 36 vibrating modes lie from {HERTZ[0]:.4g} Hz to {HERTZ[2]:.4g} Hz" in words
    assert (len(table.splitlines()), factors.split("\n")[0]) == (4, "Participation factors")
    assert masses.splitlines()[-1].split()[:4] == ["total", "24", "24", "24"]
    assert "mode_3_real" in (tmp_path / "modes.vtu").read_text()
    assert main(["solve", "."]) == 0
    assert len(capsys.readouterr().out.split("\n\n")[1].splitlines()) == 37


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("--modes=0", "at least 1"),
        ("--modal-damping=2", "0.02 for 2 %"),
        ("--rayleigh=1,2", "two frequencies"),
        ("--shapes=a.txt", ".vtu"),
        ("--mesh=none.inp", "is no file"),
    ],
)
def test_a_bad_flag_gets_its_cause(capsys, flag, cause):
    assert main(["solve", ".", flag]) != 0
    assert cause in capsys.readouterr().err


def test_a_large_model_is_refused_without_modes_and_solved_with_them(capsys, tmp_path):
    scipy.io.savemat(path := tmp_path / "chain.mat", {"M": chain(9000).M, "K": chain(9000).K})
    assert main(["solve", str(path)]) != 0
    assert "For the lowest modes, pass --modes=20." in capsys.readouterr().err
    assert main(["solve", str(path), "--modes", "3", "--modal-damping", "1%", "--json"]) == 0
    content = json.loads(capsys.readouterr().out)
    omegas = 2 * np.sin(np.arange(1, 4) * np.pi / 18002)
    assert_allclose([mode["frequency_rad_s"] for mode in content["modes"]], omegas, rtol=1e-9)
    assert omegas[-1] < content["radius"] < 1.1 * omegas[-1]
    assert "This covers the lowest modes" in content["diagnosis"][0]


def test_a_model_of_middle_size_gets_its_modal_damping_without_all_its_modes(capsys, tmp_path, monkeypatch):
    monkeypatch.delattr("qepwidgets.QEP.with_modal_damping")
    scipy.io.savemat(path := tmp_path / "chain.mat", {"M": chain(2100).M, "K": chain(2100).K})
    assert main(["solve", str(path), "--modes", "2", "--modal-damping", "1%", "--json"]) == 0
    assert_allclose([mode["damping_ratio"] for mode in json.loads(capsys.readouterr().out)["modes"]], 0.01)

"""Small exports with known frequencies, each of a kind that is easy to misread."""

import re

import numpy as np
import pytest
import scipy.linalg

import qepwidgets as qw
from tests.io.writers import model, refusal


@pytest.fixture
def formats(models):
    return models / "formats"


def frequencies(P):
    return qw.diagnose(P.replace(D=None)).undamped_frequencies


@pytest.mark.parametrize(
    ("name", "D"),
    [
        ("petsc", 0),
        ("sap2000", 0),
        ("one_damper.pch", np.diag([3, 0])),
        ("comsol.mat", [[1.5, -0.5], [-0.5, 0.5]]),
    ],
)
def test_names_and_layouts(name, D, formats):
    P = qw.load(formats / "made" / name)
    assert frequencies(P) == pytest.approx((5, 10))
    np.testing.assert_array_equal(P.D, D)
    assert not qw.diagnose(P).warnings


def test_a_workspace_with_eigenvalues(formats):
    assert "eigenvalues" in refusal(qw.load, formats / "made/workspace.mat")
    assert frequencies(qw.load(formats / "made/workspace.mat", D=0)) == pytest.approx((5, 10))


def test_formulas_without_values(formats):
    assert re.search("sheet D.*Excel.*save", refusal(qw.load, formats / "made/formulas.xlsx"))


def test_damping_under_another_name(formats):
    found = qw.diagnose(qw.load(formats / "made/named_Ceq.mat"))
    assert "D='Ceq'" in found.warnings[0]
    assert "no damping" not in str(found).lower()


def test_structural_damping(formats):
    s = qw.solve(qw.load(formats / "made/structural"))
    np.testing.assert_allclose(s.eigenvalues[s.physical], np.array([5j, 10j]) * np.sqrt(1 + 0.04j))
    np.testing.assert_allclose(s.damping_ratios[s.physical], 0.02, rtol=1e-3)


def test_a_rotor(formats):
    assert "speed=" in qw.diagnose(qw.load(formats / "made/rotor.mat")).warnings[0]
    assert qw.diagnose(qw.load(formats / "made/rotor.mat", speed=150)).undamped_frequencies == pytest.approx(
        (50, 200)
    )


def test_a_continuation_apart_from_its_card(formats):
    assert qw.load(formats / "made/continuation.pch").K.tolist() == [[2000, -900], [-900, 1000]]


def test_a_triangle_in_the_order_of_other_nodes(formats):
    assert frequencies(qw.load(formats / "made/node_order")) == pytest.approx(
        2 * np.sin(np.arange(1, 4) * np.pi / 8)
    )


def test_an_abaqus_job(formats):
    found = qw.diagnose(qw.load(formats / "abaqus/rotor"))
    assert (found.rigid_body_modes, found.warnings) == (6, ())


def test_a_gzipped_calculix_job(formats):
    P = qw.load(formats / "calculix/beamf")
    pairs = (formats / "calculix/beamf/job.dof").read_text().split()
    assert P.labels == tuple("node {} dof {}".format(*pair.split(".")) for pair in pairs)
    printed = np.loadtxt(formats / "calculix/beamf.dat", skiprows=7, max_rows=10)[:, 1]
    inverses = scipy.linalg.eigvalsh(P.M, P.K)[::-1]
    np.testing.assert_allclose(1 / inverses[:10], printed, rtol=1e-6)


def test_a_folder_with_the_results_of_other_jobs(formats):
    found = qw.diagnose(qw.load(formats / "calculix", rigid=6))
    # The seventh frequency of freefree.sti and freefree.mas, by SciPy's eigvalsh.
    assert found.undamped_frequencies[0] == pytest.approx(14162.33, abs=0.005)
    assert not any("Left out" in warning for warning in found.warnings)


def test_substructures(formats):
    P, Q = (qw.load(formats / f"abaqus/substructure/{name}.mtx") for name in ("symmetric", "unsymmetric"))
    assert (P.n, P.labels[0], P.labels[-1]) == (36, "node 2 dof 1", "node 7 dof 6")
    # As Abaqus has printed them in the file.
    assert (P.K[0, 0], P.K[4, 2], P.K[2, 4]) == (291719.31783334, 158260.68254926, 158260.68254926)
    np.testing.assert_allclose(Q.K, P.K, atol=1e-7)
    np.testing.assert_allclose(Q.M, P.M, atol=1e-12 * P.M.max())
    np.testing.assert_allclose(P.K @ np.tile([1, 0, 0, 0, 0, 0], 6), 0, atol=1e-6)  # a rigid translation


@pytest.mark.parametrize(
    "text",
    [
        '{"M": [[2, 0], [0, 1]], "K": [[150, -50], [-50, 50]],}',
        '{\n "name": "a, 2",\n "M": [[2, 0], [0, 1],],\n "K": [\n  [150, -50,],\n  [-50, 50],\n ],\n}\n',
        '{"model": {"M": [[2, 0], [0, 1]], "K": [[150, -50], [-50, 50]], }, "units": "SI", }',
    ],
)
def test_json_with_trailing_commas(text):
    P = model({"a.json": text})
    assert frequencies(P) == pytest.approx((5, 10))
    assert not qw.diagnose(P).warnings

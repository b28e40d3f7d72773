"""Files that the real programs wrote."""

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse

import qepwidgets as qw
from tests.io.writers import assert_model, pyyeti_op4, read, refusal


@pytest.fixture
def formats(models):
    return models / "formats"


def reference(path, names="MDK"):
    variables = scipy.io.loadmat(path)
    return {name: scipy.sparse.coo_array(variables[name]).toarray() for name in names}


def test_every_model_reads_as_in_scipy(models):
    files = [
        *models.glob("nlevp/*.mat"),
        *models.glob("structures/*.mat"),
        models / "formats/octave/octave_v7.mat",
    ]
    assert len(files) >= 20
    for file in files:
        assert_model(qw.load(file), reference(file))


def test_abaqus(formats):
    beam = qw.load(sorted(formats.glob("abaqus/beam_*")))
    assert (beam.n, np.linalg.matrix_rank(beam.M, 1e-9), np.linalg.matrix_rank(beam.K, 1e-3)) == (14, 11, 8)
    assert beam.labels[:3] == ("node -1 dof 1", "node -1 dof 2", "node 1 dof 1")
    solid = qw.load(sorted(formats.glob("abaqus/cax8r_*")))
    assert solid.factorization("K").rank == solid.n == 16


def test_calculix(formats):
    P = qw.load(sorted(formats.glob("calculix/freefree.*")))
    squares = scipy.linalg.eigvalsh(P.K, P.M)
    assert np.abs(squares[:6]).max() < 1e-6 * squares[6]
    # From SciPy's eigvalsh on the same triplets, read with NumPy's loadtxt.
    np.testing.assert_allclose(np.sqrt(squares[6:9]), [14162.33, 14162.33, 33975.43], atol=0.005)


def test_calculix_with_a_triangle_that_looks_indefinite(formats):
    job = formats / "calculix" / "damper1"
    s = qw.solve(qw.load([job / "job.mas.gz", job / "job.sti.gz"], rigid=6))
    assert (s.count("zero"), s.count("unstable"), s.doubts) == (12, 0, ())
    # CalculiX prints 0.3760200E+07 for mode 7, in damper1.dat.
    assert s.frequencies[12] == pytest.approx(3.7602e6, abs=50)


def test_ansys(formats, models):
    expected = reference(models / "structures/tuned_mass_damper.mat")
    assert_model(qw.load(sorted(formats.glob("ansys/*TMD.matrix"))), expected)
    path = formats / "ansys/K_hb_to_mm.txt"
    lower = scipy.io.mmread(path).toarray()
    np.testing.assert_array_equal(qw.load(M=path, K=path).K, lower + np.tril(lower, -1).T)


@pytest.mark.parametrize("mass", ["hb/bcsstm01.rb", "mtx/bcsstm01.mtx", "mat5/bcsstm01.mat"])
@pytest.mark.parametrize("stiffness", ["hb/bcsstk01.rsa", "triplet/bcsstk01_csparse"])
def test_bcsst01(mass, stiffness, formats, models):
    expected = reference(models / "structures/bcsst01.mat", "MK")
    assert_model(qw.load(M=formats / mass, K=formats / stiffness), expected)
    assert_model(qw.load([formats / mass, formats / stiffness]), expected)


def test_nastran(formats, models):
    """The frequencies are those that Nastran itself gives for this model."""
    P = qw.load(formats / "nastran/sol103_swept_plane.pch")
    assert_model(P, reference(models / "structures/swept_plane.mat", "MK"))
    np.testing.assert_allclose(
        qw.diagnose(P).undamped_frequencies[:3], [8.414489, 21.40069, 35.24896], rtol=1e-6
    )


def test_op4(formats):
    pyyeti_op4()
    P = qw.load(formats / "nastran/inboard_mk.op4", rigid=6)
    # It is a free Craig–Bampton model, whose M is singular.
    squares = 1 / scipy.linalg.eigvalsh(P.M, P.K + 1e5 * P.M)[:-8:-1] - 1e5
    assert P.n == 32
    assert np.abs(squares[:6]).max() < 1e-8 * squares[6]
    assert qw.diagnose(P).undamped_frequencies[0] == pytest.approx(np.sqrt(squares[6]))


def test_the_deflated_nastran_model_survives_saving(models):
    reduced = qw.deflate_zero(qw.load(models / "structures/swept_plane.mat")).reduced
    again = read({"a": qw.io.to_bytes(reduced, "mat")}).assemble()
    assert list(qw.solve(again).kinds) == list(qw.solve(reduced).kinds)


def test_octave(formats):
    expected = reference(formats / "octave/octave_v7.mat")
    assert_model(qw.load(formats / "octave/default_text.mat"), expected)
    P = qw.load(formats / "octave/default_text.mat", K=formats / "octave/K_ascii.txt")
    np.testing.assert_allclose(P.K, expected["K"], rtol=2e-9)
    complex_model = {"M": np.eye(2), "D": [[1, 1j], [-1j, 1]], "K": [[2, 1j], [-1j, 2]]}
    assert_model(qw.load(formats / "octave/complex_text.mat"), complex_model)


def test_matlab_73(formats):
    """The files and their contents are those of the tests of MAT.jl."""
    inventory = read({file.name: file.read_bytes() for file in formats.glob("mat73/*.mat")})
    expected = {
        "a2x2": [[1, 3], [4, 2]],
        "a1x2": [[1, 2]],
        "imaginary": [[1, -1, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j, 1j]],
        "s.c": [[1, 2, 3]],
        "sparse_eye": np.eye(20),
        "sparse_zeros": np.zeros((20, 20)),
        "sparse_logical": np.eye(5),
        "sparse_random": [[0, 6, 0], [8, 0, 1], [0, 0, 9]],
        "sparse_complex": np.array([[0, 6, 0], [8, 0, 1], [0, 0, 9]]) * (1 + 1j),
    }
    for name, A in expected.items():
        np.testing.assert_array_equal(scipy.sparse.coo_array(inventory.find(name).values).toarray(), A, name)
    assert "a2x2 (2×2)" in inventory.reason


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("mor/building.mat", "C is an output matrix"),
        ("nastran/sol103_swept_plane.bdf", "PARAM,EXTOUT,DMIGPCH"),
        ("calculix/beamf/job.inp", "SOLVER=MATRIXSTORAGE"),
        ("octave/octave_binary.mat", "save -v7"),
    ],
)
def test_messages(name, words, formats):
    assert words in refusal(qw.load, formats / name)

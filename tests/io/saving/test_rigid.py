"""The stated number of rigid-body modes, on its way into files and out of them."""

import io
import json

import numpy as np
import pytest

import qepwidgets as qw
from tests.core.beams import exported
from tests.doubtful import free
from tests.io.writers import mat, model, read, refusal

STATED = free(20, 7).replace(rigid=2)
# Only the factor shows that the second spring is there.
FAINT = qw.QEP.from_factors(np.eye(2), None, [[1, 1e-9], [1, -1e-9]], rigid=0)


def variables(P):
    stored = dict(np.load(io.BytesIO(qw.io.to_bytes(P, "npz"))))
    return stored | {"qepwidgets": stored["qepwidgets"].item()}


def described_as(P, **fields):
    stored = variables(P)
    return {"a.mat": mat(stored | {"qepwidgets": json.dumps(json.loads(stored["qepwidgets"]) | fields)})}


def test_load_takes_the_number_and_refuses_a_wrong_one(tmp_path):
    path = tmp_path / "beam.mat"
    path.write_bytes(mat({"M": STATED.M, "K": STATED.K}))
    assert qw.diagnose(qw.load(path)).doubts
    s = qw.solve(qw.load(path, rigid=2))
    assert (s.count("zero"), s.doubts) == (4, ())
    assert read({"a": path.read_bytes()}).assemble(rigid=2).rigid == 2
    assert "rigid=9 contradicts K" in refusal(qw.load, path, rigid=9)
    assert "the number of rigid-body modes" in refusal(qw.load, path, rigid="two")


@pytest.mark.parametrize("format", ["mat", "npz"])
@pytest.mark.parametrize(
    "P",
    [
        STATED,
        FAINT,
        qw.QEP(np.eye(2), None, np.array([[1, -1], [-1, 1]]) * (1 + 0.04j), rigid=1),
        qw.QEP.from_factors(np.eye(2), [1, 0], None).replace(K=np.diag([0, 1]), rigid=1),
        qw.QEP(*np.zeros((3, 0, 0)), rigid=0),
    ],
)
def test_it_comes_back_from_files_and_from_source(P, format):
    namespace = {}
    exec(qw.io.to_python(P), namespace)
    for Q in (model({"a": qw.io.to_bytes(P, format)}), namespace["P"]):
        assert (Q.rigid, Q.notes, Q.factorization("K").rank) == (P.rigid, (), P.factorization("K").rank)


@pytest.mark.parametrize("format", ["mat", "npz"])
@pytest.mark.parametrize(
    "P", [STATED, FAINT, FAINT.replace(rigid=None), STATED.reverse().replace(rigid=0).reverse()]
)
def test_a_reversed_problem_keeps_the_number_and_the_factor_of_its_mass(P, format):
    namespace = {}
    exec(qw.io.to_python(P.reverse()), namespace)
    for R in (model({"a": qw.io.to_bytes(P.reverse(), format)}), namespace["P"]):
        assert (R.rigid, R.reverse().rigid, R.notes) == (P.reverse().rigid, P.rigid, ())
        assert R.factorization("M").rank == P.n - (P.rigid or 0)


def test_the_number_of_a_reversed_problem_is_left_out_only_with_a_note():
    stored = variables(STATED.reverse())
    assert json.loads(stored["qepwidgets"])["format"] == 2
    edited = model({"a.mat": mat(stored | {"M": 2 * stored["M"]})})
    assert edited.reverse().rigid is None
    assert "massless motions, 2, was left out, as M is not the one that was saved" in edited.notes[-1]
    assert "rank decisions were left out" in model({"a.mat": mat(stored)}, sparse=True).notes[-1]


def test_a_spectrum_belongs_to_the_number_also_in_a_reversed_problem():
    stated, plain = STATED.reverse(), STATED.replace(rigid=None).reverse()
    assert refusal(qw.diagnose, plain, spectrum=qw.solve(stated))


def test_only_a_file_that_holds_it_has_version_2():
    assert json.loads(variables(STATED.replace(rigid=None))["qepwidgets"])["format"] == 1
    assert json.loads(variables(FAINT)["qepwidgets"])["format"] == 2


def test_version_2_opens_for_ever():
    """Users have such files: never change this to follow the writer."""
    # SHA-256 of 1, −1, −1 and 1 as little-endian doubles.
    digest = "ca86087ad435069fb6add3ecb9a4a2a166da9bf8e647969cc8d6691202c67a6e"
    text = f'{{"format": 2, "rigid": 1, "K_sha256": "{digest}"}}'
    matrices = {"M": np.eye(2), "D": np.zeros((2, 2)), "K": np.array([[1.0, -1], [-1, 1]])}
    assert model({"a.mat": mat(matrices | {"qepwidgets": text})}).rigid == 1


def test_the_argument_wins_and_the_number_stays_with_k(tmp_path):
    qw.save(STATED, tmp_path / "a.mat")
    assert qw.load(tmp_path / "a.mat", rigid=0).rigid == 0
    assert qw.load(tmp_path / "a.mat", D=0, tol=1e-12).rigid == 2
    assert qw.load(tmp_path / "a.mat", M="M", D=0, K="M").rigid is None


def test_the_factors_are_attached_before_the_number_is_checked(tmp_path):
    assert "contradicts" in refusal(qw.QEP, FAINT.M, None, FAINT.K, rigid=0)
    qw.save(FAINT.replace(rigid=None), tmp_path / "a.npz")
    for options in ({}, {"D": 0}):
        assert qw.load(tmp_path / "a.npz", rigid=0, **options).factorization("K").rank == 2


def test_the_number_is_left_out_of_a_model_whose_k_was_edited():
    stored = variables(STATED)
    loaded = exported(STATED.K - 10 * STATED.M, 7)
    assert (loaded != STATED.K).any()
    assert STATED.replace(K=loaded).rigid == 2  # The data does not contradict it, and yet it is wrong.
    P = model({"a.mat": mat(stored | {"K": loaded})})
    assert P.rigid is None
    assert "2, was left out, as K is not the one that was saved" in P.notes[-1]
    assert model({"a.mat": mat(stored | {"M": 2 * STATED.M})}).rigid == 2


def test_a_saved_number_that_is_wrong_does_not_lock_the_file():
    P = model(described_as(STATED, rigid=9))
    assert (P.rigid, "contradict" in P.notes[-1]) == (None, True)


@pytest.mark.parametrize("fields", [{"rigid": -1}, {"rigid": 2.0}, {"rigid": True}, {"K_sha256": None}])
def test_a_damaged_number_is_refused(fields):
    assert "damaged" in refusal(model, described_as(STATED, **fields))

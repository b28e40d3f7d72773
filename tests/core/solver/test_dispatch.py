"""Each quicker method gives what the one behind it would, and hands over where it cannot."""

import numpy as np
import pytest

import qepwidgets as qw
from qepwidgets.core.solver import dispatch
from qepwidgets.core.solver.qz import method, staircase
from tests.core import beams
from tests.core.reference import gaussian
from tests.core.solver import exact
from tests.core.solver.lowrank import cases
from tests.core.solver.test_general import spinning


def random_problem(rng, is_complex=False):
    return [gaussian(rng, (40, 40), is_complex) for _ in range(3)]


def heavily_damped(rng):
    M, D, K = random_problem(rng)
    return M, 30 * D, K


def becks_column(rng):
    M, K, G = beams.becks_column(beams.even(30, 1))
    return M, 1e-4 * K, K - 12 * G


GENERAL = {
    "real": random_problem,
    "complex": lambda rng: random_problem(rng, True),
    "heavily damped": heavily_damped,
    "rotor": lambda rng: spinning(qw.models.beam(40)),
    "free rotor": lambda rng: spinning(qw.models.beam(10, ends="free-free"), 0.1),
    "rotor with massless slopes": lambda rng: spinning(qw.models.beam(10, lumped=True)),
    "Beck's column": becks_column,
}


@pytest.mark.parametrize("name", GENERAL)
def test_the_standard_eigensolver_agrees_with_qz(name, monkeypatch):
    matrices = GENERAL[name](np.random.default_rng(0))
    P = qw.QEP(*matrices)
    quick = qw.solve(P)
    monkeypatch.setattr(dispatch, "INVERSION_FROM", np.inf)
    robust = qw.solve(qw.QEP(*matrices))
    assert ("standard eigensolver" in quick.method, "QZ" in robust.method) == (True, True)
    assert sorted(quick.kinds) == sorted(robust.kinds)
    assert cases.distance(quick.eigenvalues, robust.eigenvalues) < 1e-7
    assert quick.backward_errors.max() < 1e-13
    assert (quick.warnings, robust.warnings) == ((), ())


@pytest.mark.parametrize("speed", [0, 0.1])
def test_inverse_iteration_finds_the_null_spaces_that_the_svd_does(speed, monkeypatch):
    beam, turn = qw.models.beam(30, ends="free-free"), np.array([[0, 1], [-1, 0]])
    M, D, K = (
        np.kron(np.eye(2), beam.M),
        speed * np.kron(turn, beam.M),
        np.kron(np.eye(2) + 1e-3 * turn, beam.K),
    )
    with monkeypatch.context() as patch:
        patch.setattr(staircase, "LARGE", np.inf)
        by_svd = qw.solve(qw.QEP(M, D, K))
    quick = qw.solve(qw.QEP(M, D, K))
    assert quick.count("zero") == by_svd.count("zero") == (4 if speed else 8)
    assert cases.distance(quick.eigenvalues, by_svd.eigenvalues) < 1e-7
    assert quick.backward_errors.max() < 1e-13


def test_qz_takes_over_if_neither_m_nor_k_can_be_inverted():
    rng = np.random.default_rng(0)
    M, K = (exact.unitary(rng, 40) * np.geomspace(1, 1e-10, 40) @ exact.unitary(rng, 40) for _ in range(2))
    P = qw.QEP(M, gaussian(rng, (40, 40)), K)
    s = qw.solve(P)
    assert "QZ" in s.method
    assert exact.backward_errors(P, s).max() < 1e-13


def test_qz_takes_over_from_wrong_eigenvalues(monkeypatch):
    honest = method.eigenvalues_by_inversion
    monkeypatch.setattr(method, "eigenvalues_by_inversion", lambda A, E: honest(A * (1 + 1e-9), E))
    P = qw.QEP(*random_problem(np.random.default_rng(0)))
    s = qw.solve(P)
    assert "QZ" in s.method
    assert exact.backward_errors(P, s).max() < 1e-13


@pytest.mark.parametrize("case", cases.CASES)
def test_small_problems_get_the_same_counts_without_the_search_for_undamped_modes(case, monkeypatch):
    for seed, v in enumerate([1e-14, 1e-6, 1, 1e6]):
        family = cases.family_of(case, seed, n=12)
        quick = qw.solve(family.problem(v))
        with monkeypatch.context() as patch:
            patch.setattr(dispatch, "SMALL", 0)
            searched = qw.solve(family.problem(v))
        assert (list(quick.kinds), quick.warnings) == (list(searched.kinds), searched.warnings)

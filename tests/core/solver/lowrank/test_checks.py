"""The fast path notices a wrong answer, hands over to the dense solver, and says so."""

import sys
import tracemalloc

import numpy as np
import pytest

import qepwidgets as qw
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.modes import decomposition as modes
from qepwidgets.core.solver import dispatch
from qepwidgets.core.solver.driver import solve_densely
from qepwidgets.core.solver.lowrank import aberth, compiled
from qepwidgets.core.solver.lowrank.engine import Engine
from qepwidgets.core.solver.lowrank.method import METHOD
from qepwidgets.core.solver.lowrank.starts import Roots
from tests.core.solver.lowrank import cases
from tests.core.solver.lowrank.cases import dense, distance, family_of, grounded

pytestmark = pytest.mark.usefixtures("always_fast")


def falls_back(family, cause):
    spectrum = family.spectrum(2)
    assert spectrum.method != METHOD
    assert "dense solver" in spectrum.warnings[0]
    assert cause in spectrum.warnings[0]
    with pytest.warns(UserWarning, match=cause) as caught:
        values = family.eigenvalues(2)
    assert caught[0].filename == __file__
    np.testing.assert_array_equal(values, dense(family, 2).eigenvalues)
    assert any(cause in warning for warning in family.locus([2]).warnings)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda upper: upper[1:], "in place of"),
        (lambda upper: np.r_[upper[1], upper[1:]], "trace identity"),
        (lambda upper: np.r_[upper[0] * (1 + 1e-8), upper[1:]], "trace identity"),
        (lambda upper: np.r_[-upper[0].conj(), upper[1:]], "half-plane"),
        (lambda upper: np.r_[np.nan, upper[1:]], "half-plane"),
    ],
    ids=["missing", "twice", "inexact", "unstable", "nan"],
)
def test_a_wrong_root_is_caught(monkeypatch, spoil, cause):
    honest = aberth._Iteration.symmetric_roots
    monkeypatch.setattr(
        aberth._Iteration, "symmetric_roots", lambda self: Roots(spoil(honest(self).upper), honest(self).real)
    )
    falls_back(family_of(cases.plain, 0), cause)


def test_no_convergence_is_caught(monkeypatch):
    monkeypatch.setattr(aberth, "MAX_SWEEPS", 2)
    falls_back(family_of(cases.plain, 0), "did not converge")


def test_a_poor_modal_decomposition_is_caught(monkeypatch):
    honest = modes._eigh
    monkeypatch.setattr(modes, "_eigh", lambda A: honest(A + 1e-6 * np.diag(np.arange(len(A)) % 2)))
    falls_back(family_of(cases.plain, 0), "diagonalised only")


def test_a_missing_numba_is_survived(monkeypatch):
    monkeypatch.setitem(sys.modules, "qepwidgets.core.solver.lowrank.kernel", None)
    falls_back(family_of(cases.plain, 0), "Numba could not be loaded")


def test_problems_that_it_does_not_cover():
    family = family_of(cases.plain, 0)
    P, W = family.P, family.W
    falls_back(qw.DampingFamily(P.replace(D=np.diag(np.arange(1.0, 25))), W), "neither modal nor Rayleigh")
    falls_back(qw.DampingFamily(P.replace(K=P.K - np.eye(24)), W), "K is not positive semidefinite")
    falls_back(qw.DampingFamily(P, np.eye(24)), "24 dampers")


def test_nearly_modal_damping_is_not_taken_for_modal():
    family = family_of(cases.modal, 0)
    x = np.cos(np.arange(24.0))
    falls_back(qw.DampingFamily(family.P.replace(D=family.P.D + 1e-7 * np.outer(x, x)), family.W), "neither")


def test_a_problem_that_is_not_regular_is_refused():
    family = qw.DampingFamily(qw.QEP(np.diag([1, 0]), None, np.diag([1, 0])), [0, 1])
    assert family.spectrum(1).method == METHOD
    with pytest.raises(qw.QEPError, match="not regular"):
        family.eigenvalues(0)


def test_a_failed_warm_start_is_retried_from_the_poles():
    family = family_of(cases.plain, 0)
    engine = Engine.of(family.P, family.W)
    v = np.ones(family.W.shape[1])
    answer = engine.iterate(v)
    expected = answer.eigenvalues
    engine.start.moved.upper[:] = np.nan
    with pytest.raises(Unsolved):
        aberth.find_roots(answer.secular, engine.start.moved)
    assert distance(engine.iterate(v).eigenvalues, expected) < 1e-14


@pytest.fixture(scope="module")
def rod():
    return qw.models.rod(800, dampers=[]), grounded(800, [61, 62, 63, 64, 72])


def test_a_step_starts_from_the_last_roots(rod):
    engine = Engine.of(*rod)
    cold = engine.iterate(np.full(5, 10.0)).updates
    assert engine.iterate(np.full(5, 10.5)).updates < min(cold / 2, 1.5)


def test_moving_a_damper_repeats_no_decomposition_and_no_step_makes_an_n_by_n_array(rod, monkeypatch):
    family = qw.DampingFamily(*rod)
    family.eigenvalues(10)
    monkeypatch.delattr(modes, "_eigh")
    tracemalloc.start()
    family.eigenvector(10.5, family.spectrum(10.5).eigenvalues[30])
    moved = family.with_dampers(grounded(800, [61, 62, 63, 64, 300])).spectrum(10.5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert moved.method == METHOD
    assert peak < 8 * 800**2 / 2


def test_the_number_of_threads_changes_no_bit(rod, monkeypatch):
    results = []
    for threads in (1, 3):
        monkeypatch.setenv("NUMBA_NUM_THREADS", str(threads))
        assert compiled.thread_count() == threads
        results.append(qw.DampingFamily(*rod).eigenvalues(3))
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("case", cases.CASES)
def test_solve_takes_the_fast_path_when_it_pays(case, monkeypatch):
    family = family_of(case, 3)
    P = family.problem(0 if case is cases.modal else 2)
    assert qw.solve(P).method != METHOD
    monkeypatch.setattr(dispatch, "ABERTH_FOR_ONE", 0)
    found, expected = qw.solve(P), solve_densely(P)
    assert METHOD in found.method
    assert METHOD not in expected.method
    assert distance(found.eigenvalues, expected.eigenvalues) < 1e-10
    assert found.backward_errors.max() < 1e-12
    assert found.count("undamped") == expected.count("undamped")
    if case is cases.twins:
        assert (found.geometric_multiplicities == found.algebraic_multiplicities).all()
        assert np.linalg.matrix_rank(found.eigenvectors) == P.n


@pytest.mark.parametrize("symmetric", [False, True])
def test_solve_on_a_rod(symmetric):
    P = qw.models.rod(501, [250], 3.0, massless=[], ends="free-free") if symmetric else qw.models.rod(500)
    spectrum = qw.solve(P)
    assert METHOD in spectrum.method
    assert spectrum.backward_errors.max() < 1e-13
    assert spectrum.count("undamped") == 500 * symmetric
    assert not spectrum.warnings

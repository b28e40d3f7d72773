"""What solve returns and refuses, polyeig, and the baseline."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import qepwidgets as qw
from qepwidgets.core.linalg import norms
from qepwidgets.core.problem import spectrum
from tests.core.solver import exact


def every_kind():
    return qw.QEP(np.diag([1, 0, 1, 1, 1]), np.diag([0, 1, 0, 6, -6]), np.diag([0, 2, 9, 25, 100]))


def test_order_kinds_frequencies_and_ratios():
    s = qw.solve(every_kind())
    assert s.eigenvalues[:7] == pytest.approx([0, 0, -2, -3j, 3j, -3 - 4j, -3 + 4j])
    assert list(s.kinds[1::2]) == ["zero", "undamped", "underdamped", "unstable", "infinite"]
    assert s.frequencies == pytest.approx([0, 0, np.nan, 3, 3, 5, 5, 10, 10, np.nan], nan_ok=True)
    assert s.frequencies_hz[3] == pytest.approx(3 / (2 * np.pi))
    assert s.damping_ratios == pytest.approx([np.nan] * 3 + [0, 0, 0.6, 0.6, -0.3, -0.3, np.nan], nan_ok=True)
    assert [s.count(kind) for kind in spectrum.KINDS] == [2, 1, 2, 2, 1, 2]


def test_tables_show_dashes_and_one_row_for_each_pair():
    s = qw.solve(every_kind())
    lines = repr(s).splitlines()
    assert lines[0].startswith("10 eigenvalues: 2 zero, 1 infinite")
    assert lines[3].split()[:6] == ["−2", "overdamped", "1", "—", "—", "—"]
    assert "2 (1 eigenvector)" in lines[2]
    assert repr(s).count("−3 ± 4i") == 1
    for text in (repr(s), s._repr_html_()):
        assert "nan" not in text
    assert s._repr_html_().count("<tr>") == 7


def test_tables_are_short_and_show_a_multiple_eigenvalue_once():
    assert len(repr(qw.solve(qw.models.beam(30, {0.3: 1}))).splitlines()) == 23
    A = exact.semidefinite(np.random.default_rng(0), 4, 6)
    assert len(repr(qw.solve(qw.QEP(A, A, A))).splitlines()) == 3


@pytest.mark.parametrize("duplicate", [lambda s: s, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))])
def test_results_are_frozen(duplicate):
    s = duplicate(qw.solve(every_kind()))
    for name in (
        "eigenvalues",
        "eigenvectors",
        "kinds",
        "backward_errors",
        "condition_numbers",
        "frequencies",
    ):
        assert not getattr(s, name).flags.writeable
    with pytest.raises(AttributeError):
        s.structured = True


def test_the_empty_problem():
    P = qw.QEP(*np.zeros((3, 0, 0)))
    s = qw.solve(P)
    assert (s.eigenvalues.shape, s.eigenvectors.shape, repr(s)) == ((0,), (0, 0), "0 eigenvalues")
    assert len(qw.companion_qz(P)) == len(qw.undamped_modes(P).frequencies) == 0


@pytest.mark.parametrize("n", [12, 160])
def test_backward_errors_follow_the_definition(n):
    rng = np.random.default_rng(0)
    P = qw.QEP(*(exact.rounded(exact.semidefinite(rng, n, rank), 9) for rank in (2 * n, 3, n - 4)))
    s = qw.solve(P)
    assert s.backward_errors.max() > 1e-12
    assert s.backward_errors == pytest.approx(exact.backward_errors(P, s), rel=1e-3, abs=1e-15)
    assert "noise that the rank decisions dropped" in s.warnings[-1]


@pytest.mark.parametrize("kind", ["real", "complex", "general"])
def test_condition_numbers_are_attained_by_the_worst_perturbation(kind):
    rng = np.random.default_rng(1)
    matrices = [exact.semidefinite(rng, 4, rank, kind == "complex") for rank in (6, 2, 6)]
    matrices[1] = matrices[1] + (kind == "general") * rng.standard_normal((4, 4))
    P, step = qw.QEP(*matrices), 1e-9
    s = qw.solve(P)
    for value, number in zip(s.eigenvalues, s.condition_numbers, strict=True):
        U, _, Vh = scipy.linalg.svd(P(value))
        push = step * np.outer(U[:, -1], Vh[-1])
        phases = np.sign(value) ** -np.array([2, 1, 0])
        moved = qw.QEP(
            *(A + np.linalg.norm(A, 2) * phase * push for A, phase in zip(matrices, phases, strict=True))
        )
        assert np.abs(qw.companion_qz(moved) / value - 1).min() / step == pytest.approx(number, rel=1e-3)


def test_condition_numbers_of_deflated_eigenvalues():
    # K + ε‖K‖ moves a simple zero by ε‖K‖/d, and M + ε‖M‖ moves 1/λ likewise.
    s = qw.solve(qw.QEP(np.diag([1, 0, 3]), np.diag([2, 4, 0]), np.diag([0, 1, 12])))
    numbers = dict(zip(s.kinds, s.condition_numbers, strict=True))
    assert [numbers[kind] for kind in ("zero", "infinite", "undamped")] == pytest.approx([6, 3 / 4, 32 / 24])
    assert np.all(np.isinf(qw.solve(qw.QEP(1, 0, 0)).condition_numbers))


@pytest.mark.parametrize("rank", [1, 200])
def test_the_norm_of_a_large_matrix(rank):
    rng = np.random.default_rng(0)
    A = 1e200 * rng.standard_normal((200, rank)) @ (rng.standard_normal((rank, 200)) + 1j)
    assert norms.norm(A) == pytest.approx(np.linalg.norm(A, 2), rel=1e-6)


def test_polyeig_takes_the_stiffness_first():
    K, D, M = np.diag([6.0, 8]), np.diag([5.0, 0]), np.diag([1.0, 0.5])
    X, e = qw.polyeig(K, D, M)
    assert e == pytest.approx([-2, -3, -4j, 4j])
    assert np.abs(X) == pytest.approx(np.array([[1, 1, 0, 0], [0, 0, 1, 1]]))
    assert (X.flags.writeable, e.flags.writeable) == (True, True)


def test_companion_qz_cleans_nothing_up():
    M, K = np.diag([1.0, 2, 3]), exact.springs(3, [(0, 1, 0.1), (1, 2, 0.7)])
    values = qw.companion_qz(qw.QEP(M, None, K))
    assert 0 < abs(values[1]) < 1e-6
    assert np.abs(values[2::2]) == pytest.approx(np.sqrt(scipy.linalg.eigvalsh(K, M)[1:]))
    assert qw.companion_qz(qw.QEP(0, 1, 1)) == pytest.approx([-1, np.inf])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qw.solve(np.eye(2)), "solve needs a QEP, but got ndarray"),
        (lambda: qw.companion_qz(None), "companion_qz needs a QEP"),
        (lambda: qw.solve(qw.QEP(1, 1, 1), vectors="no"), "vectors is 'no'. Pass True or False"),
        (lambda: qw.solve(qw.QEP(1, 1, 1)).count("real"), "no kind 'real'. Pass one of: zero"),
        (lambda: qw.polyeig(*[scipy.sparse.eye_array(10**6)] * 3), "past the limit of 5000"),
        (lambda: qw.polyeig(*[np.eye(3)] * 3, max_size=2), "past the limit of 2"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(qw.QEPError, match=message):
        call()


def test_solving_a_small_problem_loads_nothing_heavy():
    code = (
        "import sys, qepwidgets as qw; qw.solve(qw.models.rod(30)); qw.solve(qw.QEP(1, -1, 1));"
        "print([name for name in ('numba', 'plotly', 'ipywidgets') if name in sys.modules])"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "[]\n"
    )

"""Semidefinite problems of the kinds that defeat other solvers, against closed forms."""

import numpy as np
import pytest
import scipy.linalg

import qepwidgets as qw
from qepwidgets.core.solver.driver import solve_densely
from tests.core.solver import exact
from tests.core.solver.exact import ordinary, relative_errors, rotated, semidefinite, springs


def oscillators(c, k):
    """The roots of λ² + cλ + k, without cancellation."""
    large = -(c + np.sqrt(np.asarray(c**2 - 4 * k, complex))) / 2
    return np.concatenate([large, k / large])


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("rank", [1, 3, 15, 20])
@pytest.mark.parametrize("strength", [1e-9, 1, 1e3, 1e6, 1e9])
def test_backward_errors_under_any_damping(strength, rank, is_complex):
    rng = np.random.default_rng(rank)
    M, D, K = (semidefinite(rng, 20, r, is_complex) for r in (20, rank, 20))
    P = qw.QEP(M, strength * D, K)
    s = qw.solve(P)
    assert exact.backward_errors(P, s).max() <= 1e-13
    assert np.all(s.eigenvalues.real < 0)
    assert s.warnings == ()
    # No eigenvalue is missing or taken twice.
    assert np.log(np.abs(s.eigenvalues)).sum() == pytest.approx(
        np.linalg.slogdet(K)[1] - np.linalg.slogdet(M)[1], abs=1e-8
    )
    assert s.eigenvalues.sum() == pytest.approx(-np.trace(np.linalg.solve(M, P.D)), rel=1e-8)


@pytest.mark.parametrize(("alpha", "beta"), [(0, 1e-2), (0.1, 1e-3), (0, 1), (1, 1e-8)])
def test_rayleigh_clusters_stay_real(alpha, beta):
    beam = qw.models.beam(30, ends="fixed-free")
    squares = scipy.linalg.eigvalsh(beam.K, beam.M)
    roots = oscillators(alpha + beta * squares, squares)
    s = qw.solve(beam.replace(D=alpha * beam.M + beta * beam.K))
    assert s.count("overdamped") == np.sum(roots.imag == 0)
    assert relative_errors(s.eigenvalues, roots).max() < 1e-6
    assert s.backward_errors.max() <= 1e-13


def test_massless_rotations_under_stiffness_damping_share_one_eigenvalue():
    beam = qw.models.beam(10, ends="free-free", lumped=True)
    s = qw.solve(beam.replace(D=1e-3 * beam.K))
    assert (s.count("zero"), s.count("infinite")) == (4, 11)
    shared = np.abs(s.eigenvalues + 1e3) < 1e-6
    assert shared.sum() == 11
    assert set(s.kinds[shared]) == {"overdamped"}
    assert set(s.algebraic_multiplicities[shared]) == set(s.geometric_multiplicities[shared]) == {11}


@pytest.mark.parametrize("is_complex", [False, True])
def test_critical_damping_in_every_mode(is_complex):
    A = semidefinite(np.random.default_rng(0), 5, 8, is_complex)
    s = qw.solve(qw.QEP(A, 6 * A, 9 * A))
    assert s.eigenvalues == pytest.approx(np.full(10, -3), rel=1e-13)
    assert s.count("overdamped") == 10
    assert (set(s.algebraic_multiplicities), set(s.geometric_multiplicities)) == ({10}, {5})
    assert np.all(np.isinf(s.condition_numbers))


@pytest.mark.parametrize(("ratio", "kind"), [(1 - 1e-11, "underdamped"), (1 + 1e-11, "overdamped")])
def test_nearly_critical_damping_is_told_from_critical(ratio, kind):
    s = qw.solve(qw.QEP(1, 2 * ratio, 1))
    assert s.count(kind) == 2
    assert list(s.algebraic_multiplicities) == [1, 1]
    assert s.condition_numbers.min() > 1e5


@pytest.mark.parametrize("coupling", [1e-4, 1e-8, 1e-11])
def test_a_weakly_damped_mode_has_its_real_part(coupling):
    w = np.array([1, coupling, 1])
    s = qw.solve(rotated(np.random.default_rng(0), np.eye(3), np.outer(w, w), np.diag([1.0, 4, 9])))
    # To first order, the other two modes divide the damper's force by 1 + 2i(1/(1 − 4) + 1/(9 − 4)).
    expected = -(coupling**2) / 2 / abs(1 + 2j * (1 / 5 - 1 / 3)) ** 2
    assert s.count("undamped") == 0
    assert s.eigenvalues[2].real / expected == pytest.approx(1, rel=1e-3)


def test_long_free_chain_with_a_central_damper():
    n = 200
    K = springs(n, [(i, i + 1, 1) for i in range(n - 1)])
    s = qw.solve(qw.QEP(np.eye(n), springs(n, [(n // 2 - 1, n // 2, 1)]), K))
    symmetric = 2 * np.sin(np.pi * np.arange(2, n, 2) / (2 * n))
    assert s.count("zero") == 2
    assert s.eigenvalues[(s.kinds == "undamped") & (s.eigenvalues.imag > 0)].imag == pytest.approx(symmetric)
    assert s.backward_errors.max() <= 1e-13


def test_fine_beam_keeps_its_lowest_mode_and_its_symmetry():
    s = qw.solve(qw.models.beam(150, {0.5: 1e-3}))
    assert (s.count("zero"), s.count("undamped"), s.count("unstable")) == (0, 300, 0)
    assert s.frequencies[0] == pytest.approx(np.pi**2, rel=1e-6)
    assert s.eigenvalues[0].real == pytest.approx(-1e-3, rel=1e-5)
    assert s.warnings == ()


@pytest.mark.parametrize("is_complex", [False, True])
def test_repeated_undamped_frequencies_get_an_m_orthonormal_basis(is_complex):
    rng = np.random.default_rng(1)
    T = exact.unitary(rng, 5, is_complex) * [1, 2, 3, 4, 5]
    P = qw.QEP(*(T.conj().T @ np.diag(d) @ T for d in ([1, 1, 1, 1, 1], [0, 0, 0, 1, 0], [4, 4, 4, 4, 9])))
    s = qw.solve(P)
    upper = (s.kinds == "undamped") & (s.eigenvalues.imag > 0)
    X = s.eigenvectors[:, upper]
    assert s.eigenvalues[upper] == pytest.approx([2j, 2j, 2j, 3j])
    assert pytest.approx(np.eye(4), abs=1e-13) == X.conj().T @ P.M @ X
    assert list(s.algebraic_multiplicities[upper]) == list(s.geometric_multiplicities[upper]) == [3, 3, 3, 1]


@pytest.mark.parametrize("rate", [1e9, 1e18])
@pytest.mark.parametrize("seed", range(6))
def test_two_free_structures_on_different_time_scales(seed, rate):
    rng = np.random.default_rng(seed)
    slow, fast = ([semidefinite(rng, 4, rank) for rank in (6, 1, 2)] for _ in range(2))
    P = qw.QEP(
        *(
            scipy.linalg.block_diag(A, rate**power * B)
            for power, (A, B) in enumerate(zip(slow, fast, strict=True))
        )
    )
    parts = [qw.companion_qz(qw.QEP(*part))[3:] for part in (slow, fast)]
    s = qw.solve(P)
    assert (s.count("zero"), s.count("undamped")) == (6, 0)
    assert relative_errors(ordinary(s.eigenvalues), np.append(parts[0], rate * parts[1])).max() < 1e-8


def test_given_factors_resolve_what_the_matrix_cannot():
    G = np.array([[1e-10, 1], [0, -1]])
    assert qw.solve(qw.QEP(np.eye(2), None, G @ G.T)).count("zero") == 2
    s = qw.solve(qw.QEP.from_factors(np.eye(2), None, G))
    assert s.frequencies[::2] / [1e-10 / np.sqrt(2), np.sqrt(2)] == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize(
    ("matrices", "expected"),
    [
        ((0, 2, 6), [-3, np.inf]),
        ((2, 6, 0), [0, -3]),
        ((0, 0, 1), [np.inf, np.inf]),
        ((0, 1, 0), [0, np.inf]),
        ((1, 0, 4), [-2j, 2j]),
    ],
)
def test_missing_coefficients(matrices, expected):
    assert qw.solve(qw.QEP(*matrices)).eigenvalues == pytest.approx(expected)


@pytest.mark.parametrize("factor", [1e-150, 1e150])
def test_extreme_units_do_not_overflow(factor):
    M, D, K = np.diag([1.0, 2, 0]), springs(3, [(0, 1, 1)]), springs(3, [(0, 1, 3), (1, 2, 1)])
    expected = exact.answer(M, D, K).others
    for P, rate in (
        (qw.QEP(M / factor, D, K * factor), factor),
        (qw.QEP(M * factor, D * factor, K * factor), 1),
    ):
        assert relative_errors(ordinary(qw.solve(P).eigenvalues) / rate, expected).max() < 1e-13


def test_hyperbolic_problems_use_the_definite_pencil():
    T = 3 * np.eye(30) - np.eye(30, k=1) - np.eye(30, k=-1)
    t = 3 - 2 * np.cos(np.pi * np.arange(1, 31) / 31)
    for sign, structured in ((1, True), (-1, False)):
        s = qw.solve(qw.QEP(np.eye(30), 10 * T, sign * 5 * T))
        assert "definite pencil" in s.method
        assert s.structured is structured
        assert not s.eigenvalues.imag.any()
        assert relative_errors(s.eigenvalues, oscillators(10 * t, sign * 5 * t)).max() < 1e-13


def test_few_dampers_on_a_large_structure_take_the_low_rank_path():
    def problem():
        return qw.models.beam(250, {0.5: 3.0}, ends="pinned-pinned", lumped=True)

    fast = qw.solve(problem())
    dense = solve_densely(problem())
    assert ("Aberth" in fast.method, "Cayley" in dense.method) == (True, True)
    assert list(fast.kinds) == list(dense.kinds)
    # Of 249 modes, 124 are at rest at mid-span. Each of 251 massless rotations gives two infinite ones.
    assert (fast.count("undamped"), fast.count("infinite")) == (248, 502)
    assert ordinary(fast.eigenvalues) == pytest.approx(ordinary(dense.eigenvalues), rel=1e-8)
    assert fast.condition_numbers == pytest.approx(dense.condition_numbers, rel=1e-4)
    assert max(fast.backward_errors.max(), dense.backward_errors.max()) <= 1e-13


def test_a_poor_answer_from_the_low_rank_path_is_not_used(monkeypatch):
    wrong = np.array([-1 - 1j, -1 + 1j]), np.ones((1, 2), complex)
    monkeypatch.setattr("qepwidgets.core.solver.lowrank.method._pairs", lambda P: (*wrong, ()))
    monkeypatch.setattr("qepwidgets.core.solver.dispatch.ABERTH_FOR_ONE", 0)
    assert qw.solve(qw.QEP(1, 2, 5)).eigenvalues == pytest.approx([-1 - 2j, -1 + 2j])


def test_poor_vectors_from_the_low_rank_path_are_polished(monkeypatch):
    values = np.array([-1 - 2j, -1 + 2j, -2 - 3j, -2 + 3j])
    pairs = values, np.repeat(np.eye(2), 2, axis=1) + 1e-9
    monkeypatch.setattr("qepwidgets.core.solver.lowrank.method._pairs", lambda P: (*pairs, ()))
    monkeypatch.setattr("qepwidgets.core.solver.dispatch.ABERTH_FOR_ONE", 0)
    s = qw.solve(qw.QEP(np.eye(2), np.diag([2, 4]), np.diag([5, 13])))
    assert "Aberth" in s.method
    assert s.backward_errors.max() < 1e-15


def test_a_failed_repair_is_reported(monkeypatch):
    monkeypatch.setattr("qepwidgets.core.solver.shifts.MOST_SHIFTS", 1)
    rng = np.random.default_rng(0)
    M, D, K = (semidefinite(rng, 6, rank) for rank in (9, 3, 9))
    s = qw.solve(qw.QEP(M, 1e12 * D, K))
    assert s.backward_errors.max() > 1e-12
    assert "Repair did not succeed" in s.warnings[0]


def test_noise_that_is_kept_as_stiffness_does_not_hide_the_dampers():
    rng = np.random.default_rng(0)
    K = np.diag([0, 1e-15, 2e-15, 1, 2, 3])
    P = rotated(rng, np.eye(6), semidefinite(rng, 6, 4), K).replace(tol=0)
    s = qw.solve(P)
    assert s.count("undamped") == 0
    assert s.count("zero") == 6 - P.factorization("K").rank
    assert s.backward_errors.max() <= 1e-13


def test_a_tolerance_that_makes_the_problem_singular_is_named():
    A = springs(2, [(0, 1, 100), (0, None, 1)])
    with pytest.raises(
        qw.QEPError, match=r"With tol=0\.1, which may be too large, the problem is not regular"
    ):
        qw.solve(qw.QEP(A, None, A, tol=0.1))

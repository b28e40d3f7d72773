"""Small assembled models on which scalings, null spaces and clusters are delicate, against exact answers."""

import numpy as np
import pytest
import scipy.linalg

import qepwidgets as qw
from tests.core.deflation.systems import system
from tests.core.solver import exact
from tests.core.solver.exact import ordinary, relative_errors, rounded, springs


def beam_stiffness(lengths):
    """A free beam, exact in floating point if the lengths are powers of two."""
    K = np.zeros((2 * len(lengths) + 2,) * 2)
    element = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    for i, h in enumerate(lengths):
        K[2 * i : 2 * i + 4, 2 * i : 2 * i + 4] += np.outer([1, h] * 2, [1, h] * 2) * element / h**3
    return K


def truss_stiffness(rng, nodes):
    """A free plane truss with a bar between any two of its nodes, in integers."""
    places, K = rng.integers(0, 4, (nodes, 2)), np.zeros((2 * nodes, 2 * nodes))
    for i, j in zip(*np.triu_indices(nodes, 1), strict=True):
        bar = np.zeros((nodes, 2))
        bar[i], bar[j] = places[i] - places[j], places[j] - places[i]
        K += rng.integers(1, 6) * np.outer(bar, bar)
    return K


def agrees(s, answer, rtol):
    assert (s.count("zero"), s.count("infinite")) == (answer.zero, answer.infinite)
    assert relative_errors(ordinary(s.eigenvalues), answer.others).max(initial=0) < rtol


@pytest.mark.parametrize("seed", range(8))
def test_a_free_truss_with_a_gyroscopic_term(seed):
    rng = np.random.default_rng(seed)
    K = truss_stiffness(rng, 3)
    M, D = np.diag(np.repeat(rng.integers(1, 5, 3), 2)), K / 64
    i, j = rng.choice(6, 2, replace=False)
    D[i, j] += 0.25
    D[j, i] -= 0.25
    agrees(qw.solve(qw.QEP(M, D, K)), exact.answer(M, D, K), 1e-9)


def test_a_chain_that_rounding_hides_is_reported_and_not_refused():
    M = np.array([[0, 0, 0, 0], [0, 0, 0, 0], [-4, 0, -6, -3], [2, 7, 3, -9]])
    D = np.array([[4, -6, -2, 0], [0, 6, 6, 0], [0, 2, 2, 0], [-4, 2, -2, 0]])
    K = np.array([[0, 0, 0, 0], [0, 0, 0, 0], [6, 2, 3, -6], [-2, 0, 1, 0]])
    for strength in 10.0 ** np.arange(10):
        s, answer = qw.solve(qw.QEP(M, strength * D, K)), exact.answer(M, strength * D, K)
        doubted = any("number of infinite eigenvalues is in doubt" in warning for warning in s.warnings)
        assert s.count("zero") == answer.zero
        assert s.count("infinite") == answer.infinite or (doubted and strength > 1e4)


@pytest.mark.parametrize("seed", range(4))
def test_the_eigenvalue_of_massless_nodes_under_stiffness_damping_is_multiple(seed):
    rng = np.random.default_rng(seed)
    K = springs(5, [(i, i + 1, rng.integers(1, 9)) for i in range(4)])
    s = qw.solve(qw.QEP(np.diag([3, 0, 2, 0, 5]), K / 512, K))
    copies = np.abs(s.eigenvalues + 512) < 1e-6
    assert (
        s.algebraic_multiplicities[copies].tolist() == s.geometric_multiplicities[copies].tolist() == [2, 2]
    )


@pytest.mark.parametrize("seed", [10, 20, 28, 33, 75])
def test_uncoupled_parts_on_far_time_scales_keep_their_undamped_modes(seed):
    slow, fast = system(seed), system(seed + 100000)
    order = np.random.default_rng(seed).permutation(slow.P.n + fast.P.n)
    parts = (slow.P.M, fast.P.M), (slow.P.D, 1e18 * fast.P.D), (slow.P.K, 1e18**2 * fast.P.K)
    s = qw.solve(qw.QEP(*(scipy.linalg.block_diag(*pair)[np.ix_(order, order)] for pair in parts)))
    assert s.count("undamped") == 2 * (len(slow.omegas) + len(fast.omegas))
    assert relative_errors(ordinary(s.eigenvalues), np.r_[slow.nonzero, 1e18 * fast.nonzero]).max() < 1e-10


@pytest.mark.parametrize("seed", range(4))
def test_a_free_beam_with_a_huge_mass(seed):
    rng = np.random.default_rng(seed)
    M, K = np.diag([1e36, 0, 2, 0, 1, 0, 3, 0]), beam_stiffness(2.0 ** rng.integers(-2, 3, 3))
    D = springs(8, [(2, None, 2), (3, 6, rng.integers(1, 9))])
    s = qw.solve(qw.QEP(M, D, K))
    agrees(s, exact.answer(M, D, K), 1e-9)
    assert not s.warnings


def test_huge_masses_that_blur_the_rigid_motions_give_a_warning():
    s = qw.solve(qw.QEP(np.diag([1, 1e36, 4, 0, 3, 0, 1, 1e36]), None, beam_stiffness([3, 5, 2])))
    assert s.count("zero") == 4
    assert "blur its rigid-body motions" in s.warnings[0]


def test_huge_masses_give_that_warning_beside_a_gyroscopic_term():
    D = np.zeros((8, 8))
    D[2, 4], D[4, 2] = 1, -1
    s = qw.solve(qw.QEP(np.diag([1, 1e36, 4, 0, 3, 0, 1, 1e36]), D, beam_stiffness([3, 5, 2])))
    assert "blur its rigid-body motions" in s.warnings[0]


@pytest.mark.parametrize("elements", [3, 10, 50])
def test_a_free_beam_in_six_digits_is_never_silently_supported(elements):
    for seed in range(6):
        units = np.random.default_rng(seed).uniform(1, 2, 2 * elements + 2)
        K = rounded(np.outer(units, units) * beam_stiffness([1] * elements), 6)
        stiffness = qw.QEP(np.eye(len(K)), None, K).factorization("K")
        assert stiffness.defect or "looks rounded" in stiffness.decision.warning


@pytest.mark.parametrize("seed", range(12))
def test_several_penalty_supports_add_undamped_modes_to_those_of_the_supported_structure(seed):
    rng = np.random.default_rng(seed)
    K = springs(9, [(i, rng.integers(i), rng.uniform(0.5, 3)) for i in range(1, 9)])
    masses = np.ones(9) if seed % 2 else rng.uniform(1, 3, 9)
    held, free = np.split(rng.permutation(9), [3])
    M, D = np.diag(masses), springs(9, [(i, None, rng.uniform(0.1, 2)) for i in free[:2]])
    K[held, held] = 1e36
    s = qw.solve(qw.QEP(M, D, K))
    supported = qw.solve(qw.QEP(*(A[np.ix_(free, free)] for A in (M, D, K))))
    assert s.count("undamped") == supported.count("undamped") + 6
    expected = np.r_[supported.eigenvalues, np.outer([1j, -1j], np.sqrt(1e36 / masses[held])).ravel()]
    assert relative_errors(s.eigenvalues, expected).max() < 1e-11


@pytest.mark.parametrize("seed", range(12))
def test_dampers_in_series_that_end_in_the_air_do_not_damp(seed):
    rng = np.random.default_rng(seed)
    D = springs(5, [(i, i + 1, rng.integers(1, 9) * 10.0 ** rng.choice([-4, 0, 4])) for i in range(1, 4)])
    matrices = np.diag([1, 1, 0, 0, 0]), D, springs(5, [(0, None, 1), (0, 1, 1), (1, None, 1)])
    P, rate = exact.in_other_units(rng, *matrices) if seed % 2 else (qw.QEP(*matrices), 1)
    assert qw.undamped_modes(P).frequencies / rate == pytest.approx([1, np.sqrt(3)], rel=1e-12)
    assert qw.solve(P).count("undamped") == 4


def test_rounding_in_the_pull_of_a_damper_does_not_become_a_spring():
    D = [[4, 0, 2, 0], [0, 1, 0, 0], [2, 0, 2, 2], [0, 0, 2, 4]]
    modes = qw.undamped_modes(qw.QEP(np.diag([0, 4, 0, 4]), D, np.diag([0, 0, 0, 4])))
    assert modes.staying.tolist() == [1]
    assert np.abs(modes.basis(0)[:, 0]) == pytest.approx([0.5, 0, 1, 0.5], abs=1e-14)

"""Rounding that the entries hardly show, and small forces that look like rounding."""

import re

import numpy as np
import pytest
import scipy.linalg

import qepwidgets as qw
from tests.core.beams import EULER_LOAD, FIRST_FREQUENCY, cantilever, even, exported, free_beam
from tests.core.solver.exact import springs

TURN = np.array([[0, 1], [-1, 0]])


def graded(elements):
    return 2 * np.linspace(0, 1, elements + 1) ** 1.1


def right_or_in_doubt(P, verdict):
    found = qw.diagnose(P)
    return found.stability == verdict or bool(found.doubts)


@pytest.mark.parametrize("cross_coupling", [0, 1], ids=["skew", "with a symmetric part"])
@pytest.mark.parametrize("ratio", [0.5, 2])
def test_a_seal_drives_a_shaft_however_stiff_its_elements(ratio, cross_coupling):
    """A seal q and the damping cM give Re λ = (qφ²/ω − c)/2, where φ² = 4/mass at the tip."""
    M, K, _ = cantilever(even(50))
    tip, c = np.diag(np.arange(100) == 98), 3e-5
    q = ratio * c * FIRST_FREQUENCY * 7.85 * 2 / 4
    seal = q * (TURN + 0.01 * cross_coupling * np.abs(TURN))
    P = qw.QEP(np.kron(np.eye(2), M), c * np.kron(np.eye(2), M), np.kron(np.eye(2), K) + np.kron(seal, tip))
    s = qw.solve(P)
    assert q / K[-2, -2] < 1e-11
    # Rounding moves the lowest eigenvalues of this mesh by up to ε·ω_max²/ω, which is above 1e-6.
    assert s.eigenvalues[:4].real.max() == pytest.approx((ratio - 1) * c / 2, abs=1e-6)
    assert qw.diagnose(P).stability == ("unstable" if ratio > 1 else "asymptotically stable")


@pytest.mark.parametrize("n", [2, 3, 10])
def test_noise_between_the_triangles_is_still_dropped(n):
    noise = 1e-12 * np.random.default_rng(n).standard_normal((n, n))
    for K in (np.diag(np.arange(1.0, n + 1)), np.ones((n, n)) + np.eye(n)):
        assert qw.solve(qw.QEP(np.eye(n), None, K + noise)).structured


@pytest.mark.parametrize("digits", [6, 7, "single"])
@pytest.mark.parametrize("nodes", [graded(20), graded(40), even(60)], ids=["20", "40", "60 even"])
def test_a_load_that_is_applied_after_the_export(nodes, digits):
    M, K, G = (exported(A, digits).astype(float) for A in cantilever(nodes))
    for ratio, verdict in ((0.8, "asymptotically stable"), (1.2, "unstable")):
        assert right_or_in_doubt(qw.QEP(M, M / 2, K - ratio * EULER_LOAD * G), verdict)


@pytest.mark.parametrize(("factor", "digits_of_m"), [(1e-3, None), (1e6, None), (175.12683, 7)])
def test_a_change_of_units_after_the_export(factor, digits_of_m):
    M, K, _ = free_beam(graded(30))
    P = qw.QEP(exported(M, digits_of_m), None, factor * exported(K, 7))
    assert "rounded to 7 digits" in qw.diagnose(P).doubts[0]
    found = qw.diagnose(P.replace(rigid=2))
    assert (found.stability, found.doubts) == ("drifting", ())


@pytest.mark.parametrize("n", [3, 4, 5])
def test_the_last_digit_of_a_sum_of_springs_is_no_support(n):
    for seed in range(20):
        k = np.random.default_rng(seed).uniform(1e3, 5e3, n)
        K = exported(springs(n, [(i, i + 1, k[i]) for i in range(n - 1)]), 7)
        assert right_or_in_doubt(qw.QEP(np.eye(n), np.eye(n), K), "marginally stable")


def test_four_digits_show_in_many_entries():
    for seed in range(10):
        F = np.random.default_rng(seed).standard_normal((8, 7))
        assert right_or_in_doubt(qw.QEP(np.eye(8), np.eye(8), exported(F @ F.T, 4)), "marginally stable")


@pytest.mark.parametrize(
    ("elements", "load", "verdict"), [(16, 2.5, "unstable"), (20, 2.4, "marginally stable")]
)
def test_penalties_do_not_hide_the_rounding(elements, load, verdict):
    M, K, G = free_beam(even(elements, 1), 1, 1)
    K[[0, 1], [0, 1]] += 1e20
    assert right_or_in_doubt(qw.QEP(M, None, np.round(K - load * G, 2)), verdict)


def test_fixed_decimals_that_leave_the_small_masses_one_digit():
    M, K, _ = free_beam(even(16, 1), 1, 1)
    assert "M looks rounded to 6 decimal places" in qw.diagnose(qw.QEP(np.round(M, 6), None, K)).doubts[0]


def reductions(elements):
    M, K, _ = free_beam(graded(elements))
    yield M, K, scipy.linalg.eigh(K, M)[1][:, :10]
    for ends in ([0, 1], [0, 1, len(M) - 2, len(M) - 1]):
        inner = np.delete(np.arange(len(M)), ends)
        Mi, Ki = M[np.ix_(inner, inner)], K[np.ix_(inner, inner)]
        for modes in (1, 8):
            T = np.zeros((len(M), len(ends) + modes))
            T[ends, range(len(ends))] = 1
            T[inner] = np.hstack(
                [-np.linalg.solve(Ki, K[np.ix_(inner, ends)]), scipy.linalg.eigh(Ki, Mi)[1][:, :modes]]
            )
            yield M, K, T


@pytest.mark.parametrize("elements", [10, 40, 100])
@pytest.mark.parametrize(("alpha", "verdict"), [(0, "drifting"), (1, "marginally stable"), (-1, "unstable")])
def test_rigid_settles_a_reduced_model_with_rayleigh_damping(elements, alpha, verdict):
    for M, K, T in reductions(elements):
        m, k = T.T @ M @ T, T.T @ K @ T
        P = qw.QEP(m, alpha * m + 1e-4 * k, k)
        found = qw.diagnose(P.replace(rigid=2))
        assert (found.stability, found.doubts) == (verdict, ())
        for advised in re.findall(r"rigid=(\d+)", " ".join(qw.diagnose(P).doubts)):
            assert P.replace(rigid=int(advised)).rigid == int(advised)


def test_exact_and_ordinary_entries_raise_no_doubt():
    M, K, _ = free_beam(even(16, 1), 1, 1)
    k = np.sqrt([2, 3e16, 5])
    stiff_link = springs(3, [(0, None, k[0]), (0, 1, k[1]), (1, 2, k[2])])
    for P in (
        qw.QEP(M[2:, 2:], None, K[2:, 2:]),
        qw.QEP(M, 1e-4 * K, K),
        qw.QEP(np.eye(3), None, stiff_link),
    ):
        assert qw.diagnose(P).doubts == ()


def test_a_multiple_of_k_has_its_rigid_body_modes_even_if_k_looks_rounded():
    M, K, _ = free_beam(even(16))
    assert qw.diagnose(qw.QEP(M, 1e-4 * K, K)).doubts == ()


def test_coordinates_in_other_units_are_no_rigid_body_modes(models):
    P = qw.load(models / "nlevp" / "speaker_box.mat")
    assert qw.diagnose(P).doubts == ()
    with pytest.raises(qw.QEPError, match="rigid=100 contradicts K"):
        P.replace(rigid=100)

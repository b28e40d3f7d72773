"""What a deflation leaves can be solved and deflated again with the right counts."""

import pickle

import numpy as np
import pytest
import scipy.linalg

import qepwidgets as qw
from tests.core.deflation.systems import METHODS, assert_same, counts, system, well_conditioned


@pytest.mark.parametrize("seed", range(24))
def test_errors_in_ill_conditioned_data_do_not_turn_into_damping(seed):
    known, rng, method = system(seed), np.random.default_rng(seed), METHODS[seed // 12]
    n = known.P.n
    B = well_conditioned(rng, n, False) * np.logspace(0, -2.5, n) @ well_conditioned(rng, n, False)
    products = (B @ A @ B.T for A in (known.P.M, known.P.D, known.P.K))
    P = qw.QEP(*((A + A.conj().T) / 2 for A in products))
    first = qw.deflate_imaginary(P, known.omegas[:1], method)
    left = 2 * len(known.omegas) - first.removed
    assert counts(first.reduced) == (known.zeros, 0, left)
    assert counts(first.reduced.reverse()) == (0, known.zeros, left)
    assert counts(pickle.loads(pickle.dumps(first.reduced))) == (known.zeros, 0, left)
    second = qw.deflate_zero(first.reduced, method)
    assert counts(second.reduced) == (known.zeros - 2 * known.k, 0, left)


@pytest.mark.parametrize("seed", range(24))
def test_the_inherited_modes_are_those_of_the_reduced_matrices(seed):
    known = system(seed)
    P = qw.deflate_imaginary(qw.deflate_zero(known.P).reduced, known.omegas[:1]).reduced
    modes = qw.undamped_modes(P)
    squares = np.linalg.eigvalsh(P.K)
    np.testing.assert_allclose(
        np.repeat(modes.frequencies, modes.multiplicities) ** 2, squares[squares > 1e-9]
    )
    for j, omega in enumerate(modes.frequencies):
        X = modes.basis(j)
        np.testing.assert_allclose(X.conj().T @ X, np.eye(X.shape[1]), atol=1e-12)
        np.testing.assert_allclose(P.K @ X, omega**2 * X, atol=1e-11)
        np.testing.assert_allclose(P.D @ modes.staying_basis(j), 0, atol=1e-11)


def test_the_damped_copy_of_a_deflated_frequency_is_still_listed():
    P = qw.deflate_imaginary(qw.models.modal_system(3, [0, 1, 4], [4, 4, 9])).reduced
    modes = qw.undamped_modes(P)
    assert (modes.multiplicities.tolist(), modes.staying.tolist()) == ([1, 1], [0, 0])
    np.testing.assert_allclose([modes.frequencies, modes.coupling], [[2, 3], [0.5, 1]])


def test_a_changed_copy_is_judged_afresh():
    P = qw.deflate_imaginary(qw.models.paper_example(40), 3).reduced
    assert counts(P.replace(D=np.eye(9))) == (1, 0, 0)


def test_a_tolerance_given_for_the_source_holds_for_what_is_left():
    K = scipy.linalg.block_diag([[1, -1], [-1, 1 + 1e-8]], 4, 9)
    for tol, zeros in ((None, 0), (1e-6, 2)):
        P = qw.deflate_imaginary(qw.QEP(np.eye(4), np.diag([0, 0, 0, 1]), K, tol), 2).reduced
        assert qw.deflate_zero(P).removed == zeros


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("lumped", [False, True])
def test_a_free_beam_with_a_damper_in_the_middle(lumped, method):
    """The damper misses the rotation as a whole and every antisymmetric mode."""
    P = qw.models.beam(20, {0.5: 2.0}, ends="free-free", lumped=lumped)
    infinite, undamped = (42, 18) if lumped else (0, 40)
    reduced = qw.deflate_zero(P, method).reduced
    assert counts(reduced) == (1, infinite, undamped)
    reduced = qw.deflate_infinite(reduced, method).reduced
    assert counts(reduced) == (1, 0, undamped)
    values, expected = (
        qw.solve(each).eigenvalues for each in (qw.deflate_imaginary(reduced, method=method).reduced, P)
    )
    assert_same(values, [0, *expected[expected.real < 0]], rtol=1e-10)


@pytest.mark.parametrize("method", METHODS)
def test_an_inherited_null_vector_keeps_its_exact_zeros_in_any_units(method):
    M = [[1, 0, 0, 0, 2], [0, 4, 2, 2, 2], [0, 2, 1, 1, 1], [0, 2, 1, 5, 1], [2, 2, 1, 1, 5]]
    G = np.transpose([[2, 2, -2, 2, 0], [1, 2, 0, 0, 0]])
    units = np.array([6e7, 3, 5e-3, 2, 1.1])[:, None]
    P = qw.QEP.from_factors(units * M * units.T, units * [[2], [2], [0], [2], [-2]], units * G)
    reduced = qw.deflate_infinite(qw.deflate_zero(P, method).reduced, method).reduced
    spectrum = qw.solve(reduced)
    assert spectrum.count("infinite") == 1
    assert spectrum.backward_errors.max() < 1e-14

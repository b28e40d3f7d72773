import numpy as np
import pytest
import sympy

import qepwidgets as qw
from tests.core.deflation.systems import assert_same, in_other_units, system
from tests.core.reference import gaussian

SEEDS = range(24)


def assert_spectrum(values, known, zeros):
    values = values[np.argsort(np.abs(values))]
    assert np.all(np.abs(values[:zeros]) < 1e-6)
    assert_same(values[zeros:], known.nonzero, atol=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_linearization_has_the_nonzero_eigenvalues_and_its_own_count_of_zeros(seed):
    known = system(seed)
    for name, zeros in (("Q", known.zeros), ("S", known.k), ("L", known.k), ("H", 0)):
        assert_spectrum(qw.pencil(known.P, name).eigenvalues(), known, zeros)
    assert_spectrum(np.linalg.eigvals(qw.j_hermitian(known.P).A), known, known.k)


@pytest.mark.parametrize("seed", SEEDS)
def test_structure_of_s_l_and_the_j_hermitian_matrix(seed):
    P = system(seed).P
    S, L, (A, J) = qw.pencil(P, "S"), qw.pencil(P, "L"), qw.j_hermitian(P)
    np.testing.assert_array_equal(np.diagonal(J), [-1] * P.n + [1] * system(seed).r)
    np.testing.assert_array_equal(J @ A, (J @ A).conj().T)
    np.testing.assert_array_equal(J @ np.array(L), -np.array(S))
    assert np.linalg.eigvalsh(L.A + L.A.conj().T).min() > -1e-13
    C = np.eye(len(A), dtype=complex)
    C[: P.n, : P.n] = np.linalg.cholesky(P.M)
    np.testing.assert_allclose(S.A + 0.7 * S.E, C @ (J @ A - 0.7 * J) @ C.conj().T, atol=1e-12)


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_lemma_5_determinant_and_eigenvectors(seed):
    known, lam = system(seed), 0.3 + 0.8j
    P, (A, E) = known.P, qw.pencil(known.P, "S")
    expected = (-1) ** known.r * np.linalg.det(P(lam)) / lam ** (P.n - known.r)
    np.testing.assert_allclose(np.linalg.det(A + lam * E), expected, rtol=1e-10)
    for value in known.nonzero:
        u = np.linalg.svd(P(value))[2][-1].conj()
        np.testing.assert_allclose(
            (A + value * E) @ np.concatenate([value * u, A[P.n :, : P.n] @ u]), 0, atol=1e-11
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_counts_and_criteria(seed):
    known = system(seed)
    for P in (known.P, in_other_units(known.P, np.random.default_rng(seed))):
        found = qw.zero_structure(P)
        assert (found.n, found.r, found.m, found.k) == (P.n, known.r, P.n - known.k, known.k)
        assert (found.zeros_of_P, found.zeros_of_S, found.nonzero) == (
            known.zeros,
            known.k,
            len(known.nonzero),
        )
        five, eight, ten = found.criteria
        assert five.applies == (np.linalg.matrix_rank(known.P.D, tol=1e-8) == P.n)
        assert five.holds == (True if five.applies else None)
        assert eight.holds == ten.holds == (known.k == 0)


@pytest.mark.parametrize("seed", range(40))
def test_criteria_for_indefinite_damping_against_exact_ranks(seed):
    """Q₂*DQ₂ is made singular in every other case, and the coordinates are then mixed and rescaled."""
    rng = np.random.default_rng(seed)
    n, r = 4, int(rng.integers(1, 4))
    D = rng.integers(-2, 3, (n, n))
    D = D + D.T
    D[0, 0] = -1
    if seed % 2:
        D[-1, r:] = D[r:, -1] = 0
    if seed % 4 == 3:
        D[-1] = D[:, -1] = 0
    B = (np.eye(n, dtype=int) + np.triu(rng.integers(-1, 2, (n, n)), 1)).T[rng.permutation(n)]
    D, G = B @ D @ B.T, B[:, :r]
    found = qw.zero_structure(in_other_units(qw.QEP(np.eye(n), D, G @ G.T), rng, 6))
    D, G = sympy.Matrix(D), sympy.Matrix(G)
    S0 = D.row_join(G).col_join(G.T.row_join(sympy.zeros(r)))
    assert (found.r, found.m, found.rank_D) == (r, D.row_join(G).rank(), D.rank())
    assert found.zero_in_S == (S0.det() == 0)
    assert found.criteria[0].holds == ((G.T * D.inv() * G).det() != 0 if D.det() else None)
    assert found.zeros_of_P is None


def test_example_15_keeps_its_zero_in_s():
    P = qw.models.paper_example(15)
    A, E = qw.pencil(P, "S")
    np.testing.assert_array_equal(A, [[1, 1, 1], [1, 0, 0], [1, 0, 0]])
    np.testing.assert_array_equal(E, np.diag([1, 1, -1]))
    assert_same(np.linalg.eigvals(qw.j_hermitian(P).A), [0, 0, -1], atol=1e-7)
    found = qw.zero_structure(P)
    assert [(one.applies, one.holds) for one in found.criteria] == [
        (True, False),
        (False, False),
        (False, True),
    ]
    assert "Theorem 11 does not apply" in repr(found)
    assert "says nothing" in found._repr_html_()


def test_any_problem_has_the_pencil_q():
    M, D, K = (gaussian(np.random.default_rng(seed), (3, 3), True) for seed in range(3))
    P = qw.QEP(M, D, K)
    for value in qw.pencil(P, "Q").eigenvalues():
        assert np.linalg.svd(P(value))[1][-1] < 1e-11
    np.testing.assert_array_equal(qw.pencil(qw.QEP(0, 1, 2), "Q").eigenvalues(), [-2, np.inf])


def test_bad_input():
    for call, message in (
        (lambda: qw.pencil(qw.QEP(1, 1, 1), "A"), "one of 'Q', 'S', 'L', 'H'"),
        (lambda: qw.pencil(qw.QEP(1, 1, -1), "S"), "pencil S needs a positive semidefinite K"),
        (lambda: qw.pencil(qw.models.paper_example(15), "H"), "pencil H needs a positive semidefinite D"),
        (lambda: qw.pencil(None, "Q"), "needs a QEP"),
        (lambda: qw.j_hermitian(qw.QEP(0, 1, 1)), "positive definite M"),
        (lambda: qw.j_hermitian(qw.QEP(1, 1j, 1)), "Hermitian D"),
        (lambda: qw.zero_structure(qw.QEP(0, 0, 0)), "not regular"),
        (lambda: qw.zero_structure(qw.QEP(-1, 0, 1)), "semidefinite M"),
    ):
        with pytest.raises(qw.QEPError, match=message):
            call()

"""One test for each row of the table of misprints in docs/paper.md."""

import numpy as np
import pytest
import scipy.linalg
import sympy

import qepwidgets as qw
from qepwidgets.models import PAPER_EXAMPLES, paper_example, random_system
from tests.core.deflation.systems import assert_same, system
from tests.core.reference import gaussian


def nullity(A):
    return int(np.sum(scipy.linalg.svdvals(A) < 1e-9))


@pytest.mark.parametrize("seed", range(12))
def test_zero_has_k_jordan_blocks_of_size_2_though_m_is_invertible(seed):
    known = system(seed)
    A, E = qw.pencil(known.P, "Q")
    companion = np.linalg.solve(E, A)
    nullities = [nullity(np.linalg.matrix_power(companion, power)) for power in (1, 2, 3)]
    assert np.diff(nullities).tolist() == [known.k, 0]


def test_the_energy_of_example_1_with_the_velocity_as_p():
    m, d, k, v, q = sympy.symbols("m d k v q", positive=True)

    def power(energy):
        return sympy.simplify(energy.diff(v) * (-d * v - k * q) / m + energy.diff(q) * v)

    assert power(k * q**2 / 2 + m * v**2 / 2) == -d * v**2
    assert power(k * q**2 / 2 + v**2 / (2 * m)).subs(d, 0) != 0


def test_the_proof_of_lemma_7_multiplies_by_another_matrix():
    a, b, c = sympy.symbols("D12 D13 D22")
    hat = sympy.Matrix([[a, b], [c, 0]])
    assert hat * sympy.Matrix([[1, -a / b], [0, 1]]) != sympy.diag(1, c)
    assert hat * sympy.Matrix([[0, 1], [1 / b, -a / b]]) == sympy.diag(1, c)


def test_d11_is_only_semidefinite():
    d = qw.deflate_zero(paper_example(21))
    assert (d.m, np.linalg.matrix_rank(d.reduced.D, tol=1e-12)) == (4, 2)
    assert np.abs(d.pencil.eigenvalues()).min() > 1e-3


def test_s_has_no_zero_when_k_is_0():
    P = paper_example(9, case=1)
    assert qw.zero_structure(P).k == 0
    assert sympy.Matrix(qw.pencil(P, "S").A.astype(int)).det() != 0


def test_algorithms_16_and_17_stop_with_zeros_left_in_p():
    P = paper_example(20)
    d = qw.deflate_zero(P)
    assert (d.m, nullity(d.reduced.K), nullity(d.pencil.A)) == (P.n, 2, 0)


def test_a_definite_spectrum_need_not_have_a_definitizing_point():
    A, J = qw.j_hermitian(qw.QEP(np.eye(2), np.diag([3, 7]), np.diag([2, 12])))
    values, vectors = np.linalg.eig(A)
    order = np.argsort(values)
    np.testing.assert_allclose(values[order], [-4, -3, -2, -1])
    assert np.sign(np.diagonal(vectors.T @ J @ vectors))[order].tolist() == [-1, 1, -1, 1]
    # The inertia of J𝒜 − μJ changes only at eigenvalues, so these points stand for all.
    assert all(np.linalg.eigvalsh(J @ A - mu * J).min() < 0 for mu in (-5, -3.5, -2.5, -1.5, 0))


def test_the_proof_of_theorem_26_has_the_sign_of_the_definitizing_polynomial_wrong():
    A, J = qw.j_hermitian(qw.QEP(1, 5, 4))
    assert np.linalg.eigvalsh(J @ A + 2 * J).min() > 0
    assert np.linalg.eigvalsh(-2 * J - J @ A).max() < 0


@pytest.mark.parametrize("sign", [1, -1])
def test_the_sign_of_delta_in_remark_27(sign):
    m, d, root = sympy.symbols("m d root", positive=True)
    mu, k = (-d + sign * root) / (2 * m), (d**2 - root**2) / (4 * m)
    form = -(mu**2) * m + k
    assert sympy.simplify(form - (-(root**2) + sign * d * root) / (2 * m)) == 0
    assert sympy.simplify(form + sign * mu * root) == 0
    assert sympy.simplify(form - (root**2 + sign * d * root) / (2 * m)) != 0


def test_theorem_28_needs_the_adjoint():
    rng = np.random.default_rng(0)
    C, Y = gaussian(rng, (3, 3), True), np.linalg.qr(gaussian(rng, (3, 2), True))[0]
    M = C @ C.conj().T
    with pytest.raises(ValueError, match="mismatch"):
        Y @ M @ Y
    X = Y @ np.linalg.inv(scipy.linalg.sqrtm(Y.conj().T @ M @ Y))
    np.testing.assert_allclose(X.conj().T @ M @ X, np.eye(2), atol=1e-13)


@pytest.mark.parametrize("t", [0.1, 3, 6.5, 100])
def test_the_damper_of_remark_32_keeps_the_product_of_the_pair(t):
    P = qw.models.modal_system(2, [0, 1], [9, 1])
    force = P.M @ qw.deflate_imaginary(P, 3).X[:, 1:]
    values = qw.pencil(P.replace(D=P.D + t * force @ force.T), "Q").eigenvalues()
    moved = values[np.abs(values**2 + values + 1) > 1e-9]
    np.testing.assert_allclose([moved.prod(), moved.sum()], [9, -t], rtol=1e-11)


def test_the_masses_of_examples_20_and_21():
    printed = PAPER_EXAMPLES[20].printed["S"]
    as_in_the_appendix = qw.pencil(random_system(5, [2, 0, 2], [2, 3, 4], masses=(1, 10)), "S").eigenvalues()
    assert abs(np.abs(as_in_the_appendix).max() - np.abs(printed).max()) > 0.1
    assert_same(qw.pencil(random_system(5, [2, 0, 2], [2, 3, 4]), "S").eigenvalues(), printed, atol=1e-13)


def test_omega_in_the_appendix_holds_the_eigenvalue():
    P = paper_example("appendix", case=5)
    ranks = [np.linalg.matrix_rank(np.hstack([P.K + omega**2 * P.M, P.D]), tol=1e-9) for omega in (3j, 3)]
    assert ranks == [4, 5]

"""Theorems 23, 24 and 26 and Remark 27, against the matrices themselves and their eigenvalues."""

from itertools import combinations

import numpy as np
import pytest

import qepwidgets as qw
from qepwidgets.core.analysis.inertia import eigenvalue_curves
from tests.core.analysis.systems import (
    both_fields,
    in_other_units,
    modal,
    overdamped,
    pencil_S,
    plain_eigenvalues,
    signs,
    star,
)

shapes = pytest.mark.parametrize(("n", "r"), [(1, 1), (3, 1), (4, 4), (5, 3)])


def between(values):
    values = np.unique(np.round(values, 9))
    return np.r_[values[0] - 1, (values[1:] + values[:-1]) / 2, values[-1] + 1]


def typed_eigenvalues(P):
    """The real eigenvalues of 𝒜, their eigenvectors, and u*Ju for each."""
    A, J = qw.j_hermitian(P)
    values, U = np.linalg.eig(A)
    return values.real, U, np.diagonal(star(U) @ J @ U).real


@both_fields
@shapes
@pytest.mark.parametrize("damping", [0, 0.3, 1])
def test_theorem_24_inertia_of_the_three_matrices(n, r, damping, field):
    rng = np.random.default_rng(n)
    P = overdamped(rng, field, n, r)
    P = P.replace(D=damping * P.D)
    A, J = qw.j_hermitian(P)
    other, _, tau = in_other_units(P, rng)
    for mu in (0, *between(plain_eigenvalues(P).real.round(5))):
        expected = {"P": signs(P(mu)), "S": signs(pencil_S(P, mu)), "A": signs(J @ A - mu * J)}
        for of, inertia in expected.items():
            assert qw.inertia(P, mu, of=of) == qw.inertia(other, mu * tau, of=of) == inertia


@both_fields
@shapes
def test_theorem_24_hyperbolic_means_a_definite_pencil(n, r, field):
    P = overdamped(np.random.default_rng(n), field, n, r)
    h = qw.hyperbolicity(P)
    assert h.overdamped
    assert signs(pencil_S(P, h.mu)) == (n + r, 0, 0)
    weak = P.replace(D=0.95 * h.critical_factor * P.D)
    assert all(signs(pencil_S(weak, mu))[1] for mu in np.linspace(h.interval[0] * 2, 1, 200))


@both_fields
@shapes
def test_theorems_23_and_26_and_remark_27b(n, r, field):
    P = overdamped(np.random.default_rng(10 + n), field, n, r)
    A, J = qw.j_hermitian(P)
    values, U, forms = typed_eigenvalues(P)
    U = U / np.sqrt(np.abs(forms))
    np.testing.assert_allclose(star(U) @ J @ U, np.diag(np.sign(forms)), atol=1e-9)
    plus, minus = values[forms > 0], values[forms < 0]
    assert (len(minus), len(plus)) == (n, r)
    low, high = qw.hyperbolicity(P).interval
    assert (low, high) == pytest.approx((minus.max(), plus.min()), rel=1e-10)
    assert low < high < 0
    for mu in between(np.r_[values, 0]):
        if mu > high:
            expected = (np.sum(plus > mu) + n, np.sum(plus < mu), 0)
        else:
            expected = (np.sum(minus < mu) + r, np.sum(minus > mu), 0)
        assert qw.inertia(P, mu, of="A") == expected == signs(J @ A - mu * J)
        if mu < 0:
            assert qw.inertia(P, mu) == (expected[1], expected[0] - r, 0)
    assert qw.eigenvalue_types(P) == ("positive",) * n + ("negative",) * n


@both_fields
def test_remark_27c_with_its_sign_corrected(field):
    P = overdamped(np.random.default_rng(0), field, 4, 4)
    s = qw.solve(P)
    for lam, x, kind in zip(s.eigenvalues.real, s.eigenvectors.T, qw.eigenvalue_types(P), strict=True):
        m, d, k = (np.vdot(x, A @ x).real for A in (P.M, P.D, P.K))
        delta, sign, form = d * d - 4 * m * k, 1 if kind == "positive" else -1, k - lam**2 * m
        assert np.sign(form) == sign
        assert form == pytest.approx(-lam * (2 * lam * m + d))
        assert form == pytest.approx(-sign * lam * np.sqrt(delta))
        assert form == pytest.approx((-delta + sign * d * np.sqrt(delta)) / (2 * m))
        assert form != pytest.approx((delta + sign * d * np.sqrt(delta)) / (2 * m), rel=1e-3)


@both_fields
@pytest.mark.parametrize("seed", range(6))
def test_types_agree_with_the_j_form_when_not_hyperbolic(seed, field):
    P = overdamped(np.random.default_rng(seed), field, 5, 5)
    P = P.replace(D=0.6 * qw.hyperbolicity(P).critical_factor * P.D)
    A, J = qw.j_hermitian(P)
    values, U = np.linalg.eig(A)
    types = qw.eigenvalue_types(P)
    assert {None, "positive", "negative"} == set(types)
    for lam, kind in zip(qw.solve(P).eigenvalues, types, strict=True):
        u = U[:, np.argmin(np.abs(values - lam))]
        form = np.vdot(u, J @ u).real
        assert kind == (None if abs(form) < 1e-9 else "positive" if form > 0 else "negative")


@both_fields
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("m", "d", "k", "types"),
    [
        ([1, 1], [2, 7], [1, 12], "mm+-"),  # a Jordan block
        ([1, 1], [3, 5], [2, 6], "+mm-"),  # semisimple, with both signs
        ([1, 1, 1], [3, 4, 1], [2, 3, 25], "++--.."),  # double, with one sign
        ([1, 1], [2, 3], [1, 2], "mmm-"),  # a Jordan block and a simple copy
        ([1, 1], [2, 2], [1, 1], "mmmm"),
        ([1, 1], [1, 0], [0, 4], "+-.."),  # a damped rigid-body mode
        ([1, 1], [0, 3], [0, 2], "mm+-"),  # a drift
        ([1, 0], [5, 1], [6, 1], "++-."),  # a massless coordinate
        ([1, -1], [3, -7], [2, -12], "+--+"),
        ([1, 1], [-3, 1], [2, 25], "-+.."),
        ([1, 1], [1, 1], [4, 4], "...."),
    ],
)
def test_types_of_multiple_and_defective_eigenvalues(m, d, k, types, seed, field):
    rng = np.random.default_rng(seed)
    P = modal(rng, field, m, d, k)
    names = {"+": "positive", "-": "negative", "m": "mixed", ".": None}
    assert qw.eigenvalue_types(in_other_units(P, rng)[0] if seed else P) == tuple(map(names.get, types))


def test_a_jordan_block_of_order_three_is_mixed():
    # det P = (λ + 1)³(λ + 2), and P(−1) has rank 1.
    shifted = qw.QEP(np.eye(2), [[0, 1], [1, 1]], [[0, 0], [0, 1]])
    P = qw.QEP(shifted.M, shifted.D + 2 * shifted.M, shifted(1))
    assert qw.eigenvalue_types(P) == ("mixed", "mixed", "mixed", "negative")


@both_fields
@shapes
@pytest.mark.parametrize("shift", [0, -1.5])
def test_counts_agree_with_the_eigenvalues(n, r, shift, field):
    P = overdamped(np.random.default_rng(n), field, n, r)
    P = qw.QEP(P.M, P.D + 2 * shift * P.M, P(shift))
    values = np.sort(plain_eigenvalues(P).real)
    for a, b in combinations([-np.inf, -1e300, *between(values), 1e300, np.inf], 2):
        assert qw.count_eigenvalues(P, a, b) == np.sum((a < values) & (values < b))


@both_fields
def test_an_end_that_is_an_eigenvalue_is_not_counted(field):
    P = modal(np.random.default_rng(0), field, [1, 1, 1, 1], [5, 5, 6, 7], [4, 4, 0, 10])
    values = np.array([-6, -5, -4, -4, -2, -1, -1, 0])
    for a, b in combinations([-np.inf, *values, np.inf], 2):
        assert qw.count_eigenvalues(P, a, b) == np.sum((a < values) & (values < b))
    assert qw.count_eigenvalues(P, -1e-40, 1e-40) == 1
    assert qw.count_eigenvalues(P, -1e-40, 0) == 0
    assert qw.inertia(P, -1) == (1, 1, 2)
    computed = qw.solve(P).eigenvalues
    assert qw.count_eigenvalues(P, computed[-1], computed[0]) == 6


def test_counting_computes_no_eigenvalue_of_the_problem(monkeypatch):
    monkeypatch.setattr("qepwidgets.core.solver.definite.pencil._Pairs", None)
    assert qw.count_eigenvalues(qw.QEP(1, 1e9, 1), -1e-8, 0) == 1


def test_example_15_keeps_its_zero_in_s():
    P = qw.models.paper_example(15)
    assert qw.inertia(P, 0, of="S") == signs(pencil_S(P, 0))
    assert qw.inertia(P, 0, of="S").zero == 1


@both_fields
def test_eigenvalue_curves(field):
    P = overdamped(np.random.default_rng(0), field, 3, 2)
    mus = np.linspace(-5, 1, 7)
    np.testing.assert_allclose(
        eigenvalue_curves(P, mus), [np.linalg.eigvalsh(P(mu)) for mu in mus], atol=1e-11
    )


SCALAR, GYROSCOPIC = qw.QEP(1, 5, 4), qw.QEP(np.eye(2), [[0, 1], [-1, 0]], np.eye(2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qw.count_eigenvalues(qw.QEP(1, 1, 1), -1, 0), "hyperbolic problem only.*Not hyperbolic"),
        (lambda: qw.count_eigenvalues(qw.QEP(1, np.sqrt(8), 2), -1, 0), "Undecided"),
        (lambda: qw.count_eigenvalues(SCALAR, 1, 0), "lower end first"),
        (lambda: qw.count_eigenvalues(SCALAR, np.nan, 0), "a is nan"),
        (lambda: qw.count_eigenvalues(SCALAR, 0, "1"), "b is '1'"),
        (lambda: qw.count_eigenvalues(qw.deflate_imaginary(qw.QEP(1, 0, 1)).reduced, 0, 1), "has none"),
        (lambda: qw.hyperbolicity(qw.deflate_imaginary(qw.QEP(1, 0, 1)).reduced), "has none"),
        (lambda: qw.inertia(SCALAR, 1j), "finite real number"),
        (lambda: qw.inertia(SCALAR, np.inf), "finite real number"),
        (lambda: qw.inertia(SCALAR, 1, of="H"), "one of 'P', 'S', 'A'"),
        (lambda: qw.inertia(qw.QEP(1, 1, -1), 1, of="S"), "semidefinite K"),
        (lambda: qw.inertia(qw.QEP(0, 1, 1), 1, of="A"), "definite M"),
        (lambda: qw.inertia(GYROSCOPIC, 1), "Hermitian D"),
        (lambda: qw.eigenvalue_types(GYROSCOPIC), "Hermitian D"),
        (lambda: qw.eigenvalue_types(SCALAR, spectrum=[1, 2]), "result of qw.solve"),
        (lambda: qw.eigenvalue_types(SCALAR, spectrum=qw.solve(qw.QEP(1, 5.001, 4))), "another problem"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(qw.QEPError, match=message):
        call()

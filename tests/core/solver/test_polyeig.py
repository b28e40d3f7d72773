"""`polyeig` for every degree, against closed forms, exact determinants and finite differences."""

import numpy as np
import pytest
import sympy

import qepwidgets as qw
from tests.core.reference import gaussian, unitary
from tests.core.solver.exact import relative_errors


def backward_errors(A, X, e):
    norms = [np.linalg.norm(each, 2) for each in A]
    return [
        np.linalg.norm(sum(value**i * each @ x for i, each in enumerate(A)))
        / np.polyval(norms[::-1], abs(value))
        for x, value in zip(X.T, e, strict=True)
    ]


@pytest.mark.parametrize("degree", [1, 2, 3, 5])
def test_against_the_exact_determinant(degree):
    A = np.random.default_rng(degree).integers(-9, 10, (degree + 1, 3, 3))
    z = sympy.Symbol("z")
    determinant = sympy.Poly(
        sum((sympy.Matrix(each) * z**i for i, each in enumerate(A)), sympy.zeros(3)).det(), z
    )
    X, e = qw.polyeig(*A)
    assert relative_errors(e, np.array(determinant.nroots(n=30), complex)).max() < 1e-12
    assert np.linalg.norm(X, axis=0) == pytest.approx(1)
    assert (np.diff(abs(e)) >= 0).all()


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(
    "sizes", [(1e-9, 1e9), (1, 1e6, 1e12, 1e18), (1, 1e8, 1e8, 1), (1e-6, 1e3, 1, 1e5, 1e-4)]
)
def test_backward_errors_are_small_whatever_the_sizes_of_the_coefficients(sizes, is_complex):
    rng = np.random.default_rng(0)
    A = [size * gaussian(rng, (8, 8), is_complex) for size in sizes]
    assert max(backward_errors(A, *qw.polyeig(*A))) < 1e-13


def test_units_change_no_eigenvalue():
    rng = np.random.default_rng(0)
    A, rows, columns = gaussian(rng, (4, 5, 5)), *10 ** rng.uniform(-8, 8, (2, 5))
    scaled = [rows[:, None] * each * columns * 1e5**i for i, each in enumerate(A)]
    assert relative_errors(1e5 * qw.polyeig(*scaled)[1], qw.polyeig(*A)[1]).max() < 1e-11


def test_zero_and_infinite_eigenvalues_and_a_missing_coefficient():
    _, e, s = qw.polyeig(np.diag([0, 8]), np.diag([1, 0]), None, np.diag([0, 1]), condition=True)
    assert e[0] == 0
    assert relative_errors(e[1:4], np.roots([1, 0, 0, 8])).max() < 1e-14
    assert np.isinf(e[4:]).all()
    assert s[0] == pytest.approx(8)


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_condition_number_is_attained_by_the_worst_perturbation(degree):
    rng = np.random.default_rng(degree)
    A = [unitary(rng, 4) * rng.uniform(1, 3, 4) for _ in range(degree + 1)]
    X, e, s = qw.polyeig(*A, condition=True)
    for j in (0, len(e) - 1):
        y = np.linalg.svd(sum(e[j] ** i * each for i, each in enumerate(A)))[0][:, -1]
        worst = [
            np.linalg.norm(each, 2) * np.outer(y, X[:, j].conj()) * (abs(e[j]) / e[j]) ** i
            for i, each in enumerate(A)
        ]
        moved = qw.polyeig(*(each + 1e-8 * change for each, change in zip(A, worst, strict=True)))[1]
        assert abs(moved / e[j] - 1).min() / 1e-8 == pytest.approx(s[j], rel=1e-4)


def test_the_released_ways_to_call_it():
    for X, e in (qw.polyeig(K=4, D=None, M=1), qw.polyeig(4, None, M=1), qw.polyeig(4, None, 1, max_size=1)):
        assert (X.shape, e.tolist()) == ((1, 2), [-2j, 2j])


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((1,), {}, "at least two coefficients"),
        ((1, None), {}, "A1 is not a matrix"),
        ((np.eye(2), np.eye(2), np.eye(3), np.eye(2)), {}, "A2 is 3×3, but must be 2×2"),
        ((1, 1, 1, np.nan), {}, r"A3\[0, 0\] is NaN"),
        ((np.diag([1, 0]), np.diag([2, 0])), {}, "not regular"),
        ((0, 0, 0, 0), {}, "not regular"),
        ((1, 1, 1, 1), {"max_size": 1}, "max_size=2"),
        ((1, 1), {"condition": "yes"}, "Pass True or False"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(qw.QEPError, match=message):
        qw.polyeig(*arguments, **options)

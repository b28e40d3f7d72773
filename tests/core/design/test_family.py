import pickle

import numpy as np
import pytest

import qepwidgets as qw
from tests.core.reference import backward_error
from tests.core.solver.lowrank.cases import distance, grounded


@pytest.fixture
def family():
    P = qw.models.chain([1, 0, 2, 3], dampers=0.1, ends="free-free")
    return qw.DampingFamily(P, grounded(4, [0, 3]))


def test_the_problem_adds_the_dampers(family):
    np.testing.assert_allclose(family.problem([2, 5]).D, family.P.D + np.diag([2, 0, 0, 5]))
    np.testing.assert_allclose(family.problem(3).D, family.P.D + np.diag([3, 0, 0, 3]))
    np.testing.assert_array_equal(family.problem(0).D, family.P.D)


def test_a_weak_damper_is_not_lost_beside_a_strong_one():
    family = qw.DampingFamily(qw.QEP(np.eye(2), None, np.eye(2)), [[1, 1], [1, -1]])
    assert family.spectrum([1, 1e-18]).count("undamped") == 0
    assert family.spectrum([1, 0]).count("undamped") == 2


def test_one_oscillator():
    family = qw.DampingFamily(qw.QEP(2, 1, 8), 3)
    assert distance(family.eigenvalues(0.5), np.roots([2, 1 + 0.5 * 9, 8])) < 1e-14


def test_a_small_problem_has_the_whole_spectrum_of_solve(family):
    found, expected = family.spectrum([1, 2]), qw.solve(family.problem([1, 2]))
    assert found.eigenvectors is None
    assert (found.method, found.warnings) == (expected.method, ())
    np.testing.assert_array_equal(found.backward_errors, expected.backward_errors)
    np.testing.assert_array_equal(family.eigenvalues([1, 2]), expected.eigenvalues)


def test_eigenvectors_of_exact_and_of_typed_eigenvalues(family):
    for value in family.eigenvalues(1):
        x = family.eigenvector(1, value)
        assert backward_error(family.problem(1), value, x) < 1e-14
        typed = complex(f"{value.real:.4g}{value.imag:+.4g}j")
        np.testing.assert_array_equal(family.eigenvector(1, typed), x)


def test_a_problem_outside_the_theory():
    family = qw.DampingFamily(qw.QEP(1, -1, 4), 1)
    assert family.spectrum(0).count("unstable") == 2
    np.testing.assert_allclose(family.locus([0, 0.5, 3]).eigenvalues.real, np.outer([0.5, 0.25, -1], [1, 1]))
    assert family.optimal_viscosity().viscosity == pytest.approx(5, rel=1e-7)


def test_it_is_immutable_and_survives_pickling(family):
    v = np.array([1.0, 2.0])
    values = family.eigenvalues(v)
    v[0] = 7
    assert not np.array_equal(family.eigenvalues(v), values)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(family)).eigenvalues([1, 2]), values)
    assert not values.flags.writeable
    assert not family.W.flags.writeable
    with pytest.raises(AttributeError):
        family.W = None
    assert repr(family) == "DampingFamily of 2 dampers on 4 coordinates"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: qw.DampingFamily(np.eye(4), f.W), "needs a QEP"),
        (lambda f: qw.DampingFamily(f.P, f.W.T), "W has 2 rows"),
        (lambda f: f.with_dampers([1, np.nan, 0, 0]), "NaN"),
        (lambda f: f.eigenvalues(-1), "zero or more"),
        (lambda f: f.eigenvalues(np.inf), "infinite"),
        (lambda f: f.eigenvalues(1j), "complex"),
        (lambda f: f.eigenvalues("1"), "not a list of numbers"),
        (lambda f: f.spectrum(None), "not a list of numbers"),
        (lambda f: f.problem([1, 2, 3]), "3 viscosities for 2 dampers"),
        (lambda f: f.with_dampers(1e200 * f.W), "overflows"),
        (lambda f: f.with_dampers(1e100 * f.W).locus([1e200]), "overflows"),
        (lambda f: f.eigenvector(1, 50j), "not an eigenvalue"),
        (lambda f: f.eigenvector(1, "0"), "Pass one entry"),
        (lambda f: f.eigenvector(1, np.nan), "Pass one entry"),
        (lambda f: qw.DampingFamily(qw.QEP(1, 0, 1), 1).eigenvector(1, np.inf), "not an eigenvalue"),
        (lambda f: qw.DampingFamily(qw.QEP(1, 0, 1), 1).eigenvector(1, 0), "not an eigenvalue"),
        (lambda f: f.locus([]), "empty"),
        (lambda f: f.locus([1, -1]), "zero or more"),
        (lambda f: f.locus([[1, 2, 3]]), "3 viscosities for 2 dampers"),
        (lambda f: f.locus([[1, 2], [3]]), "not a list of numbers"),
        (lambda f: f.locus([1], progress=True), "function of"),
        (lambda f: f.locus([1], executor=4), "executor"),
        (lambda f: f.optimal_viscosity(bounds=(2, 1)), "low < high"),
        (lambda f: f.optimal_viscosity(bounds=(-1, 1)), "low < high"),
        (lambda f: f.optimal_viscosity(bounds=3), "low < high"),
        (lambda f: f.optimal_viscosity(bounds=(0, "1")), "low < high"),
        (lambda f: f.optimal_viscosity(progress="bar"), "function of"),
        (lambda f: f.with_dampers(None).optimal_viscosity(), "no damper"),
    ],
)
def test_bad_input(family, call, message):
    with pytest.raises(qw.QEPError, match=message):
        call(family)

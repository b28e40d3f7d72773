import pickle

import numpy as np
import pytest
import scipy.io
import scipy.linalg

import qepwidgets as qw
from tests.core.deflation.systems import METHODS, assert_same, backward_errors, counts, in_other_units, system

pytestmark = pytest.mark.parametrize("method", METHODS)
SEEDS = range(48)


@pytest.mark.parametrize("seed", SEEDS)
def test_theorem_11(seed, method):
    known = system(seed)
    P, d = known.P, qw.deflate_zero(known.P, method)
    m, r = P.n - known.k, known.r
    assert (d.r, d.m, d.k, d.removed, d.remaining) == (r, m, known.k, known.zeros, m - r)
    A, E = d.pencil
    assert A.shape == (m + r, m + r)
    assert np.isrealobj(A) or not P.is_real
    np.testing.assert_allclose(A, A.conj().T, atol=1e-14)
    np.testing.assert_array_equal(E, scipy.linalg.block_diag(d.reduced.M, -np.eye(r)))
    np.testing.assert_allclose(A[:m, m:] @ A[m:, :m], d.reduced.K, atol=1e-12)
    assert not A[m:, m:].any()
    assert np.all(np.linalg.eigvalsh(d.reduced.M) > 1e-3)
    assert np.all(np.linalg.eigvalsh(d.reduced.D) > -1e-13)
    assert_same(d.pencil.eigenvalues(), known.nonzero, atol=1e-10)
    assert_same(qw.solve(d.reduced).eigenvalues, [*known.nonzero, *[0] * d.remaining], atol=1e-10)


@pytest.mark.parametrize("seed", SEEDS[:24])
def test_infinity_mirrors_zero(seed, method):
    known = system(seed)
    d = qw.deflate_infinite(known.P.reverse(), method)
    assert (d.r, d.k, d.removed) == (known.r, known.k, known.zeros)
    assert_same(d.pencil.eigenvalues(), 1 / known.nonzero, rtol=1e-9)
    assert counts(d.reduced) == (0, d.remaining, 2 * len(known.omegas))


@pytest.mark.parametrize("seed", SEEDS[:24])
@pytest.mark.parametrize("reverse", [False, True])
def test_lift_takes_eigenvectors_of_the_pencil_and_of_the_reduced_problem(seed, reverse, method):
    P = system(seed).P.reverse() if reverse else system(seed).P
    d = (qw.deflate_infinite if reverse else qw.deflate_zero)(P, method)
    spectrum = qw.solve(d.reduced)
    pairs = [(spectrum.eigenvalues, spectrum.eigenvectors), scipy.linalg.eig(d.pencil.A, -d.pencil.E)]
    for values, vectors in pairs:
        finite = np.isfinite(values)
        lifted = d.lift(vectors)
        assert lifted.shape == (P.n, len(values))
        assert np.all(np.linalg.norm(lifted, axis=0) > 1e-8)
        assert np.all(backward_errors(P, values[finite], lifted[:, finite]) < 1e-12)
        np.testing.assert_allclose(P.M @ lifted[:, ~finite], 0, atol=1e-12)


@pytest.mark.parametrize("seed", SEEDS[:24])
def test_units_of_the_coordinates_and_of_time_change_nothing(seed, method):
    known, rng = system(seed), np.random.default_rng(seed)
    P, rate = in_other_units(known.P, rng), 10.0 ** rng.integers(-12, 12)
    d = qw.deflate_zero(qw.QEP(P.M, rate * P.D, rate**2 * P.K), method)
    assert (d.r, d.k) == (known.r, known.k)
    assert_same(qw.solve(d.reduced).eigenvalues / rate, [*known.nonzero, *[0] * d.remaining], rtol=1e-9)


@pytest.mark.parametrize("factor", [1e-16, 1e16])
def test_the_scale_of_the_damping_changes_no_count(factor, method):
    P = qw.models.paper_example(21)
    d = qw.deflate_zero(qw.QEP(P.M, factor * P.D, P.K), method)
    assert (d.r, d.m, d.k, d.removed) == (2, 4, 1, 4)
    assert qw.deflate_zero(d.reduced, method).removed == 2


def test_a_penalty_support_does_not_drown_the_other_springs(method):
    """Coordinate 0 is held by 1e36 and 1 hangs on it. 2 and 3 are a free pair, tied to 1 only by mass."""
    M = np.array([[1, 0, 0, 0], [0, 2, 1, 0], [0, 1, 3, 0], [0, 0, 0, 1]])
    K = np.array([[1e36, -3, 0, 0], [-3, 3, 0, 0], [0, 0, 5, -5], [0, 0, -5, 5]])
    D = np.diag([0, 1, 0, 0])
    held = qw.pencil(qw.QEP(M[1:, 1:], D[1:, 1:], K[1:, 1:]), "Q").eigenvalues()[2:]
    d = qw.deflate_zero(qw.QEP(M, D, K), method)
    assert (d.k, d.removed) == (1, 2)
    assert_same(qw.solve(d.reduced).eigenvalues, [*held, 1e18j, -1e18j], rtol=1e-11)


def test_both_singular_deflates_in_either_order(method):
    K = [[5, -5, 0, 0], [-5, 6, -1, 0], [0, -1, 3, -2], [0, 0, -2, 2]]
    P = qw.QEP(np.diag([1, 0, 2, 1]), 2 * np.outer([0, 0, 1, -1], [0, 0, 1, -1]), K)
    # Roots of the exact determinant, as for "both singular, inner damper" in solver/cases.json.
    upper = np.array([-1.4831442775928205 + 0.9280812813265162j, -0.01685572240717948 + 1.043391680427599j])
    for first, second in ((qw.deflate_zero, qw.deflate_infinite), (qw.deflate_infinite, qw.deflate_zero)):
        one = first(P, method)
        two = second(one.reduced, method)
        assert (one.removed, two.removed, two.reduced.n) == (2, 2, 2)
        values, vectors = scipy.linalg.eig(two.pencil.A, -two.pencil.E)
        assert_same(values, [*upper, *upper.conj()], rtol=1e-12)
        assert backward_errors(P, values, one.lift(two.lift(vectors))).max() < 1e-14


def test_nothing_to_deflate(method):
    P = qw.QEP(np.eye(2), np.diag([1, 0]), [[2, -1], [-1, 2]])
    for d in (qw.deflate_zero(P, method), qw.deflate_infinite(P, method)):
        assert d.removed == 0
        assert d.reduced is P
        assert_same(d.pencil.eigenvalues(), np.roots([1, 1, 4, 2, 3]), atol=1e-13)
        np.testing.assert_array_equal(d.lift([1, 2]), [1, 2])


def test_everything_deflated(method):
    d = qw.deflate_zero(qw.QEP([[2, 1], [1, 2]], None, np.zeros((2, 2))), method)
    assert (d.removed, d.reduced.n, len(d.pencil.eigenvalues())) == (4, 0, 0)
    assert d.lift(np.zeros((0, 0))).shape == (2, 0)
    for deflate in (qw.deflate_zero, qw.deflate_infinite, qw.deflate_imaginary):
        again = deflate(d.reduced, method=method)
        assert (again.removed, again.reduced.n) == (0, 0)
        assert again.steps


def test_only_the_chosen_factorization_makes_the_basis(method):
    """The first new coordinate is a column of [W G] for QR, and the leading singular vector for SVD."""
    P = qw.models.paper_example(21)
    both = np.hstack([F / np.abs(F).max() for F in (P.factorization("D").F, P.factorization("K").F)])
    longest = both[:, np.argmax(np.linalg.norm(both, axis=0))]
    candidates = {"qr": longest / np.linalg.norm(longest), "svd": np.linalg.svd(both)[0][:, 0]}
    Q = next(m.values for s in qw.deflate_zero(P, method).steps for m in s.matrices if m.name == "Q")
    np.testing.assert_allclose(Q.T @ Q, np.eye(5), atol=1e-14)
    for name, vector in candidates.items():
        assert np.isclose(abs(vector @ Q[:, 0]), 1, rtol=0, atol=1e-12) == (name == method)


def test_the_result_is_frozen_and_survives_pickling(method):
    d = qw.deflate_zero(qw.models.paper_example(21), method)
    with pytest.raises(AttributeError):
        d.removed = 0
    with pytest.raises(ValueError, match="read-only"):
        d.pencil.A[0, 0] = 1
    copy = pickle.loads(pickle.dumps(d))
    assert [s.text for s in copy.steps] == [s.text for s in d.steps]
    assert "4 zero eigenvalues removed" in repr(copy)
    assert "n = 4, with 2 zero eigenvalues" in copy._repr_html_()


@pytest.mark.parametrize(
    ("file", "deflate", "removed"),
    [
        ("structures/free_bar", qw.deflate_zero, 10),
        ("structures/bcsst01", qw.deflate_infinite, 47),
        ("nlevp/spring_dashpot", qw.deflate_infinite, 8),
        ("nlevp/shaft", qw.deflate_infinite, 402),
    ],
)
def test_public_models(models, file, deflate, removed, method):
    data = scipy.io.loadmat(models / f"{file}.mat")
    P = qw.QEP(data["M"], data["D"], data["K"])
    d = deflate(P, method)
    assert d.removed == removed
    before, after = (qw.solve(each, vectors=False).eigenvalues for each in (P, d.reduced))
    assert len(after) - np.sum(np.isfinite(after) & (after != 0)) == d.remaining
    assert_same(*(values[np.isfinite(values) & (values != 0)] for values in (after, before)), rtol=1e-7)


def test_bad_input(method):
    with pytest.raises(qw.QEPError, match="positive semidefinite D"):
        qw.deflate_zero(qw.models.paper_example(15), method)
    with pytest.raises(qw.QEPError, match="Hermitian K"):
        qw.deflate_infinite(qw.QEP(np.eye(2), None, [[1, 1], [0, 1]]), method)
    with pytest.raises(qw.QEPError, match="not regular"):
        qw.deflate_zero(qw.QEP(np.diag([1, 0]), None, np.diag([1, 0])), method)
    with pytest.raises(qw.QEPError, match="needs a QEP"):
        qw.deflate_zero(np.eye(2), method)
    with pytest.raises(qw.QEPError, match="'qr' or 'svd'"):
        qw.deflate_zero(qw.QEP(1, 1, 1), method + "x")
    d = qw.deflate_zero(qw.models.paper_example(21), method)
    with pytest.raises(qw.QEPError, match=r"5 rows.*6 for the pencil, or 4 for the reduced"):
        d.lift(np.ones(5))
    for vectors in (None, "abcd", [1, 2, np.nan, 4], [[1], [2, 3]], np.ones((4, 1, 1))):
        with pytest.raises(qw.QEPError, match="vectors"):
            d.lift(vectors)

import numpy as np
import pytest
import scipy.io
import scipy.linalg

import qepwidgets as qw
from tests.core.deflation.systems import METHODS, assert_same, backward_errors, counts, in_other_units, system

pytestmark = pytest.mark.parametrize("method", METHODS)
SEEDS = range(48)


def assert_theorem_28(P, d, atol=1e-12):
    squares = np.repeat(d.omegas, d.multiplicities) ** 2
    tails = {"M": np.ones_like(squares), "D": 0 * squares, "K": squares}
    np.testing.assert_array_equal(d.reduced.M, np.eye(P.n - len(squares)))
    for name, tail in tails.items():
        expected = scipy.linalg.block_diag(getattr(d.reduced, name), np.diag(tail))
        found = d.X.conj().T @ getattr(P, name) @ d.X
        np.testing.assert_allclose(found, expected, rtol=0, atol=atol * np.abs(expected).max())


@pytest.mark.parametrize("seed", SEEDS)
def test_all_frequencies_at_once(seed, method):
    known = system(seed)
    d = qw.deflate_imaginary(known.P, method=method)
    omegas, multiplicities = np.unique(known.omegas, return_counts=True)
    np.testing.assert_allclose(d.omegas, omegas, rtol=1e-12)
    np.testing.assert_array_equal(d.multiplicities, multiplicities)
    assert d.removed == 2 * len(known.omegas)
    assert np.isrealobj(d.X) or not known.P.is_real
    assert_theorem_28(known.P, d)
    spectrum = qw.solve(d.reduced)
    assert_same(spectrum.eigenvalues, [*known.damped, *[0] * known.zeros], atol=1e-10)
    assert np.all(backward_errors(known.P, spectrum.eigenvalues, d.lift(spectrum.eigenvectors)) < 1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_one_frequency_after_another_and_then_zero(seed, method):
    known, rng = system(seed), np.random.default_rng(seed)
    P, left = known.P, 2 * len(known.omegas)
    for omega in rng.permutation(np.unique(known.omegas)):
        d = qw.deflate_imaginary(P, omega, method)
        assert d.removed == 2 * np.sum(known.omegas == omega)
        P, left = d.reduced, left - d.removed
        assert counts(P) == (known.zeros, 0, left)
    last = qw.deflate_zero(P, method)
    assert (last.removed, last.k) == (known.zeros, known.k)
    assert_same(last.pencil.eigenvalues(), known.damped, atol=1e-10)


@pytest.mark.parametrize("seed", SEEDS[:24])
def test_zero_first(seed, method):
    known = system(seed)
    first = qw.deflate_zero(known.P, method)
    second = qw.deflate_imaginary(first.reduced, method=method)
    assert second.removed == 2 * len(known.omegas)
    assert counts(second.reduced) == (first.remaining, 0, 0)


@pytest.mark.parametrize("seed", SEEDS[:24])
def test_units_change_nothing(seed, method):
    known, rng = system(seed), np.random.default_rng(seed)
    P, rate = in_other_units(known.P, rng), 10.0 ** rng.integers(-12, 12)
    P = qw.QEP(P.M, rate * P.D, rate**2 * P.K)
    d = qw.deflate_imaginary(P, method=method)
    assert_theorem_28(P, d)
    assert_same(qw.solve(d.reduced).eigenvalues / rate, [*known.damped, *[0] * known.zeros], rtol=1e-9)


@pytest.mark.parametrize("factor", [1e-16, 1e16])
def test_the_scale_of_the_damping_changes_no_count(factor, method):
    P = qw.models.paper_example(40)
    first = qw.deflate_imaginary(qw.QEP(P.M, factor * P.D, P.K), [7, 3], method)
    second = qw.deflate_imaginary(first.reduced, method=method)
    np.testing.assert_allclose([*first.omegas, *second.omegas], [3, 7, 12**0.5, 4], rtol=1e-13)
    assert qw.deflate_zero(second.reduced, method).removed == 2


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 0, 2, 1], [1, 2, 3, 0]])
def test_a_penalty_support_does_not_drown_the_other_springs(order, method):
    """A symmetric chain of three hangs on coordinate 0 by its middle, where the damper misses ω = √2."""
    K = np.array([[1e36, 0, -3, 0], [0, 2, -2, 0], [-3, -2, 7, -2], [0, 0, -2, 2]])
    P = qw.QEP(*(A[np.ix_(order, order)] for A in (np.eye(4), np.diag([0, 0, 1, 0]), K)))
    damped = np.roots([1, 1, 9, 2, 6])
    for omega, rest in ((2**0.5, [1e18j, -1e18j]), (1e18, [2**0.5 * 1j, -(2**0.5) * 1j]), (None, [])):
        d = qw.deflate_imaginary(P, omega, method)
        np.testing.assert_allclose(d.X.T @ d.X, np.eye(4), atol=1e-14)
        assert_same(qw.solve(d.reduced).eigenvalues, [*damped, *rest], rtol=1e-11)


def test_only_the_undamped_copies_of_a_frequency_go(method):
    P = qw.models.modal_system(5, [0, 0, 1, 1], [4, 4, 4, 9, 9])
    d = qw.deflate_imaginary(P, 2, method)
    assert (d.multiplicities.tolist(), d.removed) == ([2], 4)
    assert_theorem_28(P, d)
    assert_same(qw.solve(d.reduced).eigenvalues, [*np.roots([1, 1, 4]), *np.roots([1, 1, 9]), 3j, -3j], 1e-12)


def test_close_frequencies_stay_apart(method):
    P = qw.models.modal_system(4, [0, 0, 1, 1], [4, 4 + 1e-6, 4 - 1e-6, 9])
    both = qw.deflate_imaginary(P, method=method)
    assert both.multiplicities.tolist() == [1, 1]
    assert_theorem_28(P, both, atol=1e-8)
    one = qw.deflate_imaginary(P, both.omegas[0], method)
    np.testing.assert_allclose(qw.deflate_imaginary(one.reduced).omegas, both.omegas[1:], rtol=1e-13)


@pytest.mark.parametrize("omega", [3.4641, -3.4641, 3.4641j, [3.4641, 12**0.5], {3.4641}, np.float32(3.4641)])
def test_a_typed_frequency_is_matched(omega, method):
    d = qw.deflate_imaginary(qw.models.paper_example(40), omega, method)
    np.testing.assert_allclose(d.omegas, [12**0.5], rtol=1e-14)
    assert "3.4641" in repr(d)


def test_nothing_to_deflate(method):
    for P, omega in ((qw.models.paper_example(20), None), (qw.models.paper_example(40), [])):
        d = qw.deflate_imaginary(P, omega, method)
        assert (d.removed, d.reduced.n, len(d.omegas), len(d.steps)) == (0, P.n, 0, 1)
        assert_theorem_28(P, d)


def test_everything_deflated(method):
    P = qw.models.modal_system(3, [], [4, 4, 4])
    d = qw.deflate_imaginary(P, method=method)
    assert (d.removed, d.reduced.n, d.multiplicities.tolist()) == (6, 0, [3])
    assert_theorem_28(P, d)
    assert qw.deflate_zero(d.reduced, method).removed == 0
    assert len(qw.solve(d.reduced).eigenvalues) == 0


def test_only_the_chosen_factorization_makes_the_basis(method, monkeypatch):
    P = qw.models.paper_example(40)
    qw.deflate_imaginary(P, [3, 7], method)
    shapes, svd = [], scipy.linalg.svd
    monkeypatch.setattr(scipy.linalg, "svd", lambda A, **options: shapes.append(A.shape) or svd(A, **options))
    d = qw.deflate_imaginary(P, [3, 7], method)
    of_full_height = [shape for shape in shapes if shape[0] == P.n]
    assert of_full_height == {"qr": [], "svd": [(10, 15), (10, 15), (10, 2)]}[method]
    assert {"qr": "QR with", "svd": "singular value"}[method] in d.steps[1].text


def test_damped_beam(models, method):
    """NLEVP's beam has 100 modes at rest at its damper. The lowest pair is that of SciPy's eigvals."""
    data = scipy.io.loadmat(models / "nlevp/damped_beam.mat")
    P = qw.QEP(data["M"], data["D"], data["K"])
    d = qw.deflate_imaginary(P, method=method)
    assert (d.removed, d.reduced.n) == (200, 100)
    assert_theorem_28(P, d, atol=1e-10)
    assert counts(d.reduced) == (0, 0, 0)
    assert_same(qw.solve(d.reduced).eigenvalues[:2], [-7.42298 + 72.23065j, -7.42298 - 72.23065j], atol=1e-5)
    assert counts(qw.deflate_imaginary(P, d.omegas[0], method).reduced) == (0, 0, 198)


@pytest.mark.parametrize(
    ("omega", "message"),
    [
        (3.7, r"nearest: 3, 3\.464101615, 4"),
        (5, "damping moves it.*nearest: 3.464101615, 4"),
        ([3, 100], "100.*nearest.* 7"),
        (0, "deflate_zero"),
        (np.inf, "deflate_infinite"),
        (np.nan, "not finite"),
        (-1 + 3j, "real number"),
        ("3", "Pass a frequency"),
        (True, "Pass a frequency"),
        ([3, None], "Pass a"),
        ([[3, 4]], "flat list"),
    ],
)
def test_a_wrong_frequency(omega, message, method):
    with pytest.raises(qw.QEPError, match=message):
        qw.deflate_imaginary(qw.models.paper_example(40), omega, method)


def test_bad_problems(method):
    with pytest.raises(qw.QEPError, match="no undamped mode at all"):
        qw.deflate_imaginary(qw.QEP(1, 1, 1), 1, method)
    with pytest.raises(qw.QEPError, match=r"positive definite M.*deflate_infinite"):
        qw.deflate_imaginary(qw.QEP(np.diag([1, 0]), None, np.eye(2)), method=method)
    with pytest.raises(qw.QEPError, match="positive semidefinite D"):
        qw.deflate_imaginary(qw.models.paper_example(15), method=method)

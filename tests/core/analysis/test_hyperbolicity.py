import pickle

import numpy as np
import pytest

import qepwidgets as qw
from qepwidgets.core.solver.definite import search
from qepwidgets.core.solver.definite.pencil import definite_eigenpairs
from tests.core.analysis.systems import (
    both_fields,
    draw,
    gram,
    in_other_units,
    modal,
    overdamped,
    plain_eigenvalues,
    precise_eigenvalues,
    public_model,
    star,
    tridiagonal,
)

INTERLEAVED = qw.QEP(np.eye(2), np.diag([3, 7]), np.diag([2, 12]))


def spring(t):
    return qw.QEP(np.eye(50), t * tridiagonal(50), 5 * tridiagonal(50))


def check_certificate(P, h):
    if h.verdict == "hyperbolic":
        L = h.certificate
        assert h.interval[0] < h.mu < h.interval[1]
        assert np.array_equal(L, np.tril(L))
        scale = np.linalg.norm(L, axis=1)
        np.testing.assert_allclose((gram(L) + P(h.mu)) / np.outer(scale, scale), 0, atol=1e-6)
    else:
        m, d, k = (np.vdot(h.certificate, A @ h.certificate).real for A in (P.M, P.D, P.K))
        assert (h.verdict, h.interval, h.mu, h.overdamped) == ("not hyperbolic", None, None, False)
        assert m > 0
        assert d * d <= 4 * m * k


def test_threshold_of_the_spring():
    threshold = 2 * np.sqrt(5 / (3 - 2 * np.cos(np.pi / 51)))
    assert qw.hyperbolicity(spring(1)).critical_factor == pytest.approx(threshold, rel=1e-13)
    assert qw.hyperbolicity(spring(10)).critical_factor == pytest.approx(threshold / 10, rel=1e-13)
    for offset, verdict in ((-1e-8, "not hyperbolic"), (1e-8, "hyperbolic")):
        P = spring(threshold + offset)
        assert qw.hyperbolicity(P).verdict == verdict
        check_certificate(P, qw.hyperbolicity(P))
    on = qw.hyperbolicity(spring(threshold))
    assert (on.verdict, on.certificate, on.interval, bool(on)) == ("undecided", None, None, False)
    assert not qw.solve(spring(threshold + 1e-8)).eigenvalues.imag.any()


@pytest.mark.parametrize(
    ("name", "verdict", "is_overdamped"),
    [
        ("gen_hyper2", "hyperbolic", False),
        ("spring", "hyperbolic", True),
        ("sleeper", "not hyperbolic", False),
    ],
)
def test_public_models(models, name, verdict, is_overdamped):
    P = public_model(models, name)
    h = qw.hyperbolicity(P)
    assert (h.verdict, h.overdamped) == (verdict, is_overdamped)
    check_certificate(P, h)
    assert qw.solve(P).eigenvalues.imag.any() != bool(h)


@both_fields
@pytest.mark.parametrize("seed", range(12))
def test_the_verdict_turns_at_the_critical_factor_in_any_units(seed, field):
    rng = np.random.default_rng(seed)
    n = 1 + seed % 6
    P = overdamped(rng, field, n, rng.integers(1, n + 1))
    if seed % 2:  # Shifting λ into the spectrum makes D and K indefinite.
        shift = np.sort(plain_eigenvalues(P).real)[n - 1] * 1.1
        P = qw.QEP(P.M, P.D + 2 * shift * P.M, P(shift))
    t = qw.hyperbolicity(P).critical_factor
    assert 0 < t < 1
    other, _, _ = in_other_units(P, rng)
    assert qw.hyperbolicity(other).critical_factor == pytest.approx(t, rel=1e-11)
    for base in (P, other):
        for factor, verdict in ((0.3, 0), (1 - 1e-8, 0), (1 + 1e-8, 1), (1e3, 1)):
            Q = base.replace(D=base.D * t * factor)
            assert bool(qw.hyperbolicity(Q)) == verdict
            check_certificate(Q, qw.hyperbolicity(Q))


@both_fields
def test_indefinite_damping_and_stiffness(field):
    left, right = np.array([-3.0, -1, 0.5]), np.array([1.0, 2, 4])
    P = modal(np.random.default_rng(0), field, np.ones(3), -left - right, left * right)
    h = qw.hyperbolicity(P)
    assert h.interval == pytest.approx((0.5, 1), rel=1e-12)
    assert not h.overdamped
    values = qw.solve(P).eigenvalues
    assert not values.imag.any()
    np.testing.assert_allclose(np.sort(values.real), np.r_[left, right], rtol=1e-12)


def test_remark_27a_a_real_definite_spectrum_need_not_be_hyperbolic():
    h = qw.hyperbolicity(INTERLEAVED)
    check_certificate(INTERLEAVED, h)
    np.testing.assert_allclose(qw.solve(INTERLEAVED).eigenvalues, [-1, -2, -3, -4])
    assert qw.eigenvalue_types(INTERLEAVED) == ("positive", "negative", "positive", "negative")
    # The gap opens where the two scalar quadratics share a root: t² = 25/22.
    assert h.critical_factor == pytest.approx(5 / np.sqrt(22), rel=1e-13)


@both_fields
def test_remark_25_singular_damping_is_never_hyperbolic(field):
    rng = np.random.default_rng(1)
    oscillating = modal(rng, field, [1, 1, 1], [9, 9, 0], [1, 0, 1])
    check_certificate(oscillating, qw.hyperbolicity(oscillating))
    # N(D) ⊂ N(K) does not make it weakly hyperbolic: beside N(D), d² is of fourth order and mk of second.
    shared = modal(rng, field, [1, 1, 1], [9, 9, 0], [1, 1, 0])
    x = qw.hyperbolicity(shared).certificate
    m, d, k = (np.vdot(x, A @ x).real for A in (shared.M, shared.D, shared.K))
    assert d * d < 0.99 * 4 * m * k
    weak = shared.replace(K=0 * shared.K)
    h = qw.hyperbolicity(weak)
    assert h.verdict == "not hyperbolic"
    np.testing.assert_allclose([weak.D @ h.certificate, weak.K @ h.certificate], 0, atol=1e-12)
    assert not qw.solve(weak).eigenvalues.imag.any()
    assert h.critical_factor == qw.hyperbolicity(oscillating).critical_factor == np.inf


@pytest.mark.parametrize(
    ("coefficients", "verdict", "interval", "factor"),
    [
        ((1, 2, 1), "not hyperbolic", None, 1),
        ((1, 0, 1), "not hyperbolic", None, np.inf),
        ((1, 0, 0), "not hyperbolic", None, np.inf),
        ((2, 1, 0), "hyperbolic", (-0.5, 0), 0),
        ((1, 0, -4), "hyperbolic", (-2, 2), 0),
        ((1, -5, 4), "hyperbolic", (1, 4), 0.8),
        ((1, 1e100, 1), "hyperbolic", (-1e100, -1e-100), 2e-100),
        ((np.eye(2), np.diag([5, -5]), np.eye(2)), "not hyperbolic", None, np.inf),
        ((np.eye(2), np.diag([1, -1]), np.diag([1, -0.5])), "not hyperbolic", None, np.inf),
        ((np.eye(2), np.diag([2, 0]), np.diag([1, -4])), "not hyperbolic", None, 1),
    ],
)
def test_closed_forms(coefficients, verdict, interval, factor):
    P = qw.QEP(*coefficients)
    h = qw.hyperbolicity(P)
    assert h.verdict == verdict
    assert h.interval == (interval and pytest.approx(interval, rel=1e-14, abs=0))
    assert h.critical_factor == pytest.approx(factor, rel=1e-13, abs=0)
    check_certificate(P, h)


@pytest.mark.parametrize(
    ("P", "cause"),
    [
        (qw.QEP(0, 5, 1), "M is singular"),
        (qw.QEP(-1, 5, 1), "M is not positive semidefinite"),
        (qw.QEP(np.eye(2), [[9, 1], [-1, 9]], np.eye(2)), "D is not Hermitian"),
    ],
)
def test_problems_outside_the_definition(P, cause):
    h = qw.hyperbolicity(P)
    assert (h.verdict, h.certificate, h.critical_factor) == ("not hyperbolic", None, np.inf)
    assert cause in h.reason
    assert search.definitizing_point(P) is None


def test_an_underdamped_problem_is_rejected_without_a_decomposition(monkeypatch):
    monkeypatch.setattr(search, "outside_theory", None)
    assert search.definitizing_point(qw.models.chain(np.ones(30), 1, 0.1)) is None


@both_fields
@pytest.mark.parametrize("grading", [0, 5])
@pytest.mark.parametrize("heavy", [1.01, 1e4, 1e10])
def test_every_eigenvalue_is_exactly_real_and_relatively_accurate(heavy, grading, field):
    rng = np.random.default_rng(2)
    P = overdamped(rng, field, 4, 4)
    D = gram(draw(rng, field, 4, 12) * np.logspace(0, grading, 4)[:, None])
    P = P.replace(D=(D + star(D)) * heavy * qw.hyperbolicity(P.replace(D=D)).critical_factor / 2)
    values = qw.solve(P).eigenvalues
    assert not values.imag.any()
    np.testing.assert_allclose(np.sort(values.real), np.sort(precise_eigenvalues(P).real), rtol=1e-11)


@both_fields
@pytest.mark.parametrize("d", [5, 1e8])
def test_singular_stiffness_and_multiple_eigenvalues(d, field):
    k = np.array([0, 0, 1, 1, 1, 4.0])
    P = modal(np.random.default_rng(3), field, np.ones(6), np.full(6, d), k)
    values, X = definite_eigenpairs(P, search.definitizing_point(P))
    fast = -d / 2 - np.sqrt(d * d / 4 - k)
    np.testing.assert_allclose(values, np.sort(np.r_[fast, k / fast]), rtol=1e-12)
    assert max(np.linalg.cond(X[:, :6]), np.linalg.cond(X[:, 6:])) < 100


def test_proportional_damping_repeats_no_pair():
    beam = qw.models.beam(30)
    P = beam.replace(D=1e9 * beam.M)
    values, X = definite_eigenpairs(P, search.definitizing_point(P))
    squares = qw.undamped_modes(beam.replace(D=None)).frequencies ** 2
    np.testing.assert_allclose(values[: P.n - 1 : -1], squares / (-5e8 - np.sqrt(25e16 - squares)), rtol=1e-7)
    assert np.linalg.cond(X[:, P.n :]) < 1e4


def test_the_result_is_frozen_and_readable():
    h = qw.hyperbolicity(qw.QEP(1, 5, 4))
    assert repr(h).startswith("Hyperbolic and overdamped. P(μ) is negative definite for μ between −4 and −1")
    assert "&lt;" in qw.hyperbolicity(INTERLEAVED)._repr_html_()
    assert not pickle.loads(pickle.dumps(h)).certificate.flags.writeable
    with pytest.raises(qw.QEPError, match="needs a QEP"):
        qw.hyperbolicity(np.eye(2))

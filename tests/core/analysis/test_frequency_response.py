import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import qepwidgets as qw
from qepwidgets.core.analysis.response import frequency
from tests.core.analysis.systems import both_fields, draw, first_order, gram, in_other_units, modal, precise


def precise_response(P, omega, force):
    """The response just beside ω, in high precision, with inf for what is huge there."""
    with mpmath.workdps(300):
        s = 1j * (mpmath.mpf(omega) + mpmath.mpf(10) ** -50)
        x = mpmath.lu_solve(s * s * precise(P.M) + s * precise(P.D) + precise(P.K), precise(force))
        return np.array([complex(z) if abs(z) < 1e35 else np.inf for z in x])


def agree(found, expected, tol=1e-10):
    finite = np.isfinite(expected)
    assert np.array_equal(np.isinf(found), ~finite)
    size = max(np.abs(expected[finite]).max(initial=0), 1e-3)
    assert np.abs(found[finite] - expected[finite]).max(initial=0) <= tol * size


def test_one_oscillator():
    omegas = np.linspace(-3, 3, 13)
    r = qw.frequency_response(qw.QEP(2, 0.4, 8), omegas, [3])
    np.testing.assert_allclose(r.amplitudes[:, 0], 3 / np.hypot(8 - 2 * omegas**2, 0.4 * omegas), rtol=1e-14)
    np.testing.assert_allclose(r.phases[:, 0], -np.arctan2(0.4 * omegas, 8 - 2 * omegas**2), atol=1e-14)
    assert not r.poles.any()
    assert not r.displacements.flags.writeable


def test_it_is_the_steady_state_of_an_integrator():
    P, omega = qw.models.chain([1, 2], [3, 1], grounded=[2, 4], ends="fixed-free"), 1.3
    A, load = first_order(P), np.array([0, 0, 0, 0.5])
    z = solve_ivp(
        lambda t, y: A @ y + load * np.cos(omega * t), (0, 140), 0 * load, "DOP853", rtol=1e-12, atol=1e-14
    )
    x = qw.frequency_response(P, omega, 1).displacements[0]
    np.testing.assert_allclose((x * np.exp(140j * omega)).real, z.y[:2, -1], atol=1e-10)


FREE = qw.models.chain([1, 0, 2, 1], [2, 2, 1], [0, 0, 1], ends="free-free")
SYMMETRIC = qw.QEP(np.eye(3), np.diag([0, 1, 0]), [[4, -1, 0], [-1, 3, -1], [0, -1, 4]])


@pytest.mark.parametrize(
    ("P", "force", "poles"),
    [
        (qw.QEP(1, 0, 4), [1], [2]),
        (SYMMETRIC, [1, 0, 0], [2]),
        (SYMMETRIC, [1, 5, 1], [2]),
        (FREE, [1, 0, 0, 0], [0]),
        (FREE, [1, 0, 0, -1], [0]),
        (FREE.replace(D=np.diag([0, 1, 0, 0])), [0, 1, -1, 0], [0]),
        (qw.models.ring([1, 1, 1], anchors=1, grounded=[1, 0, 0]), [1, 1, 0], [2]),
        (qw.QEP(np.eye(2), 2.0**30 * np.array([[1, -1], [-1, 1]]), [[2, -1], [-1, 2]]), [1, 0], [1]),
        (qw.QEP(np.eye(2), np.diag([0, 2.0**-60]), np.diag([1, 0])), [0, 0], [0, 1]),
        (qw.QEP(np.eye(2), None, [[1, 1], [0, 1]]), [1, 0], [1]),
        (qw.QEP(np.eye(2), None, [[1, 1], [0, 1]]), [0, 1], [1]),
        (qw.QEP(np.eye(2), [[0, 2], [-2, 0]], np.zeros((2, 2))), [1, 1j], [0, 2]),
        (qw.QEP([[2, 1j], [-1j, 2]], None, [[1, 1j], [-1j, 1]]), [1j, 1], [0]),
    ],
)
def test_poles_on_the_grid_and_low_frequencies_in_any_units(P, force, poles):
    omegas = np.array([0, 1e-9, 1e-4, 0.5, 1, 2, 3.3, 100])
    other, u, tau = in_other_units(P, np.random.default_rng(0))
    r, scaled = (
        qw.frequency_response(P, omegas, force),
        qw.frequency_response(other, omegas * tau, force * u * tau**2),
    )
    assert omegas[r.poles].tolist() == omegas[scaled.poles].tolist() == poles
    for omega, x, y in zip(omegas, r.displacements, scaled.displacements, strict=True):
        expected = precise_response(P, omega, force)
        agree(x, expected)
        agree(np.where(np.isinf(y), np.inf, np.where(np.isinf(y), 0, y) * u), expected, 1e-8)
    assert np.array_equal(np.isnan(r.phases), np.isinf(r.amplitudes))


def test_computed_frequencies_count_as_poles():
    P = qw.models.chain(np.ones(41), ends="fixed-fixed")
    r = qw.frequency_response(P, qw.undamped_modes(P).frequencies[:4], 20)
    assert r.poles.all()
    assert np.isinf(r.displacements[:, 5]).tolist() == [True, False, True, False]


@both_fields
def test_a_shuffled_band(field):
    rng = np.random.default_rng(0)
    band = np.abs(np.subtract.outer(range(40), range(40))) <= 2
    order = np.ix_(*[rng.permutation(40)] * 2)
    P, f = qw.QEP(*((draw(rng, field, 40, 40) * band)[order] for _ in range(3))), draw(rng, field, 40)
    for omega, x in zip((0.3, 2), qw.frequency_response(P, [0.3, 2], f).displacements, strict=True):
        agree(x, np.linalg.solve(P(1j * omega), f))


@both_fields
def test_a_large_dense_problem_takes_the_modal_sum(field, monkeypatch):
    rng, n = np.random.default_rng(0), 100
    m, d, k = (
        np.r_[0, 0, np.ones(n - 2)],
        np.r_[0, 1, 0, 2, 0, np.full(n - 5, 0.2)],
        np.r_[1, 1, 0, 1, 4, 5:50:95j],
    )
    P, f, omegas = modal(rng, field, m, d, k), draw(rng, field, n), np.linspace(0, 8, 41)
    eliminated, eliminate = [], frequency.eliminate
    monkeypatch.setattr(
        frequency, "eliminate", lambda P, s, *rest: eliminated.extend(s) or eliminate(P, s, *rest)
    )
    r = qw.frequency_response(P, omegas, f, spectrum=qw.solve(P))
    assert omegas[r.poles].tolist() == [0, 2]
    assert len(eliminated) < 6
    for omega, x in zip(omegas[~r.poles], r.displacements[~r.poles], strict=True):
        agree(x, np.linalg.solve(P(1j * omega), f))


def test_no_frequencies():
    assert qw.frequency_response(FREE, [], 0).displacements.shape == (0, 4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qw.frequency_response(FREE, [1j], 0), "complex entries"),
        (lambda: qw.frequency_response(FREE, [np.nan], 0), "NaN"),
        (lambda: qw.frequency_response(FREE, [1e200], 0), "overflows"),
        (lambda: qw.frequency_response(FREE, [1], 4), "from 0 to 3"),
        (lambda: qw.frequency_response(FREE, [1], [1, 2]), "Pass 4"),
        (lambda: qw.frequency_response(qw.QEP(*[gram(np.ones((2, 1)))] * 3), [1], 0), "not regular"),
        (lambda: qw.frequency_response(qw.QEP(*[[[1, 2], [1, 2]]] * 3), [1], 0), "not regular"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(qw.QEPError, match=message):
        call()

import mpmath
import numpy as np
import pytest
import scipy.linalg
from scipy.integrate import solve_ivp

import qepwidgets as qw
from tests.core.analysis.systems import (
    both_fields,
    draw,
    first_order,
    gram,
    in_other_units,
    modal,
    precise,
    precise_first_order,
    public_model,
    star,
)

T = np.linspace(0, 10, 22)


def close(found, expected, tol=1e-10):
    assert np.abs(found - expected).max() <= tol * np.abs(expected).max()


def limit_of_small_masses(P, times, x0, v0):
    """The motion with a tiny mass and damper at every coordinate, in high precision, once it has settled."""
    with mpmath.workdps(150):
        tiny, spread = mpmath.mpf(10), precise(np.diag(1 + np.arange(P.n) / 7))
        M, D, K = (precise(A) + tiny**power * spread for A, power in ((P.M, -70), (P.D, -28), (P.K, -55)))
        rates, V = mpmath.eig(precise_first_order(M, D, K))
        c = mpmath.lu_solve(V, precise(np.r_[x0, v0]))
        states = [
            V * mpmath.matrix([c[j] * mpmath.exp(z * t) if abs(z) < 1e20 else 0 for j, z in enumerate(rates)])
            for t in times
        ]
        return np.hsplit(np.array([list(state) for state in states], complex), 2)


@pytest.mark.parametrize(
    ("coefficients", "x", "v"),
    [
        ((1, 0, 4), np.cos(2 * T) + np.sin(2 * T), 2 * np.cos(2 * T) - 2 * np.sin(2 * T)),
        ((1, 2, 1), (1 + 3 * T) * np.exp(-T), (2 - 3 * T) * np.exp(-T)),
        ((1, 3, 2), 4 * np.exp(-T) - 3 * np.exp(-2 * T), 6 * np.exp(-2 * T) - 4 * np.exp(-T)),
        ((2, 0, 0), 1 + 2 * T, 2 + 0 * T),
        ((1, 1e-12, 0), 1 - 2e12 * np.expm1(-1e-12 * T), 2 * np.exp(-1e-12 * T)),
        ((1, 0, 1e-24), np.cos(1e-12 * T) + 2e12 * np.sin(1e-12 * T), 2 * np.cos(1e-12 * T)),
        ((0, 2, 1), np.exp(-T / 2), -np.exp(-T / 2) / 2),
        ((1, -2, 1), (1 + T) * np.exp(T), (2 + T) * np.exp(T)),
    ],
)
def test_one_oscillator(coefficients, x, v):
    r = qw.free_response(qw.QEP(*coefficients), T, 1, 2)
    close(r.displacements[:, 0], x, 1e-12)
    close(r.velocities[:, 0], v, 1e-12)
    close(r.energy, (coefficients[0] * v**2 + coefficients[2] * x**2) / 2, 1e-12)
    assert r.displacements.dtype == float


@pytest.mark.parametrize("offset", [sign * 10.0**power for power in range(-16, -1, 2) for sign in (1, -1)])
def test_no_loss_of_accuracy_near_critical_damping(offset):
    P = modal(np.random.default_rng(0), float, [1, 1, 1], [2 + offset, 2 + offset, 0.1], [1, 1, 30])
    z = np.arange(6.0) - 2
    r = qw.free_response(P, T, z[:3], z[3:])
    close(
        np.hstack([r.displacements, r.velocities]), scipy.linalg.expm(T[:, None, None] * first_order(P)) @ z
    )


@both_fields
@pytest.mark.parametrize("kind", ["damped", "free", "gyroscopic", "general"])
def test_against_an_integrator(kind, field):
    rng = np.random.default_rng(1)
    P = modal(
        rng, field, np.ones(5), gram(draw(rng, field, 5, 1)), [0, 0, 1, 4, 4] if kind == "free" else 1 + T[:5]
    )
    G = draw(rng, field, 5, 5)
    if kind == "gyroscopic":
        P = P.replace(D=G - star(G))
    if kind == "general":
        P = P.replace(M=P.M + G / 9, D=P.D + G.T / 3)
    z, A = draw(rng, field, 10), first_order(P)
    expected = solve_ivp(lambda _, y: A @ y, (0, 10), z, "DOP853", T, rtol=1e-12, atol=1e-13).y.T
    r = qw.free_response(P, T, z[:5], z[5:])
    close(np.hstack([r.displacements, r.velocities]), expected)
    other, u, tau = in_other_units(P, rng)
    scaled = qw.free_response(other, T / tau, z[:5] / u, z[5:] / u * tau)
    close(np.hstack([scaled.displacements * u, scaled.velocities * u / tau]), expected)
    assert r.notes == scaled.notes == ()
    if kind == "gyroscopic":
        close(r.energy, r.energy[0])


@pytest.mark.parametrize("seed", range(30))
def test_singular_problems_are_the_limit_of_small_masses(seed):
    rng = np.random.default_rng(seed)
    n = 2 + seed % 2
    while True:
        factors = [rng.integers(-2, 3, (n, rng.integers(1, n + 1))) * (1 + 0j) for _ in range(6)]
        M, D, K = (gram(F + 1j * (seed % 3 == 0) * rng.integers(-1, 2, F.shape)) for F in factors[:3])
        if seed >= 20:
            M, D, K = (F @ rng.integers(-2, 3, F.T.shape) for F in factors[3:])
        if np.linalg.matrix_rank(M) < n == np.linalg.matrix_rank(M / 9 + D / 3 + K):
            break
    P, (x0, v0), times = qw.QEP(M, D, K), rng.normal(size=(2, n)), [0, 0.01, 0.5, 2]
    r = qw.free_response(P, times, x0, v0)
    close(
        np.hstack([r.displacements, r.velocities]), np.hstack(limit_of_small_masses(P, times, x0, v0)), 1e-9
    )


@pytest.mark.parametrize(
    ("P", "horizon"),
    [
        (qw.QEP(np.eye(2), 1e9 * np.array([[1, -1], [-1, 1]]), [[2, -1], [-1, 2]]), 10),
        (qw.QEP(np.eye(2), 1e9 * np.array([[2, -1], [-1, 2]]), [[3, -1], [-1, 2]]), 1e9),
        (qw.models.chain([1, 2, 4], [1, 2], grounded=[2**-30, 0, 0], ends="free-free"), 100),
        (qw.models.chain([1, 0, 4], [1, 2], [0, 2**-20], ends="free-free"), 100),
        (qw.QEP(np.eye(2), np.diag([2e-4, 2e6]), np.diag([1e-8, 1e12])), 1e4),
        (qw.QEP(np.eye(3), 2 * np.eye(3) + np.eye(3, k=1), np.eye(3) + 2 * np.eye(3, k=1)), 10),
    ],
    ids=["heavy damper", "creep", "feather damper", "nearly free node", "two critical", "order six"],
)
def test_stiff_heavy_and_defective_problems(P, horizon):
    x0, v0 = np.random.default_rng(0).normal(size=(2, P.n))
    times = horizon * np.array([1e-11, 1e-6, 0.013, 0.4, 1])
    r = qw.free_response(P, times, x0, v0)
    x, v = limit_of_small_masses(P, times, x0, v0)
    close(r.displacements, x, 1e-8)
    close(r.velocities, v, 1e-8)


def test_a_problem_with_only_infinite_eigenvalues_jumps_to_rest():
    r = qw.free_response(qw.QEP(np.eye(2, k=1), None, np.eye(2)), T, [1, 2], [3, 4])
    np.testing.assert_allclose([r.displacements, r.velocities], 0, atol=1e-13)
    assert len(r.notes) == 2


def test_a_chain_whose_eigenvectors_are_nearly_dependent():
    P = qw.models.chain(np.ones(80), grounded=np.linspace(0, 2, 80), ends="free-free")
    assert np.linalg.cond(np.linalg.eig(first_order(P))[1]) > 1e8
    z = np.random.default_rng(0).normal(size=160)
    r = qw.free_response(P, [5], z[:80], z[80:])
    close(np.r_[r.displacements[0], r.velocities[0]], scipy.linalg.expm(5 * first_order(P)) @ z, 1e-9)


def test_a_penalty_support_does_not_disturb_the_rest():
    P = qw.models.chain([1, 1, 1], [1e36, 3, 5], grounded=[0, 0, 1], ends="fixed-free")
    held = qw.QEP(P.M[1:, 1:], P.D[1:, 1:], P.K[1:, 1:])
    expected = scipy.linalg.expm(T[:, None, None] * first_order(held)) @ [1, 2, 0, 0]
    close(qw.free_response(P, T, [0, 1, 2]).displacements[:, 1:], expected[:, :2])


def test_a_massless_node_jumps_to_its_equilibrium():
    P = qw.QEP(np.diag([1, 0]), None, [[2, -1], [-1, 2]], labels=["mass", "joint"])
    r = qw.free_response(P, T, [1, 7])
    close(r.displacements, np.outer(np.cos(np.sqrt(1.5) * T), [1, 0.5]))
    assert len(r.notes) == 1
    assert "position jumps at coordinate 1 (joint)" in repr(r)
    assert qw.free_response(P, T, [1, 0.5], [2, 1]).notes == ()
    assert "velocity jumps" in qw.free_response(P, T, [1, 0.5], [2, 0]).notes[0]


def test_the_energy_falls_by_what_the_dampers_take():
    P = qw.models.chain([1, 0, 2, 1], [3, 2, 1], [0.5, 0, 0.2], ends="free-free")
    nodes, weights = np.polynomial.legendre.leggauss(120)
    r = qw.free_response(P, np.r_[0, 4, 2 * nodes + 2], [1, 0, 0, -1], [1, 1, 1, 1])
    power = np.einsum("ti,ij,tj->t", r.velocities[2:], P.D, r.velocities[2:])
    assert r.energy[0] - r.energy[1] == pytest.approx(2 * weights @ power, rel=1e-11)
    late = qw.free_response(P, [1e9], [1, 0, 0, -1], [1, 1, 1, 1])
    close(late.displacements, 1e9, 1e-8)
    assert (late.kinetic[0], late.potential[0]) == pytest.approx((2, 0), abs=1e-10)


@pytest.mark.parametrize(
    "name", ["spring", "sleeper", "hospital", "wiresaw1", "tuned_mass_damper", "free_bar"]
)
def test_public_models(models, name):
    P = public_model(models, name)
    s = qw.solve(P)
    top = np.abs(s.eigenvalues).max()
    z = np.random.default_rng(0).normal(size=2 * P.n)
    A = first_order(qw.QEP(P.M, P.D / top, P.K / top**2))
    r = qw.free_response(P, [100 / top], z[: P.n], z[P.n :] * top, spectrum=s)
    close(np.r_[r.displacements[0], r.velocities[0] / top], scipy.linalg.expm(100 * A) @ z, 1e-8)


def test_times_in_any_order_and_results_that_are_frozen():
    P, times = qw.QEP(1, 2, 1), np.array([3.0, 0, 1, 1])
    r = qw.free_response(P, times, [1], spectrum=qw.solve(P, vectors=False))
    close(r.displacements[:, 0], (1 + times) * np.exp(-times))
    assert times.flags.writeable
    assert not any(a.flags.writeable for a in (r.times, r.displacements, r.velocities, r.kinetic, r.energy))
    assert qw.free_response(P, [], [1]).displacements.shape == (0, 1)
    assert qw.free_response(P, 0, [1]).displacements.tolist() == [[1]]
    assert not qw.free_response(P, [1, 1e300], [0]).displacements.any()
    assert qw.free_response(P, [1e300], [1]).displacements.tolist() == [[0]]


PAIR = qw.models.chain([1, 1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qw.free_response(PAIR, [-1, 0], [1, 0]), "from 0 on"),
        (lambda: qw.free_response(PAIR, [0, np.inf], [1, 0]), r"times\[1\] is infinite"),
        (lambda: qw.free_response(PAIR, [1j], [1, 0]), "complex entries"),
        (lambda: qw.free_response(PAIR, np.ones((2, 2)), [1, 0]), "shape"),
        (lambda: qw.free_response(PAIR, T, [1]), "x0 has 1 entry. Pass 2"),
        (lambda: qw.free_response(PAIR, T, None), "x0 is not a list"),
        (lambda: qw.free_response(PAIR, T, [1, 0], ["a", "b"]), "v0 is not a list"),
        (lambda: qw.free_response(PAIR, T, [1, 0], spectrum=qw.solve(qw.QEP(1, 1, 1))), "another problem"),
        (lambda: qw.free_response(qw.QEP(1, 0, -1), [1, 1e4], [1]), "outgrows floating point by t = 1e4"),
        (lambda: qw.free_response(qw.QEP(0, 0, 0), T, [1]), "not regular"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(qw.QEPError, match=message):
        call()


@pytest.mark.parametrize("damping", [2.0**-20, 2.0**-30, 2.0**-40])
def test_a_light_damper_on_a_massless_motion_that_is_no_coordinate(damping):
    B = np.array([[1, 2, 0], [-1, 1, 1], [2, 0, 1]])
    M, D, K = np.diag([1, 2, 0]), damping * np.diag([0, 1, 3]), [[3, -1, -1], [-1, 2, 0], [-1, 0, 2]]
    P = qw.QEP(*(B.T @ A @ B for A in (M, D, K)))
    times, x0, v0 = np.array([damping, 0.5, 7]), [1, -2, 0.5], [0.3, 1, -1]
    response = qw.free_response(P, np.r_[0, times], x0, v0)
    X, V = limit_of_small_masses(P, np.r_[0, times], x0, v0)
    close(response.displacements, X)
    close(response.velocities[:2], V[:2])
    close(response.velocities[2:], V[2:])

"""The average total energy, against closed forms and SciPy's Lyapunov solver."""

import numpy as np
import pytest
import scipy.integrate
import scipy.linalg

import qepwidgets as qw
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.design.energy import criterion as methods
from qepwidgets.core.design.energy.dense import as_dense
from qepwidgets.core.design.energy.screening import Screen
from tests import large
from tests.damping_benchmarks import by_scipy, graded

pytestmark = pytest.mark.filterwarnings("error::qepwidgets.QEPWarning")


def seeded(seed, ratio, n=None):
    """A problem with full M and K, its dampers, their viscosities and the modes that count."""
    rng = np.random.default_rng(seed)
    n, r = n or int(rng.integers(8, 30)), int(rng.integers(1, 4))
    F, G = rng.standard_normal((2, n, 2 * n))
    P = qw.QEP(F @ F.T / n, None, G @ G.T * 10 ** rng.uniform(-2, 2))
    P = P.with_modal_damping(ratio) if ratio else P
    return P, rng.standard_normal((n, r)), 10 ** rng.uniform(-1.5, 1, r), int(rng.integers(1, n + 1))


def refuse(*_):
    raise Unsolved("it was told to")


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("method", "ratio"), [("quadrature", 0.02), ("residues", 0), ("residues", 1e-6), ("a Schur form", 0)]
)
def test_each_method_gives_scipys_value_and_gradient(method, ratio, seed, monkeypatch):
    if method == "a Schur form":
        monkeypatch.setattr(methods, "by_residues", refuse)
    P, W, v, modes = seeded(seed, ratio, 40 if method == "residues" else None)
    criterion = as_dense(P, W, modes).criterion
    value, gradient = criterion(v)
    expected, slopes = by_scipy(P.M, P.D + W * v @ W.T, P.K, W, modes)
    assert list(criterion.methods) == [method]
    assert value == pytest.approx(expected, rel=1e-8)
    assert gradient * v == pytest.approx(slopes * v, abs=1e-7 * expected)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("ratio", [0, 0.01])
def test_dampers_that_are_part_of_the_problem(ratio, seed):
    P, W, v, modes = seeded(seed, ratio)
    D = P.D + W * v @ W.T
    expected = by_scipy(P.M, D, P.K, W, modes)[0]
    assert qw.average_energy(P.replace(D=D), modes) == pytest.approx(expected, rel=1e-8)


def test_a_full_damping_matrix():
    P, W, _, modes = seeded(3, 0)
    F = np.random.default_rng(0).standard_normal((P.n, P.n))
    expected = by_scipy(P.M, F @ F.T, P.K, W, modes)[0]
    assert qw.average_energy(P.replace(D=F @ F.T), modes) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "v", [1e-4, 1, *(20 + np.outer([-1, 1], [0, *np.logspace(-13, -3, 6)]).ravel()), 1e5]
)
def test_an_oscillator_on_both_sides_of_critical_damping(v):
    expected = 2 / v + v / 200
    assert qw.average_energy(qw.QEP(2, v, 50)) == pytest.approx(expected, rel=1e-9)
    assert as_dense(qw.QEP(2, None, 50), np.ones((1, 1)), 1).criterion(np.array([v]))[0] == pytest.approx(
        expected, rel=1e-9
    )


@pytest.mark.parametrize("modes", [2, 6])
def test_one_damper_gives_a_over_v_plus_bv(modes):
    M, K = graded(6, 25)
    a = np.sum(1 / scipy.linalg.eigh(K, M)[1][1, :modes] ** 2) / modes
    values = {v: qw.average_energy(qw.QEP(M, np.diag([0, v, 0, 0, 0, 0]), K), modes) for v in (0.01, 1, 1000)}
    b = values[1] - a
    assert values == pytest.approx({v: a / v + b * v for v in values}, rel=1e-9)
    best = qw.optimize_dampers(qw.QEP(M, None, K), np.eye(6)[1], modes)
    assert (best.viscosities[0], best.energy) == pytest.approx((np.sqrt(a / b), 2 * np.sqrt(a * b)), rel=1e-6)


@pytest.mark.parametrize("distance", [0, 1e-12, 1e-8, 1e-4])
def test_at_and_near_a_defective_pair(distance):
    # This absorber gives the structure one double pair of complex eigenvalues.
    mass = 0.1
    tuning = 1 / (1 + mass)
    viscosity = 2 * mass * tuning * np.sqrt(mass / (1 + mass)) * (1 + distance)
    P = qw.models.chain([1, mass], [1, mass * tuning**2], [0, viscosity], ends="fixed-free")
    upper = qw.solve(P).eigenvalues
    assert np.ptp(np.abs(upper.real)) < 1e-2
    assert qw.average_energy(P) == pytest.approx(by_scipy(P.M, P.D, P.K, np.eye(2), 2)[0], rel=1e-9)


@pytest.mark.parametrize("ratio", [0, 0.02])
@pytest.mark.parametrize("D", [np.diag([0.7, 0, 0, 0]), np.outer([1, -1, 0, 0], [1, -1, 0, 0])])
def test_a_free_body_drops_its_position_from_the_state(D, ratio):
    P = qw.models.chain([1, 2, 3, 5], 4, ends="free-free")
    D = D + (P.with_modal_damping(ratio).D if ratio else 0)
    squares, shapes = scipy.linalg.eigh(P.K, P.M)
    omega, C = np.diag(np.sqrt(np.abs(squares)))[1:], shapes.T @ D @ shapes
    # The rigid velocity belongs to the state only if a damper feels it.
    kept = np.arange(4) >= (C[0, 0] < 1e-12)
    A = np.block([[np.zeros((3, 3)), omega[:, kept]], [-omega.T[kept], -C[np.ix_(kept, kept)]]])
    Z = np.diag(np.append([1, 1, 0], np.array([0, 1, 1, 0])[kept]) / 4)
    expected = np.trace(scipy.linalg.solve_continuous_lyapunov(A, -Z))
    assert qw.average_energy(P.replace(D=D), 2) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("grounded", [[0, 2, 0, 0], [1, 0, 0, 0], [0.5, 3, 0, 0]])
def test_a_massless_node_is_the_limit_of_a_small_mass(grounded):
    light, massless = (qw.models.chain([1, mass, 2, 3], 4, grounded=grounded) for mass in (1e-7, 0))
    D = light.D + np.diag([0, 1e-6, 0, 0])  # SciPy needs the fast mode damped too.
    assert qw.average_energy(massless) == pytest.approx(by_scipy(light.M, D, light.K, D, 3)[0], rel=1e-4)


def test_a_missed_mode_is_named():
    P = qw.models.chain([1] * 5, ends="fixed-fixed", grounded=[0, 0, 1, 0, 0])
    with pytest.raises(qw.QEPError, match=r"at rest in modes 2 \(ω = 1\), 4 .*Theorem 28.*modes=1"):
        qw.average_energy(P)
    with pytest.raises(qw.QEPError, match=r"at rest in mode 2 \(ω = 1\)"):
        qw.optimize_dampers(P.replace(D=None), np.eye(5)[2], 3)
    with pytest.raises(qw.QEPError, match="Nothing damps mode 1"):
        qw.average_energy(qw.QEP(1, None, 4))


def test_a_missed_mode_that_does_not_count_does_no_harm():
    P = qw.models.chain([1] * 5, ends="fixed-fixed", grounded=[0, 0, 1, 0, 0])
    even = scipy.linalg.null_space(np.eye(5) - np.eye(5)[::-1])
    half = [even.T @ A @ even for A in (P.M, P.D, P.K)]
    assert qw.average_energy(P, 1) == pytest.approx(by_scipy(*half, np.eye(3), 1)[0], rel=1e-10)


def test_one_damper_misses_a_copy_of_each_double_frequency():
    P = qw.models.preset("ring")
    with pytest.raises(qw.QEPError, match="at rest in mode"):
        qw.average_energy(P, 2)
    damped = P.with_modal_damping(0.01)
    halves = [by_scipy(damped.M, damped.D, damped.K, np.eye(6), modes)[0] for modes in (1, 3)]
    # The second mode is either copy of a frequency, so each has half the weight.
    assert qw.average_energy(damped, 2) == pytest.approx((halves[0] + 3 * halves[1]) / 4, rel=1e-9)


@pytest.mark.parametrize("ratio", [0, 0.02])
def test_the_decay_curve_has_the_criterion_as_its_integral(ratio):
    P = qw.models.chain([1, 2, 0, 3], 4, ends="free-free")
    criterion, v = (
        as_dense(P.with_modal_damping(ratio) if ratio else P, np.eye(4)[:, [0, 2]], 2).criterion,
        np.ones(2),
    )
    energies = criterion.decay(v, 0.01, 20001)
    assert energies[0] == pytest.approx(1)
    assert scipy.integrate.simpson(energies, dx=0.01) == pytest.approx(criterion(v)[0], rel=1e-6)


def test_screening_one_more_damper_agrees_with_adding_it():
    P, W, v, modes = seeded(1, 0.02)
    candidates = np.eye(P.n)[:, :4]
    dense = as_dense(P, np.hstack([W, candidates]), modes)
    U, r, trials = dense.criterion.U, W.shape[1], np.tile([0.1, 3], (4, 1))
    values = Screen(dense.system).with_one_more(U[:, :r], v, U[:, r:], trials)
    for (i, j), value in np.ndenumerate(values):
        D = P.D + W * v @ W.T + trials[i, j] * np.outer(candidates[:, i], candidates[:, i])
        assert value == pytest.approx(by_scipy(P.M, D, P.K, W, modes)[0], rel=2e-3)


@pytest.mark.parametrize("free", [False, True])
def test_a_sparse_problem_agrees_with_the_dense_one(free):
    model = large.plate(6, free=free)
    S = qw.SparseQEP(model.M, None, model.K).with_modal_damping(0.01)
    P = qw.QEP(model.M.toarray(), None, model.K.toarray()).with_modal_damping(0.01)
    assert qw.average_energy(S, 3) == pytest.approx(qw.average_energy(P, 3), rel=1e-8)
    W = qw.models.damper_matrix(P.n, [P.n - 4, P.n - 16])
    ours, theirs = (qw.optimize_dampers(each, W, 3) for each in (S, P))
    assert ours.energy == pytest.approx(theirs.energy, rel=1e-4)
    assert ours.viscosities == pytest.approx(theirs.viscosities, rel=1e-2)
    assert "lowest modes" in str(ours)
    assert ours.radius < theirs.radius == np.inf


@pytest.mark.parametrize(
    ("P", "modes", "message"),
    [
        (qw.QEP(1, 1, -1), None, "K"),
        (qw.QEP(1, -1, 1), None, "D"),
        (qw.QEP(np.eye(2), [[1, 3], [-3, 1]], np.eye(2)), None, "D"),
        (qw.QEP(1, 1, 4).with_structural_damping(0.1), None, "modal damping of half the loss factor"),
        (qw.QEP(1, 1, 0), None, "No mode vibrates"),
        (qw.QEP(1, 1, 4), 2, "there is only 1 vibrating mode"),
        (qw.QEP(1, 1, 4), 0, "modes"),
        ("chain", None, "QEP"),
    ],
)
def test_what_is_refused(P, modes, message):
    with pytest.raises(qw.QEPError, match=message):
        qw.average_energy(P, modes)

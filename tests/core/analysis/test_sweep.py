"""Sweeps, against the closed forms of classical problems."""

import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.sparse as sp
from numpy.testing import assert_allclose

import qepwidgets as qw
from qepwidgets.core.analysis.branches import following
from qepwidgets.core.analysis.sweep.interface import swept
from qepwidgets.core.analysis.sweep.samples import Family
from tests.large import chain, rounded

models = qw.models


def branch_from(found, start):
    return found.eigenvalues[:, np.nanargmin(np.abs(found.eigenvalues[0] - start))]


@pytest.mark.parametrize("b", [0, 1e-7, 1e-4, 0.1, 1])
@pytest.mark.parametrize("count", [2, 31])
def test_zieglers_pendulum(b, count):
    """The closed forms are where the quartic det P(λ) first has a root right of the imaginary axis."""
    found = qw.sweep(lambda load: models.ziegler(load, b), np.linspace(0, 3, count))
    assert found.onsets == pytest.approx([41 / 28 + b**2 / 2 if b else 3.5 - np.sqrt(2)], rel=1e-10)
    assert found.frequencies == pytest.approx([np.sqrt(2 / 7) if b else 2**-0.25], rel=1e-5)
    assert (found.kinds, found.warnings, found.uncertainties.tolist()) == (("flutter",), (), [0])
    assert found.unstable.tolist() == (found.values > found.onsets[0]).tolist()


def becks_limit():
    """The load at which two roots ω of the column's characteristic equation meet."""

    def determinant(p, omega):
        a, b = (np.sqrt(np.hypot(p / 2, omega) + sign * p / 2) for sign in (-1, 1))
        return p**2 + 2 * omega**2 * (1 + np.cosh(a) * np.cos(b)) + p * omega * np.sinh(a) * np.sin(b)

    def lowest(p):
        return scipy.optimize.minimize_scalar(lambda omega: determinant(p, omega), bounds=(8, 14)).fun

    return scipy.optimize.brentq(lowest, 19, 21)


@pytest.mark.parametrize(("follower", "kind"), [(False, "divergence"), (True, "flutter")])
def test_the_columns_converge_with_the_fourth_power(follower, kind):
    exact, errors = becks_limit() if follower else np.pi**2 / 4, []
    for elements in (5, 10):
        loads = np.linspace(0, 1.3 * exact, 6)
        found = qw.sweep(lambda load, n=elements: models.column(load, follower=follower, elements=n), loads)
        assert (found.kinds, found.warnings) == ((kind,), ())
        errors.append(found.onsets[0] / exact - 1)
    assert 0 < errors[1] < 1e-4
    assert errors[0] / errors[1] == pytest.approx(16, rel=0.15)


def test_a_little_damping_nearly_halves_becks_load():
    """10.94 is the classical limit for a vanishing damping of this kind."""
    found = qw.sweep(lambda load: models.column(load, 1e-4, follower=True), [0, 8, 16], modes=2)
    assert found.onsets == pytest.approx([10.94], abs=0.005)
    assert found.eigenvalues.shape == (3, 4)


@pytest.mark.parametrize("damping", [0, 0.2])
def test_the_brake_in_both_directions(damping):
    limit = (5 + 10 * damping**2) / 8
    up, down = (qw.sweep(lambda mu: models.brake(mu, damping), mus) for mus in ([0, 0.5, 1], [1, 0.5, 0]))
    assert_allclose([up.onsets, down.recoveries], [[limit]] * 2, rtol=1e-10)
    assert len(up.recoveries) == len(down.onsets) == 0
    assert "unstable at the first value" in str(down)


def test_the_rotors_limit_and_critical_speeds():
    found = qw.sweep(lambda speed: models.rotor(speed, 0.03, internal=0.02), np.linspace(0, 4, 9))
    assert_allclose([found.onsets, found.frequencies], [[2.5], [1]], rtol=1e-10)
    found = qw.sweep(lambda speed: models.rotor(speed, 0, internal=0), np.linspace(0, 4, 8), orders=[1, 3])
    # The tilt has ω² ∓ 2Ωω = 4.
    assert_allclose(found.critical_speeds[0], [1, 2 / np.sqrt(3)], rtol=1e-10)
    assert_allclose(found.critical_speeds[1], [1 / 3, 2 / np.sqrt(15), 2 / np.sqrt(3)], rtol=1e-10)
    assert len(found.onsets) == 0


def backward_tilt(speeds):
    return 1j * (np.hypot(speeds, 2) - speeds)


def undamped_rotor(speed):
    """In coordinates that mix all four, so that nothing but the shapes and the paths tells them apart."""
    T, P = np.random.default_rng(0).standard_normal((4, 4)), models.rotor(speed, 0, internal=0)
    return qw.QEP(*(T.T @ A @ T for A in (P.M, P.D, P.K)))


@pytest.mark.parametrize("speeds", [np.linspace(0.25, 4, 16), np.array([0.1, 1.5, 4]), np.array([0.1, 4])])
def test_branches_keep_their_identities_through_a_crossing(speeds):
    """The backward tilt falls through the double frequency 1 at the speed 1.5, which is one of the values."""
    found = qw.sweep(undamped_rotor, speeds)
    assert_allclose(branch_from(found, backward_tilt(speeds[0])), backward_tilt(speeds), rtol=1e-10)
    assert np.sum(np.abs(found.eigenvalues - 1j).max(axis=0) < 1e-10) == 2


@pytest.mark.parametrize("power", [2, 3])
@pytest.mark.parametrize("count", [8, 9])
def test_shapes_tell_touching_from_crossing(power, count):
    turn, values = scipy.linalg.expm([[0, 0.4], [-0.4, 0]]), np.linspace(-0.8, 0.8, count)
    found = qw.sweep(
        lambda t: qw.QEP(np.eye(2), None, turn @ np.diag([1 + t**power, 1 - t**power]) @ turn.T), values
    )
    assert_allclose(branch_from(found, 1j * np.sqrt(1 + values[0] ** power)) ** 2, -1 - values**power)


def test_branches_that_veer_do_not_cross():
    values = np.linspace(-0.5, 0.5, 4)
    found = qw.sweep(lambda t: qw.QEP(np.eye(2), None, [[1 + t, 0.01], [0.01, 1 - t]]), values)
    assert_allclose(branch_from(found, 0.7j) ** 2, np.hypot(values, 0.01) - 1)


def test_shapes_settle_a_crowd_of_crossings(monkeypatch):
    monkeypatch.setattr(following, "MAX_EXTRA", 1)
    slopes = np.linspace(1, -1, 6)
    found = qw.sweep(lambda t: qw.QEP(np.eye(6), None, np.diag(5 + slopes * t**3)), [-1, 0.3, 1])
    assert_allclose(branch_from(found, 2j) ** 2, [-4, -5 - 0.3**3, -6])
    assert found.warnings == ()


def test_an_unstable_stretch_between_two_values_is_found():
    hump = qw.sweep(lambda t: qw.QEP(1, (t - 0.53) ** 2 - 1e-4, 1), np.linspace(0, 1, 6))
    assert_allclose([hump.onsets, hump.recoveries], [[0.52], [0.54]], rtol=1e-9)
    bubble = qw.sweep(
        lambda t: qw.QEP(np.eye(2), None, [[2 + t, 0.01], [-0.01, 2 - t]]), np.linspace(-1, 1.3, 5)
    )
    assert_allclose([bubble.onsets, bubble.recoveries], [[-0.01], [0.01]], rtol=1e-8)
    assert not np.append(hump.unstable, bubble.unstable).any()


def shaft(speed, stiffer):
    """Seen from the frame that turns with it. It diverges between its two frequencies, 1 and √stiffer."""
    return qw.QEP(np.eye(2), [[0, -2 * speed], [2 * speed, 0]], np.diag([1, stiffer]) - speed**2 * np.eye(2))


@pytest.mark.parametrize(("stiffer", "speeds"), [(1.21, np.linspace(0, 3, 31)), (4, range(4)), (4, [1, 2])])
def test_an_unstable_stretch_whose_ends_are_among_the_values(stiffer, speeds):
    found = qw.sweep(lambda speed: shaft(speed, stiffer), speeds)
    assert_allclose([found.onsets, found.recoveries], [[1], [np.sqrt(stiffer)]], rtol=1e-9)


@pytest.mark.parametrize("centre", [0.4, 2.5, 4.4, 7.17, 9.8])
@pytest.mark.parametrize("other", [0, 0.002])
def test_a_peak_behind_a_slower_mode(other, centre):
    found = qw.sweep(
        lambda p: qw.QEP(np.eye(2), np.diag([other, (p - centre) ** 2 - 0.01]), np.diag([1, 4e4])), range(11)
    )
    assert_allclose([found.onsets, found.recoveries], [[centre - 0.1], [centre + 0.1]], rtol=1e-8)


@pytest.mark.parametrize(
    ("build", "speeds", "critical"),
    [
        (lambda g: qw.QEP(1, 0, 1 - g * g), np.linspace(0, 2, 5), [np.sqrt(0.5)]),
        (lambda g: qw.QEP(1, 0, g / 4), np.linspace(0, 3, 7), [0.25]),
        (lambda g: qw.QEP(1, 1.5 * g, 1), [0, 0.5, 1.5, 2], [0.8]),
        (lambda g: qw.QEP(1, 0, 1), [4, -4], [-1, 1]),
    ],
)
def test_critical_speeds_beside_a_mode_that_stops_or_the_speed_zero(build, speeds, critical):
    assert_allclose(qw.sweep(build, speeds, orders=[1]).critical_speeds[0], critical, rtol=1e-9)


@pytest.mark.parametrize(("onset", "values"), [(1e-9, [0, 1e4]), (0, [-0.3, 0.7]), (1e-170, [0, 2.3e-170])])
def test_an_onset_far_smaller_than_its_step(onset, values):
    found = qw.sweep(lambda p: qw.QEP(1, (onset - p) / values[1], 1), values)
    assert found.onsets == pytest.approx([onset], rel=1e-2, abs=0)


def test_a_round_load_is_no_recovery():
    model = chain(300)
    found = qw.sweep(
        lambda p: qw.SparseQEP(model.M, None, 301**2 * model.K - p * model.M), np.linspace(0, 20, 5), modes=1
    )
    assert (found.onsets, len(found.recoveries)) == (pytest.approx([np.pi**2], rel=1e-4), 0)


def test_zero_infinite_and_undamped_eigenvalues_are_no_onset():
    critical = models.preset("free-free chain")

    def build(load):
        parts = zip((critical.M, critical.D, critical.K), (1, 1 - load, 7), strict=True)
        return qw.QEP(*(scipy.linalg.block_diag(*pair) for pair in parts))

    found = qw.sweep(build, np.linspace(0, 2.1, 4))
    assert_allclose(found.onsets, [1], rtol=1e-10)
    assert (np.isinf(found.eigenvalues).sum(axis=1) == 1).all()


def test_under_structural_damping_only_the_modes_count():
    found = qw.sweep(lambda k: qw.QEP(1, None, k).with_structural_damping(0.1), [1, 2, 3])
    assert (found.structural_damping, found.unstable.any()) == (True, False)
    assert "If this is a rotor in the complex coordinates" in str(found)


def test_rounded_entries_leave_the_onset_in_doubt():
    def build(load):
        P = models.column(load, elements=8)
        return qw.QEP(P.M, None, rounded(sp.csr_array(np.pi * P.K), 6))

    found = qw.sweep(build, np.linspace(0.1, 4.3, 5))
    assert abs(found.onsets[0] - np.pi**2 / 4) < found.uncertainties[0]
    assert found.doubts[0].startswith("Stability changes somewhere between")
    assert "Doubt: " in str(found)


def test_a_warning_comes_once_with_its_values():
    def build(t):
        return qw.QEP(np.eye(2), None, [[t, 0], [0, 1]], notes=["Left out: a matrix B."])

    assert qw.sweep(build, [1, 2, 3]).warnings == ("Left out: a matrix B.",)
    assert qw.sweep(lambda t: qw.QEP(np.eye(2), None, [[2, t], [-1, 9]]), [0, 1]).warnings == ()


def test_a_sparse_family_follows_its_lowest_modes():
    model, own = chain(300), 2 * np.sin(np.arange(1, 9) * np.pi / 602)

    def build(t):
        """One more oscillator, whose frequency falls through all of the chain's and then to zero."""
        return qw.SparseQEP(sp.block_diag([model.M, [[1]]]), None, sp.block_diag([model.K, [[0.01 - t]]]))

    values = np.linspace(0, 0.0102, 6)
    found = qw.sweep(build, values, modes=2)
    assert (found.kinds, found.onsets) == (("divergence",), pytest.approx([0.01], rel=1e-8))
    for omega in own[:2]:
        assert_allclose(branch_from(found, 1j * omega), 1j * omega)
    assert np.isnan(found.eigenvalues[0]).any()


def test_executors_and_progress():
    speeds, calls = np.linspace(0, 3, 13), []
    alone = pickle.loads(
        pickle.dumps(qw.sweep(models.rotor, speeds, progress=lambda *call: calls.append(call)))
    )
    assert calls == [(done, 13) for done in range(14)]
    with (
        ThreadPoolExecutor(2) as threads,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes,
    ):
        for executor in (threads, processes):
            found = qw.sweep(models.rotor, speeds, executor=executor)
            assert_allclose(found.eigenvalues, alone.eigenvalues)
            assert_allclose(found.onsets, alone.onsets)


@pytest.mark.parametrize("seed", range(12))
def test_the_quick_way_for_drawings_finds_the_same_onsets(seed):
    rng = np.random.default_rng(seed)
    F, G, W, N = rng.standard_normal((4, 5, 5))
    damping = 10 ** rng.uniform(-9, 0) * bool(seed % 4)

    def build(load):
        return qw.QEP(F @ F.T + np.eye(5), damping * W @ W.T, G @ G.T + np.eye(5) + load * N)

    values = np.linspace(0, 4, 21)
    quick, careful = swept(Family(build, 0, None, quick=True), values, np.zeros(0)), qw.sweep(build, values)
    assert quick.onsets[0] == pytest.approx(careful.onsets[0], rel=1e-5)
    assert quick.kinds[0] == careful.kinds[0]


def test_the_plots():
    found = qw.sweep(models.rotor, np.linspace(0, 4, 5), orders=[1])
    traces = {trace.name: trace for trace in qw.plots.sweep(found, name="<b>").data}
    assert traces["unstable"].x[:2] == pytest.approx((2, 4))
    assert traces["critical speed"].x == traces["critical speed"].y == tuple(found.critical_speeds[0])
    assert "ω = 1 × &lt;b&gt;" in traces
    assert qw.plots.locus(found).data[0].name == "path"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"build": qw.QEP(1, 1, 1)}, "build is a QEP"),
        ({"build": lambda t: t}, r"build\(0\) returned a float"),
        (
            {"build": lambda t: models.chain([1] * (1 + int(t)))},
            "2 coordinates at the value 1, and 1 at the first",
        ),
        ({"build": lambda t: qw.QEP(t - 1, 0, 0)}, "At the value 1: The problem is not regular"),
        ({"values": []}, "values must ascend"),
        ({"values": [0, 2, 1]}, "values must ascend"),
        ({"values": [0, np.nan]}, "NaN"),
        ({"orders": [0]}, "orders has 0"),
        ({"modes": 0}, "modes"),
        ({"executor": 2}, "executor"),
    ],
)
def test_what_is_refused(arguments, message):
    with pytest.raises(qw.QEPError, match=message):
        qw.sweep(**{"build": models.ziegler, "values": [0, 1], **arguments})

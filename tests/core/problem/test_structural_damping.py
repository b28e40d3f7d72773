"""A stiffness K + iH is structural damping, whose modes are the roots with Im λ > 0."""

import numpy as np
import pytest

import qepwidgets as qw
from tests.core.beams import EULER_LOAD, becks_column, cantilever, even, exported, free_beam

ONE = qw.QEP(1, None, 1e4 * (1 + 0.04j))


def test_one_mode_decays_and_the_other_root_is_explained():
    s, found = qw.solve(ONE), qw.diagnose(ONE)
    root = 100j * np.sqrt(1 + 0.04j)
    assert s.structural_damping
    assert s.eigenvalues[s.physical] == pytest.approx([root])
    assert (found.stability, found.doubts) == ("asymptotically stable", ())
    assert found.slowest_decay == pytest.approx(-root.real)
    assert "damping ratio is 2%" in repr(found)
    for text in (repr(found), repr(s), s._repr_html_()):
        assert "not physical" in text
        assert "unstable" not in text
        assert "check the signs" not in text


def test_a_free_response_is_refused_and_a_steady_one_is_not():
    with pytest.raises(qw.QEPError, match=r"structural damping.*harmonic motion only"):
        qw.free_response(ONE, [0, 1], [1])
    response = qw.frequency_response(ONE, [100], 0)
    assert (response.displacements.item(), response.warnings) == (pytest.approx(1 / 400j), ())


def test_a_loss_in_one_part_leaves_the_other_undamped():
    found = qw.diagnose(qw.QEP(np.eye(2), None, np.diag([4 + 0.1j, 9])))
    assert (found.stability, found.doubts) == ("marginally stable", ())
    assert found.undamped_frequencies == pytest.approx([3])


@pytest.mark.parametrize("loss", ["of the loaded K", "of the material"])
def test_it_hides_no_buckling(loss):
    M, K, G = cantilever(even(10))
    for ratio, stability in ((0.9, "asymptotically stable"), (1.1, "unstable")):
        loaded = K - ratio * EULER_LOAD * G
        found = qw.diagnose(qw.QEP(M, None, loaded + 0.04j * (K if loss == "of the material" else loaded)))
        assert (found.stability, found.doubts) == (stability, ())


@pytest.mark.parametrize("matrices", [(1, -10, 1e4 + 400j), (1, None, 1e4 - 400j), (1, 1 + 1j, 1 + 5j)])
def test_negative_damping_a_gain_and_complex_coordinates_stay_unstable(matrices):
    assert qw.diagnose(qw.QEP(*matrices)).stability == "unstable"


def test_dampers_are_designed_for_the_modes_alone():
    s = qw.solve(ONE)
    with pytest.raises(qw.QEPError, match="it is no mode"):
        qw.rank_dampers(ONE, int(np.argmin(s.physical)))
    assert qw.DampingFamily(ONE, 1).optimal_viscosity(bounds=(1, 50)).decay_rate > 25


def test_the_slow_root_of_an_overdamped_mode_still_sets_the_decay():
    assert qw.diagnose(qw.QEP(1, 30, 1 + 0.04j)).slowest_decay == pytest.approx(1 / 30, rel=0.01)


@pytest.mark.parametrize("digits", [6, 8, 10])
@pytest.mark.parametrize("elements", [20, 40])
def test_the_rounding_of_k_is_judged_as_it_is_without_the_loss(elements, digits):
    M, K, G = cantilever(even(elements))
    for ratio, verdict in ((0.8, "asymptotically stable"), (1.2, "unstable"), (3, "unstable")):
        loaded = exported(K - ratio * EULER_LOAD * G, digits)
        found = qw.diagnose(qw.QEP(M, None, loaded + 1j * exported(0.04 * K, digits)))
        assert found.stability == verdict or found.doubts


@pytest.mark.parametrize("digits", [6, 7, 9])
def test_a_rounded_free_structure_is_in_doubt(digits):
    M, K, _ = free_beam(2 * np.linspace(0, 1, 31) ** 1.1)
    P = qw.QEP(M, M, exported(K, digits) * (1 + 0.04j))
    assert any("rigid=" in doubt for doubt in qw.diagnose(P).doubts)


def test_beside_a_follower_load_both_readings_are_given():
    M, K, G = becks_column(even(8, 1))
    (doubt,) = qw.diagnose(qw.QEP(M, None, K * (1 + 0.04j) - G)).doubts
    assert "If H is structural damping" in doubt
    fluttering = qw.diagnose(qw.QEP(M, None, K * (1 + 0.04j) - 25 * G))
    assert (fluttering.stability, fluttering.doubts) == ("unstable", ())

import numpy as np
import pytest

import qepwidgets as qw
from tests.core.solver.exact import in_other_units, rotated, springs, unitary


def ring(n):
    return np.eye(n), springs(n, [(0, None, 1)]), springs(n, [(i, (i + 1) % n, 1) for i in range(n)])


@pytest.mark.parametrize("is_complex", [False, True])
def test_one_damper_on_a_ring_misses_one_copy_of_each_double_frequency(is_complex):
    rng = np.random.default_rng(0)
    P = rotated(rng, *ring(12), is_complex)
    P, rate = in_other_units(rng, P.M, P.D, P.K)
    modes = qw.undamped_modes(P)
    assert modes.frequencies / rate == pytest.approx(2 * np.sin(np.pi * np.arange(1, 7) / 12), rel=1e-13)
    assert (list(modes.multiplicities), list(modes.staying)) == ([2] * 5 + [1], [1] * 5 + [0])
    X = np.hstack([modes.basis(j) for j in range(6)])
    assert pytest.approx(np.eye(11), abs=1e-13) == X.conj().T @ P.M @ X
    x = modes.staying_basis(2)
    assert (x.conj().T @ P.M @ x).item() == pytest.approx(1)
    assert abs((x.conj().T @ P.D @ x).item()) / rate < 1e-14
    assert modes.decision.values[0] > modes.decision.tol > modes.decision.values[1]


@pytest.mark.parametrize("gap", [1e-3, 1e-8, 1e-11])
def test_nearly_repeated_frequencies_are_told_apart(gap):
    rng, K = np.random.default_rng(0), np.diag([1, 1 + gap, 4])
    assert list(qw.undamped_modes(rotated(rng, np.eye(3), np.diag([1.0, 0, 1]), K)).staying) == [0, 1, 0]
    assert list(qw.undamped_modes(rotated(rng, np.eye(3), np.ones((3, 3)), K)).staying) == [0, 0, 0]


@pytest.mark.parametrize("seed", range(40))
def test_missed_modes_of_given_factors(seed):
    rng = np.random.default_rng(seed)
    Q = unitary(rng, 10)
    modes = qw.undamped_modes(qw.QEP.from_factors(np.eye(10), Q[:, :4], Q * np.arange(1, 11)))
    assert list(modes.staying) == [0] * 4 + [1] * 6


def test_a_node_with_nothing_but_dampers_follows_the_motion():
    def staying(links):
        return list(qw.undamped_modes(qw.QEP(np.diag([1, 0]), springs(2, links), np.diag([4, 0]))).staying)

    assert staying([(0, 1, 1)]) == [1]
    assert staying([(0, 1, 1), (1, None, 1)]) == [0]


def test_tol_lets_a_slightly_misplaced_damper_miss_a_mode():
    P = qw.models.beam(6, {0.5 + 1e-8: 1.0})
    assert qw.undamped_modes(P).staying[1] == 0
    assert qw.undamped_modes(P.replace(tol=1e-6)).staying[1] == 1


def test_a_typed_frequency_is_matched_or_the_nearest_are_named():
    modes = qw.undamped_modes(qw.QEP(np.eye(4), None, np.diag([1, 12, 25, 25.0001])))
    assert [modes.match(omega) for omega in (3.4641, -3.46, 1, 5, np.sqrt(25.0001))] == [1, 1, 0, 2, 3]
    with pytest.raises(qw.QEPError, match=r"ω = 3 is not an undamped frequency.*3\.464102"):
        modes.match(3)
    with pytest.raises(qw.QEPError, match=r"between close undamped frequencies.* 5, 5\.00001"):
        modes.match(5.001)
    for omega in (0, 3j, np.nan, "1"):
        with pytest.raises(qw.QEPError, match="Pass a real, nonzero frequency"):
            modes.match(omega)


def test_repr_and_bad_input():
    modes = qw.undamped_modes(qw.QEP(*ring(4)))
    assert repr(modes).startswith("2 undamped frequencies; the damping misses 1 mode.")
    assert modes._repr_html_().count("<tr>") == 3
    with pytest.raises(qw.QEPError, match="j is 2, and there are 2 frequencies"):
        modes.basis(2)
    with pytest.raises(qw.QEPError, match="undamped_modes needs a positive semidefinite D"):
        qw.undamped_modes(qw.QEP(1, -1, 1))
    with pytest.raises(qw.QEPError, match="no positive frequency"):
        qw.undamped_modes(qw.QEP(1, 1, 0)).match(1)

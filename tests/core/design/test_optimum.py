import numpy as np
import pytest

import qepwidgets as qw
from qepwidgets.core.design.optimum import maximize_decay
from tests.core.solver.lowrank import cases
from tests.core.solver.lowrank.cases import family_of, grounded


@pytest.mark.parametrize(("m", "k", "w"), [(1, 1, 1), (2, 50, 0.1), (1e-6, 1e9, 1e4)])
def test_critical_damping_is_best_for_one_oscillator(m, k, w):
    best = qw.DampingFamily(qw.QEP(m, 0, k), w).optimal_viscosity()
    assert best.viscosity == pytest.approx(2 * np.sqrt(m * k) / w**2, rel=1e-8)
    assert best.decay_rate == pytest.approx(np.sqrt(k / m), rel=1e-8)
    assert not best.at_bound
    assert not len(best.unreached)


def test_the_kink_where_two_modes_are_equally_slow():
    """The stiff mode decays at v/200 and the overdamped one at (v − √(v² − 4))/2."""
    best = qw.DampingFamily(qw.QEP(np.eye(2), None, np.diag([1, 100])), np.diag([1, 0.1])).optimal_viscosity()
    assert best.viscosity == pytest.approx(2 / np.sqrt(1 - 0.99**2), rel=1e-8)
    assert best.decay_rate == pytest.approx(best.viscosity / 200, rel=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_no_point_of_a_fine_grid_is_better(seed):
    family = family_of(cases.plain, seed, n=6)
    P, grid = family.P, np.geomspace(1e-3, 1e3, 1500)
    L = np.tile(np.eye(12, k=6), (len(grid), 1, 1))
    L[:, 6:, :6] = -np.linalg.solve(P.M, P.K)
    L[:, 6:, 6:] = -grid[:, None, None] * np.linalg.solve(P.M, family.W @ family.W.T)
    rates = -np.linalg.eigvals(L).real.max(axis=1)
    best = family.optimal_viscosity()
    assert rates.max() * (1 - 1e-9) <= best.decay_rate <= rates.max() * 1.02
    assert best.decay_rate == pytest.approx(-family.eigenvalues(best.viscosity).real.max())


def test_the_higher_of_two_peaks_wins_though_it_is_far_from_the_guess():
    def eigenvalues(v):
        return np.array([-max(v / (v**2 + 1), 3.6e3 * v / (v**2 + 9e6)) + 1j])

    assert maximize_decay(eigenvalues, 1.0).viscosity == pytest.approx(3e3, rel=1e-4)


def test_modes_out_of_reach_are_left_out_and_listed():
    P = qw.QEP(np.eye(3), None, np.diag([0, 4, 9]))
    best = qw.DampingFamily(P, [0, 1, 0]).optimal_viscosity()
    assert (best.viscosity, best.decay_rate) == pytest.approx((4, 2), rel=1e-8)
    np.testing.assert_allclose(best.unreached, [0, 0, -3j, 3j])
    assert "4 eigenvalues" in repr(best)


def test_dampers_that_reach_nothing():
    family = qw.DampingFamily(qw.QEP(np.diag([1, 0]), np.diag([0, 1]), np.diag([1, 0])), [0, 1])
    with pytest.raises(qw.QEPError, match="reach none"):
        family.optimal_viscosity()


def test_a_cap_on_the_rate_gives_the_least_viscosity_that_reaches_it():
    best = qw.DampingFamily(
        qw.QEP(np.eye(2), np.diag([0, 0.6]), np.diag([1, 100])), [1, 0]
    ).optimal_viscosity()
    assert (best.viscosity, best.decay_rate) == pytest.approx((0.6, 0.3), rel=1e-8)


def test_an_overdamped_structure_is_best_left_alone():
    best = qw.DampingFamily(qw.QEP(1, 5, 4), 1).optimal_viscosity()
    assert (best.viscosity, best.at_bound) == (0, True)
    assert best.decay_rate == pytest.approx(1)


def test_a_problem_that_needs_its_dampers_to_be_regular():
    """Two equal dampers in series act as one of half the viscosity."""
    family = qw.DampingFamily(qw.QEP(np.diag([1, 0]), None, np.diag([1, 0])), [[1, 0], [-1, 1]])
    assert family.optimal_viscosity().viscosity == pytest.approx(4, rel=1e-8)


@pytest.mark.parametrize(
    ("bounds", "viscosity", "at_bound"),
    [
        ((0.1, 1), 1, True),
        ((3, np.inf), 3, True),
        ((0, 1), 1, True),
        ((1e-9, 1e9), 2, False),
        ((1.99, 2.01), 2, False),
    ],
)
def test_bounds(bounds, viscosity, at_bound):
    best = qw.DampingFamily(qw.QEP(1, 0, 1), 1).optimal_viscosity(bounds=bounds)
    assert best.viscosity == pytest.approx(viscosity, rel=1e-8)
    assert best.at_bound is at_bound
    assert bounds[0] <= best.values[0] < best.values[-1] <= bounds[1]
    assert best.decay_rates.max() == best.decay_rate


def test_a_large_problem_and_its_progress():
    calls = []
    family = qw.DampingFamily(qw.models.rod(130, dampers=[], massless=[]), grounded(130, [129]))
    best = family.optimal_viscosity(progress=lambda *call: calls.append(call))
    rates = [-cases.dense(family, best.viscosity * factor).eigenvalues.real.max() for factor in (1, 0.9, 1.1)]
    assert best.decay_rate == pytest.approx(rates[0], rel=1e-8)
    assert rates[0] > max(rates[1:])
    done, total = np.transpose(calls)
    assert (np.diff(done) > 0).all()
    assert (done[:-1] < total[:-1]).all()
    assert done[-1] == total[-1]

"""The best viscosities, against benchmark structures, closed forms and another optimiser."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize

import qepwidgets as qw
from qepwidgets.core.design.energy import tuning
from tests.damping_benchmarks import BENCHMARKS, by_scipy, graded

pytestmark = pytest.mark.filterwarnings("error::qepwidgets.QEPWarning")

GRADED = BENCHMARKS["damp1-c"]
P, W = GRADED.problem(), GRADED.dampers(20)


@pytest.mark.parametrize("name", ["damp1-a", "damp1-b", "damp1-c", "beam-a", "rows-201", "damp2-a"])
def test_benchmarks(name):
    case = BENCHMARKS[name]
    model = case.problem()
    best = qw.optimize_dampers(model, case.dampers(model.n), case.modes)
    assert best.energy == pytest.approx(case.energy, rel=1e-7 if "beam" in name else 1e-8)
    assert best.viscosities == pytest.approx(case.viscosities, rel=1e-5)
    assert best.converged
    assert not any([*best.at_lower, *best.at_upper, best.at_budget, *best.warnings])


def test_without_internal_damping():
    """The optimum is that of another implementation, confirmed with SciPy's Lyapunov solver."""
    best = qw.optimize_dampers(P.replace(D=None), W)
    assert best.viscosities == pytest.approx([8.970288, 37.6882], rel=1e-5)
    assert best.energy == pytest.approx(12.07517823, rel=1e-8)
    assert best.energy_before == np.inf


def test_a_budget_turns_a_damper_off():
    """The optimum is that of another implementation, confirmed with SciPy's Lyapunov solver."""
    case = BENCHMARKS["damp2-a"]
    best = qw.optimize_dampers(case.problem(), case.dampers(801), case.modes, budget=10)
    assert best.viscosities == pytest.approx([0, 1.142719, 8.857281], rel=1e-5, abs=0)
    assert best.energy == pytest.approx(2874.844114, rel=1e-8)
    assert (best.at_lower.tolist(), best.at_budget, best.converged) == ([True, False, False], True, True)
    assert "The budget is used up." in str(best)


def test_the_best_of_all_damping_matrices_is_critical_in_each_mode():
    F, G = np.random.default_rng(0).standard_normal((2, 6, 12))
    squares, shapes = scipy.linalg.eigh(G @ G.T, F @ F.T)
    best = qw.optimize_dampers(qw.QEP(F @ F.T, None, G @ G.T), F @ F.T @ shapes)
    assert best.viscosities == pytest.approx(2 * np.sqrt(squares), rel=1e-6)
    assert best.energy == pytest.approx(np.mean(1 / np.sqrt(squares)), rel=1e-10)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_do_not_matter(unit):
    best = qw.optimize_dampers(qw.QEP(P.M * unit, P.D * unit**1.5, P.K * unit**2), W)
    assert best.viscosities / unit**1.5 == pytest.approx(GRADED.viscosities, rel=1e-5)
    assert best.energy * unit**0.5 == pytest.approx(GRADED.energy, rel=1e-8)


@pytest.mark.parametrize(
    ("limits", "lower", "upper", "spent"),
    [
        ({"bounds": (0, 20)}, [False, False], [False, True], False),
        ({"bounds": ([15, 0], np.inf)}, [True, False], [False, False], False),
        ({"bounds": (5, 5)}, [True, True], [True, True], False),
        ({"budget": 20}, [False, False], [False, False], True),
        ({"budget": 20, "bounds": (9, 100)}, [True, False], [False, False], True),
        ({"budget": 1000}, [False, False], [False, False], False),
    ],
)
def test_limits_against_another_optimiser(limits, lower, upper, spent):
    best = qw.optimize_dampers(P, W, **limits)
    low, high = np.broadcast_arrays(*limits.get("bounds", (0, np.inf)), [0, 0])[:2]
    other = scipy.optimize.minimize(
        lambda v: by_scipy(P.M, P.D + W * np.abs(v) @ W.T, P.K, W, 20)[0],
        np.clip([9.5, 9.5], low, high),
        method="COBYQA",
        bounds=np.c_[low, high],
        constraints=scipy.optimize.LinearConstraint([1, 1], ub=limits.get("budget", np.inf)),
    )
    assert best.energy == pytest.approx(other.fun, rel=1e-8)
    assert (best.at_lower.tolist(), best.at_upper.tolist(), best.at_budget) == (lower, upper, spent)
    assert best.converged
    assert best.viscosities.sum() <= limits.get("budget", np.inf) * (1 + 1e-15)


def test_dampers_that_cannot_act_stay_off():
    best = qw.optimize_dampers(P, np.c_[W, np.zeros(20)])
    assert best.viscosities == pytest.approx([*GRADED.viscosities, 0], rel=1e-5)
    assert qw.place_dampers(P, 1, bounds=(0, 0)).energy == pytest.approx(best.energy_before)


def test_a_sparse_model_without_material_damping_warns():
    best = qw.optimize_dampers(qw.SparseQEP(np.eye(100), None, graded(100, 1)[1]), np.eye(100)[9], 3)
    assert "a few percent higher" in best.warnings[-1]


def test_the_result_is_that_of_the_damped_problem():
    best = pickle.loads(pickle.dumps(qw.optimize_dampers(P, W, 5)))
    damped = qw.DampingFamily(P, best.W).problem(best.viscosities)
    assert qw.average_energy(damped, 5) == pytest.approx(best.energy, rel=1e-9)
    assert qw.average_energy(P, 5) == pytest.approx(best.energy_before, rel=1e-9)
    assert (best.modes, best.places, best.complete, best.method) == (5, None, None, "quadrature")
    assert "<table" in best._repr_html_()


def test_an_optimiser_that_stops_early_says_so(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_STEPS", 1)
    monkeypatch.setattr(tuning, "MOST_ROUNDS", 1)
    best = qw.optimize_dampers(P, W)
    assert not best.converged
    assert "stopped before the conditions for a minimum held" in str(best)


def test_the_plot_has_the_minimum_of_each_curve_at_the_result():
    best = qw.optimize_dampers(P, W)
    curves = [trace for trace in qw.plots.optimal_dampers(best).data if trace.name.startswith("damper")]
    assert [curve.x[np.argmin(curve.y)] for curve in curves] == pytest.approx(best.viscosities)
    assert [min(curve.y) for curve in curves] == pytest.approx([best.energy] * 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"W": np.zeros((20, 1))}, "W has no real damper"),
        ({"W": 1j * W}, "W has no real damper"),
        ({"W": np.ones((3, 1))}, "W"),
        ({"bounds": (2, 1)}, "bounds is"),
        ({"bounds": (-1, 1)}, "bounds is"),
        ({"bounds": ([0, 0, 0], 1)}, "bounds is"),
        ({"bounds": 3}, "bounds is"),
        ({"bounds": (0, np.nan)}, "bounds is"),
        ({"budget": 0}, "above 0"),
        ({"budget": 3, "bounds": (2, 9)}, "at least 4, the sum of the lower bounds"),
        ({"budget": "much"}, "budget"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(qw.QEPError, match=message):
        qw.optimize_dampers(P, **{"W": W, **options})

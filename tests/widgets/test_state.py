import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qepwidgets as qw
from qepwidgets import widgets as w
from qepwidgets.widgets import links


def oscillators(d, n, spring="soft"):
    return qw.QEP(
        np.eye(n), d * np.eye(n), np.diag(np.arange(1, n + 1) ** 2) * {"soft": 1, "stiff": 4}[spring]
    )


@pytest.fixture
def state():
    return w.State(
        oscillators,
        d=w.Number("Damping", 0.5, 0, 4),
        n=w.Integer("Size", 2, 1, 5),
        spring=w.Choice("Spring", "soft", ["soft", "stiff"]),
    )


def test_results_follow_the_parameters(state):
    state.update(d=0, spring="stiff")
    assert_allclose(state.spectrum.eigenvalues, [-2j, 2j, -4j, 4j])
    assert state.modified
    state.reset()
    assert (state.d, state.spring, state.modified) == (0.5, "soft", False)


def test_each_result_is_derived_once_for_all_views():
    calls = []
    state = w.State(lambda d: calls.append(d) or oscillators(d, 2), d=w.Number("d", 1, 0, 4))
    views = [w.SpectrumPlot(state), w.EigenvalueTable(state), w.ModeDrawing(state)]
    state.d = 0.5
    state.selected = 3
    state.d = 0.5
    assert calls == [1, 0.5]
    assert not any(view.error for view in views)


def test_a_view_that_reads_nothing_changed_is_not_redrawn(state):
    calls = []
    w.Text(state, lambda s: calls.append(s.n) or "")
    state.d = 1
    state.n = 3
    assert calls == [2, 3]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"d": 1, "n": 9}, "Size must be a whole number from 1 to 5"),
        ({"n": 1.5}, "whole number"),
        ({"d": math.nan}, "Damping must be a number from 0 to 4"),
        ({"d": "1"}, "must be a number"),
        ({"spring": "steel"}, "one of: soft, stiff"),
        ({"selected": 4}, "from 0 to 3"),
        ({"omega": 1.5}, "nearest"),
        ({"dampng": 1}, "no parameter 'dampng'"),
    ],
)
def test_a_refused_change_changes_nothing(state, changes, message):
    with pytest.raises(qw.QEPError, match=message):
        state.update(**changes)
    assert (state.d, state.n) == (0.5, 2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: w.State(np.eye(2)), "Pass a QEP, or a function"),
        (lambda: w.State(oscillators, d=w.Number("d", 0, 0, 1)), "missing a required argument: 'n'"),
        (lambda: w.State(oscillators, d=1), "Declare it as a Number"),
        (lambda: w.State(qw.QEP(1, 1, 1), d=w.Number("d", 0, 0, 1)), "pass a function"),
        (lambda: w.State(lambda spectrum: None, spectrum=w.Number("s", 0, 0, 1)), "Choose another"),
        (lambda: w.Number("d", 2, 0, 1), "outside 0 to 1"),
        (lambda: w.Number("d", 1, 0, 1, log=True), "zero=True"),
        (lambda: w.Choice("c", "x", ["y"]), "not among the options"),
        (lambda: w.Number("d", 1, "0", 2), "Pass finite numbers"),
        (lambda: w.Number("d", 1, 0, math.inf), "Pass finite numbers"),
        (lambda: w.Integer("n", 1.5, 0, 2), "Pass whole numbers"),
        (lambda: w.Choice("c", 1, 5), "Pass a list"),
        (lambda: w.Table(qw.QEP(1, 1, 1), 5, None), "name of each column"),
        (lambda: w.Text(qw.QEP(1, 1, 1), "words"), "Pass a function"),
        (lambda: w.State(qw.QEP(1, 1, 1)).observe(3), "Pass a function"),
        (lambda: w.SpectrumPlot([[1]]), "needs a QEP or a State"),
        (lambda: w.Dashboard(qw.QEP(1, 1, 1), w.SpectrumPlot), "is not a widget"),
    ],
)
def test_bad_declarations_name_their_remedy(make, message):
    with pytest.raises(qw.QEPError, match=message):
        make()


def test_a_parameter_may_be_called_omega():
    state = w.State(lambda omega: qw.QEP(1, 0, omega**2), omega=w.Number("ω", 2, 1, 5))
    state.omega = 3.5
    state.selected = 0
    assert (state.omega, state.spectrum.eigenvalues[state.selected]) == (3.5, pytest.approx(-3.5j))


@pytest.mark.parametrize("name", ["settings", "summary", "shape", "state"])
def test_a_parameter_may_have_a_name_that_is_used_internally(name):
    state = w.State(lambda **values: qw.QEP(1, values[name], 1), **{name: w.Number("d", 1, 0, 4)})
    summary = w.Summary(state)
    state.update(**{name: 3})
    assert (getattr(state, name), "2 overdamped" in summary.content["paragraphs"][0]["text"]) == (3, True)


def test_a_range_may_depend_on_another_parameter():
    state = w.State(
        lambda n, i: oscillators(1, n), n=w.Integer("n", 5, 1, 5), i=w.Integer("i", 4, 1, lambda s: s.n)
    )
    state.n = 2
    assert state.i == 2
    state.n = 5
    assert state.i == 4


def test_a_plain_problem_gets_rank_and_damping():
    P = qw.QEP(np.eye(3), np.diag([1, 5, 0]), np.diag([1, 2, 3]))
    state = w.State(P)
    assert state.problem is P
    state.update(rank=1, damping=2)
    assert_allclose(state.problem.D, np.diag([0, 10, 0]), atol=1e-14)


def test_the_selection_follows_its_eigenvalue_past_another():
    state = w.State(lambda k: qw.QEP(np.eye(2), np.diag([2, 0]), np.diag([k, 9])), k=w.Number("k", 4, 2, 20))
    state.selected = 1
    for k in range(5, 17):
        state.k = k
        assert state.spectrum.eigenvalues[state.selected] == pytest.approx(-1 + 1j * math.sqrt(k - 1))
    assert state.selected == 3


def test_omega_and_the_selection_choose_each_other():
    state = w.State(oscillators(0, 3))
    state.omega = 2.0001
    assert (state.omega, state.spectrum.eigenvalues[state.selected]) == pytest.approx((2, 2j))
    state.selected = 4
    assert state.omega == pytest.approx(3)


def test_a_link_holds_only_what_differs_and_restores_it(state):
    assert links.to_query(state) == ""
    links.restore(state, "?n=3&d=0.30000000000000004&selected=5")
    assert (state.n, state.d, state.selected, state.notice) == (3, 0.1 + 0.2, 5, "")
    assert links.to_query(state) == "d=0.30000000000000004&n=3&selected=5"


@pytest.mark.parametrize("text", ["9", "-1", "nan", "inf", "", "1,5", "<b>x</b>", "1" * 5000])
def test_a_bad_value_in_a_link_falls_back_with_a_notice(state, text):
    links.restore(state, f"d={text}&n={text}&selected={text}&omega={text}x&spring=stiff")
    assert (state.d, state.n, state.spring) == (0.5, 2, "stiff")
    assert "Damping must be a number" in state.notice
    assert "Size must be a whole number" in state.notice
    assert len(state.notice) < 700
    state.d = 1
    assert state.notice == ""

import re

import numpy as np
import plotly.graph_objects as go
import pytest
from numpy.testing import assert_allclose

import qepwidgets as qw
from qepwidgets import widgets as w
from tests.widgets.driving import ask, traces

PAIR = qw.QEP(np.eye(2), np.diag([2, 0]), np.diag([5, 9]), labels=["<b>left</b>", "right"])
ALONE = [
    w.AlgorithmSteps,
    w.DampingControl,
    w.DampingRatioPlot,
    w.DiagnosisText,
    w.EigenvalueTable,
    w.EnergyDecayPlot,
    w.FreeResponsePlot,
    w.FrequencyResponsePlot,
    w.ModeDrawing,
    w.OmegaSelector,
    w.PseudospectrumPlot,
    w.RankControl,
    w.RankPlot,
    w.SpectrumPlot,
    w.Summary,
    w.SweepPlot,
]
PROBLEMS = {
    "pair": PAIR,
    "complex": qw.QEP(np.eye(2), [[1, 1j], [-1j, 1]], [[2, 1j], [-1j, 3]]),
    "both singular": qw.models.preset("free-free chain"),
    "free body": qw.QEP(2, 0, 0),
    "no mass": qw.QEP(0, 1, 1),
    "spring only": qw.QEP(0, 0, 1),
    "other units": qw.QEP(np.diag([1e-12, 1e9]), np.diag([1e-3, 0]), np.diag([1e36, 1e-9])),
    "gyroscopic": qw.QEP(np.eye(2), [[0, 1], [-1, 0]], np.eye(2)),
    "unstable": qw.QEP(np.eye(2), np.diag([0, -1e6]), np.eye(2)),
}


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("widget", ALONE)
def test_each_widget_works_alone(widget, name, caplog):
    view = widget(PROBLEMS[name])
    if name in ("gyroscopic", "unstable") and widget in (w.AlgorithmSteps, w.OmegaSelector):
        assert "D is not" in view.error
    elif widget is w.EnergyDecayPlot and name not in ("pair", "both singular"):
        assert re.search("D is not|needs real|No mode vibrates|too fast", view.error)
    else:
        assert (view.error, bool(view.get_state()["content"])) == ("", True)
    assert not caplog.records


def test_a_click_selects_in_every_view():
    state = w.State(PAIR)
    plot, table, drawing = w.SpectrumPlot(state), w.EigenvalueTable(state), w.ModeDrawing(state)
    ask(plot, "select", traces(plot)["undamped"]["customdata"][0][0])
    assert [row["cells"][1] for row in table.content["rows"] if row["chosen"]] == ["±3i"]
    assert drawing.content["mode"]["re"] == [0, 1]
    ask(table, "choose", table.content["rows"][0]["key"])
    assert_allclose([traces(plot)[""][axis] for axis in "xy"], [[-1], [2]])


def test_axes_hold_still_until_fitted():
    plot = w.SpectrumPlot(PAIR)
    before = plot.content["figure"]["layout"]["xaxis"]["range"]
    plot.state.damping = 50
    assert plot.content["figure"]["layout"]["xaxis"]["range"] == before
    assert "out of view" in traces(plot)
    assert plot.content["remark"] == "◀ 1 out of view"
    ask(plot, "fit")
    assert plot.content["figure"]["layout"]["xaxis"]["range"][0] < -99
    ask(plot, "log")
    assert "(log)" in plot.content["figure"]["layout"]["xaxis"]["title"]["text"]


def test_table_rounds_and_gives_full_digits_on_demand():
    table = w.EigenvalueTable(qw.QEP(np.diag([1, 0]), None, np.diag([2, 1])))
    assert [row["cells"][:6] for row in table.content["rows"]] == [
        ["▲ undamped", "±1.4142i", "1", "1.4142", "0.22508", "0"],
        ["∞ infinite", "∞", "2 (geometric 1)", "—", "—", "—"],
    ]
    ask(table, "digits")
    assert float(table.content["rows"][0]["cells"][3]) == pytest.approx(2**0.5, rel=4e-16)


def test_each_mode_of_a_double_frequency_has_a_row():
    table = w.EigenvalueTable(qw.models.ring([1] * 3))
    assert [row["cells"][1:3] for row in table.content["rows"]] == [
        ["0", "2 (geometric 1)"],
        *[["±1.7321i", "2"]] * 2,
    ]


def test_the_first_view_of_a_spectrum_can_be_chosen():
    axis = w.SpectrumPlot(PAIR, include=[-40]).content["figure"]["layout"]["xaxis"]
    assert axis["range"][0] < -40
    assert "(log)" in w.SpectrumPlot(PAIR, log=True).content["figure"]["layout"]["xaxis"]["title"]["text"]


def test_a_long_table_turns_to_the_selected_row():
    table = w.EigenvalueTable(qw.models.chain([1] * 70))
    table.state.selected = 139
    assert (table.content["caption"], table.content["rows"][-1]["chosen"]) == ("Rows 51 to 70 of 70.", True)
    ask(table, "earlier")
    assert table.content["caption"] == "Rows 1 to 50 of 70."


def test_steps_go_forward_and_back_and_stop_at_the_ends():
    steps = w.AlgorithmSteps(qw.models.paper_example(21), lambda s: qw.deflate_zero(s.problem, "svd"))
    titles = [step.title for step in qw.deflate_zero(steps.state.problem, "svd").steps]
    for _ in titles:
        ask(steps, "next")
    assert steps.content["title"] == f"{len(titles)} of {len(titles)}: {titles[-1]}"
    ask(steps, "back")
    assert steps.content["title"].endswith(titles[-2])


def test_responses_are_those_of_the_closed_forms():
    free = traces(w.FreeResponsePlot(PAIR))["&lt;b&gt;left&lt;/b&gt;"]
    t = np.array(free["x"])
    assert_allclose(free["y"], np.exp(-t) * np.cos(2 * t), atol=1e-12)
    forced = traces(w.FrequencyResponsePlot(PAIR))["amplitude"]
    omega = np.array(forced["x"])
    assert_allclose(forced["y"], 1 / np.abs(5 - omega**2 + 2j * omega))


def test_a_slider_reaches_its_limits_and_takes_typed_values():
    k = w.Number("k", 1, 0.1, 10, log=True, zero=True, infinity=True)
    slider = w.Control(w.State(lambda k: PAIR, k=k), "k")
    last = slider.content["last"]
    for position, value in [(0, 0), (1, 0.1), (last - 1, 10), (last, np.inf), (last // 2, 1)]:
        ask(slider, "move", position)
        assert (slider.state.k, slider.content["position"]) == (value, position)
    ask(slider, "type", "77")
    assert (slider.state.k, slider.error) == (1, "k must be a number from 0.1 to 10, or 0, or ∞.")
    ask(slider, "type", " 1.2345678 ")
    assert (slider.state.k, slider.error) == (1.2345678, "")


def test_a_failure_shows_as_a_sentence_and_the_view_recovers(caplog):
    plot = w.SpectrumPlot(w.State(lambda m: qw.QEP(1 / m, 0, 1), m=w.Number("m", 1, 0, 1)))
    plot.state.m = 0
    assert "ZeroDivisionError" in plot.error
    assert caplog.records
    plot.state.m = 0.25
    assert (plot.error, traces(plot)["undamped"]["y"]) == ("", pytest.approx([-0.5, 0.5]))


def test_closed_tabs_compute_nothing_until_opened():
    state, calls = w.State(PAIR), []
    w.Tabs(
        state, {"first": w.Summary(state), "second": w.Text(state, lambda s: calls.append(s.damping) or "")}
    )
    state.damping = 2
    state.damping = 3
    state.tab = "second"
    assert calls == [1, 3]


def test_a_view_in_nested_tabs_waits_until_both_are_open():
    state, calls = w.State(PAIR), []
    text = w.Text(state, lambda s: calls.append(s.damping) or "")
    inner = w.Tabs(state, {"first": w.Summary(state), "second": text})
    w.Tabs(state, {"first": w.Summary(state), "second": inner})
    state.update(damping=2, tab="second")
    state.update(damping=3, tab="first", tab2="second")
    state.update(damping=4, tab="second")
    assert calls == [1, 4]


def test_views_of_the_users_own():
    state = w.State(PAIR)
    plot = w.Plot(state, lambda s: go.Figure(go.Bar(y=[s.damping, 7])))
    table = w.Table(state, ["name", "value"], lambda s: [("third", s.damping / 3), ("none", None)])
    button = w.Button(
        state, "Double", lambda: state.update(damping=2 * state.damping), enabled=lambda s: s.damping < 2
    )
    ask(button, "click")
    ask(button, "click")
    assert plot.content["figure"]["data"][0]["y"] == [2, 7]
    assert [row["cells"] for row in table.content["rows"]] == [["third", "0.66667"], ["none", "—"]]


def test_a_closed_widget_stops_following():
    text = w.Text(PAIR, lambda s: s.damping)
    text.close()
    text.state.damping = 2
    assert text.content["paragraphs"][0]["text"] == "1.0"


def test_an_undamped_eigenvalue_without_a_conjugate_is_one_mode():
    assert "1 mode will swing" in w.Summary(qw.QEP(1, 1 - 1j, -1j)).content["paragraphs"][0]["text"]


def test_paper_table_alone():
    table = w.PaperTable(39)
    assert "reconstruction" in table.content["title"]
    assert {row["tone"] for row in table.content["rows"]} == {"good"}


def test_the_keys_go_through_the_markers_that_a_plot_shows():
    state = w.State(qw.models.chain([1] * 30, dampers=0.01))
    plot = w.DampingRatioPlot(state)
    shown = np.flatnonzero(state.spectrum.eigenvalues.imag > 0).tolist()
    moves = [
        ("first", 0),
        ("back", 0),
        ("next", 1),
        ("leap", 5),
        ("last", 29),
        ("next", 29),
        ("leap back", 25),
    ]
    for move, place in moves:
        ((said, _),) = ask(plot, "arrow", move)
        assert state.selected == shown[place]
        assert said["text"].endswith("i, underdamped")

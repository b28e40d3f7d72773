"""Closing frees what a widget made, and nothing that is still in use."""

import ipywidgets
import pytest
from ipywidgets.widgets.widget import _instances

import qepwidgets as qw
from qepwidgets import widgets as w
from qepwidgets.widgets.component import widgets_in
from qepwidgets.widgets.store import Store

P = qw.QEP(1, 2, 5)


@pytest.fixture
def left_open():
    """A function that lists the widgets which have been opened in this test and are open still."""
    before = set(_instances)
    return lambda: [widget for key, widget in _instances.items() if key not in before]


def test_twenty_closed_dashboards_leave_nothing_behind(left_open):
    state, drawn = w.State(P), []
    for _ in range(20):
        w.Dashboard(
            state,
            [w.SpectrumPlot(state), w.Text(state, lambda s: drawn.append(s.damping))],
            w.Tabs(state, {"A": w.EigenvalueTable(state), "B": ipywidgets.HBox([w.ModeDrawing(state)])}),
        ).close()
    drawn.clear()
    state.damping = 2
    assert (drawn, Store.of(state).followers, left_open()) == ([], [], [])
    assert [name for name in state.parameters if name.startswith("tab")] == ["tab"]


def test_the_workbench_closes_all_its_widgets(left_open):
    page = qw.explore(P)
    inside = list(widgets_in(page))
    page.close()
    page.close()
    assert len(inside) > 50
    assert left_open() == []


def test_what_is_held_or_shown_elsewhere_goes_on_working():
    state = w.State(P)
    held, slider = w.Text(state, lambda s: f"{s.damping}"), ipywidgets.FloatSlider()
    box = ipywidgets.VBox([w.DampingControl(state)])
    displayed = w.Summary(state)
    displayed._repr_mimebundle_()
    key = displayed.model_id
    page = w.Dashboard(state, box.children[0], displayed, controls=[slider])
    tabs = w.Tabs(state, {"Open": w.Summary(state), "Closed": held})
    del displayed
    page.close()
    state.damping = 2
    tabs.close()
    assert held.content["paragraphs"][0]["text"] == "2.0"

    again = w.Dashboard(state, held)
    request = {"method": "custom", "content": {"type": "type", "arguments": ["3"]}}
    box.children[0].comm.handle_msg({"content": {"data": request}, "buffers": []})
    assert held.content["paragraphs"][0]["text"] == "3.0"
    assert "2 overdamped" in _instances[key].content["paragraphs"][0]["text"]
    assert {widget.model_id for widget in (held, slider, again)} <= _instances.keys()


def test_a_closed_widget_is_refused_by_name():
    plot = w.SpectrumPlot(P)
    plot.close()
    with pytest.raises(qw.QEPError, match="SpectrumPlot has been closed"):
        w.Dashboard(P, plot)

"""A plot that was only moved looks as if it had been drawn afresh, and every kind of trace can be drawn."""

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from playwright.sync_api import expect

from qepwidgets.widgets import DampingRatioPlot
from qepwidgets.widgets.pages import RodState
from tests.browser import harness
from tests.browser.dashboard import open_dashboard, settle, slider

COUNT_REDRAWS = """() => {
  const react = Plotly.react;
  window.redraws = 0;
  Plotly.react = (...all) => (redraws++, react(...all));
}"""
# The boxes round the marks of each plot, as it is and as a new plot of its data has them.
MARKS = """async () => {
  const marks = ".scatterlayer :is(path, text), .shapelayer path";
  const boxes = (plot) => [...plot.querySelectorAll(marks)].map((mark) => {
    const [box, frame] = [mark, plot].map((node) => node.getBoundingClientRect());
    return [box.x - frame.x, box.y - frame.y, box.width, box.height];
  });
  const [moved, fresh] = [[], []];
  for (const plot of document.querySelectorAll("[data-drawn]")) {
    const copy = plot.parentNode.appendChild(document.createElement("div"));
    await Plotly.newPlot(copy, ...structuredClone([plot.data, plot.layout]));
    moved.push(...boxes(plot).flat());
    fresh.push(...boxes(copy).flat());
    copy.remove();
  }
  return [moved, fresh];
}"""
# The eigenvalues of the first plot that are drawn, and the pixels from any place to the nearest of them.
DRAWN = "plot => plot.data[0].customdata.map(([index]) => index)"
FARTHEST = """(plot, places) => {
  const { xaxis, yaxis } = plot._fullLayout, [{ x, y }] = plot.data;
  const apart = (axis, a, b) => axis.d2p(a) - axis.d2p(b);
  const from = ([a, b]) => x.map((_, i) => Math.hypot(apart(xaxis, x[i], a), apart(yaxis, y[i], b)));
  return Math.max(...places.map((place) => Math.min(...from(place))));
}"""
KINDS = """
import plotly.graph_objects as go
import qepwidgets as qw
from qepwidgets import widgets as w

state = w.State(qw.QEP(1, 2, 5))
traces = go.Pie(values=[1, 2]), go.Contour(z=[[1, 2], [3, 5]]), go.Scatterpolar(r=[1, 2], theta=[0, 90])
w.Dashboard(state, [w.Plot(state, lambda s, trace=trace: go.Figure(trace)) for trace in traces])
"""


@pytest.mark.parametrize(
    ("name", "labels"), [("hyperbolic", ["Damping factor", "Point μ"]), ("tutorial", ["Absorber frequency"])]
)
def test_moved_points_and_lines_are_where_a_new_plot_has_them(server, page, name, labels):
    open_dashboard(page, server.url(name))
    page.evaluate(COUNT_REDRAWS)
    before, _ = page.evaluate(MARKS)
    for label in labels * 4:
        slider(page, label).press("ArrowRight")
        settle(page)
    moved, fresh = page.evaluate(MARKS)
    assert moved == pytest.approx(fresh, abs=0.05)
    assert moved != pytest.approx(before, abs=1)
    assert page.evaluate("redraws") < 4


def test_marks_at_the_edge_come_and_go_without_a_new_layout(server, page):
    open_dashboard(page, server.url("tutorial"))
    remark, frequency = page.locator(".qep-remark").first, slider(page, "Absorber frequency")
    for key in ("End", "Home", "End"):
        page.evaluate(COUNT_REDRAWS)
        frequency.press(key)
        settle(page)
        expect(remark).to_have_text("◀ 2 out of view" if key == "End" else "")
    assert page.evaluate("redraws") == 0
    moved, fresh = page.evaluate(MARKS)
    assert moved == pytest.approx(fresh, abs=0.05)


def test_thousands_of_markers_are_thinned_out_until_one_zooms_in(server, page):
    open_dashboard(page, server.url("rod", n=600))
    plot, state = page.locator("[data-drawn]").first, RodState()
    state.n = 600
    everything = DampingRatioPlot(state).content["figure"]["data"][0]
    assert len(before := plot.evaluate(DRAWN)) < len(everything["x"]) / 2
    assert plot.evaluate(FARTHEST, list(zip(everything["x"], everything["y"], strict=True))) < 5
    area = plot.locator(".nsewdrag").bounding_box()
    for share, act in ((0.68, page.mouse.down), (0.72, page.mouse.up)):
        page.mouse.move(area["x"] + share * area["width"], area["y"] + area["height"] / 2, steps=3)
        act()
    page.wait_for_timeout(100)
    settle(page)
    low, high = plot.evaluate("plot => plot.layout.xaxis.range")
    rows = zip(everything["customdata"], everything["x"], strict=True)
    in_view = {index for (index, *_), x in rows if 10**low < x < 10**high}
    assert len(in_view - set(before)) > 10
    assert in_view <= set(plot.evaluate(DRAWN))
    slider(page, "Viscosity").press("ArrowRight")
    settle(page)
    assert plot.evaluate("plot => plot.layout.xaxis.range") == [low, high]


def test_kinds_of_trace_that_are_loaded_on_demand(page, tmp_path):
    nbformat.write(new_notebook(cells=[new_code_cell(KINDS)]), tmp_path / "index.ipynb")
    with harness.serve("--notebooks", tmp_path) as server:
        open_dashboard(page, server.url("index"))
        for marks in (".pielayer .slice", ".contourlayer .contour", ".polarlayer .point"):
            expect(page.locator(marks).first).to_be_attached()
        page.close()

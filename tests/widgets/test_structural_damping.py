"""Under a stiffness K + iH, every view takes the roots with Im λ > 0 for the modes."""

import json

import numpy as np
import pytest

import qepwidgets as qw
from qepwidgets import widgets as w
from qepwidgets.widgets.layout import views_in
from qepwidgets.widgets.pages.workbench.page import RankingTable
from tests.doubtful import hysteretic
from tests.widgets.driving import errors, find, press, summary, traces


@pytest.fixture
def page():
    return qw.explore(hysteretic())


def test_the_page_opens_on_the_lowest_mode(page):
    # SciPy's eigvals on (K, M) gives λ = −0.2624 + 13.126i.
    assert "12 eigenvalues: 6 underdamped, 6 not physical. The slowest decay rate is 0.26" in summary(page)
    assert "read as structural damping" in summary(page)
    caption = find(page, w.ModeDrawing).content["caption"]
    assert "+ 13.13i: swings and dies away, with 2 % of critical damping" in caption
    plot = traces(find(page, w.SpectrumPlot))
    assert min(plot["underdamped"]["y"]) > 0 > max(plot["not physical"]["y"])


@pytest.mark.parametrize("physical", [True, False])
def test_no_view_speaks_of_instability(page, physical, caplog):
    state = page.state
    state.selected = int(np.argmax(state.spectrum.physical == physical))
    for tab in state.parameters["tab2"].options(state):
        state.tab2 = tab
        assert list(errors(page)) == ["FreeResponsePlot"] * (tab == "Free response")
    shown = json.dumps([view.content for view in views_in(page)])
    assert ("unstable" in shown, "grows" in shown, caplog.records) == (False, False, [])
    assert ("not physical" in find(page, w.ModeDrawing).content["caption"]) != physical
    assert ("not physical" in find(page, RankingTable).content["lead"]) != physical
    assert sum(row["chosen"] for row in find(page, w.EigenvalueTable).content["rows"]) == physical


def test_the_table_lists_the_modes_and_explains_the_rest():
    table = w.EigenvalueTable(hysteretic()).content
    assert [(row["cells"][0], row["cells"][5]) for row in table["rows"]] == [
        ("● underdamped", "0.019988")
    ] * 6
    assert "6 roots with Im λ < 0 are not physical" in table["caption"]


def test_the_free_response_gives_its_reason():
    error = w.FreeResponsePlot(hysteretic()).error
    assert error.startswith("A free response needs viscous damping")
    assert "Use the frequency response," in error


def test_the_ratio_plot_rings_only_a_mode():
    plot = w.DampingRatioPlot(hysteretic())
    assert list(traces(plot)) == ["underdamped", ""]
    plot.state.selected = int(np.argmin(plot.state.spectrum.physical))
    assert list(traces(plot)) == ["underdamped"]


def test_a_chain_keeps_its_springs_and_stands_still_in_a_root_that_is_no_mode():
    chain = qw.models.chain([1, 2])
    drawing = w.ModeDrawing(chain.replace(K=chain.K * (1 + 0.04j)))
    assert drawing.content["springs"] == w.ModeDrawing(chain).content["springs"] != []
    drawing.state.selected = int(np.argmin(drawing.state.spectrum.physical))
    assert drawing.content["rate"] == [0, 0]


@pytest.mark.parametrize("index", range(4))
def test_a_new_damper_keeps_the_selected_root_on_its_side(page, index):
    state = page.state
    state.selected = index
    before = state.spectrum.eigenvalues[index]
    press(page, "Add a damper")
    assert state.spectrum.eigenvalues[state.selected].imag == pytest.approx(before.imag, rel=0.05)


def test_a_damper_can_be_added_and_tuned(page):
    press(page, "Add a damper")
    assert page.state.spectrum.damping_ratios[page.state.selected] > 0.1
    press(page, "Find the best viscosity")
    assert (errors(page), "unstable" in summary(page)) == ({}, False)

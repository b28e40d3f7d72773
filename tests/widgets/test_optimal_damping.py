"""The page on the best dampers, and the workbench's button."""

import csv
import io

import numpy as np
import pytest

import qepwidgets as qw
from qepwidgets import widgets as w
from qepwidgets.widgets import links, pages
from tests import large
from tests.damping_benchmarks import by_exhaustion, by_scipy
from tests.widgets.driving import ask, build, download, errors, find, press, summary, traces

pytestmark = pytest.mark.filterwarnings("error::qepwidgets.QEPWarning")

CHAIN = qw.models.chain(np.arange(1, 11), 25).with_modal_damping(0.01)


def criterion(P, modes):
    return by_scipy(P.M, P.D, P.K, np.eye(P.n), modes)[0]


@pytest.fixture
def page():
    return build("optimal_damping")


@pytest.mark.parametrize("example", ["building", "chain"])
def test_the_sentence_and_the_curve_have_scipys_value(page, example):
    page.state.update(example=example, modes_that_count=4)
    expected = f"f = {criterion(page.state.problem, 4):.4g}"
    assert expected in summary(page)
    assert expected in find(page, w.EnergyDecayPlot).content["caption"]


def test_the_shades_end_where_the_criterion_reaches_their_levels(page):
    page.state.update(example="chain", active=2)
    view = find(page, pages.CriterionMap)
    least = float(view.content["caption"].split("here, ")[1].split(",")[0])
    shade = traces(view)["+30 %"]
    for x, low in zip(shade["x"][::5], shade["y"][::5], strict=True):
        ask(view, "drag", x + 0.4, low)
        assert page.state.place2 == round(x + 0.46)
        assert criterion(page.state.problem, 10) == pytest.approx(1.3 * least, rel=0.01)


def test_optimise_gives_the_best_of_all_and_leads_back(page):
    state = page.state
    state.example = "chain"
    mine = criterion(state.problem, 10)
    press(page, "Optimise")
    places, energy = by_exhaustion(CHAIN, 2, budget=50)
    assert (state.place1 - 1, state.place2 - 1) == places
    assert criterion(state.problem, 10) == pytest.approx(energy, rel=1e-9)
    assert f"Yours had {mine:.4g}, which is {100 * (mine / energy - 1):.0f} % more." in summary(page)
    assert "yours" in traces(find(page, w.SpectrumPlot)).keys() & traces(find(page, w.EnergyDecayPlot))

    other = build("optimal_damping")
    links.restore(other.state, links.to_query(state))
    assert summary(other) == summary(page)

    press(page, "Back to mine")
    assert criterion(state.problem, 10) == mine
    assert f"The best has {energy:.4g}" in summary(page)
    state.budget = 20
    assert "The best" not in summary(page)


def test_too_much_damping_is_worse_and_is_called_so(page):
    page.state.update(count=1, place1=1, viscosity1=40, budget=np.inf)
    good = criterion(page.state.problem, 3)
    page.state.viscosity1 = 1000
    assert criterion(page.state.problem, 3) > 2 * good
    assert "Damper 1 is too stiff" in summary(page)
    page.state.budget = 100
    assert "add up to 1000, which is over the budget" in summary(page)


@pytest.mark.parametrize(
    "query", ["mine=1_2_3", "mine=11_1", "mine=1_nan", "solved=9_1_1", "solved=x", "solved=1"]
)
def test_a_malformed_link_keeps_the_default(page, query):
    links.restore(page.state, query)
    assert "was left at its default" in page.state.notice
    assert (page.state.mine, page.state.solved, errors(page)) == ((), None, {})


def test_the_decay_plot_alone():
    P = qw.QEP(np.eye(2), np.diag([2, 0]), np.diag([5, 9]))
    plot = w.EnergyDecayPlot(P)
    assert traces(plot)["now"]["y"][-1] == pytest.approx(0.5, abs=1e-4)
    assert "stays for ever" in plot.content["caption"]
    assert "f = 0.6." in w.EnergyDecayPlot(P, modes=1).content["caption"]
    assert "qw.project" in w.EnergyDecayPlot(qw.models.chain([1] * 601, dampers=0.1)).error


def workbench(P, **settings):
    page = qw.explore(P)
    page.state.update(tab2="Where to damp", **settings)
    return page


def test_the_workbench_places_dampers_and_hands_them_out():
    P = CHAIN.replace(labels=[f"=mass {i}" for i in range(10)])
    page = workbench(P, added=3, budget=30)
    press(page, "Place and tune 2 dampers")
    best = qw.place_dampers(P, 2, budget=30)
    assert page.state.added == 2
    assert criterion(page.state.problem, 10) == pytest.approx(best.energy, rel=1e-5)
    assert "The budget is used up." in summary(page)
    rows = list(csv.DictReader(io.StringIO(download(page, "dampers.csv").decode())))
    assert [float(row["viscosity"]) for row in rows] == pytest.approx(best.viscosities, rel=1e-5)
    assert [row["from"] for row in rows] == [f"'=mass {np.ravel(place)[0]}" for place in best.places]


def test_the_workbench_says_why_it_cannot():
    page = workbench(qw.models.ring([1] * 6, anchors=1), wanted=1)
    assert "No damper has been added" in download(page, "dampers.csv")
    page.state.tab2 = "Where to damp"
    press(page, "Place and tune 1 damper")
    assert "use more dampers" in summary(page)
    assert page.state.added == 0


def test_the_workbench_places_a_damper_on_a_sparse_model():
    page = workbench(large.bar().sparse(), wanted=1, lowest=3, material="modal")
    press(page, "Place and tune")
    assert page.state.added == 1
    assert np.nanmax(page.state.spectrum.damping_ratios) > 0.2
    assert errors(page) == {}

"""`SweepPlot`, `PseudospectrumPlot`, and the two pages that are made of them."""

import numpy as np
import pytest

import qepwidgets as qw
from qepwidgets import widgets as w
from qepwidgets.widgets import pages
from qepwidgets.widgets import view as view_module
from qepwidgets.widgets.layout import views_in
from tests.widgets.driving import ask, build, control, find, press, summary, traces

pytestmark = pytest.mark.filterwarnings("error::qepwidgets.QEPWarning")


def marks(plot):
    return [trace for trace in plot.content["figure"]["data"] if trace["mode"] == "markers"]


def test_the_marker_follows_its_slider_without_another_sweep():
    built, seen = [], []

    def oscillator(k, d):
        built.append(k)
        return qw.QEP(1, d, k)

    state = w.State(oscillator, k=w.Number("k", 4, -1, 9), d=w.Number("d", 0.5, 0, 1))
    state.observe(lambda: seen.append(state.k))
    diagram, locus = w.SweepPlot(state, "k"), w.SweepPlot(state, "k", kind="locus")
    assert (state.k, state.problem.K.item(), seen) == (4, 4, [])
    assert diagram.content["caption"].startswith(
        "It is unstable at the first value. Stability is regained at"
    )
    built.clear()
    state.k = 6.3125
    assert built == [6.3125]
    assert marks(diagram)[0]["x"] + marks(diagram)[0]["y"] == pytest.approx([6.3125, 2.5])
    assert traces(locus)["underdamped"]["y"] == pytest.approx([-2.5, 2.5])
    state.d = 1
    assert -0.5 in np.round(np.array(traces(locus)["path"]["x"], float), 9)


@pytest.mark.parametrize("kind", ["diagram", "locus"])
def test_whole_numbers_and_choices_are_not_joined(kind):
    state = w.State(
        lambda n, ends: qw.models.chain([1] * n, ends=ends),
        n=w.Integer("Masses", 2, 1, 3),
        ends=w.Choice("Ends", "fixed-fixed", ["fixed-fixed", "free-free"]),
    )
    plots = [w.SweepPlot(state, name, kind=kind) for name in ("n", "ends")]
    assert [plot.error for plot in plots] == ["", ""]
    if kind == "diagram":
        points = plots[0].content["figure"]["data"][2]
        assert (points["mode"], sorted(filter(None, points["x"]))) == ("markers", [1, 2, 2, 3, 3, 3])
        assert plots[1].figure.layout.xaxis.ticktext == ("fixed-fixed", "free-free")
    else:
        assert len(traces(plots[0])["at other values"]["x"]) == 12


@pytest.mark.parametrize(
    ("page", "name"),
    [("oscillator", "m"), ("zero_deflation", "rank"), ("hyperbolic", "damping"), ("damping_design", "t")],
)
def test_it_works_on_the_state_of_any_page(page, name):
    state = build(page).state
    before = repr(state)
    assert [w.SweepPlot(state, name, kind=kind).error for kind in ("diagram", "locus")] == ["", ""]
    assert repr(state) == before


def test_a_sweep_sends_its_progress_only_now_and_then(monkeypatch):
    page = build("stability")
    monkeypatch.setattr(view_module, "PROGRESS_SECONDS", np.inf)
    answers = ask(control(page, "damping"), "move", 20)
    assert [answer["fraction"] for answer, _ in answers if answer["type"] == "progress"][:2] == [0, 1]


@pytest.mark.parametrize("example", ["pendulum", "column", "follower", "rotor", "brake"])
def test_the_axes_hold_still_and_hold_the_modes_from_no_damping_to_the_most(example):
    state = pages.StabilityState()
    state.example = example
    plot = w.SweepPlot(state, state.swept, modes=state.followed)
    axes = {name: plot.content["figure"]["layout"][name] for name in ("xaxis", "yaxis", "yaxis2")}
    for position in (0, 10**6):
        ask(w.Control(state, "damping"), "move", position)
        assert plot.content["figure"]["layout"].items() >= axes.items()
        assert plot.content["remark"] == ""


def test_a_ratio_beyond_the_axis_is_counted_until_fit_is_pressed():
    state = w.State(lambda k, d: qw.QEP(1, d, k), k=w.Number("k", 4, 1, 9), d=w.Number("d", 0.01, 0, 1))
    plot = w.SweepPlot(state, "k")
    state.d = 1
    assert plot.content["remark"] == "1 out of view"
    ask(plot, "fit")
    assert plot.content["remark"] == ""
    assert marks(plot)[1]["y"] == pytest.approx([0.25])


def test_a_large_model_keeps_to_its_lowest_modes():
    plot = w.SweepPlot(qw.models.beam(12, {0.3: 1.0}), modes=2)
    assert plot.content["figure"]["layout"]["yaxis"]["range"][1] < 16 * np.pi**2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda P: w.SweepPlot(P, "load"), "There is no parameter 'load'"),
        (lambda P: w.SweepPlot(P, "omega"), "no range to sweep"),
        (lambda P: w.SweepPlot(P, kind="pie"), "kind"),
        (lambda P: w.PseudospectrumPlot(P, cloud="dark"), "cloud"),
    ],
)
def test_what_is_refused(make, message):
    with pytest.raises(qw.QEPError, match=message):
        make(qw.QEP(1, 1, 1))


def test_a_sweep_that_has_missed_the_present_growth_says_so():
    state = w.State(
        lambda p: qw.QEP(1, 1 - 2 * np.exp(-1e6 * (p - 0.51) ** 2), 1), p=w.Number("p", 0.51, 0, 1)
    )
    assert w.SweepPlot(state, "p").content["caption"].startswith("A motion grows at the present value")


def test_the_least_arbitrary_change_shows_as_growth():
    plot = w.PseudospectrumPlot(qw.QEP(1, 0, 1), epsilon=1e-9, cloud="arbitrary")
    assert "None" in plot.content["caption"]  # D = 0 may not change, and a real M or K leaves λ on the axis.
    plot = w.PseudospectrumPlot(qw.models.preset("ring"), epsilon=1e-9, cloud="arbitrary")
    assert "None" not in plot.content["caption"]


def test_a_cloud_says_what_it_needs():
    assert "positive definite M" in w.PseudospectrumPlot(qw.QEP(0, 1, 1), cloud="arbitrary").error
    assert "between 0 and 1" in w.PseudospectrumPlot(qw.QEP(1, 1, 1), epsilon=2).error


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "Just stable: no motion grows, but some never dies away. The limit is the load 2.086."),
        ({"damping": 0.001}, "The limit is the load 1.464: the damping has lowered it from 2.086."),
        ({"example": "column", "load": 3}, "The limit is the load 2.467, as without this damping."),
        ({"example": "follower", "damping": 1e-4}, "The limit is the load 10.94: the damping has lowered"),
        (
            {"example": "rotor"},
            "Stable: every motion dies away. The limit is the speed 2: the damping has raised it from 1.",
        ),
        ({"example": "rotor", "damping": 0.1}, "no speed on the slider makes it unstable"),
        # (5 + 10·damping²)/8
        ({"example": "brake", "damping": 0.2, "friction": 1}, "The limit is the friction 0.675"),
    ],
)
def test_the_stability_page_names_the_known_limits(settings, words):
    page = build("stability")
    page.state.update(**settings)
    assert words in summary(page)
    grows = page.state.spectrum.count("unstable") > 0
    assert (
        summary(page).startswith("Unstable")
        == grows
        == (find(page, w.ModeDrawing).content["kind"] == "unstable")
    )


@pytest.mark.parametrize("example", ["40", "21", "20", "appendix-5"])
@pytest.mark.parametrize("epsilon", [1e-5, 1e-3, 0.1])
def test_only_arbitrary_changes_cross_the_axis(example, epsilon):
    page = build("robustness")
    page.state.update(example=example, epsilon=epsilon)
    arbitrary, kept = (view for view in views_in(page) if isinstance(view, w.PseudospectrumPlot))
    assert (len(traces(arbitrary)["grows"]["x"]) > 1, traces(kept)["grows"]["x"]) == (True, [None])
    assert "exactly 0" in summary(page)

    press(page, "Deflate")
    distance = qw.distance_to_instability(page.state.problem, deflate=True).distance
    assert f"has the distance {distance:.3g}" in summary(page)
    assert traces(kept)["grows"]["x"] == [None]
    assert (max(filter(None, traces(arbitrary)["within ε"]["x"])) > 0) == (epsilon > distance)
    ask(arbitrary, "fit")
    assert not arbitrary.error


@pytest.mark.parametrize(("example", "slope"), [("21", 0.5), ("20", 1)])
def test_a_jordan_block_moves_by_the_root_of_epsilon(example, slope):
    state = pages.RobustnessState()
    state.example = example
    curves = [trace for trace in pages.SensitivityPlot(state).content["figure"]["data"] if trace["name"]]
    slopes = [np.log10(curve["y"][4] / curve["y"][0]) / 2 for curve in curves]
    assert slopes == pytest.approx([slope, 1], abs=0.01)

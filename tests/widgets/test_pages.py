"""What each page claims, against closed forms and the paper."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from qepwidgets.widgets import links, pages
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.controls import ExampleStatus
from tests.widgets.driving import ask, build, control, errors, find, press, summary, traces

pytestmark = pytest.mark.filterwarnings("error::qepwidgets.QEPWarning")


@pytest.mark.parametrize(
    ("values", "finite", "words"),
    [
        ({}, [-0.25 - 1j * math.sqrt(63) / 4, -0.25 + 1j * math.sqrt(63) / 4], "swings and dies away"),
        ({"d": 8}, [-2, -2], "Critical damping"),
        ({"m": 0}, [-8], "one eigenvalue is infinite"),
        ({"m": 0, "d": 0}, [], "Jordan block of size 2"),
        ({"k": math.inf}, [], "Jordan block of size 2"),
        ({"m": 0, "k": math.inf}, [], "semisimple"),
    ],
)
def test_oscillator_limits(values, finite, words):
    page = build("oscillator")
    page.state.update(**values)
    eigenvalues = page.state.spectrum.eigenvalues
    assert_allclose(eigenvalues[np.isfinite(eigenvalues)], finite, rtol=1e-7)
    assert words in summary(page)


def test_a_slider_leaves_the_preset_and_one_click_returns():
    page = build("zero_deflation")
    status, before = find(page, ExampleStatus), summary(page)
    page.state.update(method="svd", epsilon=1e-8)
    assert not status.content["modified"]
    ask(control(page, "rank"), "move", 3)
    assert status.content["modified"]
    assert "S has none left" in summary(page)
    ask(status, "click")
    assert (status.content["modified"], summary(page)) == (False, before)


@pytest.mark.parametrize(
    ("example", "in_P", "in_S"),
    [
        ("20", 2, 0),
        ("21", 4, 1),
        ("9-1", 1, 0),
        ("9-2", 2, 1),
        ("15", 3, 2),
        ("appendix-7", 6, 2),
        ("appendix-10", 12, 5),
    ],
)
def test_zero_counts(example, in_P, in_S):
    page = build("zero_deflation")
    page.state.example = example
    ladder = traces(find(page, pages.ZeroLadder))
    rows = [y for name in ("exactly 0", "should be 0") for y in ladder.get(name, {}).get("y", [])]
    assert (rows.count(1), rows.count(2)) == (in_P, in_S)
    assert f"P has {in_P} zero" in summary(page)


def test_rod_is_the_stand_in_and_follows_its_dampers():
    page = build("rod")
    state = page.state
    assert [row["cells"][1] for row in find(page, pages.RodCounts).content["rows"][:5]] == [
        "1599",
        "1601",
        "1",
        "4",
        "3200",
    ]
    assert "stand-in" in find(page, ExampleStatus).content["caveat"]
    state.node5 = 800
    assert state.spectrum.count("infinite") == 3
    state.viscosity = 0
    assert (state.spectrum.count("infinite"), state.spectrum.count("undamped")) == (6, 3198)


@pytest.mark.parametrize("method", ["qr", "svd"])
def test_rod_cross_check(method):
    state = pages.RodState()
    state.n = 200
    state.cross_check(method)
    ((_, *counts, difference, _, _),) = state.checks
    assert counts == [197, 199, 1, 396, 4]
    assert float(difference.replace("−", "-")) < 1e-8


def test_deflate_repeat_and_undo():
    page = build("imaginary_deflation")
    state, whole = page.state, page.state.spectrum.eigenvalues
    press(page, "Deflate ±3i")
    press(page, "Deflate the next, ±3.464i")
    assert_allclose(state.deflated, [3, math.sqrt(12)])
    assert_allclose(state.spectrum.eigenvalues[state.spectrum.kinds == "undamped"], [-4j, 4j, -7j, 7j])
    press(page, "Deflate all")
    assert (state.problem.n, "No undamped mode is left" in summary(page)) == (6, True)
    x, lam = Analysis.of(state).shape, state.spectrum.eigenvalues[state.selected]
    assert np.linalg.norm(Analysis.of(state).structure(lam) @ x) < 1e-11
    for _ in range(4):
        press(page, "Undo")
    assert_allclose(state.spectrum.eigenvalues, whole)


@pytest.mark.parametrize("example", ["40", "39", "appendix-5"])
def test_the_drawn_rank_test_agrees_with_the_modes(example):
    state = pages.ImaginaryDeflationState()
    state.example = example
    for rank in range(state.problem.n + 1):
        state.rank = rank
        for omega, staying in zip(state.modes.frequencies, state.modes.staying, strict=True):
            state.omega = omega
            assert state.problem.n - Analysis.of(state).decisions[0].rank == staying, (rank, omega)


def test_types_interleave_until_the_gap_opens():
    page = build("hyperbolic")
    page.state.example = "interleaved"
    assert Analysis.of(page.state).types == ("positive", "negative", "positive", "negative")
    assert "although every eigenvalue is real" in summary(page)
    assert f"{math.sqrt(6.25 / 5.5):.4g}" in summary(page)
    page.state.damping = 1.07
    assert summary(page).startswith("Hyperbolic")


def test_dragging_mu_walks_the_staircase():
    page = build("hyperbolic")
    page.state.example = "interleaved"
    for mu, negative in [(-5, 0), (-3.5, 1), (-2.5, 0), (-1.5, 1), (99, 0)]:
        ask(find(page, pages.InertiaPlot), "drag", mu)
        assert find(page, pages.InertiaTable).content["rows"][0]["cells"][2] == str(negative)


@pytest.mark.parametrize("construction", ["MQ", "MX"])
def test_the_target_ratio_is_hit_on_the_semicircle(construction):
    page = build("damping_design")
    state = page.state
    state.update(construction=construction, ratio=0.6)
    press(page, "Set t")
    assert state.spectrum.eigenvalues[state.selected] == pytest.approx(state.omega * (-0.6 + 0.8j))
    assert "No other eigenvalue has moved" in summary(page)


def test_a_low_rank_leaves_a_copy_and_half_the_energy():
    page = build("damping_design")
    page.state.update(rank=1, t=0.5)
    assert "Its other copy stays put" in summary(page)
    assert [row["cells"][1:] for row in find(page, pages.CopiesTable).content["rows"] if row["chosen"]] == [
        ["2", "1", "1"]
    ]
    energy = Analysis.of(page.state).motion.energy
    assert energy[-1] / energy[0] == pytest.approx(0.5, abs=1e-4)


def test_proposition_34_moves_other_eigenvalues_and_33_all():
    page = build("damping_design")
    page.state.construction = "Q"
    assert "moved too" in summary(page)
    page.state.example = "chain"
    page.state.construction = "all"
    assert (page.state.rank, page.state.spectrum.count("undamped")) == (1, 0)


def test_under_proposition_34_the_sentence_follows_the_selected_pair():
    page = build("damping_design")
    page.state.update(construction="Q", t=5)
    assert "collided and split" in summary(page)
    values = page.state.spectrum.eigenvalues
    assert values[page.state.selected] == pytest.approx(values[values.imag == 0].real.max())


def test_clearing_one_pair_after_another():
    page = build("damping_design")
    for left in (4, 3, 1, 0):
        press(page, "Set t")
        press(page, "Keep damper")
        assert page.state.spectrum.count("undamped") == 2 * left
    assert "The axis is clear, with 4 dampers kept" in summary(page)
    assert_allclose(page.state.spectrum.damping_ratios, 0.7)
    press(page, "Undo")
    assert (len(page.state.kept), errors(page)) == (3, {})


def test_reproduction_shows_every_example():
    page = build("reproduction")
    verdicts = find(page, pages.Verdicts)
    for row in verdicts.content["rows"]:
        ask(verdicts, "choose", row["key"])
        assert summary(page).startswith(row["cells"][0])
        assert not errors(page)
    assert {row["tone"] for row in verdicts.content["rows"]} == {"good"}
    assert {row["cells"][1] for row in verdicts.content["rows"]} == {
        "reproduced",
        "reconstruction",
        "stand-in",
    }


@pytest.mark.parametrize(
    ("name", "query"),
    [
        ("oscillator", "example=massless&d=2.5&k=inf&limit=k"),
        (
            "zero_deflation",
            "example=appendix-7&n=8&rank_k=4&rank=1&damping=2&epsilon=1e-06&method=svd&selected=3&"
            "step=4&tab=Ranks",
        ),
        ("rod", "n=100&viscosity=0.5&rank=6&node1=50&node6=99&tab=Modes"),
        ("imaginary_deflation", "example=39&rank=7&damping=0.5&method=svd&deflated=7,5"),
        ("hyperbolic", "example=partly&damping=0.5&rank_k=1&mu=-1.5"),
        ("damping_design", "kept=1.104175571_MX_1_0.5&construction=Q&rank=1&t=0.25&ratio=0.1"),
        (
            "workbench",
            "example=chain&masses=1+0+2&springs=3&dampers=0&ends=free-free&tol=1e-10&added=1&at1=2&"
            "to1=1&viscosity1=0.5&force=1&response=2&tab=Paste&tab2=Modes",
        ),
        ("workbench", "example=chain&ends=free-free&rigid=1"),
        ("reproduction", "example=40&method=svd"),
        ("tutorial", "mass=0.2&tuning=1&damping=0.1"),
    ],
)
def test_these_links_keep_working(name, query):
    state = build(name).state
    links.restore(state, query)
    assert (state.notice, links.to_query(state)) == ("", query)


@pytest.mark.parametrize(
    ("name", "query"),
    [
        ("imaginary_deflation", "deflated=5"),
        ("imaginary_deflation", "deflated=3,3"),
        ("imaginary_deflation", "deflated=x"),
        ("damping_design", "kept=9_MQ_1_1"),
        ("damping_design", "kept=1.104_ZZ_1_1"),
        ("damping_design", "kept=1.104_MQ_3_1"),
        ("damping_design", "kept=nan_all_9_1"),
        ("damping_design", "kept=1.104_MQ_1_nan"),
        ("damping_design", "kept=___"),
        ("workbench", "example=own"),
        ("workbench", "masses=-1"),
        ("workbench", "loaded=x"),
        ("zero_deflation", "example=99&rank=6"),
    ],
)
def test_bad_links_leave_the_default_page(name, query):
    page = build(name)
    links.restore(page.state, query)
    assert "The link's" in summary(page)
    assert (links.to_query(page.state), errors(page)) == ("", {})

"""Doubts about stability on the pages, and the workbench's control that settles them."""

import re
import warnings

import numpy as np
import pytest

import qepwidgets as qw
from qepwidgets import widgets as w
from qepwidgets.widgets import links
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.remedies import in_page_words
from tests.core.beams import exported
from tests.doubtful import free, with_remedies
from tests.widgets.driving import ask, control, download, errors, find, press, summary

pytestmark = pytest.mark.filterwarnings("error::qepwidgets.QEPWarning")
CONTROLS = {"rigid": "Rigid", "tol": "Tolerance"}


def toned(view, tone):
    return [line["text"] for line in view.content["paragraphs"] if line["tone"] == tone]


def typed(page, text):
    ask(control(page, "rigid"), "type", text)
    return control(page, "rigid").error


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "Free: pass rigid=2. Or pass tol=1e-14 for that.",
            "Free: set Rigid to 2. Or set Tolerance to 1e-14 for that.",
        ),
        (
            "So pass rigid= with the number of its modes, such as rigid=2.",
            "So set Rigid to the number of its modes, such as 2.",
        ),
        ("If so, pass their number, such as rigid=3. If", "If so, set Rigid to their number, such as 3. If"),
        ("So pass a smaller tol= to QEP.", "So set a smaller Tolerance."),
        ("Pass tol= to QEP to cut elsewhere.", "Set Tolerance to cut elsewhere."),
        ("So pass tol= to confirm it.", "So set Tolerance to confirm it."),
        ("So pass rigid= or a larger tol= to QEP.", "So set Rigid or a larger Tolerance."),
        ("With tol=0.01, it fails.", "With Tolerance = 0.01, it fails."),
        ("tol=3.mat: The file is empty.", "tol=3.mat: The file is empty."),
    ],
)
def test_remedies_name_the_controls(text, words):
    assert in_page_words(text, CONTROLS) == words
    assert in_page_words(text, {}) == text


@pytest.mark.parametrize("P", with_remedies())
def test_the_workbench_shows_every_warning_in_its_own_words(P):
    page = qw.explore(P)
    s = page.state.spectrum
    assert re.search("(rigid|tol)=", " ".join(s.warnings))
    for view in (find(page, w.Summary), find(page, w.DiagnosisText)):
        doubts, others = toned(view, "doubt"), toned(view, "warning")
        assert (len(doubts), len(doubts + others)) == (len(s.doubts), len(s.warnings))
        assert not re.search(r"rigid=|tol=|QEP|\b[Pp]ass\b", " ".join(doubts + others))


def test_a_page_without_the_control_names_the_argument():
    view = w.Summary(free(20, 7))
    assert view.content["paragraphs"][1]["tone"] == "doubt"
    assert "pass rigid=2" in toned(view, "doubt")[0]
    assert view.content["folded"] == "warning"


def test_the_control_settles_the_doubt():
    page = qw.explore(free(100, 7))
    assert control(page, "rigid").content["text"] == "auto"
    assert "set Rigid-body modes to the number" in summary(page)
    assert typed(page, "2") == ""
    assert (page.state.spectrum.count("zero"), toned(find(page, w.Summary), "doubt")) == (4, [])
    assert typed(page, "Auto") == ""
    assert toned(find(page, w.Summary), "doubt")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("3", "^Rigid-body modes = 3 contradicts K.* 2 of them can be zero. Type that number, or auto.$"),
        *((text, "a whole number from 0 to 42, or auto") for text in ("-1", "2.5", "43", "two", "9" * 5000)),
    ],
    ids=range(6),
)
def test_a_refused_number_leaves_the_page_as_it_was(text, words):
    page = qw.explore(free())
    before = summary(page)
    assert re.search(words, typed(page, text))
    assert (page.state.rigid, summary(page), list(errors(page))) == ("auto", before, ["Control"])
    assert (typed(page, "2"), errors(page)) == ("", {})


def test_the_control_starts_from_the_model_and_resets_with_a_new_one():
    page = qw.explore()
    state = page.state
    state.receive_files({"a.mat": qw.io.to_bytes(free(20, 7).replace(rigid=2), "mat")})
    assert (control(page, "rigid").content["text"], state.spectrum.doubts) == ("2", ())
    state.rigid = "auto"
    assert state.problem.rigid is None
    state.example = "beam"
    state.rigid = 0
    state.example = "own"
    assert state.rigid == 2
    state.receive_text("M = 1; K = 4")
    assert (state.rigid, errors(page)) == ("auto", {})


def test_in_the_builder_the_number_lasts_as_long_as_k():
    page = qw.explore()
    page.state.update(example="chain", ends="free-free", rigid=1)
    page.state.dampers = "0.5"
    assert page.state.problem.rigid == 1
    page.state.ends = "fixed-free"
    assert (page.state.rigid, errors(page)) == ("auto", {})


def test_links_hold_the_number_and_explain_a_wrong_one():
    page = qw.explore()
    links.restore(page.state, "rigid=1")
    assert (page.state.problem.rigid, links.to_query(page.state)) == (1, "rigid=1")
    page.state.rigid = "auto"
    assert links.to_query(page.state) == ""
    links.restore(page.state, "rigid=3")
    assert "left at its default: Rigid-body modes = 3 contradicts K" in summary(page)
    assert (page.state.rigid, errors(page)) == ("auto", {})


def test_downloads_hold_the_number(tmp_path):
    page = qw.explore(free(20, 7))
    page.state.rigid = 2
    page.state.add_damper(0, 5.0)
    (tmp_path / "model.mat").write_bytes(download(page, "model.mat"))
    namespace = {}
    exec(download(page, "model.py"), namespace)
    assert (qw.load(tmp_path / "model.mat").rigid, namespace["P"].rigid) == (2, 2)


def test_tuning_does_not_repeat_the_doubt():
    page = qw.explore(free(20, 7))
    page.state.add_damper(0, 5.0)
    assert press(page, "Find the best viscosity").error == ""
    assert page.state.notice.startswith("At viscosity")
    assert not re.search("rigid=|tol=|rigid-body", page.state.notice)


def test_a_large_model_with_dampers_leaks_no_warning(caplog):
    chain = qw.models.chain(np.ones(520), np.linspace(1, 2, 519) / 7, ends="free-free")
    page = qw.explore(qw.QEP(chain.M, None, exported(chain.K, 7)))
    page.state.add_damper(0, 0.5)
    assert page.state.spectrum.eigenvectors is None
    assert page.state.spectrum.warnings
    assert (errors(page), caplog.records) == ({}, [])


def test_only_the_warnings_on_show_are_muted():
    state = w.State(free(20, 7))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Analysis.of(state).quietly(qw.inertia, state.problem, 1.0)
        assert not caught
        Analysis.of(state).quietly(qw.inertia, free(100, 7), 1.0)
    assert {warning.category for warning in caught} == {qw.QEPWarning}

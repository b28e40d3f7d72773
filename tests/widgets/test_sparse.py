"""The widgets and the workbench on a sparse model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qepwidgets as qw
from qepwidgets import widgets as w
from tests.io.writers import mat, model
from tests.large import bar, chain, rounded
from tests.widgets.driving import ask, control, download, errors, find, press, summary

TABS = ["Diagnosis", "Modes", "Where to damp", "Free response", "Frequency response"]
COVERS = "This covers the lowest modes"


@pytest.mark.parametrize("material", ["none", "modal", "rayleigh", "loss"])
def test_every_tab_works_and_says_what_it_covers(material):
    pages = [qw.explore(P) for P in (bar((6, 2, 1)).sparse(), bar((6, 2, 1)).dense())]
    for page in pages:
        page.state.update(material=material, lowest=6)
        page.state.add_damper(107)
    assert_allclose(*(page.state.viscosity1 for page in pages))
    assert_allclose(*(find(page, w.ModeTable).state.spectrum.eigenvalues[:12] for page in pages), rtol=1e-7)
    page = pages[0]
    assert "Higher modes were not computed" in summary(page)
    for tab, kind in zip(
        TABS,
        (w.DiagnosisText, w.EigenvalueTable, None, w.FreeResponsePlot, w.FrequencyResponsePlot),
        strict=True,
    ):
        page.state.tab2 = tab
        if (tab, material) == ("Free response", "loss"):
            assert "structural damping" in find(page, kind).error
        else:
            assert not errors(page)
            assert kind is None or COVERS in str(find(page, kind).content)


def test_a_large_upload_goes_the_sparse_way_by_itself():
    page, long = qw.explore(), chain(6000)
    page.state.receive_files({"chain.mat": mat({"M": long.M, "K": long.K})})
    assert isinstance(page.state.problem, qw.SparseQEP)
    assert "a bar stands for 10 of them" in find(page, w.ModeDrawing).content["caption"]
    press(page, "Add a damper")
    assert page.state.at1 in (2999, 3000)  # where the first mode moves most
    at = control(page, "at1")
    assert at.content["kind"] == "words"
    progress = [answer["text"] for answer, _ in ask(at, "type", "DOF 1000") if answer["type"] == "progress"]
    assert page.state.at1 == 999
    assert any("static corrections" in text for text in progress)
    ask(at, "type", "DOF 7000")
    assert "there is no 'DOF 7000'. Type a name such as 'DOF 1'" in at.error


def test_tuning_and_downloads():
    page = qw.explore(chain(200).sparse())
    page.state.update(lowest=3, added=1, at1=20)
    press(page, "Find the best viscosity")
    assert COVERS in page.state.notice
    values = page.state.spectrum.eigenvalues
    namespace = {}
    exec(download(page, "model.py"), namespace)
    whole, small = (
        model({"a": download(page, name)}, sparse=name == "model.mat")
        for name in ("model.mat", "deflated.npz")
    )
    for s in (namespace["s"], qw.solve(whole, modes=3), qw.solve(small, modes=3)):
        assert_allclose(s.eigenvalues, values, rtol=1e-9)
    assert download(page, "modes.csv").count(b"\n") == 4


def test_the_number_of_rigid_body_modes_settles_a_doubt_or_is_refused():
    free = bar((5, 1, 1), free=True)
    page = qw.explore(qw.SparseQEP(free.M, None, rounded(free.K, 8)))
    assert "set Rigid-body modes to 6" in summary(page)
    ask(control(page, "rigid"), "type", "9")
    assert "contradicts K" in control(page, "rigid").error
    ask(control(page, "rigid"), "type", "6")
    assert (page.state.spectrum.count("zero"), page.state.spectrum.doubts) == (12, ())


def test_a_state_of_a_sparse_problem_has_a_damping_factor():
    state = w.State(chain(300).sparse(chain(300).damping(1e-3)))
    views = [view(state) for view in (w.Summary, w.SpectrumPlot, w.ModeTable, w.RankPlot, w.ModeDrawing)]
    before = state.spectrum.damping_ratios[0]
    state.damping = 2
    assert np.isclose(state.spectrum.damping_ratios[0], 2 * before, rtol=1e-3)
    assert not any(view.error for view in views)
    assert "The lowest 20 eigenvalues, with |λ| <" in str(views[0].content)
    assert "qw.project" in w.AlgorithmSteps(state).error

"""Every page survives every control at both ends, and random walks through their combinations."""

import json
import re

import numpy as np
import plotly.graph_objects as go
import pytest

from qepwidgets.widgets import links
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.controls import Button, Control
from qepwidgets.widgets.figure import FigureView
from qepwidgets.widgets.layout import views_in
from qepwidgets.widgets.navigation import PAGES
from qepwidgets.widgets.tables import TableView
from qepwidgets.widgets.view import is_hidden
from tests.widgets.driving import NOTEBOOKS, ask, build, errors, summary

pytestmark = pytest.mark.filterwarnings("error::qepwidgets.QEPWarning")

NAMES = [page.name for page in PAGES]
# The reproduction page has two choices and no sliders; its own test takes it through every example.
EXPLORED = [name for name in NAMES if name != "reproduction"]
SMALL_ROD = 40


def opened(name):
    page = build(name)
    if name == "rod":
        page.state.n = SMALL_ROD
    return page


def positions(view):
    content = view.content
    return {"slider": content.get("last", 0) + 1, "choice": len(content.get("options", ()))}.get(
        content["kind"], 0
    )


def movable(page):
    """The controls on show, but for the two that make the rod large."""
    controls = [view for view in views_in(page) if isinstance(view, Control) and not is_hidden(view)]
    large = ("n", "example") if hasattr(page.state, "cross_check") else ()
    return [view for view in controls if positions(view) > 1 and view.name not in large]


def assert_sound(page, trail):
    assert not errors(page), (trail, links.to_query(page.state))
    for view in views_in(page):
        if isinstance(view, TableView):
            assert "nan" not in json.dumps(view.content).lower().replace("determinant", ""), trail
    assert not re.search(r"\b(nan|None|inf)\b", summary(page)), (trail, summary(page))


def test_every_notebook_is_a_page():
    assert sorted(path.stem for path in NOTEBOOKS.glob("*.ipynb")) == sorted(["index", *NAMES])


@pytest.mark.parametrize("name", EXPLORED)
def test_controls_at_both_ends(name, caplog):
    page = opened(name)
    for view in movable(page):
        start = view.content.get("position")
        stops = range(positions(view)) if view.content["kind"] == "choice" else (0, positions(view) - 1)
        for position in (*stops, start):
            ask(view, "move", position)
            assert view.content["position"] == position, view.name
            assert_sound(page, (view.name, position))
            if view.name.startswith("tab"):
                for figure in views_in(page):
                    if isinstance(figure, FigureView) and not is_hidden(figure):
                        go.Figure(figure.content["figure"])  # plotly refuses unknown properties
    assert not caplog.records


def random_move(page, rng):
    shown = [view for view in views_in(page) if not is_hidden(view)]
    buttons = [
        view
        for view in shown
        if isinstance(view, Button) and view.content["label"] and view.content["enabled"]
    ]
    dice = rng.random()
    if dice < 0.2 and buttons:
        button = buttons[rng.integers(len(buttons))]
        ask(button, "click")
        return button.content["label"]
    if dice < 0.3:
        page.state.selected = int(rng.integers(len(page.state.spectrum.eigenvalues)))
        return "select"
    controls = movable(page)
    view = controls[rng.integers(len(controls))]
    position = int(rng.choice([0, positions(view) - 1, *rng.integers(positions(view), size=2)]))
    ask(view, "move", position)
    return view.name, position


@pytest.mark.parametrize("name", EXPLORED)
def test_random_walk_and_its_links(name, caplog):
    walk(name, steps=40, seed=1)
    assert not caplog.records


def walk(name, steps, seed):
    rng = np.random.default_rng(seed)
    page, trail = opened(name), []
    for step in range(1, steps + 1):
        trail.append(random_move(page, rng))
        assert_sound(page, trail[-4:])
        if step % 20 == 0 and name != "rod":
            other = build(name)
            links.restore(other.state, links.to_query(page.state))
            assert other.state.notice == ""
            assert Analysis.of(other.state).summary == Analysis.of(page.state).summary
            for mine, theirs in zip(movable(page), movable(other), strict=True):
                assert mine.content == theirs.content

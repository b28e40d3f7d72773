"""The widgets of each assignment, at the ends of their sliders."""

import itertools

import pytest

from qepwidgets.course.notebooks import student_notebook
from qepwidgets.widgets.layout import views_in

pytestmark = pytest.mark.filterwarnings("error::qepwidgets.QEPWarning")

STOPS = {
    "limits": {"m": (0, 1e-6, 10), "d": (0, 0.01, 10)},
    "zeros": {"eps": (0, 1e-10, 1e-5, 0.1)},
    "hyperbolic": {"t": (0, 35)},
    "undamped": {"place": (1, 3), "v": (0, 0.01, 1000)},
    "damper": {"link": (0, 2), "v": (0, 0.01, 100)},
}


def dashboard(name):
    """Run a student's notebook up to its dashboard."""
    scope = {}
    for cell in student_notebook(name)["cells"]:
        if cell["cell_type"] == "code":
            code, call, arguments = cell["source"].partition("w.Dashboard(")
            exec(code, scope)
            if call:
                return eval(call + arguments, scope)
    raise LookupError(name)


@pytest.mark.parametrize("name", STOPS)
def test_no_view_fails(name):
    board = dashboard(name)
    for values in itertools.product(*STOPS[name].values()):
        board.state.update(**dict(zip(STOPS[name], values, strict=True)))
        assert [view.error for view in views_in(board) if view.error] == [], values


def test_the_train_shows_what_the_text_says():
    board = dashboard("zeros")
    spectrum = board.state.spectrum
    assert (spectrum.algebraic_multiplicities[0], spectrum.geometric_multiplicities[0]) == (3, 2)
    smallest = []
    for eps in (1e-10, 1e-8):
        board.state.update(eps=eps)
        smallest.append(abs(board.state.spectrum.eigenvalues[:3]))
    assert smallest[1] / smallest[0] == pytest.approx([100, 10, 10], rel=1e-3)

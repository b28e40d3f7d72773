"""States and controls behave as ipywidgets do: links, observers, values and keywords."""

import copy
import inspect
import json
import pickle
from fractions import Fraction

import ipywidgets
import plotly.graph_objects as go
import pytest
import traitlets

import qepwidgets as qw
from qepwidgets import widgets as w
from qepwidgets.widgets import kernel, pages, store
from qepwidgets.widgets.figure import FigureView
from qepwidgets.widgets.layout import views_in
from tests.widgets.driving import ask, build, summary

TWO = qw.QEP([[1, 0], [0, 1]], [[2, 0], [0, 0]], [[5, 0], [0, 9]])


@pytest.fixture
def state():
    return w.State(TWO)


def sentence(text):
    return text.content["paragraphs"][0]["text"]


@pytest.mark.parametrize("through_control", [False, True])
def test_a_link_works_both_ways(state, through_control):
    slider, text = ipywidgets.FloatSlider(4, max=10), w.Text(state, lambda s: f"{s.problem.D[0, 0]}")
    ours = (w.DampingControl(state), "value") if through_control else (state, "damping")
    link = ipywidgets.link((slider, "value"), ours)
    assert sentence(text) == "8.0"
    slider.value = 3
    assert sentence(text) == "6.0"
    state.update(damping=5)
    assert slider.value == 5
    state.reset()
    assert slider.value == 1
    link.unlink()
    slider.value, state.damping = 2, 7
    assert (slider.value, state.damping) == (2, 7)


def test_a_directed_link_works_from_either_end(state):
    slider, label = ipywidgets.IntSlider(1, max=1), ipywidgets.Label()
    ipywidgets.dlink((slider, "value"), (state, "rank"))
    ipywidgets.dlink((state, "rank"), (label, "value"), str)
    slider.value = 0
    assert (state.spectrum.count("undamped"), label.value) == (4, "0")


def test_the_selection_and_omega_are_traits(state):
    index, omega = ipywidgets.IntText(), ipywidgets.FloatText()
    ipywidgets.link((state, "selected"), (index, "value"))
    ipywidgets.link((state, "omega"), (omega, "value"))
    state.damping = 0
    ask(w.SpectrumPlot(state), "select", 3)
    assert (index.value, omega.value) == (3, pytest.approx(3))
    omega.value = 5**0.5
    assert state.spectrum.eigenvalues[index.value] == pytest.approx(5**0.5 * 1j)


def test_two_states_and_the_tabs_can_be_linked():
    one, other = pages.OscillatorState(), w.State(lambda d: qw.QEP(1, d, 1), d=w.Number("d", 0, 0, 10))
    w.Tabs(other, {"A": w.Summary(other), "B": w.Summary(other)})
    buttons = ipywidgets.ToggleButtons(options=["A", "B"])
    ipywidgets.link((one, "d"), (other, "d"))
    ipywidgets.link((buttons, "value"), (other, "tab"))
    other.d, buttons.value = 4, "B"
    assert (one.d, other.tab) == (4, "B")


def test_an_observer_hears_of_each_value_that_changed_and_of_no_other():
    high = w.Integer("Damper at", 4, 0, lambda s: s.n - 1)
    state = w.State(lambda n, at: qw.models.chain([1] * n), n=w.Integer("Masses", 5, 1, 9), at=high)
    named, every, plain = [], [], []
    state.observe(named.append, names=["at"])
    state.observe(lambda change: every.append(change.name))
    state.observe(lambda change=None: plain.append(change))
    state.n = 6
    state.n = 3  # which moves the damper into the shorter chain
    state.n = 3
    assert [(c.name, c.old, c.new, c.owner) for c in named] == [("at", 4, 2, state)]
    assert [name for name in every if name in ("n", "at")] == ["n", "at", "n"]
    assert plain == [None] * 3
    state.unobserve(named.append, names="at")
    state.n = 2
    assert len(named) == 1
    with pytest.raises(qw.QEPError, match="no parameter 'm'"):
        state.observe(named.append, names="m")


def test_a_subclass_can_observe_with_the_decorator():
    class Counting(w.State):
        @traitlets.observe("damping")
        def _note(self, change):
            seen.append((change.old, change.new))

    seen = []
    Counting(TWO).damping = 2
    assert seen == [(1, 2)]


def test_nothing_is_solved_for_traits_that_nobody_observes():
    built = []
    state = w.State(lambda d: built.append(d) or qw.QEP(1, d, 1), d=w.Number("d", 0, 0, 10))
    state.observe(lambda change: None, names="d")
    state.d = 1
    assert built == []


def test_held_notifications_draw_once(state):
    drawn = []
    text = w.Text(state, lambda s: drawn.append((s.rank, s.damping)))
    with state.hold_trait_notifications():
        state.rank = 0
        state.damping = 2
    state.unobserve_all()
    state.damping = 3
    assert (drawn, text.error) == ([(1, 1), (0, 2), (0, 3)], "")


def test_interactive_takes_our_controls(state):
    control = w.DampingControl(state)
    shown = ipywidgets.interactive(lambda d: (d, state.problem.D[0, 0]), d=control)
    control.value = 3
    assert shown.result == (3, 6)
    ask(control, "type", "4")
    assert (shown.result, control.description) == ((4, 8), "Damping factor")


def test_a_control_has_value_description_and_disabled(state):
    control = w.Control(state, "damping", value=2, description="Oil", disabled=True)
    assert (state.damping, control.title) == (2, "Oil")
    ask(control, "type", "4")
    assert control.value == 2
    control.value, control.description = 3, "Honey"
    assert (state.damping, control.content["text"], control.get_state()["title"]) == (3, "3", "Honey")
    with pytest.raises(qw.QEPError, match="to 1000"):
        control.value = -1
    assert control.value == 3


def test_a_control_in_a_closed_tab_has_the_present_value(state):
    control, seen = w.DampingControl(state), []
    w.Tabs(state, {"Open": w.Summary(state), "Closed": control})
    control.observe(lambda change: seen.append(change.new), "value")
    state.damping = 3
    assert (control.value, seen) == (3, [3])


def test_a_button_counts_its_clicks_and_can_be_renamed_and_disabled(state):
    button, seen = w.Button(state, "Reset", state.reset, enabled=lambda s: s.modified), []
    button.observe(lambda change: seen.append((change.name, change.new)), ["value", "disabled"])
    state.damping = 2
    ask(button, "click")
    assert seen == [("disabled", False), ("disabled", True), ("value", 1)]
    state.damping, button.description, button.disabled = 2, "Again", True
    ask(button, "click")
    assert (button.content, state.damping) == ({"label": "Again", "enabled": False}, 2)


def test_a_failing_observer_harms_no_other_and_is_reported(caplog):
    def fail(*_):
        raise ValueError("my mistake")

    state, seen = w.State(TWO), []
    state.observe(fail)
    state.observe(fail, names="damping")
    page, control = w.Dashboard(state), w.DampingControl(state)
    control.observe(fail, "value")
    control.observe(lambda change: seen.append("control"), "value")
    state.observe(lambda: seen.append("plain"))
    state.observe(lambda change: seen.append("named"), "damping")
    state.damping = 3
    assert seen == ["control", "plain", "named"]
    assert "2 overdamped" in summary(page)
    assert summary(page).count("An observer failed (ValueError: my mistake)") == 1
    assert [record.exc_info[0] for record in caplog.records] == [ValueError] * 3


def test_a_value_that_a_linked_slider_cannot_set_is_explained_on_the_page(state, monkeypatch):
    page, slider = w.Dashboard(state), ipywidgets.FloatSlider(1, min=-1)
    ipywidgets.link((slider, "value"), (state, "damping"))
    monkeypatch.setattr(kernel, "current_request", lambda: {"msg_type": "comm_msg"})
    with pytest.raises(qw.QEPError):
        slider.value = -1
    assert "Damping factor must be a number from" in summary(page)


def test_an_interrupt_leaves_the_page_as_it_was():
    def model(d):
        solved.append(d)
        if d > 5:
            raise KeyboardInterrupt
        return qw.QEP(1, d, 1)

    solved = []
    state = w.State(model, d=w.Number("d", 1, 0, 10))
    control, page = w.Control(state, "d"), w.Dashboard(state)
    ask(control, "type", "6")
    assert (state.d, control.content["text"], solved) == (1, "1", [1, 6])
    assert summary(page).endswith(store.STOPPED)
    with pytest.raises(KeyboardInterrupt):
        state.d = 7
    assert state.d == 1


ARGUMENTS = {
    "name": "step",
    "label": "Go",
    "action": print,
    "draw": lambda s: {"data": []},
    "write": str,
    "header": [],
    "rows": lambda s: [],
}
CLASSES = [
    cls
    for module in (w, pages)
    for cls in map(vars(module).get, module.__all__)
    if inspect.isclass(cls) and issubclass(cls, ipywidgets.Widget)
]


def arguments_of(cls):
    needed = [
        p for p in inspect.signature(cls.__init__).parameters.values() if p.kind == p.POSITIONAL_OR_KEYWORD
    ]
    page_state = needed[1].annotation if len(needed) > 1 and needed[1].name == "state" else None
    state = page_state() if page_state else w.State(TWO)
    if page_state is pages.RodState:
        state.n = 20
    known = ARGUMENTS | {"source": state, "state": state, "panels": {"A": ipywidgets.Label()}}
    return [known[p.name] for p in needed[1:] if p.default is p.empty]


@pytest.mark.parametrize("cls", CLASSES)
def test_every_widget_takes_the_usual_keywords(cls):
    layout = ipywidgets.Layout(width="300px")
    widget = cls(*arguments_of(cls), layout=layout, tooltip="Hello", tabbable=True)
    assert (widget.layout, widget.tooltip, widget.tabbable) == (layout, "Hello", True)
    assert cls(*arguments_of(cls), layout={"height": "9em"}).layout.height == "9em"
    assert isinstance(widget, ipywidgets.ValueWidget) == issubclass(cls, w.Control | w.Button)
    widget.close()
    assert layout.comm is not None
    with pytest.raises(TypeError, match="'layuot'"):
        cls(*arguments_of(cls), layuot=layout)


def test_a_plot_gives_its_present_figure_even_in_a_closed_tab(state):
    plot = w.SpectrumPlot(state, include=[-3])
    w.Tabs(state, {"Open": w.Summary(state), "Closed": plot})
    state.damping = 2.25  # λ² + 4.5λ + 5
    assert isinstance(plot.figure, go.Figure)
    assert next(t for t in plot.figure.data if t.name == "overdamped").x == pytest.approx((-2, -2.5))
    with pytest.raises(ZeroDivisionError):
        _ = w.Plot(state, lambda s: 1 / 0).figure


@pytest.mark.parametrize(
    "name", ["oscillator", "zero_deflation", "imaginary_deflation", "hyperbolic", "workbench", "reproduction"]
)
def test_plotly_accepts_the_figure_of_every_plot(name):
    plots = [view for view in views_in(build(name)) if hasattr(type(view), "figure")]
    assert plots
    assert all(len(plot.figure.data) == len(plot.content["figure"]["data"]) for plot in plots)


@pytest.mark.parametrize(
    ("low", "high", "step"),
    [
        ("0", "1000", "125"),
        ("0", "1", "0.125"),
        ("0.005", "3", "0.5"),
        ("0", "1", "0.3"),
        ("12340", "12350", "1"),
    ],
)
def test_the_stops_of_a_slider_are_the_multiples_of_its_step(low, high, step):
    number = w.Number("x", float(low), float(low), float(high), step=float(step))
    state = w.State(lambda x: qw.QEP(1, x, 1), x=number)
    control = w.Control(state, "x")
    for position in range(control.content["last"] + 1):
        ask(control, "move", position)
        exact = min(Fraction(low) + position * Fraction(step), Fraction(high))
        assert (state.x, Fraction(control.content["text"])) == (float(exact), exact)
        assert control.content["position"] == position
    assert state.x == float(high)


def test_no_two_stops_of_a_fine_logarithmic_slider_are_the_same(state):
    number = w.Number("x", 1, 1, 10, log=True, step=0.001)
    assert len({number.at(state, position) for position in range(1001)}) == 1001


def test_one_control_can_be_named_without_a_list(state):
    for controls, count in (("rank", 1), (w.RankControl(state), 1), (["rank", "damping"], 2)):
        column = w.Dashboard(state, controls=controls).children[0].children[0].children[0]
        assert [c.name for c in column.children if isinstance(c, w.Control)] == ["rank", "damping"][:count]


def one_mass(d):
    return qw.QEP(1, d, 4)


def test_a_state_keeps_its_class_and_can_be_copied():
    state = w.State(one_mass, d=w.Number("d", 1, 0, 10))
    state.d = 5
    assert type(state) is w.State
    for twin in (pickle.loads(pickle.dumps(state)), copy.deepcopy(state)):
        assert twin.spectrum.eigenvalues == pytest.approx([-1, -4])
        twin.set_trait("d", 0)
        assert (twin.spectrum.count("undamped"), state.d) == (2, 5)


def test_a_controls_observer_sees_every_view_drawn(state):
    control, text, seen = w.DampingControl(state), w.Text(state, lambda s: s.damping), []
    control.observe(lambda _: seen.append(sentence(text)), "value")
    control.value = 3
    assert seen == ["3.0"]


@pytest.mark.parametrize("content", [{"header": "Hi"}, {"title": 3}, {"figure": "1"}, {"y": list(range(99))}])
def test_a_subclass_with_its_own_script_and_attributes_is_left_alone(content):
    class Own(FigureView):
        _esm = "export default { render() {} }"

        def _describe(self):
            self.figure, self._text, self._numbers = "mine", "mine", [1]
            return content

    view = Own(TWO)
    view._repr_mimebundle_()
    assert (view.error, view.figure, view._text) == ("", "mine", "mine")
    assert json.loads(view.get_state()["content"]) == content


def test_a_view_out_of_sight_skips_the_steps_of_a_drag_and_then_catches_up():
    state = w.State(one_mass, d=w.Integer("d", 1, 0, 10))
    control, seen, unseen = w.Control(state, "d"), *(w.Text(state, lambda s: f"d is {s.d}") for _ in "ab")
    control._receive(control, {"type": "move", "id": 1, "arguments": [4], "unseen": [unseen._key]}, [])
    assert "d is 4" in str(seen.content)
    assert "d is 1" in str(unseen.content)
    control._receive(control, {"type": "catch_up", "id": 2}, [])
    assert unseen.content == seen.content

import numpy as np
import plotly.graph_objects as go
import pytest
from numpy.testing import assert_allclose

import qepwidgets as qw
from qepwidgets.plots import style
from qepwidgets.plots.scales import Scale, fit_window
from qepwidgets.plots.sketch import sketch

# λ² + 2λ + 5, λ² + 4 twice, λ(λ + 3), and no mass with λ + 1
MIXED = qw.QEP(np.diag([1, 1, 1, 1, 0]), np.diag([2, 0, 0, 3, 1]), np.diag([5, 4, 4, 0, 1]))


def named(figure):
    assert isinstance(figure, go.Figure)
    return {trace.name: trace for trace in figure.data}


def points(trace):
    return np.sort_complex(np.array(trace.x) + 1j * np.array(trace.y))


def test_spectrum_draws_each_kind_with_a_marker_of_its_own():
    figure = qw.plots.spectrum(qw.solve(MIXED))
    traces = named(figure)
    assert_allclose(points(traces["underdamped"]), [-1 - 2j, -1 + 2j])
    assert_allclose(points(traces["undamped"]), [-2j, -2j, 2j, 2j])
    assert_allclose(points(traces["overdamped"]), [-3, -1])
    assert_allclose(points(traces["zero"]), [0])
    assert len({trace.marker.symbol for name, trace in traces.items() if name}) == 4
    assert traces[""].text == ("<b>×2</b>", "<b>×2</b>")
    assert "∞ × 1" in figure.layout.annotations[0].text


def test_the_multiplicities_of_close_eigenvalues_keep_apart():
    omegas = np.repeat([1, 10, 10.05, 10.1], [2, 2, 2, 3])
    labels = named(qw.plots.spectrum(qw.solve(qw.QEP(np.eye(9), None, np.diag(omegas**2)))))[""]
    shown = zip(labels.y, labels.text, labels.textposition, strict=True)
    assert {(round(y, 2), text, side) for y, text, side in shown if y > 0} == {
        (1, "<b>×2</b>", "middle right"),
        (10, "<b>×2</b>", "middle left"),
        (10.1, "<b>×3</b>", "middle right"),
    }


def test_a_multiplicity_steps_aside_for_a_marker():
    P = qw.QEP(np.eye(3), np.diag([2, 2, 4]), np.diag([1, 2, 40]))  # −1 twice, −1 ± i and −2 ± 6i
    assert named(qw.plots.spectrum(qw.solve(P)))[""].textposition == ("top left",)
    P = qw.QEP(np.eye(3), None, np.diag([0, 1, 36]))
    assert named(qw.plots.spectrum(qw.solve(P)))[""].textposition == ("middle right",)


def test_a_wide_spectrum_gets_log_axes_that_hold_it():
    values = np.array([-1e-9 + 1j, -1e-9 - 1j, -1e6, 0, np.inf])
    window = fit_window(values)
    assert window.is_log
    assert window.holds(values).tolist() == [True, True, True, True, False]
    x, _ = window.place(values[:4])
    assert x[2] < x[0] < x[3] == 0


def test_log_ticks_stand_at_their_values():
    axis = Scale(-1e4, 1, 0.1).axis("x")
    ticks = dict(zip(axis["ticktext"], axis["tickvals"], strict=True))
    assert ticks["−10<sup>3</sup>"] == pytest.approx(-np.log10(1 + 1000 / 0.1))


def test_damping_ratios():
    trace = named(qw.plots.damping_ratios(qw.solve(MIXED)))["underdamped"]
    assert_allclose([trace.x[0], trace.y[0]], [np.sqrt(5), 1 / np.sqrt(5)])


def test_locus_of_one_oscillator_is_a_semicircle():
    branches = qw.DampingFamily(qw.QEP(1, 0, 4), [1]).locus(np.linspace(0, 3.9, 9))
    path = named(qw.plots.locus(branches))["path"]
    assert_allclose([np.hypot(x, y) for x, y in zip(path.x, path.y, strict=True) if x is not None], 2)


def test_rank_decisions_put_the_cut_between_the_values():
    figure = qw.plots.rank_decisions(qw.deflate_zero(qw.models.paper_example(21)))
    counted, dropped, cut = figure.data[:3]
    assert (len(counted.y), len(dropped.y)) == (2, 3)
    assert min(counted.y) > cut.y[0] > max(dropped.y)


def test_heat_maps_leave_exact_zeros_blank():
    figure = qw.plots.matrices(qw.deflate_zero(qw.models.paper_example(9, case=2)).steps[0])
    assert [list(row) for row in figure.data[0].z] == [[0, None], [None, 0]]


def test_responses():
    P, times = qw.QEP(1, 0, 4), np.linspace(0, 3, 7)
    traces = named(qw.plots.free_response(qw.free_response(P, times, [1])))
    assert_allclose(traces["coordinate 0"].y, np.cos(2 * times), atol=1e-12)
    assert_allclose(traces["energy"].y, 1)
    forced = named(qw.plots.frequency_response(qw.frequency_response(P, [3, 0, 1], 0)))["amplitude"]
    assert_allclose([forced.x, forced.y], [[1, 3], [1 / 3, 1 / 5]])


@pytest.mark.parametrize("times", [[], [3, 0, 1]])
def test_times_out_of_order_are_refused(times):
    with pytest.raises(qw.QEPError, match="times"):
        qw.plots.free_response(qw.free_response(qw.QEP(1, 0, 4), times, [1]))


@pytest.mark.parametrize("name", qw.plots.__all__)
def test_a_problem_in_place_of_a_result_is_refused(name):
    with pytest.raises(qw.QEPError, match="Pass"):
        getattr(qw.plots, name)(MIXED)


def test_a_chain_is_recognised_by_its_matrices():
    P = qw.QEP(np.diag([1, 2]), [[1, -1], [-1, 1]], [[3, -1], [-1, 1]])
    drawing = sketch(P, None, np.array([0.5, -2]), 2j, "undamped")
    assert (drawing["style"], drawing["ends"]) == ("chain", ["fixed", "free"])
    assert (drawing["springs"], drawing["dampers"]) == ([(0, 1), (0, None)], [(0, 1)])
    assert drawing["mode"]["re"] == [-0.25, 1]


def test_a_damper_between_two_points_of_a_beam_is_not_drawn_to_the_ground():
    beam = qw.models.beam(4, {0.5: 1})
    P = qw.DampingFamily(beam, qw.models.damper_matrix(beam.n, [(1, 5)])).problem(1)
    assert sketch(P, beam.schematic, np.ones(P.n), 1j, "undamped")["dampers"] == [(0, 2), (1, None)]


def test_other_matrices_are_drawn_as_bars():
    assert sketch(qw.models.paper_example(21), None, np.ones(5), 0, "zero")["style"] == "bars"


def test_roots_of_structural_damping_below_the_axis_have_a_marker_of_their_own():
    s = qw.solve(qw.QEP(1, None, 1e4 * (1 + 0.04j)))
    traces = named(qw.plots.spectrum(s))
    assert list(traces) == ["underdamped", "not physical"]
    assert_allclose(points(traces["not physical"]), [2 - 100j], rtol=1e-3)
    assert len({look.symbol for look in style.KINDS.values()}) == len(style.KINDS)
    assert list(named(qw.plots.damping_ratios(s))) == ["underdamped"]


def test_a_locus_under_structural_damping_sets_the_other_roots_apart():
    locus = qw.DampingFamily(qw.QEP(1, None, 25 * (1 + 0.04j)), [1]).locus([0, 1, 2])
    traces = named(qw.plots.locus(locus))
    assert list(traces) == ["path", "not physical", "underdamped at the start", "not physical at the start"]
    heights = [[y for x, y in zip(t.x, t.y, strict=True) if x is not None] for t in traces.values()]
    assert [np.sign(ys).tolist() for ys in heights] == [[1] * 3, [-1] * 3, [1], [-1]]


def test_a_pair_meets_on_the_axis_between_two_values():
    """λ² + vλ + 1 is critically damped at v = 2, where λ = −1."""
    locus = qw.DampingFamily(qw.QEP(1, None, 1), [1]).locus([1.9, 2.1])
    x, y = (np.array(qw.plots.locus(locus).data[0][axis], float) for axis in "xy")
    assert x[1] == x[5] == pytest.approx(-1, abs=2e-3)
    assert y[1] == y[5] == 0

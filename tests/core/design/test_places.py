"""Places by name, and at the nodes that CalculiX expands into several."""

import numpy as np
import pytest

import qepwidgets as qw
from qepwidgets import widgets as w
from qepwidgets.widgets import pages
from tests.structures import column, written

# Node 2 of a strip has two faces, 0 and 1. They move together at ω = 10, and against each other, as the
# strip bends, at ω = 1. Node 3 is a plain mass on a spring, with ω = 3.
FACES = qw.Geometry(
    [[0, 0, 0], [1, 0, 0], [2, 0, 0]], None, [(1, "x"), (1, "x"), (2, "x")], numbers=[1, 2, 3]
)
STRIP = qw.QEP(np.eye(3), None, [[50.5, 49.5, 0], [49.5, 50.5, 0], [0, 0, 9]], geometry=FACES)


@pytest.mark.parametrize("place", [0, "node 2 x", ("node 2 x", None)])
def test_a_damper_at_an_expanded_node_does_not_feel_its_bending(place):
    P = STRIP.with_modal_damping(0.01)
    assert qw.models.damper_matrix(P, [place]).T.tolist() == [[0.5, 0.5, 0]]
    assert qw.rank_dampers(P, 1, candidates=[place]).gains[0] == pytest.approx(0, abs=1e-12)
    best = qw.place_dampers(P, 1, [place], modes=1)
    assert best.energy == pytest.approx(best.energy_before)
    assert "node 2 x" in repr(best)
    assert "do next to nothing" in best.warnings[0]


def test_the_default_places_and_forces_are_whole_nodes_too():
    assert qw.rank_dampers(STRIP, 1).gains == pytest.approx(0, abs=1e-12)
    assert qw.models.damper_matrix(STRIP, [(2, 0)]).T.tolist() == [[-0.5, -0.5, 1]]
    for force in (0, "node 2 x"):  # Half of it on each face, whose stiffness is then 100.
        assert qw.frequency_response(STRIP, [0], force).displacements[0] == pytest.approx([0.005, 0.005, 0])


def test_the_workbench_damps_a_whole_node():
    state = pages.WorkbenchState(STRIP)
    state.add_damper(0, 4.0)
    assert (state.at1, state.to1) == (0, "ground")
    assert np.allclose(state.problem.D, [[1, 1, 0], [1, 1, 0], [0, 0, 0]])


def test_the_plot_of_the_response_pushes_a_whole_node():
    """A force on one face would show the resonance of the bending, at ω = 1."""
    omegas, amplitudes = (np.array(w.FrequencyResponsePlot(STRIP).figure.data[0][axis]) for axis in "xy")
    assert amplitudes[omegas < 2] == pytest.approx(0.5 / (100 - omegas[omegas < 2] ** 2), rel=1e-3)


def test_a_face_can_be_chosen_but_not_by_mistake():
    assert qw.models.damper_matrix(STRIP, ["node 2 x, copy 2"]).T.tolist() == [[0, 1, 0]]
    for call in (qw.DampingFamily, lambda P, W: qw.optimize_dampers(P.with_modal_damping(0.01), W)):
        with pytest.warns(qw.QEPWarning, match="one face of the shell or beam at node 2 x"):
            call(STRIP, qw.models.damper_matrix(3, [0]))


def test_an_expanded_node_on_a_support_is_held(tmp_path):
    """CalculiX holds the mean of its faces, and keeps one of them as a coordinate."""
    deck = "*NODE\n1, 0, 0, 0\n2, 1, 0, 0\n*ELEMENT, TYPE=B31\n1, 1, 2\n*BOUNDARY\n1, 1, 3\n"
    files = {
        "job.inp": deck,
        "job.dof": "1.1\n2.1\n2.1\n",
        "job.sti": "1 1 4\n1 2 -1\n2 2 4\n1 3 1\n2 3 0\n3 3 4\n",
        "job.mas": "1 1 1\n1 2 0\n2 2 1\n1 3 0\n2 3 0\n3 3 1\n",
    }
    P = qw.load(written(tmp_path, files))
    assert qw.models.damper_matrix(P, [P.geometry.between(1, 2)]).T.tolist() == [[0, 0.5, 0.5]]
    with pytest.raises(qw.QEPError, match=r"Node 1 has no coordinate x\. It is held"):
        qw.place_dampers(P, 1, ["node 1 x"])


def test_places_and_forces_go_by_name():
    P = column(2).with_modal_damping(0.01)
    first, second = P.geometry.coordinate(90, "x"), P.geometry.coordinate(120, "y")
    best = qw.place_dampers(P, 2, ["node 90 x", ("node 120 y", "node 90 x")], modes=2)
    assert best.places == (first, (second, first))
    by_name, by_vector = (qw.frequency_response(P, [3], f) for f in ("node 90 x", np.eye(P.n)[first]))
    assert np.array_equal(by_name.displacements, by_vector.displacements)


@pytest.mark.parametrize(
    ("candidates", "cause"),
    [
        ([(90, "x")], "as 'node 12 x'"),
        (["node 10 x"], "It is held"),
        (["node 91 x"], "There is no node 91"),
        (["top"], "No coordinate has the label 'top'"),
        ("node 90 x", "Pass a list"),
    ],
)
def test_a_wrong_name_is_refused(candidates, cause):
    with pytest.raises(qw.QEPError, match=cause):
        qw.place_dampers(column(2), 1, candidates)


def test_the_workbench_starts_its_frequency_response_where_a_mesh_moves():
    P = column(3)
    state = pages.WorkbenchState(P)
    assert P.geometry.nodes[P.geometry.coordinate_nodes[[state.force, state.response]], 2].tolist() == [3, 3]

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

import qepwidgets as qw
from qepwidgets import models


def frequencies(P):
    return np.sqrt(np.abs(scipy.linalg.eigvalsh(P.K, P.M)))


@pytest.mark.parametrize(
    ("ends", "angles"),
    [
        ("fixed-fixed", np.arange(1, 8) * np.pi / 16),
        ("fixed-free", np.arange(1, 15, 2) * np.pi / 30),
        ("free-fixed", np.arange(1, 15, 2) * np.pi / 30),
        ("free-free", np.arange(7) * np.pi / 14),
    ],
)
def test_uniform_chain_has_its_closed_form_frequencies(ends, angles):
    P = models.chain([2.0] * 7, 8.0, ends=ends)
    assert_allclose(frequencies(P), 4 * np.sin(angles), atol=1e-7)


def test_chain_orders_its_links_from_left_to_right():
    P = models.chain([1, 0], [2, 3, 4], [0, 5, 0], grounded=[0, 1])
    assert_array_equal(P.M, [[1, 0], [0, 0]])
    assert_array_equal(P.K, [[5, -3], [-3, 7]])
    assert_array_equal(P.D, [[5, -5], [-5, 6]])


def test_network_sums_parallel_links():
    P = models.network([1, 2], [(0, 1, 1), (1, 0, 2), (0, None, 4)], [(1, None, 7)], labels=["a", "b"])
    assert_array_equal(P.K, [[7, -3], [-3, 3]])
    assert_array_equal(P.D, [[0, 0], [0, 7]])
    assert P.labels == ("a", "b")


def test_ring_has_double_frequencies():
    expected = np.sort(np.sqrt(1 + 4 * np.sin(np.arange(6) * np.pi / 6) ** 2))
    assert_allclose(frequencies(models.ring([1] * 6, anchors=1)), expected)


def test_damper_matrix():
    assert_array_equal(models.damper_matrix(3, [1, (0, 2), (2, None)]), [[0, 1, 0], [1, 0, 0], [0, -1, 1]])


@pytest.mark.parametrize(
    ("ends", "exact"),
    [("fixed-free", [0.5, 1.5]), ("fixed-fixed", [1, 2]), ("free-free", [0, 1]), ("free-fixed", [0.5, 1.5])],
)
def test_rod_converges_to_the_continuous_one(ends, exact):
    P = models.rod(200, [], massless=[], ends=ends)
    assert_allclose(frequencies(P)[:2], np.pi * np.array(exact), rtol=1e-4, atol=1e-4)


def test_default_rod_is_the_stand_in():
    P = models.rod()
    assert_array_equal(np.flatnonzero(np.diag(P.M) == 0) + 1, [125, 127, 800])
    assert_array_equal(np.flatnonzero(np.diag(P.D)) + 1, [124, 125, 126, 127, 144])
    assert (P.M[-1, -1], P.K[0, 0], P.K[-1, -1]) == (0.5 / 1602, 3204, 1602)
    assert "stand-in" in P.notes[0]


@pytest.mark.parametrize("n", [20, 50, 400, 801])
def test_coarser_rods_keep_two_damped_massless_nodes_and_one_undamped(n):
    P = models.rod(n)
    massless = np.diag(P.M) == 0
    assert (massless.sum(), np.count_nonzero(np.diag(P.D)[massless]), np.count_nonzero(P.D)) == (3, 2, 5)


@pytest.mark.parametrize(
    ("ends", "roots"),
    [
        ("pinned-pinned", [np.pi, 2 * np.pi]),
        ("fixed-free", [1.87510407, 4.69409113]),
        ("fixed-fixed", [4.73004074, 7.85320462]),
        ("free-free", [0, 0, 4.73004074]),
    ],
)
def test_beam_converges_to_the_continuous_one(ends, roots):
    """The roots are those of sin β = 0, of cos β cosh β = −1 for the cantilever, and of cos β cosh β = 1."""
    P = models.beam(30, ends=ends, length=2, stiffness=18, density=2)
    assert_allclose(frequencies(P)[: len(roots)], np.square(roots) * 3 / 4, rtol=1e-5, atol=1e-3)


def test_lumped_beam_has_massless_rotations_and_its_whole_mass():
    P = models.beam(4, ends="free-free", lumped=True, density=3)
    assert_array_equal(np.diag(P.M)[1::2], 0)
    assert np.trace(P.M) == pytest.approx(3)


def test_beam_damper_between_nodes_feels_the_deflection_there():
    P = models.beam(3, {0.4: 2.0}, ends="free-free")
    x = np.linspace(0, 1, 4)
    cubic = np.column_stack([x**3, 3 * x**2]).ravel()
    assert cubic @ P.D @ cubic == pytest.approx(2 * 0.4**6)


@pytest.mark.parametrize(
    ("name", "zero", "infinite", "undamped"),
    [
        ("free-free chain", 2, 1, 2),  # two symmetric modes: the rigid one, and ω² = 1/1 + 1/2
        ("ring", 0, 0, 4),
        ("tuned mass damper", 0, 0, 0),
        ("shear building", 0, 0, 0),
        ("beam", 0, 0, 24),
    ],
)
def test_presets_show_what_they_are_for(name, zero, infinite, undamped):
    kinds = list(qw.solve(models.preset(name)).kinds)
    assert [kinds.count(kind) for kind in ("zero", "infinite", "undamped")] == [zero, infinite, undamped]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: models.chain([1, -1]), "masses contains -1"),
        (lambda: models.chain([]), "at least 1"),
        (lambda: models.chain([1, 1], [1, 1]), "one number or 3"),
        (lambda: models.chain([1], np.nan), "springs contains nan"),
        (lambda: models.chain([1j]), "real numbers"),
        (lambda: models.chain([1], ends="loose"), "fixed-free"),
        (lambda: models.network([1, 1], [(0, 2, 1)]), "from 0 to 1"),
        (lambda: models.network([1, 1], [(0, 0, 1)]), "to itself"),
        (lambda: models.network([1, 1], [(0, 1)]), "j = None"),
        (lambda: models.rod(10, [10]), "from 0 to 9"),
        (lambda: models.rod(10**6), "limit"),
        (lambda: models.beam(4, {1.5: 1}), "fraction of the length"),
        (lambda: models.beam(4, [0.5]), "must map"),
        (lambda: models.beam(1, ends="fixed-fixed"), "cannot move"),
        (lambda: models.beam(length=0), "length is 0"),
        (lambda: models.preset("bridge"), "free-free chain"),
        (lambda: models.preset(np.zeros(2)), "free-free chain"),
        (lambda: models.chain("12"), "real numbers"),
        (lambda: models.chain([10**400]), "real numbers"),
        (lambda: models.chain(np.ma.array([1, 2], mask=[0, 1])), "real numbers"),
        (lambda: models.network([1], None), "springs is None. Pass a list"),
        (lambda: models.rod(10, 3), "dampers is 3. Pass a list"),
        (lambda: models.rod(10, {3: 2.0}), "strength in viscosity="),
        (lambda: models.rod(10, [False, True]), "coordinate False"),
        (lambda: models.rod(10, massless=3), "massless is 3. Pass a list"),
        (lambda: models.beam(lumped="no"), "True or False"),
        (lambda: models.damper_matrix(3, 1), "places is 1. Pass a list"),
        (lambda: models.damper_matrix(True, [0]), "whole number"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises(qw.QEPError, match=message):
        build()


def test_places_may_come_as_an_array_or_an_iterator():
    assert models.damper_matrix(3, np.array([[0, 2]])).tolist() == [[1], [0], [-1]]
    assert np.diagonal(models.rod(4, iter([1]), 2.0).D).tolist() == [0, 2, 0, 0]


def test_a_changed_copy_keeps_the_schematic_but_not_the_old_results():
    P = models.chain([1], dampers=0.0, ends="fixed-free")
    assert qw.undamped_modes(P).staying.tolist() == [1]
    for damped in (P.replace(D=1), qw.DampingFamily(P, [1]).problem(1)):
        assert damped.schematic == P.schematic
        assert qw.undamped_modes(damped).staying.tolist() == [0]
    assert not hasattr(P.replace(M=np.eye(2), D=None, K=np.eye(2), labels=None), "schematic")

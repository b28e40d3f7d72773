from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import qepwidgets as qw
from qepwidgets.core.analysis.branches import following as tracing
from tests.core.solver.lowrank import cases
from tests.core.solver.lowrank.cases import distance, family_of, grounded


def oscillators(k, W, d=None):
    return qw.DampingFamily(qw.QEP(np.eye(len(k)), None if d is None else np.diag(d), np.diag(k)), W)


@pytest.mark.parametrize("count", [2, 5, 100])
def test_each_branch_keeps_its_modulus(count):
    locus = oscillators([1, 100], [1, 0], [0, 1]).locus(np.linspace(0.1, 1.9, count))
    np.testing.assert_allclose(np.abs(locus.eigenvalues), np.tile([1, 1, 10, 10], (count, 1)), rtol=1e-13)
    np.testing.assert_allclose(locus.eigenvalues[:, 0].real, -locus.values / 2)
    assert (locus.eigenvalues.imag * [-1, 1, -1, 1] > 0).all()


@pytest.mark.parametrize(
    "values", [[0.2, 1.8], [0.5, 1, 1.5], np.linspace(0, 2, 9)[:-1], np.arange(17) / 8 % 2]
)
@pytest.mark.parametrize("pooled", [False, True])
def test_branches_that_cross_keep_their_identities(values, pooled):
    """One pair runs along the unit circle, through another that stays at the damping ratio ½."""
    with ThreadPoolExecutor(1) as pool:
        locus = oscillators([1, 1], [1, 0], [0, 1]).locus(values, executor=pool if pooled else None)
    real = locus.eigenvalues.real
    moving = ~np.isclose(real[0], -0.5)
    np.testing.assert_allclose(real[:, moving], np.outer(-locus.values / 2, [1, 1]), atol=1e-13)
    np.testing.assert_allclose(real[:, ~moving], -0.5)
    assert not locus.warnings


def test_branches_that_exchange_places_within_one_step():
    locus = oscillators([1, 1], np.eye(2)).locus([[0.4, 1.2], [1.2, 0.4]])
    np.testing.assert_allclose(locus.eigenvalues.real.sum(axis=0), -0.8)


@pytest.mark.parametrize("coupling", [1e-1, 1e-2])
def test_branches_that_only_come_close_veer_away(coupling):
    """The damping ratios are the eigenvalues of D/2, which do not cross."""
    D = np.array([[0.2, coupling], [coupling, 1]])
    locus = qw.DampingFamily(qw.QEP(np.eye(2), D, np.eye(2)), [1, 0]).locus([0, 0.5, 1.1, 1.6])
    least = [np.linalg.eigvalsh(D + np.diag([v, 0]))[0] for v in locus.values]
    np.testing.assert_allclose(-2 * locus.eigenvalues[:, locus.eigenvalues[0].real.argmax()].real, least)


@pytest.mark.parametrize("seed", range(4))
def test_coarse_steps_follow_the_branches_of_fine_ones(seed):
    family = family_of(cases.plain, seed, n=6)
    values = np.geomspace(0.01, 100, 601)
    rows = [family.eigenvalues(values[0])]
    L, P = np.eye(12, k=6), family.P
    for v in values[1:]:
        L[6:] = -np.linalg.solve(P.M, np.hstack([P.K, v * family.W @ family.W.T]))
        rows.append(cases.paired(rows[-1], np.linalg.eigvals(L))[1])
    rows = np.array(rows)
    swinging = (rows.imag != 0).all(axis=0)
    coarse = family.locus(values[::150]).eigenvalues
    assert swinging.any()
    np.testing.assert_allclose(coarse[:, swinging], rows[::150, swinging], rtol=1e-9)


def test_a_pair_collides_and_splits():
    locus = oscillators([1, 0.25], [1, 0]).locus(np.linspace(0, 6, 25))
    np.testing.assert_allclose(locus.eigenvalues[:, :2], np.tile([-0.5j, 0.5j], (25, 1)))
    np.testing.assert_allclose(locus.eigenvalues[:, 2:].prod(axis=1), 1, rtol=1e-7)
    steps = np.diff(locus.eigenvalues[8:, 2:].real, axis=0)
    assert sorted(np.sign(steps).sum(axis=0)) == [-16, 16]


@pytest.mark.parametrize("order", [1, -1])
def test_zeros_leave_and_infinities_come_in(order):
    P = qw.QEP(np.diag([2, 0, 1]), None, np.diag([0, 3, 400]))
    values = np.array([0, 0.5, 1, 2, 4, 8])[::order]
    branches = qw.DampingFamily(P, grounded(3, [0, 1])).locus(values).eigenvalues[::order].T
    v = values[::order]
    expected = [0 * v, -v / 2, np.r_[np.inf, -3 / v[1:]], np.full(6, np.inf), 0 * v + 20j, 0 * v - 20j]
    for branch in expected:
        assert sum(np.allclose(found, branch) for found in branches) == 1


def test_the_rows_are_the_spectra_of_a_large_problem():
    family = qw.DampingFamily(qw.models.rod(130, dampers=[]), grounded(130, [9, 10, 40]))
    values = np.r_[0, np.geomspace(0.01, 10, 19)]
    fine, coarse = family.locus(values), family.locus(values[[0, 7, 13, 19]])
    np.testing.assert_array_equal(fine.eigenvalues[0], family.eigenvalues(0))
    assert max(map(distance, fine.eigenvalues, map(family.eigenvalues, values))) < 1e-12
    swinging = (fine.eigenvalues.imag != 0).all(axis=0)
    np.testing.assert_allclose(coarse.eigenvalues[-1, swinging], fine.eigenvalues[-1, swinging])
    assert fine.warnings == coarse.warnings == ()


def test_it_says_when_the_steps_were_too_long(monkeypatch):
    monkeypatch.setattr(tracing, "MAX_EXTRA", 1)
    assert "closer values" in oscillators([1, 1], [1, 0], [0, 1]).locus([0.2, 1.8]).warnings[0]


def test_progress_and_the_result():
    calls = []
    locus = oscillators([1, 4], [1, 1]).locus([1, 1, 2], progress=lambda *call: calls.append(call))
    assert calls == [(0, 3), (1, 3), (2, 3), (3, 3)]
    assert locus.eigenvalues.shape == (3, 4)
    assert not locus.eigenvalues.flags.writeable
    assert not locus.values.flags.writeable
    assert repr(locus).startswith("Locus of 4 branches at 3 values.")
    assert "<th>v = 2</th>" in locus._repr_html_()

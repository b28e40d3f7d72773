"""Models on which a Krylov method loses copies, runs out of motions, or has no inner product."""

import numpy as np
import pytest
import scipy.sparse as sp

import qepwidgets as qw
from qepwidgets.core.solver.projection import arnoldi
from tests.large import assert_lowest_of, bar, chain, hermite, plate, rounded, spinning

SPRING = np.array([[1, -1], [-1, 1]])


def agrees(M, D, K, modes):
    s = qw.solve(qw.SparseQEP(M, D, K), modes=modes)
    assert_lowest_of(s, qw.solve(qw.QEP(M, D, K)), 1e-8)
    return s


def with_maxwell_dampers(count):
    """A chain with many equal dampers, each behind a spring, at only three of its masses."""
    M, K = (np.pad(A.toarray(), (0, count)) for A in (chain(100).M, np.pi * chain(100).K))
    for i in range(count):
        ends = [(10, 50, 80)[i % 3], 100 + i]
        K[np.ix_(ends, ends)] += 0.1 * SPRING
    return M, np.diag(3.0 * (np.arange(len(M)) >= 100)), K


def with_multiplier(n, stiffness, free=False):
    """A chain whose fourth mass a Lagrange multiplier holds."""
    row = np.eye(n)[[3]]
    K = np.block([[stiffness * chain(n, free=free).K.toarray(), row.T], [row, np.zeros((1, 1))]])
    return np.pad(np.eye(n), (0, 1)), K


@pytest.mark.parametrize("count", [27, 45])
def test_arpack_finds_every_copy_of_a_real_eigenvalue(count):
    s = agrees(*with_maxwell_dampers(count), 4)
    assert (s.algebraic_multiplicities.max(), s.warnings) == (count - 3, ())


def test_copies_that_arpack_leaves_out_are_reported(monkeypatch):
    monkeypatch.setattr(arnoldi, "MOST_RUNS", 1)
    s = qw.solve(qw.SparseQEP(*with_maxwell_dampers(45)), modes=4)
    assert "ARPACK found only some" in s.warnings[0]


def test_arpack_finds_every_copy_of_a_vibration():
    M, K = (np.kron(np.eye(25), A) for A in with_multiplier(16, np.pi))
    assert len(agrees(M, None, K, 1).eigenvalues) == 50


@pytest.mark.parametrize(("n", "stiffness", "free"), [(20, np.pi, False), (40, np.pi * 1e6, True)])
def test_lagrange_multipliers(n, stiffness, free):
    M, K = with_multiplier(n, stiffness, free)
    assert agrees(M, None, K, 6).reason == "K has Lagrange multipliers"


@pytest.mark.parametrize("masses", [4, 10])
def test_a_few_masses_on_a_massless_beam(masses):
    K = hermite(41, 30.0)[2][2:, 2:] * 2.1e9 * np.pi
    M = sp.diags_array(1e4 * np.isin(np.arange(80), 78 - np.arange(masses) * (80 // masses)))
    D = sp.diags_array(1e4 * np.isin(np.arange(80), [42, 76]))
    s = agrees(M, D, K, 10)
    assert (s.structured, s.doubts) == (True, ())
    assert qw.solve(qw.SparseQEP(M, D, K).with_modal_damping(0.02)).count("underdamped") == 2 * masses


@pytest.mark.parametrize("n", [20, 150])
@pytest.mark.parametrize("kind", ["a massless node creeps away", "a mass buckles beside a multiplier"])
def test_fast_growth_is_found_without_undamped_modes(kind, n):
    M, K = with_multiplier(n, np.pi)
    if "massless" in kind:
        K[n, n] = -1
    else:
        K[9, 9] -= 300
    matrices = M, np.diag(1e-3 * (np.arange(n + 1) == n) * ("massless" in kind)), K
    s, whole = agrees(*matrices, 10), qw.solve(qw.QEP(*matrices))
    assert (s.count("unstable"), s.doubts) == (1, ())
    assert s.eigenvalues[-1] == pytest.approx(whole.eigenvalues[whole.kinds == "unstable"][0], rel=1e-9)


@pytest.mark.parametrize("spread", [0, 0.5])
def test_a_free_spinning_body_keeps_its_zeros_under_internal_damping(spread):
    model, shorter = (bar((cells, 2, 2), (cells / 9, 0.2, 0.2), free=True) for cells in (9, 4))
    nodes = [np.linalg.norm(model.geometry.nodes - node, axis=1).argmin() for node in shorter.geometry.nodes]
    part = sp.eye_array(model.K.shape[0], format="csr")[(3 * np.c_[nodes] + np.arange(3)).ravel()]
    D = 1e-6 * (model.K + spread * part.T @ shorter.K @ part) + spinning(model, 300)
    assert qw.solve(model.sparse(D), modes=4).count("zero") == 8


def test_creeping_under_a_loss_factor_is_no_mode():
    model = plate(6, free=True)
    for P in (model.sparse(model.damping(100)), model.dense(model.damping(100))):
        s = qw.solve(P.with_structural_damping(0.04), modes=10)
        assert np.sum(s.eigenvalues.imag > 1) >= 10


def test_the_copies_of_a_frequency_share_their_modal_ratios():
    model = bar()  # Its lowest frequency is double.
    for P in (model.sparse(), model.dense()):
        table = qw.modal_table(P.with_modal_damping([0.05, 0.01, 0.02]), 3)
        assert table.damping_ratios == pytest.approx([0.03, 0.03, 0.02])


def test_a_doubt_about_the_damping_of_rigid_modes_offers_no_tolerance():
    model = bar((9, 2, 2), free=True)
    s = qw.solve(model.sparse(rounded(sp.csr_array(130 * model.M + 3e-6 * model.K), 6)))
    assert "known only roughly" in " ".join(s.warnings)
    assert "tol=" not in " ".join(s.warnings)

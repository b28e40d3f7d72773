"""Problems outside the theory, and those that are refused."""

import numpy as np
import pytest
import scipy.linalg

import qepwidgets as qw
from tests.core.solver import exact


def spinning(beam, damping=0.0):
    """Two planes of bending, coupled by Coriolis forces."""
    M, K = (scipy.linalg.block_diag(A, A) for A in (beam.M, beam.K))
    return M, 3 * np.kron([[0, 1], [-1, 0]], beam.M) + damping * M, K


@pytest.mark.parametrize(
    ("ends", "lumped", "zero", "infinite"),
    [("pinned-pinned", False, 0, 0), ("free-free", False, 4, 0), ("free-free", True, 4, 44)],
)
def test_a_gyroscopic_system_without_damping_is_undamped(ends, lumped, zero, infinite):
    P, _ = exact.in_other_units(
        np.random.default_rng(0), *spinning(qw.models.beam(10, ends=ends, lumped=lumped))
    )
    s = qw.solve(P)
    assert (s.structured, s.reason) == (False, "D is not Hermitian")
    assert [s.count(kind) for kind in ("zero", "infinite", "undamped")] == [
        zero,
        infinite,
        2 * P.n - zero - infinite,
    ]
    assert exact.backward_errors(P, s).max() <= 1e-13


@pytest.mark.parametrize(("damping", "kind"), [(1e-6, "underdamped"), (-1e-6, "unstable")])
def test_slight_damping_and_slight_instability_are_kept(damping, kind):
    s = qw.solve(qw.QEP(*spinning(qw.models.beam(5), damping)))
    assert s.count(kind) == 40
    assert s.eigenvalues.real.mean() == pytest.approx(-damping / 2, rel=1e-5)


def test_a_defective_eigenvalue_on_the_axis_is_not_unstable():
    s = qw.solve(exact.rotated(np.random.default_rng(0), np.eye(2), [[0, 2], [-2, 0]], -np.eye(2)))
    assert s.eigenvalues == pytest.approx([-1j, -1j, 1j, 1j], abs=1e-13)
    assert s.count("undamped") == 4
    assert (set(s.algebraic_multiplicities), set(s.geometric_multiplicities)) == ({2}, {1})


def test_a_long_jordan_chain_at_infinity():
    # P is triangular with the determinant λ + 2.
    matrices = np.eye(4, k=1), np.diag([1.0, 0, 0, 0]), np.diag([2.0, 1, 1, 1])
    s = qw.solve(exact.rotated(np.random.default_rng(0), *matrices))
    assert s.eigenvalues == pytest.approx([-2] + [np.inf] * 7)
    assert s.geometric_multiplicities[-1] == 1


def test_feather_damping_on_a_free_structure():
    M, K = np.diag([1.0, 2, 3]), exact.springs(3, [(0, 1, 1), (1, 2, 2)])
    D = 2.0**-40 * np.array([[1, 1, 0], [0, 1, 0], [0, 0, 0]])
    s = qw.solve(exact.rotated(np.random.default_rng(0), M, D, K))
    assert list(s.kinds[:2]) == ["zero", "overdamped"]
    assert s.eigenvalues[1] / (-D.sum() / M.sum()) == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize("rank", [2, 12])
@pytest.mark.parametrize("strength", [1e3, 1e6, 1e9])
def test_backward_errors_under_heavy_damping(strength, rank):
    rng = np.random.default_rng(rank)
    M, K = rng.standard_normal((2, 12, 12))
    P = qw.QEP(M, strength * rng.standard_normal((12, rank)) @ rng.standard_normal((rank, 12)), K)
    s = qw.solve(P)
    assert exact.backward_errors(P, s).max() <= 1e-13
    assert len(exact.ordinary(s.eigenvalues)) == 24


def test_the_reason_names_every_coefficient_at_fault():
    s = qw.solve(qw.QEP(np.eye(2), [[0, 1], [0, 0]], np.diag([1, -1])))
    assert s.reason == "D is not Hermitian, and K is not positive semidefinite"
    assert s.reason in repr(s)
    assert "QZ" in s.method


@pytest.mark.parametrize("coupling", [0, 1])
def test_empty_coordinates_are_named(coupling):
    K = np.diag([1.0, 0, 1, 0])
    K[0, 2] = coupling
    with pytest.raises(
        qw.QEPError, match=r"neither mass, damping nor stiffness at coordinates 1 \(b\), 3 \(d\)"
    ):
        qw.solve(qw.QEP(np.diag([1, 0, 0, 0]), None, K, labels=list("abcd")))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_joint_motion_that_nothing_resists_is_named(sign):
    with pytest.raises(qw.QEPError, match=r"joint motion of coordinates 1, 2 \("):
        qw.solve(qw.QEP(np.diag([1, 0, 0]), None, exact.springs(3, [(0, None, sign), (1, 2, 1)])))


def test_dependent_equations_without_a_common_null_vector():
    with pytest.raises(qw.QEPError, match="equations depend on each other"):
        qw.solve(qw.QEP([[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]))


def test_rounded_data_is_recognised_beside_a_gyroscopic_term():
    rng = np.random.default_rng(0)
    K, G = exact.rounded(exact.semidefinite(rng, 12, 8), 9), rng.standard_normal((12, 12))
    s = qw.solve(qw.QEP(np.eye(12), G - G.T, K))
    assert (s.count("zero"), s.count("undamped")) == (4, 20)
    assert "K looks rounded" in s.warnings[0]

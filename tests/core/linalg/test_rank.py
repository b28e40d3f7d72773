import numpy as np
import pytest
import scipy.linalg

import qepwidgets as qw
from qepwidgets.core.linalg.rank import decide, factorize
from qepwidgets.core.linalg.rank.within_error import decide_within_error
from qepwidgets.core.problem.null_spaces import common_null
from tests.core.solver.exact import in_other_units, rotated, rounded, semidefinite, springs


def free_chain(n):
    return springs(n, [(i, i + 1, 1) for i in range(n - 1)])


def check_factorization(A, rank, **options):
    result = factorize("K", A, **options)
    assert (result.rank, result.defect, result.decision.warning) == (rank, None, None)
    assert (result.F.shape, result.null.shape) == ((len(A), rank), (len(A), len(A) - rank))
    units = np.where(result.scale > 0, result.scale, 1)[:, None]
    F, Z, B = result.F / units, result.null * units, A / units / units.T
    assert np.abs(F @ F.conj().T - B).max() < 1e-13
    assert np.abs(B @ Z).max(initial=0) < 1e-12
    assert np.linalg.matrix_rank(np.hstack([F, Z])) == len(A)
    return result


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(("n", "rank"), [(2, 1), (7, 3), (7, 7), (220, 4), (220, 217)])
def test_rank_in_any_units(n, rank, is_complex):
    rng = np.random.default_rng(n)
    units = 10.0 ** rng.uniform(-30, 30, n)
    check_factorization(units[:, None] * semidefinite(rng, n, rank, is_complex) * units, rank)


def test_blocks_bands_and_zero_rows_in_any_order():
    A = scipy.linalg.block_diag(free_chain(3), 0, 1e36, 1e-20 * free_chain(2), 0)
    order = np.random.default_rng(0).permutation(len(A))
    check_factorization(A[np.ix_(order, order)], 4)
    check_factorization(free_chain(300), 299)
    check_factorization(np.zeros((3, 3)), 0)


def test_a_fine_beam_is_ill_conditioned_but_not_singular():
    held, free = (qw.models.beam(600, ends=ends).factorization("K") for ends in ("fixed-free", "free-free"))
    assert (held.null.shape[1], free.null.shape[1]) == (0, 2)
    assert held.decision.values[-1] < 1e-11


def test_a_given_factor_is_used_as_it_is_unless_its_columns_are_dependent():
    G = np.array([[1, 1], [1, 1 + 1e-11], [0, 0]])
    assert np.array_equal(check_factorization(G @ G.T, 2, given=G).F, G)
    assert factorize("K", G @ G.T).rank == 1
    twice = np.array([[1.0, 2, 0], [3, 6, 0], [0, 0, 1]])
    check_factorization(twice @ twice.T, 2, given=twice)


@pytest.mark.parametrize("digits", [7, 10, 13])
def test_a_negative_value_reveals_the_noise_floor(digits):
    A = rounded(semidefinite(np.random.default_rng(0), 20, 14), digits)
    result = factorize("K", A)
    assert (result.rank, result.defect) == (14, None)
    assert "K looks rounded" in result.decision.warning
    assert result.decision.dropped < result.decision.tol < result.decision.values[13]
    assert factorize("K", A, tol=1e-5).decision.warning is None
    assert factorize("K", A, tol=0).defect == "K is not positive semidefinite"


def test_positive_noise_in_rounded_data_gets_a_warning_with_the_remedy():
    matrices = (rounded(semidefinite(np.random.default_rng(seed), 6, 5), 8) for seed in range(20))
    A = next(A for A in matrices if np.linalg.eigvalsh(A)[0] > 0)
    warning = factorize("K", A).decision.warning
    assert "rounded to 8 digits" in warning
    assert factorize("K", A, tol=float(warning.rpartition("tol=")[2].rstrip("."))).rank == 5


def test_a_soft_spring_in_series_with_a_stiff_one():
    check_factorization(springs(2, [(0, None, 1), (0, 1, 1e10)]), 2)
    narrow = factorize("K", springs(2, [(0, None, 1), (0, 1, 2e12)]))
    assert narrow.rank == 2
    assert "in doubt" in narrow.decision.warning


def test_a_negative_value_without_a_gap_above_it_is_real():
    decision = decide("K", np.array([*10.0 ** -np.arange(9), -1e-9]))
    assert decision.rank == 9
    assert decision.values[-1] < -decision.tol


def test_tol_applies_to_uncoupled_coordinates_too():
    result = factorize("K", scipy.linalg.block_diag(np.ones((4, 4)), 9), tol=0.3)
    assert result.rank == result.F.shape[1] == 1


@pytest.mark.parametrize(
    ("A", "defect"),
    [
        ([[1, 0.5 + 1e-16], [0.5, 1]], None),
        ([[1, 1e-8], [0, 1]], "K is not Hermitian"),
        ([[1e-40, 1e-21], [0, 1]], "K is not Hermitian"),
        ([[0, 1e-30], [-1e-30, 0]], "K is not Hermitian"),
        ([[1j]], "K is not Hermitian"),
        ([[0, 1e-30], [1e-30, 1]], "K is not positive semidefinite"),
        ([[1, 1.001], [1.001, 1]], "K is not positive semidefinite"),
    ],
)
def test_defects(A, defect):
    assert factorize("K", np.array(A)).defect == defect


def test_errors_in_the_data_are_pointed_out():
    assert "K[1, 1] is −1e−17" in factorize("K", np.diag([1, -1e-17])).defect
    s = qw.solve(qw.QEP(np.eye(2), np.diag([1, 0]), [[2, 1 + 5e-11], [1, 2]]))
    assert s.structured
    assert "noise" in s.warnings[0]


@pytest.mark.parametrize("strength", [1e-30, 1, 1e30])
@pytest.mark.parametrize(("link", "k"), [((0, 5), 1), ((3, None), 0)])
def test_common_null_space_whatever_the_size_of_the_damper(link, k, strength):
    rng = np.random.default_rng(0)
    P = rotated(rng, np.eye(30), springs(30, [(*link, strength)]), free_chain(30))
    P, _ = in_other_units(rng, P.M, P.D, P.K)
    for null in (common_null(P, "K"), common_null(P.reverse(), "M")):
        assert (null.basis.shape, null.rest.shape, null.decision.warning) == ((30, k), (30, 1 - k), None)


def test_a_damper_that_barely_reaches_a_rigid_motion_still_counts():
    w = np.array([1, -1 + 1e-10, 0])
    assert common_null(qw.QEP(np.eye(3), np.outer(w, w), free_chain(3)), "K").basis.shape[1] == 0


def test_an_error_bound_that_has_underflowed_decides_nothing():
    C, error = np.array([[1.0], [1e-310], [1e-320]]), np.array([[1e-15], [1e-323], [0]])
    assert decide_within_error("D", C, error)[0].rank == 1
    assert decide_within_error("D", C[1:], error[1:])[0].rank == 0

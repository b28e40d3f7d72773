"""The precision that is read off the entries is the one that they were given, and bounds their errors."""

import numpy as np
import pytest

from qepwidgets.core.linalg.precision import Precision
from qepwidgets.core.linalg.rank import factorize
from tests.core.beams import cantilever, even, exported
from tests.core.reference import unitary
from tests.core.solver.exact import semidefinite, springs

FULL = semidefinite(np.random.default_rng(0), 12, 20) * 1e3


@pytest.mark.parametrize("digits", [*range(5, 15), "single"])
def test_the_digits_are_found_and_bound_the_errors_closely(digits):
    A = exported(FULL, digits).astype(float)
    precision = Precision(A)
    assert str(precision.rounding).endswith("single precision" if digits == "single" else f" {digits} digits")
    assert 0.9 < np.max(np.abs(A - FULL) / precision.errors) < 1.01


def test_fixed_decimals_bound_the_small_entries_too():
    A = np.round(FULL * np.outer(*[np.geomspace(0.1, 10, 12)] * 2), 4)
    assert str(Precision(A).rounding) == "rounded to 4 decimal places"
    assert Precision(A).errors[np.abs(A) < 1000] == pytest.approx(5e-5)


def test_a_few_later_changes_do_not_hide_the_rounding():
    A = exported(FULL, 7)
    A[0, 0], A[1, 1] = A[0, 0] + np.pi, 1e36
    assert Precision(A).rounding.digits == 7


@pytest.mark.parametrize(
    "A",
    [
        FULL,
        1j * FULL,
        np.round(FULL / 100),
        [[100001, -100000], [-100000, 100000]],
        cantilever(even(64, 1), 1, 1)[1],
    ],
    ids=["computed", "imaginary", "typed", "one long whole number", "exact in binary"],
)
def test_other_entries_are_believed(A):
    assert Precision(np.array(A)).errors is None


def test_springs_between_points_stay_semidefinite_whatever_their_digits():
    K = springs(3, [(0, None, 1.234567), (0, 1, 7654.321), (1, 2, 2345.678)])
    assert Precision(K).shift(np.sqrt(np.diag(K))) == 0


@pytest.mark.parametrize("negative", [1e-7, 1e-10, 1e-12])
def test_a_lone_negative_value_is_believed_unless_the_digits_explain_it(negative):
    Q = unitary(np.random.default_rng(0), 6)
    A = Q * [-negative, 1, 2, 3, 4, 5] @ Q.T
    A = (A + A.T) / 2
    assert factorize("K", A).defect == "K is not positive semidefinite"
    rounded = factorize("K", exported(A, 9))
    assert bool(rounded.defect) == (negative > 1e-8)
    assert rounded.defect or "looks rounded" in rounded.decision.warning

import copy
import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

import qepwidgets as qw
from qepwidgets.core.problem import requirements

I = np.eye(2)


@pytest.mark.parametrize(
    "M",
    [
        [[1, 0], [0, 1]],
        [[Fraction(1), 0], [0, 1]],
        I.astype(np.float32),
        I.astype(bool),
        I.astype(complex),
        scipy.sparse.eye_array(2),
        scipy.sparse.csc_matrix(I),
    ],
)
def test_any_matrix_becomes_a_dense_real_array(M):
    P = qw.QEP(M, None, M)
    assert (type(P.M), P.M.dtype, P.n, P.is_real) == (np.ndarray, float, 2, True)
    assert np.array_equal(P.M, I)
    assert not P.D.any()


def test_evaluation_and_reversal():
    P = qw.QEP(2, 3, 5)
    assert P(2j) == pytest.approx(np.array([[-3 + 6j]]))
    assert P.reverse()(2) == pytest.approx(np.array([[28]]))


@pytest.mark.parametrize(
    "duplicate", [lambda P: P, copy.copy, copy.deepcopy, lambda P: pickle.loads(pickle.dumps(P))]
)
def test_a_problem_and_its_copies_are_immutable_and_complete(duplicate):
    M = np.eye(2)
    original = qw.QEP.from_factors(M, [1, 2], I, 1e-9, labels=["a", "b"], notes="One note.")
    qw.solve(original)
    M[0, 0] = 7
    P = duplicate(original)
    assert (P.M[0, 0], P.tol, P.labels, P.notes) == (1, 1e-9, ("a", "b"), ("One note.",))
    assert np.array_equal(P.factorization("D").F, [[1], [2]])
    with pytest.raises(ValueError, match="read-only"):
        P.K[0, 0] = 2
    with pytest.raises(AttributeError, match="immutable"):
        P.K = I
    with pytest.raises(AttributeError, match="immutable"):
        del P.K


def test_replace_keeps_only_what_still_holds():
    P = qw.QEP.from_factors(I, [1, 2], np.diag([1, 2]))
    decided = P.factorization("K")
    assert P.replace(D=I).factorization("K") is decided
    assert P.replace(D=I).factorization("D").rank == 2
    assert P.replace(tol=1e-3).factorization("K").decision.tol == 1e-3
    assert np.array_equal(P.reverse().factorization("M").F, np.diag([1, 2]))


def test_repr():
    P = qw.QEP(I, None, [[2, 1j], [-1j, 2]], notes=["<b>note</b>"])
    assert repr(P) == "QEP with 2 coordinates, complex: M diagonal, D zero, K full\n<b>note</b>"
    assert "&lt;b&gt;" in P._repr_html_()


def test_a_sparse_matrix_past_the_limit_is_never_made_dense(monkeypatch):
    huge = scipy.sparse.eye_array(5001, format="csr")
    monkeypatch.setattr(type(huge), "toarray", None)
    with pytest.raises(qw.QEPError, match=r"M has 5001 .* limit of 5000 .* max_size=5001"):
        qw.QEP(huge, None, huge)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qw.QEP([[1, 2], [3]], None, I), "M is not a matrix of numbers"),
        (lambda: qw.QEP(I, None, None), "K is not a matrix of numbers"),
        (lambda: qw.QEP(I, [["1", "0"], ["0", "1"]], I), "D is not a matrix of numbers"),
        (lambda: qw.QEP([[1, None], [None, 1]], None, I), "M is not a matrix of numbers"),
        (lambda: qw.QEP([1, 2], None, I), r"numpy\.diag"),
        (lambda: qw.QEP(np.ones((2, 3)), None, I), "M is 2×3, but must be square"),
        (lambda: qw.QEP(I, None, np.eye(3)), "K is 3×3, but M is 2×2"),
        (lambda: qw.QEP(I, 0, I), "For no damping, pass None"),
        (lambda: qw.QEP(I, None, [[1, np.nan], [0, 1]]), r"K\[0, 1\] is NaN"),
        (lambda: qw.QEP(np.inf, 1, 1), r"M\[0, 0\] is infinite"),
        (lambda: qw.QEP(np.ma.masked_equal(I, 0), None, I), "masked"),
        (lambda: qw.QEP(1, 1, 1, tol=-1), "tol is -1"),
        (lambda: qw.QEP(1, 1, 1, tol="small"), "tol is 'small'"),
        (lambda: qw.QEP(I, I, I, labels=["a"]), "1 labels for 2 coordinates"),
        (lambda: qw.QEP(I, I, I, labels=3), "labels is 3"),
        (lambda: qw.QEP(I, I, I, max_size=None), "max_size is None"),
        (lambda: qw.QEP(I, I, I, max_size=1), "past the limit of 1"),
        (lambda: qw.QEP.from_factors(I, [1, 2, 3], I), "W has 3 rows"),
        (lambda: qw.QEP.from_factors(I, None, [[1], [1, 2]]), "G is not a matrix of numbers"),
        (lambda: qw.QEP(1, 1, 1)(np.inf), "λ is inf"),
        (lambda: qw.QEP(1, 1, 1)([1, 2]), "one finite number"),
        (lambda: qw.QEP(1, 1, 1).factorization("C"), "no coefficient 'C'"),
        (lambda: requirements.require_hermitian(qw.QEP(1, 1j, 1), "MDK", "f"), "f needs a Hermitian D"),
        (
            lambda: requirements.require_semidefinite(qw.QEP(1, 1, -1), "DK", "f"),
            "positive semidefinite K.* tol=",
        ),
        (lambda: requirements.require_definite(qw.QEP(0, 1, 1), "M", "f"), "M is singular, with rank 0 of 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(qw.QEPError, match=message):
        call()

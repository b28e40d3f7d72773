"""`rigid=N` states the number of rigid-body modes. It is kept, and refused where the data contradicts it."""

import pickle

import numpy as np
import pytest

import qepwidgets as qw
from tests.core.beams import EULER_LOAD, cantilever, even, exported, free_beam


def rounded_free_beam(**options):
    M, K, _ = free_beam(2 * np.linspace(0, 1, 21) ** 1.1)
    return qw.QEP(M, None, exported(K, 7), **options)


def test_it_is_kept_by_every_copy():
    P = rounded_free_beam(rigid=2)
    family = qw.DampingFamily(P, qw.models.damper_matrix(P.n, [4]))
    for copy in (
        P.replace(notes="x"),
        P.replace(M=2 * P.M),
        pickle.loads(pickle.dumps(P)),
        P.reverse().reverse(),
    ):
        assert (copy.rigid, qw.solve(copy).count("zero")) == (2, 4)
    assert family.problem(1).rigid == 2
    assert family.spectrum(1).count("zero") == 3
    assert (P.reverse().rigid, qw.solve(P.reverse()).count("infinite")) == (None, 4)
    assert P.replace(rigid=None).rigid is None
    assert "rigid = 2" in repr(P)
    assert qw.deflate_zero(P).removed == 4


def test_it_takes_precedence_over_tol_for_k():
    assert rounded_free_beam(rigid=2, tol=0).factorization("K").null.shape[1] == 2


@pytest.mark.parametrize("rigid", [0, 1, 3, 10])
def test_a_wrong_number_is_refused_with_the_values(rigid):
    M, K, _ = free_beam(even(4))
    third = np.linalg.eigvalsh(K / np.sqrt(np.outer(np.diag(K), np.diag(K))))
    with pytest.raises(qw.QEPError, match=rf"rigid={rigid} contradicts K.* 2 of them can be zero") as error:
        qw.QEP(M, None, K, rigid=rigid)
    assert not rigid or f"{third[2] / third[-1]:.2g}" in str(error.value)


@pytest.mark.parametrize("ratio", [0, 0.99, 1.01, 1.2])
def test_a_column_in_full_precision_has_none(ratio):
    M, K, G = cantilever(even(20))
    P = qw.QEP(M, None, K - ratio * EULER_LOAD * G, rigid=0)
    assert qw.solve(P).count("unstable") == (ratio > 1)
    with pytest.raises(qw.QEPError, match="rigid=1 contradicts K"):
        P.replace(rigid=1)


def test_a_free_beam_that_has_buckled_keeps_its_translation_and_its_growth():
    M, K, G = free_beam(2 * np.linspace(0, 1, 9) ** 1.1)
    exact = qw.solve(qw.QEP(M, None, K - 1e3 * G))
    s = qw.solve(qw.QEP(M, None, exported(K - 1e3 * G, 9), rigid=1))
    assert (s.count("zero"), s.count("unstable"), s.doubts) == (2, 1, ())
    assert s.eigenvalues.real.max() == pytest.approx(exact.eigenvalues.real.max(), rel=1e-5)


def test_it_holds_under_structural_damping():
    P = rounded_free_beam()
    found = qw.diagnose(P.replace(K=P.K * (1 + 0.04j), rigid=2))
    assert (found.stability, found.rigid_body_modes, found.doubts) == ("drifting", 2, ())
    assert "rigid=" in qw.diagnose(P.replace(K=P.K * (1 + 0.04j))).doubts[0]


def test_given_factors_are_checked_too():
    assert qw.QEP.from_factors(np.eye(2), None, [1, -1], rigid=1).rigid == 1
    with pytest.raises(qw.QEPError, match="rigid=0 contradicts K"):
        qw.QEP.from_factors(np.eye(2), None, [1, -1], rigid=0)


@pytest.mark.parametrize("rigid", [-1, 3, 1.0, True, "2"])
def test_bad_input(rigid):
    with pytest.raises(qw.QEPError, match="whole number from 0 to 2, the number of rigid-body modes"):
        qw.QEP(np.eye(2), None, np.zeros((2, 2)), rigid=rigid)


def test_a_stiffness_of_zero_has_only_rigid_body_modes():
    assert qw.solve(qw.QEP(np.eye(2), None, np.zeros((2, 2)), rigid=2)).count("zero") == 4

"""Buckling, rounded data and general problems: the verdict is right, or says that it is in doubt."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import qepwidgets as qw
from qepwidgets.core.linalg.sparse.entries import Entries
from tests.large import assert_lowest_of, bar, chain, hermite, plate, rounded, spinning

FREE, HELD = (bar((5, 2, 2), (1, 0.21, 0.23), free=free) for free in (True, False))


@pytest.mark.parametrize("library", ["superlu", "rslab"])
@pytest.mark.parametrize("model", [FREE, HELD])
def test_a_load_past_buckling(model, library, monkeypatch):
    monkeypatch.setenv("QEPWIDGETS_FACTORIZATION", library)
    matrices = model.M, model.damping(1e5), model.K - 3e6 * model.M
    s = qw.solve(P := qw.SparseQEP(*matrices), modes=5)
    assert_lowest_of(s, qw.solve(qw.QEP(*matrices)))
    assert (qw.diagnose(P).stability, s.doubts, s.reason) == (
        "unstable",
        (),
        "K is not positive semidefinite",
    )


def test_a_local_buckling_far_beyond_the_radius_is_reported():
    K = HELD.K.tolil()
    K[40, 40] *= -2
    s, whole = (qw.solve(kind(HELD.M, None, K), modes=3) for kind in (qw.SparseQEP, qw.QEP))
    assert s.count("unstable") == 1
    assert s.eigenvalues[-1].real > 10 * s.radius
    assert_allclose(s.eigenvalues[-1], whole.eigenvalues[-1], rtol=1e-10)


def test_a_massless_motion_that_gives_way_is_never_called_stable_in_silence():
    model = chain(100)
    M, K = model.M.tolil(), model.K.tolil()
    M[50, 50], K[50, 50] = 0, -1
    found = qw.diagnose(qw.SparseQEP(M, 0.1 * M, K))
    assert found.stability == "unstable" or "negative on a motion without mass" in found.doubts[0]


def test_a_negative_mass_is_noticed_though_its_mode_is_far_away():
    M = chain(300).M.tolil()
    M[7, 7] = -1e-3
    s = qw.solve(qw.SparseQEP(M, None, chain(300).K), modes=3)
    assert s.reason == "M is not positive semidefinite"
    assert "a motion beyond that could" in s.doubts[0]
    assert_lowest_of(s, qw.solve(qw.QEP(M, None, chain(300).K)))


def test_rounded_rigid_body_modes_are_in_doubt_until_they_are_stated():
    P = qw.SparseQEP(FREE.M, FREE.damping(1e5), rounded(FREE.K, 8))
    assert "rounded to 8 digits" in (doubt := qw.diagnose(P).doubts[0])
    assert "rigid=6" in doubt
    s = qw.solve(P.replace(rigid=6), modes=5)
    assert_lowest_of(s, qw.solve(FREE.dense(FREE.damping(1e5))), rtol=1e-5)
    assert not s.doubts
    assert "noise that was dropped" in s.warnings[0]
    assert not qw.solve(P.replace(rigid=0)).count("zero")


def test_rounding_that_a_change_of_units_has_hidden():
    found = qw.diagnose(qw.SparseQEP(FREE.M, None, np.pi * rounded(FREE.K, 11)))
    assert "rigid=6" in found.doubts[0]


@pytest.mark.parametrize(("model", "rigid"), [(FREE, 0), (FREE, 2), (FREE, 7), (HELD, 1)])
def test_a_wrong_number_of_rigid_body_modes_is_refused(model, rigid):
    with pytest.raises(qw.QEPError, match=f"rigid={rigid} contradicts K"):
        qw.solve(model.sparse(rigid=rigid))


@pytest.mark.parametrize("elements", [200, 3000, 8000])
def test_a_fine_cantilever_is_accurate_or_in_doubt(elements):
    M, _, K, _ = (A[2:, 2:] for A in hermite(elements + 1))
    s = qw.solve(qw.SparseQEP(M, None, K), modes=3)
    if elements == 200:
        assert not s.warnings
        # The first root of cos β cosh β = −1.
        assert_allclose(s.frequencies[0], 1.875104068711961**2, rtol=1e-6)
    else:
        assert "too ill-conditioned" in s.doubts[0]


def test_a_circulatory_force_is_unstable_or_in_doubt():
    def problem(kind, strength):
        return kind(HELD.M, 10 * HELD.M, HELD.K + strength * spinning(HELD, 1))

    for strength, stability in ((1e6, "unstable"), (1e3, "asymptotically stable")):
        s = qw.solve(P := problem(qw.SparseQEP, strength), modes=4)
        assert_lowest_of(s, qw.solve(problem(qw.QEP, strength)))
        assert qw.diagnose(P, spectrum=s).stability == stability
        assert "ARPACK" in s.method
        assert bool(s.doubts) == (stability != "unstable")


def test_a_faint_cross_coupling_is_a_force_and_no_noise():
    K = HELD.K
    far = sp.coo_array(([1e-11 * K[4, 4], -1e-11 * K[4, 4]], ([4, 100], [100, 4])), shape=K.shape)
    assert qw.solve(qw.SparseQEP(HELD.M, None, HELD.K + far), modes=2).reason == "K is not Hermitian"


def test_a_negative_damper_leaves_the_modes_that_it_misses_on_the_axis():
    s = qw.solve(FREE.sparse(-FREE.damping(1e3)), modes=6)
    assert_lowest_of(s, qw.solve(FREE.dense(-FREE.damping(1e3))))
    assert s.count("undamped") > 0
    assert not s.doubts


@pytest.mark.parametrize("lowest", [1e-3, 0, -1e-9])
def test_a_large_consistent_mass_is_semidefinite_only_if_it_is(lowest):
    # The square of a free chain's K is singular, and not diagonally dominant.
    faint = chain(30, free=True).K @ chain(30, free=True).K + lowest * sp.eye_array(30)
    assert Entries(sp.block_diag([plate(25).M, faint], format="csr")).is_semidefinite == (lowest >= 0)
    assert Entries(plate(25).M)._is_clearly_definite()

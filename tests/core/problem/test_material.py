"""Modal, Rayleigh and structural damping, against the frequencies that SciPy finds."""

import warnings

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import qepwidgets as qw
from tests.structures import block, lattice

MODELS = {
    "clamped": (lambda: qw.models.beam(8, ends="fixed-free"), 0, 0),
    "free": (lambda: qw.models.beam(8, ends="free-free"), 2, 0),
    "massless": (lambda: qw.models.beam(8, ends="fixed-free", lumped=True), 0, 8),
    "symmetric": (lambda: qw.models.ring([1] * 12), 1, 0),
}


def frequencies(P, rigid, massless):
    inverses = scipy.linalg.eigh(P.M, P.K + P.M, eigvals_only=True)[::-1]
    return np.sqrt(1 / inverses[rigid : P.n - massless] - 1)


@pytest.mark.parametrize("name", MODELS)
def test_modal_damping_gives_each_vibrating_mode_its_ratio_and_no_other_any(name):
    build, rigid, massless = MODELS[name]
    P = build()
    s = qw.solve(P.with_modal_damping(0.02))
    table = qw.modal_table(P.with_modal_damping(0.02), P.n)
    assert_allclose(table.frequencies, frequencies(P, rigid, massless), rtol=1e-7)
    assert_allclose(table.damping_ratios, 0.02, rtol=1e-9)
    assert (s.count("zero"), s.count("infinite"), s.warnings) == (2 * rigid, 2 * massless, ())


def test_a_list_of_ratios_may_leave_a_mode_undamped():
    P = qw.models.chain([1, 2, 3, 4]).with_modal_damping([0.05, 0, 0.01])
    assert_allclose(qw.modal_table(P).damping_ratios, [0.05, 0, 0.01, 0.01], atol=1e-13)
    assert qw.solve(P).count("undamped") == 2


@pytest.mark.parametrize("name", MODELS)
def test_rayleigh_damping_has_its_two_ratios(name):
    build, rigid, massless = MODELS[name]
    omegas = frequencies(build(), rigid, massless)
    table = qw.modal_table(build().with_rayleigh_damping(omegas[[4, 0]], (0.03, 0.02)), 5)
    alpha, beta = np.linalg.solve(np.c_[1 / omegas[[0, 4]], omegas[[0, 4]]] / 2, [0.02, 0.03])
    assert_allclose(table.damping_ratios, alpha / omegas[:5] / 2 + beta * omegas[:5] / 2, rtol=1e-7)


def test_each_kind_adds_to_what_is_there():
    P = qw.QEP(2, 1, 50)
    assert pytest.approx(1 + 2 * 0.1 * 10) == P.with_modal_damping(0.1).D
    assert pytest.approx(1 + 0.2 * 50) == P.with_rayleigh_damping((1, 3), (0.1, 0.3)).D
    assert pytest.approx(50 + 3j) == P.with_structural_damping(0.04).with_structural_damping(0.02).K


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda P: P.with_modal_damping(2), "0.02 for 2 %"),
        (lambda P: P.with_modal_damping([0.1] * 3), "3 ratios for 2 vibrating modes"),
        (lambda P: P.replace(K=-P.K).with_modal_damping(0.1), "positive semidefinite K"),
        (lambda P: P.with_rayleigh_damping((1, 1), 0.02), "two different positive"),
        (lambda P: P.with_rayleigh_damping((1, 2), (0.02, 0.05)), "negative at low.* between 1 % and 4 %"),
        (lambda P: P.with_rayleigh_damping((1, 2), (0.02, 0.005)), "negative at high"),
        (lambda P: P.with_structural_damping(-0.1), "from 0 to below 2"),
        (lambda P: P.with_structural_damping(4), "such as 0.04"),
        (lambda P: P.with_modal_damping(1), "such as 0.02 for 2 %"),
    ],
)
def test_damping_that_cannot_be_meant_is_refused(call, cause):
    with pytest.raises(qw.QEPError, match=cause):
        call(qw.models.chain([1, 2]))


@pytest.mark.parametrize("own_dampers", [0, 2])
@pytest.mark.parametrize("kind", ["modal", "rayleigh", "saved"])
def test_the_fast_path_serves_material_damping_beside_dampers(kind, own_dampers, tmp_path):
    M, K = lattice(*block(2, 2, 4, size=(1, 1, 1.3)))  # free, and with double frequencies
    own = np.eye(len(M))[:, [5, 70][:own_dampers]]
    P = qw.QEP(M, 3 * own @ own.T, K)
    P = P.with_rayleigh_damping((30, 200), 0.02) if kind == "rayleigh" else P.with_modal_damping(0.02)
    if kind == "saved":
        qw.save(P, tmp_path / "model.npz")
        P = qw.load(tmp_path / "model.npz")
    W = qw.models.damper_matrix(P.n, [0, (40, 100)])
    with warnings.catch_warnings(action="error"):  # The dense solver would warn.
        found = qw.DampingFamily(P, W).eigenvalues(20)
    wanted = np.linalg.eigvals(np.block([[0 * M, np.eye(P.n)], [-K / 2, -(P.D + 20 * W @ W.T) / 2]]))
    assert np.abs(found[found != 0, None] - wanted).min(axis=1).max() < 1e-8
    assert np.sum(found == 0) == np.sum(np.abs(wanted) < 1e-4)


@pytest.mark.parametrize("digits", [17, 14, 13])
def test_a_loss_factor_keeps_the_rigid_body_modes(digits):
    M, K = lattice(*block(1, 1, 4, size=(0.25, 0.1, 0.07)))
    P = qw.QEP(M, None, np.vectorize(lambda entry: float(f"{entry:.{digits}g}"))(K))
    before, after = qw.solve(P), qw.solve(P.with_structural_damping(0.04))
    assert before.count("zero") == after.count("zero") == 12
    assert_allclose(
        qw.modal_table(P.with_structural_damping(0.04)).damping_ratios, np.sin(np.arctan(0.04) / 2)
    )


def test_a_loss_factor_makes_no_mode_of_an_overdamped_motion():
    table = qw.modal_table(
        qw.QEP(np.eye(2), np.diag([20, 0]), np.diag([1, 900])).with_structural_damping(0.04)
    )
    assert_allclose(table.eigenvalues, [30j * np.sqrt(1 + 0.04j)])
    assert "1 overdamped motion" in table.summary

"""The lowest modes are those of the dense solver, of closed forms and of published references."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import qepwidgets as qw
from tests.large import Model, assert_lowest_of, backward_errors, bar, chain, plate, spinning


def seeded(seed):
    """A bar or a plate with up to 400 coordinates, whose dampers have viscosities over eight decades."""
    rng = np.random.default_rng(seed)
    options = {"free": bool(seed & 1), "massless": bool(seed & 2)}
    if seed & 4:
        return plate(int(rng.integers(6, 10)), **options), 1e2 * 10 ** rng.uniform(-4, 4, 3)
    size = (1, 0.2, 0.2) if seed & 8 else (1, *rng.uniform(0.1, 0.3, 2))
    return bar((int(rng.integers(5, 11)), 2, 2), size, **options), 1e5 * 10 ** rng.uniform(-4, 4, 3)


@pytest.mark.parametrize("seed", range(16))
def test_free_clamped_massless_and_symmetric_models(seed):
    model, v = seeded(seed)
    for D in (model.damping(v), None)[: 1 + (seed > 7)]:
        P = model.sparse(D)
        s = qw.solve(P, modes=12)
        assert_lowest_of(s, qw.solve(model.dense(D), vectors=False))
        assert s.structured
        assert not s.warnings
        assert s.eigenvalues.real.max() <= 0
        assert 12 <= np.sum(s.eigenvalues.imag > 0) <= 14
        assert "projection on" in s.method
        assert max(backward_errors(P, s).max(), s.backward_errors.max()) < 1e-12


def test_errors_and_condition_numbers_are_those_of_the_full_model():
    model = bar((5, 2, 2), (1, 0.21, 0.23))
    D = model.damping(1e5)
    s, whole = qw.solve(model.sparse(D), modes=6), qw.solve(model.dense(D))
    assert_allclose(s.condition_numbers, whole.condition_numbers[: len(s.eigenvalues)], rtol=0.02)
    assert_allclose(s.eigenvectors, whole.eigenvectors[:, : len(s.eigenvalues)], atol=1e-8)
    assert_allclose(s.backward_errors, backward_errors(model.sparse(D), s), rtol=0.2, atol=1e-15)


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize(
    "damped",
    [
        lambda P: P.with_rayleigh_damping((1e3, 1e4), 0.02),
        lambda P: P.with_modal_damping([0.05, 0.05, 0.02]).with_rayleigh_damping((1e3, 1e4), (0.001, 0.01)),
        lambda P: P.with_structural_damping(0.04),
    ],
)
def test_material_damping_beside_dampers(damped, free):
    model = bar((5, 2, 2), free=free, massless=free)
    D = model.damping(1e5)
    s, whole = qw.solve(damped(model.sparse(D)), modes=8), qw.solve(damped(model.dense(D)))
    assert_lowest_of(s, whole)
    assert (s.structured, s.structural_damping, s.warnings) == (
        whole.structured,
        whole.structural_damping,
        (),
    )
    assert "ARPACK" not in s.method


def test_the_radius_stops_short_of_the_crowd_of_rayleigh_damping():
    model = bar((5, 2, 2))
    s = qw.solve(model.sparse(1e-4 * model.K), modes=20)
    assert_lowest_of(s, qw.solve(model.dense(1e-4 * model.K)))
    assert s.radius < 1e4
    assert "of the 20 modes asked for" in s.warnings[0]


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("kind", ["gyroscopic", "gyroscopic with dampers", "damped in parts"])
def test_other_damping_goes_through_arpack_and_keeps_its_structure(kind, free):
    model = bar((5, 2, 2), (1, 0.21, 0.23), free=free)
    part = sp.diags_array(1.0 * (np.arange(model.M.shape[0]) % 27 < 14))
    D = {
        "gyroscopic": spinning(model, 300),
        "gyroscopic with dampers": spinning(model, 300) + model.damping(1e5),
        "damped in parts": 50 * part @ model.M @ part + 1e-7 * model.K,
    }[kind]
    s = qw.solve(model.sparse(D), modes=6)
    assert_lowest_of(s, qw.solve(model.dense(D)))
    assert "ARPACK" in s.method
    assert s.structured == (kind == "damped in parts")
    assert not s.warnings
    assert backward_errors(model.sparse(D), s).max() < 1e-12


@pytest.mark.parametrize("library", ["superlu", "rslab"])
def test_a_long_free_chain_has_its_closed_form(library, monkeypatch):
    monkeypatch.setenv("QEPWIDGETS_FACTORIZATION", library)
    s = qw.solve(chain(20000, free=True).sparse(), modes=7)
    assert s.count("zero") == 2
    assert_allclose(s.eigenvalues[3::2], 2j * np.sin(np.arange(1, 8) * np.pi / 40000), rtol=1e-9)


@pytest.mark.parametrize("library", ["superlu", "rslab"])
def test_no_copy_is_missing_among_eight_equal_blades(library, monkeypatch):
    monkeypatch.setenv("QEPWIDGETS_FACTORIZATION", library)
    blade = chain(200)
    s = qw.solve(qw.SparseQEP(sp.block_diag([blade.M] * 8), None, sp.block_diag([blade.K] * 8)), modes=20)
    assert_allclose(s.frequencies, np.repeat(2 * np.sin(np.arange(1, 4) * np.pi / 402), 16), rtol=1e-11)
    assert set(s.geometric_multiplicities) == {8}


def test_many_free_bodies_of_which_one_is_damped():
    body = chain(20, free=True)
    model = Model(sp.block_diag([body.M] * 15), sp.block_diag([body.K] * 15), np.eye(300)[:, [5]])
    s = qw.solve(model.sparse(model.damping(1)), modes=20)
    assert s.count("zero") == 29
    assert_lowest_of(s, qw.solve(model.dense(model.damping(1))))


@pytest.mark.parametrize(
    ("M", "D", "K"),
    [
        (1, 2, 5),
        (1, None, 0),
        (0, 1, 1),
        (np.diag([1, 0]), np.diag([0, 1]), [[2, -1], [-1, 1]]),
        (np.diag([1, 0]), [[1, -1], [-1, 3]], np.diag([4, 0])),  # two dampers in series
        (np.eye(30), np.diag(np.arange(30) < 3), np.zeros((30, 30))),
        (np.eye(2), [[1, 1j], [-1j, 2]], [[3, 1j], [-1j, 5]]),
        (np.diag([1e-9, 1, 1e9]), np.diag([0, 1, 0]), [[2, -1, 0], [-1, 2, -1], [0, -1, 1]]),
    ],
)
def test_a_problem_with_fewer_modes_than_are_asked_for(M, D, K):
    s, whole = qw.solve(qw.SparseQEP(M, D, K)), qw.solve(qw.QEP(M, D, K))
    assert len(s.eigenvalues) == np.isfinite(whole.eigenvalues).sum()
    assert_lowest_of(s, whole)
    assert not s.warnings


def test_units_change_nothing():
    model = plate(7, free=True)
    S = sp.diags_array(10 ** np.random.default_rng(0).uniform(-6, 6, model.M.shape[0]))
    D = model.damping(100)
    s = qw.solve(qw.SparseQEP(1e8 * S @ model.M @ S, 1e4 * S @ D @ S, S @ model.K @ S), modes=8)
    plain = qw.solve(model.sparse(D), modes=8)
    assert_allclose(1e4 * s.eigenvalues, plain.eigenvalues, rtol=1e-9)
    assert s.kinds.tolist() == plain.kinds.tolist()


def test_penalty_supports_leave_the_modes_of_the_held_model():
    free, held = bar(free=True), bar()
    at_the_wall = np.repeat(free.geometry.nodes[:, 0] == 0, 3)
    P = qw.SparseQEP(free.M, free.damping(1e5), free.K + sp.diags_array(1e36 * at_the_wall))
    assert_lowest_of(qw.solve(P, modes=8), qw.solve(held.dense(held.damping(1e5))))
    assert P.without("supports").n == held.M.shape[0]


def test_modes_of_a_dense_problem():
    small, large = (chain(n).dense(chain(n).damping(0.3)) for n in (40, 520))
    assert_lowest_of(cut := qw.solve(small, modes=3), qw.solve(small))
    assert len(cut.eigenvalues) == cut.eigenvectors.shape[1] == 6
    s = qw.solve(large, modes=3)
    assert "projection" in s.method
    assert_lowest_of(s, qw.DampingFamily(large.replace(D=None), chain(520).W).spectrum(0.3))
    assert qw.diagnose(large, spectrum=s).radius == s.radius
    assert "projection" not in qw.solve(small.replace(tol=1e-12), modes=3).method


def test_a_problem_and_its_result_can_be_pickled():
    P = chain(50).sparse(chain(50).damping(1)).with_modal_damping(0.01)
    s = qw.solve(P, modes=3)
    again, saved = pickle.loads(pickle.dumps((P, s)))
    assert_allclose(qw.solve(again, modes=3).eigenvalues, s.eigenvalues, rtol=1e-12)
    assert qw.diagnose(again, spectrum=saved).radius == s.radius

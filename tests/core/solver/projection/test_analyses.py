"""What is built on the lowest modes agrees with the dense problem, and says what it covers."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import qepwidgets as qw
from qepwidgets.core.modes.lowest import search
from tests.large import assert_lowest_of, bar, chain, spinning

COVERS = "This covers the lowest modes, with |λ| <"
FREE, HELD = (bar((5, 2, 2), (1, 0.21, 0.23), free=free) for free in (True, False))


def both(model, D=None):
    D = model.damping(1e5) if D is None else D
    return model.sparse(D), model.dense(D)


def test_a_family_factors_once_and_follows_the_dense_one(monkeypatch):
    model = bar(free=True, massless=True)
    sparse, dense = (
        qw.DampingFamily(model.sparse(), model.W, modes=8),
        qw.DampingFamily(model.dense(), model.W),
    )
    sparse.spectrum(1)
    monkeypatch.setattr(search, "symmetric_solver", None)
    monkeypatch.setattr(search, "negative_eigenvalues", None)
    for v in (0, 1e2, 1e5, 1e8, [1e5, 0, 0], [0, 1e3, 1e7]):
        assert_lowest_of(s := sparse.spectrum(v), dense.spectrum(v))
        assert s.backward_errors.max() < 1e-12
        assert sparse.eigenvalues(v).tolist() == s.eigenvalues.tolist()
    x, lam = sparse.eigenvector(v, s.eigenvalues[-1]), s.eigenvalues[-1]
    assert np.linalg.norm(sparse.problem(v)(lam) @ x) < 1e-12 * abs(model.K).max() * np.linalg.norm(x)
    assert qw.diagnose(sparse.problem(v), spectrum=s).rigid_body_modes == 6
    assert sparse.with_dampers(model.W[:, 0]).spectrum(1).count("zero") == 11


def test_a_family_on_a_rotor():
    sparse, dense = (qw.DampingFamily(P, HELD.W, modes=5) for P in both(HELD, spinning(HELD, 300)))
    for v in (0, 1e3, 1e7):
        assert_lowest_of(sparse.spectrum(v), qw.solve(dense.problem(v)))
        assert_allclose(sparse.eigenvalues(v), dense.spectrum(v).eigenvalues, rtol=1e-9)


def test_a_locus_shows_no_artefact():
    model, values = chain(90), np.linspace(0, 3, 7)
    with ThreadPoolExecutor(2) as pool:
        locus = qw.DampingFamily(model.sparse(), model.W, modes=4).locus(values, executor=pool)
    for v, row in zip(values, locus.eigenvalues, strict=True):
        exact = qw.solve(model.dense(model.damping(v))).eigenvalues
        assert_allclose(
            np.sort_complex(row[~np.isnan(row)]), np.sort_complex(exact[abs(exact) < locus.radius]), rtol=1e-8
        )
    assert COVERS in repr(locus)
    assert qw.plots.locus(locus).data


def test_the_best_viscosity_for_the_lowest_modes():
    model = chain(60)
    sparse, dense = (qw.DampingFamily(P, model.W[:, 0], modes=3) for P in (model.sparse(), model.dense()))
    best = sparse.optimal_viscosity(bounds=(0.1, 10))
    rates = [
        -dense.eigenvalues(v).real.max() for v in (0.9 * best.viscosity, best.viscosity, 1.1 * best.viscosity)
    ]
    assert rates[0] < rates[1] > rates[2]
    assert best.decay_rate == pytest.approx(rates[1], rel=1e-8)
    assert COVERS in repr(best)


def test_diagnosis():
    sparse, dense = map(qw.diagnose, both(bar((5, 2, 2), free=True, massless=True)))
    for name in ("rigid_body_modes", "damped_rigid_body_modes", "massless_motions", "stability"):
        assert getattr(sparse, name) == getattr(dense, name)
    count = len(sparse.undamped_frequencies)
    assert_allclose(sparse.undamped_frequencies, dense.undamped_frequencies[:count])
    assert COVERS in sparse.sentences[0]
    damped = qw.diagnose(HELD.sparse().with_modal_damping(0.02))
    assert damped.sentences[1] == "These modes are asymptotically stable: each dies out. No other grows."


@pytest.mark.parametrize("model", [FREE, HELD])
def test_modal_table(model):
    sparse, dense = (qw.modal_table(P.with_modal_damping(0.02), modes=6) for P in both(model))
    assert_allclose(sparse.eigenvalues, dense.eigenvalues, rtol=1e-9)
    assert_allclose(sparse.participation_factors, dense.participation_factors, atol=1e-7)
    assert_allclose(sparse.mass_shares, dense.mass_shares, atol=1e-9)
    assert_allclose(sparse.shapes, dense.shapes, atol=1e-6)
    assert sparse.summary.endswith("Higher modes were not computed.")
    P = model.sparse()
    assert len(qw.modal_table(P, 12, spectrum=qw.solve(P, modes=2)).eigenvalues) == 12


@pytest.mark.parametrize(
    ("model", "mode", "speed"), [(HELD, 3, 0), (FREE, 0, 0), (FREE, 13, 0), (HELD, 3, 300)]
)
def test_ranking(model, mode, speed):
    problems = both(model, model.damping(1e5) + spinning(model, speed))
    sparse = qw.rank_dampers(problems[0], mode)
    dense = qw.rank_dampers(problems[1], mode, candidates=sparse.places)
    assert sorted(sparse.places) == list(range(problems[0].n))
    assert_allclose(sparse.gains, dense.gains, atol=1e-8 * dense.gains[0])
    assert COVERS in repr(sparse)


@pytest.mark.parametrize("kind", ["dampers", "gyroscopic", "loss"])
def test_frequency_response_takes_the_modes_that_it_needs(kind):
    problems = both(FREE, FREE.damping(1e5) + spinning(FREE, 300 * (kind == "gyroscopic")))
    omegas = np.linspace(100, 2.4e4 if kind == "gyroscopic" else 3.5e4, 30)
    sparse, dense = (
        qw.frequency_response(P.with_structural_damping(0.04 * (kind == "loss")), omegas, 17)
        for P in problems
    )
    errors = np.abs(sparse.displacements - dense.displacements).max(axis=1) / dense.amplitudes.max(axis=1)
    assert errors.max() < 1e-8
    assert sparse.radius > omegas[-1]
    assert not sparse.warnings


def test_frequency_response_at_a_pole_and_beyond_reach():
    P = chain(3000, free=True).sparse()
    response = qw.frequency_response(P, [0, 1e-4], 0)
    assert response.poles.tolist() == [True, False]
    assert np.isinf(response.displacements[0]).all()
    assert COVERS in repr(response)
    with pytest.raises(qw.QEPError, match="the lowest modes cover only"):
        qw.frequency_response(P.with_rayleigh_damping((1e-3, 1e-2), (0.05, 0.5)), [1.0], 0)


def test_free_response_is_the_sum_of_the_lowest_modes():
    model, times = chain(80), np.array([0, 10, 300])
    D, (x0, v0) = model.damping(0.5), np.random.default_rng(1).standard_normal((2, 80))
    s = qw.solve(P := model.sparse(D), modes=6)
    response = qw.free_response(P, times, x0, v0, spectrum=s)
    values, Z = scipy.linalg.eig(np.block([[0 * np.eye(80), np.eye(80)], [-model.K.toarray(), -D.toarray()]]))
    shares = np.linalg.solve(Z, np.append(x0, v0)) * (np.abs(values) < s.radius)
    expected = (np.exp(np.outer(times, values)) * shares) @ Z.T
    assert_allclose(np.hstack([response.displacements, response.velocities]), expected.real, atol=1e-8)
    assert "% of the energy" in response.notes[0]
    assert COVERS in repr(response)


def test_free_response_of_a_drift_and_a_mode_is_whole():
    sparse, dense = both(FREE)
    s = qw.solve(sparse, modes=4)
    x, along = s.eigenvectors[:, -1], np.arange(sparse.n) % 3 == 2
    start = [0, 1e-4, 1e-2], x.real + along, (s.eigenvalues[-1] * x).real + 10 * along
    response = qw.free_response(sparse, *start, spectrum=s)
    assert_allclose(response.displacements, qw.free_response(dense, *start).displacements, atol=1e-8)
    assert not response.notes
    with pytest.raises(qw.QEPError, match="structural damping"):
        qw.free_response(sparse.with_structural_damping(0.1), *start)


def test_the_projection_holds_for_dampers_that_were_given_as_loads():
    small = qw.project(HELD.sparse(), modes=6, loads=HELD.W)
    values = qw.DampingFamily(small.reduced, small.basis.T @ HELD.W).spectrum(1e6).eigenvalues
    assert_allclose(values[:8], qw.solve(HELD.dense(HELD.damping(1e6))).eigenvalues[:8], rtol=1e-9)
    assert_allclose(small.basis.T @ HELD.M @ small.basis, small.reduced.M, atol=1e-9)
    assert "Only the eigenvalues with |λ| <" in small.reduced.notes[0]

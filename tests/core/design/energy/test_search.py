"""The best places, against trying all of them."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import qepwidgets as qw
from qepwidgets.core.design.energy import candidates, search
from tests import large
from tests.damping_benchmarks import BENCHMARKS, by_exhaustion, random_chain

pytestmark = pytest.mark.filterwarnings("error::qepwidgets.QEPWarning")

P = BENCHMARKS["damp1-c"].problem()
SMALL = random_chain(0, 8)


@pytest.fixture
def by_exchanges(monkeypatch):
    monkeypatch.setattr(search, "MOST_ENUMERATED", 0)
    monkeypatch.setattr(search, "MOST_ENUMERATED_SLOWLY", 0)


@pytest.mark.parametrize(
    ("places", "viscosities", "energy"),
    [
        ((1, 16), [9.972986, 32.42206], 9.391903154),
        ((1, 13, 17), [9.007602, 25.77779, 28.91806], 6.532734492),
    ],
)
def test_the_graded_chain(places, viscosities, energy):
    """The references come from an exhaustive search with another implementation."""
    best = qw.place_dampers(P, len(places), range(20))
    assert (best.places, best.complete, best.converged) == (places, False, True)
    assert best.viscosities == pytest.approx(viscosities, rel=1e-5)
    assert best.energy == pytest.approx(energy, rel=1e-8)
    assert "did not try every set" in str(best)


@pytest.mark.parametrize("options", [{}, {"budget": 0.5, "modes": 3}, {"bounds": (0.1, 1)}])
@pytest.mark.parametrize("ratio", [0, 0.02])
def test_both_searches_find_what_exhaustion_finds(ratio, options, request):
    model = random_chain(1, 7, ratio)
    places, energy = by_exhaustion(model, 2, **options)
    complete = qw.place_dampers(model, 2, range(7), **options)
    request.getfixturevalue("by_exchanges")
    found = qw.place_dampers(model, 2, range(7), **options)
    assert (complete.complete, found.complete) == (True, False)
    assert complete.places == found.places == places
    assert complete.energy == pytest.approx(energy, rel=1e-10)
    assert "Every set of places was tried." in str(complete)


def test_places_that_miss_a_mode_are_passed_over():
    chain = qw.models.chain([1] * 5, ends="fixed-fixed")
    assert qw.place_dampers(chain, 1, range(5)).places in [(0,), (4,)]
    with pytest.raises(qw.QEPError, match=r"use more dampers.*Theorem 28"):
        qw.place_dampers(qw.models.ring([1] * 6, anchors=1), 1)


def test_default_places_are_those_of_the_ranking_and_print_by_name():
    building = qw.models.preset("shear building")
    best = qw.place_dampers(building, 1)
    assert best.places[0] in qw.rank_dampers(building, 1).places
    assert "floor" in str(best)
    assert np.array_equal(best.W, qw.models.damper_matrix(5, best.places))


def test_many_places_are_thinned_out_and_then_refined(monkeypatch):
    chain = qw.models.chain(np.linspace(1, 3, 90), 50).with_modal_damping(0.02)
    whole = qw.place_dampers(chain, 1, range(90), 3)
    monkeypatch.setattr(candidates, "MOST_SCREENED", 20)
    thinned = qw.place_dampers(chain, 1, range(90), 3)
    assert (whole.complete, thinned.complete) == (True, False)
    assert thinned.energy < 1.01 * whole.energy
    (place,) = thinned.places
    assert qw.place_dampers(chain, 1, range(place - 5, place + 6), 3).places == thinned.places


def test_a_sparse_problem_gets_the_places_of_the_dense_one():
    model = large.plate(5)
    places = range(0, model.M.shape[0], 4)
    ours, theirs = (
        qw.place_dampers(kind(model.M, None, model.K).with_modal_damping(0.01), 1, places, 3)
        for kind in (qw.SparseQEP, qw.QEP)
    )
    assert ours.energy == pytest.approx(theirs.energy, rel=1e-3)
    assert (ours.complete, theirs.complete) == (False, True)


def test_progress_rises_to_100():
    seen = []
    qw.place_dampers(SMALL, 2, range(8), progress=lambda done, total: seen.append((done, total)))
    assert seen == sorted(seen)
    assert len(seen) > 2
    assert seen[-1] == (100, 100)


def test_stopping_returns_the_best_so_far():
    calls = []

    def stop(done, total):
        calls.append(done)
        raise StopIteration

    best = qw.place_dampers(SMALL, 2, range(8), progress=stop)
    assert (len(calls), best.stopped, best.complete, best.converged) == (1, True, False, True)
    assert best.energy == pytest.approx(qw.optimize_dampers(SMALL, best.W).energy)
    assert "was stopped" in str(best)


@pytest.mark.usefixtures("by_exchanges")
def test_the_seed_fixes_the_result_under_any_executor():
    from distributed import Client, LocalCluster

    on_loopback = {
        "host": "127.0.0.1",
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    alone = qw.place_dampers(SMALL, 3, range(8), seed=5)
    with (
        ThreadPoolExecutor(2) as threads,
        LocalCluster(n_workers=1, dashboard_address=None, **on_loopback) as cluster,
        Client(cluster) as client,
    ):
        for executor in (threads, client.get_executor()):
            best = qw.place_dampers(SMALL, 3, range(8), seed=5, executor=executor)
            assert (best.places, best.energy) == (alone.places, alone.energy)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 0}, "count"),
        ({"count": 3, "candidates": [0, 1]}, "count"),
        ({"candidates": [0, 99]}, "99"),
        ({"candidates": []}, "candidates"),
        ({"bounds": ([0, 1], 5)}, "bounds differ between dampers"),
        ({"seed": -1}, "seed"),
        ({"progress": True}, "progress"),
        ({"executor": 4}, "executor"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(qw.QEPError, match=message):
        qw.place_dampers(SMALL, **{"count": 2, **options})


@pytest.mark.parametrize("count", [1, 2])
def test_a_sparse_search_knows_that_a_stiff_damper_bends_the_structure_round_it(count):
    """In the lowest modes alone, a very stiff damper at a place that hardly moves seems as good as any."""
    tower = qw.models.preset("tower")
    found, best = (
        qw.place_dampers(P.with_modal_damping(0.01), count, range(tower.n), modes=count + 1)
        for P in (qw.SparseQEP(tower.M, None, tower.K), tower)
    )
    assert found.energy == pytest.approx(best.energy, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "places"),
    [(large.bar((5, 1, 1), massless=True), [4, 28, 40, 44]), (large.chain(40, free=True), range(0, 40, 3))],
    ids=["massless", "free"],
)
def test_a_sparse_search_agrees_with_the_dense_one_on_singular_matrices(model, places):
    found, best = (
        qw.place_dampers(P.with_modal_damping(0.01), 2, places, modes=2)
        for P in (model.sparse(), model.dense())
    )
    assert found.energy == pytest.approx(best.energy, rel=1e-3)

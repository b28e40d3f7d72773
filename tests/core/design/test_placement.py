import numpy as np
import pytest

import qepwidgets as qw
from tests.core.analysis.systems import both_fields, draw, gram, modal, plain_eigenvalues, star

STEP = 1e-7


def problems(field):
    rng = np.random.default_rng(0)
    D = gram(draw(rng, field, 4, 2))
    yield modal(rng, field, np.ones(4), np.zeros(4), [1, 4, 4, 9])
    yield modal(rng, field, np.ones(4), [0.3, 0.5, 0.5, 9], [1, 4, 4, 9])
    P = modal(rng, field, np.ones(4), D, [1, 4, 6, 9])
    yield P
    G = draw(rng, field, 4, 4)
    yield P.replace(D=P.D + G - star(G), K=P.K + G)


@both_fields
@pytest.mark.parametrize("case", range(4), ids=["undamped", "repeated", "damped", "not Hermitian"])
def test_gains_are_the_derivatives_of_the_eigenvalue(case, field):
    P = list(problems(field))[case]
    s = qw.solve(P)
    for mode, lam in enumerate(s.eigenvalues):
        for by in ("decay", "ratio") if lam.imag else ("decay",):
            ranking = qw.rank_dampers(P, mode, by=by, spectrum=s)
            assert len(ranking.places) == 10
            assert np.all(np.diff(ranking.gains) <= 1e-9)
            ends = []
            for step in (STEP, -STEP):
                for w in qw.models.damper_matrix(4, ranking.places).T:
                    values = plain_eigenvalues(P.replace(D=P.D + step * np.outer(w, w)))
                    ends.append(values[np.argsort(np.abs(values - lam))[ranking.multiplicity - 1]])
            after, before = np.reshape(ends, (2, -1))
            np.testing.assert_allclose(ranking.shifts, (after - before) / (2 * STEP), rtol=1e-5, atol=1e-6)
            more, less = (-z.real / (np.abs(z) if by == "ratio" else 1) for z in (after, before))
            np.testing.assert_allclose(ranking.gains, (more - less) / (2 * STEP), rtol=1e-5, atol=1e-6)


def test_the_modes_of_a_uniform_chain():
    P = qw.models.chain(np.full(5, 2.0), ends="fixed-fixed")
    ranking = qw.rank_dampers(P, 2, candidates=range(5))
    assert ranking.places == (0, 1, 3, 4, 2)
    np.testing.assert_allclose(
        ranking.gains, np.sin(np.pi / 3 * (1 + np.array(ranking.places))) ** 2 / 12, atol=1e-15
    )
    assert ranking.gains[-1] == 0
    assert qw.rank_dampers(P, 0).places[0] == 2
    assert set(qw.rank_dampers(P, 0).places) == {*range(5), (0, 1), (1, 2), (2, 3), (3, 4)}
    assert qw.rank_dampers(P, 2, candidates=[(1, None), [0, 4], np.int64(1)]).places == ((0, 4), 1)
    assert "ground" in repr(ranking)


def test_a_ring_has_no_best_place_whatever_basis_its_double_modes_get():
    ranking = qw.rank_dampers(qw.models.ring(np.ones(7), anchors=1), 2, candidates=range(7))
    assert (ranking.multiplicity, ranking.places) == (2, tuple(range(7)))
    np.testing.assert_allclose(ranking.gains, 1 / 7)
    assert "only one of its 2 copies" in repr(ranking)


def test_only_a_grounded_damper_slows_a_drift():
    P = qw.models.chain([1, 0, 3], ends="free-free")
    ranking = qw.rank_dampers(P, 0)
    assert ranking.places == (0, 1, 2, (0, 1), (1, 2))
    np.testing.assert_allclose(ranking.gains, [0.25, 0.25, 0.25, 0, 0])
    assert not qw.rank_dampers(P.replace(D=np.diag([1, 0, 0])), 0).gains.any()


def test_gains_follow_the_unit_of_time():
    P = qw.models.chain([1, 2, 3], dampers=[0.5, 0, 0, 0])
    fast = qw.QEP(P.M, 1e9 * P.D, 1e18 * P.K)
    slow, quick = (qw.rank_dampers(Q, 2, by="ratio") for Q in (P, fast))
    assert slow.places == quick.places
    np.testing.assert_allclose(quick.gains * 1e9, slow.gains, rtol=1e-10)


def test_labels_stay_text():
    assert "&lt;b&gt;" in qw.rank_dampers(qw.QEP(1, 0, 1, labels=["<b>"]), 0)._repr_html_()


PAIR = qw.models.chain([1, 1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qw.rank_dampers(PAIR, 4), "from 0 to 3"),
        (lambda: qw.rank_dampers(PAIR, 0.618), "index of an eigenvalue"),
        (lambda: qw.rank_dampers(PAIR, 0, by="energy"), "by is"),
        (lambda: qw.rank_dampers(PAIR, 0, candidates=[]), "list of coordinates"),
        (lambda: qw.rank_dampers(PAIR, 0, candidates=1), "list of coordinates"),
        (lambda: qw.rank_dampers(PAIR, 0, candidates=[2]), "from 0 to 1"),
        (lambda: qw.rank_dampers(PAIR, 0, candidates=[(1, 1)]), "two different"),
        (lambda: qw.rank_dampers(qw.QEP(0, 1, 1), 1), "infinite"),
        (lambda: qw.rank_dampers(qw.QEP(1, 2, 1), 0), "defective"),
        (lambda: qw.rank_dampers(qw.QEP(1, 5, 1), 0, by="ratio"), "no damping ratio"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(qw.QEPError, match=message):
        call()

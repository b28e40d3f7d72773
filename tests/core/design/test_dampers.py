"""Section 4, on problems with multiple frequencies and a damping that is not proportional."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import qepwidgets as qw
from tests.core.analysis.systems import (
    both_fields,
    distance,
    draw,
    gram,
    in_other_units,
    modal,
    plain_eigenvalues,
    star,
)

# D misses three of the four modes at ω = 2, both at √12 and the one at 5.
SQUARES = np.array([4, 4, 4, 12, 12, 25, 4, 1, 49.0])
MISSED = 6


@pytest.fixture(params=[float, complex], ids=["real", "complex"])
def field(request):
    return request.param


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def P(rng, field):
    D = scipy.linalg.block_diag(np.zeros((MISSED, MISSED)), gram(draw(rng, field, 3, 2)) / 4)
    return modal(rng, field, np.ones(9), D, SQUARES)


def damped(P, extra):
    return P.replace(D=P.D + extra)


def copies_on_axis(P, omega):
    return int(np.sum(np.abs(plain_eigenvalues(P) - 1j * omega) < 1e-9))


def moved(P, omega, viscosities):
    """The eigenvalues of P, with one pair ±iω replaced by the roots of λ² + dλ + ω² for each d."""
    values = plain_eigenvalues(P)
    for sign in (1, -1):
        values = values[np.argsort(np.abs(values - sign * 1j * omega))[len(viscosities) :]]
    return np.concatenate([values, *(np.roots([1, d, omega**2]) for d in viscosities)])


@pytest.mark.parametrize("t", [0.01, 0.7, 30])
@pytest.mark.parametrize("construction", ["MQ", "MX"])
def test_theorem_30_and_remarks_31_and_32(P, rng, field, construction, t):
    T = gram(draw(rng, field, 3, 6)) / 6
    damper = qw.design_damper(P, 2, construction=construction, T=T)
    B = damper.basis
    np.testing.assert_allclose(P(2j) @ B, 0, atol=1e-12)
    np.testing.assert_allclose(star(B) @ (B if construction == "MQ" else P.M @ B), np.eye(3), atol=1e-13)
    np.testing.assert_allclose(damper.matrix, P.M @ B @ T @ star(B) @ P.M, atol=1e-12)
    root = scipy.linalg.sqrtm(star(B) @ P.M @ B)
    rates = np.linalg.eigvalsh(root @ T @ root)
    np.testing.assert_allclose(damper.collisions, 4 / rates[::-1])
    assert distance(qw.solve(damped(P, t * damper.matrix)).eigenvalues, moved(P, 2, t * rates)) < 1e-10


def test_the_two_bases_are_related_as_in_theorem_30(P):
    Q, X = (qw.design_damper(P, 2, construction=name).basis for name in ("MQ", "MX"))
    np.testing.assert_allclose(X @ scipy.linalg.sqrtm(star(Q) @ P.M @ Q), Q, atol=1e-13)


def test_remark_31_semicircle_collision_and_types(rng, field):
    P = modal(rng, field, [1, 1], [0, 0], [9, 9])
    damper = qw.design_damper(P, 3, T=[1, 2])
    first, last = damper.collisions
    np.testing.assert_allclose(np.abs(qw.solve(damped(P, 0.9 * first * damper.matrix)).eigenvalues), 3)
    at_collision = qw.eigenvalue_types(damped(P, last * damper.matrix))
    assert at_collision == ("positive", "mixed", "mixed", "negative")
    assert qw.hyperbolicity(damped(P, damper.matrix)).critical_factor == pytest.approx(last, rel=1e-12)
    heavy = damped(P, 1e8 * damper.matrix)
    assert qw.eigenvalue_types(heavy) == ("positive", "positive", "negative", "negative")
    values = qw.solve(heavy).eigenvalues
    np.testing.assert_allclose(values * values[::-1], 9)
    assert -1e-6 < values[1].real < 0


@pytest.mark.parametrize("construction", ["MQ", "MX", "Q"])
@pytest.mark.parametrize("rank", [1, 2, 3])
def test_a_lower_rank_leaves_copies_on_the_axis(P, construction, rank):
    damper = qw.design_damper(P, 2, construction=construction, rank=rank)
    assert damper.rank == np.linalg.matrix_rank(damper.matrix) == rank
    for t in (0.1, 10):
        after = damped(P, t * damper.matrix)
        assert copies_on_axis(after, 2) == qw.undamped_modes(after).staying[1] == 3 - rank


def test_theorem_30_no_damper_of_lower_rank_clears_a_frequency(P, rng, field):
    assert [copies_on_axis(damped(P, gram(draw(rng, field, 9, m))), 2) for m in (1, 2, 3)] == [2, 1, 0]


def test_proposition_34_clears_the_frequency_and_moves_others(P):
    damper = qw.design_damper(P, 2, construction="Q", T=3)
    np.testing.assert_allclose(damper.matrix, 3 * gram(scipy.linalg.null_space(P(2j), 1e-10)), atol=1e-12)
    assert damper.collisions is None
    for t in (0.01, 1, 100):
        assert copies_on_axis(damped(P, t * damper.matrix), 2) == 0
    assert copies_on_axis(damped(P, damper.matrix), 5) == 0


def test_proposition_33(rng, field):
    P = modal(rng, field, np.ones(4), np.zeros(4), [1, 4, 9, 16])
    u = draw(rng, field, 4)
    for damper in (qw.rank_one_damper(P), qw.rank_one_damper(P, u=u)):
        assert damper.rank == 1
        for t in (1e-3, 1, 1e3):
            assert plain_eigenvalues(damped(P, t * damper.matrix)).real.max() < -1e-9
    rates = -qw.solve(damped(P, 1e-7 * damper.matrix)).eigenvalues[::2].real
    np.testing.assert_allclose(rates, 1e-7 * np.abs(u) ** 2 / 2, rtol=1e-5)


def test_remark_35_one_pair_after_another(P, rng, field):
    cleared = []
    for omega in (5, 2, np.sqrt(12)):
        P = damped(P, qw.mode_damper(P, omega, 0.1))
        cleared.append(omega)
        further = damped(P, gram(draw(rng, field, 9, 1)))
        assert not any(copies_on_axis(Q, w) for w in cleared for Q in (P, further))
    assert qw.solve(P).count("undamped") == 0


@pytest.mark.parametrize("t", [1e-3, 1, 1e3])
def test_corollary_36_the_same_copies_stay_at_every_strength(P, t):
    Q = P.replace(D=t * P.D)
    modes = qw.undamped_modes(Q)
    assert modes.multiplicities.tolist() == [1, 4, 2, 1, 1]
    assert modes.staying.tolist() == [0, 3, 2, 1, 0] == [copies_on_axis(Q, w) for w in modes.frequencies]
    assert (
        scipy.linalg.subspace_angles(modes.staying_basis(1), scipy.linalg.null_space(P(2j), 1e-10)).max()
        < 1e-9
    )
    X = qw.deflate_imaginary(P).X
    rest = qw.QEP(*((star(X) @ A @ X)[:3, :3] for A in (Q.M, Q.D, Q.K)))
    np.testing.assert_allclose((star(X) @ Q(0.7) @ X)[:3, 3:], 0, atol=1e-9)
    assert plain_eigenvalues(rest).real.max() < 0


@pytest.mark.parametrize("ratio", [0, 1e-6, 0.05, 0.9, 2.5])
@pytest.mark.parametrize(("typed", "omega", "copies"), [(2, 2, 3), (3.4641, np.sqrt(12), 2), (-5, 5, 1)])
def test_mode_damper_hits_its_ratio_and_moves_nothing_else(P, typed, omega, copies, ratio):
    extra = qw.mode_damper(P, typed, ratio)
    assert np.array_equal(extra, star(extra))
    assert np.iscomplexobj(extra) != P.is_real
    expected = moved(P, omega, [2 * ratio * omega] * copies)
    assert distance(plain_eigenvalues(damped(P, extra)), expected) < 1e-10
    assert distance(qw.solve(damped(P, extra)).eigenvalues, expected) < 1e-10


def test_mode_damper_in_other_units(P, rng):
    other, u, tau = in_other_units(P, rng)
    back = qw.mode_damper(other, 2 * tau, 0.3) / np.outer(u, u) / tau
    np.testing.assert_allclose(back, qw.mode_damper(P, 2, 0.3), atol=1e-11)


@pytest.mark.parametrize("construction", ["MQ", "Q"])
def test_an_orthonormal_basis_in_other_units(P, rng, construction):
    other, _, tau = in_other_units(P, rng)
    damper = qw.design_damper(other, 2 * tau, construction=construction)
    np.testing.assert_allclose(star(damper.basis) @ damper.basis, np.eye(3), atol=1e-12)


def test_mode_damper_with_rigid_and_massless_motions(rng, field):
    P = modal(rng, field, [1, 1, 1, 0], [0, 0, 0, 0], [0, 4, 9, 1])
    values = qw.solve(damped(P, qw.mode_damper(P, 2, 0.6))).eigenvalues
    assert distance(values[:6], [0, 0, -1.2 + 1.6j, -1.2 - 1.6j, 3j, -3j]) < 1e-10
    assert np.isinf(values[6:]).all()


@pytest.mark.parametrize(
    ("target", "viscosities"),
    [(-1.2 + 1.6j, [2.4] * 3), (-0.5, [8.5] * 3), (2j, [0] * 3), ([-8, -1.6 - 1.2j, -1], [8.5, 3.2, 5])],
)
def test_placing_a_pair(P, target, viscosities):
    values = plain_eigenvalues(damped(P, qw.place_pair(P, 2, target)))
    assert distance(values, moved(P, 2, viscosities)) < 1e-10
    assert all(np.abs(values - z).min() < 1e-10 for z in np.atleast_1d(target))


@pytest.mark.parametrize("target", [-1 + 1j, 1.2 + 1.6j, 3, 0, -1.2001 + 1.601j])
def test_remark_32_not_every_target_can_be_reached(target):
    with pytest.raises(qw.QEPError, match=r"left half of the circle \|λ\| = 2, or a negative real number"):
        qw.place_pair(qw.QEP(1, 0, 4), 2, target)


def test_a_target_typed_to_five_digits():
    assert qw.place_pair(qw.QEP(1, 0, 12), 3.4641, -1 + 3.3166j)[0, 0] == pytest.approx(2, rel=1e-4)


def test_the_least_rank_that_clears_everything(P):
    damper = qw.clearing_damper(P)
    assert damper.rank == np.linalg.matrix_rank(damper.matrix) == 3
    after = damped(P, damper.matrix)
    assert plain_eigenvalues(after).real.max() < -1e-4
    assert qw.clearing_damper(after).rank == 0
    assert not qw.clearing_damper(after).matrix.any()
    ratios = np.sort(qw.solve(damped(P, qw.clearing_damper(P, ratio=1e-7).matrix)).damping_ratios)
    np.testing.assert_allclose(ratios[: 2 * MISSED], 1e-7, rtol=1e-4)


@both_fields
def test_the_forms_of_t(field):
    P = modal(np.random.default_rng(0), field, [1, 1], [0, 0], [4, 4])
    expected = 3 * P.M
    for T in (3, [3, 3], 3 * np.eye(2), 3 * scipy.sparse.eye_array(2)):
        np.testing.assert_allclose(
            qw.design_damper(P, 2, construction="MX", T=T).matrix, expected, atol=1e-12
        )
    assert "1 of the 2 copies of ±2i" in repr(qw.design_damper(P, 2, T=[[5]]))


DOUBLE = qw.QEP(np.eye(3), np.diag([1, 0, 0]), np.diag([1, 4, 4]))
SIMPLE = qw.QEP(np.eye(2), None, np.diag([1, 4]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qw.mode_damper(DOUBLE, 1, 0.1), "already damps.*such as 2"),
        (lambda: qw.mode_damper(qw.QEP(1, 1, 1), 1, 0.1), "No mode is undamped"),
        (lambda: qw.mode_damper(DOUBLE, 3, 0.1), "not an undamped frequency"),
        (lambda: qw.mode_damper(DOUBLE, 2j, 0.1), "omega is"),
        (lambda: qw.mode_damper(DOUBLE, 2, -0.1), "not negative"),
        (lambda: qw.mode_damper(DOUBLE, 2, "5%"), "ratio is"),
        (lambda: qw.mode_damper(DOUBLE, 2, 1e308), "floating point"),
        (lambda: qw.mode_damper(qw.QEP(1, -1, 1), 1, 0.1), "semidefinite D"),
        (lambda: qw.mode_damper(None, 1, 0.1), "needs a QEP"),
        (lambda: qw.design_damper(DOUBLE, 2, construction="MM"), "construction is"),
        (lambda: qw.design_damper(DOUBLE, 2, rank=3), "from 1 to 2"),
        (lambda: qw.design_damper(DOUBLE, 2, rank=1.5), "whole number"),
        (lambda: qw.design_damper(DOUBLE, 2, T=np.eye(3)), "T is 3×3"),
        (lambda: qw.design_damper(DOUBLE, 2, T=np.eye(2), rank=1), "rank is 1"),
        (lambda: qw.design_damper(DOUBLE, 2, T=[1, 0]), "T is singular"),
        (lambda: qw.design_damper(DOUBLE, 2, T=-1), "T is not positive"),
        (lambda: qw.design_damper(DOUBLE, 2, T=[[1, 1], [0, 1]]), "T is not Hermitian"),
        (lambda: qw.design_damper(DOUBLE, 2, T=[[1, 1], [0]]), "T is not a list"),
        (lambda: qw.place_pair(DOUBLE, 2, [-1, -2, -3]), "2 undamped copies"),
        (lambda: qw.place_pair(DOUBLE, 2, np.nan), "NaN"),
        (lambda: qw.place_pair(DOUBLE, 2, -1e-320), "floating point"),
        (lambda: qw.rank_one_damper(DOUBLE), "has 2 modes"),
        (lambda: qw.rank_one_damper(SIMPLE, u=[1, 0]), "miss the mode with ω = 2"),
        (lambda: qw.rank_one_damper(SIMPLE, u=[1]), "Pass 2"),
        (lambda: qw.rank_one_damper(qw.QEP(1, 0, 0)), "no positive frequency"),
        (lambda: qw.clearing_damper(SIMPLE, ratio=0), "damps nothing"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(qw.QEPError, match=message):
        call()

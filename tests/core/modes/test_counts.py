"""Every way in finds the same undamped modes, also where rounding decides which those are."""

import numpy as np
import pytest

import qepwidgets as qw
from qepwidgets.core.solver import dispatch
from qepwidgets.core.solver.driver import solve_densely
from tests.core.reference import backward_error
from tests.core.solver.lowrank.cases import grounded, links

DOUBT = "number of undamped modes is in doubt"
# Beside the three switches of the solver, sparse products start at 51 and banded rank decisions at 200.
SWITCHES = [dispatch.SMALL + 1, 51, dispatch.ABERTH_FOR_MANY, 200, dispatch.ABERTH_FOR_ONE]


def chain(masses, *, free=False):
    n = len(masses)
    G = links(n, [(i, i + 1) for i in range(n - 1)] + ([] if free else [(0, None), (n - 1, None)]))
    return np.diag(masses), G @ G.T


def middle(n):
    """A damper that a symmetric chain of n masses cannot tell from its mirror image."""
    return grounded(n, [n // 2]) if n % 2 else links(n, [(n // 2 - 1, n // 2)])


def localised(rng, n):
    """Unequal masses confine the upper modes, whose strokes then fall through every decade."""
    return *chain(rng.uniform(1, 2 if n > 400 else 6, n)), grounded(n, [0])


def localised_with_several_dampers(rng, n):
    M, K = chain(rng.uniform(1, 6, n), free=True)
    return M, K, links(n, [(0, None), (2, 3), (5, 7)]) * 10 ** rng.uniform(-2, 1, 3)


def nearly_symmetric(rng, n):
    masses = np.ones(n)
    masses[0] += n * 10 ** rng.uniform(-14, -12)
    return *chain(masses, free=rng.integers(2)), middle(n)


def nearly_double(rng, n):
    """A ring whose double frequencies are split by about their rounding errors."""
    G = links(n, [(i, (i + 1) % n) for i in range(n)])
    masses = 1 + 10 ** rng.uniform(-13, -11) * rng.random(n)
    return np.diag(masses), G @ G.T + 0.1 * np.eye(n), grounded(n, [1])


def nearly_symmetric_beam(rng, n):
    """A full mass matrix, and so no tridiagonal form. A beam has an even size, on the same side as n."""
    elements = n // 2 + (n in SWITCHES and n % 2)
    beam = qw.models.beam(elements, {0.5 + 10 ** rng.uniform(-14, -12): 1.0})
    return beam.M, beam.K, beam.factorization("D").F


def every_count(M, K, W, v):
    """The number of undamped eigenvalues by each way in, and whether it came with the doubt."""
    assembled = qw.QEP(M, v * W @ W.T, K)
    family = qw.DampingFamily(qw.QEP(M, None, K), W)
    modes, deflation, locus = qw.undamped_modes(assembled), qw.deflate_imaginary(assembled), family.locus([v])
    found = {
        "undamped_modes": (2 * modes.staying.sum(), modes),
        "deflate_imaginary": (deflation.removed, deflation),
        "locus": (np.sum((locus.eigenvalues.real == 0) & (locus.eigenvalues != 0)), locus),
    }
    spectra = {"solve": qw.solve(qw.QEP(M, assembled.D, K)), "family": family.spectrum(v)}
    found |= {name: (s.count("undamped"), s) for name, s in spectra.items()}
    assert ("Aberth" in spectra["solve"].method) == (len(M) >= dispatch.ABERTH_FOR_ONE)
    assert ("Aberth" in spectra["family"].method) == (len(M) >= dispatch.ABERTH_FOR_MANY)
    assert spectra["solve"].backward_errors.max() < 1e-13
    return {name: (count, DOUBT in " ".join(result.warnings)) for name, (count, result) in found.items()}


@pytest.mark.parametrize("n", [size + step for size in SWITCHES for step in (-1, 0)])
@pytest.mark.parametrize(
    "case",
    [localised, localised_with_several_dampers, nearly_symmetric, nearly_double, nearly_symmetric_beam],
)
def test_every_way_in_finds_the_same_count(case, n):
    for seed in range(1 if n > 400 else 3):
        rng = np.random.default_rng([seed, n])
        counts = every_count(*case(rng, n), 10 ** rng.uniform(-2, 2))
        assert len(set(counts.values())) == 1, counts


@pytest.mark.parametrize(
    ("masses", "node"),
    [
        (np.random.default_rng(0).uniform(1, 2, 501), 0),
        (np.r_[1 + 1e-11, np.ones(120)], 60),
        (np.r_[1 + 1e-10, np.ones(500)], 250),
    ],
    ids=["random", "121", "501"],
)
def test_couplings_at_the_level_of_rounding_give_one_count_and_a_warning(masses, node):
    counts = every_count(*chain(masses), grounded(len(masses), [node]), 1.0)
    ((_, doubted),) = set(counts.values())
    assert doubted


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("n", [7, 8, 119, 120, 499, 500])
def test_exact_symmetry_gives_the_exact_count_and_no_warning(n, free):
    """A middle damper leaves the antisymmetric modes undamped, and one across it the symmetric ones."""
    undamped = n // 2 - (free and n % 2 == 0)
    assert set(every_count(*chain(np.ones(n), free=free), middle(n), 0.7).values()) == {(2 * undamped, False)}


@pytest.mark.parametrize("n", [7, 121])
def test_a_small_but_clear_asymmetry_damps_every_mode_without_a_warning(n):
    M, K = chain(np.r_[1 + 1e-5, np.ones(n - 1)])
    assert set(every_count(M, K, middle(n), 0.7).values()) == {(0, False)}


@pytest.mark.parametrize("n", [30, 130])
def test_the_count_depends_on_the_range_of_the_dampers_alone(n):
    rng = np.random.default_rng(n)
    M, K = chain(rng.uniform(1, 30, n))
    W = links(n, [(0, 1), (1, 2)])
    same_range = W, W * [1e-8, 1e3], W @ rng.standard_normal((2, 2)), links(n, [(0, 1), (1, 2), (0, 2)])
    counts = {qw.DampingFamily(qw.QEP(M, None, K), each).spectrum(1).count("undamped") for each in same_range}
    assert counts == {qw.solve(qw.QEP(M, W @ W.T, K)).count("undamped")}
    assert counts != {0}


@pytest.mark.parametrize("gap", 10.0 ** np.arange(-15.5, -11, 0.25))
def test_two_close_modes_are_never_both_taken_for_undamped(gap):
    """Each could put its whole coupling down to mixing with the other. At most one is undamped."""
    P = qw.QEP(np.eye(3), np.ones((3, 3)), np.diag([1, 1 + gap, 4]))
    s = qw.solve(P)
    assert s.count("undamped") <= 2
    assert s.eigenvalues.sum().real == pytest.approx(-3)


def test_a_large_deflated_problem_keeps_the_count_that_it_inherits(monkeypatch):
    monkeypatch.setattr(dispatch, "ABERTH_FOR_ONE", 50)
    M, K, W = localised(np.random.default_rng(0), 80)
    P = qw.QEP(M, W @ W.T, K)
    modes = qw.undamped_modes(P)
    assert modes.staying.sum() > 5
    for omegas, left in ((None, 0), (modes.frequencies[modes.staying > 0][-2:], modes.staying.sum() - 2)):
        reduced = qw.deflate_imaginary(P, omegas).reduced
        assert qw.solve(reduced).count("undamped") == solve_densely(reduced).count("undamped") == 2 * left


@pytest.mark.parametrize(("n", "coupling"), [(20, 1e-13), (100, 2e-13), (150, 1e-12)])
def test_a_damper_does_not_vanish_in_a_large_cluster(n, coupling):
    """Barely coupled oscillators, one of which has a damper and so the roots of λ² + λ + 1."""
    K, W = np.eye(n) + coupling * chain(np.ones(n))[1], grounded(n, [0])
    s = qw.solve(qw.QEP(np.eye(n), W @ W.T, K))
    assert s.backward_errors.max() < 1e-13
    for values in (s.eigenvalues, qw.DampingFamily(qw.QEP(np.eye(n), None, K), W).locus([1]).eigenvalues[0]):
        assert values.real.min() == pytest.approx(-0.5, rel=1e-9)
        assert np.sum(values.real == 0) == s.count("undamped")


def test_dependent_dampers_leave_the_undamped_copy_of_a_double_frequency():
    """Three equal masses on a massless hub. Two of them swing against each other, and move no damper."""
    K = np.diag([2.0, 2, 2, 3, 1])
    K[3, :3] = K[:3, 3] = -1
    W = links(5, [(4, None), (2, None), (3, 4), (3, None)])
    family = qw.DampingFamily(qw.QEP(np.diag([3, 3, 3, 0, 0]), None, K), W)
    assert family.spectrum(1).count("undamped") == 2
    assert abs(family.optimal_viscosity().unreached) == pytest.approx([np.sqrt(2 / 3)] * 2)


def star(masses, springs, hub):
    """M and the factor of K for three equal arms on a hub, which is the last coordinate."""
    h = len(masses)
    pairs = [(arm * h + i, arm * h + i + 1 if i + 1 < h else 3 * h) for arm in range(3) for i in range(h)]
    return np.diag([*masses * 3, hub]), links(3 * h + 1, pairs) * np.sqrt(springs * 3)


@pytest.mark.parametrize("soft", [1e-12, 5e-20])
def test_a_double_frequency_on_very_soft_springs_stays_double(soft):
    M, G = star([2, 2], [soft, 2], 2)
    modes = qw.undamped_modes(qw.QEP.from_factors(M, grounded(7, [1]), np.hstack([G, G[:, -1:] * 0])))
    assert modes.frequencies[0] == pytest.approx(np.sqrt(soft / 2), rel=1e-9)
    assert (modes.multiplicities[0], modes.staying[0] > 0) == (2, True)


def test_slow_modes_of_huge_masses_keep_accurate_vectors_on_the_fast_path(monkeypatch):
    monkeypatch.setattr(dispatch, "ABERTH_FOR_MANY", 0)
    M, G = star([1, 2.0**65, 1, 1], [2, 1, 3, 1], 2)
    family = qw.DampingFamily(qw.QEP(M, None, G @ G.T), links(13, [(5, 9), (2, 6)]))
    P, values = family.problem([4, 0.25]), family.eigenvalues([4, 0.25])
    for value in values[(values != 0) & (abs(values) < 1e-6)]:
        assert backward_error(P, value, family.eigenvector([4, 0.25], value)) < 1e-13

"""The distance to instability and pseudospectra, against brute force and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qepwidgets as qw
from qepwidgets.core.analysis.robustness import minimum
from qepwidgets.core.analysis.robustness.clouds import perturbed
from qepwidgets.core.analysis.robustness.levels import polynomial_of


def ascending(problem):
    return list(problem) if isinstance(problem, qw.Pencil) else [problem.K, problem.D, problem.M]


def level(coefficients, z):
    """From the definition."""
    z = np.asarray(z)[..., None, None]
    size = sum(np.abs(z) ** k * np.linalg.norm(A, 2) for k, A in enumerate(coefficients))
    return np.linalg.svd(sum(z**k * A for k, A in enumerate(coefficients)) / size, compute_uv=False)[..., -1]


def by_brute_force(problem, signs=(1, -1)):
    """A wide grid and a fine one at each eigenvalue, and each of their dips cut down by finer ones."""
    coefficients = ascending(problem)
    values = problem.eigenvalues() if isinstance(problem, qw.Pencil) else qw.companion_qz(problem)
    wide = np.outer(signs, np.geomspace(1e-9 * np.abs(values).min(), 1e10 * np.abs(values).max(), 1500))
    grid = np.union1d(wide, values.imag[:, None] + np.outer(values.real, np.linspace(-8, 8, 33)))
    grid = np.union1d(grid[grid * signs[-1] > 0] if len(signs) == 1 else grid, [0])
    levels, least = level(coefficients, 1j * grid), []
    for i in np.flatnonzero(
        (levels <= np.roll(levels, 1)) & (levels <= np.roll(levels, -1)) & (levels < 2 * levels.min())
    )[:40]:
        ends = grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
        for _ in range(7):
            near = level(coefficients, 1j * (points := np.linspace(*ends, 21)))
            ends = points[max(near.argmin() - 1, 0)], points[min(near.argmin() + 1, 20)]
        least.append(near.min())
    return min(least)


def seeded(seed, ratio):
    """Symmetric, gyroscopic, complex and unsymmetric in turn, with damping ratios of about this size."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 8))
    F, G, W, N = rng.standard_normal((4, n, n + 2)) + (
        1j * rng.standard_normal((4, n, n + 2)) if seed % 4 == 2 else 0
    )
    M, K, D = (A @ A.conj().T for A in (F, G, W))
    D = ratio * D + (seed % 4 == 1) * (N[:, :n] - N[:, :n].T)
    left, unit = np.eye(n) + (seed % 4 == 3) * N[:, :n], 10.0 ** rng.integers(-4, 5)
    return qw.QEP(left @ M, left @ D * unit, left @ K * unit**2)


def assert_attained(found):
    """The perturbation has the stated size, and makes iω an eigenvalue."""
    parts = found.perturbation if isinstance(found.problem, qw.Pencil) else found.perturbation[::-1]
    coefficients = ascending(found.problem)
    sizes = [np.linalg.norm(dA, 2) / np.linalg.norm(A, 2) for A, dA in zip(coefficients, parts, strict=True)]
    assert max(sizes) == pytest.approx(found.distance, rel=1e-7)
    changed = [A + dA for A, dA in zip(coefficients, parts, strict=True)]
    if np.isinf(found.omega):
        assert np.linalg.svd(changed[-1], compute_uv=False)[-1] < 1e-14 * np.linalg.norm(coefficients[-1])
    else:
        assert level(changed, 1j * found.omega) < 1e-14


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("ratio", [1e-6, 1e-3, 0.3, 300])
def test_against_brute_force(ratio, seed):
    P = seeded(seed, ratio)
    found = qw.distance_to_instability(P)
    assert found.distance == pytest.approx(by_brute_force(P), rel=1e-6)
    assert found.distance * (1 - 1e-6) < found.lower_bound < found.distance
    assert_attained(found)


def test_the_perturbed_problem_has_its_eigenvalue_on_the_axis():
    P = seeded(0, 1e-3)
    found = qw.distance_to_instability(P)
    values = qw.companion_qz(
        qw.QEP(*(A + dA for A, dA in zip((P.M, P.D, P.K), found.perturbation, strict=True)))
    )
    assert np.abs(values - 1j * found.omega).min() < 1e-12 * abs(found.omega)
    assert values.real.max() < 1e-12 * abs(found.omega)


@pytest.mark.parametrize("seed", range(6))
def test_the_level_sets_alone_find_the_minimum(seed):
    """Without the eigenvalues to start from, the proof has to do all the work."""
    P = seeded(seed, 1e-4)
    polynomial = polynomial_of(P, False)
    polynomial.eigenvalues = polynomial.eigenvalues[:0]
    assert minimum.least_level(polynomial, (1, -1)).level == pytest.approx(by_brute_force(P), rel=1e-6)


@pytest.mark.parametrize(
    ("matrices", "distance", "omega"),
    [
        ((2, 1e-9, 8), 2e-9 / (16 + 2e-9), 2),
        ((np.diag([1, 1e-3]), 5 * np.eye(2), np.eye(2)), 1e-3 / np.hypot(1, 1e-3), 5e6),
        ((np.eye(2), 5 * np.eye(2), np.diag([1, 1e-3])), 1e-3 / np.hypot(1, 1e-3), 2e-7),
    ],
)
def test_closed_forms(matrices, distance, omega):
    found = qw.distance_to_instability(qw.QEP(*matrices))
    assert found.distance == pytest.approx(distance, rel=1e-8, abs=0)
    assert found.omega == pytest.approx(omega, rel=1e-2)
    assert_attained(found)


@pytest.mark.parametrize(
    ("P", "omega", "words"),
    [
        (qw.QEP(1, 1, 0), 0, "at zero"),
        (qw.QEP(0, 1, 1), np.inf, "at infinity"),
        (qw.QEP(1, 0, 4), 2, "at 2i"),
        (qw.QEP(1, -1, 4), np.nan, "unstable already"),
    ],
)
def test_a_critical_or_unstable_problem_has_the_distance_zero(P, omega, words):
    found = qw.distance_to_instability(P)
    assert (found.distance, found.lower_bound, np.any(found.perturbation)) == (0, 0, False)
    assert_allclose(found.omega, omega)
    assert words in str(found)


CRITICAL = {
    **{str(key): qw.models.paper_example(key) for key in (20, 21, 39, 40, ("appendix", 5), ("appendix", 7))},
    **{name: qw.models.preset(name) for name in ("free-free chain", "ring")},
    "massless": qw.models.chain([1, 0, 2, 0], grounded=[1, 0, 0, 2]),
    "complex": qw.QEP(np.eye(2), np.diag([1, 0]), [[1, 1j], [-1j, 1]]),
}


@pytest.mark.parametrize("name", CRITICAL)
def test_the_damped_part(name):
    P, s = CRITICAL[name], qw.solve(CRITICAL[name])
    assert qw.distance_to_instability(P).distance == 0
    found = qw.distance_to_instability(P, deflate=True)
    own = (
        found.problem.eigenvalues()
        if isinstance(found.problem, qw.Pencil)
        else qw.companion_qz(found.problem)
    )
    damped = s.eigenvalues[np.isin(s.kinds, ["underdamped", "overdamped"])]
    assert_allclose(np.poly(own), np.poly(damped), rtol=1e-9)
    assert 0 < found.distance == pytest.approx(by_brute_force(found.problem), rel=1e-6)
    assert_attained(found)


def test_deflating_changes_nothing_without_critical_eigenvalues():
    P = seeded(3, 0.1)
    assert qw.distance_to_instability(P, deflate=True).problem is P


def test_structural_damping_counts_positive_frequencies():
    P = qw.models.chain([1, 2, 3]).with_structural_damping(0.02)
    found = qw.distance_to_instability(P)
    assert found.distance == pytest.approx(by_brute_force(P, (1,)), rel=1e-6)
    assert "was read as structural damping" in str(found)


def test_a_distance_at_the_level_of_rounding_says_so():
    found = qw.distance_to_instability(qw.QEP(np.diag([1, 1e-15]), np.diag([1, 1e-15]), np.diag([1, 1e-15])))
    assert found.distance > 0
    assert "It is not 0" in found.warnings[0]


@pytest.mark.parametrize("seed", [0, 2])
def test_the_levels_are_those_of_the_definition(seed):
    P = seeded(seed, 0.1)
    found = qw.pseudospectrum(P)
    assert_allclose(
        found.levels, level(ascending(P), found.real + 1j * found.imag[:, None]), rtol=1e-8, atol=1e-15
    )
    assert np.sum(found.levels < 1e-14) >= 2 * P.n  # The grid goes through each eigenvalue.


def test_the_shade_holds_what_changes_of_its_size_can_do():
    P = qw.models.paper_example(21)
    polynomial, sizes = polynomial_of(P, False), np.full(200, 0.01)
    arbitrary, kept = (perturbed(polynomial, sizes, semidefinite=flag) for flag in (False, True))
    assert 0.005 < level(ascending(P), np.append(arbitrary, kept)).max() <= 0.01
    assert kept.real.max() < 1e-7 < 0.01 < arbitrary.real.max()
    outline = qw.plots.pseudospectrum(
        qw.pseudospectrum(P, *[np.linspace(-1, 1, 201)] * 2), epsilons=[0.03]
    ).data[0]
    points = np.array([complex(x, y) for x, y in zip(outline.x, outline.y, strict=True) if x is not None])
    assert_allclose(level(ascending(P), points), 0.03, rtol=0.15)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qw.distance_to_instability(qw.models.chain([1] * 201)), "up to 200 coordinates.*qw.project"),
        (lambda: qw.pseudospectrum(qw.SparseQEP(1, 1, 1)), "qw.project"),
        (lambda: qw.distance_to_instability(qw.QEP(1, 0, 1), deflate=True), "leaves nothing"),
        (lambda: qw.distance_to_instability(qw.models.ziegler(1.8), deflate=True), "deflate=True needs"),
        (lambda: qw.distance_to_instability(qw.QEP(1, 1, 1), deflate="yes"), "deflate"),
        (lambda: qw.pseudospectrum(qw.QEP(1, 1, 1), [1, 0]), "real does not ascend"),
        (lambda: qw.pseudospectrum(qw.QEP(1, 1, 1), range(2000), range(2000)), "Pass fewer lines"),
        (lambda: qw.plots.pseudospectrum(qw.pseudospectrum(qw.QEP(1, 1, 1), [0], [0])), "two or more lines"),
    ],
)
def test_what_is_refused(call, message):
    with pytest.raises(qw.QEPError, match=message):
        call()

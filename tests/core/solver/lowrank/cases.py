"""Seeded structures with dampers, one generator for each case that the fast path covers."""

import numpy as np
import scipy.linalg
from scipy.optimize import linear_sum_assignment

import qepwidgets as qw
from qepwidgets.core.solver.driver import solve_densely


def links(n, pairs):
    """One column eᵢ − eⱼ for each pair; j = None is the ground."""
    W = np.zeros((n, len(pairs)))
    for column, (i, j) in enumerate(pairs):
        W[i, column] = 1
        if j is not None:
            W[j, column] = -1
    return W


def grounded(n, nodes):
    return links(n, [(node, None) for node in nodes])


def _chain(rng, n, free=False, spread=0.3):
    pairs = [(i, i + 1) for i in range(n - 1)] + ([] if free else [(0, None)])
    G = links(n, pairs) * np.sqrt(1 + spread * rng.random(len(pairs)))
    return np.diag(1 + spread * rng.random(n)), G @ G.T


def _somewhere(rng, n):
    return grounded(n, rng.choice(n, rng.integers(1, 5), replace=False))


def _turned(rng, M, D, K, W, dtype=float):
    """The same problem in dense coordinates."""
    Q = rng.standard_normal(M.shape) + (1j * rng.standard_normal(M.shape) if dtype is complex else 0)
    Q = np.linalg.qr(Q)[0]
    return (*(Q.conj().T @ A @ Q for A in (M, D, K)), Q.conj().T @ W)


def plain(rng, n):
    M, K = _chain(rng, n)
    return M, 0 * M, K, _somewhere(rng, n)


def free(rng, n):
    """Singular K. Dampers between the masses leave the rigid motion undamped."""
    M, K = _chain(rng, n, free=True)
    return M, 0 * M, K, np.hstack([links(n, [(1, 4)]), _somewhere(rng, n)[:, : rng.integers(2)]])


def massless(rng, n):
    """Singular M, with dampers on some of the massless nodes."""
    M, K = _chain(rng, n)
    nodes = rng.choice(n, 5, replace=False)
    M[nodes[:4], nodes[:4]] = 0
    return M, 0 * M, K, np.hstack([grounded(n, nodes[rng.integers(3) : 3]), links(n, [nodes[3:]])])


def both_singular(rng, n):
    M, K = _chain(rng, n, free=True)
    M[[2, 5, 6], [2, 5, 6]] = 0
    W = np.hstack([links(n, [(5, 6), (2, 7)]), _somewhere(rng, n)[:, : rng.integers(2)]])
    return _turned(rng, M, 0 * M, K, W) if rng.integers(2) else (M, 0 * M, K, W)


def dampers_in_series(rng, n):
    """A node with neither mass nor spring, held by two dampers, and by a third that is always there."""
    M, K = (np.pad(A, (0, 1)) for A in _chain(rng, n - 1))
    fixed = links(n, [(n - 1, 3)])
    return M, fixed @ fixed.T, K, links(n, [(n - 1, None), (n - 1, 6)])


def own_dampers(rng, n):
    M, K = _chain(rng, n)
    fixed = _somewhere(rng, n)
    return M, fixed @ fixed.T, K, _somewhere(rng, n)


def rayleigh(rng, n):
    """From light to so heavy that most eigenvalues are real and crowd near −1/β."""
    M, _, K, W = rng.choice([plain, free, massless])(rng, n)
    alpha, beta = 10 ** rng.uniform(-3, 1, 2) * rng.permutation([1, rng.integers(2)])
    return M, alpha * M + beta * K, K, W


def rayleigh_and_dampers(rng, n):
    M, D, K, W = rayleigh(rng, n)
    fixed = links(n, [(1, 2), (5, None)])
    return M, D + fixed @ fixed.T, K, W


def modal(rng, n):
    """A ratio of its own for each mode, some zero and some overdamped, and other ones within a double."""
    M, _, K, W = rng.choice([plain, repeated])(rng, n)
    squares, X = scipy.linalg.eigh(K, M)
    ratios = 10 ** rng.uniform(-3, 0.5, n) * (rng.random(n) > 0.2)
    F = M @ X * np.sqrt(2 * ratios * np.sqrt(squares))
    return M, F @ F.T, K, W


def repeated(rng, n):
    """A ring, whose frequencies are double."""
    G = links(n, [(i, (i + 1) % n) for i in range(n)])
    return np.eye(n), np.zeros((n, n)), G @ G.T + 0.1 * np.eye(n), _somewhere(rng, n)


def nearly_repeated(rng, n):
    M, D, K, _ = repeated(rng, n)
    K = K + np.diag(10 ** rng.uniform(-13, -4) * rng.random(n))
    return M, D, K, rng.standard_normal((n, 2))


def highly_repeated(rng, n):
    K = np.diag(rng.choice([1.0, 4.0, 9.0, 25.0], n))
    return _turned(rng, np.eye(n), 0 * K, K, rng.standard_normal((n, 3)))


def twins(rng, n):
    """Two equal structures with equal dampers, so that every damped eigenvalue is double."""
    return tuple(scipy.linalg.block_diag(A, A) for A in plain(rng, n // 2))


def unreached(rng, n):
    """A damper in the middle of a symmetric chain misses every other mode."""
    n += 1 - n % 2
    K = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    problem = np.eye(n), 0 * K, K, grounded(n, [n // 2, n // 2])
    return _turned(rng, *problem) if rng.integers(2) else problem


def complex_coordinates(rng, n):
    return _turned(rng, *rng.choice([plain, free, massless, rayleigh, repeated])(rng, n), dtype=complex)


def complex_dampers(rng, n):
    M, D, K, _ = rng.choice([plain, free, massless, repeated])(rng, n)
    return M, D, K, rng.standard_normal((n, 3)) + 1j * rng.standard_normal((n, 3))


def odd_units(rng, n):
    """Another unit for each coordinate, and for time."""
    M, D, K, W = rng.choice([plain, free, massless, rayleigh, unreached])(rng, n)
    s, t = 10 ** rng.uniform(-5, 5, (len(M), 1)), 10 ** rng.uniform(-8, 8)
    return t * s * M * s.T, s * D * s.T, s * K * s.T / t, s * W


CASES = [
    plain,
    free,
    massless,
    both_singular,
    dampers_in_series,
    own_dampers,
    rayleigh,
    rayleigh_and_dampers,
    modal,
    repeated,
    nearly_repeated,
    highly_repeated,
    twins,
    unreached,
    complex_coordinates,
    complex_dampers,
    odd_units,
]


def family_of(case, seed, n=24):
    M, D, K, W = case(np.random.default_rng(seed), n)
    return qw.DampingFamily(qw.QEP(M, D, K), W)


def viscosities(seed, count):
    """Jumps over six decades, a small step, unequal values with zeros among them, and zero."""
    rng = np.random.default_rng(seed)
    first = 10 ** rng.uniform(-1, 1)
    mixed = 10 ** rng.uniform(-3, 3, count) * (rng.random(count) > 0.3)
    return [first, 1.05 * first, 1e3, 1e-3, mixed, 0.0, 10 ** rng.uniform(-3, 3)]


def dense(family, v):
    return solve_densely(family.problem(v))


def paired(found, expected):
    """The finite nonzero eigenvalues of both lists, matched one to one. The other counts must agree."""
    assert len(found) == len(expected)
    assert np.sum(found == 0) == np.sum(expected == 0)
    assert np.sum(np.isinf(found)) == np.sum(np.isinf(expected))
    found, expected = (values[np.isfinite(values) & (values != 0)] for values in (found, expected))
    rows, columns = linear_sum_assignment(np.abs(found[:, None] / expected - 1))
    return found[rows], expected[columns]


def distance(found, expected):
    found, expected = paired(found, expected)
    return np.abs(found / expected - 1).max(initial=0)

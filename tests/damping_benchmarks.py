"""Benchmarks of optimal damping, and the criterion by SciPy's Lyapunov solver, for comparison.

The structures and their dampers are those of Q. Li and F. Tisseur, Fast Algorithms for Optimal Damping in
Mechanical Systems, arXiv:2601.05404, and of N. Jakovčević Stor, I. Slapničar and Z. Tomljanović, Mathematics
10(5):790, 2022; rows-201 is a smaller version. The optima are not quoted from there. They were computed by
another implementation, and confirmed with SciPy's dense solvers.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg

import qepwidgets as qw
from tests.large import hermite


def graded(n, k):
    """The masses 1, 2, …, n between two walls."""
    return np.diag(np.arange(1.0, n + 1)), k * (2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1))


def two_rows(d, uniform=False):
    """Two rows of d masses, each from a wall to one more mass, which has a spring to a wall of its own."""
    i = np.arange(1.0, d + 1)
    first = np.where(i <= d / 2, 2.5 * d - 4 * i, 3 * i - d)
    masses = np.repeat([1000.0, 1500, 2000], [d, d, 1]) if uniform else np.r_[first, 500 + i, 1.5 * d + 600]
    K = scipy.linalg.block_diag(graded(d, 100)[1], graded(d, 150)[1], 450)
    K[[d - 1, 2 * d - 1], -1] = K[-1, [d - 1, 2 * d - 1]] = -100, -150
    return np.diag(masses), K


def pinned_beam(n):
    mass, _, bending, _ = hermite(n // 2 + 1)
    free = np.ix_(*[np.delete(np.arange(n + 2), [0, n])] * 2)
    return 0.674 * mass.toarray()[free], 7e10 * 0.05 * 0.005**3 / 12 * bending.toarray()[free]


class Benchmark(NamedTuple):
    """`places` count from 1, as in the papers."""

    matrices: Callable
    ratio: float
    modes: int
    places: list
    viscosities: list
    energy: float

    def problem(self):
        M, K = self.matrices()
        P = qw.QEP(M, None, K)
        return P.with_modal_damping(self.ratio) if self.ratio else P

    def dampers(self, n):
        return qw.models.damper_matrix(n, [np.subtract(place, 1).tolist() for place in self.places])


BENCHMARKS = {
    "damp1-a": Benchmark(lambda: graded(4, 5), 0.005, 4, [2], [4.37856], 3.555031576),
    "damp1-b": Benchmark(lambda: graded(20, 25), 0.005, 20, [2], [18.87955], 20.94292015),
    "damp1-c": Benchmark(lambda: graded(20, 25), 0.005, 20, [2, 19], [9.622618, 39.322], 10.02016026),
    "beam-a": Benchmark(
        lambda: pinned_beam(200), 0.1, 40, [50, 100, 150], [49.26945, 13.11247, 49.26945], 0.0009515639316
    ),
    "beam-b": Benchmark(
        lambda: pinned_beam(1000),
        0.1,
        80,
        [150, 300, 500, 700, 850],
        [76.2117, 11.38164, 11.53926, 11.38164, 76.2117],
        0.0004362416364,
    ),
    "rows-201": Benchmark(
        lambda: two_rows(100), 0.01, 10, [12, [137, 155], 55], [239.3995, 328.6182, 128.4997], 379.3735723
    ),
    "damp2-a": Benchmark(
        lambda: two_rows(400), 0.01, 27, [50, [550, 620], 220], [568.0137, 385.0509, 284.048], 1094.729007
    ),
    "damp2-b": Benchmark(
        lambda: two_rows(800), 0.01, 27, [50, [950, 920], 120], [807.3074, 1694.579, 421.7836], 3459.790221
    ),
    "damp2-c": Benchmark(
        lambda: two_rows(1000, uniform=True),
        0.01,
        20,
        [850, [1950, 1120], 120],
        [637.054, 703.7125, 663.7909],
        3848.126971,
    ),
    "foda-small": Benchmark(
        lambda: two_rows(400), 0.01, 27, [50, [550, 520], 120], [561.8049, 651.5907, 310.61], 1230.819595
    ),
    "foda-large": Benchmark(
        lambda: two_rows(800), 0.01, 27, [50, [950, 1020], 220], [721.4872, 656.6609, 415.445], 2867.039987
    ),
    "foda-homogeneous": Benchmark(
        lambda: two_rows(1000, uniform=True),
        0.01,
        20,
        [850, [1950, 1020], 20],
        [619.9654, 1047.064, 970.4696],
        4984.185487,
    ),
}


def by_scipy(M, D, K, W, modes):
    """The criterion and its derivatives in the viscosities of the dampers W, for definite M and K."""
    squares, shapes = scipy.linalg.eigh(K, M)
    n, omega, U = len(M), np.diag(np.sqrt(squares)), shapes.T @ W
    A = np.block([[0 * omega, omega], [-omega, -shapes.T @ D @ shapes]])
    X = scipy.linalg.solve_continuous_lyapunov(A, -np.diag(np.tile(np.arange(n) < modes, 2) / (2 * modes)))
    Y = scipy.linalg.solve_continuous_lyapunov(A.T, -np.eye(2 * n))
    return np.trace(X), -2 * np.sum((X[:, n:] @ U) * (Y[:, n:] @ U), axis=0)


def random_chain(seed, n, ratio=0.02):
    """Masses and springs from 0.5 to 5, between walls for an odd seed, and else with one free end."""
    rng, walls = np.random.default_rng(seed), 1 + seed % 2
    ends = "fixed-fixed" if walls == 2 else "fixed-free"
    P = qw.models.chain(rng.uniform(0.5, 5, n), rng.uniform(0.5, 5, n + walls - 1), ends=ends)
    return P.with_modal_damping(ratio) if ratio else P


def by_exhaustion(P, count, **options):
    """The best places for dampers to the ground and their criterion, by optimising at every set of them."""
    energies = {
        places: qw.optimize_dampers(P, np.eye(P.n)[:, places], **options).energy
        for places in itertools.combinations(range(P.n), count)
    }
    return min(energies.items(), key=lambda item: item[1])

"""Random problems whose structure is known by construction, and checks on spectra."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.optimize import linear_sum_assignment

import qepwidgets as qw
from tests.core.reference import backward_error, unitary

METHODS = ("qr", "svd")


@dataclass
class System:
    """`damped` are the eigenvalues off the axis; `omegas` has one entry for each undamped mode."""

    P: qw.QEP
    r: int
    k: int
    damped: np.ndarray
    omegas: np.ndarray

    @property
    def zeros(self):
        return self.P.n - self.r + self.k

    @property
    def nonzero(self):
        return np.concatenate([self.damped, 1j * self.omegas, -1j * self.omegas])


def well_conditioned(rng, n, complex_):
    U, V = (unitary(rng, n, complex_) for _ in range(2))
    return U * rng.uniform(0.5, 2, n) @ V


def system(seed, *, mixing=None, factors=None):
    """A coupled damped part, undamped modes and free motions, hidden by a congruence. Odd seeds are complex.

    With `mixing` "dense" every coordinate takes part in everything. With "sparse" only a few pairs are mixed,
    so that the matrices keep exact zeros, and with "none" they are only shuffled.
    """
    rng = np.random.default_rng(seed)
    complex_ = seed % 2 == 1
    size, k = int(rng.integers(0, 5)), int(rng.integers(0, 3))
    omegas = np.sort(rng.choice([0.5, 1, 2, 3], rng.integers(0 if size + k else 1, 5)))
    r = int(rng.integers(0, size + 1))
    dampers = int(rng.integers(max(size - r, min(size, 1)), size + 1))
    W, G = (well_conditioned(rng, size, complex_)[:, :rank] for rank in (dampers, r))
    damped = np.linalg.eigvals(np.block([[-W @ W.conj().T, -G], [G.conj().T, np.zeros((r, r))]]))
    n = size + len(omegas) + k
    W = np.vstack([W, np.zeros((n - size, dampers))])
    G = np.vstack([scipy.linalg.block_diag(G, np.diag(omegas)), np.zeros((k, r + len(omegas)))])
    B = _congruence(rng, n, complex_, mixing or ("dense", "sparse", "none")[seed // 2 % 3])
    P = qw.QEP.from_factors(B @ B.conj().T, B @ W, B @ G)
    if not (seed // 6 % 2 if factors is None else factors):
        P = qw.QEP(P.M, P.D, P.K)
    return System(P, r + len(omegas), k, damped, omegas)


def _congruence(rng, n, complex_, mixing):
    if mixing == "dense":
        return well_conditioned(rng, n, complex_)
    B = np.eye(n)
    if mixing == "sparse":
        B = scipy.linalg.block_diag(
            *(well_conditioned(rng, 2, complex_) for _ in range(n // 2)), np.eye(n % 2)
        )
    return B[rng.permutation(n)][:, rng.permutation(n)]


def in_other_units(P, rng, decades=12):
    """The same problem with another unit for each coordinate."""
    s = 10.0 ** rng.uniform(-decades, decades, P.n)
    return qw.QEP(*(s[:, None] * A * s for A in (P.M, P.D, P.K)))


def assert_same(found, expected, atol=0.0, rtol=0.0):
    """The two lists hold the same numbers, in any order."""
    found, expected = np.asarray(found, complex), np.asarray(expected, complex)
    assert len(found) == len(expected)
    excess = np.abs(found[:, None] - expected) / (atol + rtol * np.abs(expected) + 1e-150)
    rows, columns = linear_sum_assignment(np.log1p(excess))
    np.testing.assert_allclose(found[rows], expected[columns], atol=atol, rtol=rtol)


def backward_errors(P, values, vectors):
    return np.array([backward_error(P, value, x) for value, x in zip(values, vectors.T, strict=True)])


def counts(P):
    """The numbers of zero, infinite and undamped eigenvalues."""
    spectrum = qw.solve(P, vectors=False)
    return tuple(spectrum.count(kind) for kind in ("zero", "infinite", "undamped"))

"""Families of models that lose stability at a known load, for the sweeps in the tests and the benchmark.

Each takes the nodes on [0, 1], and returns a function from the load over its critical value to M, D and K.
The critical values are those of the mesh itself, found here without the library.
"""

import numpy as np
import scipy.linalg
import scipy.optimize

import qepwidgets as qw
from tests.core import beams


def _lowest(A, B):
    """The smallest eigenvalue of Ax = μBx, from the inverse problem, which resolves it best."""
    return 1 / scipy.linalg.eigh(B, A, subset_by_index=[len(A) - 1] * 2, eigvals_only=True)[0]


def buckling(nodes):
    M, K, G = beams.cantilever(beams.LENGTH * nodes)
    load = _lowest(K, G)
    return lambda ratio: (M, M / 2, K - ratio * load * G)


def undamped_buckling(nodes):
    build = buckling(nodes)
    return lambda ratio: (build(ratio)[0], None, build(ratio)[2])


def galloping(nodes):
    """The wind takes from the damping of each mode, and the first has none left at the ratio 1."""
    M, K, _ = beams.cantilever(beams.LENGTH * nodes)
    omega = np.sqrt(_lowest(K, M))
    return lambda ratio: (M, 0.02 * (K / omega - ratio * omega * M), K)


def _flutter(nodes, beta, bracket):
    """Beck's column with D = βK. The threshold comes from its 16 lowest unloaded modes, to about 1e-4."""
    M, K, G = beams.becks_column(nodes)
    inverses, X = scipy.linalg.eigh(M, K, subset_by_index=[max(len(M) - 16, 0), len(M) - 1])
    X, k, I = X / np.sqrt(inverses), np.diag(1 / inverses), np.eye(len(inverses))

    def growth(load):
        A = np.block([[0 * I, I], [load * X.T @ G @ X - k, -beta * k]])
        return np.linalg.eigvals(A).real.max() - 1e-6 * (beta == 0)

    load = scipy.optimize.bisect(growth, *bracket, rtol=1e-9)
    return lambda ratio: (M, beta * K if beta else None, K - ratio * load * G)


def flutter(nodes):
    return _flutter(nodes, 0, (15, 25))


def damped_flutter(nodes):
    return _flutter(nodes, 1e-4, (5, 15))


def lightly_damped_flutter(nodes):
    return _flutter(nodes, 1e-6, (5, 15))


def whirl(nodes):
    """A shaft with internal damping only, which whirls once it spins faster than its first frequency."""
    M, K, _ = beams.cantilever(nodes, 1, 1)
    omega, J = np.sqrt(_lowest(K, M)), np.array([[0, 1], [-1, 0]])
    both = np.eye(2)
    return lambda ratio: (
        np.kron(both, M),
        1e-3 * np.kron(both, K),
        np.kron(both + 1e-3 * ratio * omega * J, K),
    )


FAMILIES = [buckling, undamped_buckling, galloping, flutter, damped_flutter, lightly_damped_flutter, whirl]


def mesh(rng, elements):
    """An even mesh or a graded one."""
    return np.linspace(0, 1, elements + 1) ** rng.choice([1, rng.uniform(0.95, 1.1)])


def outcome(matrices, ratio, digits):
    """Whether the verdict on the exported matrices is right, and whether it carries a doubt."""
    found = qw.diagnose(qw.QEP(*(beams.exported(A, digits) for A in matrices)))
    right = (
        "unstable" if ratio > 1 else "marginally stable" if matrices[1] is None else "asymptotically stable"
    )
    return found.stability == right, bool(found.doubts)

"""Problems with known answers, and references that share no code with the library."""

import mpmath
import numpy as np
import pytest
import scipy.io
import scipy.linalg
from scipy.optimize import linear_sum_assignment

import qepwidgets as qw
from tests.core.reference import gaussian, unitary

both_fields = pytest.mark.parametrize("field", [float, complex], ids=["real", "complex"])


def star(A):
    return A.conj().T


def gram(F):
    return F @ star(F)


def draw(rng, field, *shape):
    return gaussian(rng, shape, field is complex)


def tridiagonal(n):
    return 3 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)


def modal(rng, field, m, d, k):
    """S diag(mλ² + dλ + k) S* for a well-conditioned S that is not unitary. `d` may be a full matrix."""
    n = len(m)
    U, V = (unitary(rng, n, field is complex) for _ in range(2))
    S = U * rng.uniform(1, 2, n) @ V
    return qw.QEP(*(S @ (np.diag(a) if np.ndim(a) == 1 else a) @ star(S) for a in (m, d, k)))


def overdamped(rng, field, n, r, margin=1.3):
    """A hyperbolic problem with D > 0 and rank K = r, whose coefficients do not commute."""
    M, D, G = gram(draw(rng, field, n, 3 * n)), gram(draw(rng, field, n, 3 * n)), draw(rng, field, n, r)
    m, k = (scipy.linalg.eigvalsh(A, D)[-1] for A in (M, gram(G)))
    return qw.QEP(M, margin * 2 * np.sqrt(m * k or 1) * D, gram(G))


def in_other_units(P, rng):
    """The problem with x = u·y and λ multiplied by τ, with u and τ."""
    u, tau = 10 ** rng.uniform(-8, 8, P.n), 10 ** rng.uniform(-8, 8)
    U = np.outer(u, u)
    return qw.QEP(P.M * U, P.D * U * tau, P.K * U * tau**2), u, tau


def first_order(P):
    """The A of z′ = Az with z = (x, v), for a nonsingular M."""
    return np.block([[np.zeros((P.n, P.n)), np.eye(P.n)], [-np.linalg.solve(P.M, np.hstack([P.K, P.D]))]])


def plain_eigenvalues(P):
    return np.linalg.eigvals(first_order(P))


def precise(A):
    return mpmath.matrix(np.asarray(A).tolist())


def precise_first_order(M, D, K):
    n, inverse = M.rows, M**-1
    A = mpmath.zeros(2 * n)
    A[:n, n:], A[n:, :n], A[n:, n:] = mpmath.eye(n), -inverse * K, -inverse * D
    return A


def precise_eigenvalues(P):
    with mpmath.workdps(80):
        A = precise_first_order(*map(precise, (P.M, P.D, P.K)))
        return np.array(mpmath.eig(A, right=False), complex)


def distance(found, expected):
    """The largest distance between two multisets under their best matching."""
    assert len(found) == len(expected)
    gaps = np.abs(np.subtract.outer(found, expected))
    return gaps[linear_sum_assignment(gaps)].max()


def signs(A, tol=1e-9):
    values = np.linalg.eigvalsh(A)
    return int(np.sum(values > tol)), int(np.sum(values < -tol)), int(np.sum(np.abs(values) <= tol))


def pencil_S(P, mu):
    A, E = qw.pencil(P, "S")
    return A + mu * E


def public_model(models, name):
    data = scipy.io.loadmat(next(models.glob(f"*/{name}.mat")))
    return qw.QEP(data["M"], data["D"], data["K"])

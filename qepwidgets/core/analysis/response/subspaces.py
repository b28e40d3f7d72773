"""Invariant pairs (X, T), with MXT² + DXT + KX = 0, for eigenvalues whose eigenvectors are almost parallel.

They come from the Schur form of the companion pencil, shifted by σ and inverted. That needs no inverse of M.
It is accurate for the eigenvalues whose distance from σ is about |σ|, so each group gets a shift of its size.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import TINY, Array
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.rigid import rigid_coordinates
from qepwidgets.core.problem.weights import coordinate_weights, inverse_root, weights_at

# The shifts that are tried, as multiples of the size of the eigenvalues. They are arbitrary but irregular, so
# that a spectrum is unlikely to be near all of them.
SHIFTS = np.array([1, 1.7, 0.6, -1.3, -0.7, 2.9])
# If the inverse of the equilibrated P(σ) has a norm above 1/LEAST_RCOND, only about three of its digits are
# right. The shifts then grow by SHIFT_GROWTH, in at most MOST_SHIFTS attempts. All are chosen by judgement.
LEAST_RCOND = 1e-13
SHIFT_GROWTH = 30
MOST_SHIFTS = 8


@dataclass(frozen=True, eq=False)
class Subspace:
    """The motions x(t) = X·exp(tT)c with velocities V·exp(tT)c, for an upper triangular T.

    T is None for the infinite eigenvalues, which have no motion.
    """

    X: Array
    V: Array
    T: Array | None


def invariant_subspace(P: QEP, values: Array, chosen: Array, size: float) -> Subspace:
    """The subspace of `values[chosen]`, which are all infinite, or all finite with a modulus near `size`."""
    C = rigid_coordinates(P)
    sigma, scale, inverse = _shift(C.M, C.D, C.K, values[np.isfinite(values)], size)
    n = P.n
    M, D = (scale[:, None] * A * scale for A in (sigma**2 * C.M, sigma * C.D))
    # On (x, v/σ) this matrix has the eigenvalues θ = σ/(λ − σ).
    upper = -inverse @ np.hstack([M + D, M])
    R, Z = _schur(np.vstack([upper, upper + np.eye(n, 2 * n)]))
    thetas, finite = np.zeros(2 * n, complex), np.isfinite(values)
    thetas[finite] = sigma / (values[finite] - sigma)
    R, Z = _lead_with(R, Z, thetas, chosen)
    X, V = C.lift(scale[:, None] * Z[:n]), sigma * C.lift(scale[:, None] * Z[n:])
    if np.isinf(values[chosen]).any():
        return Subspace(X, V, None)
    identity = np.eye(len(R))
    return Subspace(X, V, sigma * (identity + scipy.linalg.solve_triangular(R, identity)))


def _shift(M: Array, D: Array, K: Array, finite: Array, size: float) -> tuple[float, Array, Array]:
    """A real σ far from the eigenvalues, the scaling of P(σ), and the inverse of the scaled matrix."""
    weights = coordinate_weights(M, D, K)
    found = []
    for attempt in range(MOST_SHIFTS):
        shifts = size * SHIFT_GROWTH**attempt * SHIFTS
        clearance = np.abs(finite[:, None] / shifts - 1).min(axis=0, initial=1)
        sigma = float(shifts[np.argmax(clearance >= clearance.max() / 2)])
        scale = inverse_root(weights_at(weights, sigma))
        try:
            inverse = np.linalg.inv(scale[:, None] * (sigma * (sigma * M + D) + K) * scale)
        except np.linalg.LinAlgError:
            continue
        found.append((np.linalg.norm(inverse, 1), sigma, scale, inverse))
        if found[-1][0] * LEAST_RCOND <= 1:
            break
    return min(found, key=lambda attempt: attempt[0])[1:]


def _schur(A: Array) -> tuple[Array, Array]:
    R, Z = scipy.linalg.schur(A)
    return (R, Z) if np.iscomplexobj(A) else scipy.linalg.rsf2csf(R, Z)


def _lead_with(R: Array, Z: Array, thetas: Array, chosen: Array) -> tuple[Array, Array]:
    """Move the eigenvalues `thetas[chosen]` to the top of a Schur form, and return that block and its basis.

    The diagonal of R differs from `thetas` by rounding, which is large at a defective eigenvalue. So those
    entries are taken that are nearest to a chosen value, compared with their distance from the others.
    """
    count = int(chosen.sum())
    distances = np.abs(np.diagonal(R)[:, None] - thetas)
    near, far = (
        distances[:, part].min(axis=1, initial=np.finfo(float).max / 2) for part in (chosen, ~chosen)
    )
    select = np.zeros(len(R), np.int32)
    select[np.argsort(near / (near + far + TINY), kind="stable")[:count]] = 1
    R, Z, *_ = scipy.linalg.lapack.ztrsen(select, R, Z, job="N")
    return np.triu(R[:count, :count]), Z[:, :count]

"""M and K diagonalised together, X*MX = diag(m) and X*KX = diag(k), where either or both may be singular."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from qepwidgets.core.base.arrays import Array, adjoint, hermitian_part
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.linalg.rank import rounding_level
from qepwidgets.core.problem.null_spaces import shared_null
from qepwidgets.core.problem.qep import QEP

# An eigensolver's errors are relative to the largest k. Modes below this share of it are solved for again.
LOW_MODES = 1e-4
# A factor with at most this share of nonzero entries is multiplied as a sparse matrix.
SPARSE_SHARE = 0.02
# X*MX and X*KX must be diagonal to this accuracy, with each mode on its own scale.
DIAGONAL_TO = 1e-9


@dataclass(frozen=True, eq=False)
class Modes:
    """The columns of X: first loose ones (m = k = 0), then massless ones (m = 0, k = 1), rigid ones (m = 1,
    k = 0), and the elastic ones (m = 1, k = ω² ascending). Rounding leaves each k uncertain by `blur`."""

    X: Array
    m: Array
    k: Array
    blur: Array


def decompose(P: QEP) -> Modes:
    """The modes of λ²M + K, for semidefinite M and K. This is the only O(n³) step."""
    mass, stiffness = P.factorization("M"), P.factorization("K")
    F, G = _adjoint_operator(mass.F), _adjoint_operator(stiffness.F)
    without_mass, without_stiffness = shared_null(P, "M", ("K",)), shared_null(P, "K", ("M",))
    loose = without_mass.basis
    if loose.shape != without_stiffness.basis.shape:
        raise Unsolved("it is in doubt which motions have neither mass nor stiffness")
    massless, rigid = _orthonormal(without_mass.rest, G), _orthonormal(without_stiffness.rest, F)

    T = _right_inverse(F, mass.scale)
    H = G @ T
    B = adjoint(G @ massless) @ H
    k, V = _eigh(_dense(H.conj().T @ H) - adjoint(B) @ B)
    X = (T @ V).astype(np.result_type(V, T.dtype, massless, rigid), copy=False)
    _condense(X, massless, G)
    elastic, k, level = _resolve_low_modes(X, k, rigid, massless, F, G)

    counts = [part.shape[1] for part in (loose, massless, rigid)]
    X = np.hstack([loose, massless, rigid, elastic])
    m = np.r_[np.repeat([0.0, 0.0, 1.0], counts), np.ones(len(k))]
    k = np.r_[np.repeat([0.0, 1.0, 0.0], counts), k]
    blur = np.r_[np.zeros(sum(counts)), level]
    blur += stiffness.norm * squared_norms(X, stiffness.scale) + k * mass.norm * squared_norms(X, mass.scale)
    modes = Modes(X, m, k, rounding_level(1) * blur)
    _check(modes, F, G)
    return modes


def _adjoint_operator(F: Array) -> Array:
    """F*, as a sparse matrix if that is quicker to multiply by."""
    if np.count_nonzero(F) < SPARSE_SHARE * F.size:
        return scipy.sparse.csr_array(adjoint(F))
    return adjoint(F)


def _dense(A: Any) -> Array:
    return A.toarray() if scipy.sparse.issparse(A) else A


def squared_norms(X: Array, scale: Array) -> Array:
    """‖diag(scale) x‖² for each column x."""
    return np.einsum("i,ij,ij->j", scale**2, X.conj(), X).real


def _orthonormal(Z: Array, F: Array) -> Array:
    """A basis of the span of Z whose image under F is orthonormal."""
    if not Z.size:
        return Z
    R = np.linalg.qr(F @ Z, mode="r")
    return scipy.linalg.solve_triangular(R, Z.T, trans="T").T


def _right_inverse(F: Any, scale: Array) -> Array:
    """A T with FT = I, sparse for a diagonal M."""
    if scipy.sparse.issparse(F) and F.size == F.shape[0]:
        return F.T.power(-1.0)
    weights = np.where(scale > 0, scale, 1)[:, None]
    Q, R = np.linalg.qr(adjoint(_dense(F)) / weights)
    return adjoint(scipy.linalg.solve_triangular(R, adjoint(Q))) / weights


def _eigh(A: Array) -> tuple[Array, Array]:
    if len(A) > 2 and np.isrealobj(A) and scipy.linalg.bandwidth(A)[0] <= 1:
        return scipy.linalg.eigh_tridiagonal(np.diagonal(A), np.diagonal(A, -1))
    return np.linalg.eigh(A)


def _condense(X: Array, Z: Array, G: Array) -> None:
    """Make the columns of X orthogonal to those of Z in the product G*G, in which Z is orthonormal."""
    if Z.size:
        X -= Z @ (adjoint(G.conj().T @ (G @ Z)) @ X)


def _resolve_low_modes(
    X: Array, k: Array, rigid: Array, massless: Array, F: Array, G: Array
) -> tuple[Array, Array, Array]:
    """Repeat the Rayleigh–Ritz step on ever lower modes, so that each has a small relative error.

    Returns the elastic modes, their k, and the largest k of the step that settled each one.
    """
    first, top, level = rigid.shape[1], len(k), np.empty(len(k))
    while top > first:
        level[:top] = k[top - 1]
        if not k[top - 1] > 0:
            raise Unsolved("rounding hides the lowest natural frequencies")
        top = max(int(np.searchsorted(k[:top], LOW_MODES * k[top - 1])), first)
        low, high = X[:, :top], X[:, top:]
        for _ in range(2 if top > first else 0):
            forces = G.conj().T @ (G @ low)
            low -= high @ (adjoint(adjoint(forces) @ high) / k[top:, None])
            _condense(low, massless, G)
        H = G @ low
        k[:top], V = np.linalg.eigh(hermitian_part(adjoint(H) @ H))
        low[:] = low @ V
    _condense(X[:, first:], rigid, F)
    order = first + np.argsort(k[first:])
    return X[:, first:] if (np.diff(order) == 1).all() else X[:, order], k[order], level[order]


def _check(modes: Modes, F: Array, G: Array) -> None:
    """Try X*MX and X*KX on a vector that holds every mode, at O(n²)."""
    for operator, diagonal in ((F, modes.m), (G, modes.k)):
        weights = np.divide(1, np.sqrt(diagonal), out=np.zeros(len(diagonal)), where=diagonal > 0)
        probe = np.cos(np.arange(len(diagonal)) ** 2.0) * (diagonal > 0)
        forces = operator.conj().T @ (operator @ (modes.X @ (weights * probe)))
        error = np.abs(weights * (forces.conj() @ modes.X) - probe).max(initial=0)
        if not error <= DIAGONAL_TO:
            raise Unsolved(f"M and K could be diagonalised only to a relative accuracy of {error:.0e}")

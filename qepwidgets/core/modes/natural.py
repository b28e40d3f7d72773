"""The natural modes: the positive frequencies of λ²M + K, and how far rounding can mix their modes."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import EPS, Array, adjoint, lengths, quotient
from qepwidgets.core.linalg.qr import stacked_qr
from qepwidgets.core.linalg.rank import Factorization
from qepwidgets.core.linalg.rank.blocks import rectangular_blocks
from qepwidgets.core.linalg.shifts import Pairs, reach, sweep
from qepwidgets.core.problem.null_spaces import shared_null
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.residuals import Residuals, residuals_as_decided
from qepwidgets.core.problem.weights import typical_rate

# The backward error of the QR and singular value decompositions, relative to each column of the factors.
FACTOR_ROUNDING = 8 * EPS
# LAPACK ends its singular value iteration when the couplings are this small, relatively.
SVD_TOLERANCE = 64 * EPS
# A nearly singular K makes the bounds useless for its lowest modes. Beyond this relative change the data is
# taken at its word, so that clearly damped modes are not called undamped, nor clearly distinct ones equal.
MOST_NOISE = 1e-4
# A mode holds a rounding error of every slower one, however far below it that is, as below a penalty support.
FAR_BELOW = 16 * SVD_TOLERANCE / MOST_NOISE
# Modes stay orthonormal to rounding when parts up to this size are dropped.
STRAY = EPS**0.5


@dataclass(frozen=True, eq=False)
class NaturalModes:
    """The ascending `frequencies` ω, repeated ones repeated, with M-orthonormal `modes`.

    `basis` holds these modes, then the rigid-body ones and then the massless directions, and it diagonalises
    M and K. Rounding changes entry (k, j) of the diagonalised K − ωⱼ²M by at most `noise[k, j]`, beside a
    diagonal entry of modulus `gaps[k, j]`.
    """

    frequencies: Array
    modes: Array
    basis: Array
    noise: Array
    gaps: Array


def natural_modes(P: QEP) -> NaturalModes:
    """Kx = ω²Mx for a regular problem with semidefinite coefficients; M and K may both be singular.

    With M = FF* and K = GG*, ω/σ are the generalised singular values of G* and σF*. A motion with neither
    mass nor stiffness is set where the dampers pull it.
    """
    mass, stiffness = P.factorization("M"), P.factorization("K")
    free = shared_null(P, "K", ("M",))
    first = typical_rate(P)
    ties = _ties(P, free.basis, np.hypot(first * mass.scale, stiffness.scale))
    G = np.hstack([stiffness.F, ties])
    wanted = slice(free.rest.shape[1], mass.rank)
    if wanted.start >= wanted.stop:
        return NaturalModes(np.zeros(0), np.zeros((P.n, 0)), np.zeros((P.n, 0)), *np.zeros((2, 0, 0)))
    pairs = sweep(partial(_at_shift, mass.F, G, wanted, residuals_as_decided(P, damped=False)), first)
    if np.any(pairs.shifts != first):
        pairs = replace(pairs, vectors=_confined(pairs.vectors, mass.F, G))

    rigid = free.rest
    if ties.size:
        rigid = rigid - free.basis @ np.linalg.solve(adjoint(ties) @ free.basis, adjoint(ties) @ rigid)
    others = _orthonormal(rigid, mass.F), _orthonormal(mass.null, G)
    basis = np.hstack([pairs.vectors, *others])
    sizes = [len(pairs.values), *(X.shape[1] for X in others)]
    m, k = np.repeat([1.0, 1.0, 0.0], sizes), np.append(pairs.values**2, np.repeat([0.0, 1.0], sizes[1:]))
    noise = _noise(P, G, pairs, *others)
    return NaturalModes(
        pairs.values, pairs.vectors, basis, noise, np.abs(k[:, None] - np.outer(m, k[: sizes[0]]))
    )


def _ties(P: QEP, Z: Array, scale: Array) -> Array:
    """Springs, no stiffer than the rest, that hold Z*Dx = 0 for the Z without mass and stiffness.

    They are sized by the dampers of their network, as their own entries may be nothing but rounding.
    """
    damping = P.factorization("D")
    strokes = adjoint(damping.F) @ Z
    ties = damping.F @ (strokes / lengths(strokes))
    if not ties.size:
        return ties
    ratios, relative = damping.scale / np.where(scale > 0, scale, np.inf), np.zeros(Z.shape[1])
    for rows, _ in rectangular_blocks(damping.F != 0):
        relative = np.maximum(relative, ties[rows].any(axis=0) * ratios[rows].max(initial=0))
    return ties / np.where(relative > 0, relative, 1)


def _confined(X: Array, F: Array, G: Array) -> Array:
    """The modes, with exact zeros in each uncoupled part of the structure that holds only their rounding.

    A part on another time scale has dampers on another scale, which would magnify that rounding.
    """
    X = X.copy()
    for rows, _ in rectangular_blocks(np.hstack([F, G]) != 0):
        part = F[rows][:, F[rows].any(axis=0)]
        X[np.ix_(rows, lengths(adjoint(part) @ X[rows]) < STRAY)] = 0
    return X


def _orthonormal(X: Array, F: Array) -> Array:
    """A basis of the span of X that is orthonormal for FF*."""
    if not X.size:
        return X
    return X @ stacked_qr(adjoint(F) @ X)[1](np.eye(X.shape[1]))


def _at_shift(F: Array, G: Array, wanted: slice, residuals: Residuals, shift: float) -> Pairs:
    Q, solve = stacked_qr(shift * adjoint(F), adjoint(G))
    cosines, sines, V = (part[..., wanted] for part in _cosines_and_sines(Q[: F.shape[1]], Q[F.shape[1] :]))
    with np.errstate(all="ignore"):
        frequencies = shift * quotient(sines, cosines)
        X = solve(V) * (shift / np.maximum(cosines, EPS**2))
    shortfalls = residuals.shortfalls(1j * frequencies.clip(max=shift / EPS**2), X, reach(frequencies, shift))
    return Pairs(frequencies, X, frequencies, np.full(len(frequencies), shift), shortfalls)


def _cosines_and_sines(top: Array, bottom: Array) -> tuple[Array, Array, Array]:
    """For orthonormal columns [top; bottom], a unitary V that makes the columns of both parts orthogonal.

    Their lengths are returned by ascending sine. Each angle comes from the part in which it is the smaller.
    """
    sines, V = _right_singular(bottom)
    sines, V = sines[::-1], V[:, ::-1]
    low = int(np.sum(sines <= np.sqrt(0.5)))
    cosines, turn = _right_singular(top @ V[:, low:])
    V = np.hstack([V[:, :low], V[:, low:] @ turn])
    sines = sines[:low]
    return np.append(np.sqrt(1 - sines**2), cosines), np.append(sines, np.sqrt(1 - cosines**2)), V


def _right_singular(A: Array) -> tuple[Array, Array]:
    """One descending singular value per column, and all right singular vectors."""
    rows, columns = A.shape
    if not A.size:
        return np.zeros(columns), np.eye(columns)
    try:
        _, values, Vh = np.linalg.svd(A, full_matrices=rows < columns)
    except np.linalg.LinAlgError:
        _, values, Vh = scipy.linalg.svd(A, full_matrices=rows < columns, lapack_driver="gesvd")
    return np.append(values, np.zeros(columns - len(values))), adjoint(Vh)


def _noise(P: QEP, G: Array, pairs: Pairs, rigid: Array, static: Array) -> Array:
    """Bound xₖ*(δK − ωⱼ²δM)xⱼ for the noise in the data, and for that of the factors at each mode's shift."""
    mass, stiffness = P.factorization("M"), P.factorization("K")
    omega, shifts, X = pairs.values, pairs.shifts, pairs.vectors
    stiff, heavy = lengths(G.T)[:, None], mass.scale[:, None]
    a, b = lengths(stiff * X), lengths(heavy * X)
    in_K = (stiffness.noise * stiffness.norm) * a
    in_M = (mass.noise * mass.norm) * b

    size, energy = np.hypot(a[:, None], np.outer(b, shifts)), omega[:, None] + omega**2 / shifts
    of_modes = np.outer(a, in_K) + np.outer(b, omega**2 * in_M) + SVD_TOLERANCE * np.outer(omega, omega)
    of_modes += FACTOR_ROUNDING * (size * np.diagonal(energy) + energy * np.diagonal(size))
    of_rigid = _leaning(stiffness, rigid, mass.F, X) + np.outer(
        lengths(heavy * rigid), in_M + SVD_TOLERANCE * b
    )
    of_static = _leaning(mass, static, G, X) + np.outer(lengths(stiff * static), in_K + SVD_TOLERANCE * a)
    products = omega * np.maximum(omega[:, None], FAR_BELOW * omega)
    bounds = (of_modes, products), (omega**2 * of_rigid, omega**2), (of_static, omega)
    return np.vstack([np.minimum(bound, MOST_NOISE * whole) for bound, whole in bounds])


def _leaning(singular: Factorization, Z: Array, F: Array, X: Array) -> Array:
    """How far the modes X may be from orthogonal, for FF*, to the true null vectors that Z stands for."""
    if not Z.size:
        return np.zeros((0, X.shape[1]))
    forces = F @ (adjoint(F) @ X)
    return singular.null_error(forces, Z).T + np.abs(adjoint(Z) @ forces)

"""Hermitian and real problems have a spectrum that is symmetric about the real axis. Make it exactly so."""

import numpy as np

from qepwidgets.core.base.arrays import Array

# A second vector is kept for a double real eigenvalue if its residual is within this multiple of the noise.
SECOND_VECTOR = 10


def symmetrize(values: Array, Y: Array, noise: float, *, real: bool) -> tuple[Array, Array, Array]:
    """Exactly conjugate or real eigenvalues, their vectors, and for each the index of its conjugate.

    The unit columns of Y are eigenvectors of a matrix of norm 1, each allowed a residual of `noise`. Rounding
    splits a cluster of real eigenvalues, or a double one at critical damping, into false complex pairs. Such
    a pair is made real if the mean of its vectors is an eigenvector for the mean of its values.
    With `real`, the pairs must be adjacent, as LAPACK returns them for real matrices.
    """
    upper, lower = _adjacent(values) if real else _matched(values, noise)
    centres = (values[upper] + values[lower].conj()) / 2
    half = np.abs(values[upper] - values[lower]) / 2
    result, Y = values.real.astype(complex), Y.astype(complex)
    result[upper], result[lower] = centres, centres.conj()
    partner = np.arange(len(values))
    partner[upper], partner[lower] = lower, upper
    for pair in np.flatnonzero(half**2 <= noise):
        i, j = upper[pair], lower[pair]
        turn = np.exp(0.5j * np.angle(np.vdot(Y[:, i], Y[:, j])))
        first, second = Y[:, i] * turn, Y[:, j] / turn
        mean, difference = (first + second) / 2, (first - second) / 2j
        if real:
            mean, difference = mean.real, difference.real
        apart = np.linalg.norm(difference) / np.linalg.norm(mean)
        if half[pair] * apart <= noise:
            result[[i, j]], partner[[i, j]] = centres[pair].real, (i, j)
            Y[:, i] = mean / np.linalg.norm(mean)
            independent = half[pair] < SECOND_VECTOR * noise * apart and apart > np.sqrt(noise)
            Y[:, j] = difference / np.linalg.norm(difference) if independent else Y[:, i]
    return result, Y, partner


def _adjacent(values: Array) -> tuple[Array, Array]:
    upper = np.flatnonzero(values.imag > 0)
    return upper, upper + 1


def _matched(values: Array, noise: float) -> tuple[Array, Array]:
    """Pair each value with the nearest conjugate, unless both are nearer to the real axis."""
    lower = list(np.flatnonzero(values.imag < -noise))
    pairs = []
    for i in sorted(np.flatnonzero(values.imag > noise), key=lambda i: -values[i].imag):
        if lower:
            distances = np.abs(values[lower].conj() - values[i])
            nearest = int(distances.argmin())
            if distances[nearest] < values[i].imag - values[lower[nearest]].imag:
                pairs.append((i, lower.pop(nearest)))
    upper, partners = np.array(pairs, int).reshape(-1, 2).T
    return upper, partners

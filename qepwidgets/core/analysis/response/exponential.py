"""exp(tT)c at many times, for an upper triangular T that need not have a basis of eigenvectors."""

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import Array

# With ‖tT‖ ≤ 1/2 the Taylor series reaches rounding level after this many terms.
TAYLOR_TERMS = 15


def propagate(T: Array, c: Array, times: Array) -> Array:
    """exp(tT)c in a column for each t ≥ 0.

    Each t is written in binary, as a sum of steps h·2ᵏ and a rest below h. One exponential for each k serves
    all times, and a Taylor series the rests.
    """
    result = np.repeat(c[:, None].astype(complex), len(times), axis=1)
    size = np.linalg.norm(T, 1)
    if size == 0:
        return result
    step = 2.0 ** np.floor(np.log2(0.5 / size))
    rests, counts = np.fmod(times, step), np.floor(times / step)
    term = result
    for k in range(1, TAYLOR_TERMS + 1):
        term = T @ term * (rests / k)
        result = result + term
    E = scipy.linalg.expm(step * T)
    while counts.any() and np.isfinite(counts).all():
        odd = np.fmod(counts, 2) == 1
        result[:, odd] = E @ result[:, odd]
        counts, step, E = np.floor(counts / 2), 2 * step, E @ E
        # Squaring doubles the error, but the diagonal of the exponential of a triangular T is known.
        np.fill_diagonal(E, np.exp(step * np.diagonal(T)))
    return result if not counts.any() else np.full_like(result, np.nan)

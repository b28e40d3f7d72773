"""exp(tT)c at many times, for an upper triangular T that need not have a basis of eigenvectors."""

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import Array

# With ‖tT‖ ≤ 1/2, the first term left out is at most 2⁻¹⁶/16! ≈ 7e-19, which is below rounding error.
TAYLOR_TERMS = 15


def propagate(T: Array, c: Array, times: Array) -> Array:
    """exp(tT)c in a column for each t ≥ 0.

    Each t is written in binary, as a sum of steps h·2ᵏ and a remainder below h, where ‖hT‖ ≤ 1/2. So one
    matrix exponential for each k serves all times, and a Taylor series covers the remainders.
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
        # Each squaring doubles the relative error. T is triangular, so the diagonal can be set exactly.
        np.fill_diagonal(E, np.exp(step * np.diagonal(T)))
    return result if not counts.any() else np.full_like(result, np.nan)

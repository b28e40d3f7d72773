"""Recognising D = αM + βK + FF*: Rayleigh damping with a few dampers, in dense or sparse matrices."""

from typing import Any

import numpy as np

from qepwidgets.core.base.arrays import Array, dense_form, evenly_spread
from qepwidgets.core.linalg.precision import rounding_level
from qepwidgets.core.linalg.rank import factorize
from qepwidgets.core.modes.strokes import Dampers

# The Rayleigh coefficients are fitted to about this many rows. Dampers may spoil up to a third of them.
FITTED_ROWS = 201
# What is left of an entry of D after the fit is rounding when it is below this share of the entry.
FIT = 8 * rounding_level(1)
# The dampers are taken to be known to this relative accuracy, even beside a far stronger Rayleigh damping.
MOST_NOISE = 1e-9


def split_rayleigh(
    M: Any, D: Any, K: Any, most_dampers: int, most_touched: int, skew: Any = None
) -> tuple[float, float, Dampers] | None:
    """α, β and the dampers F, or None if it would take more dampers, or ones on more coordinates.

    If a `skew` part has been taken from D, its rounding errors are still there.
    """
    n = M.shape[0]
    sample = [A[evenly_spread(n, FITTED_ROWS)] for A in (M, D, K)]
    columns = np.flatnonzero(sum(abs(A).sum(axis=0) for A in sample))
    for alpha, beta in _rayleigh_candidates(*(dense_form(A[:, columns]) for A in sample)):
        rest = D - alpha * M - beta * K
        sizes = alpha * abs(M) + beta * abs(K)
        rest = rest * (abs(rest) > FIT * (sizes if skew is None else sizes + abs(skew)))
        touched = np.flatnonzero(abs(rest).sum(axis=0) + abs(rest).sum(axis=1))
        if not len(touched):
            return alpha, beta, Dampers(np.zeros((n, 0)))
        if len(touched) > most_touched or not (own := rest.diagonal()[touched].real).min() > 0:
            continue
        noise = min(FIT * float(np.max(D.diagonal()[touched].real / own)), MOST_NOISE)
        dampers = factorize("D", dense_form(rest[np.ix_(touched, touched)]), noise)
        if dampers.defect is None and dampers.rank <= most_dampers:
            F = np.zeros((n, dampers.rank), dampers.F.dtype)
            F[touched] = dampers.F
            return alpha, beta, Dampers(F, noise)
    return None


def _rayleigh_candidates(M: Array, D: Array, K: Array) -> list[tuple[float, float]]:
    """Guesses at (α, β) from these rows of D = αM + βK. Medians let the rows with dampers drop out."""

    def ratio(top: Array, bottom: Array, where: Array) -> float:
        return max(float(np.median((top[where] / bottom[where]).real)), 0.0) if where.any() else 0.0

    candidates = [(ratio(D, M, M != 0), 0.0), (0.0, ratio(D, K, K != 0))]
    if ((M == 0) & (K != 0)).sum() > (M != 0).sum() / 2:
        beta = ratio(D, K, (M == 0) & (K != 0))
        return [*candidates, (ratio(D - beta * K, M, M != 0), beta)]
    fits = []
    for mass, damping, stiffness in zip(M, D, K, strict=True):
        used = damping != 0
        A = np.c_[mass[used], stiffness[used]] / damping[used, None]
        if (sizes := np.linalg.norm(A, axis=0)).all():
            fits.append(np.linalg.lstsq(A / sizes, np.ones(len(A)))[0].real / sizes)
    if fits:
        alpha, beta = np.maximum(np.median(fits, axis=0), 0)
        candidates.append((float(alpha), float(beta)))
    return [*candidates, (0.0, 0.0)]

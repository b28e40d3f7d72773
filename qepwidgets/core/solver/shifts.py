"""Eigenvalues of very different sizes, each from a shift σ near its own modulus.

A computation at the shift σ finds every eigenvalue, but loses a factor |λ|/σ or σ/|λ| in accuracy. So every
pair is measured, new shifts are placed among those that fall short, and the best stretches are joined.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import EPS, TINY, Array

MOST_SHIFTS = 40
# One new shift serves moduli within this ratio of each other. From their middle it loses a factor of 100.
SPAN = 1e4
# A shift within this ratio of a modulus loses less than a digit, so another shift would not help.
NEAR = 8
# Beyond this ratio from its shift, a computed modulus has no correct digit. It only says on which side of the
# shift the eigenvalue lies.
RESOLVED = 1 / (16 * EPS)
# Results from two shifts are joined only where neighbouring moduli differ by this much, which is far more
# than their errors. Otherwise one eigenvalue could be taken twice and another left out.
SEAM = 1e-6


@dataclass(frozen=True, eq=False)
class Pairs:
    """Eigenpairs by their `moduli`, each with its shift and the factor by which it falls short."""

    values: Array
    vectors: Array
    moduli: Array
    shifts: Array
    shortfalls: Array


def shift_distance(moduli: Array, shift: float | Array) -> Array:
    """|λ|/σ or σ/|λ|, whichever is larger."""
    with np.errstate(all="ignore"):
        return np.maximum(moduli / shift, shift / moduli)


def sweep(at_shift: Callable[[float], Pairs], first: float) -> Pairs:
    """Compute at the shift `first`, then at as many others as it takes."""
    runs = [at_shift(first)]
    if (runs[0].shortfalls <= 1).all():
        return runs[0]
    while len(runs) < MOST_SHIFTS and (shift := _next_shift(runs)) is not None:
        runs.append(at_shift(shift))
    if len(runs) == 1:
        return runs[0]
    source = _best_sources(runs)

    def joined(name: str) -> Array:
        parts = [getattr(run, name) for run in runs]
        whole = np.empty(parts[0].shape, np.result_type(*parts))
        for index, part in enumerate(parts):
            whole[..., source == index] = part[..., source == index]
        return whole

    return Pairs(*map(joined, ("values", "vectors", "moduli", "shifts", "shortfalls")))


def _next_shift(runs: Sequence[Pairs]) -> float | None:
    short = np.min([run.shortfalls for run in runs], axis=0) > 1
    if not short.any():
        return None
    shifts = np.array([run.shifts[0] for run in runs])[:, None]
    moduli = np.array([run.moduli[short] for run in runs])
    seen = np.clip(moduli, shifts / RESOLVED, shifts * RESOLVED)
    # Each modulus is estimated from the two shifts that bracket it. If neither resolves it, the estimate is
    # the clipped one, so the next shift moves towards it as far as these can tell.
    above = np.where(moduli > shifts, shifts, 0).max(axis=0)
    below = np.where(moduli > shifts, np.inf, shifts).min(axis=0)
    ratios = np.where((shifts == above) | (shifts == below), shift_distance(seen, shifts), np.inf)
    estimates = seen[ratios.argmin(axis=0), np.arange(seen.shape[1])]
    estimates = estimates[shift_distance(estimates, shifts).min(axis=0) > NEAR]
    estimates = estimates[(estimates > TINY**0.5) & (estimates < np.finfo(float).max ** 0.5)]
    if not len(estimates):
        return None
    top = estimates.max()
    middle = np.sqrt(top) * np.sqrt(estimates[estimates >= top / SPAN].min())
    return float(middle if shift_distance(middle, shifts).min() > NEAR else top)


def _best_sources(runs: Sequence[Pairs]) -> Array:
    """For each place in the order of moduli, the run to take its pair from.

    Dynamic programming finds the choice with the least sum of log shortfalls among those that change from one
    run to another only where both have a clear gap in the moduli.
    """
    costs = np.log(np.clip([run.shortfalls for run in runs], 0.1, EPS**-2))
    moduli = np.array([run.moduli for run in runs])
    total, steps = costs[:, 0], []
    for place in range(1, costs.shape[1]):
        clear = moduli[:, place - 1, None] * (1 + SEAM) < moduli[:, place]
        own = np.diagonal(clear)
        change = np.where(clear & own & own[:, None], 1.0, np.inf)
        np.fill_diagonal(change, 0)
        options = total[:, None] + change
        steps.append(options.argmin(axis=0))
        total = options.min(axis=0) + costs[:, place]
    path = [int(total.argmin())]
    for step in reversed(steps):
        path.append(int(step[path[-1]]))
    return np.array(path[::-1])

"""The damping that a problem has of its own, in modal coordinates: X*DX = diag(c) + UU* with a thin U."""

from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint, gram
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.linalg.rank import factorize, rounding_level
from qepwidgets.core.modes.decomposition import Modes, decompose, squared_norms
from qepwidgets.core.problem.qep import QEP

# Up to this rank, D is taken as dampers without a look for Rayleigh or modal damping in it.
FEW_DAMPERS = 8
# Values of k within their blur are one repeated value, but never if they differ by more than this share.
REPEATED = 1e-9
# D is modal when each entry of X*DX off the diagonal is below this share of the two diagonal entries.
MODAL = 1e-9
# The Rayleigh coefficients are fitted to about this many rows. Dampers may spoil up to a third of them.
FITTED_ROWS = 201
# What is left of an entry of D after the fit is rounding when it is below this share of the entry.
FIT = 8 * rounding_level(1)


@dataclass(frozen=True, eq=False)
class ModalProblem:
    """X*P(λ)X = diag(mλ² + cλ + k) + λX*FF*X in the order of `Modes`, with F = `factor`, and X*F uncertain
    by `factor_error`. Modes with the same `group` number, which ascends, have equal m, c and k."""

    X: Array
    m: Array
    c: Array
    k: Array
    blur: Array
    group: Array
    factor: Array
    factor_error: Array


def modal_problem(P: QEP, max_rank: int) -> ModalProblem:
    """Bring a semidefinite problem to modal coordinates, with at most `max_rank` dampers in its D."""
    damping = P.factorization("D")
    rayleigh = _rayleigh(P, max_rank) if damping.rank > FEW_DAMPERS else None
    if rayleigh is None and damping.rank > max_rank and not _may_be_modal(P):
        raise _not_low_rank(damping.rank)
    modes = decompose(P)
    X, m = modes.X, modes.m
    group = _groups(modes.k, np.minimum(modes.blur, REPEATED * modes.k), m)
    k = _means(modes.k, group)
    none = np.zeros((P.n, 0))
    if rayleigh is not None:
        alpha, beta, factor, noise = rayleigh
        error = np.sqrt(squared_norms(X, np.linalg.norm(factor, axis=1)))[:, None] * noise
        return ModalProblem(X, m, alpha * m + beta * k, k, modes.blur, group, factor, error)
    if damping.rank > FEW_DAMPERS and (modal := _modal(P, modes, group)):
        X, c, group = modal
        return ModalProblem(X, m, c, k, modes.blur, group, none, none)
    if damping.rank > max_rank:
        raise _not_low_rank(damping.rank)
    error = damping.product_error(X).T
    return ModalProblem(X, m, np.zeros(P.n), k, modes.blur, group, damping.F, error)


def _not_low_rank(rank: int) -> Unsolved:
    return Unsolved(f"D has rank {rank}, and is neither modal nor Rayleigh damping with a few dampers")


def _groups(values: Array, blur: Array, label: Array) -> Array:
    """Number the runs of equal `label` in which the values stay within the blur of the run's first one."""
    starts = np.ones(len(values), bool)
    first = 0
    close = (np.abs(np.diff(values)) <= blur[1:] + blur[:-1]) & (np.diff(label) == 0)
    for j in (1 + np.flatnonzero(close)).tolist():
        first = j - 1 if starts[j - 1] else first
        starts[j] = abs(values[j] - values[first]) > blur[j] + blur[first]
    return np.cumsum(starts) - 1


def _means(values: Array, group: Array) -> Array:
    return (np.bincount(group, values) / np.bincount(group))[group]


def _rayleigh(P: QEP, max_rank: int) -> tuple[float, float, Array, Array] | None:
    """α, β and F with D = αM + βK + FF*, where F touches few coordinates, and F's relative noise."""
    rows = np.unique(np.linspace(0, P.n - 1, FITTED_ROWS).astype(int))
    for alpha, beta in _rayleigh_candidates(P.M[rows], P.D[rows], P.K[rows]):
        rest = P.D - alpha * P.M - beta * P.K
        rest[np.abs(rest) <= FIT * (alpha * np.abs(P.M) + beta * np.abs(P.K))] = 0
        touched = np.flatnonzero(rest.any(axis=0) | rest.any(axis=1))
        if not len(touched):
            return alpha, beta, np.zeros((P.n, 0)), np.zeros(0)
        block = rest[np.ix_(touched, touched)]
        if len(touched) > P.n / 2 or not (np.diagonal(block).real > 0).all():
            continue
        noise = FIT * float(np.max(np.diagonal(P.D)[touched].real / np.diagonal(block).real))
        dampers = factorize("D", block, min(noise, MODAL))
        if dampers.defect is None and dampers.rank <= max_rank:
            F = np.zeros((P.n, dampers.rank), dampers.F.dtype)
            F[touched] = dampers.F
            return alpha, beta, F, np.full(dampers.rank, min(noise, MODAL))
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
    return candidates


def _may_be_modal(P: QEP) -> bool:
    """False if D is surely not modal, at O(n²). For a diagonal M > 0, modal means DM⁻¹K = KM⁻¹D."""
    mass = np.diagonal(P.M).real
    if not mass.all() or np.count_nonzero(P.M) > P.n:
        return True
    probe = np.cos(np.arange(P.n) ** 2.0) / np.sqrt(mass)
    one, other = P.D @ (P.K @ probe / mass), P.K @ (P.D @ probe / mass)
    sizes = [np.linalg.norm(side / np.sqrt(mass)) for side in (one - other, one, other)]
    return bool(sizes[0] <= np.sqrt(MODAL) * max(sizes[1:]))


def _modal(P: QEP, modes: Modes, group: Array) -> tuple[Array, Array, Array] | None:
    """X turned within each repeated frequency to make X*DX diagonal, that diagonal, and the finer groups."""
    damping = P.factorization("D")
    X = modes.X.astype(np.result_type(modes.X, damping.F))
    L = adjoint(X) @ damping.F
    for number in np.flatnonzero(np.bincount(group) > 1):
        members = group == number
        _, V = np.linalg.eigh(gram(L[members]))
        X[:, members], L[members] = X[:, members] @ V, adjoint(V) @ L[members]
    C = np.abs(L @ adjoint(L))
    c = np.diagonal(C).copy()
    noise = max(damping.noise, rounding_level(P.n)) * damping.norm * squared_norms(X, damping.scale)
    # The rank of D has been decided, and says how many modes it misses.
    c[np.argsort(c / np.where(noise > 0, noise, 1))[: P.n - damping.rank]] = 0
    C[np.diag_indices(P.n)] -= c
    allowed = np.sqrt(MODAL * c + noise)
    if (allowed * allowed[:, None] < C).any():
        return None
    group = _groups(c, np.minimum(noise, REPEATED * c), group)
    return X, _means(c, group), group

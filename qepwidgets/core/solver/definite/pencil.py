"""All eigenpairs of a hyperbolic problem from Hermitian matrices, so that they are exactly real.

With −P(μ) = LL*, M = CC* and λ = μ + s, the definite pencil of Theorem 24, taken about μ, is congruent to

    H − sI,  H = [[−C⁻¹P′(μ)C⁻*, C⁻¹L], [L*C⁻*, 0]].

H resolves the eigenvalues far from μ. Those that it leaves with a large residual come from H⁻¹, then from the
reversed problem, and last from the eigenvectors of P(σ) at a σ beside them.
"""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import EPS, Array, adjoint, frozen
from qepwidgets.core.problem.model import once_per_problem
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.weights import inverse_root, weights_at
from qepwidgets.core.solver.definite.forms import HermitianProblem, real_roots
from qepwidgets.core.solver.definite.search import middle

# A backward stable eigensolver leaves an equilibrated residual below this, times √n.
TARGET_RESIDUAL = 20 * EPS
# Eigenvalues within this many times their rounding errors of each other form a cluster.
CLUSTER_RADII = 5
# A pair that is still poor is refined by eigenvalue problems P(σ) at points σ near it. These limit their
# number for one pair: in all, and once σ has arrived at the eigenvalue.
LOCAL_STEPS = 60
LOCAL_ARRIVALS = 2
# The limit on the sum of n³ over the local steps.
LOCAL_WORK = 2e8
# Two eigenvectors whose cosine is above this are the same one.
PARALLEL = 1 - 1e-6


class _Candidate(NamedTuple):
    """Eigenvectors by ascending eigenvalue, and between which neighbours that order is certain."""

    X: Array
    certain: Array


@once_per_problem
def definite_eigenpairs(P: QEP, mu: float) -> tuple[Array, Array]:
    """The 2n eigenvalues, real and ascending, and their eigenvectors of norm 1, given that P(μ) < 0.

    The first n have negative type and the last n positive type (Theorem 26). A singular semidefinite K gives
    n − rank K eigenvalues that are exactly zero.
    """
    Q, n, stiffness = HermitianProblem.of(P), P.n, P.factorization("K")
    null = np.zeros((n, 0)) if stiffness.defect else stiffness.null
    pairs, places = _Pairs(Q, null, mu), np.arange(2 * n)
    candidates = []
    for candidate in _candidates(Q, mu, reversible=not stiffness.defect and not null.size):
        candidates.append(candidate)
        pairs.offer(candidate, places)
        if not pairs.poor().any():
            break
    pairs.refine_locally()
    if len(candidates) > 1 and pairs.repeats():
        # One decomposition for each type cannot repeat a pair, whatever its residuals.
        pairs = _Pairs(Q, null, mu)
        for part in (places[:n], places[n:]):
            for X, _ in candidates:
                pairs.offer(_Candidate(X[:, part], np.zeros(n - 1, bool)), part)
    values = pairs.values
    if null.size:
        m, d, _ = Q.forms(pairs.vectors)
        left, right = real_roots(m, d, np.sum(np.abs(adjoint(stiffness.F) @ pairs.vectors) ** 2, axis=0))
        values = np.where(pairs.fixed, 0.0, np.where(places < n, left, right))
    order = np.argsort(values, kind="stable")
    return frozen(values[order]), frozen(pairs.vectors[:, order])


def _candidates(Q: HermitianProblem, mu: float, reversible: bool) -> Iterator[_Candidate]:
    n = len(Q.M)
    slope, depth = 2 * mu * Q.M + Q.D, -Q(mu)
    yield _decompose(Q.M, slope, depth, np.arange(2 * n))
    yield _decompose(depth, -slope, Q.M, np.r_[n - 1 : -1 : -1, 2 * n - 1 : n - 1 : -1])
    if reversible:
        try:
            yield _decompose(Q.K, 2 * Q.K / mu + Q.D, depth / mu**2, np.arange(2 * n)[::-1])
        except np.linalg.LinAlgError:
            return


def _decompose(A: Array, B: Array, N: Array, places: Array) -> _Candidate:
    """The eigenvectors of s²A + sB − N, with A and N positive definite; `places` takes ascending s to λ."""
    n = len(A)
    scale = 1 / np.sqrt(np.diagonal(A).real)
    # LAPACK keeps the small eigenvalues of a graded matrix best when its large entries come first.
    order = np.argsort(-(np.abs(np.diagonal(B)) * scale + np.sqrt(np.diagonal(N).real)) * scale)
    A, B, N = ((scale[:, None] * Z * scale)[np.ix_(order, order)] for Z in (A, B, N))
    C, L = np.linalg.cholesky(A), np.linalg.cholesky(N)
    inverse = scipy.linalg.solve_triangular(C, np.eye(n), lower=True, check_finite=False)
    H = np.zeros((2 * n, 2 * n), np.result_type(A, B, N))
    H[:n, :n], H[n:, :n] = -inverse @ B @ adjoint(inverse), adjoint(inverse @ L)
    s, U = np.linalg.eigh(H)
    upper = adjoint(inverse) @ U[:n]
    lower = scipy.linalg.solve_triangular(L, U[n:], lower=True, trans="C", check_finite=False)
    X = np.where(np.sum(np.abs(U[:n]) ** 2, axis=0) >= 0.5, upper, lower)
    certain = np.abs(np.diff(s[places])) > TARGET_RESIDUAL * np.abs(s).max()
    return _Candidate(scale[:, None] * X[np.ix_(np.argsort(order), places)], certain)


class _Pairs:
    """The best eigenpair so far for each place in the ascending order."""

    def __init__(self, Q: HermitianProblem, null: Array, mu: float) -> None:
        self.Q, self.n, self.mu = Q, len(Q.M), mu
        self.target = TARGET_RESIDUAL * np.sqrt(self.n)
        self.values = np.zeros(2 * self.n)
        self.vectors = np.zeros((self.n, 2 * self.n), np.result_type(Q.M, Q.D, Q.K, null))
        # With K ≥ 0 all eigenvalues have the sign of μ, so the zeros lie at one end.
        self.fixed = np.arange(2 * self.n)[:: -1 if mu < 0 else 1] < null.shape[1]
        self.vectors[:, self.fixed] = null / np.linalg.norm(null, axis=0)
        self.residuals = np.where(self.fixed, 0, np.inf)

    def poor(self) -> Array:
        return self.residuals > self.target

    def measure(self, X: Array, places: Array) -> tuple[Array, Array, Array]:
        """Each vector's root of x*P(λ)x, its equilibrated residual, and how far rounding moves that root."""
        images = [A @ X for A in (self.Q.M, self.Q.D, self.Q.K)]
        m, d, k = (np.sum(X.conj() * Y, axis=0).real for Y in images)
        left, right = real_roots(m, d, k)
        values = np.where(places < self.n, left, right)
        scale = inverse_root(weights_at(self.Q.weights, values)).T
        R = values * (values * images[0] + images[1]) + images[2]
        length = np.linalg.norm(X / scale, axis=0)
        slope = np.maximum(m * (right - left), EPS * np.abs(d))
        radii = self.target * length**2 / np.where(slope > 0, slope, np.inf)
        return values, np.linalg.norm(R * scale, axis=0) / length, radii

    def offer(self, candidate: _Candidate, places: Array) -> None:
        """Take the vectors that improve on poor ones.

        A run of eigenvalues whose order is in doubt is taken as a whole, and counts as its worst member.
        Otherwise a pair could enter twice, from two sources that place it differently.
        """
        X = candidate.X / np.linalg.norm(candidate.X, axis=0)
        values, residuals, radii = self.measure(X, places)
        apart = candidate.certain & (np.diff(values) > CLUSTER_RADII * np.minimum(radii[1:], radii[:-1]))
        first = np.r_[True, apart | (places[1:] == self.n)]
        starts, runs = np.flatnonzero(first), np.cumsum(first) - 1
        order, free = np.lexsort((values, runs)), ~self.fixed[places]
        offered = np.maximum.reduceat(residuals[order] * free, starts)[runs]
        known = np.maximum.reduceat(self.residuals[places], starts)[runs]
        take = free & (offered < known) & (known > self.target)
        self.values[places[take]], self.residuals[places[take]] = values[order[take]], offered[take]
        self.vectors[:, places[take]] = X[:, order[take]]

    def refine_locally(self) -> None:
        """Safeguarded iteration: the j-th eigenvalue is where the j-th eigenvalue curve of P(σ) crosses 0."""
        budget = int(LOCAL_WORK / self.n**3)
        for place in np.argsort(-self.residuals).tolist():
            low, high = (self.mu, np.inf) if place >= self.n else (-np.inf, self.mu)
            sigma, step, arrivals = float(self.values[place]), np.inf, 0
            for _ in range(LOCAL_STEPS):
                if budget == 0 or arrivals == LOCAL_ARRIVALS or not self.poor()[place]:
                    break
                budget -= 1
                root, arrived = self._local_step(place, sigma)
                arrivals += arrived
                low, high = (sigma, high) if root > sigma else (low, sigma)
                slow = not low <= root <= high or abs(root - sigma) > step / 4
                step = abs(root - sigma)
                sigma = middle(low, high) if slow and not arrived and np.isfinite(high - low) else root

    def _local_step(self, place: int, sigma: float) -> tuple[float, bool]:
        """The root for the j-th eigenvector of P(σ), and whether it is σ. If so, offer the cluster there."""
        sign = 1 if place >= self.n else -1
        A, scale = self.Q.equilibrated(sigma)
        sources = [np.linalg.eigh(A)[1]]
        # Where P′(σ) is definite, P(σ) + sP′(σ) is not misled by a tight cluster.
        with contextlib.suppress(np.linalg.LinAlgError):
            slope = sign * scale[:, None] * (2 * sigma * self.Q.M + self.Q.D) * scale
            sources.append(scipy.linalg.eigh(A, slope, check_finite=False)[1])
        group, j = np.arange(self.n) + self.n * (sign > 0), place % self.n
        roots, arrived = [], False
        for source in sources:
            X = scale[:, None] * source[:, ::-sign]
            values, residuals, radii = self.measure(X, group)
            roots.append((residuals[j], float(values[j])))
            # Only near σ does the order of the curves tell the order of the eigenvalues.
            near = np.abs(values - sigma) <= CLUSTER_RADII * radii[j]
            if near[j]:
                self.offer(_Candidate(X[:, near], np.zeros(near.sum() - 1, bool)), group[near])
                arrived = True
        return min(roots)[1], arrived

    def repeats(self) -> bool:
        """Whether two pairs of one type fail to be orthogonal in x*((λ + λ′)M + D)x′ by being the same."""
        for part in (slice(self.n), slice(self.n, None)):
            X, values = self.vectors[:, part], self.values[part]
            gram = np.abs(adjoint(X) @ self.Q.M @ X * (values[:, None] + values) + adjoint(X) @ self.Q.D @ X)
            lengths = np.sqrt(np.diagonal(gram))
            equal = np.isclose(values[:, None], values, rtol=1 - PARALLEL, atol=0) & ~self.fixed[part]
            if np.triu(equal & (gram > PARALLEL * np.outer(lengths, lengths)), 1).any():
                return True
        return False

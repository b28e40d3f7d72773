"""All eigenpairs of a hyperbolic problem from Hermitian matrices, so that they are exactly real.

With −P(μ) = LL*, M = CC* and λ = μ + s, the definite pencil of Theorem 24, taken about μ, is congruent to

    H − sI,  H = [[−C⁻¹P′(μ)C⁻*, C⁻¹L], [L*C⁻*, 0]].

H resolves the eigenvalues far from μ. Those that it leaves with a large residual come from H⁻¹, then from the
reversed problem, and last from the eigenvectors of P(σ) at a σ beside them.
"""

from collections.abc import Iterator

import numpy as np
import scipy.linalg

from qepwidgets.core.arrays import EPS, Array, adjoint
from qepwidgets.core.hyperbolic.forms import HermitianProblem, real_roots
from qepwidgets.core.problem import QEP
from qepwidgets.core.weights import inverse_root, weights_at

TARGET_RESIDUAL = 10 * EPS
CLUSTER_RADII = 10
LOCAL_STEPS = 6
LOCAL_WORK = 5e8  # the sum of n³ over the eigendecompositions of P(σ)


def definite_eigenpairs(P: QEP, mu: float) -> tuple[Array, Array]:
    """The 2n eigenvalues, real and ascending, and their eigenvectors of norm 1, given that P(μ) < 0.

    The first n have negative type and the last n positive type (Theorem 26). A singular semidefinite K gives
    n − rank K eigenvalues that are exactly zero.
    """
    Q = HermitianProblem.of(P)
    stiffness = P.factorization("K")
    G = None if stiffness.defect else stiffness.F
    pairs = _Pairs(Q)
    if G is not None:
        pairs.fix_zeros(stiffness.null, mu)
    for X in _candidates(Q, mu, reversible=G is not None and stiffness.rank == P.n):
        pairs.offer(X, np.arange(2 * P.n))
        if not pairs.poor().any():
            break
    pairs.refine_locally()
    values = pairs.values
    if G is not None and stiffness.rank < P.n:
        m, d, _ = Q.forms(pairs.vectors)
        left, right = real_roots(m, d, np.sum(np.abs(adjoint(G) @ pairs.vectors) ** 2, axis=0))
        values = np.where(pairs.fixed, 0.0, np.concatenate([left[: P.n], right[P.n :]]))
    order = np.argsort(values, kind="stable")
    return values[order], pairs.vectors[:, order]


def _candidates(Q: HermitianProblem, mu: float, reversible: bool) -> Iterator[Array]:
    """Sets of 2n eigenvectors, in the order of ascending eigenvalues."""
    n = len(Q.M)
    swap = np.r_[n - 1 : -1 : -1, 2 * n - 1 : n - 1 : -1]
    slope, depth = 2 * mu * Q.M + Q.D, -Q(mu)
    yield _eigenvectors(Q.M, slope, depth)
    yield _eigenvectors(depth, -slope, Q.M)[:, swap]
    if reversible:
        try:
            yield _eigenvectors(Q.K, 2 * Q.K / mu + Q.D, depth / mu**2)[:, ::-1]
        except np.linalg.LinAlgError:
            return


def _eigenvectors(A: Array, B: Array, N: Array) -> Array:
    """The eigenvectors of s²A + sB − N, with A and N positive definite, by ascending s."""
    n = len(A)
    scale = 1 / np.sqrt(np.diagonal(A).real)
    # LAPACK keeps the small eigenvalues of a graded matrix best when its large entries come first.
    order = np.argsort(-(np.abs(np.diagonal(B)) * scale + np.sqrt(np.diagonal(N).real)) * scale)
    A, B, N = ((scale[:, None] * Z * scale)[np.ix_(order, order)] for Z in (A, B, N))
    C, L = np.linalg.cholesky(A), np.linalg.cholesky(N)
    inverse = scipy.linalg.solve_triangular(C, np.eye(n), lower=True, check_finite=False)
    coupling = inverse @ L
    H = np.zeros((2 * n, 2 * n), np.result_type(A, B, N))
    H[:n, :n], H[n:, :n] = -inverse @ B @ adjoint(inverse), adjoint(coupling)
    _, U = np.linalg.eigh(H)
    upper = adjoint(inverse) @ U[:n]
    lower = scipy.linalg.solve_triangular(L, U[n:], lower=True, trans="C", check_finite=False)
    X = np.where(np.sum(np.abs(U[:n]) ** 2, axis=0) >= 0.5, upper, lower)
    return scale[:, None] * X[np.argsort(order)]


class _Pairs:
    """The best eigenpair so far for each place in the ascending order."""

    def __init__(self, Q: HermitianProblem) -> None:
        self.Q, self.n = Q, len(Q.M)
        self.target = TARGET_RESIDUAL * np.sqrt(self.n)
        self.values = np.zeros(2 * self.n)
        self.vectors = np.zeros((self.n, 2 * self.n), np.result_type(Q.M, Q.D, Q.K))
        self.residuals = np.full(2 * self.n, np.inf)
        self.fixed = np.zeros(2 * self.n, bool)

    def fix_zeros(self, null: Array, mu: float) -> None:
        """With K ≥ 0 all eigenvalues have the sign of μ, so the zeros lie at one end."""
        places = np.arange(null.shape[1]) + (2 * self.n - null.shape[1] if mu < 0 else 0)
        self.vectors[:, places] = null / np.linalg.norm(null, axis=0)
        self.residuals[places], self.fixed[places] = 0, True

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

    def offer(self, X: Array, places: Array) -> Array:
        """Take the vectors that are better, and return the eigenvalues that all of them suggest.

        Eigenvalues that rounding cannot tell apart go together, so that their vectors stay independent.
        """
        X = X / np.linalg.norm(X, axis=0)
        values, residuals, radii = self.measure(X, places)
        free = np.flatnonzero(~self.fixed[places])
        if len(free):
            known, offered = self.residuals[places[free]], residuals[free]
            best = np.where(offered < known, values[free], self.values[places[free]])
            apart = np.abs(np.diff(best)) > CLUSTER_RADII * np.minimum(radii[free][1:], radii[free][:-1])
            starts = np.flatnonzero(np.r_[True, apart])
            better = np.maximum.reduceat(offered, starts) < np.maximum.reduceat(known, starts)
            take = free[np.repeat(better, np.diff(starts, append=len(free)))]
            self.values[places[take]], self.residuals[places[take]] = values[take], residuals[take]
            self.vectors[:, places[take]] = X[:, take]
        return values

    def refine_locally(self) -> None:
        """Safeguarded iteration: the j-th eigenvalue is where the j-th eigenvalue curve of P(σ) crosses 0."""
        n = self.n
        budget = int(LOCAL_WORK / n**3)
        for place in np.argsort(-self.residuals):
            sigma, group = self.values[place], np.arange(n) + (n if place >= n else 0)
            for _ in range(LOCAL_STEPS):
                if budget == 0 or not self.poor()[place]:
                    break
                budget -= 1
                A, scale = self.Q.equilibrated(sigma)
                X = scale[:, None] * np.linalg.eigh(A)[1][:, :: -1 if place >= n else 1]
                sigma = self.offer(X, group)[place % n]

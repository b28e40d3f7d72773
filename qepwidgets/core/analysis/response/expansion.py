"""A state (x, v) as a sum of the system's own motions.

Most are modes x·exp(λt), with the eigenpairs of `solve`. Rigid-body modes add a drift. Near a defective
eigenvalue the eigenvectors are almost parallel, so their coefficients are huge and cancel each other; there a
basis of their invariant subspace takes their place. What remains of the state lies in the subspace of the
infinite eigenvalues, and vanishes in a jump at t = 0.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.sparse.csgraph import connected_components

from qepwidgets.core.analysis.response.exponential import propagate
from qepwidgets.core.analysis.response.subspaces import Subspace, invariant_subspace
from qepwidgets.core.base.arrays import Array, adjoint, fill_zero_pivots, lengths
from qepwidgets.core.problem.null_spaces import common_null
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.spectrum import Spectrum
from qepwidgets.core.problem.weights import typical_rate, weights_at, weights_of

# These four are chosen by judgement. They select the basis, which matters only for the rounding errors.
# A mode whose term is this many times as large as the state loses three digits to cancellation, and is
# replaced by a subspace.
CANCELLATION = 1e3
# With |λ|t below this up to the last time, exp(λt) hardly differs from 1. Such eigenvalues are grouped as if
# they all had that modulus.
SLOW = 0.1
# A subspace takes in the eigenvalues within this relative distance, one entry for each round of `expand`.
NEIGHBOURHOODS = (0.02, 0.1, 0.5)
# Groups share a shift if their moduli are within the square root of this factor of the smallest.
SPAN = 100


@dataclass(frozen=True, eq=False)
class Basis:
    """2n states, as the columns of `X` over `V`: first the modes, then the `subspaces`.

    `rates` holds the eigenvalues of the modes.
    """

    rates: Array
    subspaces: list[Subspace]
    X: Array
    V: Array

    def parts(self, c: Array) -> list[tuple[Subspace, Array]]:
        """Each subspace with its rows of the coefficients c."""
        ends = np.cumsum([len(self.rates), *(space.X.shape[1] for space in self.subspaces)])
        return list(zip(self.subspaces, np.split(c, ends)[1:], strict=False))

    def within(self, c: Array, radius: float) -> Array:
        """The coefficients c, with 0 for the motions whose |λ| is above the radius."""
        kept = [np.abs(self.rates) <= radius]
        for space, part in self.parts(c):
            kept.append(np.full(len(part), space.T is None or np.abs(np.diagonal(space.T)).min() <= radius))
        return np.where(np.concatenate(kept), c, 0)

    def motion(self, c: Array, times: Array) -> tuple[Array, Array]:
        """Displacements and velocities, in a row for each time."""
        shares = [c[: len(self.rates), None] * np.exp(np.outer(self.rates, times))]
        # An unstable mode that is not excited contributes 0, even where its exponential overflows.
        shares[0][c[: len(self.rates)] == 0] = 0
        for space, part in self.parts(c):
            shares.append(
                np.zeros((len(part), len(times))) if space.T is None else propagate(space.T, part, times)
            )
        amounts = np.vstack(shares).T
        return amounts @ self.X.T, amounts @ self.V.T

    def transform(self, c: Array, points: Array) -> Array:
        """The Laplace transform of the displacements, in a row for each point."""
        shares = [c[: len(self.rates), None] / (points - self.rates[:, None])]
        for space, part in self.parts(c):
            share = np.zeros((len(part), len(points)), complex)
            if space.T is not None:
                for i in reversed(range(len(part))):
                    share[i] = (part[i] + space.T[i, i + 1 :] @ share[i + 1 :]) / (points - space.T[i, i])
            shares.append(share)
        return np.vstack(shares).T @ self.X.T

    def jump(self, c: Array) -> tuple[Array, Array]:
        """The change of x and of v at t = 0."""
        x, v = np.zeros((2, len(self.X)), complex)
        for space, part in self.parts(c):
            if space.T is None:
                x, v = x - space.X @ part, v - space.V @ part
        return x, v


class Expansion:
    """Finds the bases and coefficients for one problem.

    `rate` is a typical |λ|, which makes velocities comparable with displacements, and `scale` makes the
    coordinates comparable with each other, whatever their units.
    """

    def __init__(self, P: QEP, spectrum: Spectrum, vectors: Array) -> None:
        self.P, self.values, self.vectors = P, spectrum.eigenvalues, vectors
        self.structured = spectrum.structured
        self.finite = np.isfinite(self.values)
        self.defective = self.finite & (spectrum.geometric_multiplicities < spectrum.algebraic_multiplicities)
        if self.structured:
            self.defective &= self.values != 0
        moduli = np.abs(self.values[self.finite & (self.values != 0)])
        self.rate = float(np.exp(np.median(np.log(moduli)))) if len(moduli) else typical_rate(P)
        self.scale = np.sqrt(weights_at(weights_of(P), self.rate))
        self.scale[self.scale == 0] = 1
        self.infinite = [] if self.finite.all() else [self._infinite(moduli.max(initial=self.rate))]

    def expand(self, x: Array, v: Array, horizon: float) -> tuple[Basis, Array]:
        """A basis for times up to `horizon` in which (x, v) has coefficients of moderate size, and these.

        Each round marks the modes whose terms cancel as `poor`, and the next replaces them by subspaces.
        """
        slow = SLOW / horizon if horizon else self.rate
        poor = self.defective
        for width in NEIGHBOURHOODS:
            basis, modes = self.basis(poor, slow, width)
            c = self.coefficients(basis, x[:, None], v[:, None])[:, 0]
            shares = np.abs(c[: len(modes)]) * lengths(self.scale[:, None] * basis.X[:, : len(modes)])
            start, speed = lengths(self.scale[:, None] * np.transpose([x, v]))
            cancelling = ~(
                shares <= CANCELLATION * (start + speed / np.maximum(np.abs(basis.rates), slow / SLOW))
            )
            if not cancelling.any():
                break
            poor = poor | np.isin(np.arange(len(poor)), modes[cancelling])
        return basis, c

    def basis(self, poor: Array, slow: float, width: float) -> tuple[Basis, Array]:
        """The basis with subspaces around the `poor` eigenvalues, and the indices of the other modes."""
        groups = self._groups(poor, slow, width) if poor.any() else []
        subspaces = [invariant_subspace(self.P, self.values, chosen, size) for chosen, size in groups]
        single = self.finite & ~np.any([chosen for chosen, _ in groups], axis=0)
        if self.structured and np.any(single & (self.values == 0)):
            subspaces.append(self._rigid())
            single &= self.values != 0
        subspaces += self.infinite
        rates, X = self.values[single], self.vectors[:, single]
        states = (
            np.hstack([X, *(space.X for space in subspaces)]),
            np.hstack([X * rates, *(space.V for space in subspaces)]),
        )
        return Basis(rates, subspaces, *states), np.flatnonzero(single)

    def coefficients(self, basis: Basis, x: Array, v: Array) -> Array:
        """Solve Xc = x and Vc = v. One step of iterative refinement makes the small coefficients accurate."""
        scale = np.append(self.scale, self.scale / self.rate)[:, None]
        V, massless = self._velocities(basis)
        A, b = scale * np.vstack([basis.X, V]), scale * np.vstack([x, v])
        sizes = lengths(A)
        A /= sizes
        LU, pivots, _ = scipy.linalg.lapack.zgetrf(A)
        # A pivot of exactly 0 is made tiny instead. The huge coefficients then show `expand` what to replace.
        fill_zero_pivots(LU)
        c = scipy.linalg.lu_solve((LU, pivots), b, check_finite=False)
        c += scipy.linalg.lu_solve((LU, pivots), b - A @ c, check_finite=False)
        c /= sizes[:, None]
        c[len(c) - len(massless) :] -= massless @ c
        return c

    def _velocities(self, basis: Basis) -> tuple[Array, Array]:
        """Split the velocities as V = V′ + NE, and return V′ and E.

        N is the basis of N(M), which forms the last columns of `basis`. A massless motion on a light damper
        has a huge λ, so the rounding errors of its velocity λx exceed the small part that carries momentum.
        That part, V′, is taken from Mλx = −(D + K/λ)x instead. The huge rest lies in N(M), so it is kept out
        of the linear system, and only changes the coefficients of N afterwards.
        """
        P, mass = self.P, self.P.factorization("M")
        heavy = mass.scale > 0
        if not self.structured or mass.rank == heavy.sum():
            return basis.V, basis.V[:0]
        S, rates, X = mass.scale[heavy, None], basis.rates, basis.X[:, : len(basis.rates)]
        forces = np.abs(P.D[heavy]) @ np.abs(X) + np.abs(P.K[heavy]) @ np.abs(X / rates)
        least = mass.decision.values[mass.rank - 1]
        fast = np.flatnonzero(lengths(forces / S) < least * lengths(S * X[heavy] * rates))
        momenta = -(P.D[heavy] @ X[:, fast] + P.K[heavy] @ X[:, fast] / rates[fast])
        inverse = np.linalg.pinv(mass.F[heavy] / S)
        V = basis.V.astype(complex)
        V[:, fast] = 0
        V[np.ix_(heavy, fast)] = adjoint(inverse) @ (inverse @ (momenta / S)) / S
        weights = np.where(heavy, mass.scale, 1)[:, None]
        return V, adjoint(weights * mass.null) @ (weights * (basis.V - V))

    def _groups(self, poor: Array, slow: float, width: float) -> list[tuple[Array, float]]:
        """The poor eigenvalues with their neighbours, in groups of similar modulus that can share a shift.

        Each group is a mask over the eigenvalues, with a typical modulus.
        """
        indices = np.flatnonzero(self.finite)
        values = self.values[indices]
        sizes = np.maximum(np.abs(values), slow)
        near = np.abs(values[:, None] - values) <= width * np.maximum.outer(sizes, sizes)
        labels = connected_components(near, directed=False)[1]
        groups: list[tuple[Array, float]] = []
        for label in dict.fromkeys(labels[poor[indices]]):
            chosen = np.isin(np.arange(len(poor)), indices[labels == label])
            size = float(np.exp(np.log(sizes[labels == label]).mean()))
            if groups and size <= np.sqrt(SPAN) * groups[-1][1]:
                groups[-1] = (groups[-1][0] | chosen, groups[-1][1])
            else:
                groups.append((chosen, size))
        return groups

    def _rigid(self) -> Subspace:
        """Positions in N(K), and steady drifts in N(K) ∩ N(D): the Jordan chains of Theorem 11."""
        shared = common_null(self.P, "K")
        Z, k = np.hstack([shared.basis, shared.rest]), shared.basis.shape[1]
        T = np.eye(Z.shape[1] + k, k=Z.shape[1]) * self.rate
        return Subspace(np.hstack([Z, 0 * shared.basis]), np.hstack([0 * Z, self.rate * shared.basis]), T)

    def _infinite(self, largest: float) -> Subspace:
        """Velocities in N(M) and positions in N(M) ∩ N(D), or outside the theory a Schur basis."""
        if not self.structured:
            return invariant_subspace(self.P, self.values, ~self.finite, largest)
        Z, N = common_null(self.P, "M").basis, self.P.factorization("M").null
        return Subspace(np.hstack([Z, 0 * N]), np.hstack([0 * Z, N]), None)

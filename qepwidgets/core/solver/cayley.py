"""The damped eigenvalues of a semidefinite problem, from the Cayley transform of its J-Hermitian matrix.

Let M = FF*, D = WW*, K = GG* and σ > 0, and factor [σF*; G*; √σW*] = [N; Q₃]R. With J = diag(I, −I),

    C = (2NN* − I)J

has the eigenvalues μ = (σ + λ)/(σ − λ), with the eigenvectors y = (λF*x, G*x). No inverse of M or K appears,
so both may be singular. As ‖Cy‖² = ‖y‖² − 4‖Q₃N*Jy‖², the loss 1 − |μ|² is a sum of squares, and the real
part of λ that is computed from it cannot be positive.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import EPS, TINY, Array, adjoint, lengths, quotient, times
from qepwidgets.core.linalg.qr import completion, independent_columns, stacked_qr
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.residuals import Residuals, residuals_as_decided
from qepwidgets.core.problem.weights import typical_rate
from qepwidgets.core.solver.conjugates import symmetrize
from qepwidgets.core.solver.shifts import Pairs, shift_distance, sweep

# LAPACK's eigensolver leaves a residual of a small multiple of ε times the norm, and C has a norm of at most
# 1.
EIGENSOLVER_NOISE = 32 * EPS


def damped_pairs(P: QEP, rigid: Array, massless: Array, undamped: Array) -> Pairs:
    """All eigenpairs that are not zero, infinite or undamped.

    The arguments are bases of N(K) ∩ N(D), of N(M) ∩ N(D) and of the undamped modes. They give eigenvectors
    of C and of C*, so all three are deflated together, by one orthogonal projection that keeps J.
    """
    F, W, G = P.factorization("M").F, P.factorization("D").F, P.factorization("K").F
    velocities = _complement(adjoint(F) @ np.hstack([rigid, undamped]))
    strains = _complement(adjoint(G) @ np.hstack([massless, undamped]))
    first = typical_rate(P)
    transform = _Transform(F, W, G, rigid, massless, velocities, strains, first, residuals_as_decided(P))
    return sweep(transform.at_shift, first)


def _complement(U: Array) -> Array | None:
    """Orthonormal rows that are orthogonal to the columns of U, or None for the identity."""
    if U.shape[1] == 0:
        return None
    return adjoint(completion(U / np.maximum(lengths(U), TINY))[:, U.shape[1] :])


@dataclass(frozen=True, eq=False)
class _Transform:
    F: Array
    W: Array
    G: Array
    rigid: Array
    massless: Array
    velocities: Array | None
    strains: Array | None
    first: float
    residuals: Residuals

    def at_shift(self, shift: float) -> Pairs:
        Q, solve = self._factored(shift)
        m, k = self.F.shape[1], self.G.shape[1]
        top, bottom, Q3 = Q[:m], Q[m : m + k], Q[m + k :]
        top = top if self.velocities is None else self.velocities @ top
        bottom = bottom if self.strains is None else self.strains @ bottom
        N = np.vstack([top, bottom])
        J = np.repeat([1.0, -1.0], [len(top), len(bottom)])

        mu, Y = np.linalg.eig((2 * N @ adjoint(N) - np.eye(len(N))) * J)
        mu, Y, partner = symmetrize(mu, Y, EIGENSOLVER_NOISE, real=not np.iscomplexobj(N))
        Z = times(adjoint(N) * J, Y)
        loss = 4 * lengths(times(Q3, Z)) ** 2
        loss = (loss + loss[partner]) / 2
        with np.errstate(all="ignore"):
            values = shift * (-loss + 2j * mu.imag) / np.maximum(np.abs(mu + 1), EPS**2) ** 2
            moduli = shift * quotient(np.abs(mu - 1), np.abs(mu + 1))
            X = solve(Z)
            X /= lengths(X)
        order = np.argsort(moduli, kind="stable")
        values, X, moduli = values[order], X[:, order], moduli[order]
        shortfalls = self.residuals.shortfalls(values, X, shift_distance(moduli, shift))
        return Pairs(values, X, moduli, np.full(len(values), shift), shortfalls)

    def _factored(self, shift: float) -> tuple[Array, Callable[[Array], Array]]:
        """[N; Q₃] and R⁻¹.

        Far above the typical rate, rounding errors in F and W would outweigh the springs that hold the
        massless motions, and far below, those in G and W the mass of the rigid ones. So these motions
        become coordinates, and the zeros in their columns exact.
        """
        parts = [shift * adjoint(self.F), adjoint(self.G), np.sqrt(shift) * adjoint(self.W)]
        Z, holding = (self.massless, 1) if shift > self.first else (self.rigid, 0)
        scaled = np.hypot(lengths(parts[1 - holding]), lengths(parts[2]))[:, None] * Z
        inexact = scaled.any(axis=0)
        if shift == self.first or not inexact.any():
            return stacked_qr(*parts)
        Z, scaled = Z[:, inexact], scaled[:, inexact]
        pivots = independent_columns(adjoint(scaled / lengths(scaled)))[: Z.shape[1]]
        parts = [part.astype(np.result_type(part, Z)) for part in parts]
        for index, part in enumerate(parts):
            part[:, pivots] = part @ Z if index == holding else 0
        Q, solve = stacked_qr(*parts)

        def solve_and_return(right_sides: Array) -> Array:
            X = solve(right_sides)
            along = Z @ X[pivots]
            X[pivots] = 0
            return X + along

        return Q, solve_and_return

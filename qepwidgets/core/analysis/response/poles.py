"""The limit of P(s)⁻¹f at an s where P(s) is singular."""

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import Array, adjoint
from qepwidgets.core.linalg.precision import rounding_level
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import not_regular
from qepwidgets.core.problem.rigid import WORST_ACCURACY, rigid_coordinates
from qepwidgets.core.problem.weights import (
    coordinate_weights,
    inverse_root,
    typical_rate,
    weights_at,
    weights_of,
)

# An estimate of an error is multiplied by this before it is used as a bound. It is chosen by judgement.
MARGIN = 4


def limit_at(P: QEP, s: complex, force: Array) -> tuple[Array, bool]:
    """The limit of P(z)⁻¹f as z → s, with inf where an entry has none, and whether P(s) is singular.

    With z = s + δ, each combination of the equations whose left side vanishes at δ = 0 is divided by δ, until
    the matrix is nonsingular there. The Laurent series of the solution then follows term by term, and an
    entry is unbounded if it has a negative power. Computed modes are inexact, so a coupling of the force to a
    mode, or an entry of a mode, counts as zero if it is within their errors.
    """
    C = rigid_coordinates(P)
    weights, unit = coordinate_weights(C.M, C.D, C.K), abs(s) or typical_rate(P)
    at_s = weights_at(weights, s)
    scale = inverse_root(np.where(at_s > 0, at_s, weights_at(weights, unit)))
    M, D, K = (scale[:, None] * A * scale for A in (C.M, C.D, C.K))
    equations = _Equations((M, D, K), s, unit, scale * C.project(force))
    for _ in range(2 * P.n + 1):
        if not equations.divide():
            break
    else:
        raise not_regular(P)
    terms = [scale * term for term in equations.laurent()]
    lengths = np.sqrt(weights_at(weights_of(P), unit))
    unbounded = np.zeros(P.n, bool)
    for term in terms[:-1]:
        size = np.abs(C.lift(term))
        errors = equations.accuracy * (size * lengths).max() / lengths + C.errors @ np.abs(term[C.pivots])
        unbounded |= size > errors
    return np.where(unbounded, np.inf, C.lift(terms[-1])), len(terms) > 1


class _Equations:
    """(A₀ + δA₁ + δ²A₂)x = δ⁻ᵏb₀ + … + bₖ, with δ in multiples of `unit`.

    `series` holds the Aᵢ, and `loads` the bⱼ. `sizes` holds the size of the terms in each row of each Aᵢ,
    which their rounding is proportional to. A singular value of A₀ below `noise` counts as zero. `accuracy`
    is the relative error of the null vectors: the noise over the gap to the next singular value, as in the
    perturbation theory of singular subspaces, times MARGIN and at most WORST_ACCURACY.
    """

    def __init__(self, matrices: tuple[Array, Array, Array], s: complex, unit: float, load: Array) -> None:
        def taylor(M: Array, D: Array, K: Array, s: complex) -> Array:
            return np.array([s * (s * M + D) + K, unit * (2 * s * M + D), unit**2 * M])

        M, D, K = matrices
        self.series = taylor(M, D, K, complex(s))
        self.sizes = taylor(np.abs(M).sum(axis=1), np.abs(D).sum(axis=1), np.abs(K).sum(axis=1), abs(s))
        self.loads = load[None].astype(complex)
        self.noise = rounding_level(int(np.count_nonzero(np.abs(self.series).sum(axis=0), axis=1).max()))
        self.accuracy = MARGIN * self.noise

    def divide(self) -> bool:
        """Divide the equations that vanish at δ = 0 by δ, and tell whether there were any."""
        vanishing = self.sizes[0] == 0
        if not vanishing.any():
            vanishing = self._expose()
        if not vanishing.any():
            return False
        self.loads = np.vstack([0 * self.loads[:1], self.loads])
        for series in (self.series, self.sizes, self.loads):
            series[:-1, vanishing], series[-1, vanishing] = series[1:, vanishing], 0
        return True

    def _expose(self) -> Array:
        """Replace some equations by the combinations that vanish at δ = 0, and mark them."""
        first = self.sizes[0]
        self.series, self.loads, self.sizes = (
            self.series / first[:, None],
            self.loads / first,
            self.sizes / first,
        )
        exposed = np.zeros(len(first), bool)
        if _clearly_regular(self.series[0], self.noise):
            return exposed
        U, singular, _ = scipy.linalg.svd(self.series[0], check_finite=False)
        Y = U[:, singular <= self.noise]
        if Y.size:
            gap = singular[singular > self.noise].min(initial=1)
            self.accuracy = min(max(self.accuracy, MARGIN * self.noise / gap), WORST_ACCURACY)
            exposed[scipy.linalg.qr(adjoint(Y), mode="r", pivoting=True)[1][: Y.shape[1]]] = True
            shares, lengths = self.loads @ Y.conj(), np.linalg.norm(self.loads, axis=1, keepdims=True)
            self.loads[:, exposed] = shares * (np.abs(shares) > self.accuracy * lengths)
            self.series[:, exposed] = adjoint(Y) @ self.series
            self.sizes[:, exposed] = self.sizes.max(axis=1, keepdims=True)
        return exposed

    def laurent(self) -> list[Array]:
        """The terms of the solution, from the most negative power up to the constant one."""
        factors = scipy.linalg.lu_factor(self.series[0], check_finite=False)
        terms: list[Array] = []
        for load in self.loads:
            known = sum(A @ term for A, term in zip(self.series[1:], terms[::-1], strict=False))
            terms.append(scipy.linalg.lu_solve(factors, load - known, check_finite=False))
        return terms


def _clearly_regular(A: Array, noise: float) -> bool:
    """Whether an estimate of ‖A⁻¹‖ already shows that the smallest singular value is above the noise."""
    # The estimate is in the 1-norm, which is within a factor √n of the 2-norm.
    LU, _, singular = scipy.linalg.lapack.zgetrf(A)
    return not singular and scipy.linalg.lapack.zgecon(LU, 1.0)[0] > MARGIN * np.sqrt(len(A)) * noise

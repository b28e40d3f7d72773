"""Shift-and-invert ARPACK on the first-order form, with one factorization of the n×n matrix P(σ).

Its eigenvalues are not used as they are: rounding puts them on either side of the imaginary axis, and splits
a double zero. Its vectors join the basis, and the projected problem has the structure that decides such
things.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint, as_units
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.base.progress import report
from qepwidgets.core.linalg.sparse.factors import Singular, general_solvers
from qepwidgets.core.modes.lowest.krylov import real_columns, room_for
from qepwidgets.core.problem.sparse_qep import SparseQEP

Operator = Callable[[Array], Array]

# The projection and its corrections supply the last digits.
TOLERANCE = 1e-13
MOST_RESTARTS = 40
# The nearest eigenvalue that is left is found to this accuracy.
ROUGHLY = 1e-2
# One run may find only one copy of a multiple eigenvalue. It is repeated, at most so often.
MOST_RUNS = 30


class Nearest(NamedTuple):
    """Motions that span the eigenvectors that were found, and how far from the shift the `farthest` lies.

    No eigenvalue is missing within the distance `complete`.
    """

    motions: Array
    farthest: float
    complete: float


class ShiftInvert:
    """P(σ)⁻¹ for a σ > 0, which is no eigenvalue of a stable structure. `rate` is a typical |λ|."""

    def __init__(self, P: SparseQEP, sigma: float, rate: float) -> None:
        report("Factoring the damped problem…", 0.75)
        self.P, self.sigma, self.rate = P, sigma, rate
        self.dtype = np.result_type(P.M.dtype, P.D.dtype, P.K.dtype)
        sizes = [abs(A).max(axis=1).toarray() if A.nnz else np.zeros(P.n) for A in (P.M, P.D, P.K)]
        diagonals = [np.abs(A.diagonal()) for A in (P.M, P.D, P.K)]
        own, anywhere = (rate * (rate * m + d) + k for m, d, k in (diagonals, sizes))
        self.scale = np.sqrt(as_units(np.where(own > 0, own, anywhere)))
        try:
            self.solve, self._solve_adjoint = general_solvers(P(sigma), self.scale)
        except Singular:
            raise Unsolved("P(λ) is singular") from None

    def rough_moduli(self, count: int) -> Array:
        """|λ| for about so many eigenvalues near σ."""
        inverses = _largest(self._operator(left=False), self._start(0), count, 1e-3)[0]
        return np.abs(self.sigma + 1 / inverses)

    def nearest(self, count: int, needed: float, *, left: bool = False) -> Nearest:
        """The `count` eigenvalues nearest to σ, with their right vectors, or their `left` ones.

        A run from one vector can miss copies. So what it has found is projected out, and ARPACK runs again
        from another vector, for as long as an eigenvalue is left that is nearer, and also `needed`.
        """
        apply, n = self._operator(left=left), self.P.n
        room_for(2 * n, 6 * count * self.dtype.itemsize // 8)
        inverses, Z = _largest(apply, self._start(0), count, TOLERANCE)
        farthest, found = 1 / np.abs(inverses).min(initial=np.inf), np.zeros((2 * n, 0))

        def of_the_rest(z: Array) -> Array:
            image = apply(z - found @ (adjoint(found) @ z))
            return image - found @ (adjoint(found) @ image)

        for run in range(1, MOST_RUNS + 1):
            Z = real_columns(Z) if self.dtype.kind != "c" else Z
            found = np.hstack([found, _new_directions(found, Z)])
            rough, _ = _largest(of_the_rest, start := self._start(run), 2, ROUGHLY)
            complete = (1 - ROUGHLY) / np.abs(rough).max() if len(rough) else 0.0
            if complete >= (1 - 3 * ROUGHLY) * min(farthest, needed + self.sigma):
                farthest = min(farthest, complete) if complete < needed + self.sigma else farthest
                break
            room_for(2 * n, 6 * count * self.dtype.itemsize // 8)
            inverses, Z = _largest(of_the_rest, start, max(count // 2, 2), TOLERANCE)
            if not (Z := Z[:, np.abs(inverses) * farthest >= 1 - 3 * ROUGHLY]).size:
                break
        return Nearest(found[:n] / self.scale[:, None], float(farthest), float(complete))

    def _start(self, seed: int) -> Array:
        return np.random.default_rng(seed).standard_normal(2 * self.P.n).astype(self.dtype)

    def _operator(self, *, left: bool) -> Operator:
        n, sigma, rate, scale = self.P.n, self.sigma, self.rate, self.scale
        M, D = (A.conj().T if left else A for A in (self.P.M, self.P.D))
        solve, calls = self._solve_adjoint if left else self.solve, 0

        def apply(z: Array) -> Array:
            """z holds x and λx/rate, both scaled. On an eigenvector, the result is z/(λ − σ)."""
            nonlocal calls
            if (calls := calls + 1) % 10 == 0:
                report(f"Running ARPACK: {calls} steps so far…", 0.8)
            x, u = z.reshape(2, n) / scale
            response = -solve((M @ (rate * u + sigma * x) + D @ x)[:, None])[:, 0]
            return np.concatenate([scale * response, scale * (x + sigma * response) / rate])

        return apply


def _largest(apply: Operator, start: Array, count: int, tolerance: float) -> tuple[Array, Array]:
    """Of the `count` largest eigenvalues, those that converge, with their vectors."""
    from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigs

    operator = LinearOperator((len(start),) * 2, lambda z: apply(z.ravel()), dtype=start.dtype)
    try:
        values, Z = eigs(operator, count, v0=apply(apply(start)), tol=tolerance, maxiter=MOST_RESTARTS)
    except ArpackNoConvergence as error:
        values, Z = error.eigenvalues, error.eigenvectors
    except ArpackError as error:
        raise Unsolved(f"ARPACK has failed ({error})") from error
    return values[values != 0], Z[:, values != 0]


def _new_directions(known: Array, Z: Array) -> Array:
    """An orthonormal basis of what the unit vectors Z add to the `known` one."""
    for _ in range(2):
        Z = Z - known @ (adjoint(known) @ Z)
    U, sizes, _ = np.linalg.svd(Z, full_matrices=False)
    return U[:, sizes > 100 * TOLERANCE]

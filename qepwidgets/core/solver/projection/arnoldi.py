"""Shift-and-invert ARPACK on the first-order form, with one factorization of the n×n matrix P(σ).

Its eigenvalues are not used as they are: rounding puts them on either side of the imaginary axis, and splits
a double zero. Its vectors join the basis, and the projected problem has the structure that decides such
things.
"""

from typing import Any, NamedTuple

import numpy as np

from qepwidgets.core.base.arrays import Array, as_units
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.base.progress import report
from qepwidgets.core.linalg.sparse.factors import Singular, general_solvers
from qepwidgets.core.modes.lowest.krylov import room_for
from qepwidgets.core.problem.sparse_qep import SparseQEP

# The projection and its corrections supply the last digits.
TOLERANCE = 1e-13
MOST_RESTARTS = 40


class Nearest(NamedTuple):
    """Eigenvalues with their vectors. If ARPACK has `converged`, no other is nearer to the shift."""

    values: Array
    vectors: Array
    converged: bool


class ShiftInvert:
    """P(σ)⁻¹ for a σ > 0, which is no eigenvalue of a stable structure. `rate` is a typical |λ|."""

    def __init__(self, P: SparseQEP, sigma: float, rate: float) -> None:
        report("Factoring the damped problem…", 0.75)
        self.P, self.sigma, self.rate = P, sigma, rate
        sizes = [abs(A).max(axis=1).toarray() if A.nnz else np.zeros(P.n) for A in (P.M, P.D, P.K)]
        diagonals = [np.abs(A.diagonal()) for A in (P.M, P.D, P.K)]
        own, anywhere = (rate * (rate * m + d) + k for m, d, k in (diagonals, sizes))
        self.scale = np.sqrt(as_units(np.where(own > 0, own, anywhere)))
        try:
            self.solve, self._solve_adjoint = general_solvers(P(sigma), self.scale)
        except Singular:
            raise Unsolved("P(λ) is singular") from None

    def nearest(self, count: int, *, left: bool = False, tolerance: float = TOLERANCE) -> Nearest:
        """The `count` eigenvalues nearest to σ, with their right vectors, or their `left` ones."""
        from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigs

        n, sigma, rate, scale = self.P.n, self.sigma, self.rate, self.scale
        M, D = (A.conj().T if left else A for A in (self.P.M, self.P.D))
        solve, calls = self._solve_adjoint if left else self.solve, 0

        def apply(z: Array) -> Any:
            """z holds x and λx/rate, both scaled. On an eigenvector, the result is z/(λ − σ)."""
            nonlocal calls
            if (calls := calls + 1) % 10 == 0:
                report(f"Running ARPACK: {calls} steps so far…", 0.8)
            x, u = z.reshape(2, n) / scale
            response = -solve((M @ (rate * u + sigma * x) + D @ x)[:, None])[:, 0]
            return np.concatenate([scale * response, scale * (x + sigma * response) / rate])

        dtype = np.result_type(M.dtype, D.dtype, self.P.K.dtype)
        room_for(2 * n, 6 * count * dtype.itemsize // 8)
        start = apply(apply(np.random.default_rng(0).standard_normal(2 * n).astype(dtype)))
        operator, converged = LinearOperator((2 * n, 2 * n), apply, dtype=dtype), True
        try:
            inverses, Z = eigs(operator, count, v0=start, tol=tolerance, maxiter=MOST_RESTARTS)
        except ArpackNoConvergence as error:
            inverses, Z, converged = error.eigenvalues, error.eigenvectors, False
        except ArpackError as error:
            raise Unsolved(f"ARPACK has failed ({error})") from error
        finite = (inverses != 0) & ((inverses.imag >= 0) | (dtype.kind == "c"))
        return Nearest(sigma + 1 / inverses[finite], Z[:n, finite] / scale[:, None], converged)

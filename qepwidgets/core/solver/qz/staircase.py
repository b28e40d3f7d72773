"""Deflating the zero and infinite eigenvalues of a pencil Az = λEz by unitary transformations."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import EPS, Array, adjoint, times

# From this order on, and for a null space of at most this share of it, inverse iteration is worth a try.
LARGE, THIN = 200, 1 / 16


@dataclass(frozen=True, eq=False)
class _Stair:
    """Q*(A − λE)V = [A₁₁ − λE₁₁, A₁₂ − λE₁₂; 0, the rest], with A₁₁ = 0 or E₁₁ = 0; `T` is the other one."""

    Q: Array
    V: Array
    T: Array
    A12: Array
    E12: Array
    at_zero: bool


class Staircase:
    """A pencil that shrinks as eigenvalues are split off, and the way back for its eigenvectors."""

    def __init__(self, A: Array, E: Array, noise: float) -> None:
        self.A, self.E, self.noise = A, E, noise
        self._stairs: list[_Stair] = []

    def deflate(self, counts: list[int], *, at_zero: bool) -> int:
        """Split off `counts[i]` eigenvalues in step i, and return how many of them are still in the pencil.

        It stops at a step that would drop more than noise. That happens when other eigenvalues are so small,
        or so large, at this scaling that they cannot be told from the null space.
        """
        for done, k in enumerate(counts):
            if (V := _null_space_first(self.A if at_zero else self.E, k, self.noise)) is None:
                return sum(counts[done:])
            A, E = self.A @ V, self.E @ V
            Q, T = scipy.linalg.qr((E if at_zero else A)[:, :k], check_finite=False)
            if not np.diagonal(T).all():
                return sum(counts[done:])
            A, E = adjoint(Q) @ A[:, k:], adjoint(Q) @ E[:, k:]
            self._stairs.append(_Stair(Q, V, T[:k], A[:k], E[:k], at_zero))
            self.A, self.E = A[k:], E[k:]
        return 0

    def lift(self, values: Array, right: Array, left: Array) -> tuple[Array, Array]:
        """Right and left eigenvectors of the first pencil, from those of the present one."""
        for stair in reversed(self._stairs):
            coupling = stair.A12 @ right - values * (stair.E12 @ right)
            top = scipy.linalg.solve_triangular(stair.T, coupling, check_finite=False)
            right = times(stair.V, np.vstack([top / values if stair.at_zero else -top, right]))
            left = times(stair.Q[:, len(top) :], left)
        return right, left


def _null_space_first(A: Array, k: int, noise: float) -> Array | None:
    """A unitary V whose first k columns A takes to within `noise` of zero, or None if there is none."""
    if len(A) >= LARGE and k <= THIN * len(A):
        Z = _inverse_iteration(A, k)
        if np.isfinite(Z).all() and np.linalg.norm(A @ Z, 2) <= noise:
            return scipy.linalg.qr(Z, check_finite=False)[0]
    _, singular, Vh = scipy.linalg.svd(A, check_finite=False)
    return adjoint(Vh[::-1]) if singular[-k] <= noise else None


def _inverse_iteration(A: Array, k: int) -> Array:
    """Orthonormal columns near the k last right singular vectors, at a twentieth of the cost of the SVD."""
    lu, pivots, _ = scipy.linalg.get_lapack_funcs("getrf", (A,))(A)
    np.fill_diagonal(lu, np.where(np.abs(np.diagonal(lu)) < EPS, EPS, np.diagonal(lu)))
    Z = np.random.default_rng(0).standard_normal((len(A), k))
    for trans in (2, 0, 2, 0):
        Z = scipy.linalg.lu_solve((lu, pivots), Z, trans, check_finite=False)
        Z = scipy.linalg.qr(Z, mode="economic", check_finite=False)[0]
    return Z

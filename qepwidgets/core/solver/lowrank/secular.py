"""The problem in modal coordinates, P(λ)/λ = diag(pⱼ(λ)) + UU* with pⱼ(λ) = mⱼλ + cⱼ + kⱼ/λ.

Its finite nonzero eigenvalues are the roots of the real polynomial

    f(λ) = λ^#{kⱼ > 0} · ∏ pⱼ(λ) · det(I + U* diag(1/pⱼ(λ)) U).

A term 1/pⱼ that is large would drown the others in that r×r determinant. Such modes are set apart from the
sum, and border the matrix instead:

    T(λ) = [ I + U_far* diag(1/p_far) U_far    U_near*       ]
           [ U_near                            −diag(p_near) ]

A null vector of T holds y = U*x and, with the opposite sign, the near components of the eigenvector x.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import Array, batches

# How many modes beyond the number of dampers may border T because λ is close to one of their poles.
SPARE_BORDER = 2
# Roots this close, relatively, are copies of one eigenvalue when they are given eigenvectors.
SAME_ROOT = 1e-13
# A singular value of the scaled T below this belongs to one more eigenvector of a multiple eigenvalue.
NULL_SINGULAR_VALUE = 1e-11
# Below this share of the null vector, y has too few correct digits and is solved for anew.
SMALL_SHARE = 1e-5


@dataclass(frozen=True, eq=False)
class Secular:
    """diag(mλ² + cλ + k) + λUU*, where the damping is definite on the modes with m = 0, and with k = 0.

    Those modes come first. U has the square roots of the viscosities in it.
    """

    m: Array
    c: Array
    k: Array
    U: Array

    @property
    def degree(self) -> int:
        """The number of finite nonzero eigenvalues."""
        return int(np.count_nonzero(self.m) + np.count_nonzero(self.k))

    @property
    def always_near(self) -> int:
        """How many leading modes always border T. Without mass or stiffness, and without c, pⱼ vanishes
        at 0, at ∞ or everywhere."""
        bare = np.flatnonzero(((self.m == 0) | (self.k == 0)) & (self.c == 0))
        return int(bare[-1]) + 1 if len(bare) else 0

    @property
    def border(self) -> int:
        """The most modes that border T."""
        return self.always_near + self.U.shape[1] + SPARE_BORDER

    def batches(self, count: int) -> Iterator[slice]:
        """Cut `count` roots into batches, so that no temporary array is n×n."""
        return batches(count, max(self.U.size // 4, len(self.m)))

    def trace(self, s: Array) -> Array:
        """s f′(s)/f(s) at points s > 0, where P(s) is definite. It equals Σ s/(s − λ) over the roots."""
        traces = []
        for batch in self.batches(len(s)):
            at = _Bordered(self, s[batch])
            traces.append(at.z * at.logarithmic_derivative().real)
        return np.count_nonzero(self.k) + np.concatenate(traces)

    def vectors(self, roots: Array) -> Array:
        """An eigenvector in each column. The copies of a semisimple eigenvalue get independent ones."""
        roots, copy = _number_copies(roots)
        X = np.empty((len(self.m), len(roots)), complex)
        for batch in self.batches(len(roots)):
            X[:, batch] = _Bordered(self, roots[batch]).null_vectors(copy[batch])[0].T
        return X

    def real_parts(self, roots: Array) -> Array:
        """Re λ = −x*Dx / (2x*Mx) for non-real roots, which has no cancellation however small it is."""
        parts = np.empty(len(roots))
        for batch in self.batches(len(roots)):
            x, y = _Bordered(self, roots[batch]).null_vectors(np.zeros(len(roots[batch]), int))
            weight = np.abs(x) ** 2
            parts[batch] = -(weight @ self.c + np.sum(np.abs(y) ** 2, axis=1)) / (2 * weight @ self.m)
        return parts

    def backward_errors(self, roots: Array) -> Array:
        """‖P(λ)x‖/‖x‖ for the best x that T offers, with each mode's row and column on its own scale."""
        errors = np.empty(len(roots))
        for batch in self.batches(len(roots)):
            at = _Bordered(self, roots[batch])
            x, _ = at.null_vectors(np.zeros(len(at.z), int))
            residual = at.p * x + (x @ self.U.conj()) @ self.U.T
            scale = np.sqrt(at.scale + np.sum(np.abs(self.U) ** 2, axis=1))
            errors[batch] = np.linalg.norm(residual / scale, axis=1) / np.linalg.norm(x * scale, axis=1)
        return errors


class _Bordered:
    """T(z) for a batch of points z, in plain NumPy. It shares no code with the kernel that it checks."""

    def __init__(self, secular: Secular, z: Array) -> None:
        self.secular, self.z = secular, z
        m, c, k, U = secular.m, secular.c, secular.k, secular.U
        column = z[:, None]
        self.p = m * column + k * (1 / column) + c
        self.scale = m * np.abs(column) + k / np.abs(column) + c
        always, size = secular.always_near, min(secular.border, len(m))
        distance = np.full(self.p.shape, -1.0)
        distance[:, always:] = np.abs(self.p[:, always:]) / self.scale[:, always:]
        self.near = np.argpartition(distance, size - 1, axis=1)[:, :size]
        far = np.ones(self.p.shape, bool)
        np.put_along_axis(far, self.near, False, axis=1)
        self.h = np.divide(1, self.p, out=np.zeros_like(self.p), where=far)

        r = U.shape[1]
        T = self._blocks(self.h, -self.p)
        T[:, :r, :r] += np.eye(r)
        T[:, r:, :r] = U[self.near]
        T[:, :r, r:] = U[self.near].conj().mT
        typical = np.abs(self.h)
        typical[:, always:] = np.maximum(typical[:, always:], 1 / self.scale[:, always:])
        dampers = 1 + typical @ np.abs(U) ** 2
        modes = self._of_near(self.scale) + np.sum(np.abs(U[self.near]) ** 2 / dampers[:, None], axis=2)
        self.scaling = 1 / np.sqrt(np.hstack([dampers, modes]))
        self.T = self._scaled(T)

    def _of_near(self, values: Array) -> Array:
        return np.take_along_axis(values, self.near, axis=1)

    def _scaled(self, T: Array) -> Array:
        return T * self.scaling[:, :, None] * self.scaling[:, None, :]

    def _blocks(self, far: Array, near: Array) -> Array:
        """U* diag(far) U and the near entries of diag(near), as the two blocks of a diagonal."""
        U = self.secular.U
        r = U.shape[1]
        order = r + self.near.shape[1]
        T = np.zeros((len(self.z), order, order), complex)
        for a in range(r):
            T[:, a, :r] = far @ (U[:, a, None].conj() * U)
        T[:, range(r, order), range(r, order)] = self._of_near(near)
        return T

    def logarithmic_derivative(self) -> Array:
        """Σ pⱼ′/pⱼ over the far modes, plus tr(T⁻¹T′)."""
        slope = self.secular.m - self.secular.k / self.z[:, None] ** 2
        derivative = self._scaled(self._blocks(-slope * self.h**2, -slope))
        return np.sum(slope * self.h, axis=1) + np.linalg.trace(np.linalg.solve(self.T, derivative))

    def null_vectors(self, copy: Array) -> tuple[Array, Array]:
        """Rows x and y = U*x, from the `copy`-th smallest singular value of T if that is negligible."""
        U = self.secular.U
        r = U.shape[1]
        _, values, right = np.linalg.svd(self.T)
        nullity = np.sum(values <= NULL_SINGULAR_VALUE, axis=1)
        null = right[np.arange(len(copy)), -1 - copy % np.maximum(nullity, 1)].conj()
        faint = np.linalg.norm(null[:, :r], axis=1) < SMALL_SHARE
        if faint.any():
            null[faint] = _from_large_entries(self.T[faint], null[faint])
        null *= self.scaling
        y = null[:, :r]
        x = -self.h * (y @ U.T)
        np.put_along_axis(x, self.near, -null[:, r:], axis=1)
        return x, y


def _from_large_entries(T: Array, null: Array) -> Array:
    """Null vectors whose small entries are accurate too: keep the large ones, and solve for the rest."""
    large = np.abs(null) >= np.sqrt(SMALL_SHARE)
    kept = np.where(large, null, 0)[..., None]
    rest = np.where(large[:, :, None] | large[:, None, :], 0, T)
    force = np.where(large[..., None], 0, T @ kept)
    return (kept - np.linalg.pinv(rest, rcond=NULL_SINGULAR_VALUE) @ force)[..., 0]


def _number_copies(roots: Array) -> tuple[Array, Array]:
    """Give the copies of each root one value, and number them from 0."""
    roots, copy = roots.astype(complex), np.zeros(len(roots), int)
    order = np.argsort(np.abs(roots))
    size = np.abs(roots[order])
    first = np.searchsorted(size, size * (1 - SAME_ROOT))
    for position in np.flatnonzero(first < np.arange(len(roots))):
        i, earlier = order[position], order[first[position] : position]
        same = earlier[np.abs(roots[earlier] - roots[i]) <= SAME_ROOT * size[position]]
        if len(same):
            roots[i], copy[i] = roots[same[-1]], copy[same[-1]] + 1
    return roots, copy

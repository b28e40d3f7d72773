"""Eigenvalues under random changes of real coefficients, for drawing. The leading one must be invertible."""

from functools import lru_cache

import numpy as np

from qepwidgets.core.analysis.robustness.levels import Polynomial
from qepwidgets.core.base.arrays import Array, frozen


@lru_cache(maxsize=8)
def _directions(count: int, shape: tuple[int, ...], symmetric: bool) -> Array:
    """Real matrices of norm 1. They are always the same, so that a cloud moves smoothly with its size."""
    E = np.random.default_rng(0).standard_normal((count, *shape))
    E = E + E.mT if symmetric else E
    return frozen(E / _norms(E))


def _norms(A: Array) -> Array:
    return np.linalg.norm(A, 2, axis=(-2, -1), keepdims=True)


def perturbed(polynomial: Polynomial, sizes: Array, *, semidefinite: bool) -> Array:
    """A row of eigenvalues for each of these relative `sizes` of a change, each in a direction of its own.

    A `semidefinite` change keeps the symmetric part of each coefficient so, and leaves its skew part alone.
    """
    A, most = polynomial.coefficients, sizes[:, None, None, None] * polynomial.norms[:, None, None]
    changes = most * _directions(len(sizes), A.shape, semidefinite)
    if semidefinite:
        symmetric = (A + A.mT) / 2
        values, V = np.linalg.eigh(symmetric + changes)
        changes = (V * np.maximum(values, 0)[..., None, :]) @ V.mT - symmetric
        # The semidefinite matrices are a convex set, so part of the way to one stays among them.
        changes *= np.minimum(1, np.divide(most, _norms(changes), out=np.ones(most.shape), where=most > 0))
    return _eigenvalues(A + changes)


def along_one_direction(polynomial: Polynomial, sizes: Array) -> Array:
    """The same for one arbitrary direction."""
    A = polynomial.coefficients
    change = polynomial.norms[:, None, None] * _directions(1, A.shape, False)
    return _eigenvalues(A + sizes[:, None, None, None] * change)


def _eigenvalues(stack: Array) -> Array:
    """Those of each polynomial in a stack, by its companion matrix."""
    count, terms, n, _ = stack.shape
    companion = np.tile(np.eye((terms - 1) * n, k=n), (count, 1, 1))
    companion[:, -n:] = -np.linalg.solve(stack[:, -1], np.concatenate(stack[:, :-1].swapaxes(0, 1), axis=-1))
    return np.linalg.eigvals(companion).astype(complex)

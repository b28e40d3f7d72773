"""The diagonal blocks of a matrix, each analysed by the cheapest method that suits it.

Treating the blocks apart keeps exact zeros exact, and makes diagonal and low-rank matrices cheap.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from qepwidgets.core.base.arrays import TINY, Array, adjoint, as_units, hermitian_part
from qepwidgets.core.linalg.rank.symmetry import asymmetry

# From this order on, a search for a narrow band or a low rank costs less than the eigenvalues that it may
# save. The band or the rank must be at most the fraction THIN of the order.
LARGE_BLOCK = 200
THIN = 1 / 16
# Noise turns an eigenvector by its size over the gap. Beside a narrow gap that bound would excuse any
# coupling, so beyond this angle the data is taken at its word.
MOST_TURN = 1e-3
# Up to this many nodes, a few dense products are quicker than setting up a sparse graph.
SMALL_GRAPH = 60


@dataclass(frozen=True, eq=False)
class Split:
    """A scaled block as FF*, with an orthonormal `null` basis. `Uncertainty` explains the errors."""

    F: Array
    null: Array
    column_errors: Array
    null_errors: Array


@dataclass(frozen=True, eq=False)
class Block:
    """A block with unit diagonal: its descending eigenvalues, and `split(rank, noise)` to factor it."""

    rows: Array
    values: Array
    asymmetry: float
    split: Callable[[int, float], Split]


def independent_blocks(pattern: Array) -> tuple[Array, list[Array]]:
    """The coordinates that a symmetric pattern couples to no other, and the groups of the rest."""
    if len(pattern) > 1 and _each_joins_an_earlier(pattern):
        return np.zeros(0, int), [np.arange(len(pattern))]
    coupled = pattern.sum(axis=1) > np.diagonal(pattern)
    singles, rest = np.flatnonzero(~coupled), np.flatnonzero(coupled)
    if not len(rest):
        return singles, []
    if pattern[rest[:-1], rest[1:]].all():
        return singles, [rest]
    labels = _components(len(rest), *np.nonzero(pattern[rest[:, None], rest]))
    return singles, [rest[labels == label] for label in np.unique(labels)]


def rectangular_blocks(pattern: Array) -> list[tuple[Array, Array]]:
    """The rows and columns of each independent block. An empty row or column is a block of its own."""
    m, n = pattern.shape
    if pattern.size and (
        pattern.all() or (m == n and pattern.diagonal().all() and _each_joins_an_earlier(pattern))
    ):
        return [(np.arange(m), np.arange(n))]
    rows, columns = np.nonzero(pattern)
    labels = _components(m + n, rows, m + columns)
    return [(np.flatnonzero(labels[:m] == k), np.flatnonzero(labels[m:] == k)) for k in np.unique(labels)]


def _each_joins_an_earlier(pattern: Array) -> bool:
    """Whether each row but the first has an entry left of the diagonal, as in most meshes."""
    if pattern.diagonal(-1).all():
        return True
    rows = np.arange(1, len(pattern))
    first = pattern[1:].argmax(axis=1)
    return bool(((first < rows) & pattern[rows, first]).all())


def _components(size: int, starts: Array, ends: Array) -> Array:
    """A label for each node of the graph with these edges, which is the same within a connected part."""
    if not 0 < size <= SMALL_GRAPH:
        graph = scipy.sparse.csr_array((np.ones(len(starts)), (starts, ends)), shape=(size, size))
        return connected_components(graph, directed=False)[1]
    paths = np.eye(size)
    paths[starts, ends] = paths[ends, starts] = 1
    for _ in range(size.bit_length()):  # Each squaring doubles the length of the paths.
        paths = np.minimum(paths @ paths, 1)
    return paths.argmax(axis=1)


def matrix_block(rows: Array, A: Array, scale: Array, rounding: float) -> Block:
    """Analyse a block of a matrix that is known to the relative accuracy `rounding`."""
    weights, skew, is_large = as_units(scale), asymmetry(A, scale), len(A) >= LARGE_BLOCK
    if is_large and (width := max(scipy.linalg.bandwidth(A))) <= THIN * len(A):
        n, band = len(A), np.zeros((width + 1, len(A)), A.dtype)
        for k in range(width + 1):
            first, last = weights[: n - k], weights[k:]
            band[k, : n - k] = (
                np.diagonal(A, -k) / first / last / 2 + (np.diagonal(A, k) / last / first / 2).conj()
            )
        return Block(
            rows, scipy.linalg.eigvals_banded(band, lower=True)[::-1], skew, partial(_split_band, band)
        )
    B = A / weights
    B /= weights[:, None]
    B = hermitian_part(B)
    if is_large and (F := _low_rank_factor(B, rounding)) is not None:
        values, vectors = _gram_spectrum(F)
        return Block(rows, values, skew, partial(_split_spectrum, values, vectors, 1))
    return Block(rows, np.linalg.eigvalsh(B)[::-1], skew, partial(_split_matrix, B))


def factor_block(rows: Array, F: Array, scale: Array) -> Block:
    """Analyse a block of FF* from its rows of F."""
    F = F[:, F.any(axis=0)] / as_units(scale)[:, None]
    if F.shape[1] == len(F):
        values = scipy.linalg.svdvals(F) ** 2
        return Block(rows, values, 0, partial(_split_square_factor, F))
    values, vectors = _gram_spectrum(F)
    return Block(rows, values, 0, partial(_split_spectrum, values, vectors, 0.5))


def _low_rank_factor(B: Array, rounding: float) -> Array | None:
    """A thin F with B = FF* up to rounding, by Cholesky steps with pivoting, or None if there is none."""
    F = np.zeros((len(B), int(THIN * len(B))), B.dtype)
    rest = np.diagonal(B).real.copy()
    for j in range(F.shape[1]):
        pivot = np.argmax(rest)
        if rest[pivot] <= rounding:
            return F[:, :j] if np.abs(B - F[:, :j] @ adjoint(F[:, :j])).max() <= rounding else None
        F[:, j] = (B[:, pivot] - F[:, :j] @ F[pivot, :j].conj()) / np.sqrt(rest[pivot])
        rest -= np.abs(F[:, j]) ** 2
    return None


def _gram_spectrum(F: Array) -> tuple[Array, Array]:
    """The eigenvalues and eigenvectors of FF*, without forming it."""
    vectors, singular, _ = scipy.linalg.svd(F)
    return np.pad(singular**2, (0, len(F) - len(singular))), vectors


def _full_rank(F: Array) -> Split:
    return Split(F, F[:, :0], np.zeros(len(F)), F[:, :0])


def _split_matrix(B: Array, rank: int, noise: float) -> Split:
    if rank == len(B):
        F, failed = scipy.linalg.get_lapack_funcs("potrf", (B,))(B, lower=True)
        if not failed:
            return _full_rank(F)
    values, vectors = np.linalg.eigh(B)
    return _split_spectrum(values[::-1], vectors[:, ::-1], 1, rank, noise)


def _split_band(band: Array, rank: int, noise: float) -> Split:
    """The same from the diagonals on and below the main one. Only that triangle is read."""
    if rank == band.shape[1]:
        F, failed = scipy.linalg.get_lapack_funcs("pbtrf", (band,))(band, lower=True)
        if not failed:
            return _full_rank(_lower_triangle(F))
    return _split_matrix(_lower_triangle(band), rank, noise)


def _lower_triangle(band: Array) -> Array:
    n = band.shape[1]
    L = np.zeros((n, n), band.dtype)
    for k, diagonal in enumerate(band):
        np.fill_diagonal(L[k:], diagonal[: n - k])
    return L


def _split_square_factor(F: Array, rank: int, noise: float) -> Split:
    return _full_rank(F) if rank == len(F) else _split_spectrum(*_gram_spectrum(F), 0.5, rank, noise)


def _split_spectrum(values: Array, vectors: Array, power: float, rank: int, noise: float) -> Split:
    """Noise in the matrix (`power` 1) or in its factor (½) turns eigenvector j by noise·(λ₁/λⱼ)^power."""
    kept = np.maximum(np.abs(values[:rank]), TINY**0.5)
    turn = np.minimum(noise * (values[0] / kept) ** power, MOST_TURN)
    return Split(
        vectors[:, :rank] * np.sqrt(kept), vectors[:, rank:], turn * np.sqrt(kept), vectors[:, :rank] * turn
    )

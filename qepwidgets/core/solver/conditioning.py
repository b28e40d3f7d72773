"""Multiplicities and condition numbers."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from qepwidgets.core.base.arrays import EPS, Array, adjoint, lengths, quotient, times
from qepwidgets.core.problem.residuals import Residuals, combine, powers
from qepwidgets.core.solver.solution import Eigenspace, Solution

# Eigenvalues count as equal if a relative change of this size in the equilibrated data could make them so. It
# is twice the rounding level of the rank decisions.
DATA_NOISE = 32 * EPS
# Two copies of one eigenvalue differ by less than this multiple of the larger of their Newton steps.
RESIDUAL_MARGIN = 4
# Rounding splits a Jordan block of order k by ε^(1/k), and no cluster is taken to be wider than this.
WIDEST = 1e-3
# A well-conditioned eigenvalue joins a defective one within this relative distance, a few times √ε, by which
# rounding splits a double eigenvalue.
BESIDE_DEFECTIVE = 1e-7
# The eigenvectors of a split Jordan block differ by about as much as its eigenvalues do. So those of a
# cluster count as independent if they differ by this multiple of its relative width, kept in this range.
INDEPENDENT = 100
INDEPENDENCE_RANGE = (1e-6, 1e-2)


@dataclass(frozen=True, eq=False)
class Conditioning:
    """For each eigenvalue: its condition number, and its algebraic and geometric multiplicity."""

    numbers: Array
    algebraic: Array
    geometric: Array

    def joined(self, other: "Conditioning") -> "Conditioning":
        """These eigenvalues, and then the others."""
        return Conditioning(
            *(
                np.append(mine, theirs)
                for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)
            )
        )


def relative_radii(solution: Solution, products: list[Array]) -> Array:
    """To first order, how far noise in the equilibrated data and the residual move each λ, relatively."""
    residuals = combine(powers(solution.values), products)
    newton_steps = RESIDUAL_MARGIN * np.abs(np.einsum("ij,ij->j", solution.left.conj(), residuals))
    sizes = lengths(solution.scaling * solution.right) * lengths(solution.left_scaling * solution.left)
    return quotient(DATA_NOISE * sizes + newton_steps, slopes(solution.values, solution.left, products))


def slopes(values: Array, Y: Array, products: list[Array]) -> Array:
    """|y*P′(λ)x|."""
    return np.abs(np.einsum("ij,ij->j", Y.conj(), 2 * values * products[0] + products[1]))


def of_computed(
    residuals: Residuals, solution: Solution, products: list[Array], groups: list[Array]
) -> Conditioning:
    """κ = (|λ|²‖M‖ + |λ|‖D‖ + ‖K‖)‖x‖‖y‖ / (|λ| |y*P′(λ)x|), or its counterpart for each group of equal λ."""
    values, X, Y = solution.values, solution.right, solution.left
    sizes = (residuals.norms @ np.abs(powers(values))) * lengths(X) * lengths(Y)
    numbers = quotient(sizes, slopes(values, Y, products))
    algebraic, geometric = np.ones((2, len(values)), int)
    for members in groups:
        rank = independent_vectors(solution, members)
        algebraic[members], geometric[members] = len(members), rank
        space = Eigenspace(values[members].mean(), len(members), X[:, members[:rank]], Y[:, members[:rank]])
        numbers[members] = of_eigenspace(residuals, space)
    return Conditioning(numbers, algebraic, geometric)


def independent_vectors(solution: Solution, members: Array) -> int:
    """How many of the eigenvectors of a cluster differ by more than its own width explains."""
    values = solution.values[members]
    width = np.abs(values / values.mean() - 1).max()
    scaled = solution.scaling[:, members] * solution.right[:, members]
    singular = scipy.linalg.svdvals(scaled / lengths(scaled))
    return int(np.sum(singular > np.clip(INDEPENDENT * width, *INDEPENDENCE_RANGE)))


def clusters(values: Array, radii: Array) -> list[Array]:
    """The groups of two or more eigenvalues that lie within their relative error `radii` of each other."""
    order = np.argsort(np.abs(values))
    values, radii = values[order], np.minimum(radii[order], WIDEST)
    moduli = np.abs(values)
    links = []
    for step in range(1, len(values)):
        near = np.flatnonzero(moduli[step:] <= moduli[:-step] * (1 + 2 * radii[:-step] + BESIDE_DEFECTIVE))
        if not len(near):
            break
        one, other = radii[near], radii[near + step]
        limit = np.maximum(2 * np.minimum(one, other), np.minimum(np.maximum(one, other), BESIDE_DEFECTIVE))
        if len(equal := near[np.abs(values[near] - values[near + step]) <= limit * moduli[near]]):
            links.append([equal, equal + step])
    if not links:
        return []
    first, second = np.hstack(links)
    graph = scipy.sparse.coo_array((np.ones(len(first)), (first, second)), shape=(len(values),) * 2)
    labels = connected_components(graph, directed=False)[1]
    return [order[labels == label] for label in np.unique(labels[first])]


def of_eigenspaces(residuals: Residuals, spaces: list[Eigenspace], products: list[Array]) -> Conditioning:
    """The same for critical eigenvalues, with an entry for each copy. `products` are of their vectors."""
    copies = np.array([space.algebraic for space in spaces], int)
    values, firsts = np.array([space.value for space in spaces], complex), np.cumsum(copies) - copies
    X, Y = (np.transpose([getattr(space, side)[:, 0] for space in spaces]) for side in ("right", "left"))
    # A structure can have hundreds of simple undamped eigenvalues, so these are measured all at once.
    sizes = (residuals.norms @ np.abs(powers(values))) * lengths(X) * lengths(Y)
    finite = np.where(np.isinf(values), 0, values)
    numbers = quotient(sizes, slopes(finite, Y, [AX[:, firsts] for AX in products[:2]]))
    for j in np.flatnonzero(copies > 1):
        numbers[j] = of_eigenspace(residuals, spaces[j])
    geometric = np.array([space.right.shape[1] for space in spaces], int)
    return Conditioning(*(np.repeat(entries, copies) for entries in (numbers, copies, geometric)))


def of_eigenspace(residuals: Residuals, space: Eigenspace) -> float:
    """The condition number with σmin(Y*P′(λ)X) for orthonormal X and Y; infinite if λ is defective."""
    if space.right.shape[1] < space.algebraic:
        return np.inf
    X, Y = (Z / lengths(Z) if Z.shape[1] == 1 else np.linalg.qr(Z)[0] for Z in (space.right, space.left))
    slope = times(residuals.operators[1], X)
    if np.isfinite(space.value) and space.value != 0:
        slope = slope + 2 * space.value * times(residuals.operators[0], X)
    least = np.linalg.svd(adjoint(Y) @ slope, compute_uv=False)[-1]
    return float(quotient(residuals.norms @ np.abs(powers(np.array([space.value]))[:, 0]), least))

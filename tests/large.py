"""Sparse finite element models of any size, in steel and SI units, assembled without the product.

Square sections give them repeated frequencies. Each has three dampers, the columns of W.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.optimize import linear_sum_assignment

import qepwidgets as qw
from tests.structures import CUBE, block

YOUNG, POISSON, DENSITY = 2.1e11, 0.3, 7850.0


class Model(NamedTuple):
    M: sp.csr_array
    K: sp.csr_array
    W: np.ndarray
    geometry: qw.Geometry | None = None

    def damping(self, v):
        F = sp.csr_array(self.W * np.sqrt(v))
        return F @ F.T

    def sparse(self, D=None, **options):
        return qw.SparseQEP(self.M, D, self.K, geometry=self.geometry, **options)

    def dense(self, D=None, **options):
        return qw.QEP(self.M, D, self.K, geometry=self.geometry, **options)


def scattered(element, coordinates):
    """The sum of one element matrix over the rows of `coordinates`."""
    size = len(element)
    places = np.repeat(coordinates, size, axis=1).ravel(), np.tile(coordinates, size).ravel()
    A = sp.csr_array((np.tile(element.ravel(), len(coordinates)), places))
    return (A + A.T) / 2


def brick(sides):
    """The mass and the stiffness of a trilinear brick, by Gauss's rule with two points each way."""
    signs, volume = 2.0 * np.array(CUBE) - 1, np.prod(sides) / 8
    shear, lame = YOUNG / (2 + 2 * POISSON), YOUNG * POISSON / (1 + POISSON) / (1 - 2 * POISSON)
    M, K = np.zeros((8, 8)), np.zeros((8, 3, 8, 3))
    for point in signs / np.sqrt(3):
        factors = (1 + signs * point) / 2
        shapes = factors.prod(axis=1)
        slopes = shapes[:, None] / factors * signs / sides
        products = np.einsum("ai,bj->aibj", slopes, slopes)
        M += DENSITY * np.outer(shapes, shapes)
        K += lame * products + shear * products.transpose(0, 3, 2, 1)
        K += shear * np.einsum("ab,ij->aibj", slopes @ slopes.T, np.eye(3))
    return volume * np.kron(M, np.eye(3)), volume * K.reshape(24, 24)


def bar(cells=(8, 2, 2), size=(1.0, 0.2, 0.2), *, free=False, massless=False):
    """A bar of bricks, held at x = 0 unless it is free. `massless` lumps the mass at every other node.

    Two dampers go to the ground and one joins two nodes, all in the plane of symmetry across z if the number
    of cells along z is even. Modes that are antisymmetric about it stay undamped.
    """
    sides = np.array(size) / cells
    nodes, elements = block(*cells, sides)
    M, K = (scattered(A, (3 * elements[:, :, None] + np.arange(3)).reshape(-1, 24)) for A in brick(sides))
    if massless:
        is_heavy = np.rint(nodes / sides).sum(axis=1) % 2
        M = sp.diags_array(2 * M.sum(axis=1) * np.repeat(is_heavy, 3)).tocsr()

    def at(along, across, direction):
        return (
            3 * np.argmin(np.linalg.norm(nodes - np.multiply([along, across, 0.5], size), axis=1)) + direction
        )

    W = np.zeros((nodes.size, 3))
    W[[at(1, 1, 1), at(0.4, 0, 1), at(0.85, 1, 0), at(0.5, 1, 0)], [0, 1, 2, 2]] = 1, 1, 1, -1
    kept = np.flatnonzero(np.repeat(free | (nodes[:, 0] > 0), 3))
    geometry = qw.Geometry(nodes, {"hexahedron": elements}, [(i // 3, "xyz"[i % 3]) for i in kept.tolist()])
    return Model(M[kept][:, kept], K[kept][:, kept], W[kept], geometry)


def hermite(nodes, length=1.0):
    """For cubic beam elements along a line, the integrals of NN, N′N′, N″N″ and N″N."""
    h = length / (nodes - 1)
    units = np.outer([1, h, 1, h], [1, h, 1, h])
    mass = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) * h / 420
    slope = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) / (30 * h)
    bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) / h**3
    coordinates = 2 * np.arange(nodes - 1)[:, None] + np.arange(4)
    mass, slope, bending = (scattered(units * A, coordinates) for A in (mass, slope, bending))
    ends = sp.csr_array(([-1.0, 1.0], ([1, 2 * nodes - 1], [0, 2 * nodes - 2])), shape=mass.shape)
    return mass, slope, bending, ends - slope  # by parts


def plate(nodes=8, thickness=0.005, *, free=False, massless=False):
    """A Kirchhoff plate of 1 m², with 4 coordinates a node, held along one edge unless it is free.

    `massless` lumps the mass on the deflections, which leaves three coordinates in four without any.
    """
    mass, slope, bending, mixed = hermite(nodes)
    K = sp.kron(bending, mass) + sp.kron(mass, bending) + 2 * (1 - POISSON) * sp.kron(slope, slope)
    K = K + POISSON * (sp.kron(mixed, mixed.T) + sp.kron(mixed.T, mixed))
    if massless:
        deflections = np.tile([1.0, 0.0], nodes)
        mass = sp.diags_array(deflections * (mass @ deflections))
    W = np.zeros((K.shape[0], 3))
    i, j = 2 * np.rint(np.array([[1, 0.6, 0.85], [1, 0.2, 0.45]]) * (nodes - 1)).astype(int)
    W[2 * nodes * i + j, range(3)] = 1
    M, K = DENSITY * thickness * sp.kron(mass, mass), (K + K.T) * YOUNG * thickness**3 / 24 / (1 - POISSON**2)
    first = 0 if free else 4 * nodes
    return Model(*(sp.csr_array(A)[first:, first:] for A in (M, K)), W[first:])


def chain(n, *, free=False):
    """Unit masses and springs. Between walls ω = 2 sin(jπ/(2n + 2)), and if free 2 sin(jπ/2n)."""
    K = scattered(np.array([[1.0, -1], [-1, 1]]), np.arange(n - 1)[:, None] + np.arange(2))
    K = K + sp.diags_array(np.isin(np.arange(n), [] if free else [0, n - 1]).astype(float))
    return Model(sp.eye_array(n, format="csr"), K, (np.arange(n)[:, None] == [n // 7, n // 3, n // 2]) + 0.0)


def spinning(model, speed):
    """The Coriolis term of a bar that turns about its axis."""
    quarter_turn = np.array([[0, 0, 0], [0, 0, -1.0], [0, 1, 0]])
    return 2 * speed * model.M @ sp.kron(sp.eye_array(model.M.shape[0] // 3), quarter_turn)


def rounded(A, digits):
    """A as an export with so many digits has it."""
    A = A.copy()
    A.data = np.array([float(f"{entry:.{digits - 1}e}") for entry in A.data])
    return A


def assert_lowest_of(lowest, whole, rtol=1e-9):
    """The eigenvalues inside the radius are those of the whole spectrum, in number, kind and multiplicity."""
    ours, theirs = (np.flatnonzero(np.abs(s.eigenvalues) < lowest.radius) for s in (lowest, whole))
    assert len(ours) == len(theirs) > 0
    theirs = theirs[
        linear_sum_assignment(np.abs(lowest.eigenvalues[ours, None] - whole.eigenvalues[theirs]))[1]
    ]
    assert_allclose(lowest.eigenvalues[ours], whole.eigenvalues[theirs], rtol=rtol)
    for name in ("kinds", "algebraic_multiplicities", "geometric_multiplicities"):
        assert getattr(lowest, name)[ours].tolist() == getattr(whole, name)[theirs].tolist()


def backward_errors(P, s):
    """Those of the finite eigenpairs, from their definition."""
    sizes = [np.linalg.norm(A.toarray(), 2) for A in (P.M, P.D, P.K)]
    pairs = zip(s.eigenvalues, s.eigenvectors.T, strict=True)
    return np.array(
        [np.linalg.norm(P(lam) @ x) / np.linalg.norm(x) / np.polyval(sizes, abs(lam)) for lam, x in pairs]
    )

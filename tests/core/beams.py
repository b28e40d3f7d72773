"""Euler–Bernoulli beams under axial loads, assembled here by quadrature, and data as exports round it."""

import numpy as np
from numpy.polynomial import Polynomial, legendre

# A steel strip of 100 × 10 mm and 2 m.
STIFFNESS, MASS, LENGTH = 1749.3, 7.85, 2.0
EULER_LOAD = np.pi**2 * STIFFNESS / (2 * LENGTH) ** 2
# 1.8751… is the first root of cos β cosh β = −1.
FIRST_FREQUENCY = 1.875104068711961**2 * np.sqrt(STIFFNESS / MASS) / LENGTH**2

_HERMITE = [Polynomial(c) for c in ([1, 0, -3, 2], [0, 1, -2, 1], [0, 0, 3, -2], [0, 0, -1, 1])]


def _element(derivative, denominator):
    """∫ of the products of the shape functions' derivatives over [0, 1], which are exact fractions."""
    points, weights = legendre.leggauss(4)
    values = np.array([shape.deriv(derivative)((points + 1) / 2) for shape in _HERMITE])
    return np.round(values * weights / 2 @ values.T * denominator) / denominator


_ELEMENTS = _element(0, 420), _element(2, 1), _element(1, 30)


def free_beam(nodes, stiffness=STIFFNESS, mass=MASS):
    """M, K and G, with a deflection and a slope at each node. An axial load p gives K − pG."""
    matrices = np.zeros((3, 2 * len(nodes), 2 * len(nodes)))
    for e, h in enumerate(np.diff(nodes)):
        units = np.outer([1, h, 1, h], [1, h, 1, h])
        for A, element, factor in zip(matrices, _ELEMENTS, (mass * h, stiffness / h**3, 1 / h), strict=True):
            A[2 * e : 2 * e + 4, 2 * e : 2 * e + 4] += factor * units * element
    return tuple(matrices)


def cantilever(nodes, stiffness=STIFFNESS, mass=MASS):
    return tuple(A[2:, 2:].copy() for A in free_beam(nodes, stiffness, mass))


def even(elements, length=LENGTH):
    return np.linspace(0, length, elements + 1)


def becks_column(nodes):
    """A cantilever of unit stiffness and mass whose load follows the slope of its tip."""
    M, K, G = cantilever(nodes, 1, 1)
    G[-2, -1] -= 1
    return M, K, G


def exported(A, digits):
    """A with that many significant digits, in single precision for "single", or as it is for None."""
    if digits is None or A is None:
        return A
    if digits == "single":
        return A.astype(np.float32)
    values, where = np.unique(A, return_inverse=True)
    return np.array([float(f"{value:.{digits - 1}e}") for value in values])[where].reshape(A.shape)

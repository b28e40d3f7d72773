"""Random entries and backward errors for the tests of the core. They share no code with the library."""

import numpy as np


def gaussian(rng, shape, is_complex=False):
    A = rng.standard_normal(shape)
    return A + 1j * rng.standard_normal(shape) if is_complex else A


def unitary(rng, n, is_complex=False):
    return np.linalg.qr(gaussian(rng, (n, n), is_complex))[0]


def backward_error(P, value, x):
    """‖P(λ)x‖ / ((|λ|²‖M‖ + |λ|‖D‖ + ‖K‖)‖x‖), or its limit for an infinite λ."""
    weights = [1, 0, 0] if np.isinf(value) else [value**2, value, 1]
    terms = list(zip(weights, (P.M, P.D, P.K), strict=True))
    size = sum(abs(weight) * np.linalg.norm(A, 2) for weight, A in terms) * np.linalg.norm(x)
    return np.linalg.norm(sum(weight * A @ x for weight, A in terms)) / (size or 1) if x.any() else np.inf

"""Putting an eigenvalue from QZ on the real or the imaginary axis when only rounding has moved it off."""

import numpy as np

from qepwidgets.core.base.arrays import EPS, Array, adjoint, lengths, quotient, times
from qepwidgets.core.problem.energy import MIRROR_MARGIN, dissipation, is_passive, is_reversible
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.residuals import Residuals
from qepwidgets.core.solver.conditioning import WIDEST, slopes
from qepwidgets.core.solver.real_parts import RealParts, separations
from qepwidgets.core.solver.refinement import affordable, best_vectors

# A point on an axis is accepted if its scaled backward error is within this multiple of what QZ achieved,
# plus rounding.
SLACK = 4
ROUNDING = 4 * EPS


def onto_axes(P: QEP, residuals: Residuals, values: Array, X: Array, Y: Array) -> tuple[Array, Array, Array]:
    """Move each eigenvalue to an axis within its error bound, if it is as good an eigenvalue there.

    So the modes of a gyroscopic system without damping are undamped, not half of them unstable. A real part
    that is small but certain is corrected and kept. For a real problem only the upper half plane is looked
    at, and then mirrored.
    """
    real, every = P.is_real, values
    kept = values.imag >= 0 if real else np.ones(len(values), bool)
    values, X, Y = values[kept], X[:, kept], Y[:, kept]
    pairs = real & (values.imag > 0)
    products = residuals.products(X)
    allowed = SLACK * (residuals.scaled_errors(values, X, products) + ROUNDING)
    S, T = residuals.scalings(values)
    radii = quotient(allowed * lengths(S * X) * lengths(T * Y), slopes(values, Y, products))
    radii = np.minimum(radii, WIDEST) * np.abs(values)
    targets = np.where(np.abs(values.real) < np.abs(values.imag), 1j * values.imag, values.real)
    close = np.abs(targets - values) <= radii
    if len(slight := np.flatnonzero(close & (targets.imag != 0))) and not is_reversible(P):
        gaps = separations(every, np.flatnonzero(kept)[slight])
        targets[slight] += _certain_real_parts(
            P, residuals, values[slight], X[:, slight], Y[:, slight], radii[slight], gaps
        )
    near = np.flatnonzero((targets != values) & close)

    moved = np.zeros(len(values), bool)
    if len(near):
        errors = residuals.scaled_errors(targets, X, products)
        moved[near] = errors[near] <= allowed[near]
    for j in near[~moved[near]][: affordable(residuals)]:
        x, y = best_vectors(residuals, targets[j], X[:, j], Y[:, j])
        if _error(residuals, targets[j], x) <= allowed[j]:
            moved[j], X[:, j], Y[:, j] = True, x, y
    values = np.where(moved, targets, values)
    if len(growing := np.flatnonzero((values.real > 0) & (values.imag != 0))) and is_passive(P):
        values[growing] = 1j * values[growing].imag + _from_energy(P, values[growing], X[:, growing])

    mirrored = X.conj(), Y.conj()
    for j in np.flatnonzero(pairs & (values.imag == 0)):
        (x, other_x), (y, other_y) = _real_parts(X[:, j], S[:, j]), _real_parts(Y[:, j], T[:, j])
        second = (
            other_x.any() and other_y.any() and _error(residuals, values[j], other_x) <= SLACK * allowed[j]
        )
        X[:, j], Y[:, j] = x, y
        mirrored[0][:, j], mirrored[1][:, j] = (other_x, other_y) if second else (x, y)
    values = np.append(values, values[pairs].conj())
    return values, np.hstack([X, mirrored[0][:, pairs]]), np.hstack([Y, mirrored[1][:, pairs]])


def _certain_real_parts(
    P: QEP, residuals: Residuals, values: Array, X: Array, Y: Array, radii: Array, gaps: Array
) -> Array:
    """The real parts of eigenvalues that are within their error `radii` of the axis; 0 where uncertain."""
    if is_passive(P) and dissipation(P).rank == P.n:
        return _from_energy(P, values, X)
    with np.errstate(all="ignore"):
        parts = RealParts(P, values, X, Y, residuals.scalings(values)[0])
        estimates = parts.estimates()
        errors = MIRROR_MARGIN * parts.errors({}) + radii * (radii / gaps)
        certain = (np.abs(estimates) > errors) & (np.abs(estimates) <= 2 * radii)
    return np.where(certain & ~((estimates > 0) & is_passive(P)), estimates, 0)


def _from_energy(P: QEP, values: Array, X: Array) -> Array:
    """Re λ = −d/(m + k/|λ|²) for a passive problem, in which each term is a sum of squares."""
    factors = P.factorization("M").F, dissipation(P).F, P.factorization("K").F
    m, d, k = (lengths(times(adjoint(F), X)) for F in factors)
    return 0.0 - quotient(d, np.hypot(m, k / np.abs(values))) ** 2


def _error(residuals: Residuals, value: complex, x: Array) -> float:
    X = x[:, None]
    return float(residuals.scaled_errors(np.array([value]), X, residuals.products(X))[0])


def _real_parts(x: Array, scale: Array) -> tuple[Array, Array]:
    """The real and imaginary part of the multiple of x whose real part is the longest."""
    scaled = scale * x / lengths((scale * x)[:, None])
    x = x * np.exp(-0.5j * np.angle(scaled @ scaled))
    return x.real, x.imag

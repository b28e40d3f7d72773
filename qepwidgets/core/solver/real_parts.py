"""Real parts that are far smaller than the error in their eigenvalues, and how well they are known.

On a fine mesh, rounding moves a low eigenvalue by far more than its real part. But it moves it along the
imaginary axis, because errors that are real, or Hermitian, do no work on a mode that is nearly real, or
nearly its own left vector. The formulas here keep those two directions apart.

With z = ȳ/(y*P′(λ)x), a change δP moves λ by −zᵀδP(λ)x. Write z = γx̄ + r, with r as short as possible.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qepwidgets.core.base.arrays import Array, batches, times
from qepwidgets.core.problem.decisions import COEFFICIENTS, Coefficient
from qepwidgets.core.problem.energy import floating_point_errors, symmetric_parts
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.residuals import as_operator


class RealParts:
    """For eigenvalues near the imaginary axis, with right and left vectors and the scaling S of each."""

    def __init__(self, P: QEP, values: Array, X: Array, Y: Array, S: Array) -> None:
        self.P = P
        self.parts = [symmetric_parts(P, name) for name in COEFFICIENTS]
        points = 1j * values.imag
        self.powers = points**2, points, np.ones(len(values))
        scaled = S * X / np.abs(S * X).max(axis=0)
        self.X = X = X * np.exp(-0.5j * np.angle(_dots(scaled, scaled)))  # as nearly real as it can be
        self.products = [[times(as_operator(part), X) for part in parts] for parts in self.parts]
        slopes = _dots(Y.conj(), 2 * points * sum(self.products[0]) + sum(self.products[1]))
        self.Z = Y.conj() / np.where(slopes != 0, slopes, np.nan)
        weighted = S * (S * X) / np.abs(S * X).max(axis=0) ** 2
        self.gamma = _dots(weighted, self.Z) / _dots(weighted, X.conj())
        self.rest = self.Z - self.gamma * X.conj()

    def estimates(self) -> Array:
        """The real parts after a Newton step from the imaginary axis, whose error is of second order."""
        step = np.zeros(self.X.shape[1], complex)
        for power, (hermitian, skew) in zip(self.powers, self.products, strict=True):
            form = _dots(self.X.conj(), hermitian).real + 1j * _dots(self.X.conj(), skew).imag
            step -= power * (self.gamma * form + _dots(self.rest, hermitian + skew))
        return step.real

    def errors(self, entry_errors: Mapping[Coefficient, Array]) -> Array:
        """How far double precision, and these further errors in the entries, can move the real parts.

        The errors keep the symmetry of each entry, and are real if the problem is.
        """
        X, sizes = self.X, np.abs(self.X)
        total = np.zeros(X.shape[1])
        for power, name, parts in zip(self.powers, COEFFICIENTS, self.parts, strict=True):
            errors = floating_point_errors(self.P, name) + entry_errors.get(name, 0)
            E = as_operator(errors)
            hermitian, skew = (_dots(sizes, as_operator(errors * (part != 0)) @ sizes) for part in parts)
            turned = power * self.gamma
            bound = np.abs(turned.real) * hermitian + np.abs(turned.imag) * skew
            bound += np.abs(power) * _dots(np.abs(self.rest), E @ sizes)
            if self.P.is_real:
                Z = power * self.Z
                real = _dots(np.abs(Z.real), E @ np.abs(X.real)) + _dots(np.abs(Z.imag), E @ np.abs(X.imag))
                bound = np.minimum(bound, real)
            total += bound
        return total


def separations(values: Array, chosen: Array, copies: Array | None = None) -> Array:
    """The distance from each `chosen` eigenvalue to the nearest other one, leaving out its own `copies`."""
    ranks = np.ones(len(chosen), int) if copies is None else copies
    found = np.empty(len(chosen))
    for part in batches(len(chosen), len(values)):
        distances = np.abs(values[chosen[part], None] - np.append(values, np.inf))
        distances.partition(np.unique(ranks[part]))
        found[part] = distances[np.arange(len(distances)), ranks[part]]
    return found


def _dots(X: Array, Y: Any) -> Array:
    """Σᵢ XᵢⱼYᵢⱼ for each column j, without conjugation."""
    return np.einsum("ij,ij->j", X, Y)

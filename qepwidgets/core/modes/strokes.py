"""How far each mode stretches each damper, U = X*W, and how well that is known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import TINY, Array, adjoint, batches
from qepwidgets.core.linalg.precision import rounding_level
from qepwidgets.core.linalg.rank import Factor, on_null_space
from qepwidgets.core.modes.decomposition import ModalBasis
from qepwidgets.core.problem.decisions import Side
from qepwidgets.core.problem.qep import QEP

# The error of a stroke is at least this multiple of the rounding in its sum. That exceeds what factoring an
# assembled D adds for a damper between two points, so such a damper is judged alike however it is given.
SUM_MARGIN = 3


@dataclass(frozen=True, eq=False)
class Dampers:
    """Dampers given as the columns of F, each known to the relative accuracy `noise` beside rounding."""

    F: Array
    noise: float = 0.0

    def product_error(self, X: Array) -> Array:
        """A bound on each entry of the error in F*X that is due to F."""
        rows = np.flatnonzero(self.F.any(axis=1))
        error = np.zeros((self.F.shape[1], X.shape[1]))
        for part in batches(len(rows), X.shape[1]):
            sizes, moved = np.abs(self.F[rows[part]]), np.abs(X[rows[part]])
            error += rounding_level(1) * sizes.T @ moved + self.noise * (sizes.max(axis=1) @ moved)
        return error


@dataclass(frozen=True, eq=False)
class Strokes:
    """`U` has a row for each mode and a column for each damper, and `error` bounds the error of each entry.

    Each damper was first divided by its largest entry, which `units` keeps. So no viscosity and no unit
    enters the test of which modes it couples to. `null` holds, for "K" and for "M", what `common_null`
    decides on: the strokes of the null vectors, with a row for each damper, and their errors.
    """

    U: Array
    error: Array
    units: Array
    null: dict[Side, tuple[Array, Array]]

    def of(self, dampers: Array) -> "Strokes":
        """The strokes of some of the dampers."""
        null = {side: (C[dampers], error[dampers]) for side, (C, error) in self.null.items()}
        return Strokes(self.U[:, dampers], self.error[:, dampers], self.units[dampers], null)


def joined(parts: Sequence[Strokes]) -> Strokes:
    """The strokes of several sets of dampers, side by side."""
    null = {}
    for side in parts[0].null:
        products, errors = zip(*(part.null[side] for part in parts), strict=True)
        null[side] = np.vstack(products), np.vstack(errors)
    U, error, units = (np.hstack([getattr(part, name) for part in parts]) for name in ("U", "error", "units"))
    return Strokes(U, error, units, null)


def strokes_of(P: QEP, basis: ModalBasis, dampers: Factor) -> Strokes:
    """The strokes of the dampers in the modes of P, at O(n) for a damper that acts on a few coordinates."""
    X, form = basis.X, basis.form
    units = np.abs(dampers.F).max(axis=0, initial=0)
    units[units < TINY] = 1
    W = dampers.F / units
    rows = np.flatnonzero(W.any(axis=1))
    U, sums = np.zeros(W.shape, np.result_type(W, X)), np.zeros(W.shape)
    for part in batches(len(rows), P.n // (W.shape[1] + 1)):
        moved = X[rows[part]]
        U += adjoint(moved) @ W[rows[part]]
        sums += np.abs(moved).T @ np.abs(W[rows[part]])
    rounding = np.array([rounding_level(count) for count in np.count_nonzero(W, axis=0)])
    error = np.maximum(SUM_MARGIN * rounding * sums, dampers.product_error(X).T / units if W.size else 0)

    null: dict[Side, tuple[Array, Array]] = {}
    sides: dict[Side, Array] = {"K": form.omega == 0, "M": form.m == 0}
    for side, modes in sides.items():
        if modes.any():
            factorization = P.factorization(side)
            null[side] = on_null_space(factorization, [dampers])
            if factorization.uncertainties:
                error[modes] += factorization.null_error(W, X[:, modes]).T
    return Strokes(U, error, units, null)

"""The steady response P(iω)⁻¹f to a force f·exp(iωt)."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.arguments import as_values, as_vector, as_whole
from qepwidgets.core.arrays import Array, adjoint, frozen
from qepwidgets.core.errors import QEPError
from qepwidgets.core.guards import defects, require_problem, require_regular
from qepwidgets.core.problem import QEP
from qepwidgets.core.response.poles import limit_at
from qepwidgets.core.response.sweep import narrow_band, solve_banded, solve_dense
from qepwidgets.core.results import Result
from qepwidgets.core.rigid import rigid_coordinates
from qepwidgets.core.text import number, plural
from qepwidgets.core.weights import inverse_root, weights_at, weights_of

# Where the equilibrated P(iω) magnifies a random load by more than this, ω is examined as a possible pole.
SUSPECT_GROWTH = 1e12


@dataclass(frozen=True, eq=False, repr=False)
class FrequencyResponse(Result):
    """The complex `displacements` x, in a row for each of the `omegas`: the motion is x·exp(iωt).

    `poles` marks the frequencies at which P(iω) is singular. There a displacement is its limit from the
    frequencies nearby, and `inf` where they grow without bound.
    """

    omegas: Array
    displacements: Array
    poles: Array

    @property
    def amplitudes(self) -> Array:
        """|x|."""
        return frozen(np.abs(self.displacements))

    @property
    def phases(self) -> Array:
        """The angle of x in radians, from −π to π, negative where it lags a real force; NaN for inf."""
        return frozen(np.where(np.isinf(self.displacements), np.nan, np.angle(self.displacements)))

    def __repr__(self) -> str:
        count, n = self.displacements.shape
        text = (
            f"Frequency response of {plural(n, 'coordinate')} at {plural(count, 'frequency', 'frequencies')}."
        )
        if count:
            row, column = np.unravel_index(self.amplitudes.argmax(), (count, n))
            text += (
                f" The largest amplitude is {number(self.amplitudes[row, column])}, at coordinate {column} "
                f"and ω = {number(self.omegas[row])}."
            )
        return text


def frequency_response(P: QEP, omegas: ArrayLike, force: int | ArrayLike) -> FrequencyResponse:
    """x = (K + iωD − ω²M)⁻¹f for each ω, in radians per unit of time, and any regular problem.

    `force` is a vector f, or the index of the coordinate that a unit force acts on. An ω may be an undamped
    frequency, or 0 for a free structure: the coordinates that resonate are then `inf`, and the others have
    their limits. A force that misses the resonant mode gives a finite response.
    """
    require_problem(P, "frequency_response")
    w = as_values("omegas", omegas, real=True)
    if not P.n:
        raise QEPError("The problem has no coordinates, so nothing moves. Pass one with at least one.")
    f = _as_force(force, P.n)
    if not defects(P):
        require_regular(P)
    with np.errstate(all="ignore"):
        weights = weights_at(weights_of(P), w)
        if not np.isfinite(weights).all():
            raise QEPError(f"ω²M overflows at ω = {number(np.abs(w).max())}. Pass lower frequencies.")
        X, suspect = _eliminate(P, 1j * w, inverse_root(weights), f)
        poles = np.zeros(len(w), bool)
        for omega in np.unique(w[suspect]):
            X[w == omega], poles[w == omega] = limit_at(P, 1j * omega, f)
    return FrequencyResponse(frozen(w), frozen(X), frozen(poles))


def _as_force(force: Any, n: int) -> Array:
    if isinstance(force, Integral):
        index = as_whole("force", force, 0, n - 1, "the coordinate that a unit force acts on, or a vector")
        return (np.arange(n) == index).astype(float)
    return as_vector("force", force, n)


def _eliminate(P: QEP, points: Array, scales: Array, f: Array) -> tuple[Array, Array]:
    """The solutions by Gaussian elimination, and where P(s) may be singular."""
    probe = np.random.default_rng(0).standard_normal(P.n)
    loads = np.stack([scales * f, np.broadcast_to(probe, scales.shape)], axis=2).astype(complex)
    band = narrow_band(P)
    Y = solve_banded(P, *band, points, scales, loads) if band else solve_dense(P, points, scales, loads)
    X, echo = scales * Y[..., 0], Y[..., 1]
    C = rigid_coordinates(P)
    suspect = ~np.isfinite(X).all(axis=1)
    if len(C.pivots) and not defects(P):
        suspect |= points == 0
        X[~suspect], held = _balance_rigid_motion(P, points[~suspect], X[~suspect], f)
        suspect[~suspect] = ~held
        # The probe's rigid-body part is large at any low frequency, which makes no pole of it.
        echo = echo - (scales * echo)[:, C.pivots] @ np.linalg.solve(C.modes[C.pivots].T, C.modes.T) / scales
    return X, suspect | ~(np.abs(echo).max(axis=1) <= SUSPECT_GROWTH)


def _balance_rigid_motion(P: QEP, points: Array, X: Array, f: Array) -> tuple[Array, Array]:
    """Correct x along the rigid-body modes N so that N*(s²M + sD)x = N*f, and tell where that succeeded.

    This equation is free of K, whose rounding errors swamp ω²M at low frequencies.
    """
    C = rigid_coordinates(P)
    s = points[:, None, None]
    damped = np.diagonal(C.D)[C.pivots, None] != 0
    M, D = adjoint(C.modes) @ P.M, adjoint(C.modes) @ P.D * damped
    A = s * C.M[np.ix_(C.pivots, C.pivots)] + C.D[np.ix_(C.pivots, C.pivots)]
    rest = (adjoint(C.modes) @ f) / s[:, 0] - s[:, 0] * (X @ M.T) - X @ D.T
    try:
        X = X + np.linalg.solve(A, rest[..., None])[..., 0] @ C.modes.T
    except np.linalg.LinAlgError:
        return X, np.zeros(len(X), bool)
    return X, np.isfinite(X).all(axis=1)

"""Coordinates in which the rigid-body modes meet no stiffness at all, not even that of rounding."""

from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint, as_units
from qepwidgets.core.linalg.precision import rounding_level
from qepwidgets.core.linalg.qr import independent_columns
from qepwidgets.core.linalg.rank import Factorization
from qepwidgets.core.problem.decisions import Coefficient
from qepwidgets.core.problem.model import once_per_problem
from qepwidgets.core.problem.null_spaces import shared_null
from qepwidgets.core.problem.qep import QEP

# A force's share in a rigid-body mode counts as zero if it is within the error of that mode. For a nearly
# singular K the bound on that error is useless, so it is capped here, and no true load is dropped.
WORST_ACCURACY = 1e-9


@dataclass(frozen=True, eq=False)
class RigidCoordinates:
    """x = Ty, where T is the identity with its columns `pivots` replaced by the `modes`, a basis of N(K).

    M, D and K are T*MT, T*DT and T*KT. K is exactly zero at the pivots, and so is a semidefinite M or D at
    those of the modes in its null space. For a small λ, noise in K would otherwise swamp λD and λ²M there.
    `errors` bounds what rounding did to each entry of the modes N. The `_rows` are N*M and N*D.
    """

    modes: Array
    errors: Array
    pivots: Array
    M: Array
    D: Array
    K: Array
    mass_rows: Array
    damping_rows: Array

    def lift(self, y: Array) -> Array:
        """Ty."""
        x = y.astype(np.result_type(y, self.modes))
        x[self.pivots] = 0
        return x + self.modes @ y[self.pivots]

    def project(self, f: Array) -> Array:
        """T*f for a force f. One that is balanced, up to rounding, drives no rigid-body mode."""
        g, work = f.astype(np.result_type(f, self.modes)), adjoint(self.modes) @ f
        g[self.pivots] = work * (np.abs(work) > self.errors.T @ np.abs(f))
        return g


@once_per_problem
def rigid_coordinates(P: QEP) -> RigidCoordinates:
    """The coordinates for P. They are the given ones unless K is semidefinite and singular."""
    stiffness = P.factorization("K")
    if stiffness.defect or stiffness.rank == P.n:
        none = np.zeros((P.n, 0))
        return RigidCoordinates(none, none, np.zeros(0, int), P.M, P.D, P.K, none.T, none.T)
    scale = as_units(stiffness.scale)[:, None]
    modes, massless, undamped = _sorted_modes(P, scale)
    pivots = independent_columns(adjoint(_unit_columns(scale * modes)))[: modes.shape[1]]
    M, mass_rows = _transformed(P, "M", modes, pivots, massless)
    D, damping_rows = _transformed(P, "D", modes, pivots, undamped)
    K = P.K.copy()
    K[pivots], K[:, pivots] = 0, 0
    return RigidCoordinates(modes, _errors(stiffness, modes), pivots, M, D, K, mass_rows, damping_rows)


def _transformed(
    P: QEP, name: Coefficient, modes: Array, pivots: Array, uncoupled: slice
) -> tuple[Array, Array]:
    """T*AT and N*A. Formed from the factor of A, they are exactly 0 for `uncoupled` modes."""
    A, factorization = getattr(P, name), P.factorization(name)
    if factorization.defect:
        rows, columns = adjoint(modes) @ A, A @ modes
        block = rows @ modes
    else:
        strokes = adjoint(modes) @ factorization.F
        strokes[uncoupled] = 0
        rows, block = strokes @ adjoint(factorization.F), strokes @ adjoint(strokes)
        columns = adjoint(rows)
    B = A.astype(np.result_type(A, rows))
    B[pivots], B[:, pivots], B[np.ix_(pivots, pivots)] = rows, columns, block
    return B, rows


def _errors(stiffness: Factorization, modes: Array) -> Array:
    """Noise in K turns its null vectors by the noise over the gap to the smallest value that was kept."""
    gap = stiffness.decision.values[: stiffness.rank].min(initial=1)
    accuracy = min(max(stiffness.noise, rounding_level(1)) / gap, WORST_ACCURACY)
    scale = stiffness.scale[:, None]
    spread = np.linalg.norm(scale * modes, axis=0) / np.where(scale > 0, scale, np.inf)
    return accuracy * np.maximum(spread, np.abs(modes))


def _sorted_modes(P: QEP, scale: Array) -> tuple[Array, slice, slice]:
    """A basis of N(K), with the columns that have no mass and those that have no damping."""
    null = P.factorization("K").null
    undamped, massless = (
        null[:, :0] if P.factorization(name).defect else shared_null(P, "K", (name,)).basis
        for name in ("D", "M")
    )
    if undamped.size and massless.size and shared_null(P, "K", ("M", "D")).basis.size:
        massless = null[:, :0]  # The problem is not regular, and the two sets depend on each other.
    known = np.hstack([undamped, massless])
    Q, rest = np.linalg.qr(_unit_columns(scale * known))[0], _unit_columns(scale * null)
    others = independent_columns(rest - Q @ (adjoint(Q) @ rest))[: null.shape[1] - known.shape[1]]
    k = undamped.shape[1]
    return np.hstack([known, null[:, others]]), slice(k, known.shape[1]), slice(k)


def _unit_columns(X: Array) -> Array:
    return X / np.linalg.norm(X, axis=0)

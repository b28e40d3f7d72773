"""Coordinates in which the rigid-body modes meet no stiffness at all, not even that of rounding."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from qepwidgets.core.arrays import Array, adjoint
from qepwidgets.core.problem import QEP
from qepwidgets.core.rank import common_null


@dataclass(frozen=True, eq=False)
class RigidCoordinates:
    """x = Ty, where T is the identity with its columns `pivots` replaced by the `modes`, a basis of N(K).

    M, D and K are T*MT, T*DT and T*KT. K is exactly zero at the pivots, and so is a semidefinite D at the
    pivots of the modes that it misses. Beside a small λ, noise in K would otherwise swamp λD and λ²M there.
    """

    modes: Array
    pivots: Array
    M: Array
    D: Array
    K: Array

    def lift(self, y: Array) -> Array:
        """Ty."""
        x = y.astype(np.result_type(y, self.modes))
        x[self.pivots] = 0
        return x + self.modes @ y[self.pivots]

    def project(self, f: Array) -> Array:
        """T*f."""
        return _project(f, self.modes, self.pivots)


def rigid_coordinates(P: QEP) -> RigidCoordinates:
    """The coordinates for P. They are the given ones unless K is semidefinite and singular."""
    return P._once("rigid coordinates", lambda: _rigid_coordinates(P))


def _rigid_coordinates(P: QEP) -> RigidCoordinates:
    stiffness = P.factorization("K")
    if stiffness.defect or stiffness.rank == P.n:
        return RigidCoordinates(np.zeros((P.n, 0)), np.zeros(0, int), P.M, P.D, P.K)
    modes, damped = stiffness.null, stiffness.null.shape[1]
    if not P.factorization("D").defect:
        shared = common_null(P, "K")
        modes, damped = np.hstack([shared.rest, shared.basis]), shared.rest.shape[1]
    scaled = np.where(stiffness.scale > 0, stiffness.scale, 1)[:, None] * modes
    scaled /= np.linalg.norm(scaled, axis=0)
    pivots = scipy.linalg.qr(adjoint(scaled), mode="r", pivoting=True)[1][: modes.shape[1]]
    M, D = (adjoint(_project(adjoint(_project(A, modes, pivots)), modes, pivots)) for A in (P.M, P.D))
    K = P.K.copy()
    for A, missed in ((K, pivots), (D, pivots[damped:])):
        A[missed], A[:, missed] = 0, 0
    return RigidCoordinates(modes, pivots, M, D, K)


def _project(f: Array, modes: Array, pivots: Array) -> Array:
    g = f.astype(np.result_type(f, modes))
    g[pivots] = adjoint(modes) @ f
    return g

"""Which modes the dampers reach. The others are locked: they keep the roots of their own mλ² + cλ + k."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from qepwidgets.core.base.arrays import EPS, Array, adjoint, times
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.linalg.rank import decide, decide_within_error, rounding_level
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.solver.lowrank.secular import BATCH_ENTRIES, Secular
from qepwidgets.core.solver.lowrank.starts import Roots, modal_roots
from qepwidgets.core.solver.lowrank.underlying import ModalProblem

# Rounding mixes two computed modes by their blur over their distance. No more than this is put down to it.
MAX_MIXING = 1e-7
# Mixing is undone if that takes no more than this multiple of those angles. The ridge keeps the least-squares
# problem regular for dampers that depend on each other.
EXPLAINED, RIDGE = 4, 1e-12


@dataclass(frozen=True, eq=False)
class Coupling:
    """U = X*W, with one row for each mode, and the `error` that W and the product leave in each entry."""

    U: Array
    error: Array


def couple(P: QEP, modal: ModalProblem, W: Array) -> Coupling:
    """The problem's own dampers and then those of W in modal coordinates, at O(n) for a point damper."""
    W = np.hstack([modal.factor, W])
    rows = np.flatnonzero(W.any(axis=1))
    U, error = np.zeros(W.shape, np.result_type(W, modal.X)), np.zeros(W.shape)
    for batch in np.array_split(rows, len(rows) * P.n // BATCH_ENTRIES + 1):
        X = modal.X[batch]
        U += adjoint(X) @ W[batch]
        error += rounding_level(len(rows)) * np.abs(X).T @ np.abs(W[batch])
    error[:, : modal.factor.shape[1]] += modal.factor_error
    for factorization, null in ((P.factorization("M"), modal.m == 0), (P.factorization("K"), modal.k == 0)):
        if factorization.uncertainties:
            weights = np.where(factorization.scale > 0, factorization.scale, 1)[:, None] ** 2
            shares = np.abs(adjoint(modal.X[:, null]) @ (weights * factorization.null))
            error[null] += shares @ factorization.null_error(W).T
    return Coupling(U, error)


@dataclass(frozen=True, eq=False)
class Reach:
    """The modes, turned within each group so that as few as possible are `reached` by the dampers `U`.

    `turn` takes a vector in the turned modes to the modes of the ModalProblem. `locked` holds the finite
    nonzero roots of the other modes, and `locked_modes` the mode of each.
    """

    m: Array
    c: Array
    k: Array
    U: Array
    reached: Array
    turn: scipy.sparse.csr_array
    locked: Roots
    locked_modes: Array

    def secular(self, viscosities: Array) -> Secular:
        """The problem on the modes that are reached."""
        on = self.reached
        with np.errstate(over="ignore", invalid="ignore"):
            U = self.U[on] * np.sqrt(viscosities)
            if not np.isfinite(np.vdot(U, U)):
                raise Unsolved("the damping overflows")
        return Secular(self.m[on], self.c[on], self.k[on], U)

    def vanishing(self, coefficient: Array) -> Array:
        """The mode of each zero eigenvalue for `k`, or of each infinite one for `m` (Theorem 11)."""
        null = coefficient == 0
        return np.append(null.nonzero(), (null & (self.c == 0) & ~self.reached).nonzero())


def reach(modal: ModalProblem, coupling: Coupling, used: Array, tol: float | None) -> Reach:
    """Lock the modes whose coupling to each of the `used` dampers is within its error.

    Each damper is judged on its own scale, so the answer holds for all positive viscosities.
    """
    m, c, k = modal.m, modal.c, modal.k
    units = np.abs(coupling.U[:, used]).max(axis=0)
    units[units == 0] = 1
    U, error = coupling.U[:, used] / units, coupling.error[:, used] / units
    loose = int(np.count_nonzero((m == 0) & (k == 0) & (c == 0)))
    U, error, shear = _follow_loose_modes(U, error + _mixing_error(modal, U), loose, tol)
    U, strength, turn = _turn_groups(modal.group, U, error)
    if shear is not None:
        turn = shear @ turn
    reached = _above_error(strength)
    reached[:loose] = True
    locked, modes = modal_roots(m[~reached], c[~reached], k[~reached])
    return Reach(m, c, k, U * units, reached, turn, locked, np.flatnonzero(~reached)[modes])


def _above_error(strength: Array) -> Array:
    """Which couplings, in units of their errors, count as nonzero."""
    largest = max(float(strength.max()), 2)
    order = np.argsort(-strength)
    decision = decide("the dampers on the modes", np.append(largest, strength[order]), 1 / largest)
    return np.argsort(order) < decision.rank - 1


def _mixing_error(modal: ModalProblem, U: Array) -> Array:
    """What each mode's coupling may have picked up from the other modes, where that could decide."""
    m, k, group = modal.m, modal.k, modal.group
    weight = np.abs(U) ** 2
    error = np.zeros(U.shape)
    if not U.size:
        return error
    faint = (weight <= MAX_MIXING**2 * weight.sum(axis=0)).all(axis=1)
    open_cases = np.flatnonzero((faint | (np.bincount(group)[group] > 1)) & (m > 0) & (k > 0))
    rounding = rounding_level(len(m)) ** 2 * (m > 0)
    for rows, mixing in _mixings(modal, open_cases):
        error[rows] = np.sqrt((mixing**2 + rounding) @ weight)
    return error


def _mixings(modal: ModalProblem, modes: Array) -> Iterator[tuple[Array, Array]]:
    """Batches of these elastic modes, with the angle by which rounding may mix each with every other mode."""
    m, k, group = modal.m, modal.k, modal.group
    for rows in np.array_split(modes, len(modes) * len(m) // BATCH_ENTRIES + 1):
        blur = np.sqrt(modal.blur[rows, None]) * np.sqrt(modal.blur)
        distance = np.maximum(np.abs(k[rows, None] * m - k), blur / MAX_MIXING)
        apart = (group[rows, None] != group) & (m + k > 0)
        yield rows, np.divide(blur, distance, out=np.zeros(blur.shape), where=apart)


def unmixed(modal: ModalProblem, reach: Reach, Y: Array) -> Array:
    """Vectors Y in the turned modes, with the mixing undone that left the locked modes a trace of coupling.

    Each locked mode gets the least change, measured by those angles, after which the dampers miss it. The
    reached modes turn the opposite way. This brings the residuals down to rounding.
    """
    m, k = modal.m, modal.k
    sizes = np.abs(reach.U[reach.reached]).max(axis=0, initial=0)
    U = reach.U[:, sizes > 0] / sizes[sizes > 0]
    r = U.shape[1]
    locked = np.flatnonzero(~reach.reached & U.any(axis=1) & (m > 0) & (k > 0))
    if not len(locked):
        return Y
    products = (U.conj()[:, :, None] * U[:, None, :]).reshape(len(m), r * r)
    changed = Y.copy()
    for rows, mixing in _mixings(modal, locked):
        weight = (mixing * reach.reached) ** 2
        gram = (weight @ products).reshape(-1, r, r)
        gram[:, range(r), range(r)] += RIDGE * gram[:, range(r), range(r)] + EPS**2
        force = np.linalg.solve(gram, U[rows, :, None].conj())[..., 0]
        explained = np.abs(np.sum(U[rows] * force, axis=1)) <= EXPLAINED**2
        angles = -weight * (force @ U.T) * explained[:, None]
        changed[rows] -= times(angles.conj(), Y)
        columns = Y[rows].any(axis=0)
        changed[:, columns] += times(angles.T, Y[np.ix_(rows, columns)])
    return changed


def _follow_loose_modes(
    U: Array, error: Array, loose: int, tol: float | None
) -> tuple[Array, Array, scipy.sparse.csr_array | None]:
    """Add to each mode the loose motion that leaves the dampers stillest. It costs no mass or stiffness.

    A mode whose dampers a loose node can relieve altogether is not reached.
    """
    if not loose:
        return U, error, None
    if decide_within_error("D on the loose modes", adjoint(U[:loose]), error[:loose].T, tol)[0].rank < loose:
        raise Unsolved("a motion meets neither mass, damping nor stiffness")
    sizes = np.linalg.norm(U[:loose], axis=0)
    sizes[sizes == 0] = 1
    S = np.linalg.lstsq((U[:loose] / sizes).T, (U / sizes).T, rcond=0)[0].T
    S[:loose] = 0
    error = error + np.abs(S) @ error[:loose]
    error += rounding_level(U.shape[1]) * np.outer(
        np.linalg.norm(U / sizes * U[:loose].any(axis=0), axis=1), sizes
    )
    shear = scipy.sparse.eye_array(len(U), dtype=S.dtype, format="lil")
    shear[:loose, loose:] = -adjoint(S[loose:])
    return U - S @ U[:loose], error, shear.tocsr()


def _turn_groups(group: Array, U: Array, error: Array) -> tuple[Array, Array, scipy.sparse.csr_array]:
    """Turn each group to the singular vectors of its coupling, measured in units of its error.

    Returns the new U, the singular value of each new mode, and the unitary matrix of the turn.
    """
    n, r = U.shape
    sizes = np.bincount(group)
    U, strength = U.copy(), np.zeros(n)
    blocks = []
    for size in np.unique(sizes):
        members = (np.cumsum(sizes) - sizes)[sizes == size, None] + np.arange(size)
        unit = np.linalg.norm(error[members], axis=1, keepdims=True) * np.sqrt(r)
        scaled = np.divide(U[members], unit, out=np.zeros((len(members), size, r), U.dtype), where=unit > 0)
        if size == 1 or not r:
            strength[members] = np.linalg.norm(scaled, axis=2)
            blocks.append((members.ravel(), members.ravel(), np.ones(members.size)))
        else:
            V, singular, _ = np.linalg.svd(scaled)
            strength[members[:, : singular.shape[1]]] = singular
            U[members] = V.conj().mT @ U[members]
            blocks.append((np.repeat(members, size), np.tile(members, size).ravel(), V.ravel()))
    rows, columns, entries = map(np.concatenate, zip(*blocks, strict=True))
    return U, strength, scipy.sparse.csr_array((entries, (rows, columns)), shape=(n, n))

"""Which modes the dampers couple to. A mode x with W*x = 0 keeps its eigenvalues at every viscosity.

For an elastic mode these are ±iω (Theorem 28). A computed W*x is hardly ever zero, though, because rounding
mixes a little of every other mode into x. So the test asks for the least mixing that would explain all of
W*x, and compares it with what rounding can do. If that much suffices, the mode is uncoupled, and the mixing
is undone. The answer depends on the range of W alone: not on viscosities, units or the choice of a factor.

Rigid-body and massless modes are judged as in Theorem 11, by the same rank decision as `common_null`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from qepwidgets.core.base.arrays import EPS, TINY, Array, adjoint, batches, lengths
from qepwidgets.core.base.text import number, plural
from qepwidgets.core.linalg.precision import ROUNDING
from qepwidgets.core.linalg.qr import batched_qr
from qepwidgets.core.linalg.rank import decide_within_error
from qepwidgets.core.linalg.scaling import equilibrate_errors
from qepwidgets.core.modes.form import MOST_MIXING, ModalForm, group_means
from qepwidgets.core.modes.rotation import Rotation
from qepwidgets.core.modes.strokes import Strokes
from qepwidgets.core.problem.decisions import Side
from qepwidgets.core.problem.undamped import COUPLING_DOUBT

# A coupling that is measured in units of its error bound counts as real above 1. The bound takes the worst
# case for every entry, and couplings that are exactly zero come out at about a fiftieth of it, and rarely
# above a tenth. Between these two values a coupling may be real or rounding, and the result says so.
DOUBTFUL = (0.2, 5.0)

# Batches of groups, each as rows of their members with a unitary matrix for each row.
Turns = list[tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Coupling:
    """The modes in a basis in which as few as possible are `coupled` to the dampers.

    `U` holds the strokes in that basis, in the dampers' own units, and is negligible in the other rows.
    `omega` is that of the modal form, with equal frequencies made exactly so where their modes were combined.
    `significance` is each elastic mode's coupling over its error bound, or a lower bound if that is large.
    `null_warnings` are those of the rank decisions on the rigid-body and the massless modes.
    """

    form: ModalForm
    omega: Array
    U: Array
    coupled: Array
    significance: Array
    changes: tuple[Any, ...]
    null_warnings: tuple[str, ...]

    @property
    def elastic_warnings(self) -> tuple[str, ...]:
        """A warning if some modes may or may not be undamped. Modal damping leaves no such doubt."""
        doubtful = (self.significance > DOUBTFUL[0]) & (self.significance < DOUBTFUL[1]) & (self.form.c == 0)
        return (_doubt(self.omega[doubtful], self.coupled[doubtful]),) if doubtful.any() else ()

    def to_modal(self, Y: Array) -> Array:
        """Vectors in this basis, written in the modes of the decomposition."""
        for change in reversed(self.changes):
            Y = change @ Y
        return Y


def find_coupling(form: ModalForm, strokes: Strokes) -> Coupling:
    """Decide which modes the dampers couple to. They must hold every damper-only mode."""
    work = _Work(form, strokes.U.copy(), strokes.error)
    warnings: list[str] = []
    if strokes.U.size:
        work.relieve_through_damper_only_modes()
        # The null modes are tested first, while their strokes are those that the error bounds belong to. They
        # are turned last, because the bounds on mixing refer to the modes of the decomposition.
        turns, warnings = work.test_null_modes(strokes.null)
        work.test_elastic_modes()
        work.turn(turns)
    has_uncoupled = np.bincount(form.group, ~work.coupled)[form.group] > 0
    omega = np.where(has_uncoupled, group_means(form.omega, form.group), form.omega)
    U = work.U * strokes.units
    return Coupling(form, omega, U, work.coupled, work.significance, tuple(work.changes), tuple(warnings))


def _doubt(frequencies: Array, coupled: Array) -> str:
    count, undamped = len(frequencies), int(np.sum(~coupled))
    lowest, highest = number(frequencies[0], 6), number(frequencies[-1], 6)
    where = f"at ω = {lowest}" if lowest == highest else f"from ω = {lowest} to {highest}"
    if count == 1:
        taken = f"It was counted as {'undamped' if undamped else 'damped'}."
    else:
        taken = f"{undamped} of them {'was' if undamped == 1 else 'were'} counted as undamped."
    return (
        f"{COUPLING_DOUBT}: for {plural(count, 'mode')} {where}, the coupling to the "
        f"dampers is too close to its rounding error to tell. {taken}"
    )


class _Work:
    """The strokes `U` in the basis so far, and the `changes` of basis that led there."""

    def __init__(self, form: ModalForm, U: Array, error: Array) -> None:
        self.form, self.U, self.error = form, U, error
        self.coupled = np.zeros(len(U), bool)
        self.significance = np.zeros(len(U))
        self.changes: list[Any] = []

    def relieve_through_damper_only_modes(self) -> None:
        """Add to each mode the damper-only motion that leaves the dampers stillest.

        That costs no mass and no stiffness. A damper that ends on such a node in the air damps nothing.
        """
        form, U = self.form, self.U
        free = np.flatnonzero(form.damper_only & (form.c == 0))
        if not len(free):
            return
        rows, columns = equilibrate_errors(self.error[free])
        columns = columns * U[free].any(axis=0)
        inverse = columns[:, None] * np.linalg.pinv(rows[:, None] * U[free] * columns, rcond=0) * rows
        shares = U @ inverse
        shares += (U - shares @ U[free]) @ inverse
        shares[free] = 0
        # The projection spreads the error of each stroke over all dampers that meet these modes.
        error = self.error + np.abs(shares) @ self.error[free]
        self.error = error + error @ np.abs(inverse @ U[free])
        self.error[free] = error[free]
        self.U = U - shares @ U[free]
        self.coupled[free] = True
        shear = scipy.sparse.eye_array(len(U), dtype=shares.dtype, format="lil")
        shear[free] -= adjoint(shares)
        self.changes.append(shear.tocsr())

    def test_elastic_modes(self) -> None:
        """Test each group of equal frequency, and undo the mixing in the modes that are uncoupled."""
        form = self.form
        turns, modes, angles = [], [], []
        self.significance[form.elastic] = np.inf
        for members, mixing in self._open_cases():
            V, significance, undoing = _least_mixing(mixing, self.U, self.error[members].max(axis=1), members)
            self.significance[members] = np.maximum(significance, _spread(form, members, V))
            if members.shape[1] > 1:
                combined = (significance <= 1).any(axis=1)
                turns.append((members[combined], V[combined]))
            mixed = (significance <= 1) & undoing.any(axis=2)
            modes.append(members[mixed])
            angles.append(undoing[mixed])
        self.coupled[form.elastic] = self.significance[form.elastic] > 1
        turn = self.turn(turns)
        if sum(map(len, modes)):
            towards = np.vstack(angles).T if turn is None else turn.conj().T @ np.vstack(angles).T
            towards[form.elastic & ~self.coupled] = 0
            rotation = Rotation(np.concatenate(modes), towards, form)
            self.U = rotation.adjoint_times(self.U)
            self.changes.append(rotation)

    def _open_cases(self) -> Iterator[tuple[Array, Array]]:
        """Batches of groups of one size, as rows of their members, each with its row of `mixing`.

        Most modes are coupled beyond doubt, and two bounds, at O(1) and at O(n) a stroke, leave those out.
        """
        form, U, error = self.form, self.U, self.error
        n, r = U.shape
        sizes = np.bincount(form.group)
        firsts = np.cumsum(sizes) - sizes
        clear = np.count_nonzero(np.abs(U) > DOUBTFUL[1] * (form.mixed_in(U) + error), axis=1) > 0
        left = form.elastic[firsts] & ~(clear[firsts] & (sizes == 1))
        weights = np.abs(U) ** 2
        for size in np.unique(sizes[left]).tolist():
            groups = firsts[left & (sizes == size), None] + np.arange(size)
            for part in batches(len(groups), n * max(r, size)):
                members = groups[part]
                mixing = form.mixing(members.ravel()).reshape(-1, size, n).max(axis=1)
                if size <= r:
                    with np.errstate(all="ignore"):
                        bound = np.sqrt(mixing**2 @ weights) + error[members].max(axis=1) + TINY
                    scaled = U[members] / np.nan_to_num(bound, nan=np.inf)[:, None]
                    still_open = np.linalg.svdvals(scaled)[:, -1] <= DOUBTFUL[1] * np.sqrt(r * size)
                    members, mixing = members[still_open], mixing[still_open]
                if len(members):
                    yield members, mixing

    def test_null_modes(self, null: dict[Side, tuple[Array, Array]]) -> tuple[Turns, list[str]]:
        """Test each group of rigid-body or massless modes.

        Returns the turns that put the coupled modes of each group first, and the warnings of the decisions.
        """
        form, warnings, turns = self.form, [], []
        damper_only = int(self.coupled[~form.elastic].sum())
        for group in np.unique(form.group[~form.elastic & ~self.coupled]):
            members = np.flatnonzero(form.group == group)
            V, values, _ = np.linalg.svd(self.U[members] / np.maximum(lengths(self.error[members]), TINY))
            rank = int(np.sum(values > np.sqrt(self.U.shape[1])))
            side: Side = "K" if form.m[members[0]] else "M"
            if not form.c[(form.omega if side == "K" else form.m) == 0].any():
                # Without modal damping on this null space, the count of zero or infinite eigenvalues is at
                # stake. It must be the one that `common_null` finds.
                name = f"D on the null space of {side}"
                decision = decide_within_error(name, *null[side], form.tol or None)[0]
                rank = decision.rank - damper_only
                warnings += [decision.warning] if decision.warning else []
            self.coupled[members[: max(rank, 0)]] = True
            turns.append((members[None], V[None]))
        return turns, warnings

    def turn(self, turns: Turns) -> scipy.sparse.csr_array | None:
        """Combine the modes within groups. Returns the unitary matrix, or None for the identity."""
        if not sum(len(members) for members, _ in turns):
            return None
        n = len(self.U)
        others = np.delete(np.arange(n), np.concatenate([members.ravel() for members, _ in turns]))
        parts = [(others, others, np.ones(len(others)))]
        for members, V in turns:
            size = members.shape[1]
            parts.append((np.repeat(members, size), np.tile(members, size).ravel(), V.ravel()))
        rows, columns, entries = map(np.concatenate, zip(*parts, strict=True))
        turn = scipy.sparse.csr_array((entries, (rows, columns)), shape=(n, n))
        self.U = turn.conj().T @ self.U
        self.changes.append(turn)
        return turn


def _least_mixing(mixing: Array, U: Array, error: Array, members: Array) -> tuple[Array, Array, Array]:
    """The test itself, for a batch of groups.

    Rounding can change the strokes of a mode by sA for any row s with ‖s‖ ≤ 1, where A stacks the strokes of
    all modes, each times its `mixing`, on the diagonal matrix of the strokes' own `error`. With A = QR, the
    shortest s that cancels strokes u is −uR⁻¹Q*. Within a group, the singular vectors V of UR⁻¹ are the
    combinations of modes that need the most and the least.

    Returns V, the length of s for each of its columns, and the angles towards all modes that s stands for.
    """
    (n, r), size = U.shape, members.shape[1]
    scale = np.maximum(mixing @ np.abs(U) + error, TINY)[:, None]
    A = np.zeros((len(members), n + r, r), U.dtype)
    np.multiply(mixing[:, :, None], U, out=A[:, :n])
    A[:, n + np.arange(r), np.arange(r)] = error
    A /= scale
    # If dampers depend on each other, R has a pivot that is mere rounding. Dividing by it would magnify the
    # rounding errors of a group's coupled modes until they hid the uncoupled ones. So they count as errors.
    largest = np.abs(U[members] / scale).max(axis=(1, 2))[:, None] if size > 1 else 0
    A[:, n + np.arange(r), np.arange(r)] += np.clip(ROUNDING * largest, EPS, MOST_MIXING)
    R, times_Q = batched_qr(A)
    whitened = np.linalg.solve(R.mT, (U[members] / scale).mT).mT
    if size == 1:
        V, values = np.ones((len(members), 1, 1)), np.linalg.norm(whitened, axis=2)
    else:
        V, values, _ = np.linalg.svd(whitened, full_matrices=size > r)
    # Each mode of a group has its own errors, and together they can be √size times as large.
    significance = np.pad(values, ((0, 0), (0, size - values.shape[1]))) / np.sqrt(size)
    cancelling = -times_Q(whitened.conj().mT @ V)[:, :n].mT
    return V, significance, mixing[:, None] * cancelling


def _spread(form: ModalForm, members: Array, V: Array) -> Array:
    """How far each combination of equal modes is from having one frequency, over the frequencies' errors.

    If that is near 1, the frequencies may be distinct, and then the combination would be no mode. The
    result is capped at 1, so it can raise a warning but never changes a count.
    """
    offsets, weights = form.omega[members] - form.omega[members[:, :1]], np.abs(V) ** 2
    offsets = offsets / np.maximum(form.frequency_errors[members].max(axis=1, keepdims=True), TINY)
    means = np.einsum("gi,gij->gj", offsets, weights)
    deviations = np.sqrt(np.sum(weights * (offsets[:, :, None] - means[:, None]) ** 2, axis=1))
    return np.minimum(deviations, 1)

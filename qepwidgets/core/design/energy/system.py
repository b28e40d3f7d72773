"""A structure in modal coordinates, with the weight that each mode has in the criterion."""

from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError, Unsolved
from qepwidgets.core.base.text import plural
from qepwidgets.core.modes.decomposition import ModalBasis, modal_basis
from qepwidgets.core.modes.form import ModalForm, group_means
from qepwidgets.core.modes.strokes import Dampers, Strokes, strokes_of
from qepwidgets.core.problem.model import once_per_problem
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_semidefinite
from qepwidgets.core.solver.lowrank.modal_damping import MODAL, modal_problem, with_diagonal_damping

REAL_DAMPING = "In place of structural damping, use modal damping of half the loss factor."


@dataclass(frozen=True, eq=False)
class System:
    """diag(mλ² + cλ + k) in the `form`, the strokes of the structure's `own` dampers, and the `weights`.

    It holds no mode shapes, and so is small enough to send to another process.
    """

    form: ModalForm
    own: Strokes
    weights: Array

    @property
    def counted(self) -> Array:
        """The indices of the modes that count."""
        return np.flatnonzero(self.weights)


@once_per_problem
def modal_parts(P: QEP) -> tuple[ModalBasis, Strokes]:
    """The modes with as much of D as is modal damping, and the strokes of the rest of D."""
    if not P.is_real:
        raise QEPError(
            f"The average energy follows a motion in time, and needs real M, D and K. {REAL_DAMPING}"
        )
    require_semidefinite(P, "MK", "The average energy")
    if basis := _with_modal_damping(P):
        return basis, strokes_of(P, basis, Dampers(np.zeros((P.n, 0))))
    require_semidefinite(P, "D", "The average energy")
    try:
        found = modal_problem(P)
    except Unsolved:
        return modal_basis(P), strokes_of(P, modal_basis(P), P.factorization("D"))
    return found.basis, found.strokes


def _with_modal_damping(P: QEP) -> ModalBasis | None:
    """The modes, if D gives each that vibrates a damping of its own and couples none.

    This usual case needs no rank decision on D, which would take longer than a whole optimisation.
    """
    basis = modal_basis(P)
    form = basis.form
    if not P.D.any() or not form.elastic.any():
        return None
    C = basis.X.T @ P.D @ basis.X
    c = np.diagonal(C).copy()
    if not (c > MODAL * form.omega)[form.elastic].all():
        return None
    least = c[form.elastic].min()
    c[np.abs(c) <= MODAL * least] = 0
    return None if (c < 0).any() else with_diagonal_damping(basis, C, c, least)


def system_of(P: QEP, modes: int | None) -> System:
    """P with the weights of its lowest `modes`, or of all.

    If `modes` parts the copies of a frequency, they share the weight, as nothing tells which come first.
    """
    basis, own = modal_parts(P)
    vibrating = np.flatnonzero(basis.form.elastic)
    if not len(vibrating):
        raise QEPError("No mode vibrates, so none has an energy to average. Add a mass or a spring.")
    if modes is not None and modes > len(vibrating):
        raise QEPError(
            f"modes is {modes}, but there {'is' if len(vibrating) == 1 else 'are'} only "
            f"{plural(len(vibrating), 'vibrating mode')}. Pass no more than that."
        )
    counted = np.isin(np.arange(P.n), vibrating[:modes])
    return System(basis.form, own, group_means(counted / (2 * counted.sum()), modal_basis(P).form.group))


def strokes_in(P: QEP, W: Array) -> Strokes:
    """The strokes of these dampers in the modes of `system_of(P, …)`."""
    return strokes_of(P, modal_parts(P)[0], Dampers(W))

"""The dense problem that stands for a sparse one in the criterion."""

from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import Array, as_units
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.threads import one_blas_thread
from qepwidgets.core.design.energy.criterion import Criterion
from qepwidgets.core.design.energy.system import REAL_DAMPING, System, modal_parts, strokes_in, system_of
from qepwidgets.core.design.lowest import LowestFamily
from qepwidgets.core.modes.doubts import problem_warnings
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP
from qepwidgets.core.solver.interface import as_modes
from qepwidgets.core.solver.projection.method import answer_for

# Flexibilities below this share of those at the places themselves are left out of the search.
NEGLIGIBLE = 1e-4
# The springs for them get masses that make them swing so far above the modes, and this damping ratio.
FAR_ABOVE, SPRING_RATIO = 20, 0.05
# A sparse problem is projected at this viscosity, which says only that each damper is in use.
FAINT = 1e-30
# A correction that swings so many times faster than the modes counts as massless. That changes f by about
# 1e-8.
MASSLESS_FROM = 1e4
UNDAMPED_ABOVE = (
    "The material has no damping, so energy that the dampers pass to the modes above the basis stays there "
    "long. That is left out, and the true average can be a few percent higher. Add material damping."
)


class Dense(NamedTuple):
    """The dense problem that the criterion is computed on, with its `system` and the dampers in its terms."""

    P: QEP
    system: System
    W: Array
    modes: int
    radius: float
    warnings: tuple[str, ...]

    @property
    def criterion(self) -> Criterion:
        return Criterion(self.system, strokes_in(self.P, self.W))


def as_dense(P: Problem, W: Array, modes: int | None) -> Dense:
    """A dense problem as it is, and a sparse one projected with these dampers."""
    radius = np.inf
    if isinstance(P, SparseQEP):
        asked, modes = modes, as_modes(modes)
        P, W, _, (spectrum, *_) = LowestFamily(P, P, W, modes).for_a_sweep(np.full((1, W.shape[1]), FAINT))
        if not spectrum.structured:
            remedy = f" {REAL_DAMPING}" * spectrum.structural_damping
            raise QEPError(
                f"The average energy needs real semidefinite M, D and K, but {spectrum.reason}.{remedy}"
            )
        P = _without_faint_masses(P, spectrum.radius)
        modes = modes if asked else min(modes, int(modal_parts(P)[0].form.elastic.sum()))
        radius, warnings = spectrum.radius, spectrum.warnings
    system = system_of(P, None if modes is None else as_modes(modes))
    warnings = warnings if radius < np.inf else problem_warnings(P)
    if radius < np.inf and W.size and not system.form.c[system.form.elastic].all():
        warnings += (UNDAMPED_ABOVE,)
    return Dense(P, system, W, modes or len(system.counted), radius, warnings)


def _without_faint_masses(small: QEP, radius: float) -> QEP:
    """A damper at a massless node leaves a correction with so little mass that no method can sum it."""
    masses, stiffnesses = small.M.diagonal(), small.K.diagonal()
    is_faint = (masses > 0) & (stiffnesses / MASSLESS_FROM**2 > radius**2 * masses)
    return small.replace(M=np.diag(masses * ~is_faint)) if is_faint.any() else small


@one_blas_thread()
def with_local_flexibility(P: SparseQEP, modes: int, W: Any) -> tuple[QEP, Array]:
    """The lowest modes of P with stiff springs for all others, and the sparse columns W in those terms.

    A stiff damper bends the structure round it, and so holds its place still. Without the springs, one at a
    place that hardly moves would seem to make up for that by its viscosity. Unlike static corrections, they
    cost one solve for each place, so that hundreds of places can have them.
    """
    answer = answer_for(P, modes)
    whole = answer.reduced.whole
    flexibility = answer.basis.krylov.missing_flexibility(W)
    sizes = as_units(np.sqrt(np.abs(np.diagonal(flexibility))))
    values, S = np.linalg.eigh(flexibility / sizes / sizes[:, None])
    springs = (sizes[:, None] * S * np.sqrt(np.abs(values)))[:, values > NEGLIGIBLE].T
    small, unit = whole.problem(answer.v), np.eye(len(springs))
    omega = FAR_ABOVE * answer.basis.rate
    parts = (small.M, unit), (small.D, 2 * SPRING_RATIO * omega * unit), (small.K, omega**2 * unit)
    extended = QEP(*(scipy.linalg.block_diag(*part) for part in parts))
    return extended, np.vstack([(W.T @ whole.V).T, omega * springs])

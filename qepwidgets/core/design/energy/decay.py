"""The average energy over time, whose integral the criterion is."""

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.design.energy.criterion import Criterion, Missed
from qepwidgets.core.design.energy.dense import as_dense
from qepwidgets.core.problem.model import once_per_problem
from qepwidgets.core.problem.sparse_qep import Problem

# The curve takes O(n³) for each of its points.
LARGEST = 600


@once_per_problem
def _criterion(P: Problem, modes: int | None) -> tuple[int, Criterion]:
    dense = as_dense(P, np.zeros((P.n, 0)), modes)
    return dense.modes, dense.criterion


@once_per_problem
def total_energy(P: Problem, modes: int | None) -> tuple[int, float]:
    """How many modes count, and the criterion, which is infinite if one of them is undamped."""
    counted, criterion = _criterion(P, modes)
    try:
        return counted, criterion(np.zeros(0))[0]
    except Missed:
        return counted, np.inf


def typical_time(P: Problem, modes: int | None) -> float:
    """The criterion, or if that is infinite, a few periods of the lowest mode."""
    total, system = total_energy(P, modes)[1], _criterion(P, modes)[1].system
    return total if np.isfinite(total) else float(20 / system.form.omega[system.counted[0]])


@once_per_problem
def energy_decay(P: Problem, modes: int | None, step: float, count: int) -> Array:
    """The average energy at the times 0, step, 2·step and so on."""
    criterion = _criterion(P, modes)[1]
    if (n := len(criterion.U)) > LARGEST:
        raise QEPError(
            f"The decay of the energy is drawn for up to {LARGEST} coordinates, and this model has {n}. "
            "Pass its lowest modes, qw.project(P, modes).reduced."
        )
    return criterion.decay(np.zeros(0), step, count)

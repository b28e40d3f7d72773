"""What both responses need to work on the small problem of a sparse one, and to come back from it."""

from dataclasses import replace

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint, times
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.memory import require_memory
from qepwidgets.core.base.text import number
from qepwidgets.core.problem.sparse_qep import SparseQEP
from qepwidgets.core.solver.interface import as_modes
from qepwidgets.core.solver.projection.method import answer_for
from qepwidgets.core.solver.reduction import Projected, projected

# A frequency response takes this many times as many modes, again and again, but asks beyond the second
# figure.
MORE_MODES, MOST_UNASKED = 3, 300
# A coordinate takes part in a resonant mode if it moves by this share of the largest motion.
TAKES_PART = 1e-9

Rows = Array | slice


def covering(P: SparseQEP, modes: int | None, force: Array, highest: float) -> Projected:
    """The small problem for this force, with enough modes for frequencies up to the `highest`."""
    modes, last = as_modes(modes), 0.0
    while (reach := answer_for(P, modes, force[:, None]).covered) < highest:
        if reach <= last or (modes := MORE_MODES * modes) > MOST_UNASKED:
            raise QEPError(
                f"omegas goes up to {number(highest)}, but the lowest modes cover only {number(reach)} "
                "rad/s. Pass lower frequencies, or spectrum=qw.solve(P, modes=k) with more modes."
            )
        last = reach
    return replace(projected(P, modes, force[:, None]), radius=reach)


def reduced_state(P: SparseQEP, small: Projected, x: Array, v: Array) -> tuple[Array, Array]:
    """The state of the small problem that gives each of the lowest modes what (x, v) gives it."""
    reduced, V, square = small.reduced, small.basis, small.radius**2
    forces = adjoint(V) @ (P.K @ x + square * (P.M @ x)), adjoint(V) @ (P.M @ v)
    position, velocity = (
        _least_squares(A, f) for A, f in zip((reduced.K + square * reduced.M, reduced.M), forces, strict=True)
    )
    return position, velocity


def _least_squares(A: Array, f: Array) -> Array:
    sizes = np.sqrt(np.abs(np.diagonal(A)))
    weights = np.divide(1, sizes, out=np.zeros(len(A)), where=sizes > 0)
    return weights * np.linalg.lstsq(weights[:, None] * A * weights, weights * f)[0]


def lifted(small: Projected, Y: Array, rows: Rows) -> Array:
    """These large coordinates, for each row of Y. A resonance is inf wherever it moves."""
    V, infinite = small.basis[rows], np.isinf(Y)
    require_memory(
        2.0 * Y.itemsize * len(Y) * len(V),
        f"A response of {len(V)} coordinates at {len(Y)} points",
        "Pass fewer points, or work on qw.project(P, loads=force).reduced.",
    )
    X = times(V, np.where(infinite, 0, Y).T).T
    for i in np.flatnonzero(infinite.any(axis=1)):
        resonant = np.abs(small.basis[:, infinite[i]])
        X[i, (resonant[rows] > TAKES_PART * resonant.max(axis=0)).any(axis=1)] = np.inf
    return X

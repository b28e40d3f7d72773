"""Whether the rounding of a semidefinite D could hide a negative damping."""

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint, lengths, times
from qepwidgets.core.base.text import number
from qepwidgets.core.linalg.rank.decision import ROUNDED_DATA
from qepwidgets.core.modes.doubts import tolerance_for_exact_entries
from qepwidgets.core.problem.energy import (
    dissipation,
    symmetric_parts,
)
from qepwidgets.core.problem.model import decisions_of, once_per_problem
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.residuals import as_operator
from qepwidgets.core.solver.solution import Solution

# An eigenvalue on the axis is in doubt if it could grow at this share of its frequency. A slower growth takes
# over 1e11 cycles to double, and is the limit to which any mode can be called undamped in double precision.
NEGLIGIBLE = 1e-12


@once_per_problem
def damping_errors(P: QEP) -> Array | None:
    """For a passive problem, errors in the Hermitian part of D that may reach its smallest values."""
    decisions = decisions_of(P)
    if P.factorization("D").decision.values.min(initial=1) > ROUNDED_DATA:
        return None
    if P.tol is not None or "D" in decisions.factors or not symmetric_parts(P, "D")[0].any():
        return None
    damping = dissipation(P)
    precision, values = decisions.precision("D"), damping.decision.values
    if P.rigid is not None and not precision.own_rounding:
        return None
    if np.abs(values[np.abs(values) > precision.floating_point]).min(initial=1) > ROUNDED_DATA:
        return None
    if not precision.is_dominant and precision.errors is not None:
        return precision.errors * (symmetric_parts(P, "D")[0] != 0)
    if -values[-1] > precision.floating_point and damping.decision.warning:
        return np.diag(damping.decision.dropped * damping.norm * damping.scale**2)
    return None


def damping_doubts(P: QEP, solution: Solution) -> tuple[str, ...]:
    """The doubt about a passive problem in which the rounding of D may hide a negative damping."""
    if (errors := damping_errors(P)) is None:
        return ()
    damping, precision = dissipation(P), decisions_of(P).precision("D")
    spaces = [space for space in solution.critical.spaces if np.isfinite(space.value)]
    # Errors that D has only from K vanish on the rigid-body modes with those of K, or are in doubt with them.
    if P.rigid is not None or (precision.rounding and precision.rounding.inherited):
        spaces = [space for space in spaces if space.value != 0]
    X = np.hstack([solution.right, *(space.right for space in spaces)])
    lam = np.concatenate([solution.values, *(np.full(space.right.shape[1], space.value) for space in spaces)])
    m, d, k = (
        lengths(times(adjoint(F), X)) ** 2
        for F in (P.factorization("M").F, damping.F, P.factorization("K").F)
    )
    shortage = np.sum(np.abs(X) * (as_operator(errors) @ np.abs(X)), axis=0) - d
    with np.errstate(all="ignore"):
        rates = np.nan_to_num(shortage / (m + np.where(lam != 0, k / np.abs(lam) ** 2, 0)))
    rates[rates <= NEGLIGIBLE * np.abs(lam)] = 0
    if not rates.any():
        return ()
    j = int(np.argmax(rates))
    cause = f"looks {precision.rounding}" if precision.rounding else "holds rounding errors"
    return (
        f"D {cause}, which is too coarse to tell whether it damps or drives the motion at "
        f"{number(abs(lam[j]))} rad/s. If the damping is passive, nothing grows: pass "
        f"tol={max(2 * damping.decision.dropped, tolerance_for_exact_entries(P)):.0e} to confirm it. If not, "
        f"that motion may grow like e^({number(rates[j], 2)}t).",
    )

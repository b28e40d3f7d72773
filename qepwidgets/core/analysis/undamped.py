"""The undamped modes that have mass, of a dense problem or of a sparse one, in one form."""

from typing import NamedTuple

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.linalg.rank.decision import ROUNDING_MARGIN
from qepwidgets.core.modes.decomposition import modal_basis
from qepwidgets.core.modes.form import equal_runs
from qepwidgets.core.modes.lowest.rigid import decide_rigid
from qepwidgets.core.problem.energy import without_loss
from qepwidgets.core.problem.requirements import defects
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP, parts_of
from qepwidgets.core.solver.projection.terms import terms_of


class HeavyModes(NamedTuple):
    """Modes X of unit mass by ascending frequency, from the rigid-body modes on. Copies share a `group`."""

    X: Array
    omega: Array
    group: Array


def heavy_modes(P: Problem, wanted: int) -> HeavyModes:
    """All of a dense problem, and of a sparse one at least so many that vibrate. A loss factor is left out.

    Raises Unsolved unless M and K are semidefinite.
    """
    if isinstance(P, SparseQEP):
        return _lowest(parts_of(P).beneath, wanted)
    P = without_loss(P) or P
    if reason := defects(P, "MK"):
        raise Unsolved(reason)
    basis = modal_basis(P)
    heavy = basis.form.m > 0
    return HeavyModes(basis.X[:, heavy], basis.form.omega[heavy], basis.form.group[heavy])


def _lowest(P: SparseQEP, wanted: int) -> HeavyModes:
    terms = terms_of(P)
    if terms.search is None:
        raise Unsolved(terms.defects[-1])
    if any(part.name == "K" and part.sign < 0 for part in terms.rest):
        raise Unsolved("K is not real and symmetric")
    modes = terms.search.below_a_gap(wanted + (P.rigid or 0))
    squares = decide_rigid(modes, terms.search.stiffness, P.rigid).squares
    if (squares < 0).any():
        raise Unsolved("K is not positive semidefinite")
    order = np.argsort(squares, kind="stable")
    groups = equal_runs(squares[order], ROUNDING_MARGIN * modes.noise[order], 1 * (squares[order] > 0))
    return HeavyModes(modes.X[:, order], np.sqrt(squares[order]), groups)

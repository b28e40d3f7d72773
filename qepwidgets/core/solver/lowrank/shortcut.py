"""The low-rank path as `solve` takes it, for one large problem with a few dampers."""

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.solver.lowrank.engine import Engine

METHOD = "one modal decomposition and the Ehrlich–Aberth iteration"
# From this many coordinates on, a single solve repays loading Numba.
PAYS_FROM = 500


def low_rank_pairs(P: QEP) -> tuple[Array, Array] | None:
    """The finite nonzero eigenvalues and their eigenvectors, or None where the dense solver should run.

    The undamped eigenvalues are among them, with a real part of exactly 0 and M-orthonormal vectors. All
    others have a negative real part. Conjugate pairs are exact, and so are their vectors if P is real.
    """
    if P.n < PAYS_FROM:
        return None
    try:
        engine = Engine.of(P, np.zeros((P.n, 0)))
        answer = engine.iterate(np.zeros(0))
    except Unsolved:
        return None
    values = answer.eigenvalues
    which = np.flatnonzero(np.isfinite(values) & (values != 0))
    if not P.is_real:
        return values[which], engine.shapes(answer, which)
    which = which[values[which].imag >= 0]
    values, X = values[which], engine.shapes(answer, which)
    pairs = values.imag > 0
    return np.append(values, values[pairs].conj()), np.hstack([X, X[:, pairs].conj()])

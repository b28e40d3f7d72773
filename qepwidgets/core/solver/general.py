"""Problems outside the theory."""

import numpy as np
import scipy.linalg

from qepwidgets.core.problem import QEP
from qepwidgets.core.solver.companion import companion, ratios
from qepwidgets.core.solver.solution import Eigenspace, Solution


def solve_general(P: QEP) -> Solution:
    """QZ on the companion form."""
    w, Y, X = scipy.linalg.eig(*companion(P.M, P.D, P.K), left=True, homogeneous_eigvals=True)
    values = ratios(*w)
    X, Y = np.where(np.abs(values) > 1, X[: P.n], X[P.n :]).astype(complex), Y[: P.n]
    plain = np.isfinite(values) & (values != 0)
    deflated = [Eigenspace(values[j], 1, X[:, [j]], Y[:, [j]]) for j in np.flatnonzero(~plain)]
    S = np.ones(X[:, plain].shape)
    return Solution(deflated, values[plain], X[:, plain], Y[:, plain], S, S, "QZ", ())

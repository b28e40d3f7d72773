"""The first companion form, and plain QZ on it as the baseline."""

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import Array, frozen
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_problem
from qepwidgets.core.problem.spectrum import INFINITY, ordering


def companion(M: Array, D: Array, K: Array) -> tuple[Array, Array]:
    """(A, E) with Az = λEz for z = (λx, x)."""
    I, O = np.eye(len(M)), np.zeros(M.shape)
    return np.block([[-D, -K], [I, O]]), np.block([[M, O], [O, I]])


def ratios(alpha: Array, beta: Array) -> Array:
    """α/β, and infinity where β = 0."""
    with np.errstate(all="ignore"):
        values = alpha / beta
    return np.where(np.isfinite(values), values, INFINITY)


def companion_qz(P: QEP) -> Array:
    """The eigenvalues of the companion form λ[M 0; 0 I] + [D K; −I 0], by plain QZ.

    Nothing is scaled, deflated or cleaned up. This is the baseline that `solve` is compared with.

    Parameters
    ----------
    P : QEP
        Any problem.

    Returns
    -------
    ndarray
        The 2n eigenvalues, by modulus.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.companion_qz(qw.QEP(1, 3, 2)).real.round(12)
    array([-1., -2.])
    """
    require_problem(P, "companion_qz")
    if P.n == 0:
        return frozen(np.zeros(0, complex))
    values = ratios(*scipy.linalg.eigvals(*companion(P.M, P.D, P.K), homogeneous_eigvals=True))
    return frozen(values[ordering(values)])

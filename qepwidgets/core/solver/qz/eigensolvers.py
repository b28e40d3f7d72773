"""Two ways to solve Az = μEz, each of which returns the eigenvalues with right and left vectors."""

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import Array, adjoint, times
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.solver.companion import ratios

# Inverting a matrix multiplies the backward error by up to its condition number, though usually by far less.
# Beyond this one, the pairs would have no chance of passing their checks.
WORST_CONDITION = 1e6
# LAPACK asks for a few columns of work space, and one block of columns more to run at full speed.
WORKSPACE = 72


def eigenvalues_by_qz(A: Array, E: Array) -> tuple[Array, Array, Array]:
    """By the QZ algorithm. For real matrices the pairs are exactly conjugate.

    LAPACK is called directly, since SciPy's `eig` spends longer on normalising the vectors of a small
    problem.
    """
    ggev = scipy.linalg.get_lapack_funcs("ggev", (A, E))
    *alpha, beta, left, right, _, failed = ggev(A, E, lwork=WORKSPACE * len(A))
    if failed:
        raise np.linalg.LinAlgError("The QZ iteration did not converge.")
    if len(alpha) == 1:
        return ratios(alpha[0], beta), right, left
    values, first = ratios(alpha[0] + 1j * alpha[1], beta), np.flatnonzero(alpha[1] > 0)
    values[first + 1] = values[first].conj()
    vectors = np.array([right, left], complex)
    vectors[..., first] += 1j * vectors[..., first + 1]
    vectors[..., first + 1] = vectors[..., first].conj()
    return values, vectors[0], vectors[1]


def eigenvalues_by_inversion(A: Array, E: Array) -> tuple[Array, Array, Array]:
    """From E⁻¹A, or else from A⁻¹E. That is about ten times as quick, but not always as accurate."""
    for inverted, other in ((E, A), (A, E)):
        # Unless a deflation has mixed them, half of the coordinates of a companion form need no inversion.
        differs = inverted != np.eye(len(A))
        part = np.flatnonzero(differs.any(axis=0) | differs.any(axis=1))
        if (inverse := _inverse(inverted[np.ix_(part, part)])) is None:
            continue
        C = other.astype(np.result_type(other, inverse))
        C[part] = inverse @ other[part]
        values, left, right = scipy.linalg.eig(C, left=True, overwrite_a=True, check_finite=False)
        left[part] = times(adjoint(inverse), left[part])
        return values if inverted is E else ratios(np.ones(len(values)), values), right, left
    raise Unsolved("M and K are both ill-conditioned")


def _inverse(A: Array) -> Array | None:
    try:
        inverse = np.linalg.inv(A)
    except np.linalg.LinAlgError:
        return None
    with np.errstate(all="ignore"):
        condition = np.abs(inverse).sum(axis=0).max(initial=0) * np.abs(A).sum(axis=0).max(initial=0)
    return inverse if condition <= WORST_CONDITION else None

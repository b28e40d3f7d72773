"""Solving P(s)x = b at many s, by the cheapest elimination that suits the matrices."""

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.problem.model import once_per_problem
from qepwidgets.core.problem.qep import QEP

# Band elimination is used from the order LEAST_BANDED on, if the band has at most THIN·n diagonals on each
# side. These break-even points are chosen by judgement, and affect only the speed.
LEAST_BANDED = 24
THIN = 1 / 4
# Dense matrices are formed in stacks of about this many entries, which is 2 MiB of complex numbers.
STACK_ENTRIES = 2**17


def solve_all(P: QEP, points: Array, scales: Array, loads: Array) -> Array:
    """For each s with its scaling S and loads B, the Y with S·P(s)·S·Y = B; NaN where P(s) is singular."""
    band = narrow_band(P)
    return _banded(P, *band, points, scales, loads) if band else _dense(P, points, scales, loads)


@once_per_problem
def narrow_band(P: QEP) -> tuple[Array, int] | None:
    """An order of the coordinates in which M, D and K have a narrow band, and its width on each side."""
    if P.n < LEAST_BANDED:
        return None
    pattern = (P.M != 0) | (P.D != 0) | (P.K != 0)
    pattern |= pattern.T
    orders = [np.arange(P.n), reverse_cuthill_mckee(scipy.sparse.csr_array(pattern), symmetric_mode=True)]
    rows, columns = np.nonzero(pattern)
    widths = [int(np.abs(place[rows] - place[columns]).max(initial=0)) for place in map(np.argsort, orders)]
    return (orders[np.argmin(widths)], min(widths)) if min(widths) <= THIN * P.n else None


def _banded(P: QEP, order: Array, width: int, points: Array, scales: Array, loads: Array) -> Array:
    """`solve_all` in LAPACK's band storage, whose first `width` rows are room for the fill of pivoting."""
    n = P.n
    rows = np.arange(n) + np.arange(-width, width + 1)[:, None]
    inside, rows = (rows >= 0) & (rows < n), order[rows % n]
    M, D, K = (np.asfortranarray(A[rows, order] * inside) for A in (P.M, P.D, P.K))
    rows = np.asfortranarray(rows)
    solutions = np.empty(loads.shape, complex)
    band = np.zeros((3 * width + 1, n), complex, order="F")
    for s, scale, load, solution in zip(points, scales, loads, solutions, strict=True):
        band[width:] = (s * (s * M + D) + K) * (scale[rows] * scale[order])
        *_, y, singular = scipy.linalg.lapack.zgbsv(width, width, band, load[order], overwrite_ab=True)
        solution[order] = np.nan if singular else y
    return solutions


def _dense(P: QEP, points: Array, scales: Array, loads: Array) -> Array:
    solutions = np.empty(loads.shape, complex)
    coefficients = np.array([P.M, P.D, P.K], complex).reshape(3, -1)
    count = max(STACK_ENTRIES // P.n**2, 1)
    for start in range(0, len(points), count):
        part = slice(start, start + count)
        A = (np.vander(points[part], 3) @ coefficients).reshape(-1, P.n, P.n)
        A *= scales[part, :, None] * scales[part, None, :]
        try:
            solutions[part] = np.linalg.solve(A, loads[part])
        except np.linalg.LinAlgError:  # One singular matrix fails the whole stack, so each is solved alone.
            for matrix, load, solution in zip(A, loads[part], solutions[part], strict=True):
                *_, y, singular = scipy.linalg.lapack.zgesv(matrix, load)
                solution[:] = np.nan if singular else y
    return solutions

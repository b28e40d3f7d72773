"""`solve`: all eigenvalues of a dense problem, or the lowest modes of any."""

from dataclasses import replace
from typing import Any

import numpy as np

from qepwidgets.core.base.arguments import as_flag, as_whole
from qepwidgets.core.base.progress import Progress, check_progress, in_percent
from qepwidgets.core.problem.fingerprint import fingerprint
from qepwidgets.core.problem.model import decisions_of, once_per_problem
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_model
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP
from qepwidgets.core.problem.spectrum import Spectrum, lowest_part
from qepwidgets.core.solver.driver import solve_whole
from qepwidgets.core.solver.projection.method import answer_for
from qepwidgets.core.solver.projection.result import spectrum_of

USUAL_MODES, MOST_MODES = 10, 10**9
# The lowest modes of a dense problem come from a projection if it has this many coordinates, with at most
# this share of its entries filled. Otherwise they are cut from all its eigenvalues.
PROJECTED_FROM, MOST_FILLED = 500, 0.1


def solve(
    P: Problem, vectors: bool = True, *, modes: int | None = None, progress: Progress | None = None
) -> Spectrum:
    """The eigenvalues of (λ²M + λD + K)x = 0, all or the lowest, with backward errors and condition numbers.

    For Hermitian positive semidefinite M, D and K, any of which may be singular, the zero and infinite
    eigenvalues (Theorem 11) and the undamped ones (Theorem 28) are deflated first. They come out exact, and
    no eigenvalue has a positive real part. Any other regular problem is solved as a general one, and the
    result says why. Counts and kinds do not depend on the units of time or of any coordinate.

    Parameters
    ----------
    P : QEP or SparseQEP
        A regular problem: det P(λ) must not be the zero polynomial.
    vectors : bool, optional
        With False, the result holds no eigenvectors and is otherwise the same. They are still computed,
        because every pair is checked.
    modes : int, optional
        The number of the lowest vibrating modes. The result then has every eigenvalue with |λ| < `radius`:
        those modes with all their copies, and the zero and overdamped ones below them. By default a QEP gives
        all 2n eigenvalues, and a SparseQEP 10 modes.
    progress : callable, optional
        Called as `progress(done, 100)` while the lowest modes are sought. Without it, a terminal shows that.

    Returns
    -------
    Spectrum
        The eigenvalues by modulus, with their kinds, vectors, errors and multiplicities.

    Raises
    ------
    QEPError
        If P is not regular. The message names the coordinates at fault. For the lowest modes, also if they
        would not fit in memory, or if K contradicts `rigid`.

    Examples
    --------
    Two free masses, joined by a spring and a damper, can drift together and vibrate against each other.

    >>> import qepwidgets as qw
    >>> link = [[1, -1], [-1, 1]]
    >>> s = qw.solve(qw.QEP([[1, 0], [0, 1]], link, link))
    >>> s.eigenvalues.round(12)
    array([ 0.+0.j,  0.+0.j, -1.-1.j, -1.+1.j])
    >>> s.count("zero")
    2
    >>> len(qw.solve(qw.models.chain([1] * 50), modes=3).eigenvalues)
    6
    """
    require_model(P, "solve")
    vectors = as_flag("vectors", vectors)
    check_progress(progress)
    if modes is None and isinstance(P, QEP):
        return solve_whole(P, vectors)
    modes = as_modes(modes)
    with in_percent(progress):
        if (sparse := to_project(P)) is None:
            return lowest_part(solve_whole(P, vectors), modes)  # type: ignore[arg-type]
        found = spectrum_of(sparse, answer_for(sparse, modes), modes, vectors=vectors)
    return replace(found, _fingerprint=fingerprint(P))


def as_modes(modes: Any) -> int:
    """Check the argument `modes`, for which None stands for the usual number."""
    if modes is None:
        return USUAL_MODES
    return as_whole("modes", modes, 1, MOST_MODES, "the number of the lowest vibrating modes")


def to_project(P: Problem) -> SparseQEP | None:
    """The sparse problem that gives the lowest modes of P, or None if the dense solver is to give them.

    That is so where the dense problem holds rank decisions that its matrices do not show.
    """
    if isinstance(P, SparseQEP):
        return P
    decisions = decisions_of(P)
    has_decisions = P.tol is not None or decisions.factors or decisions.inherited or "M" in decisions.stated
    if P.n < PROJECTED_FROM or has_decisions:
        return None
    return as_sparse(P) if max(map(np.count_nonzero, (P.M, P.D, P.K))) <= MOST_FILLED * P.n**2 else None


@once_per_problem
def as_sparse(P: QEP) -> SparseQEP:
    """The same matrices and description, as a sparse problem."""
    return SparseQEP(P.M, P.D, P.K, labels=P.labels, notes=P.notes, rigid=P.rigid, geometry=P.geometry)

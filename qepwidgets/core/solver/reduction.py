"""`project`: the small dense problem that has the lowest modes of a large one."""

from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import Array, MatrixLike, frozen
from qepwidgets.core.base.matrices import as_factor
from qepwidgets.core.base.results import Result, with_warnings
from qepwidgets.core.base.text import plural
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_coordinates
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP
from qepwidgets.core.problem.spectrum import Spectrum, range_in_words
from qepwidgets.core.solver.interface import as_modes, as_sparse
from qepwidgets.core.solver.projection.method import answer_for
from qepwidgets.core.solver.projection.result import spectrum_of


@dataclass(frozen=True, eq=False, repr=False)
class Projected(Result):
    """A large problem in the coordinates y of x = Vy, for a few motions V.

    Attributes
    ----------
    reduced : QEP
        V*MV, V*DV and V*KV, without the couplings that are only rounding. Every dense analysis takes it.
    basis : ndarray
        V, with a row for each coordinate of the large problem. A force or a damper w becomes V*w.
    radius : float
        The eigenvalues of `reduced` with |λ| < radius are those of the large problem. Those beyond are not.
    spectrum : Spectrum
        The former, without eigenvectors.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.project(qw.models.chain([1] * 100), modes=2).basis.shape
    (100, 8)
    """

    reduced: QEP
    basis: Array
    radius: float
    spectrum: Spectrum

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the spectrum."""
        return self.spectrum.warnings

    def __repr__(self) -> str:
        n, size = self.basis.shape
        text = f"{plural(n, 'coordinate')} projected on {size}. That holds for {range_in_words(self.radius)}."
        return with_warnings(text, self.warnings)


def project(P: Problem, modes: int | None = None, *, loads: MatrixLike | None = None) -> Projected:
    """Reduce a large problem to a small dense one that has its lowest modes, as `solve` does.

    Parameters
    ----------
    P : SparseQEP or QEP
        The problem.
    modes : int, optional
        The number of the lowest vibrating modes to keep, 10 by default.
    loads : array_like or sparse matrix, optional
        Forces or further dampers, as columns. Their static responses join the basis, which makes the small
        problem as exact for them as it is for the dampers in D.

    Returns
    -------
    Projected
        The small problem is its `reduced`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> small = qw.project(qw.models.chain([1] * 100, ends="free-free"), modes=2).reduced
    >>> qw.deflate_zero(small).removed
    2
    """
    require_coordinates(P, "project", or_sparse=True)
    forces = as_factor("loads", loads, P.n, max(P.n, 1000))
    return projected(P if isinstance(P, SparseQEP) else as_sparse(P), as_modes(modes), forces)


def projected(P: SparseQEP, modes: int, loads: Array | None = None) -> Projected:
    """`project`, for arguments that have been checked."""
    answer = answer_for(P, modes, loads)
    whole, spectrum = answer.reduced.whole, spectrum_of(P, answer, modes, vectors=False)
    note = (
        f"Projected from {plural(P.n, 'coordinate')}. Only the eigenvalues with "
        f"{range_in_words(answer.radius)} are those of that model."
    )
    small = whole.problem(answer.v).replace(notes=[note])
    return Projected(small, frozen(np.asarray(whole.V)), answer.radius, spectrum)

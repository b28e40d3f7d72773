"""The steady response P(iω)⁻¹f to a force f·exp(iωt)."""

from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.analysis.response.elimination import eliminate
from qepwidgets.core.analysis.response.lowest import Rows, covering, lifted
from qepwidgets.core.analysis.response.modal_sum import modal_sum, pays
from qepwidgets.core.analysis.response.poles import limit_at
from qepwidgets.core.base.arguments import as_values, as_vector, as_whole
from qepwidgets.core.base.arrays import Array, adjoint, frozen
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.results import Result, with_warnings
from qepwidgets.core.base.text import number, plural
from qepwidgets.core.geometry.places import Strut, place_vectors
from qepwidgets.core.modes.doubts import problem_warnings
from qepwidgets.core.problem.energy import has_structural_damping, is_passive
from qepwidgets.core.problem.nodes import place_on
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import defects, require_coordinates, require_regular
from qepwidgets.core.problem.sparse_qep import Problem
from qepwidgets.core.problem.spectrum import Spectrum, coverage, modes_in, shown_kinds
from qepwidgets.core.problem.weights import inverse_root, weights_at, weights_of
from qepwidgets.core.solver.eigenpairs import check_spectrum, eigenpairs

# Up to this size the stability of a general problem is checked unasked, which takes less than a second.
CHECKED_SIZE = 300
UNSTABLE = "The model is unstable, so its motion never settles to this steady response."


@dataclass(frozen=True, eq=False, repr=False)
class FrequencyResponse(Result):
    """The steady motion x·exp(iωt) under a force f·exp(iωt), where P(iω)x = f.

    Attributes
    ----------
    omegas : ndarray
        The frequencies, in the order in which they were given.
    displacements : ndarray
        The complex x, in a row for each frequency.
    poles : ndarray of bool
        Marks the frequencies at which P(iω) is singular. There a displacement is its limit from the
        frequencies nearby, and `inf` where they grow without bound.
    warnings : tuple of str
        What is in doubt about the model. If it is known to be unstable, that is said too, as no motion then
        settles to this response.
    radius : float
        It is finite if the response comes from the lowest modes, and then lies above all `omegas`.

    Examples
    --------
    At resonance only the damper resists the force, and the motion lags by a quarter of a period.

    >>> import qepwidgets as qw
    >>> response = qw.frequency_response(qw.QEP(1, 0.1, 4), [2], 0)
    >>> response.amplitudes, response.phases.round(4)
    (array([[5.]]), array([[-1.5708]]))
    """

    omegas: Array
    displacements: Array
    poles: Array
    warnings: tuple[str, ...] = ()
    radius: float = np.inf

    @property
    def amplitudes(self) -> Array:
        """|x|."""
        return frozen(np.abs(self.displacements))

    @property
    def phases(self) -> Array:
        """The angle of x in radians, from −π to π, negative where it lags a real force; NaN for inf."""
        return frozen(np.where(np.isinf(self.displacements), np.nan, np.angle(self.displacements)))

    def __repr__(self) -> str:
        count, n = self.displacements.shape
        text = (
            f"Frequency response of {plural(n, 'coordinate')} at {plural(count, 'frequency', 'frequencies')}."
        )
        if count:
            row, column = np.unravel_index(self.amplitudes.argmax(), (count, n))
            text += (
                f" The largest amplitude is {number(self.amplitudes[row, column])}, at coordinate {column} "
                f"and ω = {number(self.omegas[row])}."
            )
        return with_warnings(" ".join([text, *coverage(self.radius)]), self.warnings)


def frequency_response(
    P: Problem, omegas: ArrayLike, force: int | str | ArrayLike, *, spectrum: Spectrum | None = None
) -> FrequencyResponse:
    """The steady response x = (K + iωD − ω²M)⁻¹f to a harmonic force, for each ω.

    An ω may be an undamped frequency (Theorem 28), or 0 for a free structure: the coordinates that resonate
    are then `inf`, and the others have their limits. A force that does not couple to the resonant mode gives
    a finite response.

    Parameters
    ----------
    P : QEP or SparseQEP
        Any regular problem. For a sparse one, as many modes are computed as the highest ω needs, and static
        corrections stand for all the others.
    omegas : array_like
        The frequencies, in radians per unit of time.
    force : int, str or array_like
        The vector f, or the coordinate that a unit force acts on, by its index or by a name like "node 12 x".
    spectrum : Spectrum, optional
        `solve(P)`, if that is at hand. It saves time for large matrices without a narrow band.

    Returns
    -------
    FrequencyResponse
        The complex displacements, with their amplitudes and phases.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> response = qw.frequency_response(qw.QEP(1, None, 4), [0, 2, 3], 0)
    >>> response.amplitudes[:, 0], response.poles
    (array([0.25,  inf, 0.2 ]), array([False,  True, False]))
    """
    require_coordinates(P, "frequency_response", or_sparse=True)
    w, f = as_values("omegas", omegas, real=True), as_force(force, P)
    check_spectrum(P, spectrum)
    return steady_motion(P, w, f, spectrum, modes_in(spectrum), slice(None))


def steady_motion(
    P: Problem, w: Array, f: Array, spectrum: Spectrum | None, modes: int | None, rows: Rows
) -> FrequencyResponse:
    """The response of these coordinates alone, for arguments that have been checked."""
    if isinstance(P, QEP):
        response = _of_dense(P, w, f, spectrum)
        return replace(response, displacements=frozen(response.displacements[:, rows]))
    small = covering(P, modes, f, np.abs(w).max(initial=0))
    response = _of_dense(small.reduced, w, adjoint(small.basis) @ f, None)
    warnings = small.warnings + (UNSTABLE,) * ("unstable" in shown_kinds(small.spectrum))
    X = frozen(lifted(small, response.displacements, rows))
    return FrequencyResponse(response.omegas, X, response.poles, warnings, small.radius)


def _of_dense(P: QEP, w: Array, f: Array, spectrum: Spectrum | None) -> FrequencyResponse:
    if not defects(P):
        require_regular(P)
    if spectrum is not None:
        spectrum, _ = eigenpairs(P, spectrum)
    with np.errstate(all="ignore"):
        weights = weights_at(weights_of(P), w)
        if not np.isfinite(weights).all():
            raise QEPError(f"ω²M overflows at ω = {number(np.abs(w).max())}. Pass lower frequencies.")
        points, scales = 1j * w, inverse_root(weights)
        X = np.full((len(w), P.n), np.nan, complex)
        if pays(P, len(w), solved=spectrum is not None):
            X = modal_sum(P, *eigenpairs(P, spectrum), points, scales, f)
        left = np.isnan(X[:, 0])
        suspect, poles = np.zeros((2, len(w)), bool)
        X[left], suspect[left] = eliminate(P, points[left], scales[left], f)
        for omega in np.unique(w[suspect]):
            X[w == omega], poles[w == omega] = limit_at(P, 1j * omega, f)
    return FrequencyResponse(frozen(w), frozen(X), frozen(poles), _warnings(P, spectrum))


def _warnings(P: QEP, spectrum: Spectrum | None) -> tuple[str, ...]:
    """Outside the semidefinite theory, only the eigenvalues tell whether the steady response is attained."""
    if spectrum is None and defects(P) and not is_passive(P) and P.n <= CHECKED_SIZE:
        spectrum = eigenpairs(P, None)[0]
    if spectrum is not None:
        return spectrum.warnings + (UNSTABLE,) * ("unstable" in shown_kinds(spectrum))
    unchecked = (
        f"The model may be unstable, as {defects(P)}. Its motion would then never settle to this steady "
        "response. Pass spectrum=solve(P) to have that checked."
    )
    return problem_warnings(P) + (unchecked,) * (not is_passive(P) and not has_structural_damping(P))


def as_force(force: int | str | Strut | ArrayLike, P: Problem) -> Array:
    """Check the argument `force`, and return its vector."""
    if isinstance(force, Integral):
        force = as_whole("force", force, 0, P.n - 1, "the coordinate that a unit force acts on, or a vector")
    if isinstance(force, int | str | Strut):
        return place_vectors([place_on(P, "force", force)], P.n).toarray()[:, 0]
    return as_vector("force", force, P.n)

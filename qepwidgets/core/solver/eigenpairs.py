"""The eigenpairs that an analysis starts from: the caller's own, once checked, or new ones."""

from typing import Any, cast

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.problem.fingerprint import fingerprint
from qepwidgets.core.problem.model import once_per_problem
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.sparse_qep import Problem
from qepwidgets.core.problem.spectrum import Spectrum, describes, is_partial, modes_in
from qepwidgets.core.solver.interface import solve


def check_spectrum(P: Problem, spectrum: Any) -> None:
    """Refuse anything but None or the spectrum of P, whole or in part."""
    if spectrum is None:
        return
    if not isinstance(spectrum, Spectrum):
        raise QEPError(f"spectrum is a {type(spectrum).__name__}. Pass the result of qw.solve(P), or None.")
    fits = is_partial(spectrum) or len(spectrum.eigenvalues) == 2 * P.n
    if not fits or not describes(spectrum, fingerprint(P)):
        raise QEPError("spectrum belongs to another problem. Pass qw.solve(P) for this P, or None.")


def eigenpairs(P: QEP, spectrum: Any) -> tuple[Spectrum, Array]:
    """The whole spectrum of P and its eigenvectors. A given spectrum saves the solve, if it has them all."""
    check_spectrum(P, spectrum)
    if spectrum is None or spectrum.eigenvectors is None or is_partial(spectrum):
        spectrum = _spectrum_of(P)
    return spectrum, cast(Array, spectrum.eigenvectors)


def spectrum_for(P: Problem, spectrum: Any, modes: int | None, *, vectors: bool) -> Spectrum:
    """The given spectrum if it will do, or else that of `solve(P, modes=modes)`."""
    check_spectrum(P, spectrum)
    if spectrum is not None and (spectrum.eigenvectors is not None or not vectors):
        return spectrum
    if spectrum is not None:
        modes = modes_in(spectrum)
    if modes is None and isinstance(P, QEP):
        return _spectrum_of(P) if vectors else solve(P, vectors=False)
    return solve(P, vectors, modes=modes)


@once_per_problem
def _spectrum_of(P: QEP) -> Spectrum:
    return solve(P)

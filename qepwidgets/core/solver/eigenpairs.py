"""The eigenpairs that an analysis starts from: the caller's own, once checked, or new ones."""

from typing import Any, cast

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.problem.fingerprint import fingerprint
from qepwidgets.core.problem.qep import QEP, once_per_problem
from qepwidgets.core.problem.spectrum import Spectrum, describes
from qepwidgets.core.solver.driver import solve


def check_spectrum(P: QEP, spectrum: Any) -> None:
    """Refuse anything but None or the spectrum of P."""
    if spectrum is None:
        return
    if not isinstance(spectrum, Spectrum):
        raise QEPError(f"spectrum is a {type(spectrum).__name__}. Pass the result of qw.solve(P), or None.")
    if len(spectrum.eigenvalues) != 2 * P.n or not describes(spectrum, fingerprint(P)):
        raise QEPError("spectrum belongs to another problem. Pass qw.solve(P) for this P, or None.")


def eigenpairs(P: QEP, spectrum: Any) -> tuple[Spectrum, Array]:
    """The spectrum of P and its eigenvectors. A given spectrum saves the solve, if it has its vectors."""
    check_spectrum(P, spectrum)
    if spectrum is None or spectrum.eigenvectors is None:
        spectrum = _spectrum_of(P)
    return spectrum, cast(Array, spectrum.eigenvectors)


@once_per_problem
def _spectrum_of(P: QEP) -> Spectrum:
    return solve(P)


def copies(spectrum: Spectrum, j: int) -> Array:
    """The indices of all copies of eigenvalue j, which rounding may have set slightly apart."""
    distances = np.abs(spectrum.eigenvalues - spectrum.eigenvalues[j])
    return np.sort(np.argsort(distances, kind="stable")[: spectrum.algebraic_multiplicities[j]])

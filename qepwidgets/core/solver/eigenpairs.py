"""The eigenpairs that an analysis starts from: the caller's own, once checked, or new ones."""

from typing import Any, cast

import numpy as np

from qepwidgets.core.base.arrays import EPS, Array, lengths, quotient, times
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.problem.qep import QEP, once_per_problem
from qepwidgets.core.problem.residuals import powers, residuals_as_given
from qepwidgets.core.problem.spectrum import Spectrum
from qepwidgets.core.solver.driver import solve

# A spectrum belongs to a problem if its residual is within this multiple of its own backward errors.
RESIDUAL_MARGIN = 100


def check_spectrum(P: QEP, spectrum: Any) -> None:
    """Refuse anything but None or the spectrum of P. Without eigenvectors, only its size can tell."""
    if spectrum is None:
        return
    if not isinstance(spectrum, Spectrum):
        raise QEPError(f"spectrum is a {type(spectrum).__name__}. Pass the result of qw.solve(P), or None.")
    X = spectrum.eigenvectors
    if len(spectrum.eigenvalues) != 2 * P.n or (X is not None and not _belongs(P, spectrum, X)):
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


def _belongs(P: QEP, spectrum: Spectrum, X: Array) -> bool:
    """Test one combination of all the residuals, in O(n²)."""
    if X.shape != (P.n, 2 * P.n):
        return False
    residuals, weights = residuals_as_given(P), powers(spectrum.eigenvalues)
    sizes = (residuals.norms @ np.abs(weights)) * lengths(X)
    shares = quotient(np.cos(np.arange(2 * P.n)) * (sizes > 0), sizes)
    parts = X @ (weights * shares).T
    total = sum(times(A, parts[:, [i]]) for i, A in enumerate(residuals.operators))
    return bool(np.linalg.norm(total) <= RESIDUAL_MARGIN * np.linalg.norm(spectrum.backward_errors + EPS))

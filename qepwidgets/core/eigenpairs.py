"""The eigenpairs that an analysis starts from: the caller's own, once checked, or new ones."""

from typing import Any, cast

import numpy as np

from qepwidgets.core.arrays import EPS, Array
from qepwidgets.core.errors import QEPError
from qepwidgets.core.problem import QEP
from qepwidgets.core.residuals import lengths, powers, quotient, residuals_as_given, times
from qepwidgets.core.solver import solve
from qepwidgets.core.spectrum import Spectrum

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
        spectrum = P._once("spectrum", lambda: solve(P))
    return spectrum, cast(Array, spectrum.eigenvectors)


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

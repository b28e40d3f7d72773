"""The quadratic eigenvalue problem (λ²M + λD + K)x = 0 of damped mass-spring systems."""

from qepwidgets import models
from qepwidgets.core.deflation.counts import zero_structure
from qepwidgets.core.deflation.imaginary import deflate_imaginary
from qepwidgets.core.deflation.zero import deflate_infinite, deflate_zero
from qepwidgets.core.errors import QEPError
from qepwidgets.core.family import DampingFamily
from qepwidgets.core.locus import Locus
from qepwidgets.core.modal import UndampedModes, undamped_modes
from qepwidgets.core.optimum import OptimalViscosity
from qepwidgets.core.pencils import Pencil, j_hermitian, pencil
from qepwidgets.core.problem import QEP
from qepwidgets.core.solver import companion_qz, polyeig, solve
from qepwidgets.core.spectrum import Spectrum

__version__ = "1.0.0"

__all__ = [
    "QEP",
    "DampingFamily",
    "Locus",
    "OptimalViscosity",
    "Pencil",
    "QEPError",
    "Spectrum",
    "UndampedModes",
    "companion_qz",
    "deflate_imaginary",
    "deflate_infinite",
    "deflate_zero",
    "j_hermitian",
    "models",
    "pencil",
    "polyeig",
    "solve",
    "undamped_modes",
    "zero_structure",
]

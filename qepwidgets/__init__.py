"""The quadratic eigenvalue problem (λ²M + λD + K)x = 0 of damped mass-spring systems."""

from qepwidgets import models
from qepwidgets.core.errors import QEPError
from qepwidgets.core.modal import UndampedModes, undamped_modes
from qepwidgets.core.problem import QEP
from qepwidgets.core.solver import companion_qz, polyeig, solve
from qepwidgets.core.spectrum import Spectrum

__version__ = "1.0.0"

__all__ = [
    "QEP",
    "QEPError",
    "Spectrum",
    "UndampedModes",
    "companion_qz",
    "models",
    "polyeig",
    "solve",
    "undamped_modes",
]

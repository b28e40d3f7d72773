"""The quadratic eigenvalue problem (λ²M + λD + K)x = 0 of damped mass-spring systems."""

from qepwidgets.core.errors import QEPError
from qepwidgets.core.problem import QEP

__version__ = "1.0.0"

__all__ = [
    "QEP",
    "QEPError",
]

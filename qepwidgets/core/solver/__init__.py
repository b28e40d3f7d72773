"""The solver: `solve`, and the plain methods that people compare it with."""

from qepwidgets.core.solver.companion import companion_qz
from qepwidgets.core.solver.interface import solve
from qepwidgets.core.solver.polynomial import polyeig

__all__ = ["companion_qz", "polyeig", "solve"]

"""The problem and what is decided about it, with the measures and results that describe it."""

# Pickles of release 1.0.0 look for the class under this module's name.
from qepwidgets.core.problem.qep import QEP

__all__ = ["QEP"]

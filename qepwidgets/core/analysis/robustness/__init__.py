"""How small a change of the coefficients moves an eigenvalue to a given place.

| `levels`    | gives that change for any place, and the polynomial that it is measured on |
| `minimum`   | finds the least one on the imaginary axis, and proves it so                |
| `clouds`    | has the eigenvalues under random changes                                   |
| `interface` | has the public functions and their results                                 |
"""

from qepwidgets.core.analysis.robustness.interface import (
    Distance,
    Pseudospectrum,
    distance_to_instability,
    pseudospectrum,
)

__all__ = ["Distance", "Pseudospectrum", "distance_to_instability", "pseudospectrum"]

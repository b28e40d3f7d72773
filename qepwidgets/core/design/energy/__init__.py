"""The average total energy of a structure's lowest modes, and the dampers that make it least.

In modal coordinates the state z = (Ωx, ẋ) has the energy ‖z‖² and obeys ż = Az. The criterion is f = tr X for
AX + XAᵀ = −Z. With Z = I/(2s) on the s lowest modes, that is the integral of the energy over all time,
averaged over all starts of unit energy in those modes.

| `system`     | is the structure in modal coordinates, with the weights Z        |
| `quadrature` | finds f as an integral over the frequency, given modal damping   |
| `residues`   | finds it from the eigenpairs, without such damping               |
| `lyapunov`   | finds it by a Schur form, where both fail                        |
| `criterion`  | chooses among those, and says which mode the dampers miss        |
| `tuning`     | finds the best viscosities                                       |
| `screening`  | estimates f for one more damper at each of many places, at once  |
| `search`     | finds the best places, among `candidates` that are thinned out   |
| `decay`      | gives the energy over time, whose integral f is                  |
| `interface`  | has the public functions, and `result` what they return          |
"""

from qepwidgets.core.design.energy.interface import average_energy, optimize_dampers, place_dampers
from qepwidgets.core.design.energy.result import OptimalDampers

__all__ = ["OptimalDampers", "average_energy", "optimize_dampers", "place_dampers"]

"""The eigenvalues of any family of problems along a parameter, and where it loses its stability.

| `samples`   | solves the problem at one value, and notes whether a motion grows |
| `onsets`    | finds the values at which that changes                           |
| `between`   | looks between the values, for more growth and for critical speeds |
| `interface` | follows the branches, and has the public function and its result  |
"""

from qepwidgets.core.analysis.sweep.interface import Sweep, sweep

__all__ = ["Sweep", "sweep"]

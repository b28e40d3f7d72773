"""What each method hands to `solve`."""

from dataclasses import dataclass

import numpy as np

from qepwidgets.core.arrays import Array
from qepwidgets.core.rank import RankDecision


@dataclass(frozen=True, eq=False)
class Eigenspace:
    """An eigenvalue whose multiplicity was decided, with bases of its right and left eigenvectors."""

    value: complex
    algebraic: int
    right: Array
    left: Array

    @property
    def vectors(self) -> Array:
        """One eigenvector for each copy. Those that start longer Jordan chains come first, and are repeated."""
        return self.right[:, np.arange(self.algebraic) % self.right.shape[1]]


@dataclass(frozen=True, eq=False)
class Solution:
    """The deflated eigenspaces, and the other eigenvalues with right and left vectors: y*P(λ) = 0.

    For each of the others, `scaling` and `left_scaling` have a column S and T such that rounding the data
    changes y*P(λ)x/|λ| by about ε‖Sx‖‖Ty‖, whatever the units.
    """

    deflated: list[Eigenspace]
    values: Array
    right: Array
    left: Array
    scaling: Array
    left_scaling: Array
    method: str
    decisions: tuple[RankDecision, ...]

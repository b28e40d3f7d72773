"""Unit-free residuals for problems whose rows and columns need scalings of their own."""

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.linalg.scaling import equilibrate
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.residuals import FORWARD_GOAL, Residuals, powers, residuals_as_decided
from qepwidgets.core.solver.shifts import shift_distance

# Sinkhorn sweeps that carry the scaling from a shift to each eigenvalue.
SWEEPS = 2
# Eigenvalues share a scaling if their moduli round to the same one of this many steps per factor of two.
STEPS = 4


class TwoSided(Residuals):
    """Measures pairs after equilibrating |λ|²|M| + |λ||D| + |K|, entry by entry."""

    def __init__(self, P: QEP) -> None:
        symmetric = residuals_as_decided(P)
        vars(self).update(vars(symmetric), norms=symmetric.norms)
        self.moduli = [abs(A) for A in self.operators]
        self._at_shifts: dict[float, tuple[Array, Array]] = {}
        self._at_steps: dict[float, Array] = {}

    def balanced(self, shift: float) -> tuple[list[Array], Array, Array]:
        """The coefficients of diag(l) P(σμ) diag(r) / σ, which are of size 1 together, and l and r."""
        M, D, K = self.matrices
        terms = [shift * M, D, K / shift]
        if shift not in self._at_shifts:
            self._at_shifts[shift] = equilibrate(np.abs(terms).sum(axis=0))
            self._at_steps.clear()
        l, r = self._at_shifts[shift]
        return [l[:, None] * A * r for A in terms], l, r

    def scalings(self, values: Array) -> tuple[Array, Array]:
        with np.errstate(divide="ignore"):
            steps = np.rint(STEPS * np.log2(np.abs(values))).tolist()
        if missing := [step for step in dict.fromkeys(steps) if step not in self._at_steps]:
            both = self._scalings(2 ** (np.array(missing) / STEPS))
            self._at_steps.update(zip(missing, both.transpose(2, 0, 1), strict=True))
        S, T = np.reshape([self._at_steps[step] for step in steps], (-1, 2, len(self.matrices[0]))).transpose(
            1, 2, 0
        )
        return S, T

    def _scalings(self, sizes: Array) -> Array:
        """S and T, one above the other, with a column for each of the `sizes`."""
        m, d, k = np.abs(powers(sizes))
        M, D, K = self.moduli
        nearest = shift_distance(sizes, np.array(list(self._at_shifts))[:, None]).argmin(axis=0)
        r = np.array([r for _, r in self._at_shifts.values()])[nearest].T
        with np.errstate(all="ignore"):
            for _ in range(SWEEPS):
                l = 1 / (T := m * (M @ r) + d * (D @ r) + k * (K @ r))
                r = 1 / (S := m * (M.T @ l) + d * (D.T @ l) + k * (K.T @ l))
        return np.array([S, T])

    def forward_goals(self, values: Array, X: Array, products: list[Array]) -> Array:
        """Without definite M and K there is no cheap estimate, so the goal just grows with the order."""
        return np.full(len(values), FORWARD_GOAL * len(X))

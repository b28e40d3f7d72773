"""The modes that nothing couples to. Each keeps the two roots of its own λ² + cλ + k, at every viscosity."""

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint, lengths, times
from qepwidgets.core.problem.sparse_qep import SparseQEP
from qepwidgets.core.solver.projection.terms import Terms


class Uncoupled:
    """The roots below `reach` of the motions X with the masses m, which are 0 or 1, and the stiffnesses k.

    `modal` is the modal damping of each. `values[i]` belongs to column `columns[i]` of X. There can be
    thousands of rigid-body modes among these, so they are kept out of the small problem.
    """

    def __init__(self, X: Array, m: Array, k: Array, modal: Array, terms: Terms, reach: float) -> None:
        self.X, self.m, self.k, self.modal = X, m, k, modal
        heavy, c, loss = np.flatnonzero(m), terms.rayleigh(m, k) + modal, terms.loss
        values = np.concatenate(_roots(c[heavy], k[heavy] * (1 + 1j * loss) if loss else k[heavy]))
        near = np.abs(values) < reach
        self.values, self.columns = values[near] + 0.0, np.tile(heavy, 2)[near]
        self.algebraic, self.geometric = np.zeros((2, len(self.values)), int)
        # Where |P′(λ)| is 1 on a mode, the condition number is that of the longest vector of its eigenspace.
        self.sensitivities = np.zeros(len(self.values))
        for value in np.unique(self.values):
            same = self.values == value
            own = np.unique(self.columns[same])
            self.algebraic[same], self.geometric[same] = same.sum(), len(own)
            slope = abs(2 * value + c[own[0]])
            self.sensitivities[same] = (
                np.linalg.norm(adjoint(X[:, own]) @ X[:, own], 2) / slope if slope else np.inf
            )
        self._residuals: tuple[Array, Array] | None = None

    def residuals(self, P: SparseQEP, W: Array, v: Array) -> Array:
        """A bound on ‖P(λ)x‖/‖x‖ for each root, with the dampers W."""
        if self._residuals is None:
            beneath = np.zeros(len(self.values))
            for part in np.array_split(np.arange(len(self.values)), len(self.values) // 16 + 1):
                lam, X = self.values[part], self.X[:, self.columns[part]]
                inertia = times(P.M, X) * lam * (lam + self.modal[self.columns[part]])
                beneath[part] = lengths(inertia + times(P.D, X) * lam + times(P.K, X))
            self._residuals = beneath, lengths(self.X)[self.columns]
        beneath, sizes = self._residuals
        rows = np.flatnonzero(W.any(axis=1))
        forces = W[rows] @ (v[:, None] * (adjoint(W[rows]) @ self.X[rows][:, self.columns]))
        return (beneath + np.abs(self.values) * lengths(forces)) / sizes


def _roots(c: Array, k: Array) -> tuple[Array, Array]:
    """Those of λ² + cλ + k, without cancellation. For a real k, a complex pair is exactly conjugate."""
    root = np.sqrt((c * c / 4 - k).astype(complex))
    far = -c / 2 - root
    near = np.divide(k, far, out=np.zeros_like(far), where=far != 0)
    return far, np.where((k.imag == 0) & ((root.imag != 0) | (root == 0)), far.conj(), near)

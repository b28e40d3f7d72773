"""Matrix pencils, and the trimmed linearization that S and H are instances of."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import Array, adjoint, frozen
from qepwidgets.core.base.results import html_repr


class Pencil(NamedTuple):
    """The matrix pencil A + λE."""

    A: Array
    E: Array

    def eigenvalues(self) -> Array:
        """The λ with det(A + λE) = 0 by modulus, as plain QZ returns them: nothing is scaled or tidied."""
        if not len(self.A):
            return frozen(np.zeros(0, complex))
        with np.errstate(over="ignore", invalid="ignore"):
            values = scipy.linalg.eigvals(self.A, -self.E)
        values[np.isinf(values)] = np.inf
        return frozen(values[np.lexsort((values.imag, np.abs(values)))])

    def __repr__(self) -> str:
        return f"Pencil(A + λE, size {len(self.A)})"

    def _repr_html_(self) -> str:
        return html_repr(self)


def trimmed_pencil(M: Array, D: Array, G: Array) -> Pencil:
    """λ diag(M, −I) + [[D, G], [G*, 0]], the Hermitian trimmed linearization of λ²M + λD + GG*."""
    n, r = G.shape
    A = np.block([[D, G], [adjoint(G), np.zeros((r, r))]])
    E = np.zeros((n + r, n + r), M.dtype)
    E[:n, :n] = M
    np.fill_diagonal(E[n:, n:], -1)
    return Pencil(frozen(A), frozen(E))

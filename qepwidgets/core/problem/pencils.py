"""Matrix pencils, and the trimmed linearization that S and H are instances of."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import Array, adjoint, frozen
from qepwidgets.core.base.results import html_repr


class Pencil(NamedTuple):
    """The matrix pencil A + λE.

    Attributes
    ----------
    A, E : ndarray
        The constant term, and the coefficient of λ.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> A, E = qw.pencil(qw.QEP(1, 3, 2), "S")
    >>> E
    array([[ 1.,  0.],
           [ 0., -1.]])
    """

    A: Array
    E: Array

    def eigenvalues(self) -> Array:
        """Solve det(A + λE) = 0 by plain QZ. Nothing is scaled or tidied.

        Returns
        -------
        ndarray
            The eigenvalues, by modulus.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> qw.pencil(qw.QEP(1, 3, 2), "S").eigenvalues().real.round(12)
        array([-1., -2.])
        """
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

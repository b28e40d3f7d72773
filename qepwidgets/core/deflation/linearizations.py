"""The paper's linearizations of P(λ) = λ²M + λD + GG*."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arguments import as_choice
from qepwidgets.core.base.arrays import Array, adjoint, frozen, hermitian_part
from qepwidgets.core.base.errors import warn
from qepwidgets.core.base.results import html_repr
from qepwidgets.core.deflation.zero import deflate_zero
from qepwidgets.core.linalg.qr import cholesky_of_product
from qepwidgets.core.modes.doubts import problem_warnings
from qepwidgets.core.problem.pencils import Pencil, trimmed_pencil
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import (
    require_definite,
    require_hermitian,
    require_problem,
    require_semidefinite,
)


class JHermitian(NamedTuple):
    """A matrix 𝒜 for which J𝒜 is Hermitian, with J = diag(−I, I)."""

    A: Array
    J: Array

    def __repr__(self) -> str:
        return f"JHermitian(A, J, size {len(self.A)})"

    def _repr_html_(self) -> str:
        return html_repr(self)


def pencil(P: QEP, name: str) -> Pencil:
    """One of the paper's linearizations A + λE of P. K = GG* has rank r.

    Parameters
    ----------
    P : QEP
        The problem.
    name : {"Q", "S", "L", "H"}
        "Q" is λ diag(M, I) + [[D, K], [−I, 0]], of size 2n, with all eigenvalues of P. Any P has it.

        "S" is λ diag(M, −I) + [[D, G], [G*, 0]], of size n + r, with n − r zeros fewer (Lemma 5). It needs a
        semidefinite K, and is Hermitian when M and D are. D may be indefinite, as in Example 15.

        "L" is λ diag(M, I) + [[D, G], [−G*, 0]], the dissipative Hamiltonian form of S (Remark 4).

        "H" is S without its zeros, of size m + r (Theorem 11). It needs semidefinite M, D and K.

    Returns
    -------
    Pencil
        The matrices A and E.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.pencil(qw.QEP(1, 3, 4), "S").A
    array([[3., 2.],
           [2., 0.]])
    """
    require_problem(P, "pencil")
    as_choice("name", name, ("Q", "S", "L", "H"))
    if name == "Q":
        I, zero = np.eye(P.n), np.zeros((P.n, P.n))
        return Pencil(frozen(np.block([[P.D, P.K], [-I, zero]])), frozen(np.block([[P.M, zero], [zero, I]])))
    if name == "H":
        require_semidefinite(P, "MDK", "The pencil H")
        deflation = deflate_zero(P)
        warn(deflation.warnings)
        return deflation.pencil
    require_semidefinite(P, "K", f"The pencil {name}")
    warn(problem_warnings(P))
    S = trimmed_pencil(P.M, P.D, P.factorization("K").F)
    if name == "S":
        return S
    return Pencil(*(frozen(np.vstack([part[: P.n], 0 - part[P.n :]])) for part in S))


def j_hermitian(P: QEP) -> JHermitian:
    """The standard J-Hermitian trimmed linearization of Section 3.

    For the Cholesky factorization M = CC* and K = GG*, it is 𝒜 = [[−C⁻¹DC⁻*, −C⁻¹G], [(C⁻¹G)*, 0]]. It has
    the eigenvalues of the pencil S, and J𝒜 is Hermitian for J = diag(−I, I).

    Parameters
    ----------
    P : QEP
        M must be positive definite and K positive semidefinite. D must be Hermitian, but may be indefinite.

    Returns
    -------
    A, J : ndarray
        The two matrices, as a named tuple.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.j_hermitian(qw.QEP(1, 3, 4)).A
    array([[-3., -2.],
           [ 2.,  0.]])
    """
    require_definite(P, "M", "j_hermitian")
    require_hermitian(P, "D", "j_hermitian")
    require_semidefinite(P, "K", "j_hermitian")
    warn(problem_warnings(P))
    C = adjoint(cholesky_of_product(adjoint(P.factorization("M").F)))
    G = P.factorization("K").F
    n, r = G.shape
    D = hermitian_part(_solve_lower(C, adjoint(_solve_lower(C, P.D))))
    G = _solve_lower(C, G)
    A = np.block([[-D, -G], [adjoint(G), np.zeros((r, r))]])
    return JHermitian(frozen(A), frozen(np.diag(np.repeat([-1.0, 1.0], [n, r]))))


def _solve_lower(C: Array, B: Array) -> Array:
    return scipy.linalg.solve_triangular(C, B, lower=True)

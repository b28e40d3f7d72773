"""Theorem 11: condensing the motions that no spring and no damper resists out of the mass matrix."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import Array, adjoint
from qepwidgets.core.deflation import bases
from qepwidgets.core.deflation.bases import Method
from qepwidgets.core.problem.decisions import Coefficient
from qepwidgets.core.problem.qep import QEP


@dataclass(frozen=True, eq=False)
class Condensation:
    """Q2 spans N(D) ∩ N(K), Q1 completes it, and X1 = Q1 − Q2 M₂₂⁻¹M₂₁ is M-orthogonal to it.

    C, W and G are factors of full column rank of M̂, D̂ and K̂, which are M, D and K in the basis X1.
    With `rotated`, [Q1 Q2] comes from QR or SVD, and is unitary unless the coordinates were `rescaled`.
    Without, Q1 picks some of the given coordinates.
    """

    Q1: Array
    Q2: Array
    X1: Array
    C: Array
    W: Array
    G: Array
    rotated: bool = True
    rescaled: bool = False


def condense(P: QEP, Z: Array, mass: Coefficient, spring: Coefficient, method: Method) -> Condensation:
    """Condense the span of Z out of P. `mass` and `spring` say which coefficient plays which part."""
    C, W, G = (P.factorization(name).F for name in (mass, "D", spring))
    n, k = Z.shape
    if not k:
        return Condensation(np.eye(n), Z, np.eye(n), C, W, G)
    M = getattr(P, mass)
    scale = bases.mass_scale(M)
    Q = None
    if C.shape[1] == n and not bases.is_graded((P.D, getattr(P, spring)), scale):
        Q = _rotation(W, G, Z, scale, method)
    if Q is None:
        Q2 = bases.mass_orthonormal(Z, C)[0]
        kept = bases.other_coordinates(bases.row_lengths(M)[:, None] * Q2)
        Q1, W, G = np.eye(n)[:, kept], W[kept], G[kept]
    else:
        Q1, Q2 = Q[:, : n - k], Q[:, n - k :]
        W, G = (
            bases.cleaned(adjoint(Q1) @ F, bases.term_lengths(Q1, A, scale), F.shape[1])
            for F, A in ((W, P.D), (G, getattr(P, spring)))
        )
    X1, C = _schur_complement(Q1, Q2, C)
    return Condensation(Q1, Q2, X1, C, W, G, rotated=Q is not None, rescaled=bool((scale != 1).any()))


def _rotation(W: Array, G: Array, Z: Array, scale: Array, method: Method) -> Array | None:
    """Step 2 of Algorithms 16 and 17, or None if it does not find the null space Z accurately.

    [W G] has the range of [D G], and does not square the spread of the dampers.
    """
    rows = scale[:, None]
    Q = bases.revealing_basis(bases.side_by_side(rows * W, rows * G), method)
    return rows * Q if bases.agrees(Q[:, -Z.shape[1] :], Z / rows) else None


def _schur_complement(Q1: Array, Q2: Array, C: Array) -> tuple[Array, Array]:
    """X1, and a factor of M̂ = M₁₁ − M₁₂M₂₂⁻¹M₂₁ for M = CC*.

    On factors the Schur complement is an orthogonal projection, so M̂ stays semidefinite under rounding.
    """
    k = Q2.shape[1]
    V, R = scipy.linalg.qr(adjoint(C) @ Q2)
    B = adjoint(C @ V) @ Q1
    X1 = Q1 - Q2 @ scipy.linalg.solve_triangular(R[:k], B[:k])
    return X1, bases.cleaned(adjoint(B[k:]), np.linalg.norm(B, axis=0), len(B) - k)

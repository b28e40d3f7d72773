"""Algorithms 16 (QR) and 17 (SVD): Theorem 11 as a computation, with the paper's step numbers.

The code differs from the printed algorithms in three ways, each of which keeps digits.

- It works on the factors M = CC*, D = WW* and K = GG*. So the results stay semidefinite under rounding.
- It scales the coordinates to like masses first, so that their units do not matter.
- Where a unitary Q would lose digits, it keeps some of the given coordinates instead; see `graded`.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import Array, adjoint
from qepwidgets.core.deflation import bases, graded
from qepwidgets.core.deflation.bases import Method
from qepwidgets.core.problem.decisions import Side
from qepwidgets.core.problem.null_spaces import common_null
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


def condense(P: QEP, method: Method, mass: Side, spring: Side) -> Condensation:
    """Remove the motions that no spring and no damper resists.

    `mass` and `spring` are "M" and "K" for the eigenvalue 0. Exchanging them deflates infinity.
    """
    M, K = getattr(P, mass), getattr(P, spring)
    C, W, G = P.factorization(mass).F, P.factorization("D").F, P.factorization(spring).F
    n = P.n

    # Step 1. Compute m = rank [D G], and stop if m = n. The columns of Z span N(D) ∩ N(G*), and come from
    # the rank decision that `solve` uses too.
    Z = common_null(P, spring).basis
    m = n - Z.shape[1]
    if m == n:
        return Condensation(np.eye(n), Z, np.eye(n), C, W, G)

    # Step 2. Factor [D G]Π = QR (Algorithm 16) or [D G] = UΣV* (Algorithm 17, where U takes the place of
    # Q). [W G] has the same range, and does not square the spread of the dampers.
    scale = bases.mass_scale(M)
    Q = None
    if C.shape[1] == n and not graded.is_graded((P.D, K), scale):
        both = bases.side_by_side(scale[:, None] * W, scale[:, None] * G)
        Q = bases.revealing_basis_for(Z, both, scale, method)

    # Step 3. Partition Q = [Q1 Q2] after m columns, and compute D̂ = Q1*DQ1, as its factor Q1*W.
    Q1, Q2 = graded.kept_coordinates(M, C, Z) if Q is None else (Q[:, :m], Q[:, m:])
    W_hat = adjoint(Q1) @ W if Q is None else bases.transformed_factor(Q1, W, P.D, scale)

    # Step 4. Compute the Schur complement M̂ = M₁₁ − M₁₂M₂₂⁻¹M₂₁ of Q*MQ.
    X1, C_hat = _schur_complement(Q1, Q2, C)

    # Step 5 (steps 5 and 6 of Algorithm 17). Ĝ is the last r columns of R = Q1*[D G], which are Q1*G.
    G_hat = adjoint(Q1) @ G if Q is None else bases.transformed_factor(Q1, G, K, scale)

    # Step 6 (step 7 of Algorithm 17). The pencil λ diag(M̂, −I) + [[D̂, Ĝ], [Ĝ*, 0]] is large, so
    # `TrimmedDeflation.pencil` builds it from these factors when it is asked for.
    return Condensation(Q1, Q2, X1, C_hat, W_hat, G_hat, Q is not None, bool((scale != 1).any()))


def _schur_complement(Q1: Array, Q2: Array, C: Array) -> tuple[Array, Array]:
    """X1, and a factor of M̂ = M₁₁ − M₁₂M₂₂⁻¹M₂₁ for M = CC*.

    On factors the Schur complement is an orthogonal projection, so M̂ stays semidefinite under rounding.
    """
    k = Q2.shape[1]
    V, R = scipy.linalg.qr(adjoint(C) @ Q2)
    B = adjoint(C @ V) @ Q1
    X1 = Q1 - Q2 @ scipy.linalg.solve_triangular(R[:k], B[:k])
    return X1, bases.cleaned(adjoint(B[k:]), np.linalg.norm(B, axis=0), len(B) - k)

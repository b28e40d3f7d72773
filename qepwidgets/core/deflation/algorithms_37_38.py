"""Algorithms 37 (QR) and 38 (SVD): Theorem 28 as a computation, with the paper's step numbers.

The two have the same steps, and differ only in the factorizations of steps 2 and 5. The paper treats one
frequency. For several (Remark 29), steps 1 and 2 run for each, and the others once for all modes together.

As in Algorithms 16 and 17, the code works on the factors M = CC*, D = WW* and K = GG*, scales the coordinates
to like masses, and keeps some of the given coordinates where a unitary matrix would lose digits.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint
from qepwidgets.core.deflation import bases, graded
from qepwidgets.core.deflation.bases import Method
from qepwidgets.core.linalg.qr import cholesky_of_product, right_divide
from qepwidgets.core.modes.undamped import undamped_modes
from qepwidgets.core.problem.qep import QEP

# Step 2 costs n³ for each frequency. Beyond this sum, which takes about a second, it is left out, and the
# modes are those that step 1 has found.
MAX_WORK = 2e8


@dataclass(frozen=True, eq=False)
class Splitting:
    """X1 = Y R⁻¹, where Y is M-orthogonal to the modes X2 and R*R = Y*MY. W and G are factors of D̃ and K̃.

    `Q` is the basis that QR or SVD found for the first frequency, or None where that was not used.
    With `rotated`, Y comes from QR or SVD; without, from some of the given coordinates.
    """

    Q: Array | None
    Y: Array
    R: Array
    X1: Array
    X2: Array
    W: Array
    G: Array
    rotated: bool


def split(P: QEP, chosen: Sequence[int], method: Method) -> Splitting:
    """Split off the undamped modes of the `chosen` frequencies, which are indices into `undamped_modes`."""
    C, W, G = P.factorization("M").F, P.factorization("D").F, P.factorization("K").F
    scale = bases.mass_scale(P.M)
    rotated = not graded.is_graded((P.D, P.K), scale)

    # Step 1. Compute p = n − rank [P₀(iω) D], the number of undamped modes at ω. A rank test on that matrix
    # would depend on units, so the modes come from the test that `solve` uses too.
    modes = undamped_modes(P)
    omegas, nulls = modes.frequencies[list(chosen)], [modes.staying_basis(j) for j in chosen]
    counts = [Z.shape[1] for Z in nulls]
    p = sum(counts)

    # Step 2. Factor [P₀(iω) D]Π = QR (Algorithm 37) or [P₀(iω) D] = UΣV* (Algorithm 38, where U takes the
    # place of Q). [P₀(iω) W] has the same range.
    Qs: list[Array | None] = [None] * len(nulls)
    if rotated and (len(omegas) == 1 or len(omegas) * P.n**3 <= MAX_WORK):
        Qs = [
            bases.revealing_basis_for(Z, _undamped_and_dampers(P, omega, scale), scale, method)
            for omega, Z in zip(omegas, nulls, strict=True)
        ]

    # Step 3. Take Q2, the last p columns of Q, and compute the Cholesky factorization Q2*MQ2 = C₂C₂*.
    last_columns = (Z if Q is None else Q[:, -Z.shape[1] :] for Q, Z in zip(Qs, nulls, strict=True))
    Q2 = np.hstack([np.zeros((P.n, 0)), *last_columns])
    C2 = adjoint(cholesky_of_product(adjoint(C) @ Q2))

    # Step 4. Solve X2 C₂* = Q2.
    X2 = right_divide(Q2, adjoint(C2))

    # Step 5. Compute the QR factorization (Algorithm 37) or the SVD (Algorithm 38) of MX2. The columns Y of
    # its unitary factor after the first p, which are U₂ or Y₂ in the paper, have Y*MX2 = 0.
    if rotated:
        Y = scale[:, None] * bases.revealing_basis(scale[:, None] * (P.M @ X2), method)[:, p:]
    else:
        Y = graded.projected_coordinates(P, X2, np.repeat(omegas, np.array(counts, int)))

    # Step 6. Compute the Cholesky factorization Y*MY = C₃C₃*.
    C3 = adjoint(cholesky_of_product(adjoint(C) @ Y))

    # Step 7. Solve X1 C₃* = Y, and let X = [X1 X2].
    X1 = right_divide(Y, adjoint(C3))

    # Step 8. Now X*MX = I and X*P(λ)X = diag(X1*P(λ)X1, (λ² + ω²)I). In the first block D keeps its rank,
    # and K loses one for each mode.
    W_tilde = bases.transformed_factor(X1, W, P.D, scale)
    G_tilde = bases.transformed_factor(X1, G, P.K, scale, lost=p)
    return Splitting(Qs[0] if Qs else None, Y, adjoint(C3), X1, X2, W_tilde, G_tilde, rotated)


def _undamped_and_dampers(P: QEP, omega: float, scale: Array) -> Array:
    """[P₀(iω) W] in the scaled coordinates, with both parts of size 1."""
    rows = scale[:, None]
    K, M = (rows * A * scale for A in (P.K, omega**2 * P.M))
    # P₀ is measured by its terms, since it is nothing but rounding when every mode has this frequency.
    P0 = (K - M) / max(np.abs(K).max(), np.abs(M).max())
    return np.hstack([P0, bases.side_by_side(rows * P.factorization("D").F)])

"""What the balance of energy says about a problem outside the semidefinite theory, before it is solved.

With m, d and k the Hermitian forms of M, D and K on an eigenvector, Hermitian M and K give

    Re λ · (m + k/|λ|²) = −d.

So gyroscopic forces, the skew part of D, never change the sign of a real part while M and K are semidefinite.
"""

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint, hermitian_part
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.linalg.precision import ROUNDING, Precision
from qepwidgets.core.linalg.rank import Factorization, factorize
from qepwidgets.core.linalg.rank.decision import ROUNDING_MARGIN
from qepwidgets.core.linalg.rank.factorization import ScaledSpectrum
from qepwidgets.core.problem.decisions import COEFFICIENTS, Coefficient
from qepwidgets.core.problem.model import decisions_of, once_per_problem
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import defects
from qepwidgets.core.problem.residuals import residuals_as_decided
from qepwidgets.core.problem.weights import weights_of

# A part of an entry is rounding if it is below this multiple of the entry's own error. The margin is for
# matrices that have been through a change of basis.
MIRROR_MARGIN = 8


def floating_point_errors(P: QEP, name: Coefficient) -> Array:
    """The error that double precision leaves in each entry, by the size of its row and its column."""
    sizes = np.sqrt(weights_of(P)[COEFFICIENTS.index(name)])
    return ROUNDING * np.outer(sizes, sizes) * (getattr(P, name) != 0)


@once_per_problem
def symmetric_parts(P: QEP, name: Coefficient) -> tuple[Array, Array]:
    """The Hermitian and the skew-Hermitian part of a coefficient, without what is mere rounding.

    A matrix that was decided to be semidefinite is taken as its decision has left it.
    """
    A = residuals_as_decided(P).matrices[COEFFICIENTS.index(name)]
    if P.factorization(name).hermitian:
        return hermitian_part(A), np.zeros(A.shape)
    hermitian, skew = hermitian_part(A), A / 2 - adjoint(A) / 2
    if not hermitian.any():
        return hermitian, skew
    rounding = MIRROR_MARGIN * floating_point_errors(P, name)
    return np.where(np.abs(hermitian) > rounding, hermitian, 0), np.where(np.abs(skew) > rounding, skew, 0)


@once_per_problem
def dissipation(P: QEP) -> Factorization:
    """The rank decision on the Hermitian part of D, which alone does work."""
    damping = P.factorization("D")
    if damping.hermitian:
        return damping
    return factorize("D + D*", symmetric_parts(P, "D")[0], P.tol, precision=decisions_of(P).precision("D"))


def is_passive(P: QEP) -> bool:
    """Whether M, K and the Hermitian part of D are semidefinite. No eigenvalue then has Re λ > 0."""
    if defects(P, "MK"):
        return False
    return not symmetric_parts(P, "D")[0].any() or not dissipation(P).defect


def is_reversible(P: QEP) -> bool:
    """Whether the spectrum is its own mirror image in the imaginary axis, as it is without damping.

    An eigenvalue can then leave the axis only after meeting another one there.
    """
    if P.is_real and not P.D.any():
        return True
    hermitian = P.factorization("M").hermitian and P.factorization("K").hermitian
    return hermitian and not symmetric_parts(P, "D")[0].any()


@once_per_problem
def without_loss(P: QEP) -> QEP | None:
    """P with K for its stiffness K + iH, if H ≠ 0 is real and semidefinite, and M and D are real."""
    if not np.iscomplexobj(P.K) or np.iscomplexobj(P.M) or np.iscomplexobj(P.D):
        return None
    if P.factorization("K").hermitian or P.factorization("M").defect:
        return None
    K, H = P.K.real, P.K.imag
    loss = ScaledSpectrum(H)
    # H is often a multiple of a rounded K, and is then no more precise than that.
    rounded = max(Precision(K).shift(np.sqrt(np.abs(np.diagonal(K)))), Precision(H).shift(loss.scale))
    noise = max(max(ROUNDING_MARGIN * loss.noise, P.tol or 0) * loss.norm, 10 * rounded)
    if not loss.is_hermitian() or loss.coupled_zero or loss.values[-1] < -noise:
        return None
    try:
        return P.replace(K=K)
    except QEPError:  # H holds a motion that K leaves free, so the stated number is not that of K.
        return P.replace(K=K, rigid=None)


def has_structural_damping(P: QEP) -> bool:
    """Whether the stiffness is K + iH with real semidefinite K and H ≠ 0, beside a real M and D.

    That models a material's loss for vibrations exp(iωt) with ω > 0 only. So the roots with Im λ > 0 are the
    modes, and their partners with Im λ < 0, which seem to grow, are no motions of the structure. For a K that
    has buckled this would hide the growth, which has Im λ < 0 as well.
    """
    return (lossless := without_loss(P)) is not None and not lossless.factorization("K").defect


def rigid_beside_loss(P: QEP) -> int | None:
    """The number of rigid-body modes of K, if it has some and its structural damping H leaves them free.

    K + iH is not Hermitian, and judged afresh it could have other zeros than K has.
    """
    if (lossless := without_loss(P)) is None or (stiffness := lossless.factorization("K")).defect:
        return None
    Z, K, H = stiffness.null, P.K.real, P.K.imag
    if not Z.size or not (stiff := np.diagonal(K) > 0).any():
        return None
    loss_factor = np.median(np.diagonal(H)[stiff] / np.diagonal(K)[stiff])
    noise = np.abs(Z.T @ K @ Z).max() + stiffness.noise * (np.abs(Z.T) @ np.abs(K) @ np.abs(Z)).max()
    return Z.shape[1] if np.abs(Z.T @ H @ Z).max() <= ROUNDING_MARGIN * loss_factor * noise else None

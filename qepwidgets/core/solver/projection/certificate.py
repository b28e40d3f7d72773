"""Whether the small problem has as many eigenvalues inside a circle as the large one, overdamped ones too.

Write P₀(λ) for the problem without its dampers U. The eigenvalues that they move are the zeros of
det(I + λU*P₀(λ)⁻¹U), and inside the circle both problems have the same poles, as no mode is missing there. So
by Rouché's theorem they have equally many zeros, if on the circle the two matrices differ by less than the
smallest singular value of one. Their difference is bounded by the square of what the corrections leave out.
"""

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint
from qepwidgets.core.solver.projection.reduced import Reduced

POINTS = 360


def uncertainty(reduced: Reduced, v: Array, radius: float, shift: float, cut: float) -> float:
    """The largest ratio of that difference to that singular value, at points round the circle.

    Below 1 the counts agree. `shift` is s², and the modes that are not in the basis have ω² above `cut`.
    """
    U, terms = reduced.U * np.sqrt(reduced.viscosities(v)), reduced.terms
    U = U[:, U.any(axis=0)]
    if not U.size or not reduced.tails.size:
        return 0.0
    lam = radius * np.exp(2j * np.pi * np.arange(POINTS) / POINTS)[:, None]
    # On a motion with mass m and stiffness k, P₀ is a·(k + s²m) + b·m.
    a = 1 + 1j * terms.loss + terms.beta * lam
    b = lam * (lam + terms.alpha) - a * shift
    modal = lam * reduced.modal
    with np.errstate(all="ignore"):
        responses = U / (a * (reduced.k + shift * reduced.m) + b * reduced.m + modal)[:, :, None]
        left_out = np.linalg.norm(reduced.tails @ ((b + modal)[:, :, None] * responses), axis=(1, 2))
        # The motions that are left out have m/(k + s²m) between 0 and 1/(cut + s²).
        nearest = np.clip(-(a / b).real, 0, 1 / (cut + shift))
        difference = radius * left_out**2 / np.abs(a + b * nearest)[:, 0]
        matrices = np.eye(U.shape[1]) + lam[:, :, None] * (adjoint(U) @ responses)
    if not np.isfinite(matrices).all():
        return np.inf
    return float(np.max(difference / np.linalg.svdvals(matrices)[:, -1]))

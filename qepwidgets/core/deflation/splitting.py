"""Theorem 28: an M-unitary X = [X1 X2] that splits the undamped modes X2 off."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint
from qepwidgets.core.deflation import bases
from qepwidgets.core.deflation.bases import Method
from qepwidgets.core.deflation.reduced import Origin, reduced_problem
from qepwidgets.core.problem.qep import QEP

# Each frequency costs a factorization of order n³. Where several of them add up to more than this, their
# modes are taken from the eigendecomposition of (K, M) that found the frequencies.
MAX_WORK = 2e8


@dataclass(frozen=True, eq=False)
class Splitting:
    """X1 = Y R⁻¹, where Y is M-orthogonal to the modes X2 and R*R = Y*MY.

    `Q` is the basis that QR or SVD found for the first frequency, or None where that was not used.
    With `rotated`, Y comes from QR or SVD; without, from some of the given coordinates.
    """

    Q: Array | None
    Y: Array
    R: Array
    X1: Array
    X2: Array
    rotated: bool


def split(P: QEP, omegas: Sequence[float], modes: Sequence[Array], method: Method) -> Splitting:
    """Steps 2 to 7 of Algorithms 37 and 38, for frequencies whose undamped `modes` have been counted."""
    C = P.factorization("M").F
    scale = bases.mass_scale(P.M)
    rotated = not bases.is_graded((P.D, P.K), scale)
    found, first = list(modes), None
    if rotated and (len(omegas) == 1 or len(omegas) * P.n**3 <= MAX_WORK):
        for j, (omega, Z) in enumerate(zip(omegas, modes, strict=True)):
            Q = _rotation(P, omega, Z, scale, method)
            if Q is not None:
                found[j] = Q[:, -Z.shape[1] :]
                first = Q if j == 0 else first
    X2 = bases.mass_orthonormal(np.hstack([np.zeros((P.n, 0)), *found]), C)[0]
    if rotated:
        rows = scale[:, None]
        Y = rows * bases.revealing_basis(rows * (P.M @ X2), method)[:, X2.shape[1] :]
    else:
        Y = _projected_coordinates(
            P, X2, np.repeat(omegas, [Z.shape[1] for Z in modes]) if modes else np.zeros(0)
        )
    X1, R = bases.mass_orthonormal(Y, C)
    return Splitting(first, Y, R, X1, X2, rotated)


def _rotation(P: QEP, omega: float, Z: Array, scale: Array, method: Method) -> Array | None:
    """A basis that ends in N(P₀(iω)) ∩ N(D), or None if QR or SVD does not find the modes Z accurately."""
    rows = scale[:, None]
    K, M = (rows * A * scale for A in (P.K, omega**2 * P.M))
    # P₀ is measured by its terms, since it is nothing but noise when every mode has this frequency.
    P0 = (K - M) / max(np.abs(K).max(), np.abs(M).max())
    Q = bases.revealing_basis(np.hstack([P0, bases.side_by_side(rows * P.factorization("D").F)]), method)
    return rows * Q if bases.agrees(Q[:, -Z.shape[1] :], Z / rows) else None


def _projected_coordinates(P: QEP, X2: Array, frequencies: Array) -> Array:
    """Coordinates made M-orthogonal to X2, from slow to fast.

    The triangular R⁻¹ adds each column to later ones only, so a stiff coordinate never leaks into a soft one.
    A coordinate's share of a mode x is both x*My and x*Ky/ω². The second is far more accurate where the mode
    is the stiffer of the two, and a second pass takes out what the soft modes brought in of the stiff ones.
    """
    masses = bases.row_lengths(P.M)
    kept = bases.other_coordinates(masses[:, None] * X2) if X2.size else np.arange(P.n)
    rates = np.maximum(bases.row_lengths(P.K) / masses, (bases.row_lengths(P.D) / masses) ** 2)
    kept = kept[np.argsort(rates[kept], kind="stable")]
    squares = frequencies[:, None] ** 2
    stiffer = squares > (np.abs(P.K) / masses / masses[:, None]).sum(axis=0)[kept]
    Y, MX, KX = np.eye(P.n)[:, kept], P.M @ X2, P.K @ X2
    for _ in range(2):
        Y = Y - X2 @ np.where(stiffer, adjoint(KX) @ Y / squares, adjoint(MX) @ Y)
    return Y


def damped_part(P: QEP, parts: Splitting, omegas: Sequence[float]) -> QEP:
    """P̃(λ) = X1*P(λ)X1, from factors: D keeps its rank, and K loses one for each mode."""
    X1, modes = parts.X1, parts.X2.shape[1]
    scale = bases.mass_scale(P.M)
    W, G = (
        bases.cleaned(adjoint(X1) @ F, bases.term_lengths(X1, A, scale), F.shape[1] - lost)
        for F, A, lost in ((P.factorization("D").F, P.D, 0), (P.factorization("K").F, P.K, modes))
    )
    return reduced_problem(np.eye(P.n - modes), W, G, Origin(P, X1, parts.X2, omegas=tuple(omegas)))

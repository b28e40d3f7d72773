"""The roots of a small problem by one call of a plain eigensolver, for sweeps over many viscosities."""

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.solver.lowrank.aberth import symmetric
from qepwidgets.core.solver.lowrank.secular import Secular
from qepwidgets.core.solver.lowrank.starts import Roots

# A plain eigensolver loses a digit for each decade between its matrix and the smallest eigenvalue. This span
# leaves ten digits.
MAX_SPAN = 1e6
# An imaginary part below this share of the largest eigenvalue is rounding.
IMAGINARY_NOISE = 1e-14


def direct_roots(secular: Secular) -> Roots:
    """The eigenvalues of 𝒜. As 𝒜 + 𝒜* = −2Y*Y, a unit eigenvector z has Re λ = −‖Yz‖², never positive."""
    try:
        with np.errstate(all="ignore"):
            A, Y = first_order(secular)
        values, Z = np.linalg.eig(A)
    except np.linalg.LinAlgError as error:
        raise Unsolved("the damping is out of range") from error
    size = np.abs(values)
    if not max(size.max(), np.abs(A).max()) / MAX_SPAN <= size.min():
        raise Unsolved("the eigenvalues span too many decades")
    return symmetric(1j * values.imag - (np.abs(Y @ Z) ** 2).sum(axis=0), IMAGINARY_NOISE * size.max())


def first_order(secular: Secular) -> tuple[Array, Array]:
    """z′ = 𝒜z for the velocities u of the masses and the spring forces s, and Y with L*u = Yz.

    With the damping LL*, the equations are m·u′ = −LL*u − Ωs and s′ = Ω*u. Massless modes come first.
    """
    n, light = len(secular.m), int(np.count_nonzero(secular.m == 0))
    L = np.hstack([secular.U, np.diag(np.sqrt(secular.c))]) if secular.c.any() else secular.U
    heavy, elastic = n - light, secular.k.nonzero()[0]
    springs, velocities = np.zeros((n, secular.degree)), np.zeros((n, secular.degree), L.dtype)
    springs[elastic, heavy + np.arange(len(elastic))] = np.sqrt(secular.k[elastic])
    velocities[light:, :heavy] = np.eye(heavy)
    Y = adjoint(L) @ velocities
    if light:
        # A massless mode moves so that its dampers balance its spring.
        Q, R = np.linalg.qr(adjoint(L[:light]), mode="complete")
        held, free, R = Q[:, :light], Q[:, light:], R[:light]
        balance = -np.linalg.solve(adjoint(R), springs[:light])
        velocities[:light] = np.linalg.solve(R, balance - adjoint(held) @ Y)
        Y = held @ balance + free @ (adjoint(free) @ Y)
    A = springs.T @ velocities
    A[:heavy] = -L[light:] @ Y - springs[light:]
    return A, Y

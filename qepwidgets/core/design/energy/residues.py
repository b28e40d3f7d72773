"""The criterion from the eigenpairs, at O(n²) for a few dampers and no other damping.

Each eigenvalue λ with the mode x gives an eigenvector t = (Ωx, λx) of A. With J = diag(I, −I), JA is
symmetric, so the matrix T of these has the inverse diag(1/ν)TᵀJ, where ν = tᵀJt. In that basis the Lyapunov
equation is solved entry by entry. The energy balance gives the products tₖᵀtₗ = −2λₖλₗ xₖᵀDxₗ/(λₖ + λₗ),
which spares the one step of O(n³).
"""

import numpy as np

from qepwidgets.core.base.arrays import Array, batches
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.solver.lowrank.secular import Secular

# The energy balance must hold to this relative error. Near a defective eigenvalue it does not.
BALANCE = 1e-10
# The terms cancel like the square of an eigenvalue's condition, and the balance can hold by chance.
WORST_CONDITION = 500


def by_residues(secular: Secular, roots: Array, weights: Array, U: Array) -> tuple[float, Array]:
    """f and its derivatives in the viscosities of the dampers U, from all `roots` of the problem."""
    upper = roots[roots.imag >= 0]
    paired = np.flatnonzero(upper.imag > 0)
    X = secular.vectors(upper)
    with np.errstate(all="ignore"):
        return _summed(secular, upper, paired, X, weights, U)


def _summed(
    secular: Secular, upper: Array, paired: Array, X: Array, weights: Array, U: Array
) -> tuple[float, Array]:
    def with_conjugates(A: Array) -> Array:
        return np.concatenate([A, A[..., paired].conj()], axis=-1)

    squares, sizes = X**2, X.real**2 + X.imag**2
    nu = secular.k @ squares - upper**2 * (secular.m @ squares)
    energies = secular.k @ sizes + np.abs(upper) ** 2 * (secular.m @ sizes)
    if not (energies <= WORST_CONDITION * np.abs(nu)).all():
        raise Unsolved("an eigenvalue is nearly defective")
    counted, damped = np.flatnonzero(weights), np.flatnonzero(secular.c)
    roots = np.sqrt(weights[counted, None])
    # The rows of these give the products of two eigenvectors in Z over ν², and in the damping.
    starts = with_conjugates(
        np.vstack([roots * np.sqrt(secular.k[counted, None]) * X[counted], roots * upper * X[counted]]) / nu
    )
    losses = with_conjugates(
        upper * np.vstack([secular.U.T @ X, np.sqrt(secular.c[damped, None]) * X[damped]])
    )
    # Taken from these, a real part is right to all its digits however small it is.
    rates = np.sum(np.abs(losses[:, : len(upper)]) ** 2, axis=0) / energies
    values = with_conjugates(np.where(upper.imag > 0, 1j * upper.imag - rates, upper))
    strokes, nu = with_conjugates(upper * (U.T @ X)), with_conjugates(nu)
    twice = np.where(upper.imag > 0, 2.0, 1.0)  # A row stands for that of its conjugate too.
    value, spent, gradient = 0.0, 0.0, np.zeros(U.shape[1])
    for rows in batches(len(upper), len(values) // 2):
        rows = slice(rows.start, min(rows.stop, len(upper)))
        inverse = -1 / (values[rows, None] + values)
        solution, lost = (starts[:, rows].T @ starts) * inverse, losses[:, rows].T @ losses
        gram = 2 * lost * inverse
        value += twice[rows] @ np.einsum("kl,kl->k", solution, gram).real
        spent += 2 * twice[rows] @ np.einsum("kl,kl->k", solution, lost).real
        gradient += 2 * twice[rows] @ ((solution @ strokes.T) * ((gram * inverse) @ (strokes / nu).T)).real
    if not (abs(spent - 2 * weights.sum()) <= BALANCE and np.isfinite(value + gradient.sum())):
        raise Unsolved("the residues miss the energy balance")
    return float(value), gradient

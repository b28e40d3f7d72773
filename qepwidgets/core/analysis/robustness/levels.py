"""The level at z: the least relative change of the coefficients that makes z an eigenvalue.

For P(z) = Σ zᵏAₖ and changes with ‖ΔAₖ‖ ≤ ε‖Aₖ‖, it is ε = σ_min(P(z))/Σ|z|ᵏ‖Aₖ‖.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.base.arrays import Array, batches, frozen, quotient
from qepwidgets.core.base.errors import QEPError, Unsolved
from qepwidgets.core.deflation.damped import damped_part
from qepwidgets.core.modes.decomposition import modal_basis
from qepwidgets.core.modes.strokes import strokes_of
from qepwidgets.core.problem.model import once_per_problem
from qepwidgets.core.problem.pencils import Pencil
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_semidefinite
from qepwidgets.core.problem.spectrum import Spectrum, shown_kinds
from qepwidgets.core.solver import solve
from qepwidgets.core.solver.lowrank.direct import first_order
from qepwidgets.core.solver.lowrank.engine import Engine

CRITICAL = ("zero", "undamped", "infinite")


class Polynomial:
    """A quadratic problem or a pencil, as its `coefficients` from the constant one up, with their `norms`.

    `eigenvalues` are its own, and `spectrum` is that of the quadratic problem that it comes from.
    """

    def __init__(self, problem: QEP | Pencil, eigenvalues: Array, spectrum: Spectrum) -> None:
        self.problem, self.eigenvalues, self.spectrum = problem, eigenvalues, spectrum
        self.coefficients = np.array(
            problem if isinstance(problem, Pencil) else [problem.K, problem.D, problem.M]
        )
        self.norms = np.linalg.norm(self.coefficients, 2, axis=(1, 2))
        self.is_real = not np.iscomplexobj(self.coefficients)

    def weights(self, z: ArrayLike) -> Array:
        """A row of zᵏ/Σ|z|ᵏ‖Aₖ‖ for each z. It has no overflow, and holds at infinity too."""
        z, powers = np.ravel(z).astype(complex)[:, None], np.arange(len(self.norms))
        is_infinite = np.isinf(z)
        size = np.maximum(np.abs(z := np.where(is_infinite, 1j, z)), 1)
        terms = (z / size) ** powers * np.where(is_infinite, 0.0, 1 / size) ** powers[::-1]
        total = np.abs(terms) @ self.norms
        return terms * quotient(total > 0, total)[:, None]

    def levels(self, z: ArrayLike) -> Array:
        """The level at each z."""
        weights, n = self.weights(z), self.coefficients.shape[1]
        parts = [
            np.linalg.svd(np.tensordot(weights[part], self.coefficients, 1), compute_uv=False)[:, -1]
            for part in batches(len(weights), 2 * n**2)
        ]
        return np.concatenate([np.zeros(0), *parts]).reshape(np.shape(z))

    def change_for(self, z: complex) -> list[Array]:
        """The changes of the coefficients, of rank 1 and as small as the level, that make z an eigenvalue."""
        weights = self.weights(z)[0]
        U, values, Vh = np.linalg.svd(np.tensordot(weights, self.coefficients, 1))
        # P(z)v = σu, and each change takes its share of σu away.
        change = -values[-1] * np.outer(U[:, -1], Vh[-1])
        phases = np.exp(-1j * np.angle(weights)) * (weights != 0)
        return [norm * phase * change for norm, phase in zip(self.norms, phases, strict=True)]

    def in_order(self, parts: Sequence[Array]) -> tuple[Array, ...]:
        """One matrix for each coefficient, in the problem's own order: (M, D, K), or (A, E) for a pencil."""
        return tuple(map(frozen, parts if isinstance(self.problem, Pencil) else parts[::-1]))


def is_critical(s: Spectrum) -> Array:
    """Which eigenvalues are zero, undamped or infinite."""
    return np.isin(shown_kinds(s), CRITICAL)


@once_per_problem
def polynomial_of(P: QEP, deflate: bool) -> Polynomial:
    """P itself, or its damped part. That is a pencil if no quadratic problem has just its eigenvalues."""
    if not deflate:
        s = solve(P)
        return Polynomial(P, s.eigenvalues, s)
    s = polynomial_of(P, False).spectrum
    if not (critical := is_critical(s)).any():
        return polynomial_of(P, False)
    require_semidefinite(P, "MDK", "deflate=True")
    damped, reduced = s.eigenvalues[~critical], damped_part(P)
    return Polynomial(reduced if 2 * reduced.n == len(damped) else _energy_form(P), damped, s)


def _energy_form(P: QEP) -> Pencil:
    """λI − 𝒜, for ż = 𝒜z in the velocities and the spring forces of the damped modes. ‖z‖² is the energy."""
    basis = modal_basis(P)
    engine = Engine(basis.X, basis.form, strokes_of(P, basis, P.factorization("D")), (), None)
    try:
        secular = engine.reduce(np.zeros(0))[1]
    except Unsolved as error:
        raise QEPError(f"The damped part cannot be formed, as {error}. Check the model.") from None
    if not secular.degree:
        raise QEPError("Every eigenvalue is zero, infinite or undamped, so deflation leaves nothing.")
    return Pencil(frozen(-first_order(secular)[0]), frozen(np.eye(secular.degree)))

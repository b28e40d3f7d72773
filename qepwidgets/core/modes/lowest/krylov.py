"""A growing set of motions, orthonormal in a stiffness A and orthogonal to the modes that are known.

Each motion q is kept with its force Aq. A new force is cleared of the old ones before it is solved for, so no
product with A is ever formed. On a fine mesh such a product would lose ten digits to cancellation.
"""

from typing import Any

import numpy as np

from qepwidgets.core.base.arrays import Array, as_units, hermitian_part, lengths
from qepwidgets.core.base.memory import require_memory
from qepwidgets.core.linalg.sparse.factors import Solver

# What is left of a force after clearing is rounding if it is below this share of the force.
NOTHING_NEW = 1e-14
# Of the directions in one block, those this much weaker than the strongest are cleared and solved for again.
WEAK = 1e-2
SOLVED_AT_ONCE = 24
FEWER_MODES = "Ask for fewer modes, or use a machine with more memory."


class Indefinite(Exception):
    """A has turned out not to be positive definite."""


def room_for(n: int, vectors: int) -> None:
    """Refuse so many more vectors of length n, unless they fit."""
    require_memory(8.0 * n * vectors, f"Holding {vectors} motions of {n} coordinates", FEWER_MODES)


def real_columns(X: Array) -> Array:
    """Real vectors that span the columns of X and their conjugates."""
    parts = np.hstack([X.real, X.imag]) if np.iscomplexobj(X) else X
    return parts[:, parts.any(axis=0)]


class Krylov:
    """The motions so far. `solve` applies A⁻¹, and the known `modes` X have unit mass and the `inertia` MX.

    `step` makes this the block Lanczos method for A⁻¹M, with full reorthogonalisation. What is rounding in
    it is measured against the eigenvalue `least` of A⁻¹M, at the least.
    """

    def __init__(self, solve: Solver, M: Any, modes: Array, inertia: Array, least: float = 0) -> None:
        self._least = least
        self._solve, self._M, self._modes, self._inertia = solve, M, modes, inertia
        self._motions, self._forces = np.empty((2, 0, len(modes)))  # as rows, with room to spare
        self._projection = np.zeros((0, 0))
        self.size = self._last_block = 0

    @property
    def motions(self) -> Array:
        """Q, with QᵀAQ = I."""
        return self._motions[: self.size].T

    @property
    def stepped(self) -> int:
        """How many of the motions `step` has applied A⁻¹M to."""
        return self._projection.shape[1]

    @property
    def is_exhausted(self) -> bool:
        """Whether A⁻¹M leads out of the motions no more."""
        return self.stepped == self.size

    def start(self, forces: Array) -> None:
        """Add the static responses to these forces, whatever their sizes."""
        forces = real_columns(forces)
        forces = self._without_modes(forces / as_units(lengths(forces)))
        forces = forces[:, lengths(forces) > NOTHING_NEW]
        if forces.size:
            sizes = np.sqrt(np.abs(np.einsum("ij,ij->j", forces, self._response(forces))))
            self.extend(forces / as_units(sizes), NOTHING_NEW)

    def step(self) -> None:
        """Add the responses to the inertia of the motions that came last."""
        done, forces = self.stepped, self._M @ self.motions[:, self.stepped :]
        own = np.einsum("ij,ij->j", self.motions[:, done:], forces)
        # In exact arithmetic the new forces have parts of the last two blocks only.
        floor = NOTHING_NEW * max(np.abs(self._projection).max(initial=0), own.max(), self._least)
        self.extend(forces, floor, first=self._last_block)
        self._last_block = done
        earlier = np.pad(self._projection, ((0, self.size - len(self._projection)), (0, 0)))
        self._projection = np.hstack([earlier, self.motions.T @ forces])

    def ritz_pairs(self) -> tuple[Array, Array, Array]:
        """The descending eigenvalues t of QᵀMQ and its vectors S, for the motions Q that were stepped.

        The third result, B, has a column for each with A⁻¹MQS = QS·diag(t) + Q₊B, for the other motions Q₊.
        """
        T = self._projection[: self.stepped]
        values, S = np.linalg.eigh((T + T.T) / 2)
        return values[::-1], S[:, ::-1], self._projection[self.stepped :] @ S[:, ::-1]

    def extend(self, forces: Array, floor: float, first: int = 0) -> float:
        """Add what is new in the responses to these forces, where it exceeds `floor` in the norm of A.

        The forces should have next to nothing of the motions before the `first`. Returns the size of the
        largest new part.
        """
        largest = 0.0
        while forces.shape[1]:
            for start in (first, 0):
                shares = self._motions[start : self.size] @ forces
                forces = self._without_modes(forces - self._forces[start : self.size].T @ shares)
            responses = self._response(forces)
            energies = responses.T @ forces
            values, S = np.linalg.eigh((energies + energies.T) / 2)
            if values[0] < -max(floor**2, WEAK**2 * values[-1]):
                raise Indefinite
            largest = max(largest, float(np.sqrt(max(values[-1], 0))))
            strong = values > max(floor**2, WEAK**2 * values[-1])
            if not strong.any():
                break
            was_local, first = first > 0, 0
            if was_local and np.linalg.norm(shares) > WEAK * np.sqrt(values[strong].min()):
                continue  # The second pass has removed so much that it must be repeated.
            turn = S[:, strong] / np.sqrt(values[strong])
            self._append(responses @ turn, forces @ turn)
            # Squares hide what is below 1e-8 of the strongest, so only what is surely small is given up.
            forces = forces @ S[:, ~strong & (np.abs(values) + NOTHING_NEW * values[-1] > floor**2)]
        return largest

    def missing_flexibility(self, forces: Any) -> Array:
        """FᵀA⁻¹F for the sparse columns F, less the part that the modes and the motions hold."""
        parts = []
        for start in range(0, forces.shape[1], SOLVED_AT_ONCE):
            F = forces[:, start : start + SOLVED_AT_ONCE].toarray()
            F = self._without_modes(F - self._forces[: self.size].T @ (self.motions.T @ F))
            parts.append(forces.T @ self._response(F))
        return hermitian_part(np.hstack(parts))

    def _without_modes(self, forces: Array) -> Array:
        return forces - self._inertia @ (self._modes.T @ forces)

    def _response(self, forces: Array) -> Array:
        motions = self._solve(forces)
        return motions - self._modes @ (self._inertia.T @ motions)

    def _append(self, motions: Array, forces: Array) -> None:
        n, end = len(motions), self.size + motions.shape[1]
        if end > 2 * n:  # They cannot be orthonormal.
            raise Indefinite
        if end > len(self._motions):
            room = min(2 * end + 16, max(n, end))
            room_for(n, 2 * room)
            for name in ("_motions", "_forces"):
                rows = np.empty((room, n))
                rows[: self.size] = getattr(self, name)[: self.size]
                setattr(self, name, rows)
        self._motions[self.size : end], self._forces[self.size : end] = motions.T, forces.T
        self.size = end

"""The criterion of one structure under given dampers, by the quickest method that passes its check."""

import contextlib
from functools import cached_property

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError, Unsolved
from qepwidgets.core.base.text import listing, number
from qepwidgets.core.design.energy.lyapunov import by_schur_form, decay
from qepwidgets.core.design.energy.quadrature import EXACT, Quadrature, node_count
from qepwidgets.core.design.energy.residues import by_residues
from qepwidgets.core.design.energy.system import System
from qepwidgets.core.modes.strokes import Strokes, joined
from qepwidgets.core.solver.dispatch import ABERTH_FOR_MANY
from qepwidgets.core.solver.lowrank.engine import Engine, Partition
from qepwidgets.core.solver.lowrank.modal_damping import most_dampers
from qepwidgets.core.solver.lowrank.secular import Secular

# The quadrature pays up to so many nodes times r², and so many nodes for each mode. Then the residues do.
MOST_ENTRIES, NODES_FOR_EACH_MODE, ALWAYS_FEW = 1e6, 100, 5000
MOST_NAMED = 6


class Missed(QEPError):
    """A mode that counts is undamped, so the criterion is infinite."""


def modal_span(system: System) -> tuple[float, float, float]:
    """The extreme frequencies, and the least damping ratio, or 0 for it if the quadrature cannot run."""
    form = system.form
    omega, c = form.omega[form.elastic], form.c[form.elastic]
    return float(omega[0]), float(omega[-1]), float((c / omega).min() / 2) * (not form.damper_only.any())


class Criterion:
    """f and its gradient, for the `system` with dampers of these `strokes`.

    `methods` names those that have given a value so far, and `warnings` what was in doubt about the
    couplings.
    """

    def __init__(self, system: System, strokes: Strokes) -> None:
        self.system, self.all = system, joined([system.own, strokes])
        self.U, self.fixed = self.all.U * self.all.units, len(system.own.units)
        self.methods: dict[str, None] = {}
        self.warnings: dict[str, None] = {}
        self._engine = Engine(np.zeros((0, 0)), system.form, self.all, (), None)
        count, (n, r) = node_count(*modal_span(system), EXACT), self.U.shape
        self.has_quadrature = count * r**2 <= MOST_ENTRIES and count <= max(
            ALWAYS_FEW, NODES_FOR_EACH_MODE * n
        )

    @cached_property
    def _quadrature(self) -> Quadrature:
        return Quadrature.exact(self.system, self.U, modal_span(self.system))

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_quadrature"}

    def __call__(self, v: Array) -> tuple[float, Array]:
        """Without the quadrature, a derivative is only right where its viscosity is positive."""
        every = np.append(np.ones(self.fixed), v)
        if self.has_quadrature:
            with contextlib.suppress(Unsolved):
                value, gradient = self._quadrature(every)
                self.methods["quadrature"] = None
                return value, gradient[self.fixed :]
        try:
            partition = self._partition(v)
            value, gradient = self._of_coupled_modes(partition, v, every[every > 0])
        except Unsolved as error:
            raise QEPError(
                f"The average energy cannot be found, as {error}. The dampers may hardly reach it, or be so "
                "stiff that they hold their places still. Move them, bound their viscosities, or add "
                "material damping."
            ) from None
        derivatives = np.zeros(len(every))
        derivatives[every > 0] = gradient
        alone = np.flatnonzero(self.system.weights * ~partition.coupling.coupled)
        z, c, omega = (
            each[alone] for each in (self.system.weights, self.system.form.c, self.system.form.omega)
        )
        return value + float(z @ (2 / c + c / (2 * omega**2))), derivatives[self.fixed :]

    def _partition(self, v: Array) -> Partition:
        """Which modes the dampers couple to. One that counts must be among them, or have its own damping."""
        partition, form = self._engine.reduce(v)[0], self.system.form
        self.warnings.update(dict.fromkeys(partition.warnings))
        missed = np.flatnonzero((self.system.weights > 0) & ~partition.coupling.coupled & (form.c == 0))
        if len(missed):
            raise _missed(np.cumsum(form.elastic)[missed], form.omega[missed], has_dampers=bool(self.U.size))
        return partition

    def _of_coupled_modes(self, partition: Partition, v: Array, used: Array) -> tuple[float, Array]:
        coupled, secular = partition.coupling.coupled, partition.secular(used)
        weights, n = self.system.weights[coupled], len(coupled)
        if not weights.any():
            return 0.0, np.zeros(len(used))
        if len(used) <= most_dampers(n):
            with contextlib.suppress(Unsolved):
                answer = (self._engine.iterate if n >= ABERTH_FOR_MANY else self._engine.direct)(v)
                found = by_residues(secular, answer.roots.all, weights, partition.coupling.U[coupled])
                self.methods["residues"] = None
                return found
        found = by_schur_form(secular, weights, used)
        self.methods["a Schur form"] = None
        return found

    def decay(self, v: Array, step: float, count: int) -> Array:
        """The average energy at so many times from 0 on. It takes O(n³), and modes may be undamped."""
        every = np.append(np.ones(self.fixed), v)
        partition = self._engine.reduce(v)[0]
        form, kept = self.system.form, partition.coupling.coupled | self.system.form.elastic
        U = (partition.coupling.U * partition.coupling.coupled[:, None])[kept] * np.sqrt(every[every > 0])
        secular = Secular(form.m[kept], form.c[kept], form.omega[kept] ** 2, U)
        return decay(secular, self.system.weights[kept], step, count)


def _missed(numbers: Array, frequencies: Array, *, has_dampers: bool) -> Missed:
    names = [f"{i} (ω = {number(omega, 6)})" for i, omega in zip(numbers, frequencies, strict=True)]
    modes = f"mode{'s' * (len(names) > 1)} {listing(names, MOST_NAMED)}"
    cause = (
        f"The dampers are at rest in {modes}, and nothing else damps {'them' if len(names) > 1 else 'it'}. "
        "Such a mode swings for ever at every viscosity (Theorem 28)"
        if has_dampers
        else f"Nothing damps {modes}"
    )
    fewer = f", or count only the modes below it with modes={numbers[0] - 1}" * bool(numbers[0] > 1)
    return Missed(
        f"{cause}, so the average energy is infinite. Put a damper where it moves, or add material "
        f"damping{fewer}."
    )

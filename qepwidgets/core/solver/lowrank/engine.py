"""One modal decomposition, one set of dampers, and their eigenvalues at any viscosities."""

import contextlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint, lengths, times
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.linalg.rank import decide_within_error
from qepwidgets.core.modes.coupling import Coupling, find_coupling
from qepwidgets.core.modes.form import ModalForm
from qepwidgets.core.modes.strokes import Dampers, Strokes, joined, strokes_of
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.solver.lowrank.aberth import find_roots
from qepwidgets.core.solver.lowrank.direct import direct_roots
from qepwidgets.core.solver.lowrank.modal_damping import modal_problem, most_dampers
from qepwidgets.core.solver.lowrank.secular import Secular
from qepwidgets.core.solver.lowrank.starts import Roots, modal_roots, warm_start

# The coupling depends on which viscosities are zero. It is kept for this many such patterns.
REMEMBERED = 4

_NO_ROOTS = Roots(np.zeros(0, complex), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Partition:
    """The modes split by a `coupling`. The uncoupled ones keep the roots of their own mλ² + cλ + k."""

    coupling: Coupling
    warnings: tuple[str, ...]

    @cached_property
    def coefficients(self) -> Array:
        """The rows m, c and k."""
        form = self.coupling.form
        with np.errstate(over="ignore"):
            k = self.coupling.omega**2
        if not np.isfinite(k).all() or not k[form.elastic].all():
            raise Unsolved("the squares of its frequencies leave the range of floating-point numbers")
        return np.array([form.m, form.c, k])

    @cached_property
    def fixed(self) -> tuple[Roots, Array]:
        """The finite nonzero eigenvalues that no viscosity moves, and the mode of each."""
        uncoupled = np.flatnonzero(~self.coupling.coupled)
        roots, modes = modal_roots(*self.coefficients[:, uncoupled])
        return roots, uncoupled[modes]

    @cached_property
    def null_modes(self) -> tuple[Array, Array]:
        """The mode of each zero eigenvalue, and each infinite one. An undamped mode has two (Theorem 11)."""
        m, c, k = self.coefficients
        undamped = (c == 0) & ~self.coupling.coupled
        zero, infinite = (np.append(null.nonzero(), (null & undamped).nonzero()) for null in (k == 0, m == 0))
        return zero, infinite

    def secular(self, viscosities: Array) -> Secular:
        """The problem on the coupled modes."""
        coupled = self.coupling.coupled
        with np.errstate(over="ignore", invalid="ignore"):
            U = self.coupling.U[coupled] * np.sqrt(viscosities)
            if not np.isfinite(np.vdot(U, U)):
                raise Unsolved("the damping overflows")
        m, c, k = self.coefficients[:, coupled]
        return Secular(m, c, k, U)


@dataclass(frozen=True, eq=False)
class Answer:
    """The eigenvalues at one set of viscosities. The `roots` are those of the coupled modes."""

    partition: Partition
    secular: Secular
    roots: Roots
    updates: float

    @property
    def eigenvalues(self) -> Array:
        """All 2n: those that the dampers move, the fixed ones, the zeros, and the infinite ones."""
        critical = np.repeat([0, np.inf], [len(modes) for modes in self.partition.null_modes])
        return np.concatenate([self.roots.all, self.partition.fixed[0].all, critical]) + 0.0

    def modal_vectors(self, which: Array) -> Array:
        """The eigenvectors of `eigenvalues[which]`, in the basis of the coupling."""
        coupled, moved = self.partition.coupling.coupled, which < len(self.roots)
        modes = np.concatenate([self.partition.fixed[1], *self.partition.null_modes])
        Y = np.zeros((len(coupled), len(which)), complex)
        Y[modes[which[~moved] - len(self.roots)], np.flatnonzero(~moved)] = 1
        if moved.any():
            Y[np.ix_(coupled, moved)] = self.secular.vectors(self.roots.all[which[moved]])
        return Y


@dataclass(frozen=True, eq=False)
class Start:
    """The finite nonzero eigenvalues of a neighbouring problem, from which the iteration starts."""

    moved: Roots
    fixed: Roots


class Engine:
    """The eigenvalues of a problem in modal form with dampers added. Each call starts from the last roots.

    `strokes` holds the problem's own dampers and then the added ones. Threads may share an engine: what it
    remembers is replaced whole, and only saves work.
    """

    def __init__(
        self, X: Array, form: ModalForm, strokes: Strokes, warnings: tuple[str, ...], start: Start | None
    ) -> None:
        self.X, self.form, self.strokes, self.warnings, self.start = X, form, strokes, warnings, start
        self._partitions: dict[bytes, Partition] = {}

    @classmethod
    def of(cls, P: QEP, W: Array, start: Start | None = None) -> "Engine":
        """The engine for P with the dampers W, at O(n²) or less once P has its modal form."""
        modal = modal_problem(P)
        strokes = joined([modal.strokes, strokes_of(P, modal.basis, Dampers(W))])
        return cls(modal.basis.X, modal.basis.form, strokes, modal.warnings, start)

    def without_shapes(self) -> "Engine":
        """A copy of O(n) bytes for another process. It finds eigenvalues, but no eigenvectors."""
        return Engine(np.zeros((0, 0)), self.form, self.strokes, self.warnings, self.start)

    def iterate(self, viscosities: Array) -> Answer:
        """By the Ehrlich–Aberth iteration: from the last roots, and if that fails from the poles."""
        partition, secular = self.reduce(viscosities)
        if not secular.degree:
            return Answer(partition, secular, _NO_ROOTS, 0)
        n, dampers = len(self.form.m), secular.U.shape[1]
        if dampers > most_dampers(n):
            raise Unsolved(f"it does not pay for {dampers} dampers on {n} coordinates")
        solution, start, fixed = None, self.start, partition.fixed[0]
        if start is not None and len(start.moved):
            roots = start.moved
            if start.fixed is not fixed:
                roots = warm_start(start.moved + start.fixed, fixed, secular.degree)
            with contextlib.suppress(Unsolved):
                solution = find_roots(secular, roots)
        solution = solution or find_roots(secular)
        self.start = Start(solution.roots, fixed)
        return Answer(partition, secular, solution.roots, solution.updates)

    def direct(self, viscosities: Array) -> Answer:
        """For a small problem, by a plain eigensolver on the coupled modes."""
        partition, secular = self.reduce(viscosities)
        return Answer(partition, secular, direct_roots(secular) if secular.degree else _NO_ROOTS, 0)

    def shapes(self, answer: Answer, which: Array) -> Array:
        """Eigenvectors of `answer.eigenvalues[which]`, by one matrix product, normalised as by `solve`."""
        shapes = times(self.X, answer.partition.coupling.to_modal(answer.modal_vectors(which)))
        values = answer.eigenvalues[which]
        shapes /= np.where((values.real == 0) & (values != 0), 1, lengths(shapes))
        return shapes

    def reduce(self, viscosities: Array) -> tuple[Partition, Secular]:
        """Which modes the dampers in use couple to, and the problem on those."""
        own = np.ones(len(self.strokes.units) - len(viscosities))
        viscosities = np.concatenate([own, viscosities])
        used, partitions = viscosities > 0, self._partitions
        found = partitions.get(key := used.tobytes())
        if found is None:
            found = self._partition(self.strokes.of(used))
            self._partitions = dict([*partitions.items(), (key, found)][-REMEMBERED:])
        return found, found.secular(viscosities[used])

    def _partition(self, strokes: Strokes) -> Partition:
        form = self.form
        if (free := form.damper_only & (form.c == 0)).any():
            held = adjoint(strokes.U[free]), strokes.error[free].T
            if (
                decide_within_error("D on the damper-only modes", *held, form.tol or None)[0].rank
                < free.sum()
            ):
                raise Unsolved("a motion meets neither mass, damping nor stiffness")
        coupling = find_coupling(form, strokes)
        return Partition(coupling, (*coupling.null_warnings, *self.warnings, *coupling.elastic_warnings))

"""One modal decomposition, one set of dampers, and their eigenvalues at any viscosities."""

from dataclasses import dataclass, replace

import numpy as np

from qepwidgets.core.base.arrays import Array, lengths, times
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import defects
from qepwidgets.core.solver.lowrank.aberth import find_roots
from qepwidgets.core.solver.lowrank.direct import direct_roots
from qepwidgets.core.solver.lowrank.reach import Coupling, Reach, couple, reach, unmixed
from qepwidgets.core.solver.lowrank.secular import Secular
from qepwidgets.core.solver.lowrank.starts import Roots, warm_start
from qepwidgets.core.solver.lowrank.underlying import FEW_DAMPERS, ModalProblem, modal_problem

# From this many coordinates on, the iteration repays loading Numba within some tens of viscosities.
LARGE = 120
# So many sets of dampers with positive viscosity keep their locked modes in memory.
REMEMBERED = 4

_MODAL_FORM = "modal form"
_NO_ROOTS = Roots(np.zeros(0, complex), np.zeros(0))


def max_rank(n: int) -> int:
    """The most dampers for which the iteration, at O(n²r² + nr³), beats a dense eigensolver."""
    return n if n < LARGE else max(int(1.2 * np.sqrt(n)), 2 * FEW_DAMPERS)


def prepare(P: QEP) -> ModalProblem:
    """The modal form of P, made once. Raises Unsolved, each time, for a problem that has none."""

    def attempt() -> ModalProblem | str:
        if found := defects(P):
            return found
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                return modal_problem(P, max_rank(P.n))
        except Unsolved as error:
            return str(error)
        except (FloatingPointError, np.linalg.LinAlgError):
            return "its modal decomposition left the range of floating-point numbers"

    results = P._decisions.results
    if _MODAL_FORM not in results:
        results[_MODAL_FORM] = attempt()
    modal = results[_MODAL_FORM]
    if isinstance(modal, str):
        raise Unsolved(modal)
    return modal


def dense_only(P: QEP) -> QEP:
    """A copy of P for which `solve` does not try the low-rank path."""
    P = P.replace()
    # Such a copy shares what the original remembers, so it needs a memory of its own.
    vars(P)["_decisions"] = replace(P._decisions, results={_MODAL_FORM: "the dense solver was asked for"})
    return P


@dataclass(frozen=True, eq=False)
class Answer:
    """The eigenvalues at one set of viscosities: the `roots` of the reached modes, and the locked ones."""

    reach: Reach
    secular: Secular
    roots: Roots
    updates: float

    @property
    def eigenvalues(self) -> Array:
        """All 2n: those that the dampers move, the locked ones, the zeros, and the infinite ones."""
        reach = self.reach
        counts = [len(reach.vanishing(reach.k)), len(reach.vanishing(reach.m))]
        return np.concatenate([self.roots.all, reach.locked.all, np.repeat([0, np.inf], counts)]) + 0.0

    def modal_vectors(self, which: Array) -> Array:
        """The eigenvectors of `eigenvalues[which]` in the turned modes of `reach`."""
        reach, moved = self.reach, which < len(self.roots)
        still = np.concatenate([reach.locked_modes, reach.vanishing(reach.k), reach.vanishing(reach.m)])
        Y = np.zeros((len(reach.m), len(which)), complex)
        Y[still[which[~moved] - len(self.roots)], np.flatnonzero(~moved)] = 1
        if moved.any():
            Y[np.ix_(reach.reached, moved)] = self.secular.vectors(self.roots.all[which[moved]])
        return Y


class Engine:
    """The eigenvalues of a ModalProblem with dampers added. Each call starts from the last one's roots.

    Threads may share an engine: what it remembers is replaced whole, and only serves as a start.
    """

    def __init__(
        self, modal: ModalProblem, coupling: Coupling, tol: float | None, last: Answer | None = None
    ) -> None:
        self.modal, self.coupling, self.tol, self.last = modal, coupling, tol, last
        self._reaches: dict[bytes, Reach] = {}

    @classmethod
    def of(cls, P: QEP, W: Array, last: Answer | None = None) -> "Engine":
        """The engine for P with the dampers W, at O(n²) or less once P has its modal form."""
        modal = prepare(P)
        return cls(modal, couple(P, modal, W), P.tol, last)

    def without_shapes(self) -> "Engine":
        """A copy of O(n) bytes for another process. It finds eigenvalues, but no eigenvectors."""
        return Engine(replace(self.modal, X=np.zeros((0, 0))), self.coupling, self.tol, self.last)

    def iterate(self, viscosities: Array) -> Answer:
        """By the Ehrlich–Aberth iteration: from the last roots, and if that fails from the poles."""
        reach, secular = self._reduce(viscosities)
        if not secular.degree:
            return Answer(reach, secular, _NO_ROOTS, 0)
        if secular.U.shape[1] > max_rank(len(reach.m)):
            raise Unsolved(f"it does not pay for {secular.U.shape[1]} dampers on {len(reach.m)} coordinates")
        solution, last = None, self.last
        if last is not None and len(last.roots):
            start = last.roots
            if last.reach is not reach:
                start = warm_start(last.roots + last.reach.locked, reach.locked, secular.degree)
            try:
                solution = find_roots(secular, start)
            except Unsolved:
                solution = None
        solution = solution or find_roots(secular)
        self.last = answer = Answer(reach, secular, solution.roots, solution.updates)
        return answer

    def direct(self, viscosities: Array) -> Answer:
        """For a small problem, by a plain eigensolver on the modes that are reached."""
        reach, secular = self._reduce(viscosities)
        return Answer(reach, secular, direct_roots(secular) if secular.degree else _NO_ROOTS, 0)

    def shapes(self, answer: Answer, which: Array) -> Array:
        """Eigenvectors of `answer.eigenvalues[which]`, by one matrix product, normalised as by `solve`."""
        Y = unmixed(self.modal, answer.reach, answer.modal_vectors(which))
        shapes = times(self.modal.X, answer.reach.turn @ Y)
        values = answer.eigenvalues[which]
        shapes /= np.where((values.real == 0) & (values != 0), 1, lengths(shapes))
        return shapes

    def _reduce(self, viscosities: Array) -> tuple[Reach, Secular]:
        viscosities = np.concatenate([np.ones(self.modal.factor.shape[1]), viscosities])
        used, reaches = viscosities > 0, self._reaches
        found = reaches.get(key := used.tobytes())
        if found is None:
            found = reach(self.modal, self.coupling, used, self.tol)
            self._reaches = dict([*reaches.items(), (key, found)][-REMEMBERED:])
        return found, found.secular(viscosities[used])

"""One basis for all viscosities of some dampers, which grows until the eigenpairs hold on the full model."""

import contextlib
import threading
from dataclasses import dataclass, replace

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint
from qepwidgets.core.base.errors import QEPError, Unsolved
from qepwidgets.core.base.progress import on_the_terminal, report
from qepwidgets.core.base.threads import one_blas_thread
from qepwidgets.core.modes.lowest.krylov import Indefinite
from qepwidgets.core.problem.conventions import supports_of
from qepwidgets.core.problem.model import once_per_problem
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import not_regular
from qepwidgets.core.problem.sparse_qep import SparseQEP, parts_of, with_dampers
from qepwidgets.core.problem.spectrum import Spectrum, radius_above, vibrates
from qepwidgets.core.solver.driver import solve_densely
from qepwidgets.core.solver.projection.basis import Basis
from qepwidgets.core.solver.projection.certificate import uncertainty
from qepwidgets.core.solver.projection.reduced import Reduced
from qepwidgets.core.solver.projection.terms import terms_of, without_modes

# The basis grows until the backward errors are below the first figure, and the certificate's ratio below the
# second. That ratio is also about the relative error of the eigenvalues.
BACKWARD_GOAL, CERTIFICATE_GOAL = 3e-13, 1e-12
# Modal damping is no polynomial in M and K, so on a large model the corrections gain on it only slowly. If
# a round no longer gains a digit, this ratio will do. No damping ratio is known nearly as well.
MODAL_GOAL = 1e-6
MOST_ROUNDS = 12
# Corrections below this share of a motion that no longer shrink are rounding.
STAGNANT = 1e-7
# Where a rest couples the modes, the response to each load is made to hold at so many frequencies.
LOAD_POINTS = 6
# If dampers stop so many modes from vibrating that too few are left, more are sought this often.
MOST_DOUBLINGS = 2
# So many projections are kept with a problem, and so many patterns of dampers in use with each.
KEPT_PROJECTIONS, KEPT_PATTERNS = 4, 2
# From this size on, the work takes long enough to show on a terminal.
SLOW_FROM = 5000


@dataclass(frozen=True, eq=False)
class Answer:
    """The `small` problem at v, and its `spectrum`, whose eigenvalues `inside` are the large one's.

    `errors` are the backward errors of those on the full model. `uncertainty` is the certificate's ratio.
    """

    basis: Basis
    reduced: Reduced
    v: Array
    small: QEP
    spectrum: Spectrum
    radius: float
    inside: Array
    errors: Array
    uncertainty: float = 0.0

    @property
    def values(self) -> Array:
        return self.spectrum.eigenvalues[self.inside]

    @property
    def vectors(self) -> Array:
        """Their eigenvectors, in the small problem."""
        return np.asarray(self.spectrum.eigenvectors)[:, self.inside]

    @property
    def covered(self) -> float:
        """The frequency up to which the response to the loads holds. It is inf if no mode is left out."""
        basis = self.basis
        if basis.reach == np.inf or not basis.terms.is_plain:
            return np.inf if basis.reach == np.inf else self.radius
        return max(self.radius, min(basis.rate, 0.99 * basis.reach))

    @property
    def fixed(self) -> Array:
        """The indices of the roots of the uncoupled modes that lie inside the radius."""
        return np.flatnonzero(np.abs(self.reduced.uncoupled.values) < self.radius)

    @property
    def vibrating(self) -> int:
        """The number of modes that vibrate inside the radius."""
        values = np.append(self.values, self.reduced.uncoupled.values[self.fixed])
        return int(np.sum(vibrates(values, self.basis.terms.structural_damping)))


class Projection:
    """The lowest `modes` of P with the dampers W at any viscosities. Threads may share it."""

    def __init__(self, P: SparseQEP, W: Array, modes: int) -> None:
        self.P, self.W, self.modes = P, W, modes
        self._basis: Basis | None = None
        self._doublings = 0
        self._gains_slowly = False
        self._reduced: dict[bytes, Reduced] = {}
        self._latest: Answer | None = None
        self._lock = threading.Lock()

    def answer(self, v: Array) -> Answer:
        """The eigenpairs at these viscosities."""
        shown = on_the_terminal() if self.P.n >= SLOW_FROM else contextlib.nullcontext()
        with self._lock, one_blas_thread(), shown:
            if self._latest is None or not np.array_equal(self._latest.v, v):
                try:
                    self._latest = self._with_enough_modes(v)
                except (Unsolved, Indefinite) as error:
                    cause = str(error) or "K + s²M is too nearly singular"
                    raise QEPError(
                        f"The lowest modes cannot be found, as {cause}. Check the model."
                    ) from None
            return self._latest

    def _with_enough_modes(self, v: Array) -> Answer:
        while True:
            basis = self._basis or self._new_basis(v)
            answer = self._with_corrections(basis, v) if basis.terms.is_plain else self._refined(basis, v)
            is_enough = answer.vibrating >= self.modes or not basis.has_more_modes
            if is_enough or self._doublings == MOST_DOUBLINGS:
                return answer
            self._basis, self._doublings = None, self._doublings + 1

    def _new_basis(self, v: Array) -> Basis:
        P, terms = self.P, terms_of(self.P)
        if len(empty := supports_of(P).empty) and not self.W[empty].any(axis=1).all():
            raise not_regular(P)
        loads = np.hstack([terms.dampers.F, self.W])
        wanted = (self.modes + min(loads.shape[1], 3)) * 2**self._doublings
        damped = with_dampers(P, self.W, v)
        try:
            basis = Basis(damped, terms, loads, wanted)
        except (Unsolved, Indefinite) as error:
            if terms.search is None or terms.ratios:
                raise
            basis = Basis(damped, without_modes(P, terms, str(error) or "K is indefinite"), loads, wanted)
        self._basis, self._reduced = basis, {}
        return basis

    def _solved(self, basis: Basis, v: Array) -> Answer:
        key = (v > 0).tobytes()
        if key not in self._reduced:
            report("Projecting on the lowest modes…", 0.9)
            reduced = Reduced(basis, basis.motions(), self.W, v > 0)
            self._reduced = dict([*self._reduced.items(), (key, reduced)][-KEPT_PATTERNS:])
        reduced = self._reduced[key]
        small = reduced.problem(v)
        spectrum = solve_densely(small)
        values = spectrum.eigenvalues
        radius = radius_above(
            np.append(values, reduced.uncoupled.values),
            self.modes,
            basis.reach,
            basis.terms.structural_damping,
        )
        buckling = 1.01 * max(np.sqrt(-reduced.k.min(initial=0)), basis.growth)
        inside = np.flatnonzero(np.abs(values) < np.where(values.real > 0, max(radius, buckling), radius))
        errors = reduced.backward_errors(v, values[inside], np.asarray(spectrum.eigenvectors)[:, inside])
        return Answer(basis, reduced, v, small, spectrum, radius, inside, errors)

    def _with_corrections(self, basis: Basis, v: Array) -> Answer:
        """Add blocks of static corrections for as long as they help."""
        search, last, last_ratio = basis.terms.search, np.inf, np.inf
        assert search
        while True:
            answer = self._solved(basis, v)
            ratio = uncertainty(answer.reduced, v, answer.radius, search.shift, basis.modes.cut)
            # Noise that was dropped from K leaves an error too, which no correction takes away.
            error = answer.errors[answer.errors > 4 * basis.dropped_noise].max(initial=0)
            is_done = ratio <= CERTIFICATE_GOAL and (error <= BACKWARD_GOAL or error > last / 1.5)
            self._gains_slowly |= bool(basis.terms.ratios) and MODAL_GOAL >= ratio > last_ratio / 10
            is_done |= self._gains_slowly and ratio <= MODAL_GOAL
            if is_done or not any([basis.grow() for _ in range(3)]):  # noqa: C419 (all three are to run)
                return replace(answer, uncertainty=ratio)
            self._reduced, last, last_ratio = {}, error, ratio

    def _refined(self, basis: Basis, v: Array) -> Answer:
        """Add the corrections P(σ)⁻¹r for the residuals r, until they hold nothing new."""
        last = np.inf
        assert basis.inverse
        for _ in range(MOST_ROUNDS):
            answer, size = self._solved(basis, v), basis.krylov.size
            chosen = (answer.values != 0) & ((answer.values.imag >= 0) | (not answer.small.is_real))
            values, Y = answer.values[chosen], answer.vectors[:, chosen]
            X, residuals = answer.reduced.lift(Y), answer.reduced.residuals(v, values, Y)
            if not basis.has_its_loads:
                responses, of_loads = _load_residuals(answer)
                X, residuals = np.hstack([X, responses]), np.hstack([residuals, of_loads])
            new = basis.add(basis.inverse.solve(residuals), basis.sizes(X))
            if last / 3 < new < STAGNANT:
                basis.floor = 2 * new
            if basis.krylov.size > size:
                self._reduced, last = {}, new
            if new <= basis.floor:
                break
            report("Correcting the modes…", 0.95)
        basis.has_its_loads = True
        return answer


def _load_residuals(answer: Answer) -> tuple[Array, Array]:
    """The small problem's responses to the loads at some points right of the axis, and their residuals."""
    whole, loads = answer.reduced.whole, answer.basis.loads
    points, small = (
        answer.radius * (0.05 + 1j) * np.linspace(0, 1, LOAD_POINTS + 1)[1:],
        whole.problem(answer.v),
    )
    Y = np.hstack([np.linalg.solve(small(point), adjoint(whole.V) @ loads) for point in points])
    residuals = whole.residuals(answer.v, np.repeat(points, loads.shape[1]), Y)
    return whole.lift(Y), residuals - np.tile(loads, LOAD_POINTS)


@once_per_problem
def _kept(P: SparseQEP) -> list[Projection]:
    return []


def answer_for(P: SparseQEP, modes: int, loads: Array | None = None) -> Answer:
    """The lowest modes of P, on a basis that also holds the response to these loads."""
    beneath, W, v = parts_of(P)
    if loads is not None and loads.size:
        W, v = np.hstack([W, loads]), np.append(v, np.zeros(loads.shape[1]))
    kept = _kept(beneath)
    projection = next((each for each in kept if each.modes == modes and np.array_equal(each.W, W)), None)
    projection = projection or Projection(beneath, W, modes)
    kept[:] = [*(each for each in kept if each is not projection), projection][-KEPT_PROJECTIONS:]
    return projection.answer(v)

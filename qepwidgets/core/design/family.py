"""One structure under dampers whose viscosities vary."""

import contextlib
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qepwidgets.core.base.arguments import as_number, as_real, as_values
from qepwidgets.core.base.arrays import Array, frozen, gram
from qepwidgets.core.base.errors import QEPError, Unsolved
from qepwidgets.core.base.matrices import MAX_SIZE, as_factor
from qepwidgets.core.base.text import complex_number, plural
from qepwidgets.core.design.locus import Eigenvalues, Locus, Progress, follow
from qepwidgets.core.design.optimum import OptimalViscosity, maximize_decay
from qepwidgets.core.problem.huge_masses import rank_warnings
from qepwidgets.core.problem.qep import QEP, decisions_of, with_factors
from qepwidgets.core.problem.requirements import require_problem
from qepwidgets.core.problem.spectrum import Spectrum, ordering
from qepwidgets.core.solver import solve
from qepwidgets.core.solver.dispatch import family_method
from qepwidgets.core.solver.driver import solve_densely, with_fixed_phases
from qepwidgets.core.solver.lowrank.description import describe
from qepwidgets.core.solver.lowrank.engine import Answer, Engine, Start

# A typed eigenvalue means the nearest one, if that is within this relative distance.
TYPED = 5e-3
LARGEST_ENTRY = 1e150


class DampingFamily:
    """P(λ; v) = λ²M + λ(D + W diag(v) W*) + K, with one damper in each column of W.

    Wherever a method takes `v`, it is one viscosity for all dampers or one for each, zero or positive.

    A large semidefinite problem is diagonalised once, at its first use. After that all its eigenvalues take
    O(n²), starting from the last ones. D may hold Rayleigh or modal damping, or a few more dampers. The fast
    path checks every answer; if one fails, or D is of another kind, the dense solver runs and a warning says
    why. Small problems always go through `solve`.
    """

    def __init__(self, P: QEP, W: Any) -> None:
        self._P = require_problem(P, "DampingFamily")
        self._W = as_factor("W", W, P.n, max(P.n, MAX_SIZE))
        if np.abs(self._W).max(initial=0) > LARGEST_ENTRY:
            raise QEPError("W has entries so large that WW* overflows. Scale W down, or change the units.")
        self._engine: Engine | None = None
        self._start: Start | None = None
        self._latest: tuple[Array, Answer | Spectrum] | None = None

    @property
    def P(self) -> QEP:
        """The problem beneath the dampers."""
        return self._P

    @property
    def W(self) -> Array:
        """The dampers, as columns."""
        return self._W

    def __repr__(self) -> str:
        dampers = plural(self.W.shape[1], "damper")
        return f"DampingFamily of {dampers} on {plural(self.P.n, 'coordinate')}"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.P, self.W)

    def with_dampers(self, W: Any) -> "DampingFamily":
        """The family of other dampers. It shares the modal decomposition and starts from the last roots."""
        family = DampingFamily(self.P, W)
        family._start = self._engine.start if self._engine else self._start
        return family

    def problem(self, v: Any) -> QEP:
        """The problem at these viscosities."""
        with np.errstate(over="ignore", invalid="ignore"):
            W = self.W * np.sqrt(self._viscosities(v))
            D = self.P.D + gram(W)
        if not np.isfinite(D).all():
            raise QEPError("W diag(v) W* overflows. Pass smaller viscosities, or change the units.")
        problem = self.P.replace(D=D)
        # With the factor at hand, a weak damper is not lost in the rounding of a strong one.
        beneath = decisions_of(self.P).factors.get("D") if self.P.D.any() else W[:, :0]
        if beneath is None:
            return problem
        return with_factors(problem, {"D": np.hstack([beneath, W[:, W.any(axis=0)]])})

    def eigenvalues(self, v: Any) -> Array:
        """All 2n eigenvalues, in the order and with the conventions of `solve`.

        Issues a UserWarning if a large problem had to go through the dense solver.
        """
        found = self._solve(self._viscosities(v), warn=True)
        return found.eigenvalues if isinstance(found, Spectrum) else frozen(_ordered(found))

    def spectrum(self, v: Any) -> Spectrum:
        """The eigenvalues as a Spectrum without eigenvectors. `.method` and `.warnings` say which path ran.

        The fast path forms no eigenvectors, so its backward errors and condition numbers are NaN. For those,
        call `solve(family.problem(v))`.
        """
        found = self._solve(self._viscosities(v))
        return replace(found, eigenvectors=None) if isinstance(found, Spectrum) else describe(self.P, found)

    def eigenvector(self, v: Any, eigenvalue: complex) -> Array:
        """An x with P(λ; v)x = 0, normalised as by `solve`. λ may be rounded, or 0 or `inf`.

        For a multiple eigenvalue it is one of the eigenvectors; `solve(family.problem(v))` has them all.
        """
        found = self._solve(self._viscosities(v), warn=True)
        index = _index_of(eigenvalue, found.eigenvalues)
        if isinstance(found, Spectrum):
            return frozen(np.asarray(found.eigenvectors)[:, index].copy())
        return frozen(with_fixed_phases(self._prepared().shapes(found, np.array([index])))[:, 0])

    def locus(
        self, values: Any, *, progress: Progress | None = None, executor: Executor | None = None
    ) -> Locus:
        """The eigenvalues at each of `values`, as branches that stay continuous through crossings.

        `values` lists viscosities, or rows of one viscosity for each damper. A branch is 0 or `inf` wherever
        its eigenvalue is, as at v = 0 for a free structure or a damper on a massless node. Where a pair
        collides on the real axis, either branch may take either way.

        `progress(done, total)` is called as values are finished. With a `concurrent.futures` executor, such
        as Dask's `client.get_executor()`, parts of the sweep run as its tasks.
        """
        values = self._path(values)
        _check_progress(progress)
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise QEPError(f"executor is {executor!r}. Pass a concurrent.futures executor, or None.")
        points = values if values.ndim == 2 else np.outer(values, np.ones(self.W.shape[1]))
        portable = self._portable() if executor is not None else None
        rows, notes = follow(self._sample, points, progress, executor, portable)
        return Locus(frozen(values), frozen(rows), notes)

    def optimal_viscosity(
        self, *, bounds: tuple[float, float] | None = None, progress: Progress | None = None
    ) -> OptimalViscosity:
        """The common viscosity v that maximises the slowest decay rate, min(−Re λ).

        Modes that stay on the imaginary axis at every v, rigid-body modes included, are left out and listed
        in `.unreached`. A mode that only D damps does count; if it caps the rate, the least v that reaches
        the cap is returned. For unequal dampers, scale the columns of W.

        The search scans a logarithmic grid, and refines its highest peaks. It covers `bounds`, or else widens
        until the rate has fallen off or levelled out on both sides. `progress(done, total)` counts spectra.
        """
        _check_progress(progress)
        bounds = _as_bounds(bounds)
        if not (self.W * self.W).any():
            raise QEPError("W has no damper, so the viscosity changes nothing. Pass a nonzero column.")
        notes: dict[str, None] = {}

        def eigenvalues(v: float) -> Array:
            values, said = self._sample(np.full(self.W.shape[1], v))
            notes.update(dict.fromkeys(said))
            return values

        best = maximize_decay(eigenvalues, self._typical_viscosity(), bounds, progress)
        if best is None:
            raise QEPError(
                "No mode decays at any viscosity, as the dampers reach none. Move a damper to a place where "
                "the modes move."
            )
        return replace(best, warnings=tuple(notes))

    def _prepared(self) -> Engine:
        if self._engine is None:
            self._engine = Engine.of(self.P, self.W, self._start)
        return self._engine

    def _solve(self, v: Array, *, warn: bool = False) -> Answer | Spectrum:
        """The fast path's answer, or else the dense one. The latest is kept, for its eigenvectors."""
        latest = self._latest
        if latest is None or not np.array_equal(latest[0], v):
            self._latest = latest = v, self._compute(v)
        found = latest[1]
        if warn and isinstance(found, Spectrum) and family_method(self.P) == "aberth":
            warnings.warn(found.warnings[0], stacklevel=3)
        return found

    def _compute(self, v: Array) -> Answer | Spectrum:
        if family_method(self.P) == "solve":
            return solve(self.problem(v))
        try:
            return self._prepared().iterate(v)
        except Unsolved as error:
            note = f"The dense solver ran in place of the fast low-rank path, because {error}."
        spectrum = solve_densely(self.problem(v))
        return replace(spectrum, warnings=(note, *spectrum.warnings))

    def _sample(self, v: Array) -> tuple[Array, tuple[str, ...]]:
        """The eigenvalues and the warnings at one of many viscosities, by the quickest way."""
        if family_method(self.P, sweep=True) == "direct":
            with contextlib.suppress(Unsolved):
                return _sampled(self._prepared().direct(v), rank_warnings(self.P))
        found = self._solve(v)
        if isinstance(found, Spectrum):
            return found.eigenvalues, found.warnings
        return _sampled(found, rank_warnings(self.P))

    def _portable(self) -> Callable[[], Eigenvalues] | None:
        """Makes copies of the fast path alone for other workers, who then need none of the n×n matrices."""
        if family_method(self.P, sweep=True) != "aberth":
            return None
        try:
            fast = self._prepared()
        except Unsolved:
            return None
        return lambda: partial(_sample_fast, fast.without_shapes(), rank_warnings(self.P))

    def _typical_viscosity(self) -> float:
        """√(mk) where the dampers act, which is half of the critical damping for one mass on a spring."""
        weight = np.sum(np.abs(self.W) ** 2, axis=1)
        m, d, k = (np.abs(np.diagonal(A)) for A in (self.P.M, self.P.D, self.P.K))
        m, k = (np.where(x > 0, x, np.median(x[x > 0]) if x.any() else 0) for x in (m, k))
        impedance = np.sqrt(m) * np.sqrt(k) + d
        acting = (weight > 0) & (impedance > 0)
        return float(np.min(impedance[acting] / weight[acting])) if acting.any() else 1 / float(weight.max())

    def _viscosities(self, v: Any, name: str = "v") -> Array:
        count = self.W.shape[1]
        values = _nonnegative(name, as_values(name, v, real=True))
        if len(values) not in (1, count):
            raise QEPError(
                f"{name} has {len(values)} viscosities for {plural(count, 'damper')}. "
                "Pass one for all, or one for each column of W. For a sweep, call locus(values)."
            )
        return np.broadcast_to(values, count)

    def _path(self, values: Any) -> Array:
        try:
            rows = np.ndim(values) == 2
        except ValueError:
            rows = False
        if rows and np.shape(values)[1] > 1:
            path = np.array(
                [self._viscosities(row, f"values[{i}]") for i, row in enumerate(np.asarray(values))]
            )
        else:
            path = _nonnegative("values", as_values("values", values, real=True))
        if not len(path):
            raise QEPError("values is empty. Pass at least one viscosity.")
        return path


def _ordered(answer: Answer) -> Array:
    values = answer.eigenvalues
    return values[ordering(values)]


def _sample_fast(fast: Engine, notes: tuple[str, ...], v: Array) -> tuple[Array, tuple[str, ...]]:
    return _sampled(fast.iterate(v), notes)


def _sampled(answer: Answer, notes: tuple[str, ...]) -> tuple[Array, tuple[str, ...]]:
    return _ordered(answer), notes + answer.partition.warnings


def _nonnegative(name: str, values: Array) -> Array:
    if (values < 0).any():
        raise QEPError(f"{name} has the viscosity {values.min():g}. Pass viscosities of zero or more.")
    return values + 0.0


def _check_progress(progress: Any) -> None:
    if progress is not None and not callable(progress):
        raise QEPError(f"progress is {progress!r}. Pass a function of (done, total), or None.")


def _as_bounds(bounds: Any) -> tuple[float, float] | None:
    if bounds is None:
        return None
    remedy = f"bounds is {bounds!r}. Pass (low, high) with 0 ≤ low < high; high may be inf."
    try:
        low, high = (as_real("bounds", end, infinite=True) for end in bounds)
    except (TypeError, ValueError):
        raise QEPError(remedy) from None
    if not 0 <= low < high:
        raise QEPError(remedy)
    return low, high


def _index_of(eigenvalue: Any, values: Array) -> int:
    """The index of the eigenvalue that a typed one means."""
    try:
        wanted = complex(as_number("eigenvalue", eigenvalue, infinite=True))
    except QEPError:
        raise QEPError(f"eigenvalue is {eigenvalue!r}. Pass one entry of eigenvalues(v).") from None
    if np.isinf(wanted):
        index = int(np.argmax(np.abs(values)))
        found = np.isinf(values[index])
    else:
        index = int(np.argmin(np.abs(values - wanted)))
        found = abs(values[index] - wanted) <= TYPED * abs(wanted)
    if not found:
        raise QEPError(
            f"{complex_number(wanted, 6)} is not an eigenvalue at this viscosity; the nearest one is "
            f"{complex_number(values[index], 6)}. Pass one entry of eigenvalues(v)."
        )
    return index

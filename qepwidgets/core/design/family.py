"""One structure under dampers whose viscosities vary."""

import contextlib
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.analysis.branches.following import CROWDED, Sample, Sampler, Stepping, follow
from qepwidgets.core.base.arrays import Array, MatrixLike, frozen, gram
from qepwidgets.core.base.errors import QEPError, Unsolved, warn
from qepwidgets.core.base.matrices import MAX_SIZE, as_factor
from qepwidgets.core.base.progress import Progress, check_executor, check_progress
from qepwidgets.core.base.text import distinct, plural
from qepwidgets.core.design.arguments import as_bounds, as_path, as_viscosities, index_of
from qepwidgets.core.design.locus import Locus, between_viscosities, lowest_branches
from qepwidgets.core.design.lowest import LowestFamily
from qepwidgets.core.design.optimum import OptimalViscosity, maximize_decay, typical_viscosity
from qepwidgets.core.problem.energy import has_structural_damping
from qepwidgets.core.problem.fingerprint import fingerprint
from qepwidgets.core.problem.model import decisions_of
from qepwidgets.core.problem.nodes import warn_of_levers
from qepwidgets.core.problem.qep import QEP, with_factors
from qepwidgets.core.problem.requirements import require_model
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP, with_dampers
from qepwidgets.core.problem.spectrum import Spectrum, lowest_part, ordering
from qepwidgets.core.solver import solve
from qepwidgets.core.solver.dispatch import family_method
from qepwidgets.core.solver.driver import solve_densely, with_fixed_phases
from qepwidgets.core.solver.interface import as_modes, to_project
from qepwidgets.core.solver.lowrank.description import describe, family_warnings
from qepwidgets.core.solver.lowrank.engine import Answer, Engine, Start

# The square of a larger entry of W would come close to overflow.
LARGEST_ENTRY = 1e150


class DampingFamily:
    """One structure under dampers of any viscosities: P(λ; v) = λ²M + λ(D + W diag(v) W*) + K.

    A large semidefinite problem is diagonalised once, at its first use. After that all its eigenvalues take
    O(n²), starting from the last ones. This fast path checks every answer. If one fails, or D is of another
    kind than those below, the dense solver runs and a warning says why. Small problems go through `solve`.

    With `modes`, every result covers only the lowest ones. A sparse problem is then projected once, and each
    set of viscosities takes some tens of milliseconds, whatever its size.

    Parameters
    ----------
    P : QEP or SparseQEP
        The problem beneath the dampers. Its D may hold Rayleigh or modal damping, or a few more dampers.
    W : array_like, sparse matrix or None
        One damper in each column, with n rows. A vector is one damper.
    modes : int, optional
        The number of the lowest vibrating modes, as for `solve`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> family = qw.DampingFamily(qw.QEP(1, None, 25), [1])
    >>> family.eigenvalues(6).round(12)
    array([-3.-4.j, -3.+4.j])
    """

    def __init__(self, P: Problem, W: MatrixLike | None, *, modes: int | None = None) -> None:
        self._P: Any = require_model(P, "DampingFamily")
        self._W = as_factor("W", W, P.n, max(P.n, MAX_SIZE))
        if np.abs(self._W).max(initial=0) > LARGEST_ENTRY:
            raise QEPError("W has entries so large that WW* overflows. Scale W down, or change the units.")
        warn_of_levers(P, self._W)
        self._modes = None if modes is None and isinstance(P, QEP) else as_modes(modes)
        sparse = self._modes and to_project(P)
        self._lowest = LowestFamily(P, sparse, self._W, self._modes) if self._modes and sparse else None
        self._engine: Engine | None = None
        self._start: Start | None = None
        self._latest: tuple[Array, Answer | Spectrum] | None = None

    @property
    def P(self) -> Any:
        """The problem beneath the dampers."""
        return self._P

    @property
    def W(self) -> Array:
        """The dampers, as columns."""
        return self._W

    def __repr__(self) -> str:
        dampers = plural(self.W.shape[1], "damper")
        lowest = f", for the lowest {plural(self._modes, 'mode')}" if self._modes else ""
        return f"DampingFamily of {dampers} on {plural(self.P.n, 'coordinate')}{lowest}"

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), modes=self._modes) if self._modes else type(self), (self.P, self.W)

    def with_dampers(self, W: MatrixLike | None) -> "DampingFamily":
        """The family of other dampers on the same structure.

        Parameters
        ----------
        W : array_like, sparse matrix or None
            The new dampers, as columns.

        Returns
        -------
        DampingFamily
            It shares the modal decomposition, and starts from this family's last eigenvalues.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> family = qw.DampingFamily(qw.QEP(1, None, 25), [1])
        >>> family.with_dampers([2]).problem(1).D
        array([[4.]])
        """
        family = DampingFamily(self.P, W, modes=self._modes)
        family._start = self._engine.start if self._engine else self._start
        return family

    def problem(self, v: ArrayLike) -> Any:
        """The problem at given viscosities.

        Parameters
        ----------
        v : float or array_like
            One viscosity for all dampers or one for each, zero or positive.

        Returns
        -------
        QEP or SparseQEP
            P with the damping D + W diag(v) W*.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> family = qw.DampingFamily(qw.QEP(1, None, 25), [1])
        >>> family.problem(4).D
        array([[4.]])
        """
        if isinstance(self.P, SparseQEP):
            return with_dampers(self.P, self.W, self._viscosities(v))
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

    def eigenvalues(self, v: ArrayLike) -> Array:
        """All 2n eigenvalues at given viscosities, or those of the lowest `modes`.

        Parameters
        ----------
        v : float or array_like
            One viscosity for all dampers or one for each, zero or positive.

        Returns
        -------
        ndarray
            The eigenvalues, in the order and with the conventions of `solve`.

        Warns
        -----
        QEPWarning
            For each warning of `spectrum`, such as that a large problem had to go through the dense solver.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> family = qw.DampingFamily(qw.QEP(1, None, 25), [1])
        >>> family.eigenvalues(26).real.round(12)
        array([ -1., -25.])
        """
        found = self._solve(self._viscosities(v))
        warn(self._warnings(found))
        if self._modes:
            return self.spectrum(v).eigenvalues
        return found.eigenvalues if isinstance(found, Spectrum) else frozen(_ordered(found))

    def spectrum(self, v: ArrayLike) -> Spectrum:
        """The eigenvalues at given viscosities, with their kinds, multiplicities and warnings.

        Parameters
        ----------
        v : float or array_like
            One viscosity for all dampers or one for each, zero or positive.

        Returns
        -------
        Spectrum
            It has no eigenvectors, and its `method` and `warnings` say which path ran. The fast path forms no
            eigenvectors at all, so its backward errors and condition numbers are NaN. For those, call
            `solve(family.problem(v))`. A projection does give both.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> family = qw.DampingFamily(qw.QEP(1, None, 25), [1])
        >>> family.spectrum(6).damping_ratios.round(12)
        array([0.6, 0.6])
        """
        found = self._solve(v := self._viscosities(v))
        if not isinstance(found, Spectrum):
            found = describe(self.P, found, self.W * np.sqrt(v))
        found = replace(found, eigenvectors=None)
        return lowest_part(found, self._modes) if self._modes and not self._lowest else found

    def eigenvector(self, v: ArrayLike, eigenvalue: complex) -> Array:
        """An x with P(λ; v)x = 0.

        Parameters
        ----------
        v : float or array_like
            One viscosity for all dampers or one for each, zero or positive.
        eigenvalue : complex
            λ, which may be rounded, or 0 or `inf`.

        Returns
        -------
        ndarray
            The vector, normalised as by `solve`. For a multiple eigenvalue it is one of the eigenvectors;
            `solve(family.problem(v))` has them all.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> family = qw.DampingFamily(qw.QEP(1, None, 25), [1])
        >>> family.eigenvector(6, -3 + 4j).real.round(12)
        array([1.])
        """
        found = self._solve(self._viscosities(v))
        warn(self._warnings(found))
        index = index_of(eigenvalue, found.eigenvalues)
        if self._lowest:
            return frozen(self._lowest.eigenvectors(self._viscosities(v), np.array([index]))[:, 0])
        if isinstance(found, Spectrum):
            return frozen(np.asarray(found.eigenvectors)[:, index].copy())
        return frozen(with_fixed_phases(self._prepared().shapes(found, np.array([index])))[:, 0])

    def locus(
        self, values: ArrayLike, *, progress: Progress | None = None, executor: Executor | None = None
    ) -> Locus:
        """The eigenvalues along a path of viscosities, as branches that stay continuous through crossings.

        A branch is 0 or `inf` wherever its eigenvalue is, as at v = 0 for a free structure or a damper on a
        massless node. Where a pair collides on the real axis, either branch may take either way.

        Parameters
        ----------
        values : array_like
            Viscosities, or rows of one viscosity for each damper.
        progress : callable, optional
            Called as `progress(done, total)` as values are finished.
        executor : concurrent.futures.Executor, optional
            Parts of the sweep run as its tasks. Dask's `client.get_executor()` will do.

        Returns
        -------
        Locus
            `eigenvalues[i, j]` is branch j at `values[i]`.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> family = qw.DampingFamily(qw.QEP(1, None, 25), [1])
        >>> family.locus([0, 6, 8]).eigenvalues[:, 1].imag.round(12)
        array([5., 4., 3.])
        """
        values = as_path(values, self.W.shape[1])
        check_progress(progress)
        check_executor(executor)
        points = values if values.ndim == 2 else np.outer(values, np.ones(self.W.shape[1]))
        if self._lowest:
            small, dampers, reach, spectra = self._lowest.for_a_sweep(points)
            found = DampingFamily(small, dampers).locus(values, progress=progress, executor=executor)
            notes = [text for s in spectra for text in s.warnings] + [CROWDED] * (CROWDED in found.warnings)
            found = replace(
                found, warnings=distinct(notes), structural_damping=spectra[-1].structural_damping
            )
            return lowest_branches(found, self._lowest.modes, reach)
        portable = self._portable() if executor is not None else None
        _, rows, said, _ = follow(
            self._sample, points, Stepping(between_viscosities), progress, executor, portable
        )
        found = Locus(frozen(values), frozen(rows), distinct(said), has_structural_damping(self.P))
        return lowest_branches(found, self._modes) if self._modes else found

    def optimal_viscosity(
        self, *, bounds: tuple[float, float] | None = None, progress: Progress | None = None
    ) -> OptimalViscosity:
        """The common viscosity v that maximises the slowest decay rate, min(−Re λ).

        Modes that stay on the imaginary axis at every v, rigid-body modes included, are left out. A mode that
        only D damps does count; if it caps the rate, the least v that attains the cap is returned. For
        unequal dampers, scale the columns of W. The search scans a logarithmic grid, and refines its highest
        peaks.

        Parameters
        ----------
        bounds : tuple of float, optional
            The range (low, high) to search. By default it widens until the rate has fallen off or levelled
            out on both sides.
        progress : callable, optional
            Called as `progress(done, total)`, counting spectra.

        Returns
        -------
        OptimalViscosity
            The viscosity and its decay rate, with the eigenvalues that were left out in `unreached`.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> family = qw.DampingFamily(qw.QEP(1, None, 25), [1])
        >>> round(family.optimal_viscosity().viscosity, 4)  # critical damping
        10.0
        """
        check_progress(progress)
        bounds = as_bounds(bounds)
        if not (self.W * self.W).any():
            raise QEPError("W has no damper, so the viscosity changes nothing. Pass a nonzero column.")
        notes: dict[str, None] = {}

        undamped: list[Array] = []

        def eigenvalues(v: float) -> Array:
            if not self._modes:
                values, said, *_ = self._sample(np.full(self.W.shape[1], v))
                notes.update(dict.fromkeys(said))
                return values[values.imag >= 0] if has_structural_damping(self.P) else values
            s = self.spectrum(v)
            notes.update(dict.fromkeys(s.warnings))
            values = s.eigenvalues[s.physical]
            # The radius moves with v, and takes in more or fewer undamped modes. Those of the first v stand
            # for all.
            undamped.append(values[values.real == 0])
            return np.append(values[values.real != 0], undamped[0]) if v else values

        best = maximize_decay(eigenvalues, typical_viscosity(self.P, self.W), bounds, progress)
        if best is None:
            raise QEPError(
                "No mode decays at any viscosity, as the dampers reach none. Move a damper to a place where "
                "the modes move."
            )
        radius = self.spectrum(best.viscosity).radius if self._modes else np.inf
        return replace(best, warnings=distinct(notes), radius=radius)

    def _viscosities(self, v: ArrayLike) -> Array:
        return as_viscosities("v", v, self.W.shape[1])

    def _prepared(self) -> Engine:
        if self._engine is None:
            self._engine = Engine.of(self.P, self.W, self._start)
            fingerprint(self.P)  # It takes O(n²) memory, which no later step may.
        return self._engine

    def _solve(self, v: Array) -> Answer | Spectrum:
        """The fast path's answer, or else the dense one. The latest is kept, for its eigenvectors."""
        latest = self._latest
        if latest is None or not np.array_equal(latest[0], v):
            self._latest = latest = v, self._compute(v)
        return latest[1]

    def _warnings(self, found: Answer | Spectrum) -> tuple[str, ...]:
        if isinstance(found, Spectrum):
            return found.warnings
        return family_warnings(self.P) + found.partition.warnings

    def _compute(self, v: Array) -> Answer | Spectrum:
        if self._lowest:
            return self._lowest.spectrum(v)
        if family_method(self.P) == "solve":
            return solve(self.problem(v))
        try:
            return self._prepared().iterate(v)
        except Unsolved as error:
            note = f"The dense solver ran in place of the fast low-rank path, because {error}."
        spectrum = solve_densely(self.problem(v))
        return replace(spectrum, warnings=(note, *spectrum.warnings))

    def _sample(self, v: Array) -> Sample:
        """The eigenvalues and the warnings at one of many viscosities, by the quickest way."""
        if family_method(self.P, sweep=True) == "direct":
            with contextlib.suppress(Unsolved):
                return _sampled(self._prepared().direct(v), family_warnings(self.P))
        found = self._solve(v)
        if isinstance(found, Spectrum):
            return Sample(found.eigenvalues, found.warnings)
        return _sampled(found, family_warnings(self.P))

    def _portable(self) -> Callable[[], Sampler] | None:
        """Makes copies of the fast path alone for other workers, who then need none of the n×n matrices."""
        if family_method(self.P, sweep=True) != "aberth":
            return None
        try:
            fast = self._prepared()
        except Unsolved:
            return None
        return lambda: partial(_sample_fast, fast.without_shapes(), family_warnings(self.P))


def _ordered(answer: Answer) -> Array:
    values = answer.eigenvalues
    return values[ordering(values)]


def _sample_fast(fast: Engine, notes: tuple[str, ...], v: Array) -> Sample:
    return _sampled(fast.iterate(v), notes)


def _sampled(answer: Answer, notes: tuple[str, ...]) -> Sample:
    return Sample(_ordered(answer), notes + answer.partition.warnings)

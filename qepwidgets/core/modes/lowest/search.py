"""The lowest modes of Kx = ω²Mx, for a real symmetric K and a semidefinite M, with none missing.

1. A = K + s²M is factored, with a shift s² just above the rounding errors of K.
2. Rigid-body modes dominate A⁻¹M, and would cost the other modes their digits. So a few steps of subspace
   iteration find them first, and they are kept out of all that follows.
3. Lanczos's method finds the next modes, up to a cut in a gap between two frequencies.
4. K − ω²M has one negative eigenvalue for each mode below ω. If it has more at the cut than were found, as
   when Lanczos's method has missed a copy, the search goes on from new random vectors.
"""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse

from qepwidgets.core.base.arrays import Array, as_units, lengths
from qepwidgets.core.base.errors import QEPError, Unsolved
from qepwidgets.core.base.progress import report
from qepwidgets.core.base.text import number, plural
from qepwidgets.core.linalg.rank.decision import ROUNDING_MARGIN
from qepwidgets.core.linalg.sparse.entries import Entries, forms
from qepwidgets.core.linalg.sparse.factors import Singular, Solver, negative_eigenvalues, symmetric_solver
from qepwidgets.core.modes.lowest.krylov import Indefinite, Krylov, room_for

# The shift starts at this share of a typical Kᵢᵢ/Mᵢᵢ, and stays this factor above the noise in a mode's ω².
FIRST_SHIFT, ABOVE_NOISE = 1e-12, 1e3
# A computed mode has errors of about 1e-15, whose stiffness is below this share of the shift.
LEAST_NOISE = 1e-22
# The subspace iteration has this many vectors: the rigid-body modes of one body, and two more. It keeps the
# modes that each step favours over its last one by the second figure, and takes at most so many steps.
PROBES, DOMINANT, MOST_STEPS = 8, 1e-3, 30
# Lanczos's method starts from two vectors, as symmetry makes pairs common.
BLOCK, WIDEST_BLOCK = 2, 32
# A Ritz pair has converged if its residual is below this share of its value.
CONVERGED = 1e-14
# One run is trusted for Ritz values within this factor of its largest. Then a new one starts without those.
SPAN = 1e4
# The cut lies in a gap of this relative width in ω², and this factor above the last mode that is wanted.
GAP, CLEARANCE = 1e-3, 1.4
MOST_RUNS = 60
NEGATIVE = "K is negative on a motion without mass"


class Modes(NamedTuple):
    """Every mode with ω² below the `cut`, with unit mass and in ascending order. `inertia` is MX.

    `noise` is what rounding does to each of the `squares` ω². The cut is infinite if there are no more modes.
    """

    X: Array
    inertia: Array
    squares: Array
    noise: Array
    cut: float

    def taking(self, which: Any) -> "Modes":
        return Modes(
            self.X[:, which], self.inertia[:, which], self.squares[which], self.noise[which], self.cut
        )

    @property
    def is_null(self) -> Array:
        """Which ω² double precision cannot tell from zero."""
        return np.abs(self.squares) <= ROUNDING_MARGIN * self.noise

    @property
    def first(self) -> int:
        """The index of the first mode that surely vibrates."""
        return int(np.flatnonzero(self.is_null | (self.squares < 0)).max(initial=-1)) + 1


class ModeSearch:
    """The modes of one structure so far, and the factorization that finds more. Threads may share it.

    A coordinate with neither mass nor stiffness is `damper_only`, and at rest in all modes.
    """

    def __init__(self, mass: Entries, stiffness: Entries) -> None:
        self.mass, self.stiffness = mass, stiffness
        self.M, self.K = mass.A, stiffness.A
        self.damper_only = (np.diff(self.M.indptr) == 0) & (np.diff(self.K.indptr) == 0)
        self.shift = FIRST_SHIFT * typical_square(self.M, self.K)
        self._found = self._measured(np.zeros((self.M.shape[0], 0)))
        self._solver: Solver | None = None
        self._random = np.random.default_rng(0)
        self._lock = threading.Lock()

    def below_a_gap(self, wanted: int) -> Modes:
        """At least so many vibrating modes and half as many again, with all that lie below them."""
        with self._lock:
            if self._solver is None:
                self._begin()
            while (end := self._certain_end(wanted)) is None:
                self._search(wanted)
            found = self._found
        cut = _between(found.squares, end) if end < len(found.squares) else found.cut
        return found.taking(slice(end))._replace(cut=min(cut, found.cut))

    def krylov(self, modes: Modes) -> Krylov:
        """An empty set of motions beside these modes, which `below_a_gap` has given."""
        assert self._solver is not None
        # Beside all modes, a motion has no mass, and what it seems to have is rounding.
        least = 1 / (np.abs(modes.squares).max(initial=0) + self.shift) if modes.cut == np.inf else 0
        return Krylov(self._solver, self.M, modes.X, modes.inertia, least)

    def shifted(self, shift: float) -> Any:
        """K + shift·M, with a unit spring at each coordinate that has nothing."""
        return self.K + shift * self.M + scipy.sparse.diags_array(self.damper_only.astype(float))

    def _factor(self, shift: float) -> Solver:
        report("Factoring the stiffness…", 0.05)
        solve, kept = symmetric_solver(self.shifted(shift)), ~self.damper_only[:, None]
        return solve if kept.all() else lambda B: solve(B * kept)

    def _begin(self) -> None:
        """Steps 1 and 2, from the start: an earlier try may have been stopped."""
        self._found = self._found.taking(slice(0))
        own = self.K.diagonal()[(self.M.diagonal() == 0) & (np.diff(self.K.indptr) > 0)]
        if (own <= 0).any():
            raise Unsolved(NEGATIVE if (own < 0).any() else "K has Lagrange multipliers")
        for _ in range(6):
            try:
                solver = self._factor(self.shift)
                while (lower := self._take_dominant(solver)) is not None:
                    self.shift, solver = lower, self._factor(lower)
            except Singular:  # s²M was lost in the rounding of a stiff part.
                self.shift *= ABOVE_NOISE
            else:
                self._solver = solver
                return
        raise Unsolved("a motion has neither mass nor stiffness")

    def _take_dominant(self, solve: Solver) -> float | None:
        """Keep the modes that dominate A⁻¹M. Or return a lower shift, if this one lies above many modes."""
        report("Looking for rigid-body modes…", 0.2)
        block, is_whole = self._iterated(solve, PROBES)
        if not is_whole and np.abs(block.squares).max() < self.shift:
            lower = max(ABOVE_NOISE * block.noise.max(), self.shift / ABOVE_NOISE)
            if lower < self.shift / 10 and np.abs(block.squares).max() > 1e-6 * self.shift:
                return lower
            count = negative_eigenvalues(self.shifted(-self.shift))
            report(f"Finding {count} motions without stiffness…", 0.25)
            room_for(self.M.shape[0], 6 * count)
            block, is_whole = self._iterated(solve, count + PROBES)
        dominant = self._dominance(block.squares) > 0
        if is_whole:
            dominant |= np.abs(block.squares) < self.shift / 10
        if dominant.any():
            self._keep(self._rayleigh_ritz(solve(block.inertia[:, dominant])).X)
        return None

    def _dominance(self, squares: Array) -> Array:
        """The factor by which a step shrinks the error of each mode to be kept, and 0 for the others."""
        sizes = np.abs(squares + self.shift)
        ratios = np.maximum(sizes / sizes.max(initial=self.shift), 1e-30)
        return ratios * (ratios <= np.where(np.abs(squares) < self.shift / 10, 0.3, DOMINANT))

    def _iterated(self, solve: Solver, width: int) -> tuple[Modes, bool]:
        """The result of subspace iteration, and whether its vectors span all the modes that there are."""
        forces = self._random_forces(width)
        for step in range(1, MOST_STEPS):
            block = self._rayleigh_ritz(self._independent(solve(forces)))
            forces = block.inertia
            if step >= 2 and (self._dominance(block.squares) ** step <= CONVERGED / 10).all():
                break
        return block, len(block.squares) < width

    def _random_forces(self, width: int) -> Array:
        scale = self.mass.scale[:, None]
        return self.M @ (self._random.standard_normal((len(scale), width)) / as_units(scale))

    def _independent(self, Y: Array) -> Array:
        """A basis of the span of Y in which also its weakest directions have full size."""
        weighted = self.mass.scale[:, None] * Y
        sizes = as_units(lengths(weighted))
        # Pivoting is slow, so it is left to the small triangle.
        R, order = scipy.linalg.qr(np.linalg.qr(weighted / sizes, mode="r"), mode="r", pivoting=True)
        rank = int(np.sum(np.abs(np.diagonal(R)) > CONVERGED))
        return (Y / sizes)[:, order[:rank]] @ np.linalg.inv(R[:rank, :rank])

    def _rayleigh_ritz(self, Y: Array) -> Modes:
        """The best modes in the span of Y."""
        Y = Y / as_units(np.sqrt(np.abs(forms(self.M, Y))))
        masses, S = np.linalg.eigh(Y.T @ (self.M @ Y))
        heavy = masses > 1e-10 * masses.max(initial=0)
        Y = Y @ (S[:, heavy] / np.sqrt(masses[heavy]))
        return self._measured(Y @ np.linalg.eigh(Y.T @ (self.K @ Y))[1])

    def _measured(self, X: Array) -> Modes:
        noise = self.stiffness.noise(X) + LEAST_NOISE * self.shift
        return Modes(X, self.M @ X, forms(self.K, X), noise, -np.inf)

    def _keep(self, X: Array) -> None:
        """Add these modes to those found. They are orthonormal but for their errors, which are taken out."""
        found = self._found
        X = X - found.X @ (found.inertia.T @ X)
        new = self._measured(X @ np.linalg.inv(np.linalg.cholesky(X.T @ (self.M @ X))).T)
        X, inertia, squares, noise = (np.hstack(pair) for pair in zip(found[:4], new[:4], strict=True))
        self._found = Modes(X, inertia, squares, noise, found.cut).taking(np.argsort(squares, kind="stable"))

    def _certain_end(self, wanted: int) -> int | None:
        """How many of the modes found are enough, if they are known to be all below a gap."""
        found = self._found
        end = _end(found.squares, found.first, wanted)
        if end is not None and found.squares[end - 1] < found.cut:
            return end
        count = int(np.sum(found.squares < found.cut))
        return count if found.cut == np.inf or count >= found.first + _with_spares(wanted) else None

    def _search(self, wanted: int) -> None:
        """Steps 3 and 4, which raise the cut."""
        width = BLOCK
        for _ in range(MOST_RUNS):
            found = self._found
            if (end := _end(found.squares, found.first, wanted)) is not None:
                self._complete_below(_between(found.squares, end))
                return
            if len(found.squares) > found.first + 10 * _with_spares(wanted) + 200:
                break

            def is_enough(new: Array, found: Modes = found) -> bool:
                count, total = len(found.squares) + len(new) - found.first, _with_spares(wanted) + 1
                report(f"Finding the lowest modes: {count} so far…", 0.25 + 0.4 * min(count / total, 1))
                return _end(np.sort(np.append(found.squares, new)), found.first, wanted) is not None

            is_exhausted = self._run(width, is_enough, 12 * _with_spares(wanted) + 200)
            if is_exhausted and self._found is found:
                self._complete_below(np.inf)
                return
            if is_exhausted:  # Few frequencies are distinct, and each has many copies.
                width = min(2 * width, WIDEST_BLOCK)
        last = np.sqrt(np.abs(self._found.squares[-1:]))
        raise QEPError(
            f"The search has found {plural(len(self._found.squares), 'mode')}, up to "
            f"{number(last.max(initial=0), 6)} rad/s, and no gap above those that are wanted. Too many modes "
            "share one frequency, as the supports do that a program has kept as ±1: remove those with "
            "P.without('supports'), or ask for more modes."
        )

    def _complete_below(self, cut: float) -> None:
        """Count the modes below the cut, and find those that are missing."""
        report("Counting the modes, to be sure that none is missing…", 0.7)
        if cut == np.inf:
            # Lanczos's method has run out of modes. It cannot see a massless one that gives way.
            self._take_negative()
            count = len(self._found.squares)
        else:
            count = _counted(self.shifted, -cut)
        while (missing := count - int(np.sum(self._found.squares < cut))) > 0:

            def is_enough(new: Array, missing: int = missing) -> bool:
                return len(new) >= missing or bool((new > cut).any())

            self._run(min(missing, WIDEST_BLOCK), is_enough, 20 * missing + 400)
            if count - np.sum(self._found.squares < cut) == missing and not self._take_negative():
                break
        if missing:
            raise Unsolved(f"{count - missing} undamped modes were found where {count} were counted")
        self._found = self._found._replace(cut=cut)

    def _run(self, width: int, is_enough: Callable[[Array], bool], most: int) -> bool:
        """One run of Lanczos's method, whose modes are kept. True if it has run out of motions."""
        try:
            return self._lanczos(self.krylov(self._found), self.shift, width, is_enough, most)
        except (Indefinite, np.linalg.LinAlgError):
            if self._take_negative():
                return False
            raise Unsolved("K + s²M is too nearly singular") from None

    def _lanczos(
        self, krylov: Krylov, shift: float, width: int, is_enough: Callable[[Array], bool], most: int
    ) -> bool:
        krylov.start(self._random_forces(width))
        count = 0
        while not krylov.is_exhausted:
            krylov.step()
            values, S, tails = krylov.ritz_pairs()
            in_span = values > max(values[0] / SPAN, 0)
            count = int(np.cumprod(in_span & (lengths(tails) <= CONVERGED * values)).sum())
            is_stuck = count and (count == in_span.sum() < len(values) or krylov.size >= most)
            if is_stuck or is_enough(1 / values[:count] - shift):
                break
            if krylov.size >= 4 * most:
                raise Unsolved("the search for its undamped modes does not converge")
        if count:
            self._keep(krylov.motions[:, : krylov.stepped] @ (S[:, :count] / np.sqrt(values[:count])))
        return krylov.is_exhausted

    def _take_negative(self) -> bool:
        """Find the modes with ω² < −s², at a shift that makes A definite. False if none was missing."""
        count = _counted(self.shifted, self.shift)

        def missing() -> int:
            return count - int(np.sum(self._found.squares < -self.shift))

        if missing() <= 0:
            return False
        report("Looking for motions that buckle…")
        shift = max(30 * self.shift, -2 * self._found.squares.min(initial=0))
        rates = np.abs(self.K).sum(axis=1)[self.mass.scale > 0] / self.mass.scale[self.mass.scale > 0] ** 2
        while _counted(self.shifted, shift):
            if (shift := 30 * shift) > 1e6 * rates.max(initial=0):
                raise Unsolved(NEGATIVE)
        solve = self._factor(shift)
        for _ in range(count):
            if (left := missing()) > 0:
                krylov = Krylov(solve, self.M, self._found.X, self._found.inertia)
                self._lanczos(krylov, shift, BLOCK, lambda new, left=left: len(new) >= left, 400)  # type: ignore[misc]
        return missing() <= 0


def typical_square(M: Any, K: Any) -> float:
    """The median of Kᵢᵢ/Mᵢᵢ, which is of the size of the highest ω²."""
    m, k = np.abs(M.diagonal()), np.abs(K.diagonal())
    both = (m > 0) & (k > 0)
    return float(np.median(k[both] / m[both])) if both.any() else 1.0


def _counted(shifted: Callable[[float], Any], shift: float) -> int:
    """The negative eigenvalues of K + shift·M. A zero pivot is avoided by moving the shift a little."""
    for attempt in range(3):
        try:
            return negative_eigenvalues(shifted(shift * (1 + attempt * 1e-8)))
        except Singular:
            continue
    raise Unsolved("its undamped modes could not be counted")


def _with_spares(wanted: int) -> int:
    return wanted + wanted // 2 + 5


def _between(squares: Array, end: int) -> float:
    """A cut off the middle of the gap, where the round numbers of a typed model give no zero pivot."""
    return float(squares[end - 1] + 0.61803 * (squares[end] - squares[end - 1]))


def _end(squares: Array, first: int, wanted: int) -> int | None:
    """How many of these ω² lie below a good cut, if there is one. Among many close ones, less has to do."""
    least = first + _with_spares(wanted)
    if len(squares) <= least:
        return None
    gaps = squares[least:] / squares[least - 1 : -1] - 1
    good = (gaps >= GAP) & (squares[least:] >= CLEARANCE * squares[first + wanted - 1])
    if good.any():
        return least + int(np.argmax(good))
    is_crowded = len(squares) >= 2 * least + 30 and gaps.max() >= GAP**2
    return least + int(np.argmax(gaps)) if is_crowded else None

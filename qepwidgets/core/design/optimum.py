"""The viscosity at which the slowest mode decays fastest."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import Array, frozen
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.progress import Progress
from qepwidgets.core.base.results import Result
from qepwidgets.core.base.text import complex_number, number, plural
from qepwidgets.core.problem.sparse_qep import Problem
from qepwidgets.core.problem.spectrum import coverage

# The sizes and margins of the search are all chosen by judgement. A peak narrower than a step of the scan,
# which is a factor 10^(1/12) ≈ 1.2 in the viscosity, can be overlooked.
POINTS_PER_DECADE = 12
MIN_POINTS = 25
# Without bounds, the scan starts START_DECADES to each side of its guess, and widens to at most MAX_DECADES.
# It stops at an end where the rate has fallen to FALLEN times the best, or has varied by at most LEVEL times
# the best over the last LEVEL_DECADES.
START_DECADES, MAX_DECADES, LEVEL_DECADES = 2, 15, 3
FALLEN = 0.02
LEVEL = 1e-4
# Of the peaks above PEAK_SHARE times the best rate, the PEAKS highest get ROUGH_SECTIONS golden sections,
# and the FINALISTS best of those FINE_SECTIONS more. Together these shrink a bracket by 0.618⁴⁶ ≈ 2e-10.
# Derivatives would not help, because a peak is often a cusp, where two eigenvalues collide.
PEAKS, PEAK_SHARE = 6, 0.3
ROUGH_SECTIONS, FINALISTS, FINE_SECTIONS = 10, 2, 36
# Rates that differ by less than this, relatively, are equally good, so that rounding does not pick the best.
TIE = 1e-10
_GOLDEN = (3 - math.sqrt(5)) / 2


@dataclass(frozen=True, eq=False, repr=False)
class OptimalViscosity(Result):
    """The common viscosity v of the dampers that maximises the slowest decay rate, min(−Re λ).

    Attributes
    ----------
    viscosity : float
        The best v.
    decay_rate : float
        At that v, the slowest mode decays like exp(−`decay_rate`·t).
    eigenvalue : complex
        The eigenvalue of that mode.
    unreached : ndarray
        The eigenvalues that are on the imaginary axis at every viscosity (Corollary 36), zeros included.
        They never decay, and are left out of the rate.
    at_bound : bool
        True when the best viscosity is an end of the range searched.
    values, decay_rates : ndarray
        Every viscosity tried, in ascending order, and the rate there, for a plot.
    warnings : tuple of str
        What the solver had to say on the way.
    radius : float
        It is finite for a family with `modes`, and only the eigenvalues within it count.

    Examples
    --------
    One oscillator comes to rest fastest at critical damping, v = 2√(mk).

    >>> import qepwidgets as qw
    >>> best = qw.DampingFamily(qw.QEP(1, None, 4), [1]).optimal_viscosity()
    >>> round(best.viscosity, 3), round(best.decay_rate, 3)
    (4.0, 2.0)
    """

    viscosity: float
    decay_rate: float
    eigenvalue: complex
    unreached: Array
    at_bound: bool
    values: Array
    decay_rates: Array
    warnings: tuple[str, ...] = ()
    radius: float = np.inf

    def __repr__(self) -> str:
        sentences = [
            f"At viscosity {number(self.viscosity)} the slowest mode, "
            f"λ = {complex_number(self.eigenvalue, pair=True)}, decays at the rate {number(self.decay_rate)}."
        ]
        if self.at_bound:
            sentences.append("That is an end of the range searched.")
        if len(self.unreached):
            left_out = plural(len(self.unreached), "eigenvalue")
            sentences.append(f"Left out, as no viscosity moves them off the imaginary axis: {left_out}.")
        return " ".join([*sentences, *coverage(self.radius), *self.warnings])


def typical_viscosity(P: Problem, W: Array) -> float:
    """√(mk) where the dampers act, which is half of the critical damping for one mass on a spring."""
    weight = np.sum(np.abs(W) ** 2, axis=1)
    m, d, k = (np.abs(A.diagonal()) for A in (P.M, P.D, P.K))
    m, k = (np.where(x > 0, x, np.median(x[x > 0]) if x.any() else 0) for x in (m, k))
    impedance = np.sqrt(m) * np.sqrt(k) + d
    acting = (weight > 0) & (impedance > 0)
    return float(np.min(impedance[acting] / weight[acting])) if acting.any() else 1 / float(weight.max())


def maximize_decay(
    eigenvalues: Callable[[float], Array],
    guess: float,
    bounds: tuple[float, float] | None = None,
    progress: Progress | None = None,
) -> OptimalViscosity | None:
    """Maximise min(−Re λ) over the viscosity. None if no eigenvalue ever leaves the imaginary axis.

    The function has kinks, cusps and several peaks, so a logarithmic scan comes before any refinement.
    """
    typical = eigenvalues(guess)
    # In a semidefinite problem, an eigenvalue that is on the axis at one positive viscosity is there at all
    # of them (Theorem 28(a), Corollary 36).
    undamped = typical[typical.real == 0]
    if len(undamped) == np.count_nonzero(np.isfinite(typical)):
        return None
    search = _Search(eigenvalues, len(undamped), progress)
    grid = search.scan(guess, bounds)
    brackets = [search.narrow(bracket, ROUGH_SECTIONS) for bracket in search.peaks(grid)]
    for bracket in sorted(brackets, key=lambda bracket: -search.rate(bracket[1]))[:FINALISTS]:
        search.narrow(bracket, FINE_SECTIONS)
    best = search.least_of_the_best()
    search.finish()
    values = sorted(search.slowest)
    return OptimalViscosity(
        viscosity=best,
        decay_rate=search.rate(best),
        eigenvalue=search.slowest[best],
        unreached=frozen(undamped),
        at_bound=best <= grid[0] or best >= grid[-1],
        values=frozen(values),
        decay_rates=frozen([search.rate(v) for v in values]),
    )


class _Search:
    """The slowest eigenvalue at every viscosity tried so far.

    `undamped` is the number of eigenvalues that are on the imaginary axis at every viscosity. That many are
    left out, so any further one on the axis makes the rate 0.
    """

    def __init__(
        self, eigenvalues: Callable[[float], Array], undamped: int, progress: Progress | None
    ) -> None:
        self.eigenvalues, self.undamped, self.progress = eigenvalues, undamped, progress
        self.slowest: dict[float, complex] = {}
        self.done = 0
        self.expected = PEAKS * ROUGH_SECTIONS + FINALISTS * FINE_SECTIONS

    def rate(self, v: float) -> float:
        """The slowest decay rate at the viscosity v, which is computed only once."""
        if v not in self.slowest:
            values = self.eigenvalues(v)
            values = values[np.isfinite(values)]
            values = np.delete(values, np.flatnonzero(values.real == 0)[: self.undamped])
            slowest = values[np.argmax(values.real)] if len(values) else -math.inf
            self.slowest[v] = complex(slowest.real, abs(slowest.imag))
            self.done += 1
            if self.progress:
                self.progress(self.done, max(self.expected, self.done + 1))
        return 0.0 - self.slowest[v].real

    def finish(self) -> None:
        if self.progress:
            total = max(self.expected, self.done + 1)
            self.progress(total, total)

    def scan(self, guess: float, bounds: tuple[float, float] | None) -> list[float]:
        """An ascending grid over the bounds. It widens by itself towards an end that is 0 or infinite."""
        low, high = bounds or (0.0, math.inf)
        middle = min(max(guess, low), high)
        start, stop = low or middle / 10**START_DECADES, min(high, middle * 10**START_DECADES)
        stop = stop if math.isinf(high) else high
        count = max(math.ceil(POINTS_PER_DECADE * (math.log10(stop) - math.log10(start))) + 1, MIN_POINTS)
        grid = self._visit(np.geomspace(start, stop, count))
        decade = 10 ** (np.arange(1, POINTS_PER_DECADE + 1) / POINTS_PER_DECADE)
        for _ in range(MAX_DECADES - START_DECADES):
            if low == 0 and self._promising(grid):
                grid = self._visit(grid[0] / decade)[::-1] + grid
            if math.isinf(high) and self._promising(grid[::-1]):
                grid += self._visit(grid[-1] * decade)
        return [0.0, *grid] if low == 0 and self._best_without_dampers(grid[0]) else grid

    def _best_without_dampers(self, least: float) -> bool:
        """Whether v = 0 does as well as the least viscosity tried, as it may for a structure with damping."""
        try:
            if self.rate(0.0) >= self.rate(least) - TIE * abs(self.rate(least)):
                return True
        except QEPError:  # Without the dampers, the problem is not regular.
            return False
        del self.slowest[0.0]
        return False

    def _visit(self, values: Array) -> list[float]:
        self.expected += len(values)
        for v in values.tolist():
            self.rate(v)
        return values.tolist()

    def _promising(self, grid: list[float]) -> bool:
        """Whether the rate may be higher beyond the first point of the grid."""
        rates = np.array([self.rate(v) for v in grid])
        end = rates[: LEVEL_DECADES * POINTS_PER_DECADE]
        return bool(rates[0] > FALLEN * rates.max() and np.ptp(end) > LEVEL * abs(rates.max()))

    def peaks(self, grid: list[float]) -> list[tuple[float, float, float]]:
        """The highest local maxima of the grid, each between its neighbours."""
        rates = np.array([-math.inf, *map(self.rate, grid), -math.inf])
        inner, best = rates[1:-1], rates.max()
        high = inner >= best - (1 - PEAK_SHARE) * abs(best)
        tops = np.flatnonzero((inner > rates[:-2]) & (inner >= rates[2:]) & high)
        highest: list[int] = tops[np.argsort(-inner[tops], kind="stable")[:PEAKS]].tolist()
        return [(grid[max(i - 1, 0)], grid[i], grid[min(i + 1, len(grid) - 1)]) for i in highest]

    def narrow(self, bracket: tuple[float, float, float], sections: int) -> tuple[float, float, float]:
        """Golden sections of a bracket whose middle is at least as high as its ends."""
        a, b, c = bracket
        for _ in range(sections):
            v = b + _GOLDEN * (c - b if c - b > b - a else a - b)
            if self.rate(v) > self.rate(b):
                a, b, c = (b, v, c) if v > b else (a, v, b)
            else:
                a, c = (a, v) if v > b else (v, c)
        return a, b, c

    def least_of_the_best(self) -> float:
        """The best viscosity.

        An uncoupled mode decays at a rate that no viscosity changes. Where that caps the slowest rate, a
        whole range is equally good, and bisection finds its lower end.
        """
        values = sorted(self.slowest)
        top = max(map(self.rate, values))
        enough = top - TIE * abs(top) if math.isfinite(top) else top
        good = [v for v in values if self.rate(v) >= enough]
        if good[-1] <= good[0] * (1 + LEVEL):
            return max(good, key=self.rate)
        low, high = values[max(values.index(good[0]) - 1, 0)], good[0]
        for _ in range(FINE_SECTIONS if low < high else 0):
            middle = (low + high) / 2
            low, high = (low, middle) if self.rate(middle) >= enough else (middle, high)
        return high

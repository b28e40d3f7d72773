"""The best places for a few dampers: all sets of them if there are few, and else a search by exchanges.

The search starts from places that are chosen one by one, and from random ones. It takes out one damper at a
time, screens all places for it, and tunes all viscosities for the few that look best. The rough criterion of
`screening` does that, and the exact one has the last word.
"""

import itertools
import math
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor
from functools import cached_property
from typing import Any

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.threads import one_blas_thread
from qepwidgets.core.design.energy.criterion import Criterion
from qepwidgets.core.design.energy.screening import Screen
from qepwidgets.core.design.energy.system import System
from qepwidgets.core.design.energy.tuning import Limits, Tuned, tune, typical_viscosities
from qepwidgets.core.modes.strokes import Strokes

Subset = tuple[int, ...]
Tried = dict[Subset, Tuned]

# Up to so many sets of places are all tried, or fewer where a value costs more than with the quadrature.
MOST_ENUMERATED, MOST_ENUMERATED_SLOWLY, TRIED_IN_ONE_TASK = 150, 50, 10
RANDOM_STARTS = 8
# Of the places that the screening favours, so many get their viscosities tuned.
SHORTLISTED = 4
# So many of the sets that the rough criterion favours are tried with the exact one.
FINALISTS = 4
# The screening tries these multiples of a damper's typical viscosity.
TRIALS = 10.0 ** np.arange(-1.5, 2.1, 0.25)


class Search:
    """The choice of `count` among the candidates with these `strokes`. It can be sent to other processes."""

    def __init__(self, system: System, strokes: Strokes, count: int, limits: Limits) -> None:
        self.system, self.strokes, self.count, self.limits = system, strokes, count, limits
        self.U = strokes.U * strokes.units
        self.typical = typical_viscosities(system, self.U)
        self._tried: dict[bool, Tried] = {True: {}, False: {}}

    def __reduce__(self) -> tuple[Any, ...]:
        return Search, (self.system, self.strokes, self.count, self.limits)

    @cached_property
    def _screen(self) -> Screen:
        return Screen(self.system)

    def _criterion(self, subset: Subset) -> Criterion:
        return Criterion(self.system, self.strokes.of(np.array(subset)))

    @property
    def can_enumerate(self) -> bool:
        """Whether there are few enough sets of places to try them all."""
        is_quick = self._criterion(tuple(range(self.count))).has_quadrature
        return math.comb(len(self.typical), self.count) <= (
            MOST_ENUMERATED if is_quick else MOST_ENUMERATED_SLOWLY
        )

    def tried(self, subset: Subset, *, exactly: bool) -> Tuned:
        """The best viscosities at these places. Their energy is infinite if they miss a mode that counts."""
        if subset not in (known := self._tried[exactly]):
            typical = self.typical[list(subset)]
            function = self._criterion(subset) if exactly else self._screen.function(self.U[:, subset])
            try:
                known[subset] = tune(function, typical, self.limits, roughly=True)
            except QEPError:
                known[subset] = Tuned(np.minimum(typical, self.limits.budget / self.count), np.inf, False)
        return known[subset]

    @one_blas_thread()
    def each(self, subsets: Sequence[Subset]) -> Tried:
        """A task: try these sets exactly."""
        return {subset: self.tried(subset, exactly=True) for subset in subsets}

    @one_blas_thread()
    def descend(self, start: Subset, *, exactly: bool = False) -> Tried:
        """A task: exchange one damper at a time while that helps. With no `start`, choose one first."""
        best, seen = start or self._greedy(), {}
        seen[best], slot, unchanged = self.tried(best, exactly=exactly), 0, 0
        while unchanged < self.count:
            others = best[:slot] + best[slot + 1 :]
            places, _ = self._promising(others, np.delete(seen[best].v, slot))
            for subset in (tuple(sorted((*others, place))) for place in places):
                seen[subset] = self.tried(subset, exactly=exactly)
            last, best = best, min(seen, key=lambda subset: (seen[subset].energy, subset))
            slot, unchanged = (slot + 1) % self.count, unchanged + 1 if best == last else 0
        return seen

    def _greedy(self) -> Subset:
        chosen: Subset = ()
        v = np.zeros(0)
        for _ in range(self.count):
            places, viscosities = self._promising(chosen, v, self.limits.budget / self.count)
            chosen, v = (*chosen, places[0]), np.append(v, viscosities[0])
        return tuple(sorted(chosen))

    def _promising(self, others: Subset, v: Array, most: float = np.inf) -> tuple[list[int], Array]:
        """The best few places for one more damper beside these, and a viscosity for each."""
        limits = self.limits
        left = max(limits.budget - v.sum(), limits.budget / (4 * self.count))
        trials = np.clip(
            np.outer(self.typical, TRIALS), limits.low[0], max(min(limits.high[0], left, most), limits.low[0])
        )
        values = self._screen.with_one_more(self.U[:, others], v, self.U, trials)
        least = np.nan_to_num(values, nan=np.inf).min(axis=1)
        places = [place for place in np.argsort(least, kind="stable").tolist() if place not in others][
            :SHORTLISTED
        ]
        return places, trials[places, np.argmin(values[places], axis=1)]


def stages(
    search: Search, seed: int, executor: Executor | None, start: Subset | None = None
) -> Generator[tuple[float, list[Subset]], None, None]:
    """After each task, the share of the work that is done, and the sets so far from the best one down.

    With a `start`, only that set is improved on.
    """
    size, rough, exact = len(search.typical), dict[Subset, Tuned](), dict[Subset, Tuned]()
    if start is None and search.can_enumerate:
        subsets = list(itertools.combinations(range(size), search.count))
        chunks = [subsets[i : i + TRIED_IN_ONE_TASK] for i in range(0, len(subsets), TRIED_IN_ONE_TASK)]
        for done, tried in enumerate(_results(search.each, chunks, executor), 1):
            exact |= tried
            yield done / len(chunks), _ranked(exact)
        return
    random = np.random.default_rng(seed)
    draws = [
        tuple(sorted(random.choice(size, search.count, replace=False).tolist())) for _ in range(RANDOM_STARTS)
    ]
    starts = [(), *draws] if start is None else [start]
    for done, tried in enumerate(_results(search.descend, starts, executor), 1):
        rough |= tried
        yield done / (len(starts) + 3), _ranked(rough)
    exact = search.each(_ranked(rough)[:FINALISTS])
    yield (len(starts) + 1) / (len(starts) + 3), _ranked(exact)
    yield 1, _ranked(exact | search.descend(_ranked(exact)[0], exactly=True))


def _ranked(tried: Tried) -> list[Subset]:
    """Sets that symmetry makes equally good keep their order, whatever the rounding.

    Those without a finite energy come last, in the order in which they were tried.
    """
    finite = [subset for subset in tried if tried[subset].energy < np.inf]
    finite.sort(key=lambda subset: (float(f"{tried[subset].energy:.7g}"), subset))
    return list(dict.fromkeys([*finite, *tried]))


def _results(
    task: Callable[[Any], Tried], arguments: Sequence[Any], executor: Executor | None
) -> Iterator[Tried]:
    if executor is None:
        yield from map(task, arguments)
        return
    futures = [executor.submit(task, argument) for argument in arguments]
    try:
        for future in futures:
            yield future.result()
    finally:
        for future in futures:
            future.cancel()

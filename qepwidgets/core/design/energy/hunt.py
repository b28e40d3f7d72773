"""The search for places among any number of candidates, on a dense or a sparse problem."""

import contextlib
import math
from collections.abc import Generator
from concurrent.futures import Executor

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.design.energy.candidates import around, spread
from qepwidgets.core.design.energy.dense import as_dense, with_local_flexibility
from qepwidgets.core.design.energy.search import FINALISTS, Search, stages
from qepwidgets.core.design.energy.system import modal_parts, strokes_in, system_of
from qepwidgets.core.design.energy.tuning import Limits
from qepwidgets.core.geometry.places import Place, place_vectors
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP
from qepwidgets.core.solver.interface import as_modes
from qepwidgets.core.solver.reduction import projected

# After a search among thinned-out places, it goes on among the neighbours of the best, at most so often.
MOST_REFINEMENTS = 3


class Hunt:
    """The search for the best of these places. If they are many, a few more follow round its result."""

    def __init__(
        self, P: Problem, places: list[Place], count: int, modes: int | None, limits: Limits
    ) -> None:
        self.P, self.modes, self.dense = P, modes, as_dense(P, np.zeros((P.n, 0)), modes)
        self.count, self.limits, self.vectors = count, limits, place_vectors(places, P.n)
        shapes = modal_parts(self.dense.P)[0].X[:, self.dense.system.counted]
        if isinstance(P, SparseQEP):
            shapes = projected(P, as_modes(modes)).basis @ shapes
        self.motions = (self.vectors.T @ shapes).T
        self.is_complete = False

    def _search(self, chosen: Array) -> Search:
        W = self.vectors[:, chosen]
        if not isinstance(self.P, SparseQEP):
            return Search(self.dense.system, strokes_in(self.dense.P, W.toarray()), self.count, self.limits)
        small, W = with_local_flexibility(self.P, as_modes(self.modes), W)
        return Search(system_of(small, self.dense.modes), strokes_in(small, W), self.count, self.limits)

    def run(self, seed: int, executor: Executor | None) -> Generator[tuple[float, list[Array]], None, None]:
        """After each task, the share that is done, and the best few sets as indices of places."""
        chosen = spread(self.motions, self.count)
        is_thinned, search = len(chosen) < self.motions.shape[1], self._search(chosen)
        # On a sparse problem, only the finalists are tried with their static corrections.
        is_exact = not isinstance(self.P, SparseQEP) or math.comb(len(chosen), self.count) <= FINALISTS
        self.is_complete = not is_thinned and is_exact and search.can_enumerate
        done, portion, start = 0.0, 0.7 if is_thinned else 1.0, None
        for _ in range(1 + MOST_REFINEMENTS * is_thinned):
            with contextlib.closing(stages(search, seed, executor, start)) as steps:
                for share, ranked in steps:
                    yield (
                        done + portion * share,
                        (best := [chosen[list(subset)] for subset in ranked[:FINALISTS]]),
                    )
            if not is_thinned or ranked[0] == start:
                return
            chosen = around(self.motions, np.unique(best))
            search, start = self._search(chosen), tuple(np.searchsorted(chosen, best[0]).tolist())
            done, portion = done + portion, 0.3 / MOST_REFINEMENTS

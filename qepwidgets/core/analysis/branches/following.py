"""Following the branches: predict each along its last direction, match, and halve a step that is in doubt."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from qepwidgets.core.analysis.branches.matching import Shapes, assign, in_doubt, is_multiple, shapes_agree
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.base.progress import Progress

# These limits on the work are chosen by judgement.
# A step in doubt is halved at most this often. Two branches that still cannot be told apart are taken to
# cross.
MAX_HALVINGS = 10
# At most this many values are inserted between two given ones.
MAX_EXTRA = 60
# An executor gets at most MAX_TASKS tasks, each with at least MIN_STEPS steps if the path has that many.
MAX_TASKS, MIN_STEPS = 32, 4

CROWDED = (
    "Between two of the values, so many branches pass each other that some may have been exchanged. "
    "The eigenvalues themselves are not affected. To follow every branch, pass closer values."
)


class Sample(NamedTuple):
    """The eigenvalues at one point. `shapes` has a unit vector for each. `finding` is the caller's."""

    values: Array
    warnings: tuple[str, ...] = ()
    shapes: Array | None = None
    finding: Any = None


Sampler = Callable[[Array], Sample]


def halfway(a: Array, b: Array) -> Array:
    return a + (b - a) / 2


class Stepping(NamedTuple):
    """Where a step in doubt is cut, how often at most, and whether the result `keeps_cuts` as points."""

    between: Callable[[Array, Array], Array] = halfway
    halvings: int = MAX_HALVINGS
    keeps_cuts: bool = False


class Branches(NamedTuple):
    """The points, a row of eigenvalues for each, the distinct warnings, and the findings of all samples."""

    points: Array
    rows: Array
    warnings: tuple[str, ...]
    findings: list[Any]


@dataclass(frozen=True, eq=False)
class _State:
    """The branches at `point`, and how they changed over the `step` that led there."""

    point: Array
    values: Array
    shapes: Array | None
    step: Array
    change: Array

    @classmethod
    def at_rest(cls, point: Array, sample: Sample) -> "_State":
        shapes = None if sample.shapes is None else sample.shapes * ~is_multiple(sample.values)
        return cls(point, sample.values, shapes, np.zeros_like(point), np.zeros_like(sample.values))

    def predict(self, point: Array) -> Array:
        """The branches at `point`, extrapolated along a straight line from the last step."""
        length = self.step @ self.step
        return self.values + self.change * (self.step @ (point - self.point) / length if length else 0.0)

    def order_of(self, point: Array, values: Array, shapes: Array | None) -> Array:
        """The indices that bring the eigenvalues at `point` into the order of the branches."""
        predicted = self.predict(point)
        if shapes is None or self.shapes is None:
            return assign(predicted, values)
        with np.errstate(invalid="ignore"):  # Those at infinity are not looked at.
            return assign(predicted, values, Shapes(self.shapes, shapes, predicted - self.values))

    def matched(self, point: Array, found: Sample) -> Sample:
        """A sample at `point`, in the order of the branches."""
        order = self.order_of(point, found.values, found.shapes)
        return Sample(found.values[order], shapes=None if found.shapes is None else found.shapes[:, order])

    def moved(self, point: Array, matched: Sample) -> "_State":
        """Where branches meet, their shapes are any mixture. So there they keep the ones from before."""
        values, shapes = matched.values, matched.shapes
        if shapes is not None and self.shapes is not None:
            shapes = np.where(is_multiple(values), self.shapes, shapes)
        finite = np.isfinite(values) & np.isfinite(self.values)
        change = np.subtract(values, self.values, out=np.zeros_like(values), where=finite)
        return _State(point, values, shapes, point - self.point, change)

    def reordered(self, order: Array) -> "_State":
        shapes = None if self.shapes is None else self.shapes[:, order]
        return _State(self.point, self.values[order], shapes, self.step, self.change[order])


@dataclass(frozen=True, eq=False)
class _Stretch:
    """The branches along a part of the path, with the states just after its start and at its end."""

    branches: Branches
    first: _State
    last: _State


def follow(
    sampler: Sampler,
    points: Array,
    stepping: Stepping,
    progress: Progress | None = None,
    executor: Executor | None = None,
    portable: Callable[[], Sampler] | None = None,
) -> Branches:
    """The branches at each row of `points`.

    Each task of an executor gets a sampler of its own from `portable`, if that is given. It may give up with
    Unsolved, and its part is then computed here.
    """
    report = progress or (lambda done, total: None)
    total = len(points)
    report(0, total)
    if executor is None or total == 1:
        return _stretch(sampler, points, stepping, lambda done: report(done, total)).branches
    path: list[Array] = []
    rows: list[Array] = []
    warnings, findings, state = dict[str, None](), [], None
    for stretch in _stretches(sampler, portable or (lambda: sampler), points, stepping, executor):
        part, first = stretch.branches, stretch.first
        if state is None:
            path, rows, state = list(part.points), list(part.rows), stretch.last
        else:
            # Two parts share an end, but branches that cross exactly there cannot be told apart at it. So
            # the parts are matched a very short step later.
            order = state.order_of(first.point, first.values, first.shapes)
            path.extend(part.points[1:])
            rows.extend(part.rows[1:, order])
            state = stretch.last.reordered(order)
        warnings.update(dict.fromkeys(part.warnings))
        findings += part.findings
        report(min(len(rows), total), total)
    return Branches(np.array(path), np.array(rows), tuple(warnings), findings)


def _stretches(
    local: Sampler, portable: Callable[[], Sampler], points: Array, stepping: Stepping, executor: Executor
) -> Iterator[_Stretch]:
    """Parts of the path that share their ends, computed by the executor and handed over in order."""
    steps = len(points) - 1
    cuts = np.linspace(0, steps, min(max(steps // MIN_STEPS, 1), MAX_TASKS) + 1).astype(int)
    parts = [points[start : stop + 1] for start, stop in pairwise(cuts)]
    futures = [executor.submit(_task, portable(), part, stepping) for part in parts]
    try:
        for part, future in zip(parts, futures, strict=True):
            yield future.result() or _stretch(local, part, stepping)
    finally:
        for future in futures:
            future.cancel()


def _task(sampler: Sampler, points: Array, stepping: Stepping) -> _Stretch | None:
    try:
        return _stretch(sampler, points, stepping)
    except Unsolved:
        return None


def _stretch(
    sampler: Sampler, points: Array, stepping: Stepping, report: Callable[[int], object] = lambda done: None
) -> _Stretch:
    warnings, findings = dict[str, None](), []

    def at(point: Array) -> Sample:
        sample = sampler(point)
        warnings.update(dict.fromkeys(sample.warnings))
        findings.append(sample.finding)
        return sample

    first = state = _State.at_rest(points[0], at(points[0]))
    kept = [(state.point, state.values)]
    report(1)
    for done, point in enumerate(points[1:], 2):
        if not np.array_equal(point, state.point):
            if not state.step.any():  # A very short first step finds the direction of each branch.
                near = state.point + (point - state.point) / 2**MAX_HALVINGS
                first = state = state.moved(near, state.matched(near, at(near)))
            (*cuts, state), settled = _advance(at, state, point, stepping)
            kept += [(cut.point, cut.values) for cut in cuts if stepping.keeps_cuts]
            if not settled:
                warnings[CROWDED] = None
        kept.append((state.point, state.values))
        report(done)
    path, rows = map(np.array, zip(*kept, strict=True))
    return _Stretch(Branches(path, rows, tuple(warnings), findings), first, state)


def _advance(sampler: Sampler, state: _State, target: Array, stepping: Stepping) -> tuple[list[_State], bool]:
    """The states on the way to `target`, on which each step is halved whose match is in doubt.

    The flag is False if MAX_EXTRA points were used up, and a doubtful match had to be accepted that the
    shapes do not bear out.
    """
    extra, settled, states = 0, True, []
    ahead = [(target, sampler(target), 0)]
    while ahead:
        point, found, halvings = ahead.pop()
        matched = state.matched(point, found)
        doubt = halvings < stepping.halvings and in_doubt(state.values, state.predict(point), matched.values)
        if doubt and extra < MAX_EXTRA:
            middle = stepping.between(state.point, point)
            ahead += [(point, found, halvings + 1), (middle, sampler(middle), halvings + 1)]
            extra += 1
        else:
            settled &= not doubt or shapes_agree(state.shapes, matched.shapes)
            states.append(state := state.moved(point, matched))
    return states, settled

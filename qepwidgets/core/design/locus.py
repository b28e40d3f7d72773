"""Branches of eigenvalues that stay continuous while the viscosities change."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from qepwidgets.core.base.arrays import Array, frozen
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.base.progress import Progress
from qepwidgets.core.base.results import Table, TabularResult
from qepwidgets.core.base.text import DASH, complex_number, number, plural
from qepwidgets.core.design.matching import assign, in_doubt
from qepwidgets.core.problem.spectrum import coverage, radius_above

# A function from the viscosities to all eigenvalues, and the warnings about them.
Eigenvalues = Callable[[Array], tuple[Array, tuple[str, ...]]]

# These limits on the work are chosen by judgement.
# A step in doubt is halved at most this often. Two branches that still cannot be told apart are taken to
# cross.
MAX_HALVINGS = 10
# At most this many values are inserted between two given ones.
MAX_EXTRA = 60
# An executor gets at most MAX_TASKS tasks, each with at least MIN_STEPS steps if the path has that many.
MAX_TASKS, MIN_STEPS = 32, 4
SHOWN_BRANCHES = 12

CROWDED = (
    "Between two of the values, so many branches pass each other that some may have been exchanged. "
    "The eigenvalues themselves are not affected. To follow every branch, pass closer values."
)


@dataclass(frozen=True, eq=False, repr=False)
class Locus(TabularResult):
    """The eigenvalues of λ²M + λ(D + W diag(v) W*) + K as continuous branches, while v varies.

    Under a common viscosity v > 0, the branch of a mode that no damper couples to does not move
    (Corollary 36).

    Attributes
    ----------
    values : ndarray
        The viscosities, or a row of them at each point.
    eigenvalues : ndarray
        `eigenvalues[i, j]` is branch j at `values[i]`. The first row is in the order of `solve`.
    warnings : tuple of str
        Doubtful rank decisions. They also say if the dense solver had to step in, or if the values were
        too far apart to tell all branches apart.
    structural_damping : bool
        Whether the stiffness is K + iH. The points with Im λ < 0 are then not physical.
    radius : float
        It is finite for a family with `modes`. A branch is then NaN wherever its |λ| lies beyond.

    Examples
    --------
    A damped pair moves along the circle |λ| = ω (Remark 31).

    >>> import qepwidgets as qw
    >>> locus = qw.DampingFamily(qw.QEP(1, None, 25), [1]).locus([0, 6, 8])
    >>> locus.eigenvalues[:, 1]
    array([ 0.+5.j, -3.+4.j, -4.+3.j])
    """

    values: Array
    eigenvalues: Array
    warnings: tuple[str, ...] = ()
    structural_damping: bool = False
    radius: float = np.inf

    def _table(self) -> Table:
        count, branches = self.eigenvalues.shape
        title = f"Locus of {plural(branches, 'branch', 'branches')} at {plural(count, 'value')}"
        ends = [", ".join(map(number, np.atleast_1d(self.values[i]))) for i in (0, -1)]
        rows = [
            [str(j), *(DASH if np.isnan(end) else complex_number(end) for end in branch[[0, -1]])]
            for j, branch in enumerate(self.eigenvalues.T[:SHOWN_BRANCHES])
        ]
        if branches > SHOWN_BRANCHES:
            rows.append(["…", "", ""])
        return (
            ["branch", *(f"v = {end}" for end in ends)],
            rows,
            " ".join([title + ".", *coverage(self.radius), *self.warnings]),
        )


def lowest_branches(locus: Locus, modes: int, reach: float = np.inf) -> Locus:
    """The branches that are among so many vibrating modes at some value. No |λ| from `reach` on is shown."""
    radius = max(radius_above(row, modes, reach, locus.structural_damping) for row in locus.eigenvalues)
    inside = np.abs(locus.eigenvalues) < radius
    rows = np.where(inside, locus.eigenvalues, np.nan)[:, inside.any(axis=0)]
    return replace(locus, eigenvalues=frozen(rows), radius=radius)


@dataclass(frozen=True, eq=False)
class _State:
    """The branches at `point`, and how they changed over the `step` that led there."""

    point: Array
    values: Array
    step: Array
    change: Array

    @classmethod
    def at_rest(cls, point: Array, values: Array) -> "_State":
        return cls(point, values, np.zeros_like(point), np.zeros_like(values))

    def predict(self, point: Array) -> Array:
        """The branches at `point`, extrapolated along a straight line from the last step."""
        length = self.step @ self.step
        return self.values + self.change * (self.step @ (point - self.point) / length if length else 0.0)

    def moved(self, point: Array, values: Array) -> "_State":
        finite = np.isfinite(values) & np.isfinite(self.values)
        change = np.subtract(values, self.values, out=np.zeros_like(values), where=finite)
        return _State(point, values, point - self.point, change)

    def reordered(self, order: Array) -> "_State":
        return _State(self.point, self.values[order], self.step, self.change[order])


@dataclass(frozen=True, eq=False)
class _Stretch:
    """The branches along a part of the path, with the states just after its start and at its end."""

    rows: Array
    first: _State
    last: _State
    warnings: tuple[str, ...]


def follow(
    eigenvalues: Eigenvalues,
    points: Array,
    progress: Progress | None = None,
    executor: Executor | None = None,
    portable: Callable[[], Eigenvalues] | None = None,
) -> tuple[Array, tuple[str, ...]]:
    """One row of branches for each row of viscosities in `points`, and the distinct warnings on the way.

    Each step predicts the branches along their last direction, matches by optimal assignment, and is halved
    while the match is in doubt. Each task of an executor gets a function of its own from `portable`, if that
    is given. It may give up with Unsolved, and its part is then computed here.
    """
    report = progress or (lambda done, total: None)
    total = len(points)
    report(0, total)
    if executor is None or total == 1:
        whole = _stretch(eigenvalues, points, lambda done: report(done, total))
        return whole.rows, whole.warnings
    rows: list[Array] = []
    warnings: tuple[str, ...] = ()
    state = None
    for stretch in _stretches(eigenvalues, portable or (lambda: eigenvalues), points, executor):
        if state is None:
            rows, state = list(stretch.rows), stretch.last
        else:
            # Two parts share an end, but branches that cross exactly there cannot be told apart at it. So
            # the parts are matched a very short step later.
            order = assign(state.predict(stretch.first.point), stretch.first.values)
            rows.extend(stretch.rows[1:, order])
            state = stretch.last.reordered(order)
        warnings += stretch.warnings
        report(len(rows), total)
    return np.array(rows), tuple(dict.fromkeys(warnings))


def _stretches(
    local: Eigenvalues, portable: Callable[[], Eigenvalues], points: Array, executor: Executor
) -> Iterator[_Stretch]:
    """Parts of the path that share their ends, computed by the executor and handed over in order."""
    steps = len(points) - 1
    cuts = np.linspace(0, steps, min(max(steps // MIN_STEPS, 1), MAX_TASKS) + 1).astype(int)
    parts = [points[start : stop + 1] for start, stop in pairwise(cuts)]
    futures = [executor.submit(_task, portable(), part) for part in parts]
    try:
        for part, future in zip(parts, futures, strict=True):
            yield future.result() or _stretch(local, part)
    finally:
        for future in futures:
            future.cancel()


def _task(eigenvalues: Eigenvalues, points: Array) -> _Stretch | None:
    try:
        return _stretch(eigenvalues, points)
    except Unsolved:
        return None


def _stretch(
    eigenvalues: Eigenvalues, points: Array, report: Callable[[int], object] = lambda done: None
) -> _Stretch:
    warnings: dict[str, None] = {}

    def at(point: Array) -> Array:
        values, notes = eigenvalues(point)
        warnings.update(dict.fromkeys(notes))
        return values

    first = state = _State.at_rest(points[0], at(points[0]))
    rows = [state.values]
    report(1)
    for point in points[1:]:
        if not np.array_equal(point, state.point):
            if not state.step.any():
                first = state = _probe(at, state, point)
            state, settled = _advance(at, state, point)
            if not settled:
                warnings[CROWDED] = None
        rows.append(state.values)
        report(len(rows))
    return _Stretch(np.array(rows), first, state, tuple(warnings))


def _probe(eigenvalues: Callable[[Array], Array], state: _State, target: Array) -> _State:
    """A very short first step, which finds the direction of each branch."""
    point = state.point + (target - state.point) / 2**MAX_HALVINGS
    found = eigenvalues(point)
    return state.moved(point, found[assign(state.values, found)])


def _advance(eigenvalues: Callable[[Array], Array], state: _State, target: Array) -> tuple[_State, bool]:
    """Carry the branches to `target`, halving each step whose match is in doubt.

    The flag is False if a doubtful match had to be accepted, because MAX_EXTRA points were used up.
    """
    extra, settled = 0, True
    ahead = [(target, eigenvalues(target), 0)]
    while ahead:
        point, found, halvings = ahead.pop()
        predicted = state.predict(point)
        matched = found[assign(predicted, found)]
        doubt = halvings < MAX_HALVINGS and in_doubt(state.values, predicted, matched)
        if doubt and extra < MAX_EXTRA:
            middle = _between(state.point, point)
            ahead += [(point, found, halvings + 1), (middle, eigenvalues(middle), halvings + 1)]
            extra += 1
        else:
            state, settled = state.moved(point, matched), settled and not doubt
    return state, settled


def _between(a: Array, b: Array) -> Array:
    """The point at which to halve the step from a to b.

    Eigenvalues respond to the ratio of two viscosities more than to their difference, so the total viscosity
    there is the geometric mean of those at the ends. If one end is 0, so is that mean, and the point is put
    an eighth of the way from that end instead.
    """
    low, high = np.sqrt(a.sum()), np.sqrt(b.sum())
    share = low / (low + high) if low and high else 0.875 if low else 0.125
    return a + share * (b - a)

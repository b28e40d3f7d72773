"""`sweep` and its result."""

import re
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.analysis.branches.following import Stepping, follow
from qepwidgets.core.analysis.sweep.between import Course
from qepwidgets.core.analysis.sweep.onsets import Change, changes_of_stability
from qepwidgets.core.analysis.sweep.samples import Family, Finding, with_spares
from qepwidgets.core.base.arguments import as_values
from qepwidgets.core.base.arrays import Array, frozen
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.progress import Progress, check_executor, check_progress
from qepwidgets.core.base.results import Result
from qepwidgets.core.base.text import distinct, listing, number, plural
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP
from qepwidgets.core.problem.spectrum import LOSS_OR_ROTOR, marked, radius_above
from qepwidgets.core.solver.interface import as_modes, solve

# The relative accuracy of an onset: usually, and for a drawing.
TOLERANCE, DRAWN_TOLERANCE = 1e-12, 1e-6
# A step is halved fewer times with `modes`, where each sample is dear and the highest branches come and go.
# A drawing keeps the cuts, which lie where its curves have corners.
FOR_MODES, FOR_A_DRAWING = Stepping(halvings=5), Stepping(halvings=5, keeps_cuts=True)
# Close to buckling, K always looks like that of a free structure. So a narrow doubt is only a figure.
WORTH_A_DOUBT = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """The eigenvalues of a family of problems as continuous branches, and where stability is lost.

    Attributes
    ----------
    values : ndarray
        The values of the parameter.
    eigenvalues : ndarray
        `eigenvalues[i, j]` is branch j at `values[i]`. The first row is in the order of `solve`. With
        `modes`, these are the branches that are among the lowest at some value, and NaN where they are far
        above them.
    unstable : ndarray of bool
        For each value, whether a motion grows exponentially.
    onsets : ndarray
        Each value at which stability is lost, in the order of `values`.
    kinds : tuple of str
        For each onset "flutter", a growing oscillation, or "divergence", a motion that creeps away.
    frequencies : ndarray
        For each onset, the frequency in rad/s of the motion that starts to grow. It is 0 for divergence.
    uncertainties : ndarray
        For each onset, how far from it the verdicts of `solve` are in doubt, or 0 if none is beyond 1e-6 of
        it. From 1e-3 of it on, `doubts` says why.
    recoveries : ndarray
        Each value at which stability is regained.
    orders : ndarray
        As they were passed to `sweep`.
    critical_speeds : tuple of ndarray
        For each order, the values at which a frequency Im λ is that multiple of the value.
    warnings, doubts : tuple of str
        What is in doubt, and those of the warnings that bear on stability or on an onset.
    structural_damping : bool
        Whether the stiffness is K + iH. The points with Im λ < 0 are then not physical.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.sweep(lambda load: qw.QEP(1, 0.1, 4 - load), range(0, 10, 3))
    2 branches at 4 values from 0 to 9.
    Stability is lost at 4, by divergence.
    """

    values: Array
    eigenvalues: Array
    unstable: Array
    onsets: Array
    kinds: tuple[str, ...]
    frequencies: Array
    uncertainties: Array
    recoveries: Array
    orders: Array
    critical_speeds: tuple[Array, ...]
    warnings: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    structural_damping: bool = False

    def __repr__(self) -> str:
        count, branches = self.eigenvalues.shape
        first, last = (number(self.values[i], 6) for i in (0, -1))
        lines = [
            f"{plural(branches, 'branch', 'branches')} at {plural(count, 'value')} from {first} to {last}."
        ]
        lines += [*stability_in_words(self, 6), *speeds_in_words(self, 6)]
        return "\n".join([*lines, *marked(self.warnings, self.doubts)])


def stability_in_words(found: Sweep, digits: int) -> list[str]:
    """A sentence for each change of stability, in the order of the values."""
    events = {value: f"Stability is regained at {number(value, digits)}." for value in found.recoveries}
    for value, kind, omega, spread in zip(
        found.onsets, found.kinds, found.frequencies, found.uncertainties, strict=True
    ):
        at = number(value, digits) + f" ± {number(spread, 1)}" * bool(spread > abs(value) / 10**digits)
        how = f"{kind} at {number(omega)} rad/s" if omega else kind
        events[value] = f"Stability is lost at {at}, by {how}."
    if not events:
        return [
            "A motion grows at every value." if found.unstable[0] else "No motion grows at any of the values."
        ]
    start = ["It is unstable at the first value."] * bool(found.unstable[0])
    return start + [events[value] for value in sorted(events, key=lambda value: abs(value - found.values[0]))]


def speeds_in_words(found: Sweep, digits: int) -> list[str]:
    """A sentence for each order."""
    return [
        f"Critical speeds{f' of order {number(order)}' * (found.orders.tolist() != [1])}: "
        f"{listing([number(speed, digits) for speed in speeds]) or 'none'}."
        for order, speeds in zip(found.orders, found.critical_speeds, strict=True)
    ]


def sweep(
    build: Callable[[float], Problem],
    values: ArrayLike,
    *,
    modes: int | None = None,
    orders: ArrayLike = (),
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Sweep:
    """Follow the eigenvalues of `build(value)` along a load, a speed or any other parameter.

    Each branch is predicted along its last direction. Where branches come close, the step is halved and
    their mode shapes decide. Each change of stability is refined by root finding, to about 1e-12 where the
    data allows. A stretch of instability between two values is found if branches meet there, or if a real
    part peaks near the axis. One that leaves no trace in the values is not, so pass enough of them.

    Parameters
    ----------
    build : callable
        Takes a value, and returns a QEP or a SparseQEP, always of one size. It is also called between the
        values, and must be continuous.
    values : array_like
        They ascend or descend.
    modes : int, optional
        Follow only so many of the lowest vibrating modes. Of a sparse problem 10 are the default. A dense
        one is still judged stable or not by all its eigenvalues.
    orders : array_like, optional
        If the parameter is a speed in rad/s: the multiples of it at which a force acts, such as [1] for an
        unbalance. The result then has the critical speeds, and its plot is a Campbell diagram.
    progress : callable, optional
        Called as `progress(done, total)` as values are finished.
    executor : concurrent.futures.Executor, optional
        Parts of the sweep run as its tasks. For processes, `build` must be a function that can be pickled.

    Returns
    -------
    Sweep
        The branches, and the onsets of instability with their kinds and any doubts.

    Examples
    --------
    Without damping, Ziegler's pendulum flutters at the load 7/2 − √2. The least damping lowers that to 41/28.

    >>> import numpy as np
    >>> import qepwidgets as qw
    >>> for damping in (0, 1e-4):
    ...     found = qw.sweep(lambda load: qw.models.ziegler(load, damping), np.linspace(0, 3, 13))
    ...     print(found.onsets.round(6), found.kinds)
    [2.085786] ('flutter',)
    [1.464286] ('flutter',)
    """
    if not callable(build) or isinstance(build, QEP | SparseQEP):
        raise QEPError(f"build is a {type(build).__name__}. Pass a function from a value to qw.QEP(M, D, K).")
    values, orders = as_values("values", values, real=True), checked_orders(orders)
    if not len(values) or not ((np.diff(values) > 0).all() or (np.diff(values) < 0).all()):
        raise QEPError("values must ascend or descend, with none repeated, as np.linspace(0, 3, 31) does.")
    check_progress(progress)
    check_executor(executor)
    family = Family(build, float(values[0]), None if modes is None else as_modes(modes), quick=False)
    return swept(family, values, orders, progress, executor)


def checked_orders(orders: ArrayLike) -> Array:
    """That argument, as an array."""
    if ((multiples := as_values("orders", orders, real=True)) <= 0).any():
        raise QEPError(
            f"orders has {multiples.min():g}. Pass positive multiples of the speed, such as [1, 2]."
        )
    return multiples


def separately(problems: Sequence[Problem], values: Array, modes: int | None) -> Sweep:
    """The eigenvalues of problems of any sizes, with nothing between them. So there are no branches."""
    spectra, none = [solve(P, vectors=False, modes=modes) for P in problems], frozen(np.zeros(0))
    rows = np.full((len(values), max(len(s.eigenvalues) for s in spectra)), np.nan, complex)
    for row, s in zip(rows, spectra, strict=True):
        row[: s.physical.sum()] = s.eigenvalues[s.physical]
    unstable, doubts = (
        frozen(((rows.real > 0) & np.isfinite(rows)).any(axis=1)),
        distinct(text for s in spectra for text in s.doubts),
    )
    return Sweep(frozen(values), frozen(rows), unstable, none, (), none, none, none, none, (), doubts, doubts)


def swept(
    family: Family,
    values: Array,
    orders: Array,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Sweep:
    """The sweep for arguments that have been checked."""
    stepping = FOR_A_DRAWING if family.quick else FOR_MODES if family.modes else Stepping()
    tolerance = DRAWN_TOLERANCE if family.quick else TOLERANCE
    points, rows, crowded, findings = follow(family, values[:, None], stepping, progress, executor)
    values = points[:, 0]
    course = Course(family, values, rows)
    known = {
        finding.value: finding for finding in [*findings, *course.beside_thresholds(), *course.at_peaks()]
    }
    given = [known[value] for value in values.tolist()]
    changes = changes_of_stability(
        family, sorted(known.values(), key=lambda each: abs(each.value - values[0])), tolerance
    )
    onsets, is_lossy = (
        [change for change in changes if change.lost],
        np.array([each.structural_damping for each in given]),
    )
    shown = _among_the_lowest(rows, given, family.modes) if family.modes else np.ones(rows.shape, bool)
    physical = shown & ~(is_lossy[:, None] & (rows.imag < 0))
    speeds = [_distinct(list(course.resonances(physical, order, tolerance))) for order in orders]
    doubts = (*_about_changes(changes), *_by_cause(_apart_from(changes, given), "doubts", len(values)))
    unseen = (
        is_lossy
        & (np.isfinite(rows) & (rows.real > 0)).any(axis=1)
        & ~np.array([each.grows for each in given])
    )
    # That a matrix is a lone triangle at one value is chance.
    of_the_export = [
        text for text in given[0].of_the_export if all(text in each.of_the_export for each in given)
    ]
    return Sweep(
        values=frozen(values),
        eigenvalues=frozen(_unbroken(np.where(shown, rows, np.nan))),
        unstable=frozen([finding.grows for finding in given]),
        onsets=frozen([change.value for change in onsets]),
        kinds=tuple(change.kind for change in onsets),
        frequencies=frozen([abs(change.eigenvalue.imag) * (change.kind == "flutter") for change in onsets]),
        uncertainties=frozen([change.uncertainty for change in onsets]),
        recoveries=frozen([change.value for change in changes if not change.lost]),
        orders=frozen(orders),
        critical_speeds=tuple(speeds),
        warnings=(
            *doubts,
            *[LOSS_OR_ROTOR] * bool(unseen.any()),
            *of_the_export,
            *_by_cause(given, "warnings", len(values)),
            *crowded,
        ),
        doubts=doubts,
        structural_damping=bool(is_lossy.any()),
    )


def _runs(present: Array) -> list[slice]:
    """The stretches in which these flags are set."""
    return [slice(*ends) for ends in np.flatnonzero(np.diff(np.pad(present, 1))).reshape(-1, 2)]


def _among_the_lowest(rows: Array, given: Sequence[Finding], modes: int) -> Array:
    """Which entries belong to a branch that is among the lowest modes at some value, or grows.

    At the top of what was computed one branch leaves as another comes, so that is left out.
    """
    wanted, inside = np.zeros((2, *rows.shape), bool)
    for i, (row, finding) in enumerate(zip(rows, given, strict=True)):
        grows = np.isfinite(row) & (row.real > 0) & ((row.imag >= 0) | (not finding.structural_damping))
        is_all = np.sum(~np.isnan(row)) == len(row)
        for flags, count in ((wanted, modes), (inside, with_spares(modes) - (not is_all))):
            flags[i] = grows | (
                np.abs(row) < radius_above(row, count, finding.radius, finding.structural_damping)
            )
    for j in range(rows.shape[1]):
        for run in _runs(inside[:, j]):
            inside[run, j] = wanted[run, j].any()
    return inside


def _unbroken(rows: Array) -> Array:
    """A column for each stretch without NaN. What comes after a gap may be another mode."""
    runs = sorted(
        (run.start, j, run.stop) for j in range(rows.shape[1]) for run in _runs(~np.isnan(rows[:, j]))
    )
    branches = np.full((len(rows), len(runs)), np.nan, complex)
    for column, (start, j, stop) in enumerate(runs):
        branches[start:stop, column] = rows[start:stop, j]
    return branches


def _distinct(speeds: list[float]) -> Array:
    ordered = np.sort(speeds)
    return frozen(ordered[np.diff(ordered, prepend=-np.inf) > DRAWN_TOLERANCE * np.abs(ordered)])


def _about_changes(changes: Sequence[Change]) -> list[str]:
    return [
        f"Stability changes somewhere between {number(change.doubt[0], 8)} and {number(change.doubt[1], 8)}, "
        f"as the verdicts nearer to {number(change.value, 8)} are in doubt. {change.doubt[2]}"
        for change in changes
        if change.doubt and change.uncertainty > WORTH_A_DOUBT * abs(change.value)
    ]


def _apart_from(changes: Sequence[Change], findings: Sequence[Finding]) -> list[Finding]:
    """The findings outside the doubt that is stated with each change."""
    spans = [change.doubt[:2] if change.doubt else (change.value,) * 2 for change in changes]
    return [each for each in findings if not any(low <= each.value <= high for low, high in spans)]


def _by_cause(findings: Sequence[Finding], field: str, total: int) -> list[str]:
    """One text for all that differ only in their numbers, with the values at which they came up."""
    causes: dict[str, list[tuple[float, Any]]] = {}
    for finding in findings:
        for text in getattr(finding, field):
            causes.setdefault(re.sub(r"[−+±]? ?\d[\d.e−+]*i?", "", text), []).append((finding.value, text))
    texts = []
    for (value, text), *others in causes.values():
        more = f", and likewise at {plural(len(others), 'other')}" * bool(others)
        is_constant = len(others) + 1 == total and all(other == text for _, other in others)
        texts.append(text if is_constant else f"At the value {number(value, 6)}{more}: {text}")
    return texts

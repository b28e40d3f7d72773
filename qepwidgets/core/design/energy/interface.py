"""`average_energy`, `optimize_dampers` and `place_dampers`."""

import contextlib
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from qepwidgets.core.base.arguments import as_whole
from qepwidgets.core.base.arrays import Array, MatrixLike, frozen
from qepwidgets.core.base.errors import QEPError, warn
from qepwidgets.core.base.matrices import MAX_SIZE, as_factor
from qepwidgets.core.base.progress import Progress, check_executor, check_progress
from qepwidgets.core.base.text import listing
from qepwidgets.core.base.threads import one_blas_thread
from qepwidgets.core.design.energy.criterion import Missed
from qepwidgets.core.design.energy.dense import as_dense
from qepwidgets.core.design.energy.hunt import Hunt
from qepwidgets.core.design.energy.result import OptimalDampers
from qepwidgets.core.design.energy.search import FINALISTS
from qepwidgets.core.design.energy.tuning import Limits, as_limits, is_spent, tune, typical_viscosities
from qepwidgets.core.geometry.places import Place, place_vectors
from qepwidgets.core.problem.nodes import buildable_places, coordinate_names, places_on, warn_of_levers
from qepwidgets.core.problem.requirements import require_coordinates
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP

UNSETTLED = "The optimiser stopped before the conditions for a minimum held. A lower energy may be possible."
USELESS = "These dampers do next to nothing for the modes that count, so their viscosities mean little."


def average_energy(P: Problem, modes: int | None = None) -> float:
    """The integral of the energy over all time, averaged over all starts of unit energy in the lowest modes.

    It is the standard measure of how well a structure is damped: the lower, the sooner its vibrations are
    over. In the modal state z = (Ωx, ẋ) with ż = Az, it is tr X for AX + XAᵀ = −Z, where Z is I/(2·modes) on
    the modes that count. Rigid-body modes and massless motions take part in the motion, but no start lies in
    them.

    Parameters
    ----------
    P : QEP or SparseQEP
        A real problem with semidefinite M, D and K.
    modes : int, optional
        How many of the lowest vibrating modes of λ²M + K count: all by default, and 10 of a sparse problem.
        If that parts the copies of a frequency, they share the weight.

    Returns
    -------
    float
        The average, which is a time. Each value has been checked by the balance of energy.

    Raises
    ------
    QEPError
        If a mode that counts is undamped. The message says which.

    Warns
    -----
    QEPWarning
        For what is in doubt about the model.

    Examples
    --------
    For one oscillator it is m/d + d/(4k).

    >>> import qepwidgets as qw
    >>> round(qw.average_energy(qw.QEP(2, 4, 50)), 9)
    0.52
    """
    require_coordinates(P, "average_energy", or_sparse=True)
    dense = as_dense(P, np.zeros((P.n, 0)), modes)
    criterion = dense.criterion
    value = criterion(np.zeros(0))[0]
    warn([*dense.warnings, *criterion.warnings])
    return value


def optimize_dampers(
    P: Problem, W: MatrixLike, modes: int | None = None, *, budget: float | None = None, bounds: Any = None
) -> OptimalDampers:
    """The viscosities v for which λ²M + λ(D + W diag(v) W*) + K has the least `average_energy`.

    After one modal decomposition, a value and its gradient take milliseconds if the modes have some damping
    of their own, and O(n²) if not.

    Parameters
    ----------
    P : QEP or SparseQEP
        The problem without these dampers.
    W : array_like or sparse matrix
        One damper in each column, as from `models.damper_matrix`.
    modes : int, optional
        As for `average_energy`.
    budget : float, optional
        The most that the viscosities may add up to.
    bounds : tuple, optional
        (low, high) for the viscosities, each one number or one for each damper.

    Returns
    -------
    OptimalDampers
        The viscosities and their energy, whether they have converged, and which limits are active.

    Raises
    ------
    QEPError
        If the dampers miss a mode that counts and nothing else damps it. The message says which.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> P = qw.models.chain([1, 2, 3, 4], springs=5).with_modal_damping(0.005)
    >>> best = qw.optimize_dampers(P, qw.models.damper_matrix(4, [1]))
    >>> best.viscosities.round(4), round(best.energy, 4), best.converged
    (array([4.3786]), 3.555, True)
    """
    require_coordinates(P, "optimize_dampers", or_sparse=True)
    dampers = as_factor("W", W, P.n, max(P.n, MAX_SIZE))
    if np.iscomplexobj(dampers) or not dampers.any():
        raise QEPError("W has no real damper. Pass real columns, as from qw.models.damper_matrix(P, places).")
    warn_of_levers(P, dampers)
    return _optimized(P, dampers, modes, as_limits(bounds, budget, dampers.shape[1]))


def _optimized(P: Problem, W: Array, modes: int | None, limits: Limits) -> OptimalDampers:
    dense = as_dense(P, W, modes)
    criterion = dense.criterion
    with one_blas_thread():
        U = criterion.U[:, criterion.fixed :]
        useful = limits._replace(high=np.where(U.any(axis=0), limits.high, limits.low))
        best = tune(criterion, typical_viscosities(dense.system, U), useful)
        method, said = listing(list(criterion.methods)), tuple(criterion.warnings)
        try:
            before = criterion(np.zeros(len(best.v)))[0]
        except QEPError:
            before = np.inf
    said += (UNSETTLED,) * (not best.converged) + (USELESS,) * bool(best.energy > (1 - 1e-5) * before)
    return OptimalDampers(
        viscosities=frozen(best.v),
        energy=best.energy,
        energy_before=before,
        W=frozen(W),
        modes=dense.modes,
        converged=best.converged,
        at_lower=frozen(best.v <= limits.low),
        at_upper=frozen(best.v >= limits.high),
        at_budget=is_spent(best.v, limits.budget),
        method=method,
        radius=dense.radius,
        warnings=tuple(dict.fromkeys([*dense.warnings, *said])),
        _criterion=criterion,
        _names=coordinate_names(P),
    )


def place_dampers(
    P: Problem,
    count: int,
    candidates: Iterable[Place | str] | None = None,
    modes: int | None = None,
    *,
    budget: float | None = None,
    bounds: tuple[float, float] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> OptimalDampers:
    """The places and the viscosities of so many dampers that give the least `average_energy`.

    If there are few sets of places, all are tried. Otherwise dampers are exchanged one at a time, from
    several starts. That nearly always finds the best set, but cannot prove it, and the result says which was
    done.

    Parameters
    ----------
    P : QEP or SparseQEP
        The problem without these dampers.
    count : int
        How many dampers there are. Each gets a place of its own.
    candidates : iterable, optional
        The places to choose among, in the forms and with the default that `rank_dampers` has. A whole
        number is the index of a coordinate, and not a node's number: name that as "node 12 x".
    modes, budget : optional
        As for `optimize_dampers`.
    bounds : tuple of float, optional
        (low, high) for every viscosity.
    seed : int, optional
        It fixes the random starts. The result does not depend on the executor.
    progress : callable, optional
        Called as `progress(done, 100)`. If it raises StopIteration, the best places so far are returned.
    executor : concurrent.futures.Executor, optional
        The starts run as its tasks. Dask's `client.get_executor()` will do.

    Returns
    -------
    OptimalDampers
        With the `places`, and whether the search was `complete`.

    Raises
    ------
    QEPError
        If even the best places miss a mode that counts and nothing else damps it.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> P = qw.models.chain([1, 2, 3, 4], springs=5).with_modal_damping(0.005)
    >>> best = qw.place_dampers(P, 2, candidates=range(4))
    >>> best.places, best.complete
    ((1, 3), True)
    """
    require_coordinates(P, "place_dampers", or_sparse=True)
    places = buildable_places(P) if candidates is None else places_on(P, "candidates", candidates)
    count = as_whole("count", count, 1, len(places), "the number of dampers, each at a place of its own")
    limits, seed = (
        as_limits(bounds, budget, count),
        as_whole("seed", seed, 0, 2**63, "the seed of the random starts"),
    )
    if np.ptp(limits.low) or (limits.high != limits.high[0]).any():
        raise QEPError(
            "bounds differ between dampers, which have no order before they are placed. Pass two numbers."
        )
    check_progress(progress)
    check_executor(executor)
    hunt, stopped, ranked = Hunt(P, places, count, modes, limits), False, list[Array]()
    with contextlib.closing(hunt.run(seed, executor)) as steps:
        for share, ranked in steps:  # noqa: B007 (the last ranking is the result)
            try:
                if progress:
                    progress(min(round(100 * share), 99), 100)
            except StopIteration:
                stopped = True
                break
    # Without its static corrections, a sparse problem has only told the places roughly apart.
    finalists = ranked[: FINALISTS if isinstance(P, SparseQEP) and not stopped else 1]
    best = _best_of(P, [tuple(places[i] for i in subset) for subset in finalists], modes, limits)
    if progress and not stopped:
        with contextlib.suppress(StopIteration):
            progress(100, 100)
    return replace(best, complete=hunt.is_complete and not stopped, stopped=stopped)


def _best_of(
    P: Problem, finalists: list[tuple[Place, ...]], modes: int | None, limits: Limits
) -> OptimalDampers:
    results, refusals = [], []
    for places in finalists:
        try:
            results.append(
                replace(_optimized(P, place_vectors(places, P.n).toarray(), modes, limits), places=places)
            )
        except Missed as error:
            refusals.append(error)
    if not results:
        raise QEPError(f"Even the best places that were found will not do: use more dampers. {refusals[0]}")
    return min(results, key=lambda result: float(f"{result.energy:.7g}"))

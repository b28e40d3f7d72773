"""How much of a structure's mass each mode moves when the ground shakes."""

from typing import NamedTuple, cast

import numpy as np

from qepwidgets.core.analysis.undamped import heavy_modes
from qepwidgets.core.base.arrays import TINY, Array, frozen, times
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.base.text import listing
from qepwidgets.core.geometry.geometry import Geometry, copy_numbers, rigid_motions
from qepwidgets.core.geometry.labels import NO_NODE
from qepwidgets.core.problem.sparse_qep import Problem

# A damped mode with less than this share of its kinetic energy at one undamped frequency is a mixture.
ALIKE = 0.5
# A mass below this share of what it would be without cancellation is rounding.
NO_MASS = 1e-12


class Participation(NamedTuple):
    """The factors, the total masses and the running shares of a `ModalTable`, and what to know about them."""

    factors: Array | None = None
    totals: Array | None = None
    shares: Array | None = None
    remarks: tuple[str, ...] = ()


def participation(P: Problem, shapes: Array) -> Participation:
    """For the undamped modes that are most like these `shapes`, of a problem that has a geometry.

    Dampers can change the order of the modes, or stop one from vibrating, so the order alone would not do.
    """
    from scipy.optimize import linear_sum_assignment

    try:
        X, omega, group = heavy_modes(P, max(shapes.shape[1], 1))
    except Unsolved as reason:
        return Participation(remarks=(f"There are no effective masses, as {reason}.",))
    if np.iscomplexobj(X):
        return Participation(remarks=("There are no effective masses, as M or K is complex.",))
    if shapes.shape[1] > len(omega):
        return Participation(remarks=("There are no effective masses, as some modes have no undamped form.",))
    geometry, is_elastic = cast(Geometry, P.geometry), omega > 0
    R = rigid_motions(geometry)
    inertia = P.M @ R
    factors, totals = X.T @ inertia, np.sum(R * inertia, axis=0)
    has_mass = totals > NO_MASS * np.sum(np.abs(R) * (abs(P.M) @ np.abs(R)), axis=0)

    overlaps = times(X.T, times(P.M, shapes))
    energy = np.abs(overlaps) ** 2
    energy /= np.maximum(energy.sum(axis=0), TINY)
    rows, matched = linear_sum_assignment(energy.T, maximize=True)
    chosen = factors[matched] * np.where(overlaps[matched, rows].real < 0, -1, 1)[:, None] * has_mass + 0.0

    is_rigid = ~is_elastic & ~np.isin(np.arange(len(group)), matched)
    running = np.sum(factors[is_rigid] ** 2, axis=0) + np.cumsum(chosen**2, axis=0)
    shares = np.where(has_mass, running / np.where(has_mass, totals, 1), np.nan)
    likeness = np.sum(energy * (group[:, None] == group[matched]), axis=0)
    remarks = _remarks(geometry, np.flatnonzero(likeness < ALIKE), bool(is_rigid.any()))
    return Participation(frozen(chosen), frozen(totals * has_mass), frozen(shares), remarks)


def _remarks(geometry: Geometry, mixed: Array, is_free: bool) -> tuple[str, ...]:
    remarks = {
        "The sums of mass start from that of the rigid-body modes.": is_free,
        f"The damping mixes mode{'s' * (len(mixed) > 1)} {listing([str(i + 1) for i in mixed])} from several "
        "undamped ones, so the masses there are only a guide.": len(mixed) > 0,
        "Coordinates without a place are taken to rest when the ground moves. That is right at supports, "
        "and for the inner modes of elements. If one carries a rigid body, the masses are too small.": (
            NO_NODE in geometry.coordinate_nodes
        ),
        "Nodes that the program has expanded across a thickness are taken at one point, so the figures for "
        "rotations are approximate.": max(copy_numbers(geometry)) > 1,
    }
    return tuple(text for text, holds in remarks.items() if holds)

"""What a drawing of the system needs: its parts, read from the matrices, and the mode that moves them."""

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.problem.energy import has_structural_damping
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP
from qepwidgets.core.problem.spectrum import NOT_PHYSICAL
from qepwidgets.models.structure import Schematic, in_a_row
from qepwidgets.plots.style import KINDS, Spec

MOST_MASSES = 14
MOST_DAMPERS = 16
MOST_BARS = 600
NEGLIGIBLE = 1e-12
# These are drawn as they are, whatever the matrices hold.
MACHINES = ("column", "pendulum", "rotor", "brake")
LinkList = list[tuple[int, int | None]]


def sketch(P: Problem, schematic: Schematic | None, shape: Array, eigenvalue: complex, kind: str) -> Spec:
    """Without a schematic, a small chain is recognised by its matrices, and anything else becomes bars."""
    if isinstance(P, SparseQEP):
        return _thinned_bars(P, shape) | pace(eigenvalue, kind)
    if schematic is None:
        schematic = _as_chain(P)
    elif schematic.style in ("chain", "ring", "building") and P.n > MOST_MASSES:
        schematic = in_a_row("rod", P.n, schematic.ends)
    shown = list(range(P.n) if schematic is None else schematic.coordinates)
    masses = np.abs(np.diagonal(P.M))[shown]
    motion = _upright(shape[shown], scale=np.abs(shape).max())
    drawing = {
        "style": "bars",
        "masses": (masses / (masses.max(initial=0) or 1)).tolist(),
        "mode": {"re": motion.real.round(3).tolist(), "im": motion.imag.round(3).tolist()},
        **pace(eigenvalue, kind),
    }
    if schematic is None:
        return drawing
    if schematic.style in MACHINES:
        described = {
            "positions": list(schematic.positions),
            "load": schematic.load,
            "follower": schematic.follower,
        }
        return drawing | {"style": schematic.style, **described}
    slender = schematic.style in ("rod", "beam")
    springs, dampers = ([], _dampers_along(P.D, shown)) if slender else (_springs(P), _links(P.D))
    return drawing | {
        "style": schematic.style,
        "positions": np.round(schematic.positions, 5).tolist(),
        "ends": list(schematic.ends),
        "springs": springs or [],
        "dampers": dampers or [],
        "undrawn": dampers is None or has_structural_damping(P),
    }


def _thinned_bars(P: SparseQEP, shape: Array) -> Spec:
    """A bar for each run of coordinates, which shows the one that moves most."""
    run = -(-P.n // MOST_BARS)
    sizes = np.pad(np.abs(shape), (0, -P.n % run)).reshape(-1, run)
    shown = np.argmax(sizes, axis=1) + run * np.arange(len(sizes))
    motion = _upright(shape[shown], scale=np.abs(shape).max())
    mode = {"re": motion.real.round(3).tolist(), "im": motion.imag.round(3).tolist()}
    return {"style": "bars", "masses": [1] * len(shown), "mode": mode, "run": run}


def pace(eigenvalue: complex, kind: str) -> Spec:
    """How the browser lets a mode run: its kind, its colour, and λ/|λ|."""
    direction = 0j if kind in ("zero", "infinite", NOT_PHYSICAL) else eigenvalue / abs(eigenvalue)
    return {"rate": [direction.real, direction.imag], "kind": kind, "colour": KINDS[kind].colour}


def _upright(x: Array, scale: float) -> Array:
    """Scale the largest entry to 1, unless all are rounding errors beside `scale`."""
    if not len(x) or np.abs(x).max() <= NEGLIGIBLE * scale:
        return np.zeros(len(x), complex)
    near_largest = np.abs(x) >= 0.99 * np.abs(x).max()
    return np.asarray(x / x[np.argmax(near_largest)], dtype=complex)


def _links(A: Array) -> LinkList | None:
    """The springs or dampers that sum to A, or None if no network of them does."""
    if np.iscomplexobj(A) or not np.allclose(A, A.T, rtol=NEGLIGIBLE, atol=0):
        return None
    noise = NEGLIGIBLE * np.abs(np.diagonal(A))
    between, grounded = -np.triu(A, 1), A.sum(axis=1)
    if (between < -noise).any() or (grounded < -noise).any():
        return None
    links: LinkList = [(int(i), int(j)) for i, j in np.argwhere(between > noise)]
    return links + [(int(i), None) for i in np.flatnonzero(grounded > noise)]


def _springs(P: QEP) -> LinkList | None:
    return _links(P.K.real if has_structural_damping(P) else P.K)


def _dampers_along(D: Array, shown: list[int]) -> LinkList | None:
    """The dampers on the drawn coordinates of a rod or a beam, or None if they are too many to draw."""
    damped = np.flatnonzero(np.diagonal(D)[shown]).tolist()
    if len(damped) > MOST_DAMPERS:
        return None
    rows = [shown[i] for i in damped]
    links = _links(D[np.ix_(rows, rows)])
    if links is None:  # A damper between two nodes of a beam acts on both.
        return [(i, None) for i in damped]
    return [(damped[i], None if j is None else damped[j]) for i, j in links]


def _as_chain(P: QEP) -> Schematic | None:
    if P.n > MOST_MASSES or np.count_nonzero(P.M - np.diag(np.diagonal(P.M))) or _links(P.D) is None:
        return None
    springs = _springs(P)
    if springs is None or any(j not in (None, i + 1) for i, j in springs):
        return None
    left = "fixed" if (0, None) in springs else "free"
    right = "fixed" if (P.n - 1, None) in springs and P.n > 1 else "free"
    return in_a_row("chain", P.n, (left, right))

"""A sparse problem as the sum of what its undamped modes diagonalise, a few dampers, and a rest."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qepwidgets.core.base.arrays import Array, is_zero
from qepwidgets.core.base.progress import report
from qepwidgets.core.linalg.precision import rounding_level
from qepwidgets.core.linalg.sparse.entries import Entries, symmetric_and_skew
from qepwidgets.core.modes.form import group_means
from qepwidgets.core.modes.lowest.search import ModeSearch
from qepwidgets.core.modes.rayleigh import split_rayleigh
from qepwidgets.core.modes.strokes import Dampers
from qepwidgets.core.problem.decisions import COEFFICIENTS, Coefficient
from qepwidgets.core.problem.model import once_per_problem, once_per_structure
from qepwidgets.core.problem.sparse_qep import SparseQEP

# Each damper adds some ten motions to the basis. Beyond this many, or this many coordinates, D joins the
# rest.
MOST_DAMPERS, MOST_TOUCHED = 24, 600


class Rest(NamedTuple):
    """A real matrix A = `sign`·Aᵀ, which times the `unit` 1 or i is a part of one coefficient."""

    name: Coefficient
    A: Any
    sign: int
    unit: complex = 1


@dataclass(frozen=True, eq=False)
class Terms:
    """P(λ) = λ²M + λ(αM + βK + modal damping + FF*) + (1 + iη)K + the rest, for the M and K of the `search`.

    Without a search, M has no undamped modes to offer, and all three matrices are in the rest.
    `friction` is the symmetric part of D, if that is semidefinite but not of the form above.
    `defects` say why the problem is outside the semidefinite theory, as far as that shows without its modes.
    It is `passive` if nothing but a negative eigenvalue of K can make a motion grow.
    """

    search: ModeSearch | None
    dampers: Dampers
    alpha: float = 0.0
    beta: float = 0.0
    loss: float = 0.0
    ratios: tuple[float, ...] = ()
    friction: Entries | None = None
    rest: tuple[Rest, ...] = ()
    defects: tuple[str, ...] = ()
    passive: bool = True
    structural_damping: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def is_plain(self) -> bool:
        """Whether the dampers alone couple the undamped modes."""
        return not self.rest and self.friction is None

    def modal_damping(self, m: Array, k: Array) -> Array:
        """2ζω for motions with these masses and stiffnesses, of which the vibrating ones ascend."""
        vibrates = (m > 0) & (k > 0)
        ratios = np.array(self.ratios or [0.0])
        order = np.clip(np.cumsum(vibrates) - 1, 0, len(ratios) - 1)
        copies = np.unique(m * k, return_inverse=True)[1]  # These get the mean of their ratios.
        return 2 * group_means(ratios[order], copies) * np.sqrt(np.abs(m * k)) * vibrates

    def rayleigh(self, m: Array, k: Array) -> Array:
        """αm + βk."""
        return self.alpha * m + self.beta * k


@once_per_structure
def _structure(P: SparseQEP) -> tuple[ModeSearch, Any, Any]:
    """The search on the real symmetric parts of M and K, and their skew parts."""
    (M, mass_skew), (K, stiffness_skew) = (symmetric_and_skew(_real(A)) for A in (P.M, P.K))
    return ModeSearch(Entries(M), Entries(K)), mass_skew, stiffness_skew


@once_per_problem
def terms_of(P: SparseQEP) -> Terms:
    """The terms of a problem. Telling whether a matrix is semidefinite may take a factorization."""
    report("Checking the matrices…", 0.0)
    search, mass_skew, stiffness_skew = _structure(P)
    terms = Terms(search, Dampers(np.zeros((P.n, 0))), ratios=P.modal_damping)
    if np.iscomplexobj(P.M) or mass_skew is not None:
        return without_modes(P, terms, "M is not real and symmetric")
    if not search.mass.is_nearly_semidefinite:
        return without_modes(P, terms, "M is not positive semidefinite")
    terms = _noting_rounding(terms, "M", search.mass)
    if stiffness_skew is not None:
        terms = _with_rest(terms, [Rest("K", stiffness_skew, -1)], "K is not Hermitian")
    terms = _with_damping(terms, P.D, search)
    return _with_loss(terms, P, search.K) if np.iscomplexobj(P.K) else terms


def without_modes(P: SparseQEP, terms: Terms, reason: str) -> Terms:
    """The terms for a problem whose undamped modes cannot be used."""
    rest = tuple(part for name in COEFFICIENTS for part in _parts(name, getattr(P, name)))
    return Terms(
        None, Dampers(np.zeros((P.n, 0))), rest=rest, defects=(*terms.defects, reason), passive=False
    )


def _real(A: Any) -> Any:
    return _stored(A.real) if np.iscomplexobj(A) else A


def _stored(A: Any) -> Any:
    """A copy that stores no zeros."""
    A = A.copy()
    A.eliminate_zeros()
    return A


def _parts(name: Coefficient, A: Any) -> list[Rest]:
    halves = [(1, _real(A)), *([(1j, _stored(A.imag))] if np.iscomplexobj(A) else [])]
    return [
        Rest(name, part, sign, unit)
        for unit, half in halves
        for sign, part in zip((1, -1), symmetric_and_skew(half), strict=True)
        if part is not None and not is_zero(part)
    ]


def _with_rest(terms: Terms, rest: list[Rest], defect: str, *, passive: bool = False) -> Terms:
    return replace(
        terms, rest=(*terms.rest, *rest), defects=(*terms.defects, defect), passive=terms.passive and passive
    )


def _noting_rounding(terms: Terms, name: str, entries: Entries) -> Terms:
    if entries.is_semidefinite:
        return terms
    warning = (
        f"{name} looks {entries.rounding}, and has a negative eigenvalue that this rounding explains. It was "
        "taken as noise. If it is real, a motion may grow."
    )
    return replace(terms, warnings=(*terms.warnings, warning))


def _with_damping(terms: Terms, D: Any, search: ModeSearch) -> Terms:
    if is_zero(D):
        return terms
    if np.iscomplexobj(D):
        return _with_rest(terms, _parts("D", D), "D is complex")
    symmetric, skew = symmetric_and_skew(D)
    if skew is not None:  # Gyroscopic forces do no work.
        terms = _with_rest(terms, [Rest("D", skew, -1)], "D is not Hermitian", passive=True)
    if is_zero(symmetric):
        return terms
    if split := split_rayleigh(search.M, symmetric, search.K, MOST_DAMPERS, MOST_TOUCHED, skew):
        return replace(terms, alpha=split[0], beta=split[1], dampers=split[2])
    if (friction := Entries(symmetric)).is_nearly_semidefinite:
        return _noting_rounding(replace(terms, friction=friction), "D", friction)
    return _with_rest(terms, [Rest("D", symmetric, 1)], "D is not positive semidefinite")


def _with_loss(terms: Terms, P: SparseQEP, K: Any) -> Terms:
    """Add the imaginary part H of the stiffness. It is structural damping if it is semidefinite."""
    H, defect = _stored(P.K.imag), "K is not Hermitian"
    stiff = K.diagonal() > 0
    loss = float(np.median(H.diagonal()[stiff] / K.diagonal()[stiff])) if stiff.any() else 0.0
    is_structural = terms.passive and not np.iscomplexobj(P.D)
    if loss > 0 and is_zero(abs(H - loss * _real(P.K)) > rounding_level(1) * abs(H)):
        terms = replace(_with_rest(terms, [], defect, passive=True), loss=loss)
    else:
        rest = [part._replace(unit=1j) for part in _parts("K", H)]
        is_structural &= [part.sign for part in rest] == [1] and Entries(rest[0].A).is_nearly_semidefinite
        is_hermitian = all(part.sign < 0 for part in rest)
        terms = _with_rest(terms, rest, "K is complex" if is_hermitian else defect, passive=is_structural)
    return replace(terms, structural_damping=is_structural)

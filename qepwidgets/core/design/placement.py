"""Where a damper does most for one mode, by first-order perturbation theory."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arguments import as_choice, as_whole
from qepwidgets.core.base.arrays import Array, adjoint, frozen, times
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.results import Table, TabularResult, with_warnings
from qepwidgets.core.base.text import complex_number, number
from qepwidgets.core.geometry.labels import index_with_label
from qepwidgets.core.geometry.places import Place, ends_in_words, place_vectors
from qepwidgets.core.problem.nodes import buildable_places, coordinate_names, places_on
from qepwidgets.core.problem.null_spaces import common_null
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_coordinates
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP
from qepwidgets.core.problem.spectrum import Spectrum, copies, coverage, modes_in
from qepwidgets.core.problem.weights import inverse_root, weights_at, weights_of
from qepwidgets.core.solver.eigenpairs import check_spectrum, eigenpairs, spectrum_for
from qepwidgets.core.solver.interface import as_modes, to_project
from qepwidgets.core.solver.reduction import projected

# A damper whose ends move against each other by less than this, relative to the mode's scaled size, does not
# couple to the mode. It is about 450 rounding errors, a margin chosen by judgement.
AT_NODE = 1e-13
# Gains are sorted to this many digits of the largest, so that rounding errors do not reorder places that are
# equal by symmetry. Equal ones keep the order of the candidates. The number is chosen by judgement.
TIE_DIGITS = 10
SHOWN_ROWS = 10


@dataclass(frozen=True, eq=False, repr=False)
class DamperRanking(TabularResult):
    """The places for a damper v·ww*, ranked by its effect dλ/dv on one eigenvalue at v = 0.

    Attributes
    ----------
    eigenvalue : complex
        The eigenvalue λ.
    multiplicity : int
        The number of its copies. Above 1, the gains and shifts are for the one copy that moves: a single
        damper leaves the others where they are (Theorem 30).
    by : {"decay", "ratio"}
        The quantity to raise: the decay rate or the damping ratio.
    places : tuple
        Best first: i is from coordinate i to the ground, and (i, j) between the two. With a geometry,
        a `Strut` is between two nodes. `models.damper_matrix` takes all three.
    gains : ndarray
        How much a damper at each place raises that quantity, per unit of viscosity.
    shifts : ndarray
        How far it moves the eigenvalue, per unit of viscosity.
    warnings : tuple of str
        Those of the spectrum.
    radius : float
        That of the spectrum, which is finite if it covers only the lowest modes.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> ranking = qw.rank_dampers(qw.models.chain([1, 1]), mode=3)  # the masses move against each other
    >>> ranking.places, ranking.gains
    (((0, 1), 0, 1), array([1.  , 0.25, 0.25]))
    """

    eigenvalue: complex
    multiplicity: int
    by: str
    places: tuple[Place, ...]
    gains: Array
    shifts: Array
    _labels: Sequence[str] | None
    warnings: tuple[str, ...] = ()
    radius: float = np.inf

    def _table(self) -> Table:
        name = partial(index_with_label, labels=self._labels)
        rows = [list(ends_in_words(place, name, "ground")) for place in self.places[:SHOWN_ROWS]]
        for row, gain in zip(rows, self.gains, strict=False):
            row.append(number(gain))
        caption = (
            f"The best {len(rows)} of {len(self.places)} places for λ = {complex_number(self.eigenvalue, 6)}."
        )
        if self.multiplicity > 1:
            caption += f" One damper moves only one of its {self.multiplicity} copies."
        gained = "decay rate" if self.by == "decay" else "damping ratio"
        return (
            ["from", "to", f"gain in {gained} per unit viscosity"],
            rows,
            with_warnings(" ".join([caption, *coverage(self.radius)]), self.warnings),
        )


def rank_dampers(
    P: Problem,
    mode: int,
    *,
    by: Literal["decay", "ratio"] = "decay",
    candidates: Iterable[Place | str] | None = None,
    spectrum: Spectrum | None = None,
) -> DamperRanking:
    """Rank the places for a damper v·ww* by dλ/dv = −λ·w*X(Y*P′(λ)X)⁻¹Y*w at v = 0.

    X and Y hold the right and left eigenvectors of λ. Where w*X = 0 the mode is uncoupled, and if it is
    undamped it remains so at every viscosity (Theorem 28(a)).

    Parameters
    ----------
    P : QEP or SparseQEP
        The problem without the damper.
    mode : int
        The index of λ in `solve(P).eigenvalues`.
    by : {"decay", "ratio"}, optional
        Whether the gain is in the decay rate −Re λ, or in the damping ratio −Re λ/|λ|. For a mode that is
        damped already it can be negative. For λ = 0 it is the decay rate that an undamped rigid-body drift
        acquires.
    candidates : iterable, optional
        Coordinates i, for a damper to the ground, pairs (i, j), and results of `Geometry.between`. A
        coordinate is given by its index, or by a name such as "node 12 x". By default
        they are every coordinate, and every pair with a nonzero entry in K. Where a geometry or the labels
        give nodes and directions, they are only those that can be built: from a translation to the ground,
        and between two nodes that K couples. With a geometry, that is along the line that joins them. For a
        SparseQEP they are only those to the ground.
    spectrum : Spectrum, optional
        `solve(P)` or `solve(P, modes=k)`, if that is at hand. `mode` is then an index into it.

    Returns
    -------
    DamperRanking
        The places, best first, with their gains.

    Raises
    ------
    QEPError
        If λ is infinite or defective, other than a zero of a semidefinite problem, or if it is real and
        `by` is "ratio".

    Examples
    --------
    The middle one of three masses is at rest in the second mode, so a damper there gains nothing.

    >>> import qepwidgets as qw
    >>> ranking = qw.rank_dampers(qw.models.chain([1, 1, 1]), mode=3, candidates=[0, 1, 2])
    >>> ranking.places, ranking.gains
    ((0, 2, 1), array([0.25, 0.25, 0.  ]))
    """
    require_coordinates(P, "rank_dampers", or_sparse=True)
    as_choice("by", by, ("decay", "ratio"))
    mode = as_whole("mode", mode, 0, 2 * P.n - 1, "the index of an eigenvalue in qw.solve(P).eigenvalues")
    places = buildable_places(P) if candidates is None else places_on(P, "candidates", candidates)
    check_spectrum(P, spectrum)
    sparse = to_project(P) if isinstance(P, SparseQEP) or modes_in(spectrum) else None
    spectrum = spectrum_for(P, spectrum, None, vectors=not sparse)
    if mode >= len(spectrum.eigenvalues):
        raise QEPError(
            f"mode is {mode}, but only the lowest {len(spectrum.eigenvalues)} eigenvalues were computed. "
            "Pass spectrum=qw.solve(P, modes=k) with more modes."
        )
    lam = complex(spectrum.eigenvalues[mode])
    if np.isinf(lam):
        raise QEPError(f"Eigenvalue {mode} is infinite, so it has no decay rate to raise. Pass a finite one.")
    if not spectrum.physical[mode]:
        raise QEPError(
            f"Eigenvalue {mode} has Im λ < 0, so under structural damping it is no mode. "
            "Pass one with Im λ > 0."
        )
    if by == "ratio" and lam.imag == 0:
        raise QEPError(f"λ = {number(lam.real)} is real, so it has no damping ratio. Pass by='decay'.")
    if sparse:
        X, Y, form = _lifted_modes(sparse, spectrum, lam)
        weights = np.abs([A.diagonal() for A in (sparse.M, sparse.D, sparse.K)])
    else:
        assert isinstance(P, QEP)
        (X, Y, form), weights = _modes(P, spectrum, mode), weights_of(P)
    scale = np.sqrt(weights_at(weights, lam) if lam else weights[0])
    shifts = -np.sum(
        _strokes(X, places, scale) * np.linalg.solve(form, adjoint(_strokes(Y, places, scale))).T, axis=1
    )
    gains = -shifts.real if by == "decay" else (shifts / lam).imag * lam.imag / abs(lam)
    order = np.argsort(-np.round(gains / (np.abs(gains).max() or 1), TIE_DIGITS), kind="stable")
    best = tuple(places[k] for k in order)
    return DamperRanking(
        lam,
        max(X.shape[1], 1),
        by,
        best,
        frozen(gains[order] + 0.0),
        frozen(shifts[order] + 0j),
        coordinate_names(P),
        spectrum.warnings,
        spectrum.radius,
    )


def _lifted_modes(P: SparseQEP, spectrum: Spectrum, lam: complex) -> tuple[Array, Array, Array]:
    """The `_modes` of the small problem, as motions of the large one."""
    small = projected(P, as_modes(modes_in(spectrum)))
    own = eigenpairs(small.reduced, None)[0]
    X, Y, form = _modes(small.reduced, own, int(np.argmin(np.abs(own.eigenvalues - lam))))
    return times(small.basis, X), times(small.basis, Y), form


def _modes(P: QEP, spectrum: Spectrum, mode: int) -> tuple[Array, Array, Array]:
    """X, Y and Y*P′(λ)X/λ for a finite eigenvalue."""
    if not spectrum.eigenvalues[mode]:
        return _drift_modes(P, spectrum, mode)
    members = copies(spectrum, mode)
    lam = complex(spectrum.eigenvalues[members].mean())
    if spectrum.geometric_multiplicities[mode] < len(members):
        raise _defective(lam)
    X = np.asarray(spectrum.eigenvectors)[:, members]
    hermitian = all(P.factorization(name).hermitian for name in ("M", "D", "K"))
    # The left eigenvectors are X for a real or undamped λ, and its conjugate if P(λ) is symmetric.
    if hermitian and (lam.imag == 0 or (lam.real == 0 and spectrum.structured)):
        Y = X
    elif hermitian and P.is_real:
        Y = X.conj()
    else:
        scale = inverse_root(weights_at(weights_of(P), lam))[:, None]
        Y = scale * scipy.linalg.svd(scale * P(lam) * scale.T)[0][:, -len(members) :]
    return X, Y, adjoint(Y) @ (2 * (P.M @ X) + P.D @ X / lam)


def _drift_modes(P: QEP, spectrum: Spectrum, mode: int) -> tuple[Array, Array, Array]:
    """Z, Z and Z*MZ for the undamped rigid-body modes Z. Damping moves no other zero eigenvalue."""
    if spectrum.structured:
        Z = common_null(P, "K").basis
    elif spectrum.geometric_multiplicities[mode] == spectrum.algebraic_multiplicities[mode]:
        Z = np.zeros((P.n, 0))
    else:
        raise _defective(0)
    return Z, Z, adjoint(Z) @ P.M @ Z


def _defective(lam: complex) -> QEPError:
    return QEPError(
        f"λ = {complex_number(lam)} is defective, as at critical damping. A damper can move it by a root "
        "of the viscosity, so there is no first-order gain to rank by. Choose another mode, or change the "
        "damping slightly."
    )


def _strokes(X: Array, places: list[Place], scale: Array) -> Array:
    """w*X for each place: how far the ends of the damper move against each other.

    A stroke within the rounding errors of the mode is set to 0, so that an uncoupled mode gains exactly 0.
    """
    W = place_vectors(places, len(X))
    strokes = W.T @ X
    # The error in entry i of a mode is proportional to 1/scale[i].
    errors = abs(W).T @ np.divide(1, scale, out=np.zeros_like(scale), where=scale > 0)
    noise = AT_NODE * np.outer(errors, np.linalg.norm(scale[:, None] * X, axis=0))
    return np.where(np.abs(strokes) > noise, strokes, 0)

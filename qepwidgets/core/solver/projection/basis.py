"""The motions that a large problem is projected on: undamped modes, and corrections that can be added to."""

import contextlib
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from qepwidgets.core.base.arrays import EPS, Array, as_units, frozen, lengths, quotient
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.base.progress import report
from qepwidgets.core.linalg.sparse.factors import Singular, negative_eigenvalues
from qepwidgets.core.modes.lowest.krylov import Indefinite, Krylov, real_columns
from qepwidgets.core.modes.lowest.rigid import RigidModes, decide_rigid
from qepwidgets.core.modes.lowest.search import ModeSearch, typical_square
from qepwidgets.core.problem.sparse_qep import SparseQEP, norms_of, parts_of
from qepwidgets.core.solver.projection.arnoldi import ShiftInvert
from qepwidgets.core.solver.projection.terms import Terms

# Static corrections are added until the response to each load is known to this share, in energy.
STATIC_ERROR = 1e-12
MOST_BLOCKS = 60
# Up to this many coordinates, ARPACK has too little room, and every motion is taken instead.
TOO_SMALL_FOR_ARPACK = 60
# The eigenvalues of Rayleigh damping pile up at −1/β, so the radius stays below this share of 1/β.
SHORT_OF_THE_PILE = 0.8
# Growth is looked for up to this multiple of the highest frequency.
FASTEST_GROWTH = 1e6


class Motions(NamedTuple):
    """The columns V, with VᵀMV = diag(m) and VᵀKV = diag(k) for the M and K of `Terms`.

    Buckling modes come first, and the others as in a `ModalForm`. Without undamped modes, m and k are zero.
    A static correction v has A⁻¹Mv in the span of V but for a part with the coefficients in its column of
    `tails`, on motions that are orthonormal in A = K + s²M.
    """

    V: Array
    m: Array
    k: Array
    tails: Array


class Basis:
    """The motions for the `wanted` modes of a problem, and for its response to `loads` such as dampers.

    Every eigenvalue below `reach` in modulus has its motion here, or will have once corrections are added.
    Beyond `complete`, ARPACK has left some out. One that grows at up to the rate `growth` has its motion too.
    """

    def __init__(self, damped: SparseQEP, terms: Terms, loads: Array, wanted: int) -> None:
        self.P = P = parts_of(damped).beneath
        self.terms, self.loads = terms, real_columns(loads)
        self.has_its_loads = not self.loads.size
        self.rigid: RigidModes | None = None
        self.reach = self.complete = np.inf
        self.growth = 0.0
        self.inverse: ShiftInvert | None = None
        if (search := terms.search) is None:
            self._without_modes(damped, wanted)
            return
        self.modes = search.below_a_gap(wanted + (P.rigid or 0))
        self.rigid = decide_rigid(self.modes, search.stiffness, P.rigid)
        self.krylov = search.krylov(self.modes)
        self.reach = _slowest_beyond(terms, self.modes.cut) if len(self.modes.squares) < P.n else np.inf
        vibrating = np.sqrt(self.rigid.squares[self.rigid.squares > 0])[:wanted]
        self.rate = float(vibrating[-1]) if len(vibrating) else np.sqrt(typical_square(P.M, P.K))
        if terms.is_plain:
            self._add_static_corrections(search)
        else:
            self._metric = search.shifted(search.shift)
            lowest = max(vibrating[:1].sum(), self.rate / 30)
            self._add_eigenvectors(ShiftInvert(damped, 0.47 * lowest, self.rate), wanted)

    @property
    def has_more_modes(self) -> bool:
        """Whether a basis for more modes would reach further."""
        return self.reach < _pile(self.terms)

    @cached_property
    def dropped_noise(self) -> float:
        """The backward error that it leaves to set the ω² of the rigid-body modes to zero."""
        if self.rigid is None:
            return 0.0
        Z = self.modes.X[:, self.rigid.squares == 0]
        return float(quotient(lengths(self.P.K @ Z), norms_of(self.P)[2] * lengths(Z)).max(initial=0))

    def _without_modes(self, P: SparseQEP, wanted: int) -> None:
        """Nothing tells where the lowest eigenvalues lie, so a rough run of ARPACK comes first."""
        self.rate = float(np.sqrt(typical_square(P.M, P.K)))
        if P.n > max(TOO_SMALL_FOR_ARPACK, 4 * wanted):
            rough = ShiftInvert(P, 1e-5 * self.rate, 1e-3 * self.rate).rough_moduli(2 * wanted + 12)
            self.rate = float(rough.max(initial=1e-5 * self.rate))
        inverse = ShiftInvert(P, 0.047 * self.rate, self.rate)
        weights, none = inverse.scale[:, None] ** 2, np.zeros((P.n, 0))
        self._metric = scipy.sparse.diags_array(weights[:, 0])
        self.krylov = Krylov(lambda forces: forces / weights, P.M, none, none)
        self._add_eigenvectors(inverse, wanted)
        if self.reach < np.inf and all(part.sign > 0 and part.unit == 1 for part in self.terms.rest):
            self._add_fast_growth(P)

    def _add_fast_growth(self, P: SparseQEP) -> None:
        """Add a motion that grows faster than the `reach`, if the symmetric P(σ) shows that there is one.

        Where its number of negative eigenvalues changes with σ, the problem has a real eigenvalue.
        """
        low, high = 0.9 * self.reach, FASTEST_GROWTH * max(self.reach, np.sqrt(typical_square(P.M, P.K)))
        with contextlib.suppress(Singular, Unsolved):
            if (count := _inertia(P(low))) <= _inertia(P(high)):
                return
            report("Looking for motions that buckle…")
            while high > 1.01 * low:
                middle = np.sqrt(low * high)
                low, high = (middle, high) if _inertia(P(middle)) == count else (low, middle)
            self.add(ShiftInvert(P, high, high).nearest(2, 0).motions)
            self.growth = high

    def _add_static_corrections(self, search: ModeSearch) -> None:
        """A⁻¹W, (A⁻¹M)A⁻¹W and so on, until they give the response to the loads up to the wanted modes."""
        self.krylov.start(self.loads)
        first, highest = self.krylov.size, min(1.05 * self.rate, 0.99 * self.reach) ** 2 + search.shift
        while self.grow():
            report(f"Adding static corrections: {self.krylov.stepped} so far…", 0.85)
            values, S, tails = self.krylov.ritz_pairs()
            if (
                np.abs((highest * tails / (1 - highest * values)) @ S[:first].T).max(initial=0)
                <= STATIC_ERROR
            ):
                break

    def grow(self) -> bool:
        """Add a block of static corrections. False if there is none to add."""
        if self.krylov.is_exhausted or self.krylov.stepped >= MOST_BLOCKS * self.loads.shape[1]:
            return False
        self.krylov.step()
        return True

    def _add_eigenvectors(self, inverse: ShiftInvert, wanted: int) -> None:
        P, self.inverse = self.P, inverse
        # Rounding leaves about this much in a residual's correction, as a share of the motion's energy.
        self.floor = max(1e-13, 4 * EPS * np.sqrt(typical_square(P.M, P.K)) / self.rate)
        count = 3 * wanted + 22
        if P.n <= max(TOO_SMALL_FOR_ARPACK, count):
            self.add(np.eye(P.n))
            self.reach = self.growth = np.inf
            return
        found = inverse.nearest(count, self.reach)
        self.add(found.motions)
        if any(part.name != "D" and part.sign < 0 for part in self.terms.rest):
            self.add(inverse.nearest(count, self.reach, left=True).motions)
        self.add(inverse.solve(self.loads))
        self.reach = min(self.reach, max(found.farthest - inverse.sigma, 0))
        self.complete = max(found.complete - inverse.sigma, 0)

    def add(self, motions: Array, sizes: Array | None = None) -> float:
        """Add what is new in these motions, each measured against its own size or the given one.

        Returns the largest share that was new.
        """
        sizes = self.sizes(motions) if sizes is None else sizes
        try:
            return self.krylov.extend(self._metric @ real_columns(motions / as_units(sizes)), self.floor)
        except Indefinite:
            raise Unsolved("K + s²M is too nearly singular") from None

    def sizes(self, X: Array) -> Array:
        """The root of the energy of each column, were it to vibrate at the highest wanted frequency."""
        energies = np.abs(np.einsum("ij,ij->j", X.conj(), self._metric @ X))
        return np.sqrt(energies + self.rate**2 * np.abs(np.einsum("ij,ij->j", X.conj(), self.P.M @ X)))

    def motions(self) -> Motions:
        """The modes and the corrections so far."""
        search, Q = self.terms.search, self.krylov.motions
        if search is None or self.rigid is None:
            return Motions(Q.copy(), np.zeros(Q.shape[1]), np.zeros(Q.shape[1]), Q[:0])
        if self.terms.is_plain:
            values, S, tails = self.krylov.ritz_pairs()
        else:
            values, S = np.linalg.eigh(Q.T @ (search.M @ Q))
            tails = np.zeros((0, len(values)))
        heavy = values > 4 * EPS * len(values) * max(values.max(initial=0), 1 / self.modes.cut)
        heavy &= self.modes.cut < np.inf
        roots = np.sqrt(np.where(heavy, values, 1))
        free = np.flatnonzero(search.damper_only)
        units = (np.arange(self.P.n)[:, None] == free).astype(float)
        V = [units, self.modes.X, Q[:, : len(values)] @ (S / roots)]
        m = np.concatenate([np.zeros(len(free)), np.ones(len(self.modes.squares)), heavy])
        k = np.concatenate([np.zeros(len(free)), self.rigid.squares, 1 / roots**2 - search.shift * heavy])
        tails = np.pad(tails / roots, ((0, 0), (len(m) - len(values), 0)))
        order = np.lexsort((k, m, k >= 0))
        return Motions(np.hstack(V)[:, order], frozen(m[order]), frozen(k[order]), tails[:, order])


def _inertia(A: Any) -> int:
    """The negative eigenvalues. A Lagrange multiplier gets a little give, or its pivot could be 0."""
    own = np.abs(A.diagonal())
    give = 1e-9 * (own == 0) * (A.power(2) @ quotient(np.ones(len(own)) * (own > 0), own))
    return negative_eigenvalues(A - scipy.sparse.diags_array(give))


def _pile(terms: Terms) -> float:
    return SHORT_OF_THE_PILE / terms.beta if terms.beta else np.inf


def _slowest_beyond(terms: Terms, cut: float) -> float:
    """The least |λ| of the modes that lie above the cut, without dampers."""
    if cut == np.inf:
        return _pile(terms)
    damping = terms.alpha + terms.beta * cut + 2 * max(terms.ratios, default=0) * np.sqrt(cut)
    return min(_pile(terms), float(np.abs(np.roots([1, damping, cut])).min()))

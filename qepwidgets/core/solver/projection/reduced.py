"""The small problem on a basis, for dampers of which it is known only whether each is in use.

A computed mode moves a damper a little even where symmetry says that it is at rest, and that would turn a
zero or an undamped eigenvalue into a damped one. So the modes go through the dense solver's test of their
coupling, with the errors of the large model, and what is only rounding is set to zero.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import EPS, TINY, Array, adjoint, as_units, gram, lengths, quotient, times
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.linalg.precision import rounding_level
from qepwidgets.core.linalg.rank import decide_within_error
from qepwidgets.core.linalg.rank.decision import CUT_ELSEWHERE
from qepwidgets.core.linalg.rank.factorization import NOISE_MARGIN
from qepwidgets.core.linalg.sparse.entries import Entries, forms
from qepwidgets.core.modes.coupling import Coupling, find_coupling
from qepwidgets.core.modes.form import EntryNoise, ModalForm, modal_form
from qepwidgets.core.modes.lowest.krylov import room_for
from qepwidgets.core.modes.strokes import SUM_MARGIN, Dampers, Strokes
from qepwidgets.core.problem.decisions import COEFFICIENTS, Side
from qepwidgets.core.problem.qep import QEP, with_factors
from qepwidgets.core.problem.sparse_qep import norms_of
from qepwidgets.core.problem.supports import named_coordinates
from qepwidgets.core.solver.projection.basis import Basis, Motions
from qepwidgets.core.solver.projection.terms import Rest
from qepwidgets.core.solver.projection.uncoupled import Uncoupled

# The search leaves an error of at most this share in a mode, measured by its energy.
MODE_ERROR = 1e-13
ROWS_AT_ONCE = 8192
# A sparse problem takes no tolerance.
ROUGH_MODES = "On a very fine mesh, or from rounded entries, rigid-body modes are known only roughly."


class _Forces(NamedTuple):
    """Columns of forces on the motions, with a bound on the error of each entry."""

    U: Array
    error: Array


class Reduced:
    """diag(mλ² + cλ + (1 + iη)k) + λU diag(v) U* + the `rest`, on the columns of V.

    U has the problem's own dampers first, whose viscosity is 1, and then the columns of W. c is the
    Rayleigh and the `modal` damping. The motions that nothing couples to are not in V, but in `uncoupled`.
    """

    def __init__(self, basis: Basis, motions: Motions, W: Array, used: Array) -> None:
        self.P, self.terms, self.W = basis.P, basis.terms, W
        self._coupling: tuple[Coupling, Array] | None = None
        V, m, k, tails = motions
        room_for(len(V), 3 * V.shape[1])
        own = [
            _strokes(V, self.terms.dampers),
            *filter(None, [_factor(V, self.terms.friction, (m > 0) & (k == 0))]),
        ]
        added = _strokes(V, Dampers(W * used))
        rests = [_projected(V, part) for part in self.terms.rest]
        T, coupled = np.eye(len(m)), np.ones(len(m), bool)
        if self.terms.search:
            both_sides = [_Forces(np.hstack([A, adjoint(A)]), np.hstack([E, E.T])) for A, E in rests]
            T, coupled, k = self._decouple(basis, motions, [*own, added, *both_sides])
        modal, others = self.terms.modal_damping(m, k), ~coupled
        self.uncoupled = Uncoupled(
            V @ T[:, others], m[others], k[others], modal[others], self.terms, basis.reach
        )
        T = T[:, coupled]
        self.V, self.m, self.k, self.modal, self.tails = (
            V @ T,
            m[coupled],
            k[coupled],
            modal[coupled],
            tails @ T,
        )
        self.U = adjoint(T) @ np.hstack([part.U for part in (*own, added)])
        self.rest = {name: np.zeros((len(self.m),) * 2) for name in COEFFICIENTS}
        for part, (A, _) in zip(self.terms.rest, rests, strict=True):
            A = adjoint(T) @ A @ T
            self.rest[part.name] = self.rest[part.name] + part.unit * (A + part.sign * adjoint(A)) / 2

    def _decouple(self, basis: Basis, motions: Motions, parts: list[_Forces]) -> tuple[Array, Array, Array]:
        """A change of basis T after which only some motions are coupled, these, and the stiffness of all."""
        V, m, k, _ = motions
        buckling = int(np.sum(k < 0))  # These count as coupled.
        U, error = (np.hstack(each)[buckling:] for each in zip(*parts, strict=True))
        U, error = U[:, U.any(axis=0)], error[:, U.any(axis=0)]
        form = _modal_form(basis, V[:, buckling:], m[buckling:], k[buckling:])
        error = error + _mode_errors(form, U)
        self._require_held(V[:, buckling:], form.damper_only, _Forces(U, error))
        units = as_units(np.abs(U).max(axis=0, initial=0))
        sides: dict[Side, Array] = {"K": form.omega == 0, "M": form.m == 0}
        null = {side: (adjoint(U[rows]), error[rows].T) for side, rows in sides.items() if rows.any()}
        coupling = find_coupling(form, Strokes(U / units, error / units, units, null))
        self._coupling = coupling, form.omega
        T = scipy.linalg.block_diag(np.eye(buckling), coupling.to_modal(np.eye(len(form.m))))
        return (
            T,
            np.append(np.ones(buckling, bool), coupling.coupled),
            np.append(k[:buckling], coupling.omega**2),
        )

    def warnings(self, radius: float) -> tuple[str, ...]:
        """What is in doubt about which modes inside the radius the dampers couple to."""
        if self._coupling is None:
            return ()
        (coupling, omega), terms = self._coupling, self.terms
        of_rigid = [
            text.replace(CUT_ELSEWHERE, ROUGH_MODES)
            for text in coupling.null_warnings
            if "null space of K" in text
        ]
        shown = replace(coupling, significance=np.where(omega < radius, coupling.significance, 0))
        is_damped = terms.alpha or terms.beta or terms.loss or terms.ratios
        return (*of_rigid, *(() if is_damped else shown.elastic_warnings))

    def _require_held(self, V: Array, free: Array, forces: _Forces) -> None:
        held = adjoint(forces.U[free]), forces.error[free].T
        if free.any() and decide_within_error("D", *held)[0].rank < free.sum():
            where = named_coordinates(np.flatnonzero(V[:, free].any(axis=1)), self.P.labels)
            raise QEPError(
                f"The problem is not regular: there is neither mass nor stiffness at {where}, and the "
                "dampers do not hold all of that. Add a mass, a damper or a support there."
            )

    @cached_property
    def _undamped(self) -> QEP:
        K = np.diag(self.k * (1 + 1j * self.terms.loss)) + self.rest["K"]
        P = QEP(np.diag(self.m) + self.rest["M"], None, K, max_size=max(len(K), 1))
        is_diagonal = not (self.rest["K"].any() or self.terms.loss or (self.k < 0).any())
        return with_factors(P, {"K": np.diag(np.sqrt(self.k))[:, self.k > 0]}) if is_diagonal else P

    def viscosities(self, v: Array) -> Array:
        """The viscosity of each column of U."""
        return np.append(np.ones(self.U.shape[1] - len(v)), v)

    def problem(self, v: Array) -> QEP:
        """The small problem at these viscosities."""
        c = self.terms.rayleigh(self.m, self.k) + self.modal
        F = np.hstack([np.diag(np.sqrt(np.abs(c)))[:, c > 0], self.U * np.sqrt(self.viscosities(v))])
        rest = self.rest["D"] + np.diag(np.minimum(c, 0))
        P = self._undamped.replace(D=gram(F) + rest)
        return P if rest.any() else with_factors(P, {"D": F[:, F.any(axis=0)]})

    @cached_property
    def whole(self) -> "Reduced":
        """The same problem with the uncoupled motions too, as the first columns of V."""
        whole, others, count = object.__new__(Reduced), self.uncoupled, len(self.uncoupled.m)
        whole.P, whole.terms, whole.W = self.P, self.terms, self.W
        whole.V, whole.U = np.hstack([others.X, self.V]), np.pad(self.U, ((count, 0), (0, 0)))
        whole.m, whole.k, whole.modal = (
            np.append(getattr(others, name), getattr(self, name)) for name in ("m", "k", "modal")
        )
        whole.rest = {name: np.pad(A, (count, 0)) for name, A in self.rest.items()}
        return whole

    def lift(self, Y: Array) -> Array:
        """VY."""
        return times(self.V, Y)

    @cached_property
    def _gram(self) -> Array:
        return adjoint(self.V) @ self.V

    def lengths(self, Y: Array) -> Array:
        """The length of each column of VY."""
        return np.sqrt(np.abs(np.einsum("ij,ij->j", Y.conj(), self._gram @ Y)))

    def orthonormal(self, Y: Array) -> Array:
        """A basis of the span of Y that V makes orthonormal."""
        values, S = np.linalg.eigh(adjoint(Y) @ self._gram @ Y)
        return Y @ (S / np.sqrt(np.maximum(values, EPS * values.max())))

    @cached_property
    def _triangle(self) -> list[Array]:
        """R of [MV DV KV W] = QR, in those four parts. It gives the length of any full residual."""
        P, R = self.P, np.zeros((0, 3 * len(self.m) + self.W.shape[1]))
        filled = np.repeat(
            [P.M.nnz > 0, P.D.nnz > 0, P.K.nnz > 0, True], [len(self.m)] * 3 + [self.W.shape[1]]
        )
        V, R = np.ascontiguousarray(self.V), R[:, filled]
        for start in range(0, P.n, ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            block = np.hstack([*(A[rows] @ V for A in (P.M, P.D, P.K) if A.nnz), self.W[rows]])
            R = scipy.linalg.qr(np.vstack([R, block]), mode="raw", overwrite_a=True, check_finite=False)[1]
        whole = np.zeros((len(R), len(filled)), R.dtype)
        whole[:, filled] = R
        return np.split(whole, len(self.m) * np.arange(1, 4), axis=1)

    @cached_property
    def _strokes_of_W(self) -> Array:
        return adjoint(self.W) @ self.V

    @cached_property
    def _gram_of_W(self) -> Array:
        return adjoint(self.W) @ self.W

    def sizes(self, v: Array, values: Array) -> Array:
        """|λ|²‖M‖ + |λ|‖D‖ + ‖K‖ for each λ. For ‖D‖ stands the larger norm of its two parts."""
        mass, damping, stiffness = norms_of(self.P)
        added = np.linalg.eigvalsh(np.sqrt(v)[:, None] * self._gram_of_W * np.sqrt(v)).max(initial=0)
        return np.abs(values) ** 2 * mass + np.abs(values) * max(damping, added) + stiffness

    def _combined(self, products: list[Any], v: Array, values: Array, Y: Array) -> Array:
        """P(λ)Vy for each λ and y, from what stands for MV, DV, KV and W."""
        mass, damping, stiffness, dampers = products
        viscous = damping(Y) + dampers(v[:, None] * (self._strokes_of_W @ Y))
        return mass(values * (values + self.modal[:, None]) * Y) + values * viscous + stiffness(Y)

    def residuals(self, v: Array, values: Array, Y: Array) -> Array:
        """P(λ)Vy for each λ and y."""
        products = [lambda Z, A=A: times(A, self.lift(Z)) for A in (self.P.M, self.P.D, self.P.K)]
        return self._combined([*products, self.W.__matmul__], v, values, Y)

    def backward_errors(self, v: Array, values: Array, Y: Array) -> Array:
        """Those of the pairs (λ, Vy) on the full model, without forming a vector of length n."""
        if not len(values):
            return np.zeros(0)
        residuals = self._combined([part.__matmul__ for part in self._triangle], v, values, Y)
        return quotient(lengths(residuals), self.sizes(v, values) * self.lengths(Y))


def _strokes(V: Array, dampers: Dampers) -> _Forces:
    rows = np.flatnonzero(dampers.F.any(axis=1))
    rounding = np.array([rounding_level(count) for count in np.count_nonzero(dampers.F, axis=0)])
    error = SUM_MARGIN * rounding * (np.abs(V[rows]).T @ np.abs(dampers.F[rows]))
    return _Forces(V[rows].T @ dampers.F[rows], error + (dampers.product_error(V).T if len(rows) else 0))


def _factor(V: Array, friction: Entries | None, rigid: Array) -> _Forces | None:
    """A factor of VᵀDV for a semidefinite D. Noise in the matrix leaves its root in the factor."""
    if friction is None:
        return None
    D, noise = V.T @ (friction.A @ V), 8 * friction.noise(V) + friction.rounding_errors(V)
    scale = as_units(np.sqrt(np.maximum(np.diagonal(D), noise)))
    values, S = np.linalg.eigh((D + D.T) / 2 / scale / scale[:, None])
    F = scale[:, None] * S[:, values > 0] * np.sqrt(values[values > 0])
    # Gyroscopic forces keep a `rigid` motion coupled, and that noise would then move its zero.
    strengths, turn = np.linalg.eigh(F[rigid] @ F[rigid].T)
    unfelt = turn[:, strengths <= np.sum(noise[rigid])]
    F[rigid] -= unfelt @ (unfelt.T @ F[rigid])
    return _Forces(F, np.outer(np.sqrt(noise), np.ones(F.shape[1])))


def _projected(V: Array, part: Rest) -> _Forces:
    noise = np.sqrt(rounding_level(1) * forms(abs(part.A), V, moduli=True))
    return _Forces(V.T @ (part.A @ V), np.outer(noise, noise))


def _modal_form(basis: Basis, V: Array, m: Array, k: Array) -> ModalForm:
    """The form of these motions, with the errors that the entries of the large M and K give them."""
    search, rigid = basis.terms.search, basis.rigid
    assert search is not None
    assert rigid is not None
    # What was dropped from the rigid-body modes is a sample of the noise in K.
    Z, dropped = basis.modes.X[:, rigid.squares == 0], np.abs(basis.modes.squares[rigid.squares == 0])
    stiffness, mass = search.stiffness, search.mass
    sizes = stiffness.norm * lengths(stiffness.scale[:, None] * Z) ** 2
    sample = np.divide(
        dropped, sizes, out=np.zeros(len(sizes)), where=dropped > basis.modes.noise[rigid.squares == 0]
    )
    noise = max(stiffness.floating_point, NOISE_MARGIN * min(sample.max(initial=0), 1))
    omega = np.sqrt(k)
    ceilings = np.maximum(omega, np.sqrt(np.abs(basis.modes.squares).max(initial=0))) * (m * k > 0)
    noises = (
        EntryNoise(mass.scale, mass.floating_point, mass.norm),
        EntryNoise(stiffness.scale, noise, stiffness.norm),
    )
    return modal_form(V, m, omega, ceilings, *noises, 0)


def _mode_errors(form: ModalForm, U: Array) -> Array:
    """What the errors of the motions add to their strokes U, beyond what `find_coupling` knows.

    It knows how rounding mixes other modes into an elastic one. But it does not know how it turns a
    rigid-body mode, nor what the search has left.
    """
    stiff = form.omega > 0
    flexibility = np.abs(U[stiff]) / form.omega[stiff, None]  # the stroke of each motion at unit energy
    slowest = form.omega[form.elastic].min(initial=np.inf)
    energy = np.where(stiff, form.omega, np.nan_to_num(slowest, posinf=0) * form.m)
    errors = MODE_ERROR * np.outer(energy, lengths(flexibility))
    rigid = (form.m > 0) & ~stiff
    if rigid.any():
        # In the first term of `modal_form`, left·right·ω is the noise that K has between two motions.
        sizes, elastic = form.left[:, 0], np.flatnonzero(form.elastic)[:1]
        level = np.sum(form.right[elastic, 0] * form.omega[elastic] / np.maximum(sizes[elastic], TINY))
        turned = level * lengths(flexibility * (sizes[stiff] / form.omega[stiff])[:, None])
        errors[rigid] += np.outer(sizes[rigid], turned) + MODE_ERROR * lengths(U[rigid])
    return errors

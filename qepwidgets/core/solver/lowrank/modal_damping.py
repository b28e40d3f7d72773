"""The damping that a problem has of its own, in modal coordinates: X*DX = diag(c) + UU* with a thin U."""

from dataclasses import dataclass, replace

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint, gram, patternless
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.linalg.precision import rounding_level
from qepwidgets.core.modes.decomposition import ModalBasis, diagonal_error, modal_basis
from qepwidgets.core.modes.form import equal_runs, group_means, modal_form, scaled_lengths
from qepwidgets.core.modes.rayleigh import split_rayleigh
from qepwidgets.core.modes.strokes import Dampers, Strokes, strokes_of
from qepwidgets.core.modes.undamped import own_coupling
from qepwidgets.core.problem.model import decisions_of, once_per_problem
from qepwidgets.core.problem.null_spaces import shared_null
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import defects

# Up to this rank, D is taken as dampers without a look for Rayleigh or modal damping in it.
FEW_DAMPERS = 8
# X*MX, X*DX and X*KX count as diagonal when each other entry is below this share of the diagonal ones.
# Dropping those entries changes the eigenvalues by less than the 1e-8 to which the methods must agree.
MODAL = 1e-9


@dataclass(frozen=True, eq=False)
class ModalProblem:
    """X*P(λ)X = diag(mλ² + cλ + k) + λUU*, with X and the diagonal in `basis` and U in `strokes`.

    `warnings` are the doubts about which modes the modal damping c leaves undamped.
    """

    basis: ModalBasis
    strokes: Strokes
    warnings: tuple[str, ...] = ()


def most_dampers(n: int) -> int:
    """The most dampers r for which the iteration, at O(n²r² + nr³), beats a dense eigensolver."""
    return max(int(1.2 * np.sqrt(n)), 2 * FEW_DAMPERS)


def modal_problem(P: QEP) -> ModalProblem:
    """The modal form of P. Raises Unsolved for a problem that has none."""
    found = _modal_problem_or_reason(P)
    if isinstance(found, str):
        raise Unsolved(found)
    return found


@once_per_problem
def _modal_problem_or_reason(P: QEP) -> ModalProblem | str:
    if reason := defects(P):
        return reason
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            found = _recognise(P)
            if found and not (error := diagonal_error(P, found.basis)) <= MODAL:
                return f"M and K could be diagonalised only to a relative accuracy of {error:.0e}"
    except (FloatingPointError, np.linalg.LinAlgError):
        return "its modal form leaves the range of floating-point numbers"
    rank = P.factorization("D").rank
    return found or f"D has rank {rank}, and is neither modal nor Rayleigh damping with a few dampers"


def _recognise(P: QEP) -> ModalProblem | None:
    """Try D as modal or Rayleigh damping with a few dampers, as modal damping, and as dampers alone."""
    damping = P.factorization("D")
    if damping.rank > FEW_DAMPERS:
        if modal := _modal_columns(P):
            return modal
        if rayleigh := split_rayleigh(P.M, P.D, P.K, most_dampers(P.n), P.n // 2):
            alpha, beta, dampers = rayleigh
            basis = modal_basis(P)
            c = group_means(alpha * basis.form.m + beta * basis.form.omega**2, basis.form.group)
            basis = replace(basis, form=replace(basis.form, c=c))
            return ModalProblem(basis, strokes_of(P, basis, dampers))
        if _may_be_modal(P) and (modal := _modal(P)):
            return modal
    if damping.rank > most_dampers(P.n):
        return None
    return ModalProblem(modal_basis(P), strokes_of(P, modal_basis(P), damping))


def _modal_columns(P: QEP) -> ModalProblem | None:
    """The form of a D whose given factor has a column for each mode, as from `with_modal_damping`.

    The other columns are dampers.
    """
    F = decisions_of(P).factors.get("D")
    if F is None or F.shape[1] <= most_dampers(P.n):
        return None
    basis = modal_basis(P)
    form, L = basis.form, adjoint(basis.X) @ F
    energy = np.abs(L) ** 2
    # Each column keeps what it has at the frequency of its largest entry. Of a mode's column, that is all.
    own = form.group[:, None] == form.group[np.argmax(energy, axis=0)]
    is_modal = np.sum(energy * ~own, axis=0) <= MODAL * energy.sum(axis=0)
    if np.sum(~is_modal) > most_dampers(P.n):
        return None
    c = np.sum((energy * own)[:, is_modal], axis=1)
    damped = with_diagonal_damping(basis, gram(L[:, is_modal]), c, c[c > 0].min(initial=np.inf))
    return ModalProblem(damped, strokes_of(P, damped, Dampers(F[:, ~is_modal]))) if damped else None


def with_diagonal_damping(basis: ModalBasis, C: Array, c: Array, least: float) -> ModalBasis | None:
    """The modes with the modal damping c, or None unless C = X*DX is diag(c).

    A mode without damping of its own is measured by the `least` damped one.
    """
    allowed = np.sqrt(MODAL * np.maximum(c, least))
    if (np.abs(C - np.diag(c)) > allowed * allowed[:, None]).any():
        return None
    group = equal_runs(c, MODAL * c, basis.form.group)
    return replace(basis, form=replace(basis.form, c=group_means(c, group), group=group))


def _may_be_modal(P: QEP) -> bool:
    """False if D is surely not modal, at O(n²). For a diagonal M > 0, modal means DM⁻¹K = KM⁻¹D."""
    mass = np.diagonal(P.M).real
    if not mass.all() or np.count_nonzero(P.M) > P.n:
        return True
    probe = patternless(P.n) / np.sqrt(mass)
    one, other = P.D @ (P.K @ probe / mass), P.K @ (P.D @ probe / mass)
    sizes = [np.linalg.norm(side / np.sqrt(mass)) for side in (one - other, one, other)]
    return bool(sizes[0] <= np.sqrt(MODAL) * max(sizes[1:]))


def _modal(P: QEP) -> ModalProblem | None:
    """The modal form of a D that the modes diagonalise, once those of each repeated frequency are turned."""
    mass, damping, stiffness = P.factorization("M"), P.factorization("D"), P.factorization("K")
    if shared_null(P, "K", ("M", "D")).basis.size:
        return None
    basis = modal_basis(P)
    form, X, coupled = basis.form, basis.X, np.ones(P.n, bool)
    warnings: tuple[str, ...] = ()
    if damping.rank < P.n:
        coupling = own_coupling(P)
        X, coupled, warnings = X @ coupling.to_modal(np.eye(P.n)), coupling.coupled, coupling.elastic_warnings
    X = X.astype(np.result_type(X, damping.F))
    L = coupled[:, None] * (adjoint(X) @ damping.F)
    for repeated in np.flatnonzero(np.bincount(form.group, coupled) > 1):
        members = (form.group == repeated) & coupled
        _, V = np.linalg.eigh(gram(L[members]))
        X[:, members], L[members] = X[:, members] @ V, adjoint(V) @ L[members]
    C = np.abs(L @ adjoint(L))
    c = np.diagonal(C).copy()
    noise = max(damping.noise, rounding_level(P.n)) * damping.norm * scaled_lengths(X, damping.scale) ** 2
    allowed = np.sqrt(MODAL * c + noise)
    if np.count_nonzero(c) != damping.rank or (C - np.diag(c) > allowed * allowed[:, None]).any():
        return None
    group = equal_runs(c, np.minimum(noise, MODAL * c), form.group)
    omega = group_means(form.omega, form.group)
    form = modal_form(X, form.m, omega, basis.ceilings, mass, stiffness, form.tol)
    basis = ModalBasis(X, replace(form, c=group_means(c, group), group=group), basis.ceilings)
    return ModalProblem(basis, strokes_of(P, basis, Dampers(np.zeros((P.n, 0)))), warnings)

"""What an algorithm requires of a problem, refused with the cause and the remedy."""

from collections.abc import Iterable
from typing import Any, cast

import numpy as np

from qepwidgets.core.base.arrays import Array, as_units
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.problem.conventions import supports_of
from qepwidgets.core.problem.decisions import Coefficient
from qepwidgets.core.problem.model import once_per_problem
from qepwidgets.core.problem.null_spaces import shared_null
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP
from qepwidgets.core.problem.supports import named_coordinates, removal

# A coordinate takes part in a motion when its scaled share is above this.
TAKES_PART = 1e-8

_ANY_PROBLEM = "qw.solve(P) finds the eigenvalues of any regular problem."


def require_model(P: Any, purpose: str) -> Problem:
    """Refuse anything but a QEP or a SparseQEP. `purpose` starts the sentence, as in "deflate_zero"."""
    if not isinstance(P, QEP | SparseQEP):
        remedy = "Pass its .reduced" if hasattr(P, "reduced") else "Make one with qw.QEP(M, D, K)"
        raise QEPError(f"{purpose} needs a QEP, but got {type(P).__name__}. {remedy}.")
    return P


def require_problem(P: Any, purpose: str) -> QEP:
    """Refuse anything but a dense QEP."""
    if isinstance(P := require_model(P, purpose), SparseQEP):
        raise QEPError(
            f"{purpose} works on dense matrices, but this is a SparseQEP. Pass the small problem that has "
            "its lowest modes: qw.project(P, modes=20).reduced."
        )
    return P


@once_per_problem
def defects(P: QEP, names: str = "MDK") -> str | None:
    """In words, which of the named coefficients are not Hermitian positive semidefinite; None if all are."""
    found = [P.factorization(cast(Coefficient, name)).defect for name in names]
    return ", and ".join(filter(None, found)) or None


def require_hermitian(P: Any, names: Iterable[str], purpose: str) -> None:
    """Refuse a problem whose named coefficients, such as "DK", are not Hermitian up to rounding."""
    require_problem(P, purpose)
    for name in names:
        if not P.factorization(name).hermitian:
            raise QEPError(
                f"{purpose} needs a Hermitian {name}, but {name} is not Hermitian. If only errors in the "
                f"data make it so, pass ({name} + {name}*)/2. {_ANY_PROBLEM}"
            )


def require_semidefinite(P: Any, names: Iterable[str], purpose: str) -> None:
    """Refuse a problem whose named coefficients, such as "DK", are not Hermitian positive semidefinite."""
    require_problem(P, purpose)
    for name in names:
        require_hermitian(P, name, purpose)
        if defect := P.factorization(name).defect:
            raise QEPError(
                f"{purpose} needs a positive semidefinite {name}, but {defect}. Check its signs; if the data "
                f"is rounded, pass {'rigid= or ' * (name == 'K')}a larger tol= to QEP. {_ANY_PROBLEM}"
            )


def require_definite(P: Any, name: Coefficient, purpose: str) -> None:
    """Refuse a problem whose "M" or "K" is not Hermitian positive definite."""
    require_semidefinite(P, name, purpose)
    rank = P.factorization(name).rank
    if rank < P.n:
        raise QEPError(
            f"{purpose} needs a positive definite {name}, but {name} is singular, with rank {rank} of {P.n}. "
            f"{_ANY_PROBLEM}"
        )


def require_regular(P: QEP) -> None:
    """For semidefinite M, D and K, refuse a problem with det P(λ) = 0 for all λ: their null spaces meet."""
    if any(P.factorization(name).rank == P.n for name in ("M", "D", "K")):
        return
    Z = shared_null(P, "K", ("M", "D")).basis
    if Z.size:
        scale = P.factorization("K").scale
        raise not_regular(P, as_units(scale)[:, None] * Z)


def not_regular(P: Problem, motions: Array | None = None) -> QEPError:
    """The refusal of a problem that is not regular. `motions` are scaled null vectors of M, D and K."""
    start = "The problem is not regular: det P(λ) is zero for every λ, so it has no eigenvalues to find."
    if P.tol:
        start = f"With tol={P.tol:g}, which may be too large, t{start[1:]}"
    if len(empty := supports_of(P).empty):
        return QEPError(
            f"{start} There is neither mass, damping nor stiffness at {named_coordinates(empty, P.labels)}. "
            "Finite element programs leave such empty rows at supports. Remove "
            f"{'it' if len(empty) == 1 else 'them'} with {removal(empty)}, or add a mass, a damper or a "
            "spring there."
        )
    if motions is not None and motions.size:
        moving = np.flatnonzero((np.abs(motions) > TAKES_PART * np.abs(motions).max(axis=0)).any(axis=1))
        return QEPError(
            f"{start} A joint motion of {named_coordinates(moving, P.labels)} meets neither mass, damping "
            "nor stiffness. Add a mass, a damper or a support there."
        )
    return QEPError(
        f"{start} Every coordinate has mass, damping or stiffness, but the equations depend on each other. "
        "Look for a repeated or an empty row in M, D and K."
    )


def require_coordinates(P: Any, purpose: str, *, or_sparse: bool = False) -> None:
    """Refuse anything but a QEP with coordinates. A deflation can leave one without."""
    if not (require_model if or_sparse else require_problem)(P, purpose).n:
        raise QEPError(
            f"{purpose} needs coordinates, but this problem has none. Pass the undeflated problem."
        )

"""Warnings that the matrices may not be the model that was meant, for the way in which they were exported."""

from collections.abc import Sequence

from qepwidgets.core.linalg.triangles import lone_triangle, within_diagonal
from qepwidgets.core.problem.decisions import COEFFICIENTS, Coefficient
from qepwidgets.core.problem.model import decisions_of, once_per_problem
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP, parts_of
from qepwidgets.core.problem.supports import Supports, find_supports, named_coordinates, removal

# A note that starts so tells of a part of the input that may belong in the model, and is also a warning.
# As a note it stays with the model through copies, deflations and saved files.
LEFT_OUT = "Left out: "
# A triangle is half a structure's matrix if this share of its entries could be those of a semidefinite one.
# It is below 1 because entries that ought to be zero, on the diagonal too, often hold rounding errors.
PLAUSIBLE_SHARE = 0.9


class BuiltIn:
    """Marks a model of this package, whose K may be a lone triangle by chance."""


def left_out(P: Problem) -> tuple[str, ...]:
    """The notes on what reading has left out, though it may belong in the model."""
    return tuple(note for note in P.notes if note.startswith(LEFT_OUT))


def plain_notes(P: Problem) -> tuple[str, ...]:
    """The other notes, for a display that shows the warnings too."""
    return tuple(note for note in P.notes if not note.startswith(LEFT_OUT))


@once_per_problem
def supports_of(P: Problem) -> Supports:
    """The coordinates that look like supports."""
    return find_supports(P.M, P.D, P.K)


def _as_exported(P: Problem) -> Problem:
    """A large model is checked once, and not again for the dampers that a family adds."""
    return parts_of(P).beneath if isinstance(P, SparseQEP) else P


def export_warnings(P: Problem) -> tuple[str, ...]:
    """What may make results wrong: parts that were left out, lone triangles, and supports kept as ±1.

    A penalty alone is not among these, since it leaves the structure's own eigenvalues as they are. A
    deflated problem has the warnings of its source instead, and one that is built in has none.
    """
    if decisions_of(P).inherited or isinstance(P, BuiltIn):
        return ()
    triangles = (_triangle_warning(_as_exported(P), name) for name in COEFFICIENTS)
    supports = _support_warning(P) if len(supports_of(_as_exported(P)).unit) else None
    return (*left_out(P), *filter(None, (*triangles, supports)))


def with_conventions(P: Problem, warnings: Sequence[str]) -> tuple[str, ...]:
    """The solver's warnings, and what else a description of the model should point out, such as a penalty."""
    texts = (*left_out(P), None if decisions_of(P).inherited else _support_warning(P))
    return (
        *(text for text in texts if text and not any(said.endswith(text) for said in warnings)),
        *warnings,
    )


@once_per_problem
def _triangle_warning(P: Problem, name: Coefficient) -> str | None:
    A = getattr(P, name)
    if (isinstance(P, QEP) and P.factorization(name).hermitian) or not (side := lone_triangle(A)):
        return None
    if within_diagonal(A).mean() < PLAUSIBLE_SHARE:
        return None
    which = ", in another order of the coordinates" if side == "one" else f", the {side} one"
    return (
        f"Only one triangle of {name} is filled{which}. If it is the stored half of a symmetric matrix, "
        f"these results are wrong: use {name} + {name}.T - np.diag(np.diag({name})), or load the file with "
        "symmetric=True."
    )


def _support_warning(P: Problem) -> str | None:
    supports = supports_of(_as_exported(P))
    marks = [
        f"{mark} at {named_coordinates(indices, P.labels)}"
        for mark, indices in (
            ("nothing but ±1 on its diagonal", supports.unit),
            ("a penalty, far above all other stiffnesses,", supports.penalty),
        )
        if len(indices)
    ]
    if not marks:
        return None
    return (
        f"K has {', and '.join(marks)}. Finite element programs keep supports that way. If that is so here, "
        f"they add eigenvalues that are not the structure's: remove them with {removal(supports.indices)}."
    )

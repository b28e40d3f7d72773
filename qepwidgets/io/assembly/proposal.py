"""Proposing which of the matrices found are M, D and K."""

from collections import Counter
from collections.abc import Mapping, Sequence

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import listing
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.names import LOOSE, ROLES, Match, match

Assignment = dict[str, Found | None]  # the matrix for each role; None is for no damping


class Unassigned(QEPError):
    """The names do not settle which matrix is which. The remedy is to pick."""


def overview(matrices: Sequence[Found]) -> str:
    """What there is to pick from, the likeliest first."""
    ordered = sorted(matrices, key=lambda found: (not found.is_square, found.shape == (1, 1)))
    return "Found: " + listing([f"{found.name} ({found.size})" for found in ordered], 20) + "."


def suggested_roles(matrices: Sequence[Found]) -> dict[Found, Match]:
    """The role that the name of each matrix suggests.

    The name of its file counts too, if the file holds no other matrix, or none whose own name suggests a
    role.
    """
    eligible = list(filter(_may_be_coefficient, matrices))
    counts, eligible_counts = (Counter(found.source for found in group) for group in (matrices, eligible))
    named = {found.source for found in matrices if match(found, by_file=False)}
    suggested = {}
    for found in matrices:
        alone = counts[found.source] == 1 or (
            eligible_counts[found.source] == 1 and _may_be_coefficient(found)
        )
        if role := match(found, by_file=alone or found.source not in named):
            suggested[found] = role
    return suggested


def _candidates(role: str, matrices: Sequence[Found], suggested: Mapping[Found, Match]) -> list[Found]:
    """The best matches for a role: square matrices before scalars and vectors, then by fit of name."""
    named = [found for found in matrices if found in suggested and suggested[found].role == role]
    # A scalar or a vector may stand in, but not one like c_air or d_outer for D: that is a mere parameter.
    named = list(filter(_may_be_coefficient, named)) or [
        found
        for found in named
        if role != "D" or suggested[found].fit != LOOSE or not found.variable or 1 not in (found.shape or ())
    ]
    best = min((suggested[found].fit for found in named), default=0)
    return [found for found in named if suggested[found].fit == best]


def _may_be_coefficient(found: Found) -> bool:
    """Whether it is square and no mere scalar. One that could not be read may be anything."""
    if found.shape is None:
        return True
    if found.variable == "Problem.Zeros":  # the pattern of the explicit zeros of a SuiteSparse matrix
        return False
    return found.is_square and (found.shape not in ((0, 0), (1, 1)) or found.indexing != "declared")


def propose(matrices: Sequence[Found], picked: Assignment) -> Assignment:
    """Fill in the roles that were not picked, or raise a QEPError that says why that cannot be done."""
    free = [found for found in matrices if found not in picked.values()]
    suggested = suggested_roles(matrices)
    by_role = {role: _candidates(role, free, suggested) for role in ROLES if role not in picked}
    for found in (candidates[0] for candidates in by_role.values() if len(candidates) == 1):
        if found.error and found.shape is None:
            raise found.error
    assignment = dict(picked)
    for role in ("M", "K", "D"):
        if role in picked:
            continue
        candidates = _dampings(by_role[role], assignment, matrices) if role == "D" else by_role[role]
        if len(candidates) > 1:
            names = listing([found.name for found in candidates], 12)
            raise _unassigned(f"Several matrices could be {role}: {names}.", role, candidates[0], matrices)
        if not candidates and role != "D":
            raise _missing(role, free, matrices)
        assignment[role] = candidates[0] if candidates else None
    return assignment


def _dampings(candidates: list[Found], assignment: Assignment, matrices: Sequence[Found]) -> list[Found]:
    """Narrow down the candidates for D to those of K's size, and ask where the name may mislead.

    In a model with inputs and outputs, C and D are the output matrices, and the damping may be called E or B.
    """
    K = assignment["K"]
    shape = K.shape if K else None
    by_name = {found.variable.upper(): found for found in matrices if found not in assignment.values()}
    fitting = [found for found in candidates if found.shape in (shape, None) or found.indexing != "declared"]
    if "B" in by_name and not by_name["B"].is_square:
        candidates = fitting
    candidates = fitting or candidates
    if not candidates:
        for letter in "BE":
            if (other := by_name.get(letter)) and other.shape == shape != (1, 1):
                cause = f"No matrix is named as damping, but {other.name} could be it."
                raise _unassigned(cause, "D", other, matrices)
    if (
        len(candidates) == 1
        and candidates[0].variable == "D"
        and (V := by_name.get("V"))
        and V.shape == shape
    ):
        cause = "With a V beside it, D may hold the eigenvalues from [V, D] = eig(K, M) and not damping."
        raise _unassigned(cause, "D", candidates[0], matrices)
    return candidates


def _missing(role: str, free: Sequence[Found], matrices: Sequence[Found]) -> QEPError:
    """The most helpful error for a role that no matrix is named for."""
    errors = [found.error for found in matrices if found.error]
    if errors and len(errors) == len(matrices):
        return errors[0]
    square = [found for found in free if found.is_square and not found.error]
    cause = f"No {ROLES[role]} matrix {role} was recognised by its name."
    if {"A", "B", "C"} <= {found.variable.upper() for found in matrices}:
        cause += (
            " A, B and C look like a first-order state-space model, in which C is an output matrix and not "
            "damping; export the second-order M, D and K."
        )
        return Unassigned(f"{cause} {overview(matrices)}")
    if len(matrices) == 1:
        if not square:
            return not_square(matrices[0])
        return Unassigned(
            f"A model needs a mass and a stiffness matrix, but there is only one. {overview(matrices)} "
            "Give M and K together: as two files, or under their names in one."
        )
    if unread := [found.error for found in matrices if found.error and found.shape is None]:
        cause += f" One item could not be read ({str(unread[0]).rstrip('.')})."
    return _unassigned(cause, role, square[0] if square else None, matrices)


def not_square(found: Found) -> QEPError:
    """The error for a chosen matrix that is not square, with the likeliest remedy."""
    remedy = "Check for a missing row or column, a row of totals, or numbers in a title."
    if found.shape and min(found.shape) == 1:
        remedy = "For a diagonal matrix, write it in full or as diag([...])."
    elif found.shape and found.shape[1] == 3 and not found.variable:
        remedy += " If the lines give row, column and value, pass layout='triplets'."
    lines = (
        " (lines {} to {})".format(*found.lines) if found.lines and found.lines[0] < found.lines[1] else ""
    )
    return QEPError(f"{found.place}{lines} is {found.size}, but must be square. {remedy}")


def _unassigned(cause: str, role: str, example: Found | None, matrices: Sequence[Found]) -> Unassigned:
    none = ", or D=0 for no damping" if role == "D" else ""
    remedy = f"Pick one by name, as in {role}='{example.name}'{none}." if example else "Add it."
    return Unassigned(f"{cause} {overview(matrices)} {remedy}")


def only_matrix(role: str, matrices: Sequence[Found], path: str) -> Found:
    """The matrix for a role in a file that was given for that role."""
    eligible = list(filter(_may_be_coefficient, matrices)) or matrices
    for candidates in (eligible, _candidates(role, eligible, suggested_roles(matrices))):
        if len(candidates) == 1:
            return candidates[0]
    if unread := [found.error for found in eligible if found.error and found.variable.startswith("table ")]:
        raise unread[0]
    raise Unassigned(
        f"{path} holds several matrices. {overview(matrices)} "
        f"Pick one, as in {role}='{path}:{eligible[0].name}'."
    )

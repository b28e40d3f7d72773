"""Chosen matrices to a QEP: on the same coordinates, completed, and with a note of each assumption."""

from dataclasses import replace
from typing import Any

import numpy as np

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP
from qepwidgets.io.assembly.coordinates import Chosen, on_common_coordinates
from qepwidgets.io.assembly.proposal import not_square
from qepwidgets.io.assembly.triangles import mirror_undeclared
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.options import Options
from qepwidgets.io.saving.saved import restore


def assemble(
    chosen: Chosen, tol: float | None, rigid: int | None, speed: float | None, options: Options
) -> Problem:
    """Build the problem, with D + speed·G for its damping and K + iH for its stiffness."""
    for found in chosen.values():
        if found.error:
            raise found.error
    saved = chosen["K"].saved
    if saved and tol is None and not options.is_sparse(chosen["K"].order):
        tol = saved.tol
    unchanged = is_saved_model(chosen)
    P = _as_saved(chosen, tol, options) if unchanged else _completed(chosen, tol, speed, options)
    if saved:
        # A sparse model keeps its modal damping beside D, so that goes wherever D goes.
        has_own_damping = "D" in chosen and chosen["D"].saved is saved and chosen["D"].variable == "D"
        return restore(P, saved if has_own_damping else replace(saved, modal_damping=()), rigid)
    return P if rigid is None else P.replace(rigid=rigid)


def is_saved_model(chosen: Chosen) -> bool:
    """Whether these are the M, D and K of one file that `save` wrote, each in its own role."""
    saved = chosen["K"].saved
    own = all(found.saved is saved and found.variable == role for role, found in chosen.items())
    return bool(saved) and own and "D" in chosen


def _completed(chosen: Chosen, tol: float | None, speed: float | None, options: Options) -> Problem:
    """Matrices from any source, put on the same coordinates and mirrored where they are triangles."""
    chosen, notes = dict(chosen), []
    if "D" in chosen and _stands_for_zero(chosen["D"]) and chosen["D"].shape != chosen["K"].shape:
        notes.append(f"{chosen.pop('D').place} is empty or 0, so D = 0.")
    for found in chosen.values():
        if not found.is_square:
            raise not_square(found)
    notes += [note for found in chosen.values() for note in found.notes]
    chosen = on_common_coordinates(chosen, notes, options)
    _check_sizes(chosen)
    if chosen["K"].shape == (0, 0):
        raise QEPError(f"{chosen['K'].place} is empty. Export the matrices again.")
    matrices, n = {}, chosen["K"].order
    for role, found in chosen.items():
        matrices[role], more = mirror_undeclared(_values(found, options), found, options.symmetric)
        notes += more
    labels = next((chosen[role].labels for role in "KMD" if role in chosen and chosen[role].labels), None)
    if labels and len(labels) != n:
        notes.append(f"There are {len(labels)} labels for {n} coordinates, so they were left out.")
        labels = None
    return _problem(_coefficients(matrices, speed), tol, options, labels=labels, notes=_merged(notes))


def _values(found: Found, options: Options) -> Any:
    return found.sparse() if options.is_sparse(found.order) else found.dense()


def _problem(
    matrices: tuple[Any, Any, Any], tol: float | None, options: Options, **description: Any
) -> Problem:
    if not options.is_sparse(matrices[0].shape[0]):
        return QEP(*matrices, tol, max_size=options.max_size, **description)
    if tol is not None:
        raise QEPError(
            "A sparse model has no rank tolerance. Leave tol= out, and pass rigid= for rounded data."
        )
    return SparseQEP(*matrices, **description)


def _coefficients(matrices: dict[str, Any], speed: float | None) -> tuple[Any, Any, Any]:
    D, K = matrices.get("D"), matrices["K"]
    if "G" in matrices and speed:
        with np.errstate(over="ignore"):  # QEP refuses what is not finite.
            D = speed * matrices["G"] + (0 if D is None else D)
    return matrices["M"], D, K + 1j * matrices["H"] if "H" in matrices else K


def _merged(notes: list[str]) -> list[str]:
    """Join the notes "place: text" that say the same of several places."""
    places: dict[str, list[str]] = {}
    for note in dict.fromkeys(notes):
        place, _, text = note.rpartition(": ")
        places.setdefault(text, []).append(place)
    return [f"{', '.join(names)}: {text}" if any(names) else text for text, names in places.items()]


def _as_saved(chosen: Chosen, tol: float | None, options: Options) -> Problem:
    """A model that `save` wrote, exactly as it was: nothing is mirrored, reordered or noted."""
    _check_sizes(chosen)
    saved, (M, D, K) = chosen["M"].saved, [_values(chosen[role], options) for role in "MDK"]
    return _problem((M, D, K), tol, options, labels=chosen["M"].labels, notes=saved.notes)


def _stands_for_zero(found: Found) -> bool:
    """MATLAB users write D = [] or D = 0 for no damping."""
    small = found.shape in ((0, 0), (1, 0), (1, 1)) and found.indexing == "declared"
    return small and not found.dense().any()


def _check_sizes(chosen: Chosen) -> None:
    if len({found.shape for found in chosen.values()}) > 1:
        sizes = ", ".join(f"{role} is {found.size} ({found.place})" for role, found in chosen.items())
        none = " For no damping, pass D=0." if chosen["M"].shape == chosen["K"].shape else ""
        raise QEPError(f"The sizes differ: {sizes}. Export all of them from the same model.{none}")

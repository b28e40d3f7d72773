"""Chosen matrices to a QEP: on the same coordinates, completed, and with a note of each assumption."""

from dataclasses import replace

import numpy as np
import scipy.sparse

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import plural
from qepwidgets.core.problem.qep import QEP
from qepwidgets.io.assembly.proposal import Assignment, not_square
from qepwidgets.io.base.entries import sparse
from qepwidgets.io.base.found import Ambiguity, Found, Options
from qepwidgets.io.base.symmetry import mirror
from qepwidgets.io.readers.triplets import FEW, table_or_triplets
from qepwidgets.io.saving.saved import restore

Chosen = dict[str, Found]


def assemble(assignment: Assignment, notes: list[str], tol: float | None, options: Options) -> QEP:
    """Build the problem. `notes` says how the matrices were chosen."""
    chosen = {role: found for role in "MDK" if (found := assignment[role])}
    for found in chosen.values():
        if found.error:
            raise found.error
    saved = chosen["K"].saved
    tol = saved.tol if saved and tol is None else tol
    if saved and [found.variable for found in chosen.values() if found.saved is saved] == list("MDK"):
        return _restore(chosen, tol, options)
    if "D" in chosen and _stands_for_zero(chosen["D"]) and chosen["D"].shape != chosen["K"].shape:
        notes = [*notes, f"{chosen.pop('D').place} is empty or 0, so D = 0."]
    for found in chosen.values():
        if not found.is_square:
            raise not_square(found)
    notes = [*notes, *(note for found in chosen.values() for note in found.notes)]
    for step in (_settle_doubts, _index_triplets, _index_nodes, _align_labels):
        chosen = step(chosen, notes, options)
    _check_sizes(chosen)
    if chosen["K"].shape == (0, 0):
        raise QEPError(f"{chosen['K'].place} is empty. Export the matrices again.")
    matrices = {}
    for role, found in chosen.items():
        matrices[role], more = mirror(_dense(found), found, options.symmetric)
        notes += more
    labels = next((chosen[role].labels for role in "KMD" if role in chosen and chosen[role].labels), None)
    if labels and len(labels) != len(matrices["K"]):
        notes.append(
            f"There are {len(labels)} labels for {len(matrices['K'])} coordinates, so they were left out."
        )
        labels = None
    M, D, K = (matrices.get(role) for role in "MDK")
    return QEP(M, D, K, tol, labels=labels, notes=_merged(notes), max_size=options.max_size)


def _merged(notes: list[str]) -> list[str]:
    """Join the notes "place: text" that say the same of several places."""
    places: dict[str, list[str]] = {}
    for note in dict.fromkeys(notes):
        place, _, text = note.rpartition(": ")
        places.setdefault(text, []).append(place)
    return [f"{', '.join(names)}: {text}" if any(names) else text for text, names in places.items()]


def _restore(chosen: Chosen, tol: float | None, options: Options) -> QEP:
    """A saved model, exactly as it was."""
    _check_sizes(chosen)
    saved, (M, D, K) = chosen["M"].saved, map(_dense, chosen.values())
    P = QEP(M, D, K, tol, labels=chosen["M"].labels, notes=saved.notes, max_size=options.max_size)
    return restore(P, saved)


def _dense(found: Found) -> Array:
    A = found.values.toarray() if scipy.sparse.issparse(found.values) else found.values
    with np.errstate(all="ignore"):
        A = np.ascontiguousarray(A, dtype=complex if np.iscomplexobj(A) else float)
    if not np.isfinite(A).all():
        row, column = np.argwhere(~np.isfinite(A))[0] + 1
        what = "NaN" if np.isnan(A[row - 1, column - 1]) else "infinite"
        raise QEPError(
            f"{found.place}: The entry in row {row}, column {column} is {what}. Make it a finite number."
        )
    return A


def _stands_for_zero(found: Found) -> bool:
    """MATLAB users write D = [] or D = 0 for no damping."""
    small = found.shape in ((0, 0), (1, 0), (1, 1)) and found.indexing == "declared"
    return small and not _dense(found).any()


def _order(found: Found) -> int:
    return found.shape[0] if found.shape else 0


def _check_order(n: int, options: Options) -> None:
    if n > options.max_size:
        raise QEPError(
            f"The model has {n} coordinates, past the limit of {options.max_size}. Pass max_size={n}."
        )


def _check_sizes(chosen: Chosen) -> None:
    if len({found.shape for found in chosen.values()}) > 1:
        sizes = ", ".join(f"{role} is {found.size} ({found.place})" for role, found in chosen.items())
        none = " For no damping, pass D=0." if chosen["M"].shape == chosen["K"].shape else ""
        raise QEPError(f"The sizes differ: {sizes}. Export all of them from the same model.{none}")


def _settle_doubts(chosen: Chosen, notes: list[str], options: Options) -> Chosen:
    """A few triplets may be a 3×3 table. The other matrices settle that, or else the user must."""
    certain = [found for found in chosen.values() if not found.doubt or len(found.doubt[1]) == FEW]
    for found in chosen.values():
        if found.doubt:
            line, A = found.doubt
            tables = [other for other in certain if other.indexing != "bare"]
            if len(A) == 3:
                as_table = all(_order(other) == 3 for other in certain)
                doubtful = as_table and (bool(tables) or not certain or bool((A == A.T).all()))
            else:
                doubtful = any(_order(other) == 3 for other in tables)
            if doubtful:
                raise table_or_triplets(f"{found.source}, line {line}")
    return chosen


def _index_triplets(chosen: Chosen, notes: list[str], options: Options) -> Chosen:
    """Give bare triplets their first index and their size. Rows at the end may have no entries."""
    bare = {role: found for role, found in chosen.items() if found.indexing == "bare"}
    if not bare:
        return chosen
    declared = [_order(found) for found in chosen.values() if found.indexing != "bare"]
    spans = {
        role: (int(np.min(found.values.coords)), int(np.max(found.values.coords)))
        for role, found in bare.items()
    }
    starts = {role: _first_index(bare[role], span, spans, declared, options) for role, span in spans.items()}
    n = max(declared + [last + 1 - starts[role] for role, (_, last) in spans.items()])
    _check_order(n, options)
    result = dict(chosen)
    for role, found in bare.items():
        entries, first = found.values, starts[role]
        size = spans[role][1] + 1 - first
        notes.append(f"{found.place}: Read as lines of row, column and value, counted from {first}.")
        if size < n and role != "D":
            notes.append(f"{found.place} ends {plural(n - size, 'coordinate')} early; the rest is zero.")
        values = sparse(entries.row - first, entries.col - first, entries.data, (n, n))
        result[role] = replace(found, values=values, shape=(n, n), indexing="declared")
    return result


def _first_index(
    found: Found,
    span: tuple[int, int],
    spans: dict[str, tuple[int, int]],
    declared: list[int],
    options: Options,
) -> int:
    """An index 0 or an index n proves where the count starts; the other lists are taken to count alike."""
    if span[0] == 0:
        return 0
    if options.first_index is not None:
        return options.first_index
    n = max(declared + [last + 1 for first, last in spans.values() if first == 0], default=None)
    if n is None or (declared and span[1] >= n) or found.source.lower().endswith((".sti", ".mas")):
        return 1
    proved = {0 if first == 0 else 1 for first, last in spans.values() if first == 0 or last == n}
    if len(proved) == 1:
        return proved.pop()
    raise Ambiguity(
        f"{found.place}: The indices run from {span[0]} to {span[1]}, and may count "
        "from 0 or from 1. Say which with first_index=0 or first_index=1.",
        "first_index",
    )


def _index_nodes(chosen: Chosen, notes: list[str], options: Options) -> Chosen:
    """Index matrices that are given by node and degree of freedom on the union of those pairs."""
    keyed = {role: found for role, found in chosen.items() if found.indexing == "nodes"}
    nodes = sorted({node for found in keyed.values() for node in found.nodes})
    n = len(nodes)
    _check_order(n, options)
    position = {node: i for i, node in enumerate(nodes)}
    labels = tuple(f"node {node} dof {dof}" for node, dof in nodes)
    result = dict(chosen)
    for role, found in keyed.items():
        index, entries = np.array([position[node] for node in found.nodes], dtype=int), found.values
        if len(index) < n and role != "D":
            notes.append(f"{found.place} omits {n - len(index)} of the {n} coordinates, so it is zero there.")
        values = sparse(index[entries.row], index[entries.col], entries.data, (n, n))
        result[role] = replace(found, values=values, shape=(n, n), labels=labels)
    if keyed and len(keyed) < len(chosen):
        notes.append(
            "Matrices without node numbers were taken to be ordered by node, then by degree of freedom."
        )
    return result


def _align_labels(chosen: Chosen, notes: list[str], options: Options) -> Chosen:
    """Where tables have the same labels in different orders, follow that of K."""
    labelled = [role for role in "KMD" if role in chosen and chosen[role].labels]
    result = dict(chosen)
    for role in labelled[1:]:
        found, first = chosen[role], chosen[labelled[0]]
        own, wanted = found.labels or (), first.labels or ()
        if own != wanted and sorted(own) == sorted(wanted):
            position = {label: i for i, label in enumerate(own)}
            order = [position[label] for label in wanted]
            result[role] = replace(
                found, values=_dense(found)[np.ix_(order, order)], labels=wanted, half=False
            )
            notes.append(f"{found.place} was put in the order of {first.place}, by their labels.")
        elif own != wanted:
            notes.append(
                f"{found.place} and {first.place} have different labels, and were matched by position."
            )
    return result

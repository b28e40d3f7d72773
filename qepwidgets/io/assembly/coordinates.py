"""Putting M, D and K on the same coordinates, where their files index or order them differently."""

from dataclasses import replace

import numpy as np

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import plural
from qepwidgets.core.geometry.labels import node_label
from qepwidgets.io.base.entries import sparse
from qepwidgets.io.base.found import FEW_TRIPLETS, Found
from qepwidgets.io.base.names import holds_a_triangle
from qepwidgets.io.base.options import Ambiguity, Options, past_the_limit, table_or_triplets

Chosen = dict[str, Found]  # the matrices by role: "M", "K" and any of "D", "H" and "G"


def on_common_coordinates(chosen: Chosen, notes: list[str], options: Options) -> Chosen:
    """The matrices with one meaning for each index. What that takes for granted is appended to `notes`."""
    _check_few_triplets(chosen)
    chosen = _index_triplets(chosen, notes, options)
    chosen = _index_nodes(chosen, notes, options)
    return _align_labels(chosen, notes)


def _check_few_triplets(chosen: Chosen) -> None:
    """Raise an `Ambiguity` for a few triplets that the other matrices would also allow to be a 3×3 table.

    Three lines are in doubt if every matrix of `certain` size is 3×3, and one of those is no list of
    triplets, or there is none, or the lines are symmetric as a table. One, two or four lines are in doubt
    beside a 3×3 matrix that is no list of triplets, since they may be a table with a row too few or too many.
    """
    certain = [
        found
        for found in chosen.values()
        if not found.as_table or len(found.as_table.numbers) == FEW_TRIPLETS
    ]
    for found in chosen.values():
        if found.as_table:
            line, A = found.as_table
            tables = [other for other in certain if other.indexing != "bare"]
            if len(A) == 3:
                table_fits = all(other.order == 3 for other in certain)
                doubtful = table_fits and (bool(tables) or not certain or bool((A == A.T).all()))
            else:
                doubtful = any(other.order == 3 for other in tables)
            if doubtful:
                raise table_or_triplets(f"{found.source}, line {line}")


def _index_triplets(chosen: Chosen, notes: list[str], options: Options) -> Chosen:
    """Give bare triplets their first index and their size. Rows at the end may have no entries."""
    bare = {role: found for role, found in chosen.items() if found.indexing == "bare"}
    if not bare:
        return chosen
    declared = [found.order for found in chosen.values() if found.indexing != "bare"]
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
        if size < n and role in "MK":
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
    """Whether a list of triplets counts from 0 or from 1. A `span` is a list's least and greatest index.

    An index 0 proves the former, and an index n in a model of order n the latter. A list that has neither is
    taken to count like the others. `declared` holds the orders of the matrices that are no such lists.
    """
    if span[0] == 0:
        return 0
    if options.first_index is not None:
        return options.first_index
    n = max(declared + [last + 1 for first, last in spans.values() if first == 0], default=None)
    if n is None or (declared and span[1] >= n) or holds_a_triangle(found.source):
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
    labels = tuple(node_label(node, dof) for node, dof in nodes)
    result = dict(chosen)
    for role, found in keyed.items():
        index, entries = np.array([position[node] for node in found.nodes], dtype=int), found.values
        if len(index) < n and role in "MK":
            notes.append(f"{found.place} omits {n - len(index)} of the {n} coordinates, so it is zero there.")
        values = sparse(index[entries.row], index[entries.col], entries.data, (n, n))
        result[role] = replace(found, values=values, shape=(n, n), labels=labels)
    if keyed and len(keyed) < len(chosen):
        notes.append(
            "Matrices without node numbers were taken to be ordered by node, then by degree of freedom."
        )
    return result


def _align_labels(chosen: Chosen, notes: list[str]) -> Chosen:
    """Where tables have the same labels in different orders, follow that of K."""
    labelled = [role for role in "KMDHG" if role in chosen and chosen[role].labels]
    result = dict(chosen)
    for role in labelled[1:]:
        found, first = chosen[role], chosen[labelled[0]]
        own, wanted = found.labels or (), first.labels or ()
        if own != wanted and sorted(own) == sorted(wanted):
            position = {label: i for i, label in enumerate(own)}
            order = [position[label] for label in wanted]
            result[role] = replace(
                found, values=found.sparse()[order][:, order].tocoo(), labels=wanted, may_be_triangle=False
            )
            notes.append(f"{found.place} was put in the order of {first.place}, by their labels.")
        elif own != wanted:
            notes.append(
                f"{found.place} and {first.place} have different labels, and were matched by position."
            )
    return result


def _check_order(n: int, options: Options) -> None:
    if n > options.most_rows:
        raise QEPError(f"The model has {n} coordinates, {past_the_limit(n, options)}")

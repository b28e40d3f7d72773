"""The files that `save` writes: M, D and K, and one text variable that describes them.

What one release saves, every later release must read. So the layout of version 1 never changes: a new key
may be added if older releases can do without it, and anything else needs a new version.

Version 2 adds `rigid`, without which an older release would give another stability verdict, and `massless`,
which `reverse` makes of that number. A model that has neither is still written as version 1, so that those
releases can open it. They pass over `geometry`.

Version 3 is for a SparseQEP alone. It stores the matrices sparse, and adds `modal_damping`.
"""

import hashlib
import io
import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint, dense_form
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.matrices import as_sparse_square
from qepwidgets.core.geometry.geometry import Geometry
from qepwidgets.core.problem.decisions import COEFFICIENTS, Coefficient
from qepwidgets.core.problem.model import decisions_of, stated_nullities
from qepwidgets.core.problem.qep import QEP, with_factors
from qepwidgets.core.problem.requirements import require_model
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP, with_modal_ratios
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.limits import MEGABYTE
from qepwidgets.io.base.quoting import quoted
from qepwidgets.io.base.source import Source
from qepwidgets.io.saving import geometry, inherited

VERSION = 3
DESCRIPTION = "qepwidgets"
DESCRIPTION_LIMIT = 40 * MEGABYTE
EXTRAS = ("M_factor", "D_factor", "K_factor", *inherited.VARIABLES)
SPARSE_PARTS = ("data", "indices", "indptr")  # of each sparse matrix in a .npz file, by rows
FORMATS = ("mat", "npz")
# How closely FF* must give its matrix, entry by entry on the scale of the diagonal. The product is not the
# same to the bit on every machine; this is about the rounding bound 5000ε for a factor of 5000 columns.
FACTOR_AGREEMENT = 1e-12

# For a stated dimension of the null space of K or M: its key in the description, and what it counts.
_STATEMENTS: dict[Coefficient, tuple[str, str]] = {
    "K": ("rigid", "rigid-body modes"),
    "M": ("massless", "massless motions"),
}


@dataclass(frozen=True)
class Saved:
    """What a saved model holds besides its matrices."""

    tol: float | None
    labels: tuple[str, ...] | None
    notes: tuple[str, ...]
    inherited: Any
    variables: dict[str, Any]
    stated: dict[Coefficient, int]
    digests: dict[Coefficient, str]
    geometry: Geometry | None
    is_sparse: bool
    modal_damping: tuple[float, ...]


def to_bytes(P: Problem, format: str) -> bytes:
    """The content of the file that `save` writes, for a download or a database.

    Parameters
    ----------
    P : QEP or SparseQEP
        The problem.
    format : {"mat", "npz"}
        MATLAB's format or NumPy's.

    Returns
    -------
    bytes
        The whole file.

    Examples
    --------
    >>> import io
    >>> import numpy as np
    >>> import qepwidgets as qw
    >>> content = qw.io.to_bytes(qw.QEP(1, 2, 5), "npz")
    >>> np.load(io.BytesIO(content))["K"]
    array([[5.]])
    """
    require_model(P, "to_bytes")
    if not isinstance(format, str) or format not in FORMATS:
        raise QEPError(f"format is {quoted(format)}. Pass 'mat' or 'npz'.")
    description: dict[str, Any] = {"format": 1, "tol": P.tol, "labels": P.labels, "notes": P.notes}
    for name, nullity in stated_nullities(P).items():
        digest = _digest(getattr(P, name), isinstance(P, SparseQEP))
        description |= {"format": 2, _STATEMENTS[name][0]: nullity, f"{name}_sha256": digest}
    if P.geometry:
        description["geometry"] = geometry.record(P.geometry)
    variables: dict[str, Any] = {"M": P.M, "D": P.D, "K": P.K}
    if isinstance(P, SparseQEP):
        description |= {"format": 3, "modal_damping": P.modal_damping}
        if format == "npz":
            variables = {
                f"{name}_{part}": getattr(A, part) for name, A in variables.items() for part in SPARSE_PARTS
            }
    elif decisions_of(P).inherited and P.n:
        description["inherited"], vectors = inherited.record(P)
        variables |= vectors
    variables[DESCRIPTION] = json.dumps(description)
    variables |= {f"{name}_factor": F for name, F in decisions_of(P).factors.items()}
    file = io.BytesIO()
    if format == "npz":
        np.savez_compressed(file, **variables)
    else:
        import scipy.io

        scipy.io.savemat(file, variables, do_compression=True)
    return file.getvalue()


def described(found: list[Found], description: str | None, source: Source) -> list[Found]:
    """Attach the description of a saved model to its M, D and K, and drop its EXTRAS from the list."""
    if description is None:
        return found
    extras = {matrix.variable: matrix.values for matrix in found if matrix.variable in EXTRAS}
    saved = _parse(description, extras, source)
    kept = [matrix for matrix in found if matrix.variable not in EXTRAS]
    labelled = (len(saved.labels or ()),) * 2  # the matrices may have been edited
    return [
        replace(matrix, saved=saved, labels=saved.labels if matrix.shape == labelled else None)
        if matrix.variable in ("M", "D", "K")
        else matrix
        for matrix in kept
    ]


def _parse(description: str, variables: dict[str, Any], source: Source) -> Saved:
    damaged = source.damaged("saved model", f"its variable {DESCRIPTION} is not valid")
    try:
        fields = json.loads(description)
    except (ValueError, RecursionError):
        raise damaged from None
    if not isinstance(fields, dict) or type(fields.get("format")) is not int or fields["format"] < 1:
        raise damaged
    if fields["format"] > VERSION:
        raise source.error(
            f"It was saved by a newer qepwidgets, in format version {quoted(fields['format'])}; this one "
            f"reads up to version {VERSION}. Upgrade qepwidgets to open it."
        )
    tol, labels, notes = fields.get("tol"), fields.get("labels"), fields.get("notes", [])
    for texts in ([] if labels is None else labels, notes):
        if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
            raise damaged
    if tol is not None and not (type(tol) in (int, float) and 0 <= tol < 1):
        raise damaged
    stated = {name: fields[key] for name, (key, _) in _STATEMENTS.items() if fields.get(key) is not None}
    digests: dict[Coefficient, Any] = {name: fields.get(f"{name}_sha256") for name in stated}
    for name, nullity in stated.items():
        if not (type(nullity) is int and nullity >= 0 and isinstance(digests[name], str)):
            raise damaged
    labels = None if labels is None else tuple(labels)
    try:
        mesh = geometry.restore(fields["geometry"]) if "geometry" in fields else None
    except (QEPError, KeyError, TypeError):
        raise damaged from None
    ratios = fields.get("modal_damping", [])
    if not isinstance(ratios, list) or not all(type(ratio) is float and 0 <= ratio < 1e9 for ratio in ratios):
        raise damaged
    decisions, is_sparse = fields.get("inherited"), fields["format"] == 3
    return Saved(
        tol, labels, tuple(notes), decisions, variables, stated, digests, mesh, is_sparse, tuple(ratios)
    )


def restore(P: Any, saved: Saved, rigid: int | None) -> Problem:
    """Give a new P the factors A = FF* that it was made from, which fix its ranks, and its decisions.

    A factor is dropped if its matrix was edited after saving; so are the decisions, and also for a new tol
    or `rigid`. That number takes the place of the saved one, and is checked against the factors.
    """
    factors, is_dense = {}, isinstance(P, QEP)
    for name in COEFFICIENTS if is_dense else ():
        F = saved.variables.get(f"{name}_factor")
        if isinstance(F, np.ndarray) and F.ndim == 2 and len(F) == P.n:
            with np.errstate(all="ignore"):
                F = np.array(F, dtype=complex if np.iscomplexobj(F) else float)
                if _is_factor(F, getattr(P, name)):
                    factors[name] = F
    if saved.geometry and len(saved.geometry.axes) == P.n:
        P = P.replace(geometry=saved.geometry)
    elif saved.geometry:
        P = P.replace(
            notes=[*P.notes, "The saved geometry was left out, as the matrices have another size now."]
        )
    if is_dense:
        P = with_factors(P, factors)
    elif saved.tol is not None or saved.inherited or "M" in saved.stated:
        P = P.replace(notes=[*P.notes, "The saved rank decisions were left out, as a sparse model has none."])
    P = _with_saved_nullity(P, saved, "K") if rigid is None else P.replace(rigid=rigid)
    if is_dense:
        P = _with_saved_nullity(P, saved, "M")
    if saved.inherited and len(factors) == 3 and (P.tol, stated_nullities(P)) == (saved.tol, saved.stated):
        return with_factors(P, {}, inherited.restore(P, saved.inherited, saved.variables))
    if saved.modal_damping and is_dense:
        return P.with_modal_damping(saved.modal_damping).replace(notes=P.notes)
    return P if is_dense else with_modal_ratios(P, saved.modal_damping)


def _with_saved_nullity(P: Any, saved: Saved, name: Coefficient) -> Problem:
    """The number holds for the matrix that it was stated for. On another, it could hide a buckling."""
    if (nullity := saved.stated.get(name)) is None:
        return P
    cause = f"{name} is not the one that was saved"
    if _digest(getattr(P, name), saved.is_sparse) == saved.digests[name]:
        try:
            return P.replace(rigid=nullity) if name == "K" else P.reverse().replace(rigid=nullity).reverse()
        except QEPError:
            cause = "the matrices contradict it"
    note = f"The saved number of {_STATEMENTS[name][1]}, {quoted(nullity)}, was left out, as {cause}."
    return P.replace(notes=[*P.notes, note])


def _digest(A: Any, is_sparse: bool) -> str:
    """SHA-256 of the entries row by row, as little-endian doubles. Adding 0 takes the sign off a zero.

    Of a sparse matrix it takes the nonzero entries, and then their columns and the starts of the rows.
    """
    A = as_sparse_square("K", A) if is_sparse else dense_form(A)
    entries = np.asarray((A.data if is_sparse else A) + 0.0, "<c16" if np.iscomplexobj(A) else "<f8")
    places = np.append(A.indices, A.indptr).astype("<i8").tobytes() if is_sparse else b""
    return hashlib.sha256(entries.tobytes() + places).hexdigest()


def _is_factor(F: Array, A: Array) -> bool:
    scale = np.sqrt(np.abs(np.diagonal(A)))
    return bool((np.abs(F @ adjoint(F) - A) <= FACTOR_AGREEMENT * np.outer(scale, scale)).all())

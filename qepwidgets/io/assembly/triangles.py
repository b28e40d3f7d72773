"""Mirroring a triangular matrix whose file does not say whether it is symmetric."""

from typing import Any

import numpy as np

from qepwidgets.core.linalg.triangles import lone_triangle, off_diagonal, within_diagonal
from qepwidgets.io.base.entries import sparse
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.names import holds_a_triangle
from qepwidgets.io.base.options import Ambiguity


def mirror_undeclared(A: Any, found: Found, symmetric: bool | None) -> tuple[Any, list[str]]:
    """The matrix, mirrored if it is the stored triangle of a symmetric one, and a note on what was done.

    Unless `symmetric` decides, a triangular matrix is mirrored if its format is usually stored so. If the
    result could not be semidefinite, an `Ambiguity` asks instead, except where the format leaves no doubt.
    """
    if symmetric is False or not (side := lone_triangle(A)):
        return A, []
    triangle = "one triangle" if side == "one" else f"the {side} triangle"
    if not (symmetric or _is_stored_in_part(found, side)):
        return A, [
            f"{found.place} fills only {triangle} and was taken as it is; symmetric=True would mirror it."
        ]
    if not (symmetric or holds_a_triangle(found.source) or within_diagonal(A).all()):
        raise Ambiguity(
            f"{found.place} has entries in {triangle} only, but mirroring them gives an indefinite matrix. "
            "Pass symmetric=True to mirror them, or symmetric=False to keep the triangle.",
            "symmetric",
        )
    strict = off_diagonal(A)
    hermitian = np.iscomplexobj(A) and not A.diagonal().imag.any()
    note = f"{found.place}: Only {triangle} is stored, and was mirrored{' and conjugated' * hermitian}."
    return A + (strict.conj() if hermitian else strict).T, [note]


def _is_stored_in_part(found: Found, side: str) -> bool:
    """If the file lists entries in the other triangle, even zeros, it holds the whole matrix.

    A program that names its rows by node has an order of its own, in which either triangle is another one.
    """
    if not found.may_be_triangle:
        return False
    entries = found.values
    listed = lone_triangle(sparse(entries.row, entries.col, np.ones(len(entries.row)), entries.shape))
    any_order = found.indexing == "nodes" or holds_a_triangle(found.source)
    return listed is not None and (any_order or listed == side != "one")

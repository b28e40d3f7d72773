"""Mirroring a triangular matrix whose file does not say whether it is symmetric."""

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.names import is_calculix
from qepwidgets.io.base.options import Ambiguity
from qepwidgets.io.base.symmetry import could_be_semidefinite


def mirror_undeclared(A: Array, found: Found, symmetric: bool | None) -> tuple[Array, list[str]]:
    """The matrix, mirrored if it is the stored triangle of a symmetric one, and a note on what was done.

    Unless `symmetric` decides, a triangular matrix is mirrored if its format is usually stored so. If the
    result could not be semidefinite, an `Ambiguity` asks instead. CalculiX's files leave nothing to ask.
    """
    lower, upper = np.tril(A, -1).any(), np.triu(A, 1).any()
    if lower == upper or symmetric is False:
        return A, []
    side = "lower" if lower else "upper"
    # If the file lists entries in the other triangle, even zeros, it holds the whole matrix.
    stored_in_part = (
        found.may_be_triangle
        and not (found.values.row < found.values.col if lower else found.values.row > found.values.col).any()
    )
    if not (stored_in_part or symmetric):
        return A, [
            f"{found.place} is {side} triangular and was taken as it is; symmetric=True would mirror it."
        ]
    strict = A - np.diag(np.diagonal(A))
    if not (symmetric or is_calculix(found.source)) and not could_be_semidefinite(strict, np.diagonal(A)):
        raise Ambiguity(
            f"{found.place} has entries in its {side} triangle only, but mirroring them gives an indefinite "
            "matrix. Pass symmetric=True to mirror them, or symmetric=False to keep the triangle.",
            "symmetric",
        )
    hermitian = np.iscomplexobj(A) and not np.diagonal(A).imag.any()
    note = (
        f"{found.place}: Only the {side} triangle is stored, and was mirrored{' and conjugated' * hermitian}."
    )
    return A + (strict.conj() if hermitian else strict).T, [note]

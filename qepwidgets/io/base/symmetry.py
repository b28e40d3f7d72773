"""Completing a matrix of which one triangle is stored."""

from typing import Any

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.io.base.entries import sparse
from qepwidgets.io.base.found import Ambiguity, Found, Source

SYMMETRIES = ("general", "symmetric", "hermitian", "skew-symmetric")
AGREEMENT = 1e-10  # relative difference up to which two printed copies of an entry are the same
COUPLING_SLACK = 1e-4  # how far rounding may push |a_ij|² past a_ii a_jj


def complete(entries: Any, symmetry: str, source: Source) -> tuple[Any, tuple[str, ...]]:
    """Mirror the entries of a file that declares a symmetry. One that is given on both sides counts once."""
    if symmetry == "general":
        return entries, ()
    with np.errstate(all="ignore"):
        entries.sum_duplicates()
        entries.eliminate_zeros()
        rows, columns, values = entries.row.astype(np.int64), entries.col.astype(np.int64), entries.data
        images = {"symmetric": values, "hermitian": values.conj(), "skew-symmetric": -values}[symmetry]
        n = entries.shape[0]
        _, given, twins = np.intersect1d(rows * n + columns, columns * n + rows, return_indices=True)
        differs = np.abs(values[given] - images[twins]) > AGREEMENT * np.abs(values[given])
    if differs.any():
        i, j = rows[given[differs][0]] + 1, columns[given[differs][0]] + 1
        raise source.error(
            f"The matrix is declared {symmetry}, but its entries ({i}, {j}) and ({j}, {i}) contradict that. "
            "Correct them, or declare it general."
        )
    single = np.ones(len(values), dtype=bool)
    single[given] = False
    notes: tuple[str, ...] = ()
    if (rows[given] != columns[given]).any():
        notes = (f"{source.name} is declared {symmetry} but holds both triangles; each entry counts once.",)
    elif single.any():
        notes = (f"{source.name}: One triangle of a {symmetry} matrix is stored, and was completed.",)
    both = np.r_[rows, columns[single]], np.r_[columns, rows[single]], np.r_[values, images[single]]
    return sparse(*both, entries.shape), notes


def mirror(A: Array, found: Found, symmetric: bool | None) -> tuple[Array, list[str]]:
    """Mirror a triangular matrix whose file declares no symmetry, if its format is usually stored so."""
    lower, upper = np.tril(A, -1).any(), np.triu(A, 1).any()
    if lower == upper or symmetric is False:
        return A, []
    side = "lower" if lower else "upper"
    # A list that spells out zeros in the other triangle means them.
    half = (
        found.half
        and not (found.values.row < found.values.col if lower else found.values.row > found.values.col).any()
    )
    if not (half or symmetric):
        return A, [
            f"{found.place} is {side} triangular and was taken as it is; symmetric=True would mirror it."
        ]
    strict = A - np.diag(np.diagonal(A))
    if not symmetric and not could_be_semidefinite(strict, np.diagonal(A)):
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


def could_be_semidefinite(A: Array, diagonal: Array) -> bool:
    """Whether |a_ij|² ≤ |a_ii a_jj|, as in every semidefinite matrix."""
    rows, columns = np.nonzero(A)
    scale = np.sqrt(np.abs(diagonal))
    return bool((np.abs(A[rows, columns]) / (1 + COUPLING_SLACK) <= scale[rows] * scale[columns]).all())

"""The tables of eigenvalues and of modes as records for JSON, and as CSV."""

import csv
import io
import math
from typing import Any

import numpy as np

from qepwidgets.core.analysis.modal_table import ModalTable, columns_of
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.problem.spectrum import Spectrum, eigenvalue_columns, shown_columns


def to_csv(spectrum: Spectrum | ModalTable) -> str:
    """The table of eigenvalues as CSV, with full digits.

    Parameters
    ----------
    spectrum : Spectrum or ModalTable
        A result of `solve`. One of `modal_table` gives the columns of its `to_pandas` instead.

    Returns
    -------
    str
        A header, and a row for each eigenvalue with its index, kind, real, imag, frequency_rad_s,
        frequency_hz, damping_ratio, backward_error and condition_number. Undefined and infinite values are
        empty. Under structural damping, a root with Im λ < 0 has the kind "not physical", and neither a
        frequency nor a damping ratio.

    Examples
    --------
    >>> import csv
    >>> import qepwidgets as qw
    >>> text = qw.io.to_csv(qw.solve(qw.QEP(1, 6, 25)))
    >>> for row in csv.DictReader(text.splitlines()):
    ...     print(row["kind"], round(float(row["imag"]), 6), round(float(row["damping_ratio"]), 6))
    underdamped -4.0 0.6
    underdamped 4.0 0.6
    """
    if isinstance(spectrum, ModalTable):
        columns = columns_of(spectrum)
    elif isinstance(spectrum, Spectrum):
        columns = _numbered(shown_columns(spectrum))
    else:
        raise QEPError(f"spectrum is of type {type(spectrum).__name__}. Pass the result of qw.solve(P).")
    return csv_text([list(columns), *(record.values() for record in _records(columns))])


def eigenvalue_rows(spectrum: Spectrum) -> list[dict[str, Any]]:
    """One record for each eigenvalue."""
    return _records(_numbered(eigenvalue_columns(spectrum)))


def mode_rows(table: ModalTable) -> list[dict[str, Any]]:
    """One record for each mode, with the columns of `ModalTable.to_pandas`."""
    return _records(columns_of(table))


def _numbered(columns: dict[str, Array]) -> dict[str, Array]:
    """The columns of a spectrum after their index. An infinite eigenvalue has no imaginary part to write."""
    real, imag = columns["real"], columns["imag"]
    return {"index": np.arange(len(real)), **columns, "imag": np.where(np.isfinite(real), imag, np.nan)}


def _records(columns: dict[str, Array]) -> list[dict[str, Any]]:
    """One for each row. What is undefined or infinite is None."""
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, map(_cell, row), strict=True)) for row in rows]


def _cell(value: Any) -> Any:
    if not isinstance(value, float):
        return value
    return value + 0.0 if math.isfinite(value) else None


def csv_text(rows: Any) -> str:
    """These rows of cells as CSV, with full digits."""
    file = io.StringIO()
    csv.writer(file, lineterminator="\n").writerows(rows)
    return file.getvalue()


def inert(label: str) -> str:
    """A spreadsheet would run a label that starts like a formula."""
    return f"'{label}" if label.lstrip().startswith(("=", "+", "-", "@")) else label

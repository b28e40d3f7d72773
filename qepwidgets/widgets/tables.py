"""Views that list numbers: rounded for reading, with full digits on demand."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import DASH, complex_number, number
from qepwidgets.core.problem.spectrum import Spectrum
from qepwidgets.plots.style import KINDS
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.reactive import require_function
from qepwidgets.widgets.state import Source
from qepwidgets.widgets.view import Content, View, asset

DIGITS = 5
ALL_DIGITS = 17
PAGE_ROWS = 50


def table_row(cells: Sequence[str], key: int | None = None, chosen: bool = False, **look: str) -> Content:
    """A row. One with a `key` can be chosen, which calls the view's `_on_choose(key)`."""
    return {"cells": list(cells), "key": key, "chosen": bool(chosen), **look}


class TableView(View):
    """Shows a header and rows of text in a card.

    Parameters
    ----------
    source, title, **options
        As for `View`.

    Notes
    -----
    `_describe()` returns a "header" and "rows" made by `table_row`. These hooks are for subclasses, besides
    those of `View`.

    `_on_choose(key)`
        Define it to act on the choice of a row that has a key.
    `_digits_tool()`
        Call it for the tool that switches to full digits, and list that under "tools".
    `_shown_digits()`
        Call it for the number of digits to round to, which that tool sets.
    """

    _esm = asset("common.js", "table.js")
    _css = asset("base.css", "table.css")

    def __init__(self, source: Source, *, title: str = "", **options: Any) -> None:
        self._digits = DIGITS
        super().__init__(source, title=title, **options)

    def _shown_digits(self) -> int:
        return self._digits

    def _digits_tool(self) -> Content:
        return {"name": "digits", "label": "Full digits", "pressed": self._digits == ALL_DIGITS}

    def _on_digits(self) -> None:
        self._digits = ALL_DIGITS if self._digits == DIGITS else DIGITS
        self._redraw()


class Table(TableView):
    """A table of your own. Numbers are rounded for reading; all else is shown as text.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    header : sequence of str
        The name of each column.
    rows : callable
        Takes the state, and returns the rows, each with a cell for every column.
    title : str, optional
        The heading of the card.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> table = w.Table(qw.QEP(1, 0, 2), ["mode", "ω"], lambda s: enumerate(s.modes.frequencies, 1))
    >>> table.content["rows"][0]["cells"]
    ['1', '1.4142']
    """

    def __init__(
        self,
        source: Source,
        header: Sequence[str],
        rows: Callable[[Any], Sequence[Sequence[Any]]],
        *,
        title: str = "",
        **options: Any,
    ) -> None:
        if isinstance(header, str) or not isinstance(header, Iterable):
            raise QEPError(f"header is {header!r}. Pass a list with the name of each column.")
        self._header, self._rows = list(map(str, header)), require_function("rows", rows)
        super().__init__(source, title=title, **options)

    def _describe(self) -> Content:
        rows = [list(row) for row in self._rows(self.state)]
        if any(len(row) != len(self._header) for row in rows):
            raise QEPError(f"The header has {len(self._header)} columns. Give every row as many cells.")
        rounded = any(isinstance(cell, float | complex | np.inexact) for row in rows for cell in row)
        return {
            "header": self._header,
            "rows": [table_row(list(map(self._cell, row))) for row in rows],
            "tools": [self._digits_tool()] if rounded else [],
            "style": "qep-prose",
        }

    def _cell(self, value: Any) -> str:
        if value is None:
            return DASH
        if isinstance(value, float | complex | np.inexact):
            return complex_number(complex(value), self._shown_digits())
        return str(value)


class EigenvalueTable(TableView):
    """Every eigenvalue, with its kind, frequency and damping ratio. Choosing a row selects it.

    Under structural damping it lists the modes, and explains the other roots below them.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    title : str, optional
        The heading of the card.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> w.EigenvalueTable(qw.QEP(1, 2, 5)).content["rows"][0]["cells"][:4]
    ['● underdamped', '−1 ± 2i', '1', '2.2361']
    """

    def __init__(self, source: Source, *, title: str = "Modes", **options: Any) -> None:
        self._page = 0
        self._followed: int | None = None
        super().__init__(source, title=title, **options)

    def _describe(self) -> Content:
        s, paired = self.state.spectrum, Analysis.of(self.state).structure.is_real
        rows = _row_of_each(s, paired)
        listed = np.unique(rows[s.physical])
        selected = self.state.selected
        chosen = int(rows[selected]) if selected is not None and s.physical[selected] else None
        pages = max(math.ceil(len(listed) / PAGE_ROWS), 1)
        if chosen != self._followed and chosen is not None:
            self._page = int(np.searchsorted(listed, chosen)) // PAGE_ROWS
        self._followed, self._page = chosen, max(0, min(self._page, pages - 1))
        first = self._page * PAGE_ROWS
        shown = listed[first : first + PAGE_ROWS].tolist()
        paging = [
            {"name": "earlier", "label": "◀ Slower", "disabled": self._page == 0},
            {"name": "later", "label": "Faster ▶", "disabled": self._page == pages - 1},
        ]
        columns, kinds = self._columns(s, paired), s.kinds
        place = f"Rows {first + 1} to {first + len(shown)} of {len(listed)}." if pages > 1 else ""
        analysis = Analysis.of(self.state)
        return {
            "header": list(columns),
            "rows": [
                table_row(
                    [cell(j) for cell in columns.values()], j, j == chosen, colour=KINDS[kinds[j]].colour
                )
                for j in shown
            ],
            "tools": [self._digits_tool(), *(paging if pages > 1 else [])],
            "caption": f"{place} {analysis.unphysical}{analysis.coverage}".strip(),
            "style": "qep-marked",
        }

    def _columns(self, s: Spectrum, paired: bool) -> dict[str, Callable[[int], str]]:
        digits = self._shown_digits()
        kinds, frequencies, hertz, ratios = s.kinds, s.frequencies, s.frequencies_hz, s.damping_ratios
        columns: dict[str, Callable[[int], str]] = {
            "kind": lambda j: f"{KINDS[kinds[j]].glyph} {kinds[j]}",
            "eigenvalue λ": lambda j: complex_number(s.eigenvalues[j], digits, pair=paired),
            "multiplicity": lambda j: _multiplicity(
                s.algebraic_multiplicities[j], s.geometric_multiplicities[j]
            ),
            "rad/s": lambda j: number(frequencies[j], digits),
            "Hz": lambda j: number(hertz[j], digits),
            "damping ratio": lambda j: number(ratios[j], digits),
        }
        if types := Analysis.of(self.state).overlay.types:
            columns["type"] = lambda j: types[j] or DASH
        errors, conditions = s.backward_errors, s.condition_numbers
        if not np.isnan(errors).all():
            columns["backward error"] = lambda j: number(errors[j], 2)
            columns["condition"] = lambda j: number(conditions[j], 2)
        return columns

    def _on_choose(self, index: int) -> None:
        self.state.update(selected=index)

    def _on_earlier(self) -> None:
        self._page -= 1
        self._redraw()

    def _on_later(self) -> None:
        self._page += 1
        self._redraw()


def _multiplicity(algebraic: int, geometric: int) -> str:
    return str(algebraic) if algebraic == geometric else f"{algebraic} (geometric {geometric})"


def _row_of_each(s: Spectrum, paired: bool) -> Array:
    """For each eigenvalue, the index of the one whose row shows it.

    In a real problem a conjugate pair shares a row. So do the copies of an eigenvalue that share a vector.
    """
    first: dict[tuple[complex, bytes], int] = {}
    rows = np.arange(len(s.eigenvalues))
    multiple = s.algebraic_multiplicities > 1
    for j in np.argsort(s.eigenvalues.imag < 0, kind="stable").tolist():
        flip = np.conj if paired and s.eigenvalues[j].imag < 0 else np.asarray
        vector = s.eigenvectors[:, j] if multiple[j] and s.eigenvectors is not None else ()
        rows[j] = first.setdefault((complex(flip(s.eigenvalues[j])), (flip(vector) + 0.0).tobytes()), j)
    return rows

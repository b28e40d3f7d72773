"""The modal table as a widget."""

from typing import Any

from qepwidgets.core.analysis.modal_table import mass_tables, shown_table
from qepwidgets.core.base.arguments import as_whole
from qepwidgets.core.solver.interface import MOST_MODES, USUAL_MODES
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.parameters import Dynamic, resolve
from qepwidgets.widgets.state import Source
from qepwidgets.widgets.tables import TableView, table_row
from qepwidgets.widgets.view import Content

MASSES = (
    "Mass is the share of the structure that a mode moves when the ground shakes along that axis. "
    "Design codes often ask for modes up to a sum of 90 %."
)
ROTATIONS = "rx, ry and rz are rotations about the axes through the origin."


class ModeTable(TableView):
    """The lowest vibrating modes, as `modal_table` gives them. Choosing a row selects that mode.

    With a geometry, two buttons show the participation factors and the effective masses in six directions.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    modes : int or callable, optional
        How many to list, or a function of the state that gives the number.
    title : str, optional
        The heading of the card.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> w.ModeTable(qw.QEP(1, 0.2, 25)).content["rows"][0]["cells"]
    ['1', '0.79577', '1.2566', '2', '0.126']
    """

    def __init__(
        self,
        source: Source,
        *,
        modes: Dynamic[int] = USUAL_MODES,
        title: str = "The lowest modes",
        **options: Any,
    ) -> None:
        self._modes, self._detail = modes, ""
        super().__init__(source, title=title, **options)

    def _describe(self) -> Content:
        count = as_whole(
            "modes", resolve(self._modes, self.state), 1, MOST_MODES, "the number of modes to list"
        )
        analysis = Analysis.of(self.state)
        table = analysis.modal_table(count)
        details = mass_tables(table, self._shown_digits())
        header, cells = details.get(self._detail) or shown_table(table, self._shown_digits())
        selected = self.state.selected
        twins = () if selected is None else (analysis.eigenvalue.conjugate(), analysis.eigenvalue)
        keys = table.indices.tolist()
        chosen = (
            selected
            if selected in keys
            else next((i for i, v in zip(keys, table.eigenvalues, strict=True) if v in twins), None)
        )
        rows = [table_row(row, key, key == chosen) for key, row in zip(keys, cells, strict=False)]
        explanation = ROTATIONS if self._detail in details else MASSES * bool(details)
        names = {"Participation factors": "factors", "Effective masses": "masses"}
        tools = [
            {"name": names[title], "label": title, "pressed": title == self._detail} for title in details
        ]
        return {
            "header": header,
            "rows": rows + [table_row(row) for row in cells[len(keys) :]],
            "tools": [*tools, self._digits_tool()],
            "caption": " ".join([explanation, *table.notes]).strip(),
        }

    def _on_choose(self, index: int) -> None:
        self.state.update(selected=index)

    def _on_factors(self) -> None:
        self._toggle("Participation factors")

    def _on_masses(self) -> None:
        self._toggle("Effective masses")

    def _toggle(self, detail: str) -> None:
        self._detail = "" if detail == self._detail else detail
        self._redraw()

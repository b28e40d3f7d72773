"""The paper's printed values beside the computed ones."""

from typing import Any

from qepwidgets.models import compare_with_paper, paper_example
from qepwidgets.models.paper.examples import Key
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.state import State
from qepwidgets.widgets.store import derived
from qepwidgets.widgets.tables import TableView, table_row
from qepwidgets.widgets.view import Content

HEADER = ["row", "quantity", "printed", "computed", "difference", "tolerance", "agrees"]
TONES = {True: "good", False: "bad", None: ""}


class PaperTable(TableView):
    """The paper's printed values beside the computed ones.

    Parameters
    ----------
    source : State, int, str or tuple
        The state of a page on the paper's examples, or an example named as in `models.paper_example`.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> from qepwidgets import widgets as w
    >>> {row["tone"] for row in w.PaperTable(39).content["rows"]}
    {'good'}
    """

    def __init__(self, source: State | Key | str, **options: Any) -> None:
        if isinstance(source, State):
            self._comparison = derived(lambda state: Analysis.of(state).comparison)
            super().__init__(source, **options)
        else:
            self._comparison = derived(lambda _: compare_with_paper(source))
            super().__init__(paper_example(source), **options)

    def _describe(self) -> Content:
        comparison = self._comparison.of(self.state)
        left = "These are the preset's values; the controls have left it. " if self.state.modified else ""
        return {
            "title": comparison.title,
            "header": HEADER,
            "rows": [
                table_row([str(i + 1), *row.cells(self._shown_digits())], tone=TONES[row.agrees])
                for i, row in enumerate(comparison.rows)
            ],
            "tools": [self._digits_tool()],
            "caption": left + comparison.note,
        }

"""What the frozen result objects share."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np

from qepwidgets.core.base.arrays import frozen
from qepwidgets.core.base.text import html_table, text_table

# The header, the rows and the caption.
Table = tuple[Sequence[str], Sequence[Sequence[str]], str]


def html_repr(value: object) -> str:
    """The text repr as a paragraph."""
    return "<p>" + html.escape(repr(value)).replace("\n", "<br>") + "</p>"


class Result:
    """A base for frozen objects: the text repr shows in HTML too, and copies keep their arrays read-only."""

    def _repr_html_(self) -> str:
        return html_repr(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(
            {name: frozen(value) if isinstance(value, np.ndarray) else value for name, value in state.items()}
        )


def with_warnings(text: str, warnings: Sequence[str]) -> str:
    """The text of a result, and a line for each of its warnings."""
    return "\n".join([text, *(f"Warning: {warning}" for warning in warnings)])


class TabularResult(Result):
    """A result that shows as a table under a caption, in text and in HTML."""

    def _table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        header, rows, caption = self._table()
        return f"{caption}\n{text_table(header, rows)}"

    def _repr_html_(self) -> str:
        return html_table(*self._table())

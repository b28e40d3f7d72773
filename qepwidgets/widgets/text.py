"""Views that say things in words."""

from collections.abc import Callable, Sequence
from typing import Any

from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.reactive import require_function
from qepwidgets.widgets.state import Source
from qepwidgets.widgets.view import Content, View, asset


def paragraphs(texts: Sequence[str], tone: str = "plain") -> list[Content]:
    return [{"text": text, "tone": tone} for text in texts if text]


class Text(View):
    """The sentence `write(state)`. It is shown as text, never as markup."""

    _esm = asset("common.js", "text.js")

    def __init__(self, source: Source, write: Callable[[Any], str]) -> None:
        self._write = require_function("write", write)
        super().__init__(source)
        self.add_class("qep-text")

    def _describe(self) -> Content:
        return {"paragraphs": paragraphs([str(self._write(self.state))])}


class Summary(Text):
    """What the present state shows, in words, with any warning or notice."""

    def __init__(self, source: Source) -> None:
        super().__init__(source, lambda state: Analysis.of(state).summary)
        self.add_class("qep-summary")

    def _describe(self) -> Content:
        remarks = paragraphs(Analysis.of(self.state).warnings, "warning") + paragraphs(
            [self.state.notice], "notice"
        )
        return {"paragraphs": super()._describe()["paragraphs"] + remarks}


class DiagnosisText(View):
    """The problem in plain words: its rigid, massless and undamped modes, and what was assumed."""

    _esm = asset("common.js", "text.js")

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.add_class("qep-text")
        self.add_class("qep-card")

    def _describe(self) -> Content:
        diagnosis = Analysis.of(self.state).diagnosis
        return {
            "paragraphs": paragraphs(diagnosis.sentences)
            + paragraphs(diagnosis.warnings, "warning")
            + paragraphs(diagnosis.notes, "note")
        }

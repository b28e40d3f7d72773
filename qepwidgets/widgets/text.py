"""Views that say things in words."""

from collections.abc import Callable, Sequence
from typing import Any

from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.reactive import require_function
from qepwidgets.widgets.state import Source
from qepwidgets.widgets.view import Content, View, asset


def paragraphs(texts: Sequence[str], tone: str = "plain") -> list[Content]:
    return [{"text": text, "tone": tone} for text in texts if text]


def cautions(analysis: Analysis) -> list[Content]:
    """The doubts about stability and then the other warnings, in the page's words."""
    others = [text for text in analysis.warnings if text not in analysis.doubts]
    return paragraphs(list(map(analysis.reworded, analysis.doubts)), "doubt") + paragraphs(
        list(map(analysis.reworded, others)), "warning"
    )


class Text(View):
    """A sentence of your own. It is shown as text, never as markup.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    write : callable
        Takes the state, and returns the sentence.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> state = w.State(qw.QEP(1, 2, 5))
    >>> text = w.Text(state, lambda s: f"{s.spectrum.count('overdamped')} eigenvalues are real.")
    >>> state.damping = 3
    >>> text.content["paragraphs"][0]["text"]
    '2 eigenvalues are real.'
    """

    _esm = asset("common.js", "text.js")

    def __init__(self, source: Source, write: Callable[[Any], str], **options: Any) -> None:
        self._write = require_function("write", write)
        super().__init__(source, **options)
        self.add_class("qep-text")

    def _describe(self) -> Content:
        return {"paragraphs": paragraphs([str(self._write(self.state))])}


class Summary(Text):
    """What the present state shows, in words, with any doubt about stability, warning or notice.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> w.Summary(qw.QEP(1, 2, 5)).content["paragraphs"][0]["text"]
    '2 eigenvalues: 2 underdamped. The slowest decay rate is 1.'
    """

    def __init__(self, source: Source, **options: Any) -> None:
        super().__init__(source, lambda state: Analysis.of(state).summary, **options)
        self.add_class("qep-summary")

    def _describe(self) -> Content:
        analysis = Analysis.of(self.state)
        lines = super()._describe()["paragraphs"] + cautions(analysis)
        lines += paragraphs([analysis.unphysical], "note") + paragraphs([self.state.notice], "notice")
        # A doubt is long, and the plots below it should stay on the first screen.
        return {"paragraphs": lines, "folded": "warning" if analysis.doubts else None}


class DiagnosisText(View):
    """The problem in plain words: its rigid, massless and undamped modes, and what was assumed.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> w.DiagnosisText(qw.QEP(1, 2, 5)).content["paragraphs"][1]["text"]
    'It is asymptotically stable: every free motion dies out.'
    """

    _esm = asset("common.js", "text.js")

    def __init__(self, source: Source, **options: Any) -> None:
        super().__init__(source, **options)
        self.add_class("qep-text")
        self.add_class("qep-card")

    def _describe(self) -> Content:
        diagnosis = Analysis.of(self.state).diagnosis
        return {
            "paragraphs": paragraphs(diagnosis.sentences)
            + cautions(Analysis.of(self.state))
            + paragraphs(diagnosis.notes, "note"),
            "quiet": True,  # It is too long for a screen reader to say after each step of a slider.
        }

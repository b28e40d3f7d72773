"""Printed beside computed, for every example."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from qepwidgets.core.base.text import DASH, number, plural
from qepwidgets.core.problem.qep import QEP
from qepwidgets.models import PAPER_EXAMPLES, compare_with_paper, paper_example
from qepwidgets.models.paper.rows import Comparison, Row
from qepwidgets.plots.ladder import agreement
from qepwidgets.plots.style import Spec
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.comparison import TONES
from qepwidgets.widgets.figure import FigureView
from qepwidgets.widgets.pages.paper import KEYS, PaperAnalysis, PaperState, method_choice, paper_preset
from qepwidgets.widgets.parameters import Choice
from qepwidgets.widgets.store import derived
from qepwidgets.widgets.tables import TableView, table_row
from qepwidgets.widgets.view import Content

EXAMPLES = {name: paper_preset(name) for name in KEYS}
# This one takes seconds, so it is computed only once it has been chosen.
LARGE = "19"


class ReproductionAnalysis(PaperAnalysis):
    """The comparisons with the paper, each computed once for each method."""

    state: "ReproductionState"

    def __init__(self, state: "ReproductionState") -> None:
        super().__init__(state)
        self._done: dict[tuple[str, str], Comparison] = {}

    @derived
    def comparison(self) -> Comparison:
        return self.compared(self.state.example)

    def compared(self, name: str) -> Comparison:
        """The comparison for one example, by the chosen method."""
        if (name, self.state.method) not in self._done:
            self.settings.report(f"Computing {EXAMPLES[name].label}…")
            self._done[name, self.state.method] = compare_with_paper(KEYS[name], method=self.state.method)
        return self._done[name, self.state.method]

    @derived
    def verdicts(self) -> dict[str, Comparison | None]:
        """The comparison for every example, or None for the large one until it has been chosen."""
        ready = self.state.example == LARGE or (LARGE, self.state.method) in self._done
        return {name: self.compared(name) if name != LARGE or ready else None for name in EXAMPLES}

    @derived
    def warnings(self) -> tuple[str, ...]:
        return ()

    @derived
    def unphysical(self) -> str:
        return ""

    @derived
    def summary(self) -> str:
        rows = self.comparison.rows
        unchecked = sum(row.agrees is None for row in rows)
        largest = _largest_difference(rows)
        parts = [
            f"{self.comparison.title}. By {self.state.method.upper()}, "
            f"{_score(rows)} values agree with the paper.",
            "" if largest is None else f"The largest difference is {number(largest, 2)}.",
            f"{plural(unchecked, 'more value')} cannot be checked." if unchecked else "",
        ]
        return " ".join(filter(None, parts))


class ReproductionState(PaperState):
    """One example of the paper at a time, and the verdict on each.

    Attributes
    ----------
    example : str
        The example, such as "21", "9-2" or "appendix-7".
    method : {"qr", "svd"}
        The factorization that the deflations use.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.ReproductionState()
    >>> state.example = "15"
    >>> state.spectrum.count("zero")
    3
    """

    _analysis_class = ReproductionAnalysis
    _examples = EXAMPLES

    example = Choice("Example", "21", {name: example.label for name, example in EXAMPLES.items()})
    method = method_choice()

    @derived
    def problem(self) -> QEP:
        """The chosen example."""
        return paper_example(KEYS[self.example])


def _score(rows: Iterable[Row]) -> str:
    verdicts = [row.agrees for row in rows if row.agrees is not None]
    return f"{sum(verdicts)} of {len(verdicts)}"


def _largest_difference(rows: Iterable[Row]) -> float | None:
    return max(
        (row.difference for row in rows if row.agrees is not None and row.difference is not None),
        default=None,
    )


class AgreementPlot(FigureView):
    """The difference between printed and computed in each row of the table, with its tolerance.

    Parameters
    ----------
    state : ReproductionState
        The state of the page.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.ReproductionState()
    >>> [trace["name"] for trace in pages.AgreementPlot(state).content["figure"]["data"]]
    ['tolerance', '|computed − printed|']
    """

    _caption = (
        "Counts must match exactly. A wide tolerance marks a Jordan block, "
        "or a value printed to two decimals."
    )

    def __init__(self, state: ReproductionState, **options: Any) -> None:
        super().__init__(
            state, **{"title": "How far is each computed value from the printed one?", **options}
        )

    def _figure(self) -> Spec:
        rows = Analysis.of(self.state).comparison.rows
        # A count has no tolerance, and a value that cannot be checked has no difference.
        differences = [
            None if row.agrees is None else row.difference or float(not row.agrees) for row in rows
        ]
        tolerances = np.array([row.tolerance for row in rows], dtype=float)
        return agreement(np.array(differences, dtype=float), tolerances, [row.quantity for row in rows])


class Verdicts(TableView):
    """One line for each example. Choosing it shows that example.

    Parameters
    ----------
    state : ReproductionState
        The state of the page.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.ReproductionState()
    >>> [row["tone"] for row in pages.Verdicts(state).content["rows"] if row["chosen"]]
    ['good']
    """

    def __init__(self, state: ReproductionState, **options: Any) -> None:
        super().__init__(state, **{"title": "Every example", **options})

    def _describe(self) -> Content:
        rows = []
        for key, (name, comparison) in enumerate(ReproductionAnalysis.of(self.state).verdicts.items()):
            example = PAPER_EXAMPLES[KEYS[name]]
            cells, tone = [DASH, "choose it to compute"], ""
            if comparison is not None:
                largest = _largest_difference(comparison.rows)
                cells, tone = (
                    [DASH if largest is None else number(largest, 2), _score(comparison.rows)],
                    TONES[comparison.agrees],
                )
            rows.append(
                table_row([example.title, example.status, *cells], key, name == self.state.example, tone=tone)
            )
        return {
            "header": ["example", "status", "largest difference", "values that agree"],
            "rows": rows,
            "style": "qep-prose",
        }

    def _on_choose(self, key: int) -> None:
        self.state.update(example=list(EXAMPLES)[key])

"""The workbench's widgets, and how they are arranged."""

import ipywidgets

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.limits import MAX_UPLOAD_BYTES
from qepwidgets.core.base.text import complex_number, number, plural
from qepwidgets.core.geometry.labels import nodes_in
from qepwidgets.core.geometry.places import ends_in_words
from qepwidgets.core.problem.conventions import supports_of
from qepwidgets.widgets.component import adopt
from qepwidgets.widgets.controls import Button, Control
from qepwidgets.widgets.drawing import ModeDrawing
from qepwidgets.widgets.layout import Dashboard, Tabs, box
from qepwidgets.widgets.pages.workbench.analysis import WorkbenchAnalysis
from qepwidgets.widgets.pages.workbench.exports import exports
from qepwidgets.widgets.pages.workbench.state import MOST_DAMPERS, WorkbenchState
from qepwidgets.widgets.pages.workbench.structure import LowestModes, node_bar
from qepwidgets.widgets.plots import FreeResponsePlot, FrequencyResponsePlot, RankPlot, SpectrumPlot
from qepwidgets.widgets.store import Store
from qepwidgets.widgets.tables import EigenvalueTable, TableView, table_row
from qepwidgets.widgets.text import DiagnosisText, Text
from qepwidgets.widgets.transfer import Downloads, Paste, Upload
from qepwidgets.widgets.view import Content, sentence

RANKED_ROWS = 10
MATERIAL = ("material", "percent", "anchor", "percent2", "loss")
NO_GAIN = "This eigenvalue is infinite or defective, so no first-order gain describes it. Select another."
NO_MODE = "This root is not physical, so there is nothing to damp. Select one with Im λ > 0."


class RankingTable(TableView):
    """The places where a damper does most for the selected mode. Choosing a row adds that damper."""

    def __init__(self, state: WorkbenchState) -> None:
        super().__init__(state, title="Where to damp")

    def _describe(self) -> Content:
        analysis = WorkbenchAnalysis.of(self.state)
        if not analysis.best_places:
            lead = NO_GAIN if self.state.spectrum.physical[analysis.index] else NO_MODE
            return {"lead": lead, "header": [], "rows": []}
        ranking, labels = analysis.ranking, analysis.labels
        rows = []
        for key, (place, gain) in enumerate(zip(ranking.places[:RANKED_ROWS], ranking.gains, strict=False)):
            rows.append(
                table_row([*ends_in_words(place, labels.__getitem__, "the ground"), number(gain, 3)], key)
            )
        copies = f" One damper moves only one of its {ranking.multiplicity} copies." * (
            ranking.multiplicity > 1
        )
        known = analysis.schematic or analysis.geometry or nodes_in(analysis.model.labels)
        units = "" if known else " Compare only coordinates that have the same unit."
        return {
            "title": f"Where to damp λ = {complex_number(ranking.eigenvalue, pair=analysis.model.is_real)}",
            "lead": "Choose a row to add that damper.",
            "header": ["from", "to", "decay rate gained per unit of viscosity"],
            "rows": rows,
            "caption": f"The gains hold for weak dampers.{copies}{units}{analysis.coverage}",
            "style": "qep-prose",
        }

    def _refuse(self, text: str) -> None:
        self.state.update(notice=text)

    def _on_choose(self, key: int) -> None:
        self.state.add_damper(WorkbenchAnalysis.of(self.state).ranking.places[key])


def workbench_page(state: WorkbenchState) -> Dashboard:
    """The whole workbench for a state.

    Parameters
    ----------
    state : WorkbenchState
        The state of the page.

    Returns
    -------
    Dashboard
        The controls for the model and its dampers, the plots, and the tabs with the results and downloads.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.WorkbenchState()
    >>> state.example = "beam"
    >>> page = pages.workbench_page(state)
    >>> page.state.tab, page.state.tab2
    ('Model', 'Diagnosis')
    """
    # Until the tabs have hidden what is closed, nothing is computed.
    with Store.of(state).pause():
        controls = [*_model_controls(state), *_damper_controls(state)]
        plots = [SpectrumPlot(state), ModeDrawing(state)]
        panels = _panels(state)
        bar = node_bar(state, lambda: setattr(panels.children[0], "value", "Frequency response"))
        page = Dashboard(state, plots, bar, LowestModes(state), panels, controls=controls)
    adopt(page)
    return page


def _model_controls(state: WorkbenchState) -> list[ipywidgets.Widget]:
    fields = [Control(state, name) for name in ("example", "masses", "springs", "dampers", "ends")]
    builder = box(
        "qep-picks",
        *fields,
        Text(state, lambda s: WorkbenchAnalysis.of(s).chain_words).add_class("qep-small"),
    )
    sources = {
        "Model": builder,
        "File": Upload(state, state.receive_files, MAX_UPLOAD_BYTES),
        "Paste": Paste(state, state.receive_text, MAX_UPLOAD_BYTES),
    }
    tabs = Tabs(state, sources)
    picks = box(
        "qep-picks",
        Text(state, lambda s: s.reading.question if s.reading else "").add_class("qep-question"),
        *(Control(state, name).add_class("qep-inline") for name in ("pick_m", "pick_d", "pick_k")),
        Control(state, "answer"),
        Control(state, "speed"),
        Button(state, lambda s: "" if not s.reading else "Use this choice", state.confirm),
        Button(state, _removal, state.remove_supports),
    )
    return [tabs, picks, *(Control(state, name) for name in ("rigid", *MATERIAL, "lowest"))]


def _removal(state: WorkbenchState) -> str:
    P = WorkbenchAnalysis.of(state).supported
    return f"Remove {plural(len(supports_of(P).indices), 'support')}" if P else ""


def _damper_controls(state: WorkbenchState) -> list[ipywidgets.Widget]:
    controls = []
    for i in range(1, MOST_DAMPERS + 1):
        controls += [Control(state, f"{stem}{i}") for stem in ("at", "to", "viscosity")]
    add = Button(state, "Add a damper", state.add_damper, enabled=lambda s: s.added < MOST_DAMPERS)
    remove = Button(state, "Remove", state.remove_damper, enabled=lambda s: s.added > 0)
    tune = Button(state, lambda s: f"Find the best viscosity {s.added}" if s.added else "", state.tune_damper)
    return [box("qep-pair", add, remove), *controls, tune]


def _optimum_bar(state: WorkbenchState) -> ipywidgets.Widget:
    def place() -> None:
        try:
            state.place_dampers()
        except QEPError as refusal:  # It belongs to this state, and so goes with the next change.
            state.update(notice=sentence(refusal, state))

    words = "They make the vibration's energy die away soonest, and replace the dampers that you have added."
    return box(
        "qep-bar",
        Control(state, "wanted"),
        Control(state, "budget"),
        Button(state, lambda s: f"Place and tune {plural(s.wanted, 'damper')}", place),
        Text(state, lambda s: s.notice or words).add_class("qep-small"),
    )


def _panels(state: WorkbenchState) -> Tabs:
    ends = box("qep-pair", *(Control(state, name).add_class("qep-inline") for name in ("force", "response")))
    forced = FrequencyResponsePlot(state, force=lambda s: s.force, response=lambda s: s.response)
    return Tabs(
        state,
        {
            "Diagnosis": [box("qep-stack", DiagnosisText(state), Control(state, "tol")), RankPlot(state)],
            "Modes": EigenvalueTable(state),
            "Where to damp": box("qep-stack", _optimum_bar(state), RankingTable(state)),
            "Free response": FreeResponsePlot(state),
            "Frequency response": box("qep-stack", ends, forced),
            "Download": Downloads(state, *exports(state)),
        },
    )

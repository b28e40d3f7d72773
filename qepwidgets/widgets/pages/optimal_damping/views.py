"""The map of the criterion, the table of designs, and the page's controls."""

from typing import Any

from qepwidgets.core.base.text import DASH, number
from qepwidgets.plots import energy
from qepwidgets.plots.style import Spec
from qepwidgets.widgets.controls import Button
from qepwidgets.widgets.figure import FigureView
from qepwidgets.widgets.layout import box
from qepwidgets.widgets.pages.optimal_damping.analysis import MOST_DAMPERS, Design, OptimumAnalysis
from qepwidgets.widgets.pages.optimal_damping.state import OptimalDampingState
from qepwidgets.widgets.tables import TableView, table_row
from qepwidgets.widgets.view import Content


class CriterionMap(FigureView):
    """The average energy for one damper at every place and viscosity. A click or a drag moves it there.

    Parameters
    ----------
    state : OptimalDampingState
        The state of the page.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.OptimalDampingState()
    >>> state.active = 2
    >>> pages.CriterionMap(state).content["title"]
    'Where is damper 2 best?'
    """

    def __init__(self, state: OptimalDampingState, **options: Any) -> None:
        super().__init__(state, **{"title": "Map of the average energy", **options})

    def _figure(self) -> Spec:
        analysis = OptimumAnalysis.of(self.state)
        return energy.landscape(
            analysis.landscape,
            analysis.place_name,
            analysis.design,
            self.state.active - 1,
            analysis.left_to_spend,
        )

    def _frame(self) -> Content:
        least = number(OptimumAnalysis.of(self.state).landscape.values.min(), 3)
        held = ", with the others held" * (self.state.count > 1)
        shades = f"The greener, the nearer f is to its least value here, {least}{held}."
        return {
            "title": f"Where is damper {self.state.active} best?",
            "draggable": "xy",
            "caption": f"Click or drag to move it. {shades}",
        }

    def _on_drag(self, place: float, exponent: float) -> None:
        state, i = self.state, self.state.active
        wanted = {f"place{i}": round(float(place)), f"viscosity{i}": float(f"{10 ** float(exponent):.3g}")}
        state.update(**{name: state.parameters[name].fit(state, value) for name, value in wanted.items()})


class DesignTable(TableView):
    """The present dampers, beside the design that they are compared with. A row chooses the one to move.

    Parameters
    ----------
    state : OptimalDampingState
        The state of the page.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> pages.DesignTable(pages.OptimalDampingState()).content["rows"][0]["cells"]
    ['damper 1', '10 at storey 9']
    """

    def __init__(self, state: OptimalDampingState, **options: Any) -> None:
        super().__init__(state, **{"title": "Viscosities and places", **options})

    def _describe(self) -> Content:
        analysis = OptimumAnalysis.of(self.state)
        designs: dict[str, Design] = {"the best" if analysis.is_optimal else "yours": analysis.design}
        designs |= dict([analysis.other] if analysis.other else [])

        def cell(design: Design, i: int) -> str:
            return (
                f"{number(design[i][1], 4)} at {analysis.place_name} {design[i][0]}"
                if i < len(design)
                else DASH
            )

        rows = [
            table_row(
                [f"damper {i + 1}", *(cell(design, i) for design in designs.values())],
                i,
                i + 1 == self.state.active,
            )
            for i in range(self.state.count)
        ]
        rows.append(
            table_row(["total", *(number(sum(v for _, v in design), 4) for design in designs.values())])
        )
        rows.append(
            table_row(["f", *(number(analysis.criterion(design)[0], 5) for design in designs.values())])
        )
        return {"header": ["", *designs], "rows": rows}

    def _on_choose(self, i: int) -> None:
        self.state.update(active=i + 1)


def optimum_controls(state: OptimalDampingState) -> list[Any]:
    """The sliders of the active damper, and the buttons that optimise and go back.

    Parameters
    ----------
    state : OptimalDampingState
        The state of the page.

    Returns
    -------
    list
        Names of parameters and a box of buttons, for the `controls` of a `Dashboard`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> *names, buttons = pages.optimum_controls(pages.OptimalDampingState())
    >>> names[:3], [button.description for button in buttons.children]
    (['active', 'place1', 'viscosity1'], ['Optimise', 'Back to mine'])
    """
    analysis = OptimumAnalysis.of(state)
    sliders = [f"{stem}{i + 1}" for i in range(MOST_DAMPERS) for stem in ("place", "viscosity")]
    buttons = box(
        "qep-pair",
        Button(state, "Optimise", state.optimize, enabled=lambda _: not analysis.is_optimal),
        Button(state, "Back to mine", state.undo, enabled=lambda s: bool(s.mine)),
    )
    return ["active", *sliders, buttons]

"""The decay of the average energy."""

from typing import Any

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.text import number
from qepwidgets.core.design.energy.decay import energy_decay, total_energy, typical_time
from qepwidgets.core.design.energy.result import lowest_modes
from qepwidgets.plots import energy
from qepwidgets.plots.responses import round_up
from qepwidgets.plots.style import Spec
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.figure import FigureView
from qepwidgets.widgets.parameters import Dynamic, resolve
from qepwidgets.widgets.plots import FIT
from qepwidgets.widgets.state import Source
from qepwidgets.widgets.view import Content

TIMES = 151
# The time axis is fitted to so many times the criterion.
SPAN = 4


class EnergyDecayPlot(FigureView):
    """The energy over time, averaged over all starts in the lowest modes. Its area is `average_energy`.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    modes : int or callable, optional
        How many of the lowest vibrating modes count, or a function of the state that gives it. The default
        is that of `average_energy`.
    title : str, optional
        The heading of the card.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> w.EnergyDecayPlot(qw.QEP(2, 4, 50)).content["caption"]
    'Averaged over all starts in the lowest mode. The whole area under the curve is f = 0.52.'
    """

    def __init__(
        self,
        source: Source,
        *,
        modes: Dynamic[int] | None = None,
        title: str = "Decay of the energy",
        **options: Any,
    ) -> None:
        self._modes = modes
        super().__init__(source, title=title, **options)

    def _counted(self) -> int | None:
        return (
            Analysis.of(self.state).energy_modes if self._modes is None else resolve(self._modes, self.state)
        )

    def _figure(self) -> Spec:
        P, modes = self.state.problem, self._counted()
        span = self._held(lambda: round_up(SPAN * typical_time(P, modes)))

        def curve(problem: Any) -> Array:
            return energy_decay(problem, modes, span / (TIMES - 1), TIMES)

        others = {name: curve(problem) for name, problem in Analysis.of(self.state).earlier.items()}
        return energy.decay(np.linspace(0, span, TIMES), curve(P), others)

    def _frame(self) -> Content:
        modes, total = total_energy(self.state.problem, self._counted())
        area = (
            f"The whole area under the curve is f = {number(total, 4)}."
            if np.isfinite(total)
            else "Some of it stays for ever, in a mode that nothing damps."
        )
        return {"tools": [FIT], "caption": f"Averaged over all starts in the {lowest_modes(modes)}. {area}"}

"""Views that draw a state's results."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.base.arguments import as_values
from qepwidgets.core.base.arrays import first_largest
from qepwidgets.core.deflation.steps import Step
from qepwidgets.models.structure import coordinate
from qepwidgets.plots import decisions, eigenvalues, heatmaps, responses
from qepwidgets.plots.scales import Window, fit_window
from qepwidgets.plots.style import Spec
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.figure import FigureView
from qepwidgets.widgets.parameters import Dynamic, resolve
from qepwidgets.widgets.snapshot import Part
from qepwidgets.widgets.state import Source
from qepwidgets.widgets.store import derived
from qepwidgets.widgets.view import Content

JUMP = " What has no mass, or is rigid, jumps at once to where its forces balance."
STRUCTURAL = " Under structural damping, only the roots with Im λ > 0 are modes."
FIT = {"name": "fit", "label": "Fit"}


class SpectrumPlot(FigureView):
    """The eigenvalues in the complex plane. A click selects one in every view.

    The axes hold still while parameters change.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    log : bool, optional
        Whether to start on logarithmic axes. By default only a wide spectrum does.
    include : array_like, optional
        Further points for the axes to hold, such as those to which a slider takes the eigenvalues.
    title : str, optional
        The heading of the card.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> P = qw.QEP([[1, 0], [0, 1]], [[2, 0], [0, 0]], [[5, 0], [0, 9]])
    >>> plot = w.SpectrumPlot(P)
    >>> [trace["name"] for trace in plot.content["figure"]["data"] if trace["name"]]
    ['underdamped', 'undamped']
    """

    def __init__(
        self,
        source: Source,
        *,
        log: bool | None = None,
        include: ArrayLike = (),
        title: str = "Eigenvalues",
        **options: Any,
    ) -> None:
        self._log, self._include = log, as_values("include", include)
        super().__init__(source, title=title, **options)

    def _fit(self, log: bool | None) -> Window:
        return fit_window(
            np.append(Analysis.of(self.state).overlay.beside(self.state.spectrum), self._include), log
        )

    def _window(self) -> Window:
        chosen = self._log is not None or len(self._include)
        return self._held(lambda: self._fit(self._log) if chosen else Analysis.of(self.state).window)

    def _figure(self) -> Spec:
        state = self.state
        return eigenvalues.plane(state.spectrum, self._window(), state.selected, Analysis.of(state).overlay)

    def _frame(self) -> Content:
        log = {"name": "log", "label": "Log axes", "pressed": self._window().is_log}
        s, overlay = self.state.spectrum, Analysis.of(self.state).overlay
        caption = overlay.caption + STRUCTURAL * s.structural_damping
        beyond = len(eigenvalues.out_of_view(s, self._window(), overlay))
        remark = f"◀ {beyond} out of view" if beyond else ""
        return {"tools": [FIT, log], "caption": caption.strip(), "remark": remark}

    def _snapshot_parts(self) -> list[Part]:
        parts = super()._snapshot_parts()
        return [*parts, Part(Analysis.of(self.state).summary)] if parts and not self.error else parts

    def _on_fit(self, switch: bool = False) -> None:
        self._hold(self._fit(self._window().is_log != switch))
        self._redraw()

    def _on_log(self) -> None:
        self._on_fit(switch=True)


class DampingRatioPlot(FigureView):
    """The damping ratio of each oscillating mode against its frequency. A click selects the mode.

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
    >>> points = w.DampingRatioPlot(qw.QEP(1, 1, 25)).content["figure"]["data"][0]
    >>> round(points["x"][0], 6), round(points["y"][0], 6)
    (5.0, 0.1)
    """

    def __init__(self, source: Source, *, title: str = "Damping ratio of each mode", **options: Any) -> None:
        super().__init__(source, title=title, **options)

    def _figure(self) -> Spec:
        s = self.state.spectrum
        return eigenvalues.ratio_plot(s, self._held(lambda: eigenvalues.ratio_ranges(s)), self.state.selected)

    def _frame(self) -> Content:
        return {"tools": [FIT], "caption": "Ratios of 0, or below the axis, lie along the lower edge."}


class RankPlot(FigureView):
    """The rank decisions behind the state's results: the values on both sides of each cut.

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
    >>> plot = w.RankPlot(qw.models.chain([1, 1, 1], ends="free-free"))
    >>> "<b>K</b><br>2 of 3" in [note["text"] for note in plot.content["figure"]["layout"]["annotations"]]
    True
    """

    _caption = (
        "Singular values, scaled to be free of units, with the rank under each panel. Those below the cut "
        "count as zero, and a wide gap there makes the rank safe. N(K) is K's null space."
    )

    def __init__(self, source: Source, *, title: str = "Rank decisions", **options: Any) -> None:
        super().__init__(source, title=title, **options)

    def _figure(self) -> Spec:
        return decisions.rank_decisions(Analysis.of(self.state).decisions)


class AlgorithmSteps(FigureView):
    """Heat maps that step through a deflation and show its block structure appear.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    deflate : callable, optional
        Takes the state, and returns the deflation. By default it is that of the zero eigenvalues if K is
        singular, of the infinite ones if M is, and otherwise of the imaginary ones.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> steps = w.AlgorithmSteps(qw.models.paper_example(21), lambda s: qw.deflate_zero(s.problem, "svd"))
    >>> steps.state.step = 2
    >>> steps.content["title"]
    '2 of ...'
    """

    def __init__(self, source: Source, deflate: Callable[[Any], Any] | None = None, **options: Any) -> None:
        self._steps = derived(lambda state: deflate(state).steps if deflate else Analysis.of(state).steps)
        super().__init__(source, **{"title": "Steps of the algorithm", **options})

    def _position(self) -> tuple[Step, int, int]:
        """The present step, its number and the number of steps."""
        state = self.state
        steps = self._steps.of(state)
        number = min(state.step, len(steps))
        return steps[number - 1], number, len(steps)

    def _figure(self) -> Spec:
        return heatmaps.matrices(self._position()[0].matrices)

    def _frame(self) -> Content:
        step, number, count = self._position()
        return {
            "title": f"{number} of {count}: {step.title}",
            "lead": step.text,
            "tools": [
                {"name": "back", "label": "◀ Back", "disabled": number == 1},
                {"name": "next", "label": "Next ▶", "disabled": number == count},
            ],
        }

    def _on_back(self) -> None:
        self.state.update(step=max(self._position()[1] - 1, 1))

    def _on_next(self) -> None:
        self.state.update(step=min(self._position()[1] + 1, self._position()[2]))


class FreeResponsePlot(FigureView):
    """The motion after the system is let go in the selected mode, and its energy.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    coordinate : int or callable, optional
        The coordinate to draw, counted from 0, or a function of the state that gives it. By default it is
        the one that moves most.
    title : str, optional
        The heading of the card.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> plot = w.FreeResponsePlot(qw.models.chain([1, 2], dampers=0.1), coordinate=0)
    >>> [trace["name"] for trace in plot.content["figure"]["data"]]
    ['mass 1', 'energy']
    """

    def __init__(
        self,
        source: Source,
        *,
        coordinate: Dynamic[int] | None = None,
        title: str = "Free response and energy",
        **options: Any,
    ) -> None:
        self._coordinate = coordinate
        super().__init__(source, title=title, **options)

    def _shown(self) -> int:
        if self._coordinate is not None:
            return coordinate("coordinate", resolve(self._coordinate, self.state), self.state.problem.n)
        x0, v0, _, _ = Analysis.of(self.state).release
        return int(first_largest(x0 if x0.any() else v0))

    def _figure(self) -> Spec:
        analysis, i = Analysis.of(self.state), self._shown()
        return responses.motion(analysis.motion_at(i), 0, analysis.label(i))

    def _frame(self) -> Content:
        analysis = Analysis.of(self.state)
        jump = JUMP * bool(analysis.motion_at(self._shown()).notes)
        return {"caption": analysis.release.caption + (analysis.coverage or jump)}


class FrequencyResponsePlot(FigureView):
    """The steady amplitude of one coordinate under a harmonic force on another, or on the same.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    force, response : int or callable, optional
        The coordinate that the force acts on, and the one that is drawn. Each is a constant or a function
        of the state, and counts from 0.
    title : str, optional
        The heading of the card.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> w.FrequencyResponsePlot(qw.models.chain([1, 2], dampers=0.1), response=1).content["caption"]
    'Force on mass 1, motion of mass 2. The dashed line is the selected mode.'
    """

    def __init__(
        self,
        source: Source,
        *,
        force: Dynamic[int] = 0,
        response: Dynamic[int] = 0,
        title: str = "Frequency response",
        **options: Any,
    ) -> None:
        self._places = {"force": force, "response": response}
        super().__init__(source, title=title, **options)

    def _coordinates(self) -> tuple[int, int]:
        n = self.state.problem.n
        force, response = (coordinate(name, resolve(i, self.state), n) for name, i in self._places.items())
        return force, response

    def _figure(self) -> Spec:
        state, places = self.state, self._coordinates()
        analysis = Analysis.of(state)

        def fit() -> tuple[tuple[float, float], tuple[list[float], list[float]]]:
            span = analysis.frequency_span
            return span, responses.amplitude_ranges(*analysis.amplitudes(state.problem, span, *places))

        span, ranges = self._held(fit, places)
        omegas, values = analysis.amplitudes(state.problem, span, *places)
        before = (
            None if analysis.reference is None else analysis.amplitudes(analysis.reference, span, *places)[1]
        )
        marked = abs(analysis.eigenvalue.imag)
        return responses.amplitudes(omegas, values, ranges, before, marked)

    def _frame(self) -> Content:
        force, response = map(Analysis.of(self.state).label, self._coordinates())
        return {
            "tools": [FIT],
            "caption": f"Force on {force}, motion of {response}. The dashed line is the selected mode."
            + Analysis.of(self.state).coverage,
        }

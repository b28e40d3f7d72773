"""The eigenvalues along one of a state's parameters."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qepwidgets.core.analysis.sweep import Sweep
from qepwidgets.core.analysis.sweep.interface import (
    checked_orders,
    separately,
    speeds_in_words,
    stability_in_words,
    swept,
)
from qepwidgets.core.analysis.sweep.samples import Family
from qepwidgets.core.base.arguments import as_choice
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.problem.spectrum import shown_kinds
from qepwidgets.core.solver.interface import USUAL_MODES, as_modes
from qepwidgets.plots import eigenvalues, sweeps
from qepwidgets.plots.scales import Window, fit_window
from qepwidgets.plots.style import Spec
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.figure import FigureView
from qepwidgets.widgets.parameters import Choice, Dynamic, Integer, Number, range_of, resolve
from qepwidgets.widgets.plots import FIT
from qepwidgets.widgets.settings import Settings
from qepwidgets.widgets.state import Source, State, as_state
from qepwidgets.widgets.view import Content

POINTS = 33
# Of a model with more coordinates, only the lowest modes are followed by default.
SMALL = 20
TITLES = {"diagram": "Frequency and damping", "locus": "Root locus"}


def _stops(state: State, name: str) -> tuple[Sequence[Any], sweeps.Axis]:
    """The values to store for a parameter, and its axis."""
    parameter = Settings.of(state).parameter(name)
    if isinstance(parameter, Number):
        low, high, log = range_of(parameter, state)
        stops = (np.geomspace if log else np.linspace)(low, high, POINTS)
        return np.unique(stops).tolist(), sweeps.Axis(parameter.label, log)
    if isinstance(parameter, Integer):
        stops = np.linspace(parameter.at(state, 0), parameter.at(state, sys.maxsize), POINTS).round()
        return np.unique(stops.astype(int)).tolist(), sweeps.Axis(parameter.label, discrete=True)
    if isinstance(parameter, Choice) and name != "example" and parameter.options(state):
        options = dict(list(parameter.options(state).items())[:POINTS])
        return list(options), sweeps.Axis(parameter.label, discrete=True, names=tuple(options.values()))
    raise QEPError(f"{name} has no range to sweep. Pass the name of a Number, an Integer or a Choice.")


def sweep_of(state: State, name: str, modes: int | None, orders: Sequence[float] = ()) -> Sweep:
    """The sweep over a parameter's range. It is kept for as long as only that parameter moves."""
    settings, multiples = Settings.of(state), checked_orders(orders)

    def compute() -> Sweep:
        stops, axis = _stops(state, name)

        def build(value: Any) -> Any:
            return settings.supposing(name, value, lambda: state.problem)

        wanted = as_modes(modes) if modes is not None else USUAL_MODES if build(stops[0]).n > SMALL else None
        if axis.discrete:
            places = np.arange(len(stops)) if axis.names else np.array(stops)
            return separately([build(stop) for stop in stops], places.astype(float), wanted)
        family = Family(build, stops[0], wanted, quick=True)
        return swept(
            family, np.array(stops), multiples, lambda done, total: settings.report("Sweeping…", done / total)
        )

    return settings.memoized(("sweep", name, modes, *multiples), compute)


class SweepPlot(FigureView):
    """The eigenvalues over the whole range of one parameter, with markers where its control stands.

    The branches are followed as by `sweep`, and again whenever another parameter changes. Along an `Integer`
    or a `Choice`, the eigenvalues are not joined. The axes hold still until Fit is pressed.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    name : str or callable, optional
        The parameter, or a function of the state that names it. The default is that of a plain QEP.
    kind : {"diagram", "locus"}, optional
        Frequency and damping against the parameter, or the paths in the complex plane.
    modes : int or callable, optional
        How many of the lowest modes to follow: all by default, and 10 beyond 20 coordinates.
    orders : sequence of float or callable, optional
        As for `sweep`. With [1], the diagram of a rotor has its critical speeds.
    **options
        `title`, and the keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> load, damping = w.Number("Load", 1, 0, 3), w.Number("Damping", 0, 0, 1)
    >>> state = w.State(qw.models.ziegler, load=load, damping=damping)
    >>> plot = w.SweepPlot(state, "load")
    >>> state.damping = 0.5
    >>> plot.content["caption"]
    'Stability is lost at 1.589, by flutter at 0.5345 rad/s.'
    """

    def __init__(
        self,
        source: Source,
        name: Dynamic[str] = "damping",
        *,
        kind: str = "diagram",
        modes: Dynamic[int | None] = None,
        orders: Dynamic[Sequence[float]] = (),
        **options: Any,
    ) -> None:
        state = as_state(source)
        self._name, self._modes, self._orders = name, modes, orders
        self._kind = as_choice("kind", kind, tuple(TITLES))
        _stops(state, resolve(name, state))  # A wrong name is refused at once.
        super().__init__(state, **{"title": TITLES[kind], **options})

    def _sweep(self) -> Sweep:
        settings: tuple[Any, ...] = self._name, self._modes, self._orders
        return sweep_of(self.state, *(resolve(setting, self.state) for setting in settings))

    def _figure(self) -> Spec:
        state, found, name = self.state, self._sweep(), resolve(self._name, self.state)
        stops, axis = _stops(state, name)
        s = state.spectrum
        if self._kind == "locus":
            return self._locus(found, name, axis)
        value = Settings.of(state).read(name)
        place = (stops.index(value) if value in stops else -1) if axis.names else value
        return sweeps.diagram(found, axis, self._ranges(), (place, s.eigenvalues[s.physical]))

    def _ranges(self) -> sweeps.Ranges:
        def fit() -> sweeps.Ranges:
            ranges, ratios = sweeps.diagram_ranges(self._sweep()), Analysis.of(self.state).ratio_range
            return sweeps.Ranges(ranges.frequency, *ratios) if ratios else ranges

        return self._held(fit, resolve(self._name, self.state))

    def _on_fit(self) -> None:
        if self._kind == "locus":
            super()._on_fit()
        else:
            self._hold(sweeps.diagram_ranges(self._sweep()), resolve(self._name, self.state))
            self._redraw()

    def _locus(self, found: Sweep, name: str, axis: sweeps.Axis) -> Spec:
        paths = np.where(found.structural_damping & (found.eigenvalues.imag < 0), np.nan, found.eigenvalues)
        known = paths[np.isfinite(paths)]
        overlay = replace(Analysis.of(self.state).overlay, radius=np.abs(known).max(initial=0), baseline=None)
        if axis.discrete:
            overlay = replace(
                overlay, paths=None, ghosts=known, ghost_name="at other values", ghost_symbol="circle-open"
            )
        else:
            overlay = replace(overlay, paths=paths, ghosts=None)
        window: Window = self._held(lambda: fit_window(known), name)
        return eigenvalues.plane(self.state.spectrum, window, self.state.selected, overlay)

    def _frame(self) -> Content:
        found, axis = self._sweep(), _stops(self.state, resolve(self._name, self.state))[1]
        said = [] if axis.discrete else [*stability_in_words(found, 4), *speeds_in_words(found, 4)]
        grows = "unstable" in shown_kinds(self.state.spectrum)
        if grows and not (len(found.onsets) or found.unstable.any()):
            said = ["A motion grows at the present value, but at none of those that are drawn."]
        if self._kind == "locus":
            said = [f"In grey: where the eigenvalues go over the whole range of “{axis.title}”."]
        others = [text for text in found.doubts if not Analysis.of(self.state).doubts][:1]
        s = self.state.spectrum
        beyond = self._kind == "diagram" and sweeps.ratios_beyond(s.eigenvalues, self._ranges())
        remark = f"{beyond} out of view" if beyond else ""
        return {"tools": [FIT], "caption": " ".join([*said, *others]), "remark": remark}

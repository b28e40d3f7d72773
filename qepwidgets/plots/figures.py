"""Each result as a plotly Figure, in the look of the dashboards."""

from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.analysis.response import FreeResponse, FrequencyResponse
from qepwidgets.core.analysis.robustness import Pseudospectrum
from qepwidgets.core.analysis.sweep import Sweep
from qepwidgets.core.base.arguments import as_values
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.deflation.steps import Step
from qepwidgets.core.design.energy.result import OptimalDampers, along_each
from qepwidgets.core.design.locus import Locus
from qepwidgets.core.problem.spectrum import Spectrum
from qepwidgets.models.structure import coordinate as checked_index
from qepwidgets.plots import decisions, eigenvalues, energy, heatmaps, responses, robustness, sweeps
from qepwidgets.plots.scales import fit_window
from qepwidgets.plots.style import Spec

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

T = TypeVar("T")


def spectrum(s: Spectrum, /, *, log: bool | None = None) -> "Figure":
    """The eigenvalues in the complex plane, by kind and with their multiplicities.

    Under structural damping, the roots with Im λ < 0 are marked as not physical.

    Parameters
    ----------
    s : Spectrum
        The result of `solve`.
    log : bool, optional
        Whether the axes are logarithmic. By default only those of a wide spectrum are.

    Returns
    -------
    plotly.graph_objects.Figure
        The plot, in the look of the dashboards.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> P = qw.QEP([[1, 0], [0, 1]], [[2, 0], [0, 0]], [[5, 0], [0, 9]])
    >>> [trace.name for trace in qw.plots.spectrum(qw.solve(P)).data]
    ['underdamped', 'undamped']
    """
    s = _expect(s, Spectrum, "qw.solve(P)")
    return as_figure(eigenvalues.plane(s, fit_window(s.eigenvalues, log), None, eigenvalues.Overlay()))


def damping_ratios(s: Spectrum, /) -> "Figure":
    """The damping ratio of each oscillating mode against its frequency. Zeros lie along the lower edge.

    Parameters
    ----------
    s : Spectrum
        The result of `solve`.

    Returns
    -------
    plotly.graph_objects.Figure
        The plot, in the look of the dashboards.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> (points,) = qw.plots.damping_ratios(qw.solve(qw.QEP(1, 1, 25))).data
    >>> round(points.x[0], 6), round(points.y[0], 6)
    (5.0, 0.1)
    """
    s = _expect(s, Spectrum, "qw.solve(P)")
    return as_figure(eigenvalues.ratio_plot(s, eigenvalues.ratio_ranges(s), None))


def locus(branches: Locus | Sweep, /, *, log: bool | None = None) -> "Figure":
    """The path of each eigenvalue as the viscosity or another parameter varies, with markers where it starts.

    Parameters
    ----------
    branches : Locus or Sweep
        The result of `DampingFamily.locus` or of `sweep`.
    log : bool, optional
        Whether the axes are logarithmic. By default only those of a wide spectrum are.

    Returns
    -------
    plotly.graph_objects.Figure
        The plot, in the look of the dashboards.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> family = qw.DampingFamily(qw.QEP(1, None, 4), [1])
    >>> [trace.name for trace in qw.plots.locus(family.locus([0, 1, 2, 3])).data]
    ['path', 'undamped at the start']
    """
    if not isinstance(branches, Sweep):
        branches = _expect(branches, Locus, "family.locus(values) or qw.sweep(build, values)")
    paths = branches.eigenvalues
    return as_figure(eigenvalues.branches(paths, fit_window(paths.ravel(), log), branches.structural_damping))


def sweep(found: Sweep, /, *, name: str = "parameter") -> "Figure":
    """The frequency and the damping ratio of each branch along the parameter, shaded where a motion grows.

    With `orders`, it has their lines and the critical speeds, and is a Campbell diagram.

    Parameters
    ----------
    found : Sweep
        The result of `sweep`.
    name : str, optional
        The title of the parameter's axis.

    Returns
    -------
    plotly.graph_objects.Figure
        The plot, in the look of the dashboards.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> found = qw.sweep(qw.models.rotor, range(4), orders=[1])
    >>> [trace.name for trace in qw.plots.sweep(found, name="speed").data if trace.name]
    ['unstable', 'ω = 1 × speed', 'critical speed']
    """
    found = _expect(found, Sweep, "qw.sweep(build, values)")
    return as_figure(sweeps.diagram(found, sweeps.Axis(str(name)), sweeps.diagram_ranges(found)))


def pseudospectrum(found: Pseudospectrum, /, *, epsilons: ArrayLike = (1e-1, 1e-2, 1e-3)) -> "Figure":
    """The eigenvalues, and in nested shades where changes of a few sizes can take them.

    Parameters
    ----------
    found : Pseudospectrum
        The result of `pseudospectrum`.
    epsilons : array_like, optional
        The relative sizes of the changes.

    Returns
    -------
    plotly.graph_objects.Figure
        The plot, in the look of the dashboards.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> figure = qw.plots.pseudospectrum(qw.pseudospectrum(qw.QEP(1, 0.2, 1)), epsilons=[0.1, 0.02])
    >>> [trace.name for trace in figure.data]
    ['ε = 0.1', 'ε = 0.02', 'underdamped']
    """
    found, sizes = (
        _expect(found, Pseudospectrum, "qw.pseudospectrum(P)"),
        as_values("epsilons", epsilons, real=True),
    )
    if min(found.levels.shape) < 2 or (sizes <= 0).any():
        raise QEPError("This plot needs two or more lines each way in the grid, and positive epsilons.")
    return as_figure(robustness.pseudospectra(found, np.sort(sizes)[::-1], None))


def optimal_dampers(best: OptimalDampers, /) -> "Figure":
    """The average energy as each damper's viscosity varies round the result, with the others held.

    A flat curve says that the viscosity need not be met closely.

    Parameters
    ----------
    best : OptimalDampers
        The result of `optimize_dampers` or `place_dampers`.

    Returns
    -------
    plotly.graph_objects.Figure
        The plot, in the look of the dashboards. It ignores the bounds and the budget.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> best = qw.optimize_dampers(qw.QEP(2, 0.1, 50), [1])
    >>> [trace.name for trace in qw.plots.optimal_dampers(best).data]
    ['damper 1', 'without them', 'result']
    """
    best = _expect(best, OptimalDampers, "qw.optimize_dampers(P, W)")
    trials, values = along_each(best, np.logspace(-2, 2, 33))
    return as_figure(
        energy.along_viscosities(trials, values, best.viscosities, best.energy, best.energy_before)
    )


def rank_decisions(result: Any, /) -> "Figure":
    """The values on both sides of each cut, in one panel for each rank decision.

    Parameters
    ----------
    result : object
        A spectrum, a deflation or any result with `decisions`.

    Returns
    -------
    plotly.graph_objects.Figure
        The plot, in the look of the dashboards.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> figure = qw.plots.rank_decisions(qw.solve(qw.models.chain([1, 1, 1], ends="free-free")))
    >>> "<b>K</b><br>2 of 3" in [note.text for note in figure.layout.annotations]
    True
    """
    if not hasattr(result, "decisions"):
        raise QEPError(f"A {type(result).__name__} has no rank decisions. Pass qw.solve(P) or a deflation.")
    return as_figure(decisions.rank_decisions(result.decisions))


def matrices(step: Step, /) -> "Figure":
    """The matrices of one step of a deflation, as heat maps with their block boundaries.

    Parameters
    ----------
    step : Step
        One of a deflation's `steps`.

    Returns
    -------
    plotly.graph_objects.Figure
        The plot, in the look of the dashboards.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> step = qw.deflate_zero(qw.models.paper_example(21)).steps[-1]
    >>> [trace.type for trace in qw.plots.matrices(step).data] == ["heatmap"] * len(step.matrices)
    True
    """
    return as_figure(heatmaps.matrices(_expect(step, Step, "one of deflation.steps").matrices))


def free_response(response: FreeResponse, /, *, coordinate: int = 0) -> "Figure":
    """The displacement of one coordinate, above the energy as a share of that at the start.

    Parameters
    ----------
    response : FreeResponse
        The motion at two or more times, in ascending order.
    coordinate : int, optional
        The coordinate to draw, counted from 0.

    Returns
    -------
    plotly.graph_objects.Figure
        The plot, in the look of the dashboards.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> response = qw.free_response(qw.QEP(1, 0.2, 4), range(20), [1])
    >>> [trace.name for trace in qw.plots.free_response(response).data]
    ['coordinate 0', 'energy']
    """
    response = _expect(response, FreeResponse, "qw.free_response(P, times, x0)")
    i = checked_index("coordinate", coordinate, response.displacements.shape[1])
    if len(response.times) < 2 or (np.diff(response.times) < 0).any():
        raise QEPError("The response's times do not ascend. Compute it at two or more, in ascending order.")
    return as_figure(responses.motion(response, i, f"coordinate {i}"))


def frequency_response(response: FrequencyResponse, /, *, coordinate: int = 0) -> "Figure":
    """The amplitude of one coordinate at the positive frequencies, on logarithmic axes.

    Parameters
    ----------
    response : FrequencyResponse
        The response at two or more positive frequencies.
    coordinate : int, optional
        The coordinate to draw, counted from 0.

    Returns
    -------
    plotly.graph_objects.Figure
        The plot, in the look of the dashboards.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> response = qw.frequency_response(qw.QEP(1, 0.1, 4), [0, 1, 2, 3], 0)
    >>> (curve,) = qw.plots.frequency_response(response).data
    >>> curve.x, round(max(curve.y), 6)
    ((1.0, 2.0, 3.0), 5.0)
    """
    response = _expect(response, FrequencyResponse, "qw.frequency_response(P, omegas, force)")
    i = checked_index("coordinate", coordinate, response.displacements.shape[1])
    order = np.argsort(response.omegas)[np.sum(response.omegas <= 0) :]
    if len(order) < 2:
        raise QEPError("The response has fewer than two positive frequencies. Compute it at more of them.")
    omegas, values = response.omegas[order], response.amplitudes[order, i]
    return as_figure(
        responses.amplitudes(omegas, values, responses.amplitude_ranges(omegas, values), None, None)
    )


def _expect(value: Any, kind: type[T], source: str) -> T:
    if not isinstance(value, kind):
        raise QEPError(f"This plot needs a {kind.__name__}, but got a {type(value).__name__}. Pass {source}.")
    return value


def as_figure(spec: Spec) -> "Figure":
    """A figure's dictionary as a plotly Figure, without plotly's own template unless it names another."""
    from plotly.graph_objects import Figure

    return Figure(spec["data"], {"template": "none", **spec["layout"]})

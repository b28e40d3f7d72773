"""Each result as a plotly Figure, in the look of the dashboards."""

from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from qepwidgets.core.analysis.response import FreeResponse, FrequencyResponse
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.deflation.steps import Step
from qepwidgets.core.design.locus import Locus
from qepwidgets.core.problem.spectrum import Spectrum
from qepwidgets.models.structure import coordinate as checked_index
from qepwidgets.plots import decisions, eigenvalues, heatmaps, responses
from qepwidgets.plots.scales import fit_window
from qepwidgets.plots.style import Spec

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

T = TypeVar("T")


def spectrum(s: Spectrum, /, *, log: bool | None = None) -> "Figure":
    """The eigenvalues by kind, with their multiplicities. By default a wide spectrum gets `log` axes."""
    s = _expect(s, Spectrum, "qw.solve(P)")
    return _figure(eigenvalues.plane(s, fit_window(s.eigenvalues, log), None, eigenvalues.Overlay()))


def damping_ratios(s: Spectrum, /) -> "Figure":
    """The damping ratio of each oscillating mode against its frequency. Zeros lie along the lower edge."""
    s = _expect(s, Spectrum, "qw.solve(P)")
    return _figure(eigenvalues.ratio_plot(s, eigenvalues.ratio_ranges(s), None))


def locus(branches: Locus, /, *, log: bool | None = None) -> "Figure":
    """The path of each eigenvalue as the viscosity varies, with markers where it starts."""
    paths = _expect(branches, Locus, "family.locus(values)").eigenvalues
    return _figure(eigenvalues.branches(paths, fit_window(paths.ravel(), log)))


def rank_decisions(result: Any, /) -> "Figure":
    """The values on both sides of each cut, for a spectrum, a deflation or any result with `decisions`."""
    if not hasattr(result, "decisions"):
        raise QEPError(f"A {type(result).__name__} has no rank decisions. Pass qw.solve(P) or a deflation.")
    return _figure(decisions.rank_decisions(result.decisions))


def matrices(step: Step, /) -> "Figure":
    """The matrices of one step of a deflation, as heat maps with their block boundaries."""
    return _figure(heatmaps.matrices(_expect(step, Step, "one of deflation.steps").matrices))


def free_response(response: FreeResponse, /, *, coordinate: int = 0) -> "Figure":
    """The displacement of one coordinate, above the energy as a share of that at the start."""
    response = _expect(response, FreeResponse, "qw.free_response(P, times, x0)")
    i = checked_index("coordinate", coordinate, response.displacements.shape[1])
    if len(response.times) < 2 or (np.diff(response.times) < 0).any():
        raise QEPError("The response's times do not ascend. Compute it at two or more, in ascending order.")
    return _figure(responses.motion(response, i, f"coordinate {i}"))


def frequency_response(response: FrequencyResponse, /, *, coordinate: int = 0) -> "Figure":
    """The amplitude of one coordinate at the positive frequencies, on logarithmic axes."""
    response = _expect(response, FrequencyResponse, "qw.frequency_response(P, omegas, force)")
    i = checked_index("coordinate", coordinate, response.displacements.shape[1])
    order = np.argsort(response.omegas)[np.sum(response.omegas <= 0) :]
    if len(order) < 2:
        raise QEPError("The response has fewer than two positive frequencies. Compute it at more of them.")
    omegas, values = response.omegas[order], response.amplitudes[order, i]
    return _figure(
        responses.amplitudes(omegas, values, responses.amplitude_ranges(omegas, values), None, None)
    )


def _expect(value: Any, kind: type[T], source: str) -> T:
    if not isinstance(value, kind):
        raise QEPError(f"This plot needs a {kind.__name__}, but got a {type(value).__name__}. Pass {source}.")
    return value


def _figure(spec: Spec) -> "Figure":
    from plotly.graph_objects import Figure

    return Figure(spec["data"], {**spec["layout"], "template": "none"})

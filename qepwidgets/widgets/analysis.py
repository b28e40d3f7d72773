"""What follows from a problem, for any view to show. A page overrides what it has more to say about."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from qepwidgets.core.analysis.diagnosis import Diagnosis, diagnose
from qepwidgets.core.analysis.response import FreeResponse, free_response, frequency_response
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import number, plural
from qepwidgets.core.deflation.imaginary import deflate_imaginary
from qepwidgets.core.deflation.steps import Step
from qepwidgets.core.deflation.zero import deflate_infinite, deflate_zero
from qepwidgets.core.linalg.rank import RankDecision
from qepwidgets.core.modes.undamped import undamped_modes
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.spectrum import Spectrum, kind_counts
from qepwidgets.core.problem.undamped import UndampedModes
from qepwidgets.core.solver import solve
from qepwidgets.models.lumped import numbered
from qepwidgets.models.paper.rows import Comparison
from qepwidgets.plots.eigenvalues import Overlay
from qepwidgets.plots.responses import round_up
from qepwidgets.plots.scales import Window, fit_window
from qepwidgets.plots.sketch import sketch
from qepwidgets.plots.style import Spec
from qepwidgets.widgets.reactive import Store, derived
from qepwidgets.widgets.selection import Omega, Pick, nearest

TIMES = 400
FREQUENCIES = 300
MOST_PEAKS = 40
PERIODS = 6
# The time axis is kept until it is this many times too long or too short.
SPAN_SLACK = 3


def labels_of(P: QEP) -> Sequence[str]:
    """The names of the coordinates. Those without one are degrees of freedom, counted from 1 as drawn."""
    return P.labels or numbered("DOF", P.n)


class Release(NamedTuple):
    """How a free response starts, how long it is watched, and that in words."""

    x0: Array
    v0: Array
    span: float
    caption: str


class Analysis(Store):
    """Derived results, each computed once. Names with an underscore are for this package's views."""

    _paused = False
    _reporter: Callable[[str, float | None], None] | None = None
    _kept_span: tuple[Hashable, float] = (None, 0.0)

    @derived
    def spectrum(self) -> Spectrum:
        """The eigenvalues of `problem`."""
        return solve(self.problem)

    @derived
    def modes(self) -> UndampedModes:
        """The frequencies of λ²M + K, and which of their modes the damping misses."""
        return undamped_modes(self.problem)

    @property
    def _selects_omega(self) -> bool:
        """False where a model has taken the name `omega` for a parameter of its own."""
        return isinstance(self.parameters["omega"], Omega)

    def _report(self, text: str, fraction: float | None = None) -> None:
        """Tell the visitor what is taking time."""
        if self._reporter:
            self._reporter(text, fraction)

    @derived
    def _telling(self) -> int:
        """The eigenvalue that is selected until the user picks one: iω, or else the slowest oscillation."""
        values = self.spectrum.eigenvalues
        if self._selects_omega and self._raw("omega") is not None and self.omega is not None:
            return nearest(values, Pick(1j * self.omega))
        return int(np.argmax(values.imag > 0) if values.imag.any() else np.argmax(values != 0))

    @derived
    def _index(self) -> int:
        """`selected`, for what cannot do without it."""
        if self.selected is None:
            raise QEPError("There is no mode, as the problem has no coordinates.")
        return self.selected

    @derived
    def _eigenvalue(self) -> complex:
        return complex(self.spectrum.eigenvalues[self._index])

    @derived
    def _omega(self) -> float:
        """`omega`, for what cannot do without it."""
        if self.omega is None:
            raise QEPError("There is no frequency to select.")
        return self.omega

    @derived
    def _shape(self) -> Array:
        """The selected eigenvector, in the coordinates of `_structure`."""
        return np.asarray(self.spectrum.eigenvectors)[:, self._index]

    @derived
    def _structure(self) -> QEP:
        """The system that is drawn, and whose coordinates are named."""
        return self.problem

    @derived
    def _sketch(self) -> Spec:
        kind = self.spectrum.kinds[self._index]
        return sketch(self._structure, self._geometry, self._shape, self._eigenvalue, kind)

    @derived
    def _geometry(self) -> Any:
        return getattr(self._structure, "geometry", None)

    def _label(self, coordinate: int) -> str:
        return labels_of(self._structure)[coordinate]

    @derived
    def _window(self) -> Window:
        return fit_window(self._overlay.beside(self.spectrum))

    @derived
    def _overlay(self) -> Overlay:
        return Overlay()

    @derived
    def _decisions(self) -> Sequence[RankDecision]:
        return self.spectrum.decisions

    @derived
    def _steps(self) -> Sequence[Step]:
        if self.spectrum.count("zero"):
            return deflate_zero(self.problem).steps
        if self.spectrum.count("infinite"):
            return deflate_infinite(self.problem).steps
        return deflate_imaginary(self.problem).steps

    @derived
    def _comparison(self) -> Comparison:
        raise QEPError("This state is no example of the paper. Pass the number of one, as in PaperTable(21).")

    @derived
    def _link_caveat(self) -> str:
        return ""

    @derived
    def _diagnosis(self) -> Diagnosis:
        return diagnose(self.problem, spectrum=self.spectrum)

    @derived
    def _summary(self) -> str:
        s = self.spectrum
        counts = kind_counts(s.eigenvalues)
        return f"{plural(len(s.eigenvalues), 'eigenvalue')}{counts and ': '}{counts}. {self._outlook}"

    @derived
    def _outlook(self) -> str:
        """What becomes of a free motion."""
        s = self.spectrum
        rates = -s.eigenvalues.real[np.isfinite(s.eigenvalues) & (s.eigenvalues != 0)]
        if s.count("unstable"):
            return f"The system is unstable: a motion grows at the rate {number(-rates.min(), 3)}."
        modes = s.count("undamped") // (2 if s.structured or self._structure.is_real else 1)
        lasting = f"{plural(modes, 'mode')} will swing for ever. " if modes else ""
        if not rates.any():
            return lasting.strip()
        return (
            f"{lasting}The slowest {'other ' if lasting else ''}decay rate is "
            f"{number(rates[rates > 0].min(), 3)}."
        )

    @derived
    def _warnings(self) -> Sequence[str]:
        return self.spectrum.warnings

    @derived
    def _release(self) -> Release:
        eigenvalue = self._eigenvalue
        x = self._shape / self._shape[np.argmax(np.abs(self._shape))]
        v = 0 * x if np.isinf(eigenvalue) else x if eigenvalue == 0 else eigenvalue * x
        x0, v0 = (x.real, v.real) if self.problem.is_real else (x, v)
        how = "pushed along" if eigenvalue == 0 else "let go in"
        return Release(x0, v0, self._time_span, f"The system is {how} the selected mode.")

    @derived
    def _time_span(self) -> float:
        """A few periods or time constants of the selected mode, or of a faster instability."""
        eigenvalue = self._eigenvalue
        rate = abs(eigenvalue) if 0 < abs(eigenvalue) < np.inf else self._frequency_span[0]
        wanted = PERIODS * (2 * np.pi if eigenvalue.imag else 1) / rate
        growth = self.spectrum.eigenvalues.real[self.spectrum.kinds == "unstable"]
        wanted = min([wanted, *(PERIODS / growth)])
        scene, kept = self._kept_span
        if scene != self._scene or not kept / SPAN_SLACK <= wanted <= kept * SPAN_SLACK:
            self._kept_span = self._scene, round_up(wanted)
        return self._kept_span[1]

    @derived
    def _motion(self) -> FreeResponse:
        x0, v0, span, _ = self._release
        return free_response(self.problem, np.linspace(0, span, TIMES), x0, v0, spectrum=self.spectrum)

    @derived
    def _frequency_span(self) -> tuple[float, float]:
        values = self.spectrum.eigenvalues
        moduli = np.abs(values[values.imag != 0] if values.imag.any() else values)
        moduli = moduli[(moduli > 0) & np.isfinite(moduli)]
        return (moduli.min() / 3, moduli.max() * 3) if len(moduli) else (0.1, 10.0)

    @derived
    def _reference(self) -> QEP | None:
        """An earlier problem whose frequency response is drawn for comparison."""
        return None

    def _amplitudes(
        self, P: QEP, span: tuple[float, float], force: int, response: int
    ) -> tuple[Array, Array]:
        """Frequencies that resolve the peaks of the present problem, and P's amplitudes there."""
        values = self.spectrum.eigenvalues
        peaks = values[values.imag > 0][:MOST_PEAKS]
        widths = np.maximum(np.abs(peaks.real), 1e-6 * peaks.imag)
        near = (peaks.imag[:, None] + np.outer(widths, [-2, -1, -0.3, 0.3, 1, 2])).ravel()
        omegas = np.union1d(np.geomspace(*span, FREQUENCIES), near[(near > span[0]) & (near < span[1])])
        return omegas, frequency_response(P, omegas, force).amplitudes[:, response]

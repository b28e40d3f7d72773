"""What follows from a problem, for any view to show. A page overrides what it has more to say about."""

import re
import warnings
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, ParamSpec, TypeVar

import numpy as np

from qepwidgets.core.analysis.diagnosis import Diagnosis, diagnose
from qepwidgets.core.analysis.modal_table import ModalTable, table_of
from qepwidgets.core.analysis.response import FreeResponse
from qepwidgets.core.analysis.response.free import free_motion
from qepwidgets.core.analysis.response.frequency import as_force, steady_motion
from qepwidgets.core.analysis.response.lowest import Rows
from qepwidgets.core.base.arrays import Array, first_largest
from qepwidgets.core.base.errors import QEPError, QEPWarning
from qepwidgets.core.base.text import number, plural
from qepwidgets.core.deflation.imaginary import deflate_imaginary
from qepwidgets.core.deflation.steps import Step
from qepwidgets.core.deflation.zero import deflate_infinite, deflate_zero
from qepwidgets.core.geometry.geometry import Geometry
from qepwidgets.core.linalg.rank import RankDecision
from qepwidgets.core.problem.conventions import supports_of
from qepwidgets.core.problem.nodes import coordinate_names
from qepwidgets.core.problem.sparse_qep import Problem
from qepwidgets.core.problem.spectrum import (
    coverage,
    eigenvalues_in_words,
    modes_in,
    shown_counts,
    shown_kinds,
    unphysical_roots,
)
from qepwidgets.models.lumped import numbered
from qepwidgets.models.paper.rows import Comparison
from qepwidgets.plots.eigenvalues import Overlay
from qepwidgets.plots.mesh import Mark, dampers_in
from qepwidgets.plots.responses import round_up
from qepwidgets.plots.scales import Window, fit_window
from qepwidgets.plots.sketch import sketch
from qepwidgets.plots.style import Spec
from qepwidgets.widgets.remedies import in_page_words
from qepwidgets.widgets.selection import Pick, nearest
from qepwidgets.widgets.settings import Settings
from qepwidgets.widgets.store import Companion, derived

if TYPE_CHECKING:
    from qepwidgets.widgets.state import State

T = TypeVar("T")
Arguments = ParamSpec("Arguments")

TIMES = 400
FREQUENCIES = 300
MOST_PEAKS = 40
PERIODS = 6
# The time axis is kept until it is this many times too long or too short.
SPAN_SLACK = 3


def labels_of(P: Problem) -> Sequence[str]:
    """The names of the coordinates. Those without one are degrees of freedom, counted from 1 as drawn."""
    return coordinate_names(P) or numbered("DOF", P.n)


class Release(NamedTuple):
    """How a free response starts, how long it is watched, and that in words."""

    x0: Array
    v0: Array
    span: float
    caption: str


class Analysis(Companion):
    """What the views show of a state, each result computed once. `Analysis.of(state)` finds it."""

    state: "State"
    # The arguments of QEP that the page has a control for, as a parameter of the same name.
    arguments: ClassVar[tuple[str, ...]] = ()

    def __init__(self, state: "State") -> None:
        super().__init__(state)
        self.settings = Settings.of(state)
        self._kept_span: tuple[Hashable, float] = (None, 0.0)

    def reworded(self, text: str) -> str:
        """A message of the library, whose remedies name the page's controls."""
        return in_page_words(text, {name: self.state.parameters[name].label for name in self.arguments})

    def quietly(
        self, call: Callable[Arguments, T], *arguments: Arguments.args, **options: Arguments.kwargs
    ) -> T:
        """The result of a call, without a QEPWarning for what the summary shows already."""
        shown = self.warnings
        with warnings.catch_warnings():
            for text in shown:
                warnings.filterwarnings("ignore", re.escape(text), QEPWarning)
            return call(*arguments, **options)

    @derived
    def scene(self) -> Hashable:
        """What is on show. Axes are fitted afresh when this changes, and hold still otherwise."""
        return self.state.example if self.settings.examples else None

    @derived
    def ratio_range(self) -> tuple[float, float] | None:
        """The lowest and the highest damping ratio for a sweep's axis, where the page knows them."""
        return None

    @derived
    def default_index(self) -> int:
        """The eigenvalue that is selected until the user picks one: iω, or else the slowest oscillation."""
        values = self.state.spectrum.eigenvalues
        if (
            self.settings.selects_omega
            and self.settings.raw("omega") is not None
            and self.state.omega is not None
        ):
            return nearest(values, Pick(1j * self.state.omega))
        oscillating = values.imag > 0
        return int(
            np.argmax(oscillating if oscillating.any() else (values != 0) & self.state.spectrum.physical)
        )

    @derived
    def index(self) -> int:
        """`selected`, for what cannot do without it."""
        if self.state.selected is None:
            raise QEPError("There is no mode, as the problem has no coordinates.")
        return self.state.selected

    @derived
    def eigenvalue(self) -> complex:
        """The selected eigenvalue."""
        return complex(self.state.spectrum.eigenvalues[self.index])

    @derived
    def required_omega(self) -> float:
        """`omega`, for what cannot do without it."""
        if self.state.omega is None:
            raise QEPError("There is no frequency to select.")
        return self.state.omega

    @derived
    def shape(self) -> Array:
        """The selected eigenvector, in the coordinates of `structure`."""
        return self.vector(self.index)

    def vector(self, index: int) -> Array:
        """The eigenvector of one of the state's eigenvalues."""
        return np.asarray(self.state.spectrum.eigenvectors)[:, index]

    def vectors(self, indices: Array) -> Array:
        """Those of several, as columns."""
        return np.column_stack([*map(self.vector, indices), np.zeros((self.structure.n, 0))])

    def modal_table(self, modes: int) -> ModalTable:
        """The table of so many of the lowest modes."""
        return self.settings.memoized(
            ("modal table", modes), lambda: table_of(self.structure, self.state.spectrum, modes, self.vectors)
        )

    @derived
    def structure(self) -> Any:
        """The system that is drawn, and whose coordinates are named."""
        return self.state.problem

    @derived
    def sketch(self) -> Spec:
        """What the browser needs to draw the system in the selected mode."""
        kind = shown_kinds(self.state.spectrum)[self.index]
        return sketch(self.drawn, self.schematic, self.shape, self.eigenvalue, kind)

    @derived
    def drawn(self) -> Any:
        """The problem from whose matrices a drawing takes its springs and dampers."""
        return self.structure

    @derived
    def geometry(self) -> Geometry | None:
        """The mesh of `structure`, if it has one."""
        return self.structure.geometry

    @derived
    def supports(self) -> list[int]:
        """The coordinates that the matrices keep as supports."""
        return supports_of(self.structure).indices

    @derived
    def damper_nodes(self) -> list[Mark] | None:
        """The dampers to mark on the mesh, or None if the damping is spread over it."""
        return dampers_in(self.structure.D, self.geometry) if self.geometry else None

    @derived
    def schematic(self) -> Any:
        """The layout of `structure`, or None if it has none."""
        return getattr(self.structure, "schematic", None)

    def label(self, coordinate: int) -> str:
        """The name of a coordinate of `structure`."""
        names = coordinate_names(self.structure)
        return names[coordinate] if names else f"DOF {coordinate + 1}"

    @derived
    def window(self) -> Window:
        """The part of the complex plane that a spectrum plot shows at first."""
        return fit_window(self.overlay.beside(self.state.spectrum))

    @derived
    def overlay(self) -> Overlay:
        """What a spectrum plot draws with the eigenvalues."""
        return Overlay()

    @derived
    def decisions(self) -> Sequence[RankDecision]:
        """The rank decisions to plot."""
        return self.state.spectrum.decisions

    @derived
    def steps(self) -> Sequence[Step]:
        """The steps of deflating the zero eigenvalues, or else the infinite or the imaginary ones."""
        if self.state.spectrum.count("zero"):
            return deflate_zero(self.state.problem).steps
        if self.state.spectrum.count("infinite"):
            return deflate_infinite(self.state.problem).steps
        return deflate_imaginary(self.state.problem).steps

    @derived
    def comparison(self) -> Comparison:
        """The paper's printed values beside the computed ones."""
        raise QEPError("This state is no example of the paper. Pass the number of one, as in PaperTable(21).")

    @derived
    def link_caveat(self) -> str:
        """What a share link cannot hold, as a sentence."""
        return ""

    @derived
    def diagnosis(self) -> Diagnosis:
        """The problem in plain words."""
        return diagnose(self.state.problem, spectrum=self.state.spectrum)

    @derived
    def summary(self) -> str:
        """The line that says what the present state shows."""
        s = self.state.spectrum
        counts = shown_counts(s)
        return f"{eigenvalues_in_words(s)}{counts and ': '}{counts}. {self.outlook}"

    @derived
    def unphysical(self) -> str:
        """Why some roots are no modes, if there are such."""
        return "" if self.state.spectrum.physical.all() else unphysical_roots(self.state.spectrum)

    @derived
    def outlook(self) -> str:
        """What becomes of a free motion."""
        s = self.state.spectrum
        kinds = shown_kinds(s)
        rates = -s.eigenvalues.real[s.physical & np.isfinite(s.eigenvalues) & (s.eigenvalues != 0)]
        if "unstable" in kinds:
            return f"The system is unstable: a motion grows at the rate {number(-rates.min(), 3)}."
        modes = int(np.sum(kinds == "undamped")) // (2 if s.structured or self.structure.is_real else 1)
        lasting = f"{plural(modes, 'mode')} will swing for ever. " if modes else ""
        if not rates.any():
            return lasting.strip()
        return (
            f"{lasting}The slowest {'other ' if lasting else ''}decay rate is "
            f"{number(rates[rates > 0].min(), 3)}."
        )

    @derived
    def warnings(self) -> Sequence[str]:
        """What is in doubt, to be shown under the summary."""
        return self.state.spectrum.warnings

    @derived
    def doubts(self) -> Sequence[str]:
        """Those of the `warnings` that bear on whether the system is stable."""
        return [text for text in self.warnings if text in self.state.spectrum.doubts]

    @derived
    def release(self) -> Release:
        """The start of the free response, which is in the selected mode."""
        eigenvalue = self.eigenvalue
        x = self.shape / self.shape[first_largest(self.shape)]
        v = 0 * x if np.isinf(eigenvalue) else x if eigenvalue == 0 else eigenvalue * x
        x0, v0 = (x.real, v.real) if self.state.problem.is_real else (x, v)
        how = "pushed along" if eigenvalue == 0 else "let go in"
        return Release(x0, v0, self.time_span, f"The system is {how} the selected mode.")

    @derived
    def time_span(self) -> float:
        """A few periods or time constants of the selected mode, or of a faster instability."""
        eigenvalue = self.eigenvalue
        rate = abs(eigenvalue) if 0 < abs(eigenvalue) < np.inf else self.frequency_span[0]
        wanted = PERIODS * (2 * np.pi if eigenvalue.imag else 1) / rate
        growth = self.state.spectrum.eigenvalues.real[shown_kinds(self.state.spectrum) == "unstable"]
        wanted = min([wanted, *(PERIODS / growth)])
        scene, kept = self._kept_span
        if scene != self.scene or not kept / SPAN_SLACK <= wanted <= kept * SPAN_SLACK:
            self._kept_span = self.scene, round_up(wanted)
        return self._kept_span[1]

    @derived
    def motion(self) -> FreeResponse:
        """The free response that follows `release`."""
        return self._motion_of(slice(None))

    def motion_at(self, coordinate: int) -> FreeResponse:
        """The same with this coordinate alone, which on a large model saves a gigabyte."""
        return self.settings.memoized(("motion", coordinate), lambda: self._motion_of(np.array([coordinate])))

    def _motion_of(self, rows: Rows) -> FreeResponse:
        x0, v0, span, _ = self.release
        return free_motion(
            self.state.problem, np.linspace(0, span, TIMES), (x0, v0), self.state.spectrum, rows
        )

    @derived
    def coverage(self) -> str:
        """A space and the sentence that says that only the lowest modes are covered, if that is so."""
        return "".join(f" {sentence}" for sentence in coverage(self.state.spectrum.radius))

    @derived
    def frequency_span(self) -> tuple[float, float]:
        """The range of forcing frequencies, a little wider than that of the eigenvalues."""
        values = self.state.spectrum.eigenvalues[self.overlay.matters(self.state.spectrum)]
        moduli = np.abs(values[values.imag != 0] if values.imag.any() else values)
        moduli = moduli[(moduli > 0) & np.isfinite(moduli)]
        low, high = (moduli.min() / 3, moduli.max() * 3) if len(moduli) else (0.1, 10.0)
        high = min(high, self.state.spectrum.radius)
        return min(low, high / 3), high

    @derived
    def reference(self) -> Problem | None:
        """An earlier problem whose frequency response is drawn for comparison."""
        return None

    @derived
    def earlier(self) -> dict[str, Problem]:
        """Problems whose decay of energy is drawn for comparison, by their names."""
        return {} if self.reference is None else {"without added dampers": self.reference}

    @derived
    def energy_modes(self) -> int | None:
        """How many modes count in the average energy, or None for the default."""
        return None

    def amplitudes(
        self, P: Problem, span: tuple[float, float], force: int, response: int
    ) -> tuple[Array, Array]:
        """Frequencies that resolve the peaks of the present problem, and P's amplitudes there."""
        values = self.state.spectrum.eigenvalues
        peaks = values[values.imag > 0][:MOST_PEAKS]
        widths = np.maximum(np.abs(peaks.real), 1e-6 * peaks.imag)
        near = (peaks.imag[:, None] + np.outer(widths, [-2, -1, -0.3, 0.3, 1, 2])).ravel()
        omegas = np.union1d(np.geomspace(*span, FREQUENCIES), near[(near > span[0]) & (near < span[1])])
        f, modes = as_force(force, P), modes_in(self.state.spectrum)
        return omegas, steady_motion(P, omegas, f, None, modes, np.array([response])).amplitudes[:, 0]

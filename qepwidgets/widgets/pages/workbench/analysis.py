"""What follows from the dampers that are added in the workbench."""

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from qepwidgets.core.analysis.modal_table import lowest_in_words, vibrating
from qepwidgets.core.base.arrays import Array, gram, times
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.design.energy import OptimalDampers, place_dampers
from qepwidgets.core.design.energy.system import system_of
from qepwidgets.core.design.family import DampingFamily
from qepwidgets.core.design.placement import DamperRanking, rank_dampers
from qepwidgets.core.geometry.places import Place, place_vectors
from qepwidgets.core.modes.decomposition import modal_basis
from qepwidgets.core.problem.energy import without_loss
from qepwidgets.core.problem.requirements import defects
from qepwidgets.core.problem.sparse_qep import Problem
from qepwidgets.core.solver.projection.result import lowest_vectors
from qepwidgets.core.solver.reduction import projected
from qepwidgets.plots.eigenvalues import Overlay
from qepwidgets.plots.scales import Window, fit_window
from qepwidgets.widgets.analysis import labels_of
from qepwidgets.widgets.pages.families import Families
from qepwidgets.widgets.pages.workbench.places import PlaceAnalysis
from qepwidgets.widgets.store import derived

if TYPE_CHECKING:
    from qepwidgets.widgets.pages.workbench.state import WorkbenchState

FIRST_RATIO = 0.1
# A damper can push a mode so many places up the list.
MORE_MODES = 3
# Up to this many coordinates, a model without a geometry is small enough to show all its eigenvalues at once.
SMALL = 30
VISCOSITY_RANGE = (1e-6, 1e3)  # times the model's impedance


class WorkbenchAnalysis(PlaceAnalysis):
    """The added dampers as a family on the model, and the ranking of places for one more."""

    state: "WorkbenchState"
    arguments = ("rigid", "tol")

    def __init__(self, state: "WorkbenchState") -> None:
        super().__init__(state)
        self._families = Families()

    def first_viscosity(self, place: Place) -> float:
        """A viscosity at this place that gives the selected mode visible damping, to first order."""
        if place in self.best_places:
            ranking = self.ranking
            gain = ranking.gains[ranking.places.index(place)]
            if ranking.eigenvalue and gain > 0:
                wanted = FIRST_RATIO * abs(ranking.eigenvalue) / gain
                return float(f"{min(wanted, self._locking(place)) if self.is_large else wanted:.2g}")
        return FIRST_RATIO * self.impedance

    def _locking(self, place: Place) -> float:
        """The viscosity beyond which a damper holds its place still, and so damps the selected mode less.

        That is where its force matches the dynamic stiffness that all other modes give the place.
        """
        omega, w = abs(self.eigenvalue), place_vectors([place], self.model.n)
        if self.is_sparse:
            small = projected(self.base, self.state.lowest, w.toarray())
            P, w = small.reduced, small.basis.T @ w
        else:
            P = self.stated
        if defects(P := without_loss(P) or P, "MK"):
            return np.inf
        basis = modal_basis(P)
        form, strokes = basis.form, np.abs(w.T @ basis.X)[0] ** 2
        own = np.argmin(np.where(form.elastic, np.abs(form.omega - omega), np.inf))
        others = (form.group != form.group[own]) & ~form.damper_only
        with np.errstate(divide="ignore"):
            flexibility = np.sum(strokes[others] / (form.omega**2 - omega**2 * form.m)[others])
            return float(1 / (omega * abs(flexibility)))

    def most_like(self, shape: Array) -> int | None:
        """Of the lowest vibrating modes, that whose motion is nearest to this one. None if none vibrates."""
        indices = vibrating(self.state.spectrum)[: self.state.lowest + MORE_MODES]
        if not len(indices):
            return None
        X = self.vectors(indices)
        inertia = times(self.model.M, X)
        likeness = np.abs(shape.conj() @ inertia) ** 2 / np.abs(np.sum(X.conj() * inertia, axis=0))
        return int(indices[np.argmax(likeness)])

    @derived
    def labels(self) -> dict[int, str]:
        """The name of each coordinate."""
        return dict(enumerate(labels_of(self.model)))

    @derived
    def impedance(self) -> float:
        """A power of ten near a typical √(mk), which sets the range of the viscosity sliders."""
        typical = [np.abs(A.diagonal()) for A in (self.model.M, self.model.K)]
        powers = [math.log10(np.median(values[values > 0])) if values.any() else 0 for values in typical]
        return 10.0 ** round(sum(powers) / 2)

    @derived
    def viscosity_range(self) -> tuple[float, float]:
        """The ends of the viscosity sliders, which also bound the search for the best viscosity."""
        low, high = VISCOSITY_RANGE
        return self.impedance * low, self.impedance * high

    @derived
    def drawn(self) -> Any:
        """The material's damping would hide the dampers."""
        if self.state.material not in ("modal", "rayleigh") or self.model.n > SMALL or self.is_sparse:
            return self.structure
        added = gram(self.family.W * np.sqrt(self.viscosities)) if self.state.added else 0
        return self.model.replace(D=self.model.D + added)

    @derived
    def is_large(self) -> bool:
        """Whether the page keeps to the lowest modes, as the highest are artefacts of the mesh."""
        return self.model.n > SMALL or self.geometry is not None or self.is_sparse

    @derived
    def scene(self) -> Hashable:
        return self.model, self.state.material, self.is_large and self.state.lowest

    @derived
    def overlay(self) -> Overlay:
        s = self.state.spectrum
        if self.is_sparse:
            return Overlay(caption=self.coverage.strip(), radius=s.radius)
        if not self.is_large or len(modes := vibrating(s)) <= self.state.lowest:
            return Overlay()
        caption = f"The plot is fitted to the lowest {self.state.lowest} modes. The tab Modes lists all."
        return Overlay(caption=caption, radius=abs(s.eigenvalues[modes[self.state.lowest - 1]]))

    @derived
    def window(self) -> Window:
        """With room on the left for what a damper will do."""
        room = [-FIRST_RATIO * self.overlay.radius] if self.overlay.radius < np.inf else []
        return fit_window(np.append(self.overlay.beside(self.state.spectrum), room))

    @derived
    def summary(self) -> str:
        return lowest_in_words(self.state.spectrum, self.state.lowest) if self.is_large else super().summary

    @derived
    def viscosities(self) -> list[float]:
        """The viscosity of each added damper."""
        return [self.settings.read(f"viscosity{i + 1}") for i in range(self.state.added)]

    @derived
    def modes(self) -> int | None:
        """How many modes are computed, or None for all."""
        return self.state.lowest if self.is_sparse else None

    @derived
    def family(self) -> DampingFamily:
        """`base` under the added dampers, at any viscosities."""
        return self._families.on(self.base, self.places, self.modes)

    def last_damper(self) -> DampingFamily:
        """The family of the last damper alone, on the model with the other dampers as they are set."""
        others = self.family.problem([*self.viscosities[:-1], 0]) if self.state.added > 1 else self.base
        return DampingFamily(others, self.family.W[:, -1], modes=self.modes)

    def vector(self, index: int) -> Array:
        s = self.state.spectrum
        if self.is_sparse:
            return self.vectors(np.array([index]))[:, 0]
        if s.eigenvectors is None:
            return self.quietly(self.family.eigenvector, self.viscosities, s.eigenvalues[index])
        return s.eigenvectors[:, index]

    def vectors(self, indices: Array) -> Array:
        if self.is_sparse:
            return lowest_vectors(self.state.problem, self.state.lowest, indices)
        return super().vectors(indices)

    @derived
    def default_index(self) -> int:
        """The slowest undamped mode, if there is one: it is the one to damp."""
        values = self.state.spectrum.eigenvalues
        undamped = (values.real == 0) & (values.imag > 0) & (np.abs(values) <= self.overlay.radius)
        return int(np.argmax(undamped)) if undamped.any() else super().default_index

    @derived
    def reference(self) -> Problem | None:
        return self.base if self.state.added else None

    @derived
    def ranking(self) -> DamperRanking:
        """The places for a damper on the selected mode, best first."""
        state = self.state
        return rank_dampers(state.problem, self.index, candidates=self.candidates, spectrum=state.spectrum)

    @derived
    def candidates(self) -> tuple[int, ...] | None:
        """The places to choose among, or None for the default. On a beam, no damper turns a node."""
        return self.schematic.coordinates if self.schematic and self.schematic.style == "beam" else None

    @derived
    def energy_modes(self) -> int | None:
        if not self.is_large or self.is_sparse:
            return self.modes
        return min(self.state.lowest, len(system_of(self.base, None).counted))

    def best_dampers(self) -> OptimalDampers:
        """The places and the viscosities that the controls ask for, on the model without added dampers."""
        return place_dampers(
            self.base,
            self.state.wanted,
            self.candidates,
            self.energy_modes,
            budget=self.state.budget,
            bounds=(0, self.viscosity_range[1]),
            progress=lambda done, total: self.settings.report("Trying places…", done / total),
        )

    @derived
    def best_places(self) -> tuple[Place, ...]:
        """The ranked places, or none for a mode that cannot be ranked."""
        try:
            return self.ranking.places
        except QEPError:
            return ()

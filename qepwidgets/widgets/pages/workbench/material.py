"""The workbench's controls for the damping of the material."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from qepwidgets.core.analysis.undamped import heavy_modes
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError, Unsolved
from qepwidgets.widgets.pages.workbench.sources import SourceAnalysis
from qepwidgets.widgets.parameters import Choice, Integer, Number
from qepwidgets.widgets.store import derived

if TYPE_CHECKING:
    from qepwidgets.widgets.pages.workbench.state import WorkbenchState

KINDS = {
    "none": "No material damping",
    "modal": "Modal: one ratio for all",
    "rayleigh": "Rayleigh: αM + βK",
    "loss": "Loss factor",
}
LEAST_PERCENT, MOST_PERCENT = 0.1, 20.0
MOST_ANCHORS = 100
# The two frequencies of Rayleigh damping differ by at least this factor, or their ratios could not differ.
APART = 1.05


class MaterialAnalysis(SourceAnalysis):
    """The model with the damping of its material."""

    state: "WorkbenchState"

    @derived
    def stated(self) -> Any:
        """The model with the chosen rank tolerance and number of rigid-body modes."""
        changes: dict[str, Any] = {"tol": self.state.tol} if self.state.tol and not self.is_sparse else {}
        rigid = self.state.rigid if isinstance(self.state.rigid, int) else None
        changes |= {"rigid": rigid} if rigid != self.model.rigid else {}
        return self.model.replace(**changes) if changes else self.model

    @derived
    def base(self) -> Any:
        """That with its material damping, but without added dampers."""
        state = self.state
        if state.material == "modal":
            self.settings.report("Damping each mode…")
            return self.stated.with_modal_damping(state.percent / 100)
        if state.material == "rayleigh":
            return self.stated.with_rayleigh_damping(
                self.anchors, (state.percent / 100, state.percent2 / 100)
            )
        return self.stated.with_structural_damping(state.loss) if state.material == "loss" else self.stated

    @derived
    def undamped_frequencies(self) -> Array:
        """Those of the vibrating modes, from the lowest. A model with only one gets a second for Rayleigh."""
        try:
            omegas = heavy_modes(self.stated, self.state.lowest).omega
        except Unsolved as reason:
            raise QEPError(
                f"Rayleigh damping at two modes needs a positive semidefinite M and K, but {reason}. Check "
                "its signs; if the data is rounded, pass rigid= to QEP."
            ) from None
        if not len(omegas := omegas[omegas > 0]):
            raise QEPError("No mode vibrates, so there is none to give a damping ratio. Choose another kind.")
        return omegas if omegas[-1] > APART * omegas[0] else np.append(omegas, 2 * omegas[0])

    @derived
    def anchor_range(self) -> tuple[int, int]:
        """The modes, counted from 1, at which Rayleigh damping may have its second ratio."""
        if self.state.material != "rayleigh":
            return 2, MOST_ANCHORS
        omegas = self.undamped_frequencies
        first = int(np.argmax(omegas > APART * omegas[0])) + 1
        return first, max(first, min(len(omegas), MOST_ANCHORS))

    @derived
    def anchors(self) -> tuple[float, float]:
        """The two frequencies of Rayleigh damping."""
        return self.undamped_frequencies[0], self.undamped_frequencies[self.state.anchor - 1]

    @derived
    def second_range(self) -> tuple[float, float]:
        """The second ratios, in percent, for which the damping is nowhere negative."""
        if self.state.material != "rayleigh":
            return LEAST_PERCENT, MOST_PERCENT
        spread, first = self.anchors[1] / self.anchors[0], self.state.percent
        low, high = np.ceil(100 * first / spread) / 100, np.floor(100 * first * spread) / 100
        return float(min(low, first)), float(max(min(high, MOST_PERCENT), first))


def _among(*kinds: str) -> Callable[["WorkbenchState"], bool]:
    return lambda state: state.material in kinds


def _end(name: str, which: int) -> Callable[["WorkbenchState"], Any]:
    """One end of a range that the analysis derives."""
    return lambda state: getattr(MaterialAnalysis.of(state), name)[which]


def material_parameters() -> tuple[Choice[str], Number, Integer, Number, Number]:
    """The kind, the ratio, the second mode and ratio of Rayleigh damping, and the loss factor."""
    return (
        Choice("Material damping", "none", KINDS, hint="It is added to the model's own damping"),
        Number(
            "Damping ratio in %",
            2.0,
            LEAST_PERCENT,
            MOST_PERCENT,
            step=0.1,
            hint="Of each mode, or for Rayleigh damping of the first",
            visible=_among("modal", "rayleigh"),
        ),
        Integer(
            "Second mode", 3, _end("anchor_range", 0), _end("anchor_range", 1), visible=_among("rayleigh")
        ),
        Number(
            "Its ratio in %",
            2.0,
            _end("second_range", 0),
            _end("second_range", 1),
            visible=_among("rayleigh"),
        ),
        Number("Loss factor η", 0.04, 0, 0.5, step=0.002, hint="K becomes K(1 + iη)", visible=_among("loss")),
    )

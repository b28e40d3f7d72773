"""The state of each dashboard, and the views that only it has."""

from qepwidgets.widgets.pages.damping_design import CopiesTable, DampingDesignState, design_buttons
from qepwidgets.widgets.pages.hyperbolic import HyperbolicState, InertiaPlot, InertiaTable
from qepwidgets.widgets.pages.imaginary_deflation import (
    CouplingPlot,
    ImaginaryDeflationState,
    deflation_buttons,
)
from qepwidgets.widgets.pages.optimal_damping.state import OptimalDampingState
from qepwidgets.widgets.pages.optimal_damping.views import CriterionMap, DesignTable, optimum_controls
from qepwidgets.widgets.pages.oscillator import LimitPlot, OscillatorState, PencilTable
from qepwidgets.widgets.pages.reproduction import AgreementPlot, ReproductionState, Verdicts
from qepwidgets.widgets.pages.robustness import (
    AxisLevelPlot,
    RobustnessState,
    SensitivityPlot,
    robustness_button,
)
from qepwidgets.widgets.pages.rod import RodCounts, RodCrossCheck, RodState
from qepwidgets.widgets.pages.stability import StabilityState
from qepwidgets.widgets.pages.workbench.page import workbench_page
from qepwidgets.widgets.pages.workbench.state import WorkbenchState
from qepwidgets.widgets.pages.zero_deflation import ZeroCounts, ZeroDeflationState, ZeroLadder

__all__ = [
    "AgreementPlot",
    "AxisLevelPlot",
    "CopiesTable",
    "CouplingPlot",
    "CriterionMap",
    "DampingDesignState",
    "DesignTable",
    "HyperbolicState",
    "ImaginaryDeflationState",
    "InertiaPlot",
    "InertiaTable",
    "LimitPlot",
    "OptimalDampingState",
    "OscillatorState",
    "PencilTable",
    "ReproductionState",
    "RobustnessState",
    "RodCounts",
    "RodCrossCheck",
    "RodState",
    "SensitivityPlot",
    "StabilityState",
    "Verdicts",
    "WorkbenchState",
    "ZeroCounts",
    "ZeroDeflationState",
    "ZeroLadder",
    "deflation_buttons",
    "design_buttons",
    "optimum_controls",
    "robustness_button",
    "workbench_page",
]

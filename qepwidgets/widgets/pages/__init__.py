"""The state of each dashboard, and the views that only it has."""

from qepwidgets.widgets.pages.damping_design import CopiesTable, DampingDesign, design_buttons
from qepwidgets.widgets.pages.hyperbolic import Hyperbolic, InertiaPlot, InertiaTable
from qepwidgets.widgets.pages.imaginary_deflation import CouplingPlot, ImaginaryDeflation, deflation_buttons
from qepwidgets.widgets.pages.oscillator import LimitPlot, Oscillator, PencilTable
from qepwidgets.widgets.pages.reproduction import AgreementPlot, Reproduction, Verdicts
from qepwidgets.widgets.pages.rod import Rod, RodCounts, RodCrossCheck
from qepwidgets.widgets.pages.workbench.page import workbench_page
from qepwidgets.widgets.pages.workbench.state import Workbench
from qepwidgets.widgets.pages.zero_deflation import ZeroCounts, ZeroDeflation, ZeroLadder

__all__ = [
    "AgreementPlot",
    "CopiesTable",
    "CouplingPlot",
    "DampingDesign",
    "Hyperbolic",
    "ImaginaryDeflation",
    "InertiaPlot",
    "InertiaTable",
    "LimitPlot",
    "Oscillator",
    "PencilTable",
    "Reproduction",
    "Rod",
    "RodCounts",
    "RodCrossCheck",
    "Verdicts",
    "Workbench",
    "ZeroCounts",
    "ZeroDeflation",
    "ZeroLadder",
    "deflation_buttons",
    "design_buttons",
    "workbench_page",
]

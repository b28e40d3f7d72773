"""Controls and views, linked through one `State`. Each also works alone, given a QEP."""

from qepwidgets.widgets.comparison import PaperTable
from qepwidgets.widgets.controls import Button, Control, Controls, DampingControl, OmegaSelector, RankControl
from qepwidgets.widgets.drawing import ModeDrawing
from qepwidgets.widgets.energy import EnergyDecayPlot
from qepwidgets.widgets.figure import Plot
from qepwidgets.widgets.layout import Dashboard, Tabs
from qepwidgets.widgets.mode_table import ModeTable
from qepwidgets.widgets.navigation import NavBar, PageCards
from qepwidgets.widgets.parameters import Choice, Integer, Number
from qepwidgets.widgets.plots import (
    AlgorithmSteps,
    DampingRatioPlot,
    FreeResponsePlot,
    FrequencyResponsePlot,
    RankPlot,
    SpectrumPlot,
)
from qepwidgets.widgets.robustness import PseudospectrumPlot
from qepwidgets.widgets.state import State
from qepwidgets.widgets.sweeps import SweepPlot
from qepwidgets.widgets.tables import EigenvalueTable, Table
from qepwidgets.widgets.text import DiagnosisText, Summary, Text

__all__ = [
    "AlgorithmSteps",
    "Button",
    "Choice",
    "Control",
    "Controls",
    "DampingControl",
    "DampingRatioPlot",
    "Dashboard",
    "DiagnosisText",
    "EigenvalueTable",
    "EnergyDecayPlot",
    "FreeResponsePlot",
    "FrequencyResponsePlot",
    "Integer",
    "ModeDrawing",
    "ModeTable",
    "NavBar",
    "Number",
    "OmegaSelector",
    "PageCards",
    "PaperTable",
    "Plot",
    "PseudospectrumPlot",
    "RankControl",
    "RankPlot",
    "SpectrumPlot",
    "State",
    "Summary",
    "SweepPlot",
    "Table",
    "Tabs",
    "Text",
]

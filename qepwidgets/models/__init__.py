"""Chains, rods, beams and the examples of the paper."""

from qepwidgets.models.continuous import beam, rod
from qepwidgets.models.lumped import chain, damper_matrix, network, ring
from qepwidgets.models.paper.comparison import compare_with_paper
from qepwidgets.models.paper.examples import PAPER_EXAMPLES, paper_example
from qepwidgets.models.paper.generators import modal_system, random_system
from qepwidgets.models.paper.oscillator import oscillator
from qepwidgets.models.presets import PRESETS, preset
from qepwidgets.models.unstable import brake, column, rotor, ziegler

__all__ = [
    "PAPER_EXAMPLES",
    "PRESETS",
    "beam",
    "brake",
    "chain",
    "column",
    "compare_with_paper",
    "damper_matrix",
    "modal_system",
    "network",
    "oscillator",
    "paper_example",
    "preset",
    "random_system",
    "ring",
    "rod",
    "rotor",
    "ziegler",
]

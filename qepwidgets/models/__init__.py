"""Chains, rods, beams and the examples of the paper."""

from qepwidgets.models.continuous import beam, rod
from qepwidgets.models.lumped import chain, damper_matrix, network, ring
from qepwidgets.models.presets import PRESETS, preset

__all__ = [
    "PRESETS",
    "beam",
    "chain",
    "damper_matrix",
    "network",
    "preset",
    "ring",
    "rod",
]

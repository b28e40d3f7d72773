"""Pure functions from results to plotly figures, for scripts and reports."""

from qepwidgets.plots.figures import (
    damping_ratios,
    free_response,
    frequency_response,
    locus,
    matrices,
    optimal_dampers,
    pseudospectrum,
    rank_decisions,
    spectrum,
    sweep,
)

__all__ = [
    "damping_ratios",
    "free_response",
    "frequency_response",
    "locus",
    "matrices",
    "optimal_dampers",
    "pseudospectrum",
    "rank_decisions",
    "spectrum",
    "sweep",
]

"""Every rank decision, with its tolerance and the values on both sides of the cut.

Each matrix is scaled by its own diagonal and judged on its own scale, so no change of units alters a count.
"""

from qepwidgets.core.linalg.rank.decision import RankDecision, decide
from qepwidgets.core.linalg.rank.factorization import Factor, Factorization, factorize
from qepwidgets.core.linalg.rank.intersection import CommonNull, intersect, on_null_space
from qepwidgets.core.linalg.rank.kernel import Kernel, kernel
from qepwidgets.core.linalg.rank.within_error import decide_within_error

__all__ = [
    "CommonNull",
    "Factor",
    "Factorization",
    "Kernel",
    "RankDecision",
    "decide",
    "decide_within_error",
    "factorize",
    "intersect",
    "kernel",
    "on_null_space",
]

"""Every rank decision, with its tolerance and the values on both sides of the cut.

Each matrix is scaled by its own diagonal and judged on its own scale, so no change of units alters a count.
"""

from qepwidgets.core.rank.decision import RankDecision, decide, rounding_level
from qepwidgets.core.rank.factorization import Factorization, factorize
from qepwidgets.core.rank.intersection import CommonNull, common_null, decide_within_error, shared_null
from qepwidgets.core.rank.kernel import Kernel, kernel

__all__ = [
    "CommonNull",
    "Factorization",
    "Kernel",
    "RankDecision",
    "common_null",
    "decide",
    "decide_within_error",
    "factorize",
    "kernel",
    "rounding_level",
    "shared_null",
]

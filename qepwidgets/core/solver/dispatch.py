"""Which method solves which problem. This is the only place that chooses."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Literal

from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.problem.model import decisions_of
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import defects
from qepwidgets.core.solver.definite.method import solve_hyperbolic
from qepwidgets.core.solver.lowrank.method import solve_low_rank
from qepwidgets.core.solver.qz.method import count_by_chains, solve_by_inversion, solve_by_qz
from qepwidgets.core.solver.semidefinite import count_by_ranks, solve_as_damped, solve_by_cayley
from qepwidgets.core.solver.solution import Critical, Solution

# A method finds the eigenpairs beside the critical ones, or raises Unsolved to hand over to the next.
Solver = Callable[[QEP, Critical], Solution]

# Loading the compiled Ehrlich–Aberth iteration takes about a second. From these numbers of coordinates on,
# it wins that back in a single solve, and within some tens of viscosities of a family.
ABERTH_FOR_ONE = 500
ABERTH_FOR_MANY = 120
# Below this size QZ takes a few milliseconds, which is too little to try a less robust method first.
INVERSION_FROM = 30
# Up to this size the search for undamped modes costs as much as the rest, nearly all of it in overhead.
SMALL = 20


def methods_for(P: QEP, *, low_rank: bool = True) -> list[Solver]:
    """The methods to try on P, quickest first. The last one always answers."""
    if defects(P):
        return [solve_hyperbolic, *[solve_by_inversion] * (P.n >= INVERSION_FROM), solve_by_qz]
    methods: list[Solver] = []
    if P.factorization("D").rank == P.n:
        methods.append(solve_hyperbolic)
    elif P.factorization("D").rank and P.n <= SMALL and not decisions_of(P).inherited:
        methods.append(solve_as_damped)
    if low_rank and P.n >= ABERTH_FOR_ONE:
        methods.append(solve_low_rank)
    return [*methods, solve_by_cayley]


def family_method(P: QEP, *, sweep: bool = False) -> Literal["aberth", "direct", "solve"]:
    """What a family of dampers on P tries first, for one spectrum or for each of a `sweep` over many.

    "aberth" and "direct" work on the modal form, and "solve" takes over where they fail.
    """
    if P.n >= ABERTH_FOR_MANY:
        return "aberth"
    return "direct" if sweep else "solve"


def run(P: QEP, methods: Sequence[Solver]) -> Solution:
    """Count the zero and infinite eigenvalues, then take the first method that answers."""
    critical = count_by_chains(P) if defects(P) else count_by_ranks(P)
    for method in methods[:-1]:
        with contextlib.suppress(Unsolved):
            return method(P, critical)
    return methods[-1](P, critical)

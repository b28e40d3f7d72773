"""A Spectrum for the fast path's eigenvalues, at no more than O(n log n) beyond them."""

import numpy as np

from qepwidgets.core.base.arrays import Array, frozen
from qepwidgets.core.modes.doubts import data_doubts, problem_warnings
from qepwidgets.core.problem.fingerprint import fingerprint
from qepwidgets.core.problem.huge_masses import rank_decisions
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.spectrum import Spectrum, ordering
from qepwidgets.core.solver.conditioning import clusters
from qepwidgets.core.solver.lowrank.engine import Answer
from qepwidgets.core.solver.lowrank.method import METHOD
from qepwidgets.core.solver.lowrank.secular import SAME_ROOT
from qepwidgets.core.solver.rounded_damping import damping_errors

# Rounding splits a defective real eigenvalue into two that are a few times √ε apart, relatively. Their
# eigenvectors then differ by less than the second figure, which those of distinct modes do not.
COLLISION = 1e-7
DEPENDENT = 1e-4


def family_warnings(P: QEP) -> tuple[str, ...]:
    """What is in doubt about the problem beneath the dampers."""
    return tuple(dict.fromkeys([*problem_warnings(P), *_doubts(P)]))


def _doubts(P: QEP) -> tuple[str, ...]:
    """Without eigenvectors, it cannot be told whether the rounding of D matters. So it is taken to."""
    doubts = [doubt.text for doubt in data_doubts(P)]
    if (errors := damping_errors(P)) is not None and P.factorization("D").decision.warning and errors.any():
        doubts.append(
            "D holds rounding errors that may hide a slightly negative damping. If the damping is passive, "
            "nothing grows; pass tol= to confirm it. solve tells how fast a motion could grow if it is not."
        )
    return tuple(doubts)


def describe(P: QEP, answer: Answer, W: Array) -> Spectrum:
    """The spectrum of P with WW* added to D. Without vectors, errors and condition numbers are NaN."""
    values = answer.eigenvalues
    order = ordering(values)
    algebraic, geometric = _multiplicities(answer, values)
    unknown = frozen(np.full(len(values), np.nan))
    return Spectrum(
        eigenvalues=frozen(values[order]),
        eigenvectors=None,
        backward_errors=unknown,
        condition_numbers=unknown,
        algebraic_multiplicities=frozen(algebraic[order]),
        geometric_multiplicities=frozen(geometric[order]),
        structured=True,
        reason=None,
        method=METHOD,
        decisions=rank_decisions(P),
        warnings=(*family_warnings(P), *answer.partition.warnings),
        doubts=_doubts(P),
        _fingerprint=fingerprint(P).with_dampers(W),
    )


def _multiplicities(answer: Answer, values: Array) -> tuple[Array, Array]:
    algebraic, geometric = np.ones((2, len(values)), int)
    # The finite nonzero eigenvalues come first.
    finite = values[: len(answer.roots) + len(answer.partition.fixed[0])]
    for members in clusters(finite, np.full(len(finite), SAME_ROOT / 2)):
        algebraic[members] = geometric[members] = len(members)
    real = np.flatnonzero(np.abs(finite.imag) <= COLLISION * np.abs(finite))
    for members in clusters(finite[real], np.full(len(real), COLLISION)):
        if len(members) == 2:
            x, y = answer.modal_vectors(real[members]).T
            if np.linalg.norm(x - y * np.vdot(y, x) / np.vdot(y, y)) <= DEPENDENT * np.linalg.norm(x):
                algebraic[real[members]], geometric[real[members]] = 2, 1
    m, _, k = answer.partition.coefficients
    for where, coefficient in ((values == 0, k), (np.isinf(values), m)):
        algebraic[where], geometric[where] = np.count_nonzero(where), np.count_nonzero(coefficient == 0)
    return algebraic, geometric

"""Solving a dense problem: run the chosen method, then measure and describe what it found."""

import numpy as np

from qepwidgets.core.base.arrays import Array, first_largest, frozen
from qepwidgets.core.base.text import number, plural
from qepwidgets.core.problem.conventions import export_warnings
from qepwidgets.core.problem.energy import has_structural_damping
from qepwidgets.core.problem.fingerprint import fingerprint
from qepwidgets.core.problem.model import decisions_of
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import defects
from qepwidgets.core.problem.residuals import residuals_as_given
from qepwidgets.core.problem.spectrum import Spectrum, ordering
from qepwidgets.core.solver import conditioning
from qepwidgets.core.solver.defective import with_defective_means
from qepwidgets.core.solver.dispatch import methods_for, run
from qepwidgets.core.solver.solution import Solution
from qepwidgets.core.solver.verdict import judge

# A backward error above this, 25 times the goal that the methods work to, is reported in a warning.
ACCEPTABLE = 1e-12
# Noise is measured on the scaled matrices and the backward error on the given ones. So noise in the data is
# taken to explain a backward error of up to this multiple of it.
NOISE_GROWTH = 100


def solve_whole(P: QEP, vectors: bool = True) -> Spectrum:
    """All 2n eigenvalues, by the method that suits P."""
    return _spectrum(P, run(P, methods_for(P)), vectors)


def solve_densely(P: QEP) -> Spectrum:
    """The same, but never by the low-rank iteration. This checks that method, and takes over from it."""
    return _spectrum(P, run(P, methods_for(P, low_rank=False)), vectors=True)


def _spectrum(P: QEP, solution: Solution, vectors: bool) -> Spectrum:
    residuals, reason = residuals_as_given(P), defects(P)
    products = residuals.products(solution.right)
    radii = conditioning.relative_radii(solution, products)
    groups = conditioning.clusters(solution.values, radii)
    if groups:
        solution = with_defective_means(residuals, solution, groups, real=P.is_real)
        products = residuals.products(solution.right)
    computed = conditioning.of_computed(residuals, solution, products, groups)
    verdict = judge(P, solution, radii, computed)
    errors = residuals.backward_errors(solution.values, solution.right, products)

    values, X, measures = solution.values, solution.right, computed
    if spaces := solution.critical.spaces:
        counted = np.repeat([space.value for space in spaces], [space.algebraic for space in spaces])
        vectors_of_counted = np.hstack([space.vectors for space in spaces])
        products = residuals.products(vectors_of_counted)
        errors = np.append(errors, residuals.backward_errors(counted, vectors_of_counted, products))
        values, X = np.append(values, counted), np.hstack([X, vectors_of_counted])
        measures = computed.joined(conditioning.of_eigenspaces(residuals, spaces, products))
    order = ordering(values)
    inherited = decisions_of(P).inherited
    warnings = [
        *(inherited.warnings() if inherited else ()),
        *export_warnings(P),
        *(decision.warning for decision in solution.critical.decisions if decision.warning),
        *solution.critical.warnings,
        *verdict.doubts,
        *verdict.warnings,
        *_accuracy_warnings(P, solution, errors),
    ]
    return Spectrum(
        eigenvalues=frozen(values[order].astype(complex) + 0.0),
        eigenvectors=frozen(with_fixed_phases(X[:, order].astype(complex, copy=False))) if vectors else None,
        backward_errors=frozen(errors[order]),
        condition_numbers=frozen(measures.numbers[order]),
        algebraic_multiplicities=frozen(measures.algebraic[order]),
        geometric_multiplicities=frozen(measures.geometric[order]),
        structured=reason is None,
        reason=reason,
        method=solution.method,
        decisions=solution.critical.decisions,
        warnings=tuple(dict.fromkeys(warnings)),
        doubts=verdict.doubts,
        structural_damping=has_structural_damping(P),
        _fingerprint=fingerprint(P),
    )


def with_fixed_phases(X: Array) -> Array:
    """Turn each vector so that its largest entry is positive, which makes results repeatable."""
    if not X.size:
        return X
    pivots = X[first_largest(X), np.arange(X.shape[1])]
    return X * np.sign(pivots).conj()


def large_backward_errors(errors: Array) -> str | None:
    """A sentence about the backward errors that are too large, if there are any."""
    if not (poor := int(np.count_nonzero(errors > ACCEPTABLE))):
        return None
    return (
        f"{plural(poor, 'eigenpair has', 'eigenpairs have')} a backward error above {number(ACCEPTABLE)}, "
        f"up to {number(errors.max(), 2)}."
    )


def _accuracy_warnings(P: QEP, solution: Solution, errors: Array) -> list[str]:
    if not (finding := large_backward_errors(errors)):
        return []
    factors = [P.factorization(name) for name in ("M", "D", "K")]
    noise = max(
        *(decision.dropped for decision in solution.critical.decisions),
        *(factor.noise for factor in factors if not factor.defect),
        0.0,
    )
    cause = (
        "That is the size of the noise that the rank decisions dropped from the data."
        if errors.max() <= NOISE_GROWTH * noise
        else "Repair did not succeed; see .backward_errors for the pairs."
    )
    return [f"{finding} {cause}"]

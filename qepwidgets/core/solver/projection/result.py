"""The `Spectrum` of the lowest modes: the small problem's eigenpairs, measured on the large one."""

from typing import NamedTuple

import numpy as np

from qepwidgets.core.base.arrays import EPS, Array, adjoint, as_units, frozen, lengths, quotient, times
from qepwidgets.core.base.memory import require_memory
from qepwidgets.core.base.text import complex_number, number, plural
from qepwidgets.core.base.threads import one_blas_thread
from qepwidgets.core.linalg.digits import rounding_of
from qepwidgets.core.modes.growth import grows
from qepwidgets.core.modes.lowest.krylov import FEWER_MODES
from qepwidgets.core.problem.conventions import export_warnings
from qepwidgets.core.problem.fingerprint import fingerprint
from qepwidgets.core.problem.sparse_qep import SparseQEP
from qepwidgets.core.problem.spectrum import Spectrum, copies, ordering, range_in_words, vibrates
from qepwidgets.core.solver.driver import large_backward_errors, with_fixed_phases
from qepwidgets.core.solver.projection.method import Answer, answer_for
from qepwidgets.core.solver.verdict import BEYOND_DOUBT

# An eigenvalue of the small problem whose backward error stays above this is none of the large one.
ARTEFACT = 1e-5
# Rounding splits a double zero by up to this share of the radius.
NEAR_ZERO = 1e-4


class Pairs(NamedTuple):
    """The eigenvalues in their order. Each is `moved` by the damping, or a root of an uncoupled mode.

    `place` is its index among the `values` of the answer, or among those of the uncoupled modes.
    """

    values: Array
    moved: Array
    place: Array

    def gather(self, of_moved: Array, of_fixed: Array) -> Array:
        """One figure for each eigenvalue, from those of the two kinds."""
        return np.append(of_moved, of_fixed)[self.place + ~self.moved * len(of_moved)]


def pairs_of(answer: Answer) -> Pairs:
    """The eigenvalues inside the radius, without those that the full model does not bear out."""
    terms, values = answer.basis.terms, answer.values.copy()
    if terms.passive and not terms.structural_damping and answer.reduced.k.min(initial=0) >= 0:
        values.real = np.minimum(values.real, 0)
    own = np.flatnonzero(terms.is_plain | (answer.errors <= max(ARTEFACT, 4 * answer.basis.dropped_noise)))
    values = np.append(values[own], answer.reduced.uncoupled.values[answer.fixed]) + 0.0
    order = ordering(values)
    return Pairs(values[order], order < len(own), np.append(own, answer.fixed)[order])


def _eigenvectors(answer: Answer, pairs: Pairs, which: Array) -> Array:
    """Those of `pairs.values[which]`, normalised as by `solve`."""
    values, moved, place = (part[which] for part in pairs)
    reduced, n = answer.reduced, answer.basis.P.n
    require_memory(48.0 * n * len(values), plural(len(values), "eigenvector"), FEWER_MODES)
    X = np.empty((n, len(values)), complex)
    X[:, moved] = reduced.lift(answer.vectors[:, place[moved]])
    X[:, ~moved] = reduced.uncoupled.X[:, reduced.uncoupled.columns[place[~moved]]]
    keeps_its_mass = (values.real == 0) & (values != 0) & (not _defects(answer))
    X /= np.where(keeps_its_mass, 1, lengths(X))
    return with_fixed_phases(X)


def lowest_vectors(P: SparseQEP, modes: int, which: Array) -> Array:
    """The eigenvectors of `solve(P, modes=modes).eigenvalues[which]` alone."""
    answer = answer_for(P, modes)
    return _eigenvectors(answer, pairs_of(answer), which)


@one_blas_thread()
def spectrum_of(P: SparseQEP, answer: Answer, modes: int, *, vectors: bool) -> Spectrum:
    """The result for P, which is the answer's problem with its dampers."""
    pairs, basis, reduced = pairs_of(answer), answer.basis, answer.reduced
    residuals = reduced.uncoupled.residuals(reduced.P, reduced.W, answer.v)
    errors = pairs.gather(
        answer.errors, quotient(residuals, reduced.sizes(answer.v, reduced.uncoupled.values))
    )
    left = _left_vectors(answer)
    algebraic, geometric, numbers = _conditioning(answer, pairs, left)
    defects, structural = _defects(answer), _has_structural_damping(answer)
    doubts, said = _verdict(answer, pairs, left)
    warnings = [
        *export_warnings(P),
        *basis.terms.warnings,
        *filter(None, [basis.rigid and basis.rigid.decision.warning]),
        *answer.reduced.warnings(answer.radius),
        *doubts,
        *said,
        *_shortcomings(answer, pairs, errors, modes),
    ]
    return Spectrum(
        eigenvalues=frozen(pairs.values),
        eigenvectors=frozen(_eigenvectors(answer, pairs, np.arange(len(errors)))) if vectors else None,
        backward_errors=frozen(errors),
        condition_numbers=frozen(numbers),
        algebraic_multiplicities=frozen(algebraic),
        geometric_multiplicities=frozen(geometric),
        structured=not defects,
        reason=", and ".join(defects) or None,
        method=_method(answer),
        decisions=(basis.rigid.decision,) if basis.rigid else (),
        warnings=tuple(dict.fromkeys(warnings)),
        doubts=doubts,
        structural_damping=structural,
        _fingerprint=fingerprint(P),
        radius=answer.radius,
        _modes=modes,
    )


def _defects(answer: Answer) -> tuple[str, ...]:
    buckling = ("K is not positive semidefinite",) * bool((answer.reduced.k < 0).any())
    return tuple(dict.fromkeys(answer.basis.terms.defects + buckling))


def _has_structural_damping(answer: Answer) -> bool:
    """A buckled structure grows with Im λ < 0, so there every root counts."""
    return answer.basis.terms.structural_damping and not (answer.reduced.k < 0).any()


def _method(answer: Answer) -> str:
    basis, size = answer.basis, answer.reduced.V.shape[1] + len(answer.reduced.uncoupled.m)
    if not basis.terms.is_plain:
        return f"shift-and-invert ARPACK and a projection on {plural(size, 'motion')}"
    count = len(basis.modes.squares)
    corrections = f" and {plural(size - count, 'static correction')}" * (size > count)
    return f"a projection on {plural(count, 'undamped mode')}{corrections}"


def _conditioning(answer: Answer, pairs: Pairs, left: Array) -> tuple[Array, Array, Array]:
    """The two multiplicities, and the condition numbers as `solve` defines them."""
    s, others = answer.spectrum, answer.reduced.uncoupled
    algebraic = pairs.gather(s.algebraic_multiplicities[answer.inside], others.algebraic)
    geometric = pairs.gather(s.geometric_multiplicities[answer.inside], others.geometric)
    sensitivities = pairs.gather(_sensitivities(answer, left), others.sensitivities)
    zero = pairs.values == 0  # It is the one eigenvalue that both kinds have as a rule.
    if zero.any():
        kinds = zero & pairs.moved, zero & ~pairs.moved
        algebraic[zero], geometric[zero] = zero.sum(), sum(geometric[kind].max(initial=0) for kind in kinds)
        sensitivities[zero] = sensitivities[zero].max()
    sensitivities[geometric < algebraic] = np.inf
    sizes = answer.reduced.sizes(answer.v, pairs.values) / as_units(np.abs(pairs.values))
    return algebraic, geometric, np.where(sizes > 0, sizes, np.inf) * sensitivities


def _left_vectors(answer: Answer) -> Array:
    """The left eigenvectors in the small problem. Without symmetry, inverse iteration finds them."""
    P, Y = answer.small, answer.vectors
    if all((A == A.T).all() for A in (P.M, P.D, P.K)):
        return Y.conj()
    left = Y.copy()
    for j in np.flatnonzero(answer.values):
        near = P(answer.values[j] * (1 + 1e-11))
        left[:, j] = _solved(near, Y[:, j])
    return left / as_units(lengths(left))


def _solved(A: Array, y: Array) -> Array:
    try:
        return np.linalg.solve(adjoint(A), y)
    except np.linalg.LinAlgError:
        return y


def _sensitivities(answer: Answer, left: Array) -> Array:
    """‖x‖‖y‖/|y*P′(λ)x| with lengths in the large problem, or its counterpart for a multiple λ."""
    reduced, P, values, right = answer.reduced, answer.small, answer.values, answer.vectors
    slopes = np.abs(np.einsum("ij,ij->j", left.conj(), 2 * values * times(P.M, right) + times(P.D, right)))
    slopes /= reduced.lengths(left) * reduced.lengths(right)
    for j in np.flatnonzero(answer.spectrum.algebraic_multiplicities[answer.inside] > 1):
        members = np.isin(answer.inside, copies(answer.spectrum, answer.inside[j]))
        Y, X = (reduced.orthonormal(side[:, members]) for side in (left, right))
        slopes[j] = np.linalg.svdvals(adjoint(Y) @ (2 * values[j] * P.M + P.D) @ X)[-1]
    return quotient(np.ones(len(slopes)), slopes)


def _verdict(answer: Answer, pairs: Pairs, left: Array) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The doubts about stability, and what would be one if another motion did not grow for certain."""
    basis, terms = answer.basis, answer.basis.terms
    about_K = basis.rigid.doubt if basis.rigid else None
    texts = (about_K.text,) if about_K else ()
    growing = pairs.place[pairs.moved & (pairs.values.real > 0)]
    buckles = bool((answer.reduced.k < 0).any())
    if terms.passive and not buckles:
        return texts, ()
    rates = answer.values.real[growing]
    errors = np.zeros(len(rates)) if terms.passive and not terms.rest else _errors(answer, left, growing)
    if rates[rates > errors].max(initial=0) > BEYOND_DOUBT * (about_K.spurious if about_K else 0):
        return (), texts
    if (texts and len(rates)) or _is_all_and_stable(answer):
        return texts, ()
    if len(rates):
        value = complex_number(answer.values[growing[np.argmax(rates)]])
        doubt = (
            f"The errors in the entries can move λ = {value} across the imaginary axis. If its real part is "
            f"rounding, none of the lowest modes grows. If not, {grows(rates.max())}."
        )
    else:
        doubt = (
            f"Nothing grows within {range_in_words(answer.radius)}. But {', and '.join(_defects(answer))}, "
            "so a motion beyond that could. To look further, ask for more modes."
        )
    return (*texts, doubt), ()


def _is_all_and_stable(answer: Answer) -> bool:
    """Whether the small problem is the large one in other coordinates, and nothing in it grows."""
    is_all = len(answer.reduced.m) + len(answer.reduced.uncoupled.m) == answer.basis.P.n
    return is_all and not answer.spectrum.count("unstable") and not answer.spectrum.doubts


def _errors(answer: Answer, left: Array, which: Array) -> Array:
    """To first order, how far the errors in the entries and the residual can move these eigenvalues."""
    reduced, small, values = answer.reduced, answer.small, answer.values[which]
    right, left = answer.vectors[:, which], left[:, which]
    X, Y = reduced.lift(right), reduced.lift(left)
    change = np.abs(np.einsum("ij,ij->j", Y.conj(), reduced.residuals(answer.v, values, right)))
    for power, A in enumerate((reduced.P.K, reduced.P.D, reduced.P.M)):
        errors, rounding = abs(A), rounding_of(A.data.real)
        errors.data = 8 * EPS * errors.data + (rounding.errors(errors.data) if rounding else 0)
        change += np.abs(values) ** power * np.einsum("ij,ij->j", np.abs(Y), errors @ np.abs(X))
    slopes = np.einsum("ij,ij->j", left.conj(), 2 * values * times(small.M, right) + times(small.D, right))
    return 2 * quotient(change, np.abs(slopes))


def _shortcomings(answer: Answer, pairs: Pairs, errors: Array, modes: int) -> list[str]:
    """Where the result is less accurate or less complete than was asked for."""
    basis, texts = answer.basis, []
    if finding := large_backward_errors(errors):
        if errors.max() <= 4 * basis.dropped_noise:
            cause = "That is the noise that was dropped from K."
        elif basis.terms.ratios and 0 < answer.uncertainty < 0.01:
            digits = min(int(-np.log10(answer.uncertainty)), 10)
            cause = (
                "The cause is the modal damping, which the modes that were not computed get only "
                f"approximately. The eigenvalues should still be right to about {digits} digits."
            )
        else:
            cause = "A larger basis did not help."
        texts.append(f"{finding} {cause}")
    if answer.radius > basis.complete:
        texts.append(
            f"ARPACK found only some of the eigenvalues above {number(basis.complete)} rad/s, as happens "
            "where many lie close together. So some are missing, or may be, within the radius."
        )
    moduli = np.abs(pairs.values)
    if basis.terms.search is None and (
        slow := int(np.sum((moduli > 0) & (moduli < NEAR_ZERO * answer.radius)))
    ):
        texts.append(
            f"{plural(slow, 'eigenvalue is', 'eigenvalues are')} very small, and may be rounded zeros. "
            f"Rigid-body modes could not be counted, as {basis.terms.defects[-1]}."
        )
    if answer.uncertainty >= 1:
        texts.append("It could not be shown that no eigenvalue is missing within the radius.")
    if lost := len(answer.values) - int(pairs.moved.sum()):
        texts.append(
            f"{plural(lost, 'eigenvalue')} of the projection could not be confirmed on the full model, and "
            f"{'was' if lost == 1 else 'were'} left out. So some may be missing within the radius."
        )
    if (
        found := int(np.sum(vibrates(pairs.values, basis.terms.structural_damping)))
    ) < modes and basis.reach < np.inf:
        pile = (
            f" Rayleigh damping has a crowd of real eigenvalues at {number(-1 / basis.terms.beta)}."
            if basis.terms.beta
            else ""
        )
        texts.append(
            f"Only {found} of the {modes} modes asked for vibrate within {range_in_words(answer.radius)}, "
            f"which is as far as the eigenvalues can be vouched for.{pile}"
        )
    return texts

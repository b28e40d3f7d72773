"""Whether the precision of the data leaves the sign of a real part open, and so the stability verdict."""

import math
from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import TINY, Array, quotient, times
from qepwidgets.core.base.text import complex_number, plural
from qepwidgets.core.linalg.rank.decision import ROUNDED_DATA
from qepwidgets.core.modes.doubts import Doubt, data_doubts, tolerance_for_exact_entries
from qepwidgets.core.modes.growth import grows
from qepwidgets.core.problem.decisions import COEFFICIENTS, Coefficient
from qepwidgets.core.problem.energy import (
    has_structural_damping,
    is_passive,
    is_reversible,
    without_loss,
)
from qepwidgets.core.problem.model import decisions_of
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.residuals import as_operator, residuals_as_decided
from qepwidgets.core.solver.conditioning import DATA_NOISE, WIDEST, Conditioning
from qepwidgets.core.solver.real_parts import RealParts, separations
from qepwidgets.core.solver.rounded_damping import NEGLIGIBLE, damping_doubts
from qepwidgets.core.solver.solution import Solution

# Growth is certain if it is this many times as fast as doubtful values of M, D or K could make it.
BEYOND_DOUBT = 10


@dataclass(frozen=True, eq=False)
class Verdict:
    """The `doubts` about stability, and other `warnings` about real parts that do not affect it."""

    doubts: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def judge(P: QEP, solution: Solution, radii: Array, multiplicities: Conditioning) -> Verdict:
    """Compare each real part with its error. `radii` are the relative errors due to double precision."""
    beside_loss = _doubts_beside_loss(P, solution.values)
    doubts = tuple(dict.fromkeys(data_doubts(P) + beside_loss))
    if is_passive(P):
        return Verdict(tuple(doubt.text for doubt in doubts) + damping_doubts(P, solution))
    values = solution.values
    motions = values.imag >= 0 if beside_loss or has_structural_damping(P) else np.ones(len(values), bool)
    # Counting digits takes time, and is needless if even the coarsest data could not change a sign.
    with np.errstate(over="ignore"):
        clear = np.abs(values.real) / np.abs(values) > 2 * radii * (ROUNDED_DATA / DATA_NOISE)
    entry_errors = {} if clear.all() else _entry_errors(P)
    errors = _real_part_errors(P, solution, radii, multiplicities, entry_errors)
    unsure = motions & (
        errors > np.maximum(np.abs(values.real), NEGLIGIBLE * np.abs(values) * (values.real == 0))
    )
    fastest = values.real[motions & ~unsure].max(initial=0)
    if fastest > BEYOND_DOUBT * max((doubt.spurious for doubt in doubts), default=0):
        count = int(np.sum(unsure & (values.real > 0)))
        warning = (
            f"Rounding alone could have put {plural(count, 'very sensitive eigenvalue')} right of the "
            "imaginary axis, so the kind 'unstable' is in doubt there. Others grow for certain."
        )
        return Verdict(warnings=(*(doubt.text for doubt in doubts), *[warning] * (count > 0)))
    if doubts or not unsure.any():
        return Verdict(tuple(doubt.text for doubt in doubts))
    return Verdict((_near_axis(P, solution, errors, unsure, list(entry_errors)),))


def _doubts_beside_loss(P: QEP, values: Array) -> tuple[Doubt, ...]:
    """For a stiffness K + iH, what is in doubt about K. The roots with Im λ < 0 settle none of it."""
    if (lossless := without_loss(P)) is None:
        return ()
    if (doubts := data_doubts(lossless)) or lossless.factorization("K").hermitian:
        return doubts
    if (values.real[values.imag > 0] > 0).any() or not (values.real > 0).any():
        return ()
    text = (
        "The stiffness looks like K + iH with structural damping H, but K is not symmetric. So all roots "
        f"were taken for motions, and {grows(values.real.max(initial=0))}. If H is structural damping, only "
        "the roots with Im λ > 0 are vibrations. None of them grows, though K may still buckle. To settle "
        "it, pass the real K, and add H/ω to D for a frequency ω of interest."
    )
    return (Doubt(text, math.inf),)


def _entry_errors(P: QEP) -> dict[Coefficient, Array]:
    """The errors of the rounded coefficients. `tol=` takes all as exact, and `rigid=` a Hermitian K."""
    decisions = decisions_of(P)
    found = {}
    for name in COEFFICIENTS if P.tol is None else ():
        settled = name in decisions.factors or (name in decisions.stated and P.factorization(name).hermitian)
        precision = decisions.precision(name)
        if not settled and (precision.own_rounding or P.rigid is None) and precision.errors is not None:
            found[name] = precision.errors
    return found


def _real_part_errors(
    P: QEP,
    solution: Solution,
    radii: Array,
    multiplicities: Conditioning,
    entry_errors: dict[Coefficient, Array],
) -> Array:
    """A bound on the error in each real part, which is sharp only where it may decide the sign."""
    values, matrices = solution.values, residuals_as_decided(P).matrices
    sizes = np.abs(values)
    coarsest = max(
        (float(np.max(E / np.maximum(np.abs(getattr(P, name)), TINY))) for name, E in entry_errors.items()),
        default=0.0,
    )
    # Rounding splits a Jordan block of order k by the k-th root of its size. There is no first-order bound.
    defective = multiplicities.geometric < multiplicities.algebraic
    split = max(coarsest, DATA_NOISE) ** (1 / multiplicities.algebraic)
    with np.errstate(over="ignore"):
        errors = 2 * sizes * np.where(defective, split, radii * (1 + coarsest / DATA_NOISE))
    near = np.flatnonzero((np.abs(values.real) <= errors) & ~defective)
    if not len(near):
        return errors

    X, Y, lam = solution.right[:, near], solution.left[:, near], values[near]
    copies = multiplicities.algebraic[near]
    moves = np.where(copies > 1, np.minimum(radii[near], WIDEST), radii[near]) * sizes[near]
    if entry_errors:
        slopes = np.abs(np.sum(Y.conj() * (2 * lam * times(matrices[0], X) + times(matrices[1], X)), axis=0))
        for name, E in entry_errors.items():
            change = np.sum(np.abs(Y) * (as_operator(E) @ np.abs(X)), axis=0)
            moves += quotient(change, slopes) * sizes[near] ** (2 - COEFFICIENTS.index(name))
    # Two eigenvalues that are about to meet move twice as far as first order says, and in any direction.
    critical = [space.value for space in solution.critical.spaces if space.value == 0]
    reversible = is_reversible(P)
    gaps = separations(np.append(values, critical), near, copies if reversible else None)
    errors[near] = 2 * moves
    apart = 4 * moves < gaps
    if reversible:
        errors[near[apart]] = 0
    elif (apart := apart & (np.abs(lam.real) < np.abs(lam.imag))).any():
        with np.errstate(all="ignore"):
            parts = RealParts(P, lam[apart], X[:, apart], Y[:, apart], solution.scaling[:, near[apart]])
            # The bound is taken on the axis, which is off by the real part over the gap.
            second_order = moves[apart] * (moves[apart] + np.abs(lam.real[apart])) / gaps[apart]
            errors[near[apart]] = np.fmin(parts.errors(entry_errors) + second_order, moves[apart])
    return errors


def _near_axis(P: QEP, solution: Solution, errors: Array, unsure: Array, rounded: list[Coefficient]) -> str:
    """The doubt about the `unsure` eigenvalues, whose real parts are within their errors of zero."""
    near_zero = int(np.sum(errors >= np.abs(solution.values)))
    values, errors = solution.values[unsure], errors[unsure]
    # Far from first order the bound overstates, as an eigenvalue near 0 moves like a square root.
    errors = np.minimum(errors, np.sqrt(errors) * np.sqrt(np.abs(values)))
    j = int(np.argmax(values.real if values.real.max() > 0 else errors))
    value = complex(values[j].real, abs(values[j].imag) if P.is_real else values[j].imag)
    if value.real > 0:
        readings = f"If its real part is rounding, nothing grows. If not, {grows(value.real)}."
    else:
        readings = f"As it stands nothing grows. With exact data, {grows(errors[j], at_most=True)}."
    if rounded:
        cause = f"{rounded[-1]} looks {decisions_of(P).precision(rounded[-1]).rounding}, and that rounding"
        tol = tolerance_for_exact_entries(P)
        remedy = f"Export more digits, or pass tol={tol:.0e} if the entries are exact."
    else:
        cause = "Rounding in double precision"
        remedy = "The model is so close to the limit of stability that no argument can settle this."
    if P.rigid is None and near_zero:
        zeros = sum(space.right.shape[1] for space in solution.critical.spaces if space.value == 0)
        remedy += (
            " If the structure is free, pass rigid= with the number of its rigid-body modes, such as "
            f"rigid={zeros + (near_zero + 1) // 2}."
        )
    return f"{cause} can move λ = {complex_number(value)} across the imaginary axis. {readings} {remedy}"

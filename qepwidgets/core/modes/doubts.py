"""Where the entries of M, D and K cannot tell whether a structure is stable.

A small negative eigenvalue of K is a rigid-body mode with rounding errors, or a column that has just buckled.
A small positive one may be either of these too. Each doubt gives both readings, and the argument that settles
it. These doubts need no eigenvalue of P. Those that do are in `solver.verdict`.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import number, plural
from qepwidgets.core.linalg.digits import has_all_digits
from qepwidgets.core.linalg.rank import RankDecision
from qepwidgets.core.linalg.rank.decision import (
    CHASM,
    POSITIVE_NOISE,
    ROUNDED_DATA,
    ROUNDING_MARGIN,
    WIDE_GAP,
)
from qepwidgets.core.linalg.rank.factorization import ScaledSpectrum
from qepwidgets.core.linalg.rank.stated import (
    CONTRAST,
    MOST_RIGID,
    contrasts,
    could_be_rigid,
    raised_scales,
    with_nullity,
)
from qepwidgets.core.linalg.rank.symmetry import asymmetry
from qepwidgets.core.modes.decomposition import modal_basis
from qepwidgets.core.modes.form import scaled_lengths
from qepwidgets.core.modes.growth import grows, growth_rate
from qepwidgets.core.problem.conventions import export_warnings
from qepwidgets.core.problem.decisions import Coefficient
from qepwidgets.core.problem.huge_masses import rank_warnings
from qepwidgets.core.problem.model import decisions_of, once_per_problem
from qepwidgets.core.problem.null_spaces import shared_null
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import defects

# Positive values are suspected of being noise if they are no more than the rigid-body modes of one body, and
# this far below the others, as a reduction of a free mesh of up to 200 elements leaves them. On soft mounts a
# structure has a smaller gap. Cancellation cannot leave a gap of 1/ε², but a penalty can.
POSITIVE_GAP = (1e7, 1e20)
# Springs between points are so well conditioned that reducing them leaves no more than this in place of zero.
CANCELLED_SPRINGS = 1e-11
# A zero frequency is in doubt if the rounding errors of K on its mode reach this share of the lowest ω².
HIDDEN_FREQUENCY = 1e-4
# A motion on which the entries of M cancel to this share has next to no mass.
NEARLY_MASSLESS = 1e-6


@dataclass(frozen=True)
class Doubt:
    """The `text` of a doubt. A growth rate up to `spurious` may be due to nothing but the doubtful values."""

    text: str
    spurious: float = 0.0


@once_per_problem
def data_doubts(P: QEP) -> tuple[Doubt, ...]:
    """The doubts that the rank decisions on M, D and K leave about stability."""
    decisions = decisions_of(P)
    if decisions.inherited:
        return tuple(map(Doubt, decisions.inherited.doubts()))
    if P.tol is not None or not P.n:
        return ()
    found = [_small_negative(P, name) for name in ("M", "D") if name not in decisions.stated]
    if "K" not in decisions.stated and "K" not in decisions.factors and not _is_plain(P):
        found.append(_within_precision(P) or _cancellation(P) or _hidden_stiffness(P))
    return tuple(filter(None, found))


def problem_warnings(P: QEP) -> tuple[str, ...]:
    """All that is in doubt about the matrices themselves, for results that rest on them."""
    inherited = decisions_of(P).inherited
    texts = (*(inherited.warnings() if inherited else ()), *export_warnings(P), *rank_warnings(P))
    return tuple(dict.fromkeys([*texts, *(doubt.text for doubt in data_doubts(P))]))


def _is_plain(P: QEP) -> bool:
    """Whether K has no small value, before scaling or after it, and so nothing to doubt."""
    stiffness = P.factorization("K")
    even = stiffness.scale.max() <= math.sqrt(CHASM) * stiffness.scale.min()
    return even and np.abs(stiffness.decision.values).min() > ROUNDED_DATA


def _noise_level(P: QEP, name: Coefficient) -> float:
    """The largest value of a coefficient, relative to its norm, that errors in its entries can explain."""
    factorization, precision = P.factorization(name), decisions_of(P).precision(name)
    rounded = precision.shift(factorization.scale) / factorization.norm
    return max(ROUNDING_MARGIN * precision.floating_point, rounded)


def _within_precision(P: QEP) -> Doubt | None:
    """Values of K that are not zero in double precision, but that the rounding of the entries can explain."""
    stiffness, precision = P.factorization("K"), decisions_of(P).precision("K")
    values, rank = stiffness.decision.values, stiffness.rank
    nonzero = np.abs(values) > precision.floating_point
    if not stiffness.hermitian or np.abs(values[nonzero]).min(initial=1) > ROUNDED_DATA:
        return None
    level = _noise_level(P, "K")
    lowest, zeros = values[-1], int(np.sum(~nonzero))
    cause = f"K looks {precision.rounding}" if precision.rounding else "K may hold errors from cancellation"
    if not stiffness.defect and nonzero[rank:].any():
        # The two triangles of a computed K differ by its noise, and no value within that can be real.
        if asymmetry(P.K, stiffness.scale):
            zeros = next((N for N in range(zeros, P.n - rank) if _is_borne_out(P, N)), P.n - rank)
        if zeros == P.n - rank:
            return None
        growth = growth_rate(P, "K") if lowest < 0 else 0
        other = f"the structure has buckled, and {grows(growth)}" if growth else "it is barely supported"
        return Doubt(
            f"{cause}, so its {_values(values[rank:][nonzero[rank:]])} taken for rounding. If that is right, "
            f"the structure has {rigid_in_words(P.n - rank)} and does not buckle: pass "
            f"rigid={P.n - rank} to confirm it. If not, {other}: pass rigid={zeros} for that reading."
        )
    if not (unclear := nonzero & (np.abs(values) <= level)).any() or lowest < -level:
        return None
    count = _likely_nullity(values, level)
    if stiffness.defect:
        growth = growth_rate(P, "K")
        return Doubt(
            f"{cause}, and that rounding is the likely cause of its negative value {number(lowest, 2)} "
            "(of the largest). If so, the structure does not buckle: pass rigid= with the number of its "
            f"rigid-body modes, such as rigid={count}. The value was taken as real, and then the structure "
            f"has buckled, and {grows(growth)}: pass rigid={zeros} to confirm that.",
            growth,
        )
    return Doubt(
        f"{cause}, so its {_values(values[unclear])} kept, but may be rounding. As they stand, the structure "
        f"has {rigid_in_words(zeros)} and does not buckle: pass rigid={zeros} to confirm it. If it has "
        f"more, pass their number, such as rigid={count}. If the true value is negative, the structure has "
        f"buckled, and {grows(growth_rate(P, 'K', lowered=level), at_most=True)}. More digits would tell."
    )


def _cancellation(P: QEP) -> Doubt | None:
    """Values of K far below all others. The entries have all their digits, so the values are believed.

    But reducing a free structure leaves just such values in place of zeros, and nothing else shows it.
    """
    stiffness, diagonal = P.factorization("K"), np.diagonal(P.K).real
    values = stiffness.decision.values
    count: int | None
    if (found := _noisy_rows(P)) is not None:
        rows, count = found
        subject = _entry(P, "K", int(rows[np.argmin(diagonal[rows])]))
    else:
        if not stiffness.hermitian or (count := _below_gap(values, stiffness.decision.tol)) is None:
            return None
        if not stiffness.defect and not has_all_digits(diagonal[diagonal != 0]):
            return None
        small = values[np.argsort(np.abs(values))[:count]]
        if small.max() > CANCELLED_SPRINGS and decisions_of(P).precision("K").is_dominant:
            return None
        subject = f"K has {plural(count, 'value')} of at most {number(np.abs(small).max(), 2)} of its largest"
    growth = growth_rate(P, "K") if stiffness.defect else 0.0
    reading = f"it has buckled, and {grows(growth)}" if growth else "it is barely supported"
    zeros = int(np.sum(np.abs(values) <= stiffness.decision.tol))
    return Doubt(
        f"{subject}, far below the others. Cancellation leaves that in place of zero, as when a free "
        f"structure is reduced. If it is such rounding, the structure has {rigid_in_words(count)} and does "
        f"not buckle: pass rigid={count}. It was taken as real, and then {reading}: pass rigid={zeros} to "
        "confirm that.",
        growth,
    )


def _noisy_rows(P: QEP) -> tuple[Array, int] | None:
    """The coordinates whose diagonal entry of K may be noise, and the nullity that K would have then."""
    diagonal, masses = np.diagonal(P.K).real, np.abs(np.diagonal(P.M))
    sizes = np.abs(diagonal)
    if not sizes.any() or sizes.max() < CHASM * sizes[sizes > 0].min():
        return None
    count = _below_gap(diagonal, 0)
    if count is None and (diagonal < 0).any() and masses.all():
        count = _below_gap(diagonal / masses, 0)
        sizes = sizes / masses
    if count is None:
        return None
    order = np.argsort(sizes)
    rows, following = order[:count], order[count : count + 1]
    # A small positive entry may just be in small units, beside a penalty, or a soft spring.
    if not (diagonal[rows] < 0).any() and not _in_computed_modes(P, rows, following):
        return None
    for scale in raised_scales(P.K, count, P.M):
        values = np.sort(np.abs(ScaledSpectrum(P.K, scale=scale).values))
        nullity = int(np.sum(values <= values[-1] / CHASM))
        if nullity and _is_borne_out(P, nullity, semidefinite=True):
            return rows, nullity
    return None


def _is_borne_out(P: QEP, nullity: int, *, semidefinite: bool = False) -> bool:
    """Whether `rigid=nullity` would be accepted, and if that is asked for, leave K `semidefinite`."""
    try:
        stiffness = with_nullity("K", nullity, P.K, None, P.M, decisions_of(P).precision("K"))
    except QEPError:
        return False
    return not (semidefinite and stiffness.defect)


def _in_computed_modes(P: QEP, rows: Array, following: Array) -> bool:
    """Whether the coordinates are modes that a program has computed, with these far slower than the next."""
    masses, stiffnesses = np.abs(np.diagonal(P.M)), np.abs(np.diagonal(P.K))
    if not masses.all() or not has_all_digits(stiffnesses[np.append(rows, following)]):
        return False
    rates = stiffnesses / masses
    couplings = np.abs(P.K[rows] - np.diag(np.diagonal(P.K))[rows]) / np.sqrt(np.outer(masses[rows], masses))
    others = np.delete(stiffnesses, rows)
    if others.max() < 2 * others.min():  # These are penalties, as modes would spread.
        return False
    next_rate = np.delete(rates, rows).min()
    # Modes are coupled by rounding errors alone, or not at all if only their frequencies were kept.
    computed = couplings[:, following].all() or np.allclose(masses, 1)
    return bool(
        computed
        and rates[rows].max() * POSITIVE_GAP[0] <= next_rate
        and couplings.max() * WIDE_GAP <= next_rate
    )


def _below_gap(values: Array, zero: float) -> int | None:
    """How many values, zeros included, lie below a gap as wide as cancellation leaves, if there is one.

    Negative values must all be among them, and the others of like size.
    """
    sizes = np.sort(np.abs(values))
    zeros, floor = int(np.sum(sizes <= zero)), -values.min()
    if floor > zero:
        count = int(np.sum(sizes <= POSITIVE_NOISE * floor))
        return (
            count if could_be_rigid(count, len(sizes)) and sizes[count] >= CHASM * sizes[count - 1] else None
        )
    gaps = sizes[zeros + 1 : MOST_RIGID + 1] / sizes[zeros : min(MOST_RIGID, len(sizes) - 1)]
    wide = np.flatnonzero((gaps >= POSITIVE_GAP[0]) & (gaps <= POSITIVE_GAP[1]))
    return zeros + 1 + int(wide[0]) if len(wide) else None


def _hidden_stiffness(P: QEP) -> Doubt | None:
    """Null vectors of K on which its rounding errors are as large as the stiffness of a true mode."""
    mass, stiffness = P.factorization("M"), P.factorization("K")
    if stiffness.rank == P.n or defects(P, "MK"):
        return None
    if mass.rank == P.n and stiffness.scale.all():
        rates = stiffness.scale / mass.scale
        if rates.max() / rates.min() <= math.sqrt(CONTRAST * mass.decision.values[-1]):
            return None  # No motion at all has that contrast.
    Z = shared_null(P, "K", ("M",)).rest
    count = int(np.sum(contrasts(Z, stiffness.scale, P.M) > CONTRAST))
    if not count:
        return None
    basis, nullity = modal_basis(P), P.n - stiffness.rank
    rigid = basis.X[:, (basis.form.m > 0) & ~basis.form.elastic]
    hidden = np.sqrt(stiffness.noise * stiffness.norm) * np.linalg.norm(stiffness.scale[:, None] * rigid, 2)
    if hidden**2 < HIDDEN_FREQUENCY * basis.form.omega[basis.form.elastic].min(initial=np.inf) ** 2:
        return None
    if scaled_lengths(rigid, mass.scale).max() ** 2 * NEARLY_MASSLESS > 1:
        cause = (
            f"M and K are both nearly singular along the same {plural(count, 'direction')}, as when an "
            "element has more coordinates than it can move. Such directions are no motions of the structure"
        )
    else:
        cause = (
            "The stiffnesses in K differ too much for double precision, as beside a very short element or a "
            f"very stiff link. So a frequency of up to {number(hidden, 2)} rad/s cannot be told from zero"
        )
    return Doubt(
        f"{cause}. {rigid_in_words(nullity).capitalize()} {'was' if nullity == 1 else 'were'} counted: pass "
        f"rigid={nullity} if the structure is that free. If it is held, pass rigid={nullity - count}, and "
        "remove the cause from the model for accurate frequencies."
    )


def _small_negative(P: QEP, name: Coefficient) -> Doubt | None:
    """A negative value of M or D that was believed, though it is so small that it may be noise."""
    factorization, precision = P.factorization(name), decisions_of(P).precision(name)
    if not factorization.defect or not factorization.hermitian:
        return None
    values, diagonal = factorization.decision.values, np.diagonal(getattr(P, name)).real
    level = _noise_level(P, name)
    i = int(diagonal.argmin())
    if 0 < -diagonal[i] <= precision.floating_point * np.median(np.append(diagonal[diagonal > 0], 0)):
        subject, remedy = _entry(P, name, i), "set that row and column to 0"
    elif values[-1] < 0 and (-values[-1] <= level or _below_gap(values, factorization.decision.tol)):
        subject = f"{name} has the value {number(values[-1], 2)} of its largest"
        remedy = f"pass tol={-2 * values[-1]:.0e}"
    else:
        return None
    cause = f"{name} looks {precision.rounding}" if precision.rounding else "that may be rounding"
    return Doubt(
        f"{subject}, and {cause}. If it is rounding, it makes nothing grow: {remedy}. It was taken as real, "
        f"and then, unless other forces outweigh it, {grows(growth_rate(P, name))}: pass "
        f"tol={tolerance_for_exact_entries(P):.0e} to confirm that.",
        math.inf,
    )


def tolerance_for_exact_entries(P: QEP) -> float:
    """A round `tol` that takes every entry as exact, and drops only what double precision cannot resolve."""
    noise = max(decisions_of(P).precision(name).floating_point for name in ("M", "D", "K"))
    return float(f"{1.5 * noise:.0e}")


def _likely_nullity(values: Array, level: float) -> int:
    """How many of the lowest values lie below the widest gap among those within `level` of zero."""
    ascending = values[::-1]
    sizes = np.maximum.accumulate(np.abs(ascending))
    counts = np.flatnonzero((sizes[:-1] <= level) & (ascending[1:] > 0))
    if not len(counts):
        return int(np.sum(sizes <= level))
    return 1 + int(counts[np.argmax(ascending[counts + 1] / np.maximum(sizes[counts], level / CHASM))])


def _values(values: Array) -> str:
    """The subject and the verb for some values, as in "2 values from −1e−9 to 3e−9 (of the largest) were"."""
    if len(values) == 1:
        return f"value {number(values[0], 2)} (of the largest) was"
    lowest, highest = number(values.min(), 2), number(values.max(), 2)
    return f"{len(values)} values from {lowest} to {highest} (of the largest) were"


def rigid_in_words(count: int) -> str:
    """So many rigid-body modes, or none."""
    return plural(count, "rigid-body mode") if count else "no rigid-body mode"


def _entry(P: QEP, name: Coefficient, i: int) -> str:
    label = f", at {P.labels[i]}," if P.labels else ""
    return f"{name}[{i}, {i}]{label} is {number(getattr(P, name)[i, i].real, 2)}"


def warnings_with(P: QEP, decisions: Iterable[RankDecision]) -> tuple[str, ...]:
    """The `problem_warnings`, and those of further rank decisions."""
    further = (decision.warning for decision in decisions if decision.warning)
    return tuple(dict.fromkeys([*problem_warnings(P), *further]))

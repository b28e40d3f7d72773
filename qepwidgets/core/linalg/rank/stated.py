"""A rank decision whose outcome the user has stated, as `rigid=N` does for K. The data must bear it out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qepwidgets.core.base.arrays import TINY, Array, adjoint, frozen, hermitian_part
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import number
from qepwidgets.core.linalg.precision import Precision
from qepwidgets.core.linalg.rank.decision import NARROW_GAP, ROUNDING_MARGIN, WIDE_GAP, RankDecision
from qepwidgets.core.linalg.rank.factorization import Factorization, ScaledSpectrum, too_few_digits
from qepwidgets.core.linalg.rank.kernel import Kernel, kernel

# A motion is suspect if K would be this many times stiffer on it than on a typical coordinate, for the same
# mass, were it not for cancellation. On an even mesh that ratio is near 1.
CONTRAST = 1e3
# The number of rigid-body modes of one body in space.
MOST_RIGID = 6


def could_be_rigid(count: int, n: int) -> bool:
    """Whether so many of n coordinates could be rigid-body modes, of one body or of several."""
    return count < n and count <= max(MOST_RIGID, n / 2)


def with_nullity(
    name: str, nullity: int, A: Array, given: Array | None, mass: Array, precision: Precision
) -> Factorization:
    """A = FF* with its `nullity` lowest values dropped, or a refusal if they cannot be zeros.

    They can if the precision of the entries explains them, or if a wide gap lies above them. A matrix that
    is not semidefinite even then comes back with its defect, once `stated_kernel` has checked the number.
    """
    plain = ScaledSpectrum(A, given)
    if factorization := _semidefinite_cut(name, nullity, plain, mass, precision):
        return factorization
    as_given = _cut_at_noise(name, plain)
    if not as_given.defect:
        raise _contradiction(name, nullity, as_given.decision.values[::-1], _explained(plain, precision))
    stated_kernel(name, nullity, A, precision)
    return as_given


def sharing_noise(
    found: Factorization, precision: Precision, K: Array, stiffness: Factorization, mass: Array
) -> Factorization:
    """The decision `found` on D, or one without the noise that a multiple of K has on the stated zeros.

    Values of D are dropped if they are no larger than that noise, or if one is negative and the precision of
    the entries of D explains them all.
    """
    D, Z, name = precision.A, stiffness.null, found.decision.name
    if found.defect and found.hermitian:
        spectrum = ScaledSpectrum(D)
        values, rank = spectrum.values / spectrum.norm, stiffness.rank
        dropped = float(np.abs(values[rank:]).max())
        if dropped <= _explained(spectrum, precision) and values[:rank].min(initial=1) > spectrum.noise:
            return spectrum.factored(name, RankDecision(name, frozen(values), rank, dropped))
    # An entry of K that was raised for the scaling is noise, and so is no measure of the multiple.
    sound = (stiffness.scale > 0) & (2 * np.abs(np.diagonal(K)) > stiffness.scale**2)
    if stiffness.defect or not sound.any():
        return found
    multiple = np.median(np.abs(np.diagonal(D)[sound] / np.diagonal(K)[sound]))
    noise = ROUNDING_MARGIN * multiple * np.linalg.norm(adjoint(Z) @ K @ Z, 2)
    count = int(np.sum(np.abs(np.linalg.eigvalsh(hermitian_part(adjoint(Z) @ D @ Z))) <= noise))
    if count and (found.defect or len(D) - found.rank < count):
        return _semidefinite_cut(name, count, ScaledSpectrum(D), mass, precision) or found
    return found


def stated_kernel(name: str, nullity: int, A: Array, precision: Precision) -> tuple[Kernel, Array]:
    """Null spaces of the stated dimension for any square A, and the errors in its entries that imply it."""
    errors = precision.floating_point / 2 * np.abs(A)
    found = kernel(name, A, errors)
    values, noise = found.decision.values[::-1], found.decision.tol
    if found.right.shape[1] < nullity:
        explained = noise
        if precision.errors is not None:
            explained *= 1 + float(np.max(precision.errors / np.maximum(errors, TINY)))
        dropped, kept = values[nullity - 1], values[nullity:].min(initial=1)
        if dropped <= max(ROUNDING_MARGIN * noise, explained, kept / WIDE_GAP):
            errors = errors * min(4 * dropped, np.sqrt(dropped * kept)) / noise
            found = kernel(name, A, errors)
        noise = explained
    if found.right.shape[1] != nullity:
        raise _contradiction(name, nullity, values, noise)
    return replace(found, decision=replace(found.decision, warning=None)), errors


def contrasts(Z: Array, stiffness_scale: Array, mass: Array) -> Array:
    """For the span of Z, the principal values of x*diag(K)x / x*Mx over the median of Kᵢᵢ/Mᵢᵢ."""
    masses = np.abs(np.diagonal(mass))
    both = (masses > 0) & (stiffness_scale > 0)
    Z = Z[:, (Z[stiffness_scale > 0] != 0).any(axis=0)]
    if not both.any() or not Z.size:
        return np.zeros(0)
    rate = np.median(stiffness_scale[both] / np.sqrt(masses[both]))
    Z = Z @ np.linalg.pinv(np.linalg.qr(stiffness_scale[:, None] * Z, mode="r")) * rate
    with np.errstate(all="ignore"):
        inertias = np.nan_to_num(adjoint(Z) @ mass @ Z)
        values = np.linalg.eigvalsh(inertias)
        # A huge mass on one of the motions leaves the others' inertia unknown, which is no contrast in K.
        return np.where(values[-1] < CONTRAST**4, 1 / np.maximum(values, TINY), 0)


def raised_scales(A: Array, count: int, mass: Array) -> Iterator[Array]:
    """Scales for an A whose `count` smallest diagonal entries may be noise, as in modal coordinates.

    Scaling such an entry to 1 would pass it off as a stiffness. So it is raised to the next one: first in
    proportion to the masses, which does not depend on units, and then as it stands.
    """
    diagonal, masses = np.abs(np.diagonal(A)), np.abs(np.diagonal(mass))
    for weights in (masses, np.ones(len(A))):
        ratios = np.sort(diagonal[weights > 0] / weights[weights > 0])
        if count and could_be_rigid(count, len(ratios)):
            yield np.sqrt(np.maximum(diagonal, ratios[count] * weights))


def _scalings(plain: ScaledSpectrum, nullity: int, mass: Array) -> Iterator[ScaledSpectrum]:
    yield plain
    for scale in raised_scales(plain.A, nullity, mass):
        yield ScaledSpectrum(plain.A, plain.given, scale)


def _semidefinite_cut(
    name: str, nullity: int, plain: ScaledSpectrum, mass: Array, precision: Precision
) -> Factorization | None:
    """The `_cut` under the first scaling that bears it out and leaves the matrix semidefinite."""
    for spectrum in _scalings(plain, nullity, mass):
        cut = _cut(name, nullity, spectrum, mass, precision, rescaled=spectrum is not plain)
        if cut and not cut.defect:
            return cut
    return None


def _cut_at_noise(name: str, spectrum: ScaledSpectrum) -> Factorization:
    """The factorization that drops only what double precision cannot tell from zero."""
    values, noise = spectrum.values / (spectrum.norm or 1), spectrum.noise
    return spectrum.factored(name, RankDecision(name, frozen(values), int(np.sum(values > noise)), noise))


def _explained(spectrum: ScaledSpectrum, precision: Precision) -> float:
    """The largest value, relative to the norm, that the precision of the entries can explain."""
    rounded = precision.shift(spectrum.scale) / (spectrum.norm or 1) if spectrum.given is None else 0
    return max(ROUNDING_MARGIN * spectrum.noise, rounded)


def _cut(
    name: str, nullity: int, spectrum: ScaledSpectrum, mass: Array, precision: Precision, *, rescaled: bool
) -> Factorization | None:
    """The factorization with the lowest `nullity` values dropped, or None if the values speak against it."""
    values, noise = spectrum.values / (spectrum.norm or 1), spectrum.noise
    rank = len(values) - nullity
    dropped, kept = np.abs(values[rank:]).max(initial=0), values[:rank].min(initial=np.inf)
    # A raised scale shrinks true values too, so there only a gap can show that they are zeros.
    if dropped > max(0 if rescaled else _explained(spectrum, precision), kept / WIDE_GAP if rank else 0):
        return None
    if kept > noise:
        decision = RankDecision(name, frozen(values), rank, max(float(dropped), noise))
        if nullity and kept < NARROW_GAP * dropped:
            warning = (
                f"The values of {name} that were stated to be zero go up to {number(dropped, 2)} of the "
                f"largest, which is close to the next one, {number(kept, 2)}. So the lowest frequencies have "
                "few correct digits. Export the matrix with more digits."
            )
            decision = replace(decision, warning=warning)
        elif not nullity and spectrum.given is None:
            decision = replace(decision, warning=too_few_digits(spectrum, decision, precision))
        return spectrum.factored(name, decision)
    if rescaled:
        return None
    # More values vanish than were stated. That can be so if they were lost beside far stiffer parts.
    vanishing = _cut_at_noise(name, spectrum)
    lost = np.sum(contrasts(vanishing.null, spectrum.scale, mass) > CONTRAST)
    if vanishing.defect or lost < vanishing.null.shape[1] - nullity:
        return None
    warning = (
        f"A value of {name} that was stated not to be zero, {number(kept, 2)} of the largest, is as small as "
        "its rounding errors. So the frequencies that depend on it may have no correct digit."
    )
    return spectrum.factored(name, RankDecision(name, frozen(values), rank, float(dropped), warning))


def _contradiction(name: str, nullity: int, ascending: Array, explained: float) -> QEPError:
    shown = ", ".join(number(value, 2) for value in ascending[: nullity + 2][-12:])
    sizes = np.sort(np.abs(ascending))
    found = int(np.sum(sizes <= explained))
    return QEPError(
        f"rigid={nullity} contradicts {name}. Its lowest values, relative to the largest after scaling, are "
        f"{'…, ' * (nullity > 10)}{shown}, and the precision of its entries explains up to "
        f"{number(explained, 2)}. So {found} of them can be zero. Pass that number, or leave it out."
    )

"""How many digits the entries of a matrix really carry, read off the entries themselves.

A program that writes seven digits leaves seven in nearly every entry, whereas a computed double needs sixteen
or seventeen. Entries that are short, or mostly short, are exact: someone typed them.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qepwidgets.core.base.arrays import EPS, Array

# Each entry of a matrix with unit diagonal is off by a few ε from its assembly and scaling. Such errors add
# up like a random walk, so an eigenvalue moves by this much, relative to the norm, times the square root of
# the number of entries in a row.
ROUNDING = 8 * EPS
# Entries with a number of significant digits from this range were rounded on their way to a file. Fewer
# digits are typed, and more are as good as double precision.
ROUNDED_DIGITS = range(5, 15)
# The digits are counted in at most this many distinct entries, of which this share must fit. The others
# may have been changed since, as by a spring that was added to an export.
SAMPLE = 200
FITTING = 0.9
# A glance at about this many entries is enough to see that they have all their digits.
GLANCE = 7
# An even mesh has a handful of distinct entries, whose digits may be few by chance. It is no chance if each
# of them has the same number, or if there are many. Many entries can show even one digit fewer than above.
HANDFUL, MANY = 5, 16
SINGLE_BITS = 24
# An entry this many times the median is a penalty. It was added later, and says nothing of the others.
PENALTY = 1e12


def rounding_level(entries_per_row: int) -> float:
    """The size, relative to the norm, of what rounding does to the spectrum of an equilibrated matrix."""
    return ROUNDING * math.sqrt(max(entries_per_row, 4))


@dataclass(frozen=True)
class Rounding:
    """Entries rounded to `digits` significant digits in this `base`, and perhaps to `decimals` places.

    It is `certain` if that cannot be chance, and `inherited` if only another matrix shows it.
    """

    digits: int
    base: int = 10
    decimals: int | None = None
    certain: bool = False
    inherited: bool = False

    def __str__(self) -> str:
        if self.inherited:
            return f"computed from data that was {replace(self, inherited=False)}"
        if self.decimals is not None:
            return f"rounded to {self.decimals} decimal places"
        return "rounded to single precision" if self.base == 2 else f"rounded to {self.digits} digits"

    def errors(self, sizes: Array) -> Array:
        """Half a unit in the last place of entries with these moduli. Zeros are exact."""
        errors = np.zeros(sizes.shape)
        exponents = np.floor(np.log(sizes[sizes > 0]) / np.log(self.base) + 1e-12)
        units = float(self.base) ** (exponents + 1 - self.digits)
        errors[sizes > 0] = (units if self.decimals is None else np.maximum(units, 10.0**-self.decimals)) / 2
        return errors


class Precision:
    """The errors in the entries of A, which are worked out when first asked for.

    A matrix that was computed from a rounded one shows no sign of it, as Rayleigh damping does not. So if A
    has entries wherever its `source` has, it is taken to be no more precise than that. A source that is not
    `direct` has only come from the same export, as M has for K − pG, so its rounding must be certain.
    """

    def __init__(self, A: Array, source: "Precision | None" = None, *, direct: bool = True) -> None:
        self.A, self.source, self.direct = A, source, direct

    @cached_property
    def floating_point(self) -> float:
        """What rounding in double precision does to the eigenvalues of the scaled A, relative to its norm."""
        return rounding_level(int(np.count_nonzero(self.A, axis=1).max(initial=0)))

    @cached_property
    def own_rounding(self) -> Rounding | None:
        """How the entries were rounded, or None if they are exact or have all their digits."""
        found = _rounding(self.A.real if self.A.real.any() else self.A.imag)
        # A round multiple of a matrix has the digits of that matrix, which is the one to ask.
        if (
            found
            and not found.certain
            and self.direct
            and self.source
            and _is_multiple(self.A, self.source.A)
        ):
            return None
        return found

    @cached_property
    def rounding(self) -> Rounding | None:
        """The same, or else the rounding of the source."""
        source = self.source
        if self.own_rounding or source is None or not self.A[source.A != 0].all() or source.is_dominant:
            return self.own_rounding
        if source.rounding is None or not (self.direct or source.rounding.certain):
            return None
        return replace(source.rounding, decimals=None, inherited=True)

    @cached_property
    def _surplus(self) -> Array:
        """By how much each diagonal entry exceeds the sum of the moduli of the others in its row."""
        return np.diagonal(self.A).real + np.abs(np.diagonal(self.A)) - np.abs(self.A).sum(axis=1)

    @cached_property
    def is_dominant(self) -> bool:
        """Whether A is symmetric and diagonally dominant, as for masses, springs or dampers between points.

        Such a matrix is semidefinite whatever the last digits of those elements are. But a surplus of one
        last digit is no support: it shows that the sums on the diagonal were rounded on their own.
        """
        sizes = np.abs(self.A)
        zero = self.floating_point * np.diagonal(sizes)
        if (self._surplus < -zero).any() or not np.array_equal(self.A, self.A.T):
            return False
        supported = self._surplus > zero
        if not supported.any() or self.own_rounding is None:
            return True
        return bool((self._surplus[supported] > self.own_rounding.errors(sizes[supported]).sum(axis=1)).all())

    @cached_property
    def errors(self) -> Array | None:
        """A bound on the error in each entry beyond that of double precision, or None if there is none."""
        if self.rounding is None:
            return None
        if self.is_dominant:  # The errors of an element between two points cancel in their joint motion.
            return np.diag(self.rounding.errors(np.maximum(self._surplus, 0)))
        if self.own_rounding:
            return self.rounding.errors(np.abs(self.A))
        return np.abs(self.A) * float(self.rounding.errors(np.ones(1))[0])

    def shift(self, scale: Array) -> float:
        """The most that those errors can move an eigenvalue of A over `scale` on both sides towards zero."""
        if self.is_dominant or self.errors is None:
            return 0.0
        weights = np.divide(1, scale, out=np.zeros(len(scale)), where=scale > 0)
        return float((self.errors @ weights * weights).max(initial=0))


def has_all_digits(values: Array, digits: int = 13) -> bool:
    """Whether most of these numbers need so many digits, which shows that they were computed, not typed."""
    return 2 * sum(float(f"{value:.{digits - 2}e}") != value for value in values.tolist()) > len(values)


def _is_multiple(A: Array, B: Array) -> bool:
    largest = np.unravel_index(np.abs(B).argmax(), B.shape)
    return bool(B[largest]) and np.allclose(A, A[largest] / B[largest] * B, rtol=ROUNDING, atol=0)


def _decimal(value: float) -> tuple[str, int]:
    """The significant digits of the shortest decimal form, and the exponent of the first."""
    mantissa, _, exponent = np.format_float_scientific(value, trim="-").partition("e")
    return mantissa.replace(".", ""), int(exponent)


def _rounding(A: Array) -> Rounding | None:
    entries = np.unique(np.abs(A[A != 0]))
    entries = entries[:: max(len(entries) // SAMPLE, 1)]
    if len(entries):
        entries = entries[entries / PENALTY <= entries[(len(entries) - 1) // 2]]
    if len(entries) < 2:
        return None
    significands = np.frexp(entries)[0] * 2.0**SINGLE_BITS
    single = np.count_nonzero(significands % 1 == 0) >= FITTING * len(entries)
    glance = entries[:: max(len(entries) // GLANCE, 1)]
    if not single and has_all_digits(_without_last_bits(glance), ROUNDED_DIGITS.stop):
        return None
    # A change of units by a power of ten spoils only the last bits. But so does computing a round number.
    if many := len(cleaned := np.unique(_without_last_bits(entries))) >= MANY:
        entries = cleaned
    forms = [_decimal(entry) for entry in entries]
    lengths = np.array([len(digits) for digits, _ in forms])
    decimals = lengths - 1 - np.array([exponent for _, exponent in forms])
    digits, places = (int(np.sort(counts)[int(FITTING * len(counts))]) for counts in (lengths, decimals))
    # The last digit of a rounded entry is 0 one time in ten, so one digit fewer still counts as all.
    full = lengths >= digits - 1
    certain = bool(np.mean(full) >= 1 / 2 if many else full.all() and len(full) >= HANDFUL)
    if digits < ROUNDED_DIGITS.start - (many and certain):
        return None
    if digits > 7 and single and np.mean(significands % 16 > 0) >= 1 / 2:
        return Rounding(SINGLE_BITS, base=2, certain=len(full) >= HANDFUL)
    if digits >= ROUNDED_DIGITS.stop:
        return None
    if places >= 3 and np.mean(decimals >= places - 1) > max(np.mean(full), 1 / 2):
        return Rounding(digits, decimals=places, certain=many)
    # Whole numbers can be long and exact. If they were rounded, the smaller ones would show fractions.
    if not many and decimals.max() <= 0 and entries[-1] < 10**digits and entries[0] < 10 ** (digits - 2):
        return None
    # Where most entries are short, it takes a fraction to show rounding.
    if np.sum(full) >= 2 and (np.mean(full) >= 1 / 2 or (decimals[full] > 0).any()):
        return Rounding(digits, certain=certain)
    return None


def _without_last_bits(values: Array) -> Array:
    return np.array([float(f"{value:.14e}") for value in values.tolist()])

"""How many digits the entries of a matrix really carry, read off the entries themselves.

A program that writes seven digits leaves seven in nearly every entry, whereas a computed double needs sixteen
or seventeen. Entries that are short, or mostly short, are exact: someone typed them.
"""

import math
from dataclasses import dataclass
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
SINGLE_BITS = 24


def rounding_level(entries_per_row: int) -> float:
    """The size, relative to the norm, of what rounding does to the spectrum of an equilibrated matrix."""
    return ROUNDING * math.sqrt(max(entries_per_row, 4))


@dataclass(frozen=True)
class Rounding:
    """Entries rounded to `digits` significant digits in this `base`, and perhaps to `decimals` places."""

    digits: int
    base: int = 10
    decimals: int | None = None

    def __str__(self) -> str:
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
    has entries wherever its possible `source` has, it is taken to be no more precise than that.
    """

    def __init__(self, A: Array, source: "Precision | None" = None) -> None:
        self.A, self.source = A, source

    @cached_property
    def floating_point(self) -> float:
        """What rounding in double precision does to the eigenvalues of the scaled A, relative to its norm."""
        return rounding_level(int(np.count_nonzero(self.A, axis=1).max(initial=0)))

    @cached_property
    def own_rounding(self) -> Rounding | None:
        """How the entries were rounded, or None if they are exact or have all their digits."""
        return _rounding(self.A.real if self.A.real.any() else self.A.imag)

    @cached_property
    def rounding(self) -> Rounding | None:
        """The same, or else the rounding of the source."""
        source = self.source
        if self.own_rounding or source is None or not self.A[source.A != 0].all() or source.is_dominant:
            return self.own_rounding
        return source.rounding and Rounding(source.rounding.digits, source.rounding.base)

    @cached_property
    def _surplus(self) -> Array:
        """By how much each diagonal entry exceeds the sum of the moduli of the others in its row."""
        return np.diagonal(self.A).real + np.abs(np.diagonal(self.A)) - np.abs(self.A).sum(axis=1)

    @cached_property
    def is_dominant(self) -> bool:
        """Whether A is symmetric and diagonally dominant, as for masses, springs or dampers between points.

        Such a matrix is semidefinite whatever the last digits of those elements are.
        """
        dominant = (self._surplus >= -self.floating_point * np.abs(np.diagonal(self.A))).all()
        return bool(dominant and np.array_equal(self.A, self.A.T))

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


def _decimal(value: float) -> tuple[str, int]:
    """The significant digits of the shortest decimal form, and the exponent of the first."""
    mantissa, _, exponent = np.format_float_scientific(value, trim="-").partition("e")
    return mantissa.replace(".", ""), int(exponent)


def _rounding(A: Array) -> Rounding | None:
    entries = np.unique(np.abs(A[A != 0]))
    entries = entries[:: max(len(entries) // SAMPLE, 1)]
    if len(entries) < 2:
        return None
    significands = np.frexp(entries)[0] * 2.0**SINGLE_BITS
    single = np.count_nonzero(significands % 1 == 0) >= FITTING * len(entries)
    if not single and has_all_digits(entries[:: max(len(entries) // GLANCE, 1)], ROUNDED_DIGITS.stop):
        return None
    forms = [_decimal(entry) for entry in entries]
    lengths = np.array([len(digits) for digits, _ in forms])
    decimals = lengths - 1 - np.array([exponent for _, exponent in forms])
    digits, places = (int(np.sort(counts)[int(FITTING * len(counts))]) for counts in (lengths, decimals))
    # The last digit of a rounded entry is 0 one time in ten, so one digit fewer still counts as all.
    full = lengths >= digits - 1
    if digits < ROUNDED_DIGITS.start:
        return None
    if digits > 7 and single and np.mean(significands % 16 > 0) >= 1 / 2:
        return Rounding(SINGLE_BITS, base=2)
    if digits not in ROUNDED_DIGITS:
        return None
    if places >= 3 and digits > 5 and np.mean(decimals >= places - 1) > max(np.mean(full), 1 / 2):
        return Rounding(digits, decimals=places)
    # Whole numbers can be long and exact. Where most entries are short, it takes a fraction to show rounding.
    if np.sum(full) >= 2 and (np.mean(full) >= 1 / 2 or (decimals[full] > 0).any()):
        return Rounding(digits)
    return None

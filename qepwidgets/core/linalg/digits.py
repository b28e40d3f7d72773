"""How many digits the entries of a matrix really carry, read off the entries themselves.

A program that writes seven digits leaves seven in nearly every entry, whereas a computed double needs sixteen
or seventeen. Entries that are short, or mostly short, are exact: someone typed them.
"""

from dataclasses import dataclass, replace

import numpy as np

from qepwidgets.core.base.arrays import Array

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
# An entry this many times a typical one is a penalty. It was added later, and says nothing of the others. The
# typical one is above the median, since many distinct entries can be the noise that cancellation leaves.
PENALTY, TYPICAL = 1e12, 0.7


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


def has_all_digits(values: Array, digits: int = 13) -> bool:
    """Whether most of these numbers need so many digits, which shows that they were computed, not typed."""
    return 2 * sum(float(f"{value:.{digits - 2}e}") != value for value in values.tolist()) > len(values)


def rounding_of(A: Array) -> Rounding | None:
    """How the entries of a real A were rounded, or None if they are exact or have all their digits."""
    entries = np.unique(np.abs(A[A != 0]))
    entries = entries[:: max(len(entries) // SAMPLE, 1)]
    if len(entries):
        entries = entries[entries / PENALTY <= entries[int(TYPICAL * (len(entries) - 1))]]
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


def _decimal(value: float) -> tuple[str, int]:
    """The significant digits of the shortest decimal form, and the exponent of the first."""
    mantissa, _, exponent = np.format_float_scientific(value, trim="-").partition("e")
    return mantissa.replace(".", ""), int(exponent)

"""The result of `solve`, and the conventions for kinds, order, frequencies and damping ratios."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.base.arrays import Array, frozen
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.optional import optional
from qepwidgets.core.base.results import Result
from qepwidgets.core.base.text import complex_number, html_table, number, plural, text_table
from qepwidgets.core.linalg.rank import RankDecision
from qepwidgets.core.problem.fingerprint import Fingerprint

if TYPE_CHECKING:
    from pandas import DataFrame

KINDS = ("zero", "infinite", "undamped", "underdamped", "overdamped", "unstable")
INFINITY = complex(np.inf, 0)
NOT_PHYSICAL = "not physical"
LOSS_OR_ROTOR = (
    "The complex stiffness K + iH was read as structural damping, so the growing roots with Im λ < 0 were "
    "not counted. If this is a rotor in the complex coordinates x + iy, they do count: give it in real ones."
)
SHOWN_ROWS = 20
# No radius parts eigenvalues whose moduli are this close, relatively, as they may be copies of one.
SAME_MODULUS = 1e-8
# A loss factor turns an overdamped root off the real axis, by less than this share of its modulus unless it
# is all but critically damped. Such a motion dies within a hundredth of its period.
CREEPING = 0.1


def classify(eigenvalues: ArrayLike) -> Array:
    """The kind of each eigenvalue, read off its exact value with no tolerance."""
    values = np.asarray(eigenvalues, complex)
    conditions = [values == 0, np.isinf(values), values.real > 0, values.real == 0, values.imag == 0]
    return np.select(conditions, ["zero", "infinite", "unstable", "undamped", "overdamped"], "underdamped")


def ordering(eigenvalues: ArrayLike) -> Array:
    """The indices that sort by modulus, then by real part, then by imaginary part."""
    values = np.asarray(eigenvalues, complex)
    return np.lexsort((values.imag, np.abs(values.imag), values.real, np.abs(values)))


def frequencies(eigenvalues: ArrayLike) -> Array:
    """The natural frequency |λ|: 0 for λ = 0, and NaN for other real and for infinite eigenvalues."""
    values = np.asarray(eigenvalues, complex)
    return np.where(_oscillates(values) | (values == 0), np.abs(values), np.nan)


def damping_ratios(eigenvalues: ArrayLike) -> Array:
    """−Re λ / |λ|, and NaN for real and infinite eigenvalues, which do not oscillate."""
    values = np.asarray(eigenvalues, complex)
    safe = np.where(_oscillates(values), values, 1)
    return np.where(_oscillates(values), -safe.real / np.abs(safe) + 0.0, np.nan)


def kind_counts(eigenvalues: ArrayLike, kinds: Sequence[str] = KINDS) -> str:
    """Write "2 zero, 4 undamped" for those of the `kinds` that occur. The text is empty if none does."""
    found = classify(eigenvalues)
    return ", ".join(f"{count} {kind}" for kind in kinds if (count := np.sum(found == kind)))


def _oscillates(values: Array) -> Array:
    return np.isfinite(values) & (values.imag != 0)


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Result):
    """The eigenvalues of P(λ) = λ²M + λD + K by modulus, with one entry for each in every array.

    For semidefinite M, D and K, the number of zero and of infinite eigenvalues follows from ranks
    (Theorem 11), and so does that of the undamped ones (Theorem 28).

    Attributes
    ----------
    eigenvalues : ndarray
        Zero is exactly 0, infinity is `inf`, and an undamped one has a real part of exactly 0.
    eigenvectors : ndarray or None
        As columns, or None if they were not asked for. Those of undamped eigenvalues of a semidefinite
        problem are M-orthonormal, and all others have length 1. A defective eigenvalue repeats its vectors.
    backward_errors : ndarray
        ‖P(λ)x‖ / ((|λ|²‖M‖ + |λ|‖D‖ + ‖K‖)‖x‖), on the matrices as they were given.
    condition_numbers : ndarray
        Times the backward error, a first-order bound on the relative error in λ. It bounds the absolute
        error for zero, and that of 1/λ for infinity. It is `inf` for a defective eigenvalue.
    algebraic_multiplicities, geometric_multiplicities : ndarray
        Eigenvalues that rounding could make equal count as one.
    structured : bool
        False when M, D or K is not Hermitian positive semidefinite.
    reason : str or None
        Which of them is not, in words.
    method : str
        How the problem was solved.
    decisions : tuple of RankDecision
        The rank decisions.
    warnings : tuple of str
        What is in doubt, in words.
    doubts : tuple of str
        Those of the warnings that bear on whether the system is stable.
    structural_damping : bool
        Whether the stiffness is K + iH. Only the roots that `physical` marks are then motions.
    radius : float
        It is `inf` if these are all eigenvalues. With `modes=`, they are those with |λ| < radius, and
        any beyond it that are known to grow.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> s = qw.solve(qw.QEP(1, 6, 25))
    >>> s.eigenvalues
    array([-3.-4.j, -3.+4.j])
    >>> s.frequencies, s.damping_ratios
    (array([5., 5.]), array([0.6, 0.6]))
    """

    eigenvalues: Array
    eigenvectors: Array | None
    backward_errors: Array
    condition_numbers: Array
    algebraic_multiplicities: Array
    geometric_multiplicities: Array
    structured: bool
    reason: str | None
    method: str
    decisions: tuple[RankDecision, ...]
    warnings: tuple[str, ...]
    doubts: tuple[str, ...] = ()
    structural_damping: bool = False
    _fingerprint: Fingerprint | None = None
    radius: float = np.inf
    _modes: int | None = None

    @property
    def physical(self) -> Array:
        """Which eigenvalues are motions: all, except under structural damping those with Im λ < 0."""
        return frozen((self.eigenvalues.imag >= 0) | (not self.structural_damping))

    @property
    def kinds(self) -> Array:
        """For each: "zero", "infinite", "undamped", "underdamped", "overdamped" or "unstable"."""
        return frozen(classify(self.eigenvalues))

    @property
    def frequencies(self) -> Array:
        """The natural frequencies |λ| in rad/s; NaN where there is no oscillation, but 0 for λ = 0."""
        return frozen(frequencies(self.eigenvalues))

    @property
    def frequencies_hz(self) -> Array:
        """The natural frequencies in Hz."""
        return frozen(self.frequencies / (2 * np.pi))

    @property
    def damping_ratios(self) -> Array:
        """−Re λ / |λ|; NaN where there is no oscillation."""
        return frozen(damping_ratios(self.eigenvalues))

    def count(self, kind: str) -> int:
        """How many eigenvalues are of one kind.

        Parameters
        ----------
        kind : {"zero", "infinite", "undamped", "underdamped", "overdamped", "unstable"}
            The kind, as in `kinds`.

        Returns
        -------
        int
            The number, with multiplicities. A conjugate pair counts as two.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> s = qw.solve(qw.models.chain([1, 1], ends="free-free"))
        >>> s.count("zero"), s.count("undamped")
        (2, 2)
        """
        if not isinstance(kind, str) or kind not in KINDS:
            raise QEPError(f"There is no kind {kind!r}. Pass one of: {', '.join(KINDS)}.")
        return int(np.sum(self.kinds == kind))

    def to_pandas(self) -> "DataFrame":
        """The table of all eigenvalues, with full digits. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each eigenvalue, with the columns of `io.to_csv`. What is undefined is NaN, and the real
            part of an infinite eigenvalue is inf.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> qw.solve(qw.QEP(1, 6, 25)).to_pandas()[["kind", "real", "imag"]]
                      kind  real  imag
        index
        0      underdamped  -3.0  -4.0
        1      underdamped  -3.0   4.0
        """
        return optional("pandas", "to_pandas").DataFrame(shown_columns(self)).rename_axis("index")

    def _table(self) -> tuple[list[str], list[list[str]], str, list[str]]:
        """The header, one row per distinct eigenvalue or conjugate pair, a caption, and notes for below."""
        values, kinds, physical = self.eigenvalues, self.kinds, self.physical
        paired = (values.imag != 0) & np.isin(values.conj(), values) & (not self.structural_damping)
        # The copies of a multiple eigenvalue may differ in their last digits.
        distinct: dict[tuple[str, int], int] = {}
        for i in np.flatnonzero(physical & (~paired | (values.imag < 0))).tolist():
            multiple = self.algebraic_multiplicities[i] > 1
            distinct.setdefault((complex_number(values[i], 6), -1 if multiple else i), i)
        shown = list(distinct.values())
        notes = marked(self.warnings, self.doubts)
        if self.structural_damping:
            notes.insert(0, unphysical_roots(self))
        elif self.reason:
            notes.insert(0, f"Outside the semidefinite theory, as {self.reason}. Solved by {self.method}.")
        if len(shown) > SHOWN_ROWS:
            notes.insert(0, f"The first {SHOWN_ROWS} of {len(shown)} rows; .eigenvalues has all.")
        header = ["λ", "kind", "multiplicity", "rad/s", "Hz", "damping ratio", "backward error", "condition"]
        rows = [self._row(i, kinds[i], paired[i]) for i in shown[:SHOWN_ROWS]]
        counts = shown_counts(self)
        return header, rows, eigenvalues_in_words(self) + (f": {counts}" if counts else ""), notes

    def _row(self, i: int, kind: str, paired: bool) -> list[str]:
        value = self.eigenvalues[i]
        algebraic, geometric = self.algebraic_multiplicities[i], self.geometric_multiplicities[i]
        frequency = float(frequencies(value))
        return [
            complex_number(value, 6, pair=paired),
            str(kind),
            str(algebraic) + (f" ({plural(geometric, 'eigenvector')})" if geometric < algebraic else ""),
            number(frequency, 6),
            number(frequency / (2 * np.pi), 6),
            number(float(damping_ratios(value))),
            number(self.backward_errors[self.eigenvalues == value].max(), 1),
            number(self.condition_numbers[i], 2),
        ]

    def __repr__(self) -> str:
        header, rows, caption, notes = self._table()
        return "\n".join([caption, *([text_table(header, rows)] if rows else []), *notes])

    def _repr_html_(self) -> str:
        header, rows, caption, notes = self._table()
        return html_table(header, rows, caption) + "".join(f"<p>{html.escape(note)}</p>" for note in notes)


def copies(spectrum: Spectrum, j: int) -> Array:
    """The indices of all copies of eigenvalue j, which rounding may have set slightly apart."""
    distances = np.abs(spectrum.eigenvalues - spectrum.eigenvalues[j])
    return np.sort(np.argsort(distances, kind="stable")[: spectrum.algebraic_multiplicities[j]])


def creeps(eigenvalues: Array, structural_damping: bool) -> Array:
    """Which of them stand for a motion that dies away without swinging."""
    highest = -CREEPING * structural_damping * np.minimum(eigenvalues.real, 0)
    return (eigenvalues.real < 0) & (eigenvalues.imag >= 0) & (eigenvalues.imag <= highest)


def vibrates(eigenvalues: Array, structural_damping: bool) -> Array:
    """Which of them stand for a vibration. Of a pair, that is the upper one."""
    return (eigenvalues.imag > 0) & ~creeps(eigenvalues, structural_damping)


def radius_above(eigenvalues: Array, modes: int, reach: float, structural_damping: bool) -> float:
    """A modulus in the first gap above so many vibrating modes, or in the last gap that is within `reach`."""
    values = eigenvalues[np.abs(eigenvalues) < reach]
    moduli, vibrating = np.sort(np.abs(values)), np.sort(np.abs(values[vibrates(values, structural_damping)]))
    last = vibrating[modes - 1] if len(vibrating) >= modes else moduli.max(initial=0)
    if not last:
        return 1.0 if reach == np.inf else reach / 2
    bounds = np.append(moduli[moduli >= last], min(reach, 2 * moduli[-1]))
    gaps = np.flatnonzero(bounds[1:] > bounds[:-1] * (1 + SAME_MODULUS))
    if not len(gaps):  # These eigenvalues crowd up to the reach.
        return radius_above(values, modes, last / (1 + 2 * SAME_MODULUS), structural_damping)
    low, high = bounds[gaps[0] : gaps[0] + 2]
    return float(min((low + high) / 2, 1.05 * low))


def lowest_part(spectrum: Spectrum, modes: int) -> Spectrum:
    """The part of a whole spectrum that holds so many vibrating modes, and all that grows."""
    values = spectrum.eigenvalues
    radius = radius_above(values, modes, np.inf, spectrum.structural_damping)
    kept = (np.abs(values) < radius) | (shown_kinds(spectrum) == "unstable")
    arrays = {name: A for name, A in vars(spectrum).items() if isinstance(A, np.ndarray)}
    parts: dict[str, Any] = {name: frozen(A[..., kept]) for name, A in arrays.items()}
    return replace(spectrum, **parts, radius=radius, _modes=modes)


def is_partial(spectrum: Spectrum) -> bool:
    """Whether it covers only the lowest modes."""
    return spectrum.radius < np.inf


def modes_in(spectrum: Spectrum | None) -> int | None:
    """The argument `modes` that gave it, or None."""
    return spectrum._modes if spectrum else None


def range_in_words(radius: float) -> str:
    """The range that the lowest modes cover."""
    return f"|λ| < {number(radius)} rad/s ({number(radius / (2 * np.pi))} Hz)"


def coverage(radius: float) -> list[str]:
    """The sentence by which a result says that it covers only the lowest modes, if it does."""
    return [f"This covers the lowest modes, with {range_in_words(radius)}."] if radius < np.inf else []


def eigenvalues_in_words(spectrum: Spectrum) -> str:
    """How many eigenvalues it has, and which ones if they are not all."""
    count = plural(len(spectrum.eigenvalues), "eigenvalue")
    return f"The lowest {count}, with {range_in_words(spectrum.radius)}" if is_partial(spectrum) else count


def shown_kinds(spectrum: Spectrum) -> Array:
    """The kinds for tables and plots, in which a root that is no motion is called so, and not unstable."""
    return np.where(spectrum.physical, spectrum.kinds, NOT_PHYSICAL)


def eigenvalue_columns(spectrum: Spectrum) -> dict[str, Array]:
    """Every column of the table of eigenvalues, under the name that exports give it."""
    return {
        "kind": spectrum.kinds,
        "real": spectrum.eigenvalues.real,
        "imag": spectrum.eigenvalues.imag,
        "frequency_rad_s": spectrum.frequencies,
        "frequency_hz": spectrum.frequencies_hz,
        "damping_ratio": spectrum.damping_ratios,
        "backward_error": spectrum.backward_errors,
        "condition_number": spectrum.condition_numbers,
    }


def shown_columns(spectrum: Spectrum) -> dict[str, Array]:
    """The same with the `shown_kinds`. A root that is no motion has no frequency and no damping ratio."""
    columns = eigenvalue_columns(spectrum) | {"kind": shown_kinds(spectrum)}
    for name in ("frequency_rad_s", "frequency_hz", "damping_ratio"):
        columns[name] = np.where(spectrum.physical, columns[name], np.nan)
    return columns


def shown_counts(spectrum: Spectrum) -> str:
    """The `kind_counts` of the motions, and how many roots are none."""
    others = int(np.sum(~spectrum.physical))
    counts = kind_counts(spectrum.eigenvalues[spectrum.physical]), f"{others} {NOT_PHYSICAL}" * (others > 0)
    return ", ".join(filter(None, counts))


def unphysical_roots(spectrum: Spectrum) -> str:
    """The explanation of the roots that structural damping puts below the real axis."""
    count = int(np.sum(~spectrum.physical))
    return (
        "The complex stiffness K + iH was read as structural damping, which holds for positive frequencies "
        f"only. So the roots with Im λ > 0 are the modes. The {plural(count, 'root')} with Im λ < 0 "
        f"{'is' if count == 1 else 'are'} not physical, and no sign of growth."
    )


def marked(warnings: Sequence[str], doubts: Sequence[str]) -> list[str]:
    """The doubts and then the other warnings, each marked as such."""
    others = [f"Warning: {text}" for text in warnings if text not in doubts]
    return [f"Doubt: {text}" for text in doubts] + others


def describes(spectrum: Spectrum, fingerprint: Fingerprint) -> bool:
    """Whether the spectrum was computed for the problem with this fingerprint, as far as it says."""
    return spectrum._fingerprint is None or spectrum._fingerprint.matches(fingerprint)

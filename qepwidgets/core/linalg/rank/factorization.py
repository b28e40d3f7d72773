"""A = FF* for a Hermitian positive semidefinite A: its rank, a factor and its null space."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint, as_units, frozen
from qepwidgets.core.base.results import Result
from qepwidgets.core.base.text import number
from qepwidgets.core.linalg.precision import Precision, rounding_level
from qepwidgets.core.linalg.rank.blocks import Block, Split, factor_block, independent_blocks, matrix_block
from qepwidgets.core.linalg.rank.decision import (
    NARROW_GAP,
    ROUNDED_DATA,
    ROUNDING_MARGIN,
    RankDecision,
    decide,
)
from qepwidgets.core.linalg.rank.symmetry import ASYMMETRY, is_deliberately_skew

# The values that were dropped are one sample of the noise, so its size is taken to be this many times theirs.
NOISE_MARGIN = 4


class Factor(Protocol):
    """A factor F of a semidefinite matrix FF*, which knows how accurate it is."""

    @property
    def F(self) -> Array: ...

    def product_error(self, X: Array) -> Array:
        """A bound on each entry of the error in F*X that is due to F, for an exact X."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """What noise in one diagonal block of A does to its part of the factor and of the null space.

    The block has the coordinates `rows`, and owns the `columns` of F and the `null_columns` of the null
    basis. Column j of F is off by at most `column_errors[j]` in the norm that the scaling gives, and a null
    vector by `null_errors @ e` with ‖e‖ ≤ 1.
    """

    rows: Array
    columns: slice
    null_columns: slice
    column_errors: Array
    null_errors: Array


@dataclass(frozen=True, eq=False, repr=False)
class Factorization(Result):
    """A = FF* for a Hermitian positive semidefinite A, with the rank decision behind it.

    Attributes
    ----------
    F : ndarray
        The factor, of full column rank.
    null : ndarray
        A basis of the null space of A.
    decision : RankDecision
        The decision, made on A divided on both sides by `scale`.
    defect : str or None
        Says in words if A is not Hermitian positive semidefinite. `F` and `null` then hold zeros.
    hermitian : bool
        Whether A is Hermitian up to rounding.
    scale : ndarray
        The square roots of the diagonal of A.
    norm : float
        The 2-norm of the scaled matrix.
    noise : float
        FF* matches the scaled matrix to this fraction of its norm. It is 0 for a given factor.
    uncertainties : tuple
        What that noise does to `F` and `null`, for each singular diagonal block.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> K = qw.QEP([[1, 0], [0, 1]], None, [[4, -4], [-4, 4]]).factorization("K")
    >>> K.rank, abs(K.F).round(12).tolist()
    (1, [[2.0], [2.0]])
    """

    F: Array
    null: Array
    decision: RankDecision
    defect: str | None
    hermitian: bool
    scale: Array
    norm: float
    noise: float
    uncertainties: tuple[Uncertainty, ...]

    @property
    def rank(self) -> int:
        """The number of columns of F."""
        return self.decision.rank

    def __repr__(self) -> str:
        return self.defect or repr(self.decision)

    def product_error(self, X: Array) -> Array:
        """Bound the error in F*X that is due to F.

        Parameters
        ----------
        X : ndarray
            Vectors as columns, which are taken to be exact.

        Returns
        -------
        ndarray
            A bound for each entry of F*X.
        """
        error = rounding_level(1) * (np.abs(self.F).T @ np.abs(X))
        for part in self.uncertainties:
            lengths = np.linalg.norm(self.scale[part.rows, None] * X[part.rows], axis=0)
            error[part.columns] += np.outer(part.column_errors, lengths)
        return error

    def null_error(self, W: Array, Z: Array | None = None) -> Array:
        """Bound the error in W*Z that is due to null vectors Z of A.

        Parameters
        ----------
        W : ndarray
            Vectors as columns, which are taken to be exact.
        Z : ndarray, optional
            Combinations of the columns of `null`; by default `null` itself.

        Returns
        -------
        ndarray
            A bound for each entry of W*Z.
        """
        error = np.zeros((W.shape[1], self.null.shape[1]))
        for part in self.uncertainties:
            error[:, part.null_columns] = np.linalg.norm(adjoint(W[part.rows]) @ part.null_errors, axis=1)[
                :, None
            ]
        if Z is None:
            return error
        weights = as_units(self.scale)[:, None]
        return error @ np.abs(adjoint(weights * self.null) @ (weights * Z))


class ScaledSpectrum:
    """The eigenvalues of the Hermitian part of A over `scale` on both sides, found block by block.

    The scale is the root of the diagonal unless it is given. A `given` factor of A takes the place of A. It
    has no noise from being multiplied out, so its own singular values, squared, resolve twice the digits.
    """

    def __init__(self, A: Array, given: Array | None = None, scale: Array | None = None) -> None:
        self.A, self.given = A, given
        self.scale = scale = np.sqrt(np.abs(np.diagonal(A))) if scale is None else scale
        pattern = A != 0 if given is None else (given != 0) @ np.float32(given != 0).T != 0
        self.singles, groups = independent_blocks(pattern | pattern.T)
        self.rounding = rounding = rounding_level(int(pattern.sum(axis=1).max(initial=0)))
        if given is None:
            self.blocks = [
                matrix_block(
                    rows, A if len(rows) == len(A) else A[rows[:, None], rows], scale[rows], rounding
                )
                for rows in groups
            ]
        else:
            self.blocks = [factor_block(rows, given[rows], scale[rows]) for rows in groups]
        sizes, units = scale[self.singles], np.diagonal(A)[self.singles]
        self.asymmetry = max((block.asymmetry for block in self.blocks), default=0.0)
        if len(units):
            units = units / as_units(sizes) ** 2
            self.asymmetry = max(self.asymmetry, 2 * np.abs(units.imag).max())
        self.single_values = units.real
        self.values = -np.sort(-np.concatenate([units.real, *(block.values for block in self.blocks)]))
        self.norm = float(max(self.values[0], -self.values[-1])) if len(A) else 0.0
        # A semidefinite matrix has nothing in the row of a zero on its diagonal.
        self.coupled_zero = given is None and not scale.all() and bool(pattern[scale == 0].any())

    @property
    def noise(self) -> float:
        """The size of a value, relative to the largest, that double precision cannot tell from zero."""
        if self.given is not None:
            return rounding_level(max(self.given.shape)) ** 2
        return max(self.rounding, min(self.asymmetry, ASYMMETRY))

    def is_hermitian(self, noise: float = 0.0) -> bool:
        """Whether A − A* is an error in the data, which has at least this `noise`."""
        if self.asymmetry <= ROUNDING_MARGIN * self.rounding:
            return True
        return bool(self.asymmetry <= max(ASYMMETRY, noise)) and not is_deliberately_skew(self.A, self.scale)

    def factored(self, name: str, decision: RankDecision, tol: float | None = None) -> Factorization:
        """The factor and the null space that go with a decision on the `values`. `tol` is the user's."""
        given, blocks, singles = self.given, self.blocks, self.singles
        hermitian = bool(self.asymmetry <= (tol or 0)) or self.is_hermitian(decision.tol)
        defect = _defect(name, self.A, hermitian, decision, self.coupled_zero)
        if given is None:
            noise = max(self.rounding, NOISE_MARGIN * decision.dropped, self.asymmetry)
        else:
            noise = max(self.rounding, NOISE_MARGIN * np.sqrt(decision.dropped))
        if defect:
            F, null = (
                frozen(np.zeros((len(self.A), width)))
                for width in (decision.rank, len(self.A) - decision.rank)
            )
            decision = replace(decision, warning=None)
            return Factorization(
                F, null, decision, defect, hermitian, frozen(self.scale), self.norm, noise, ()
            )
        least = decision.values[decision.rank - 1] if decision.rank else np.inf
        kept = self.single_values / (self.norm or 1) >= least
        splits = [
            block.split(int(np.count_nonzero(block.values / (self.norm or 1) >= least)), noise)
            for block in blocks
        ]
        F, null, uncertainties = _assemble(
            self.A.dtype, self.scale, singles[kept], singles[~kept], blocks, splits
        )
        if len(singles):
            F[singles[kept], np.arange(np.count_nonzero(kept))] *= np.sqrt(np.abs(self.single_values[kept]))
        if given is not None:
            noise = decision.dropped
            if given.shape[1] == decision.rank:
                F = given
                uncertainties = [
                    replace(part, column_errors=0 * part.column_errors) for part in uncertainties
                ]
        return Factorization(
            frozen(F),
            frozen(null),
            decision,
            defect,
            hermitian,
            frozen(self.scale),
            self.norm,
            noise,
            tuple(uncertainties),
        )


def factorize(
    name: str,
    A: Array,
    tol: float | None = None,
    given: Array | None = None,
    precision: Precision | None = None,
) -> Factorization:
    """Decide the rank of A after scaling its diagonal to one. A `given` factor is used as it is.

    The decision is made on A and not on a square root, in which noise of 1e-16 would be 1e-8.
    """
    spectrum, entries = ScaledSpectrum(A, given), precision or Precision(A)
    decision = decide(
        name, spectrum.values, tol, noise=spectrum.noise, explained=lambda: entries.shift(spectrum.scale)
    )
    found = spectrum.factored(name, decision, tol)
    if tol is not None or given is not None or found.defect or decision.warning:
        return found
    warning = too_few_digits(spectrum, decision, entries)
    return replace(found, decision=replace(decision, warning=warning)) if warning else found


def too_few_digits(spectrum: ScaledSpectrum, decision: RankDecision, precision: Precision) -> str | None:
    """A warning if values were kept that the rounding of the entries could have produced."""
    name, kept = decision.name, decision.values[: decision.rank]
    if len(kept) < 2 or kept[-1] > ROUNDED_DATA:
        return None
    within = kept <= precision.shift(spectrum.scale) / spectrum.norm
    if not within.any() or not precision.own_rounding:
        return None
    gaps = np.where(within[1:], kept[:-1] / kept[1:], 0)
    if gaps.max() < NARROW_GAP:
        return (
            f"{name} looks {precision.rounding}, which is too coarse for its smallest value, "
            f"{number(kept[-1], 2)} of the largest. Rank {decision.rank} was used, but the eigenvalues that "
            "depend on that value may have no correct digit. Export the matrix with more digits."
        )
    rank = int(np.argmax(gaps)) + 1
    return (
        f"{name} looks {precision.rounding}, so its values from {number(kept[rank], 2)} of the largest "
        f"down may be noise. They were kept, which gives rank {decision.rank}. For rank {rank}, pass "
        f"tol={10 * kept[rank]:.0e}."
    )


def _defect(name: str, A: Array, hermitian: bool, decision: RankDecision, coupled_zero: bool) -> str | None:
    if not hermitian:
        return f"{name} is not Hermitian"
    if not coupled_zero and decision.values.min(initial=0) >= -max(decision.tol, rounding_level(1)):
        return None
    # Noise on the diagonal looks just like a true entry in small units, so only the user can tell.
    diagonal = np.diagonal(A).real
    i = diagonal.argmin()
    hint = f" ({name}[{i}, {i}] is {number(diagonal[i], 2)}; if that is noise, set its row and column to 0)"
    slight = 0 < -diagonal[i] <= rounding_level(1) * diagonal.max()
    return f"{name} is not positive semidefinite{hint if slight else ''}"


def _assemble(
    dtype: np.dtype, scale: Array, kept: Array, dropped: Array, blocks: list[Block], splits: list[Split]
) -> tuple[Array, Array, list[Uncertainty]]:
    """Join the uncoupled coordinates, `kept` or `dropped`, and the blocks, in the user's units."""
    n, r, k = len(scale), len(kept), len(dropped)
    rank = r + sum(split.F.shape[1] for split in splits)
    dtype = np.result_type(dtype, *{split.F.dtype for split in splits})
    F, null = np.zeros((n, rank), dtype), np.zeros((n, n - rank), dtype)
    units = as_units(scale)
    if r or k:
        F[kept, np.arange(r)] = scale[kept]
        null[dropped, np.arange(k)] = 1 / units[dropped]
    uncertainties = []
    for block, split in zip(blocks, splits, strict=True):
        columns, null_columns = slice(r, r := r + split.F.shape[1]), slice(k, k := k + split.null.shape[1])
        weights = units[block.rows, None]
        if len(block.rows) == n:  # This spares a large matrix a copy.
            np.multiply(weights, split.F, out=F[:, columns])
        else:
            F[block.rows, columns] = weights * split.F
        if split.null.size:
            null[block.rows, null_columns] = split.null / weights
            uncertainties.append(
                Uncertainty(
                    block.rows, columns, null_columns, split.column_errors, split.null_errors / weights
                )
            )
    return F, null, uncertainties

"""What the deflations return."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qepwidgets.core.base.arrays import Array, MatrixLike
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.matrices import as_matrix
from qepwidgets.core.base.results import Table, TabularResult
from qepwidgets.core.base.text import listing, number, plural
from qepwidgets.core.deflation.bases import Method
from qepwidgets.core.deflation.steps import Step
from qepwidgets.core.linalg.rank import RankDecision
from qepwidgets.core.problem.pencils import Pencil, trimmed_pencil
from qepwidgets.core.problem.qep import QEP


@dataclass(frozen=True, eq=False, repr=False)
class Deflation(TabularResult):
    """A smaller problem `reduced`, the number of eigenvalues `removed`, and the way back.

    `decisions` are the rank decisions that the counts rest on.
    """

    reduced: QEP
    removed: int
    method: Method
    decisions: tuple[RankDecision, ...]
    warnings: tuple[str, ...]
    _basis: Array
    _make_steps: Callable[[], tuple[Step, ...]]

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """The algorithm step by step, with the matrices to draw. They are built when first asked for."""
        return self._make_steps()

    def lift(self, vectors: MatrixLike) -> Array:
        """Turn eigenvectors of the reduced problem into eigenvectors of P, for the same eigenvalues.

        Parameters
        ----------
        vectors : array_like
            One vector, or a matrix with one in each column. After `deflate_zero` or `deflate_infinite`, they
            may also be eigenvectors of the `pencil`.

        Returns
        -------
        ndarray
            The vectors in the coordinates of P. They are not normalised.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> link = [[1, -1], [-1, 1]]
        >>> d = qw.deflate_zero(qw.QEP([[1, 0], [0, 1]], link, link))
        >>> x = d.lift([1])
        >>> (x / x[0]).round(12)
        array([ 1., -1.])
        """
        single = _is_vector(vectors)
        Y = as_matrix("vectors", [vectors] if single else vectors, np.iinfo(int).max)
        Y = Y.T if single else Y
        accepted = self._accepted_rows()
        if len(Y) not in accepted:
            wanted = ", or ".join(f"{rows} for {owner}" for rows, owner in accepted.items())
            raise QEPError(f"vectors has {plural(len(Y), 'row')}. Pass eigenvectors as columns of {wanted}.")
        lifted = self._basis @ Y[: self.reduced.n]
        return lifted[:, 0] if single else lifted

    def _accepted_rows(self) -> dict[int, str]:
        return {self.reduced.n: "the reduced problem"}

    def _facts(self) -> list[tuple[str, str]]:
        return [("reduced problem", f"n = {self.reduced.n}, from {len(self._basis)}")]

    def _title(self) -> str:
        return f"Deflation by {self.method.upper()}: {plural(self.removed, 'eigenvalue')} removed"

    def _table(self) -> Table:
        return (), self._facts() + [("warning", warning) for warning in self.warnings], self._title()


@dataclass(frozen=True, eq=False, repr=False)
class TrimmedDeflation(Deflation):
    """The outcome of Theorem 11, from `deflate_zero` or `deflate_infinite`.

    Attributes
    ----------
    reduced : QEP
        P̂, of size m. A quadratic problem loses eigenvalues only in pairs, so P̂ is rid of 2k of them. It keeps
        `remaining` = m − r: one for each motion that has a damper but no spring (for infinity, no mass).
    removed : int
        n − r + k, the eigenvalues that `pencil` no longer has. They are all of this kind.
    method : {"qr", "svd"}
        The factorization that was asked for.
    decisions : tuple of RankDecision
        The rank decisions that the counts rest on.
    warnings : tuple of str
        What is in doubt about them, and about the problem.
    kind : {"zero", "infinite"}
        The eigenvalue that was deflated.
    r, m, k : int
        r = rank K (for infinity, rank M), m = rank [D G] and k = n − m.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> d = qw.deflate_zero(qw.models.paper_example(21))
    >>> d.r, d.m, d.k, d.removed, d.remaining
    (2, 4, 1, 4, 2)
    """

    kind: str
    r: int
    m: int
    k: int
    _factor: Array

    @property
    def remaining(self) -> int:
        """The eigenvalues of this kind that `reduced` still has, though `pencil` does not."""
        return self.m - self.r

    @cached_property
    def pencil(self) -> Pencil:
        """The Hermitian pencil H = A + λE of size m + r. It has the other eigenvalues λ of P."""
        if self.kind == "zero":
            return trimmed_pencil(self.reduced.M, self.reduced.D, self._factor)
        E, A = trimmed_pencil(self.reduced.K, self.reduced.D, self._factor)
        return Pencil(A, E)

    def _accepted_rows(self) -> dict[int, str]:
        return {self.m + self.r: "the pencil"} | super()._accepted_rows()

    def _title(self) -> str:
        return (
            f"Deflation by {self.method.upper()}: {plural(self.removed, self.kind + ' eigenvalue')} removed"
        )

    def _facts(self) -> list[tuple[str, str]]:
        return [
            ("ranks", f"r = {self.r}, m = {self.m}, k = {self.k}"),
            ("pencil", f"size {self.m + self.r}, with no {self.kind} eigenvalue"),
            ("reduced problem", f"n = {self.m}, with {plural(self.remaining, self.kind + ' eigenvalue')}"),
        ]


@dataclass(frozen=True, eq=False, repr=False)
class ImaginaryDeflation(Deflation):
    """X*P(λ)X = diag(P̃(λ), (λ² + ω₁²)I, (λ² + ω₂²)I, …) with X*MX = I (Theorem 28, Remark 29).

    Attributes
    ----------
    reduced : QEP
        P̃.
    removed : int
        The number of eigenvalues split off. Each mode takes a pair ±iω along, and both count.
    method : {"qr", "svd"}
        The factorization that was asked for.
    decisions : tuple of RankDecision
        The rank decisions that the counts rest on.
    warnings : tuple of str
        What is in doubt about them, and about the problem.
    X : ndarray
        The change of basis. Its last columns are the undamped modes.
    omegas, multiplicities : ndarray
        The deflated frequencies, ascending, and the number of modes of each.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> d = qw.deflate_imaginary(qw.models.paper_example(40), [3, 4])
    >>> d.omegas.round(12), d.removed
    (array([3., 4.]), 4)
    """

    X: Array
    omegas: Array
    multiplicities: Array

    def _facts(self) -> list[tuple[str, str]]:
        names = [
            number(omega, 6) + (f" (×{copies})" if copies > 1 else "")
            for omega, copies in zip(self.omegas, self.multiplicities, strict=True)
        ]
        return [("ω", listing(names) or "none"), *super()._facts()]


def _is_vector(value: Any) -> bool:
    try:
        return np.ndim(value) == 1
    except ValueError:
        return False

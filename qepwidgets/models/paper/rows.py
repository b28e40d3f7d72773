"""Printed values beside computed ones."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.analysis.branches.matching import assign
from qepwidgets.core.base.results import Table, TabularResult
from qepwidgets.core.base.text import DASH, complex_number, number
from qepwidgets.core.problem.spectrum import ordering

Value = int | float | complex | str


class Row(NamedTuple):
    """One quantity of a `Comparison`.

    Attributes
    ----------
    quantity : str
        What is compared.
    printed, computed : int, float, complex or str
        The paper's value, and the one computed here.
    difference, tolerance : float or None
        The absolute difference, and the most that it may be. A count or a statement must be equal, and has
        neither.
    agrees : bool or None
        None where the paper's value cannot be checked.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.models.compare_with_paper(20).rows[0]
    Row(quantity='rank D', printed=2, computed=2, difference=None, tolerance=None, agrees=True)
    """

    quantity: str
    printed: Value
    computed: Value
    difference: float | None
    tolerance: float | None
    agrees: bool | None

    def cells(self, digits: int = 6) -> tuple[str, ...]:
        """The row as text, rounded for reading.

        Parameters
        ----------
        digits : int, optional
            The significant digits of the printed and the computed value.

        Returns
        -------
        tuple of str
            One text for each attribute, in their order.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> qw.models.compare_with_paper(20).rows[9].cells(3)[:3]
        ('P: eigenvalue 4', '−0.275', '−0.275')
        """
        values = (str(v) if isinstance(v, str | int) else complex_number(v, digits) for v in self[1:3])
        errors = (DASH if v is None else number(v, 2) for v in (self.difference, self.tolerance))
        return (
            self.quantity,
            *values,
            *errors,
            {True: "yes", False: "no", None: "cannot be checked"}[self.agrees],
        )


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(TabularResult):
    """What the paper prints for an example beside what is computed from its generator.

    `compare_with_paper` returns it, and it shows as a table.

    Attributes
    ----------
    example : int, str or tuple
        The key in `PAPER_EXAMPLES`, or the example's name if several cases are compared.
    title, status, note : str
        As in `PaperExample`.
    rows : tuple of Row
        One for each quantity.
    agrees : bool
        Whether every row that can be checked agrees.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> for row in qw.models.compare_with_paper(20).rows[3:5]:
    ...     print(row.quantity, row.printed, row.computed)
    zero eigenvalues of P 2 2
    zero eigenvalues of S 0 0
    """

    example: int | str | tuple[int | str, int]
    title: str
    status: str
    note: str
    rows: tuple[Row, ...]

    @property
    def agrees(self) -> bool:
        """Whether every row that can be checked agrees."""
        return all(row.agrees is not False for row in self.rows)

    def _table(self) -> Table:
        return Row._fields, [row.cells() for row in self.rows], f"{self.title}. {self.note}".strip()


def equal(quantity: str, printed: Value, computed: Value) -> Row:
    """A count or a statement."""
    return Row(quantity, printed, computed, None, None, bool(printed == computed))


def close(quantity: str, printed: complex, computed: complex, tolerance: float) -> Row:
    """A number, to an absolute tolerance."""
    printed, computed = (z if z.imag else z.real for z in (complex(printed), complex(computed)))
    difference = 0.0 if printed == computed else abs(printed - computed)
    return Row(quantity, printed, computed, difference, tolerance, difference <= tolerance)


def unchecked(quantity: str, printed: Value, computed: Value) -> Row:
    """A number that belongs to matrices which the paper does not publish."""
    return Row(quantity, printed, computed, None, None, None)


def spectrum(name: str, printed: ArrayLike, computed: ArrayLike, tolerance: ArrayLike) -> list[Row]:
    """The number of eigenvalues, then each printed one beside its match, by modulus.

    The `tolerance` is one for all, or one for each printed value.
    """
    expected, found = np.asarray(printed, complex), np.asarray(computed, complex)
    rows = [equal(f"{name}: number of eigenvalues", len(expected), len(found))]
    if len(expected) != len(found):
        return rows
    found, tolerances = found[assign(expected, found)], np.broadcast_to(tolerance, expected.shape)
    order = ordering(expected)
    return rows + [
        close(f"{name}: eigenvalue {place}", expected[j], found[j], float(tolerances[j]))
        for place, j in enumerate(order, 1)
    ]

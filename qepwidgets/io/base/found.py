"""What a reader hands back: one record for each matrix in a file."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import IO, Any, Literal, NamedTuple

import numpy as np
import scipy.sparse

from qepwidgets.core.base.arrays import Array, dense_form, sparse_form
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.matrices import first_not_finite
from qepwidgets.io.base.errors import NotAMatrix

Content = Callable[[], IO[bytes]]  # opens a file
Node = tuple[int, int]  # the number of a node, and one of its degrees of freedom

# Up to this many lines of three numbers may be triplets or a table: 3×3, with a row more or less.
FEW_TRIPLETS = 4


class AsTable(NamedTuple):
    """The other reading of a few triplets: the line at which they start, and their numbers as a table."""

    line: int
    numbers: Array


@dataclass(frozen=True, eq=False)
class Found:
    """One matrix in a file, whether or not it can be used.

    Attributes
    ----------
    name : str
        What the user picks it by. An `Inventory` makes it unique.
    source : str
        The file, as messages name it.
    shape : tuple of int or None
        None if the matrix could not be read that far.
    values : ndarray, sparse array or None
        The entries.
    error : QEPError or None
        Why it cannot be used. This is raised only if the matrix is wanted.
    variable : str
        Its name inside the file, or empty if it has none.
    lines : tuple of int or None
        The first and the last line of a table.
    titles : tuple of str
        The text above it, which may say what it is.
    labels : tuple of str or None
        The names of its coordinates.
    notes : tuple of str
        What was assumed in reading it.
    indexing : {"declared", "bare", "nodes"}
        "declared" is the usual case: the size is known, and indices count from 0. "bare" is for triplets
        whose file gives neither the size nor the first index, so the indices stand as written. With "nodes",
        index i stands for `nodes[i]`.
    nodes : tuple of Node
        The pairs (node, degree of freedom).
    may_be_triangle : bool
        Whether its format often stores just one triangle of a symmetric matrix, without saying so.
    as_table : AsTable or None
        Set for a few triplets that may also be a table.
    saved : Saved or None
        What `save` wrote beside it.
    content : callable or None
        Opens its file again, which may turn out to be a mesh.
    """

    name: str
    source: str
    shape: tuple[int, ...] | None
    values: Any = field(default=None, repr=False)
    error: QEPError | None = None
    variable: str = ""
    lines: tuple[int, int] | None = None
    titles: tuple[str, ...] = ()
    labels: tuple[str, ...] | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()
    indexing: Literal["declared", "bare", "nodes"] = "declared"
    nodes: tuple[Node, ...] = field(default=(), repr=False)
    may_be_triangle: bool = False
    as_table: AsTable | None = field(default=None, repr=False)
    saved: Any = field(default=None, repr=False)
    content: Content | None = field(default=None, repr=False)

    @property
    def is_square(self) -> bool:
        return self.shape is not None and len(self.shape) == 2 and self.shape[0] == self.shape[1]

    @property
    def is_stray(self) -> bool:
        """Whether it is no matrix at all, as a log or a line of text is not."""
        return isinstance(self.error, NotAMatrix)

    @property
    def order(self) -> int:
        """The number of rows, or 0 if it is unknown."""
        return self.shape[0] if self.shape else 0

    @property
    def size(self) -> str:
        """The shape in words."""
        return "unreadable" if self.shape is None else "×".join(map(str, self.shape))

    @property
    def place(self) -> str:
        """The matrix as a message names it."""
        return f"{self.variable} in {self.source}" if self.variable else self.source

    def dense(self) -> Array:
        """The values as an array in double precision. An entry that is not finite is an error."""
        with np.errstate(all="ignore"):
            A: Array = np.ascontiguousarray(dense_form(self.values), dtype=self._dtype)
        self._require_finite(A)
        return A

    def sparse(self) -> Any:
        """The same as a sparse array."""
        if not scipy.sparse.issparse(self.values):
            return sparse_form(self.dense())
        with np.errstate(all="ignore"):
            A = scipy.sparse.csr_array(self.values, dtype=self._dtype)
        self._require_finite(A)
        return A

    @property
    def _dtype(self) -> type:
        return complex if np.iscomplexobj(self.values) else float

    def _require_finite(self, A: Any) -> None:
        if fault := first_not_finite(A):
            row, column, what = fault
            raise QEPError(
                f"{self.place}: The entry in row {row + 1}, column {column + 1} is {what}. Make it a finite "
                "number."
            )

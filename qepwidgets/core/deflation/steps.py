"""The intermediate matrices of an algorithm, cut into blocks and small enough to draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint, frozen
from qepwidgets.core.base.results import Result
from qepwidgets.core.base.text import html_table

# A matrix with more rows or columns than this is shown with several entries to a cell.
MAX_CELLS = 64
# However thin a block of such a matrix is, it gets this many cells, or one for each entry.
MIN_CELLS = 4


@dataclass(frozen=True, eq=False, repr=False)
class Block(Result):
    """A matrix to draw, cut into blocks.

    Attributes
    ----------
    name : str
        Its name in the paper.
    values : ndarray
        The entries. A large matrix is `pooled`: each cell then holds the largest modulus among the entries
        that it covers, and no cell lies across a cut.
    row_cuts, column_cuts : tuple of int
        The rows and the columns of `values` at which a new block begins.
    shape : tuple of int
        The shape of the matrix itself.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> A = qw.deflate_zero(qw.models.paper_example(21)).steps[-1].matrices[0]
    >>> A.name, A.shape, A.row_cuts
    ('A of H', (6, 6), (4,))
    """

    name: str
    values: Array
    row_cuts: tuple[int, ...]
    column_cuts: tuple[int, ...]
    shape: tuple[int, int]

    @property
    def pooled(self) -> bool:
        """Whether a cell stands for several entries."""
        return self.values.shape != self.shape

    def __repr__(self) -> str:
        return f"{self.name} ({self.shape[0]}×{self.shape[1]})"


@dataclass(frozen=True, eq=False, repr=False)
class Step(Result):
    """One step of an algorithm, as the pages tell it.

    Attributes
    ----------
    title : str
        A heading.
    text : str
        What the step does, in plain words.
    matrices : tuple of Block
        At most three matrices that show it.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.deflate_zero(qw.models.paper_example(21)).steps[0]
    The problem: M (5×5), D (5×5), K (5×5)
    """

    title: str
    text: str
    matrices: tuple[Block, ...]

    def __repr__(self) -> str:
        return f"{self.title}: {', '.join(map(repr, self.matrices))}"

    def _repr_html_(self) -> str:
        return html_table((), [(self.text,), (", ".join(map(repr, self.matrices)),)], self.title)


def step(title: str, text: str, *matrices: Block) -> Step:
    """A step with those of the matrices that have entries."""
    return Step(title, text, tuple(matrix for matrix in matrices if matrix.values.size))


def block(
    name: str, A: Array, row_cuts: Sequence[int] = (), column_cuts: Sequence[int] | None = None
) -> Block:
    """Prepare A for drawing. The columns are cut like the rows unless `column_cuts` is given."""
    rows, new_row_cuts = _cells(A.shape[0], row_cuts)
    columns, new_column_cuts = _cells(A.shape[1], row_cuts if column_cuts is None else column_cuts)
    values = A
    if A.size and (len(rows), len(columns)) != A.shape:
        values = np.maximum.reduceat(np.maximum.reduceat(np.abs(A), columns, axis=1), rows, axis=0)
    return Block(name, frozen(values), new_row_cuts, new_column_cuts, (A.shape[0], A.shape[1]))


def _cells(size: int, cuts: Sequence[int]) -> tuple[list[int], tuple[int, ...]]:
    """The entry at which each cell starts, and the cells at which the blocks start."""
    edges = sorted({0, size, *(int(cut) for cut in cuts if 0 < cut < size)})
    starts: list[int] = []
    first_cells = []
    for low, high in pairwise(edges):
        count = min(high - low, max(MAX_CELLS * (high - low) // size, MIN_CELLS))
        first_cells.append(len(starts))
        starts += [low + (high - low) * cell // count for cell in range(count)]
    return starts, tuple(first_cells[1:])


def bordered(corner: Array, A: Array, X1: Array, X2: Array) -> Array:
    """[X1 X2]* A [X1 X2] for a Hermitian A, from `corner` = X1* A X1. It is cheap when X2 is thin."""
    AX2 = A @ X2
    border = adjoint(X1) @ AX2
    return np.block([[corner, border], [adjoint(border), adjoint(X2) @ AX2]])

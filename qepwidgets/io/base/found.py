"""What every reader is given, and what it hands back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, Literal

import numpy as np

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.matrices import MAX_SIZE
from qepwidgets.io.base.quoting import printable, quoted

MEGABYTE = 10**6
# The limits at the default max_size. They grow with its square.
TEXT_LIMIT = 100 * MEGABYTE
LINE_LIMIT = 3_000_000
TABLE_LINE_LIMIT = 200_000  # for text that is neither a plain list of entries nor in a named format
CELL_LIMIT = 20_000_000
TOTAL_LIMIT = 1250 * MEGABYTE  # three dense complex matrices of the largest size
MAX_MATRICES = 2000
MAX_NESTING = 8

CHOICES: dict[str, tuple[Any, ...]] = {
    "decimal": (".", ","),
    "layout": ("table", "triplets"),
    "first_index": (0, 1),
    "symmetric": (True, False),
}


class Ambiguity(QEPError):
    """A file can be read in two ways. Giving `option` one of the `choices` settles it."""

    def __init__(self, message: str, option: str = "") -> None:
        super().__init__(message)
        self.option = option
        self.choices = CHOICES.get(option, ())


@dataclass(frozen=True, kw_only=True)
class Options:
    """The reading options of `load`, checked, and the limits that follow from `max_size`."""

    max_size: int = MAX_SIZE
    decimal: str | None = None
    layout: str | None = None
    first_index: int | None = None
    symmetric: bool | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.max_size, Integral) or isinstance(self.max_size, bool) or self.max_size < 1:
            raise QEPError(f"max_size is {quoted(self.max_size)}. Pass a whole number of at least 1.")
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if value is not None and not (isinstance(value, str | Integral | np.bool_) and value in choices):
                raise QEPError(f"{name} is {quoted(value)}. Pass {choices[0]!r}, {choices[1]!r} or None.")

    def scaled(self, limit: int) -> int:
        """A limit, raised in step with the number of entries that `max_size` allows."""
        return limit * max(int(self.max_size), MAX_SIZE) ** 2 // MAX_SIZE**2


@dataclass(frozen=True, eq=False)
class Found:
    """One matrix in a file. If it cannot be used, `error` says why, and `shape` may be unknown.

    `values` is an array or a sparse array. With `indexing` "bare", the file gives neither the size nor the
    first index, and the indices stand as written. With "nodes", index i stands for `nodes[i]`, a pair (node,
    degree of freedom). `half` marks storage that may hold one triangle only. `doubt` is the line at which a
    few triplets start that may also be a table, with that table. `saved` is what `save` wrote beside it.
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
    nodes: tuple[tuple[int, int], ...] = field(default=(), repr=False)
    half: bool = False
    doubt: Any = field(default=None, repr=False)
    saved: Any = field(default=None, repr=False)

    @property
    def is_square(self) -> bool:
        return self.shape is not None and len(self.shape) == 2 and self.shape[0] == self.shape[1]

    @property
    def size(self) -> str:
        """The shape in words."""
        return "unreadable" if self.shape is None else "×".join(map(str, self.shape))

    @property
    def place(self) -> str:
        """The matrix as a message names it."""
        return f"{self.variable} in {self.source}" if self.variable else self.source


class Budget:
    """The bytes that one call may still unpack, over all its files."""

    def __init__(self, options: Options) -> None:
        self.limit = self.left = options.scaled(TOTAL_LIMIT)


@dataclass(frozen=True)
class Source:
    """The file that a reader works on: its name for messages, the options and the shared budget."""

    name: str
    options: Options
    budget: Budget

    def member(self, name: str) -> "Source":
        """A file inside this archive or folder."""
        return Source(f"{self.name}/{printable(name)}", self.options, self.budget)

    def where(self, line: int | None = None) -> str:
        return self.name if line is None else f"{self.name}, line {line}"

    def error(self, message: str, line: int | None = None) -> QEPError:
        return QEPError(f"{self.where(line)}: {message}")

    def damaged(self, kind: str, cause: str = "") -> QEPError:
        detail = f" ({printable(cause, 120).rstrip('.')})" if cause else ""
        return self.error(f"This {kind} is damaged or cut short{detail}. Save or copy it again.")

    def too_large(self, what: str, size: int, limit: int) -> QEPError:
        return self.error(
            f"{what} {size / MEGABYTE:.0f} MB, past the limit of {limit / MEGABYTE:.0f} MB. Save only M, D "
            "and K, as sparse matrices in a .mat or .npz file; a larger max_size raises the limit."
        )

    def afford(self, size: int) -> None:
        """Refuse data that would unpack to more than is left."""
        if size > self.budget.left:
            total = size + self.budget.limit - self.budget.left
            raise self.too_large("The data unpack to at least", total, self.budget.limit)

    def spend(self, size: int) -> None:
        """Account for bytes that are about to be unpacked."""
        self.afford(size)
        self.budget.left -= size

    def check_count(self, count: int) -> None:
        if count > MAX_MATRICES:
            raise self.error(f"There are more than {MAX_MATRICES} items in it. Save only M, D and K.")

    def shape_error(self, shape: Sequence[int], variable: str = "") -> QEPError | None:
        """Why a matrix of this declared shape is not read, if there is a reason."""
        name, size = printable(variable) or "The matrix", printable("×".join(map(str, shape)))
        if len(shape) != 2 or min(shape) < 0:
            return self.error(f"{name} has shape {size}, so it is no matrix. Save M, D and K one by one.")
        if max(shape) > self.options.max_size:
            return self.error(
                f"{name} is {size}, past the limit of {self.options.max_size} rows for dense work. Reduce "
                f"the model, or pass max_size={max(shape)} if there is time and memory for it."
            )
        return None

    def check_shape(self, shape: Sequence[int], variable: str = "") -> None:
        if error := self.shape_error(shape, variable):
            raise error

    def found(self, variable: str, values: Any, **details: Any) -> Found:
        """A matrix of this file. `variable` is its name there, and empty if it has none."""
        variable = printable(variable)
        shape = details.pop("shape", values.shape)
        return Found(variable or self.name, self.name, shape, values, variable=variable, **details)

    def unusable(self, variable: str, error: QEPError, shape: Sequence[int] | None = None) -> Found:
        """A matrix that cannot be read. That matters only if it is the one wanted."""
        variable = printable(variable)
        known = None if shape is None else tuple(shape)
        return Found(variable or self.name, self.name, known, error=error, variable=variable)

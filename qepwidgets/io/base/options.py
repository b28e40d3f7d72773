"""The options that settle how a file is read, and the error that asks for one of them."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.matrices import MAX_SIZE
from qepwidgets.io.base.limits import MAX_SPARSE_SIZE, SPARSE_ALLOWANCE
from qepwidgets.io.base.quoting import quoted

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
    sparse: bool | str = False

    def __post_init__(self) -> None:
        if not isinstance(self.max_size, Integral) or isinstance(self.max_size, bool) or self.max_size < 1:
            raise QEPError(f"max_size is {quoted(self.max_size)}. Pass a whole number of at least 1.")
        if not (isinstance(self.sparse, str | Integral | np.bool_) and self.sparse in (True, False, "auto")):
            raise QEPError(f"sparse is {quoted(self.sparse)}. Pass True, False or 'auto'.")
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if value is not None and not (isinstance(value, str | Integral | np.bool_) and value in choices):
                raise QEPError(f"{name} is {quoted(value)}. Pass {choices[0]!r}, {choices[1]!r} or None.")

    @property
    def most_rows(self) -> int:
        """The most coordinates that a model may have."""
        return max(int(self.max_size), MAX_SPARSE_SIZE if self.sparse else 0)

    def is_sparse(self, n: int) -> bool:
        """Whether a model with so many coordinates is to be a SparseQEP."""
        return n > self.max_size if self.sparse == "auto" else bool(self.sparse)

    def allowing(self, limit: int) -> int:
        """A limit on a whole file, `scaled`, and raised again for a sparse model."""
        return self.scaled(limit) * (SPARSE_ALLOWANCE if self.sparse else 1)

    def scaled(self, limit: int) -> int:
        """A limit, raised in step with the number of entries that `max_size` allows."""
        return limit * max(int(self.max_size), MAX_SIZE) ** 2 // MAX_SIZE**2


def past_the_limit(size: int, options: Options) -> str:
    """The end of the sentence that refuses a model or a matrix of this size, and the remedy."""
    if size > options.most_rows and options.sparse:
        return f"past the limit of {options.most_rows} rows. Reduce the model."
    remedy = "Save it as a sparse matrix" if options.sparse else "For the lowest modes, pass sparse=True"
    return (
        f"past the limit of {options.max_size} rows for dense work. {remedy}. For all eigenvalues, pass "
        f"max_size={size} if there is time and memory for it."
    )


def table_or_triplets(where: str) -> Ambiguity:
    return Ambiguity(
        f"{where}: These lines can be the rows of a table, or entries given by row, column and value. "
        "Say which with layout='table' or layout='triplets'.",
        "layout",
    )

"""What a reader is given beside the data: the file's name, the options and the bytes left to unpack."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from qepwidgets.core.base.errors import QEPError
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.limits import MAX_MATRICES, MEGABYTE, TOTAL_LIMIT
from qepwidgets.io.base.options import Options, past_the_limit
from qepwidgets.io.base.quoting import printable

ByProduct = Literal["perhaps", "surely"] | None


class Budget:
    """The bytes that one call may still unpack, over all its files."""

    def __init__(self, options: Options) -> None:
        self.limit = self.left = options.allowing(TOTAL_LIMIT)


@dataclass(frozen=True)
class Source:
    """The file that a reader works on: its name for messages, the options and the shared budget.

    `by_product` tells whether, among the other files, it is named like a job's deck, log or result.
    """

    name: str
    options: Options
    budget: Budget
    by_product: ByProduct = None

    def member(self, name: str) -> "Source":
        """A file inside this archive or folder."""
        return Source(f"{self.name}/{printable(name)}", self.options, self.budget)

    def where(self, line: int | None = None) -> str:
        """The file, or a line of it, as a message names it."""
        return self.name if line is None else f"{self.name}, line {line}"

    def error(self, message: str, line: int | None = None, *, kind: type[QEPError] = QEPError) -> QEPError:
        return kind(f"{self.where(line)}: {message}")

    def damaged(self, kind: str, cause: str = "") -> QEPError:
        """The error for data that break the rules of their format. `kind` names the format."""
        cause = re.sub(r":? ?<[^<>]* at 0x\w+>", "", cause)  # A library may cite one of its own objects.
        detail = f" ({printable(cause, 120).rstrip('.')})" if cause else ""
        return self.error(f"This {kind} is damaged or cut short{detail}. Save or copy it again.")

    def too_large(self, what: str, size: int, limit: int) -> QEPError:
        return self.error(
            f"{what} {size / MEGABYTE:.0f} MB, past the limit of {limit / MEGABYTE:.0f} MB. Save only M, D "
            "and K, as sparse matrices in a .mat or .npz file; a larger max_size raises the limit."
        )

    def check_budget(self, size: int) -> None:
        """Refuse data that would unpack to more bytes than the budget has left."""
        if size > self.budget.left:
            total = size + self.budget.limit - self.budget.left
            raise self.too_large("The data unpack to at least", total, self.budget.limit)

    def spend(self, size: int) -> None:
        """Account for bytes that are about to be unpacked."""
        self.check_budget(size)
        self.budget.left -= size

    def check_count(self, count: int) -> None:
        """Refuse more files or matrices than MAX_MATRICES."""
        if count > MAX_MATRICES:
            raise self.error(f"There are more than {MAX_MATRICES} items in it. Save only M, D and K.")

    def shape_error(
        self, shape: Sequence[int], variable: str = "", *, sparse: bool = False
    ) -> QEPError | None:
        """Why a matrix of this declared shape is not read, if it is not. `sparse` is how it is stored."""
        name, size = printable(variable) or "The matrix", printable("×".join(map(str, shape)))
        if len(shape) != 2 or min(shape) < 0:
            return self.error(f"{name} has shape {size}, so it is no matrix. Save M, D and K one by one.")
        options = self.options
        if max(shape) > options.most_rows or (
            not sparse and int(shape[0]) * int(shape[1]) > int(options.max_size) ** 2
        ):
            return self.error(f"{name} is {size}, {past_the_limit(max(shape), options)}")
        return None

    def check_shape(self, shape: Sequence[int], variable: str = "", *, sparse: bool = False) -> None:
        if error := self.shape_error(shape, variable, sparse=sparse):
            raise error

    def found(self, variable: str, values: Any, **details: Any) -> Found:
        """A matrix of this file. `variable` is its name there, and empty if it has none."""
        variable = printable(variable)
        shape = details.pop("shape") if "shape" in details else values.shape
        return Found(variable or self.name, self.name, shape, values, variable=variable, **details)

    def unusable(self, variable: str, error: QEPError, shape: Sequence[int] | None = None) -> Found:
        """A matrix that cannot be read. That matters only if it is the one wanted."""
        variable = printable(variable)
        known = None if shape is None else tuple(shape)
        return Found(variable or self.name, self.name, known, error=error, variable=variable)

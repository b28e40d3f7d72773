"""Octave's text format, which its `save` writes by default."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.io.base.entries import sparse
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.limits import MAX_NESTING
from qepwidgets.io.base.numerals import Number, not_a_number, parse, parse_index
from qepwidgets.io.base.quoting import quoted
from qepwidgets.io.base.source import Source

BINARY_REMEDY = (
    "Octave's binary format is not read. In Octave, save the matrices with: save -v7 model.mat M D K"
)
_KEYWORD = re.compile(r"[#%] (name|type|rows|columns|nnz|ndims|length|elements): *(.*)")
_NUMERIC = re.compile(
    r"(?:(?:float|complex|bool|u?int\d+|sparse|diagonal) )*(?:matrix|scalar)|bool|null_matrix"
)


@dataclass
class _Variable:
    name: str
    line: int
    keywords: dict[str, str] = field(default_factory=dict)
    body: list[tuple[int, str]] = field(default_factory=list)

    @property
    def kind(self) -> str:
        return self.keywords.get("type", "").removeprefix("global ")


def is_octave_text(lines: Sequence[str]) -> bool:
    keywords = [keyword[1] for line in lines[:20] if (keyword := _KEYWORD.match(line))]
    return keywords[:2] == ["name", "type"]


def read_octave(lines: Sequence[str], source: Source) -> list[Found]:
    variables = iter(_variables(lines, source))
    return [found for variable in variables for found in _walk(variable, variable.name, variables, source, 0)]


def _variables(lines: Sequence[str], source: Source) -> list[_Variable]:
    """Every `# name:` block in turn, those inside structs and cells included."""
    variables: list[_Variable] = []
    for number, line in enumerate(lines, 1):
        keyword = _KEYWORD.match(line)
        if keyword and keyword[1] == "name":
            source.check_count(len(variables))
            variables.append(_Variable(keyword[2].strip(), number))
        elif keyword and variables:
            variables[-1].keywords[keyword[1]] = keyword[2].strip()
        elif variables and line.strip() and not line.startswith(("#", "%")):
            variables[-1].body.append((number, line))
    return variables


def _walk(
    variable: _Variable, name: str, rest: Iterator[_Variable], source: Source, depth: int
) -> Iterator[Found]:
    """The matrices in a variable. A struct or a cell takes its members from the variables that follow."""
    kind = variable.kind
    if _NUMERIC.fullmatch(kind[:60]):
        try:
            yield _matrix(variable, name, source)
        except QEPError as error:
            yield source.unusable(name, error)
    elif kind == "cell" or ("length" in variable.keywords and "string" not in kind):
        count = math.prod(_shape(variable, source)) if kind == "cell" else _count(variable, "length", source)
        for index in range(1, count + 1):
            member = next(rest, None)
            if member is None or depth > 4 * MAX_NESTING:
                raise _damaged(variable, source)
            inner = f"{name}{{{index}}}" if kind == "cell" else f"{name}.{member.name}"
            inner = name if kind == "cell" and count == 1 else inner
            yield from _walk(member, inner, rest, source, depth + 1)
    elif "string" not in kind:
        message = f"{quoted(name)} has the type {quoted(kind)}, which is not read. Convert it with full()."
        yield source.unusable(name, source.error(message, variable.line))


def _damaged(variable: _Variable, source: Source) -> QEPError:
    message = f"The data of {quoted(variable.name)} do not fit its header. Save or copy the file again."
    return source.error(message, variable.line)


def _count(variable: _Variable, keyword: str, source: Source) -> int:
    value = parse_index(variable.keywords.get(keyword, ""))
    if value is None or value < 0:
        raise _damaged(variable, source)
    return value


def _shape(variable: _Variable, source: Source) -> tuple[int, ...]:
    if "ndims" in variable.keywords:
        sizes = [parse_index(cell) for cell in variable.body[0][1][:200].split()] if variable.body else [None]
        if None in sizes:
            raise _damaged(variable, source)
        return tuple(size or 0 for size in sizes)
    if variable.kind.endswith(("scalar", "bool")):
        return 1, 1
    return _count(variable, "rows", source), _count(variable, "columns", source)


def _matrix(variable: _Variable, name: str, source: Source) -> Found:
    shape = _shape(variable, source)
    if error := source.shape_error(
        shape, name, sparse="sparse" in variable.kind or "diagonal" in variable.kind
    ):
        return source.unusable(name, error, shape)
    by_columns = "ndims" in variable.keywords
    values = _numbers(variable.body[by_columns:], source)
    try:
        if "sparse" in variable.kind:
            table = values.reshape(_count(variable, "nnz", source), 3)
            indices = table[:, :2].real
            if (indices != np.round(indices)).any() or (np.abs(indices) > max(shape)).any():
                raise ValueError
            return source.found(name, sparse(indices[:, 0] - 1, indices[:, 1] - 1, table[:, 2], shape))
        if "diagonal" in variable.kind:
            return source.found(name, sparse(np.arange(min(shape)), np.arange(min(shape)), values, shape))
        return source.found(name, values.reshape(shape, order="F" if by_columns else "C"))
    except ValueError:
        raise _damaged(variable, source) from None


def _numbers(body: list[tuple[int, str]], source: Source) -> Array:
    rows = [
        np.array([_number(cell, number, source) for cell in line.split(None, source.options.max_size + 3)])
        for number, line in body
    ]
    return np.concatenate(rows) if rows else np.zeros(0)


def _number(cell: str, line: int, source: Source) -> Number:
    if cell == "0":
        return 0.0
    parts = cell[1:-1].split(",", 2) if cell[0] + cell[-1] == "()" else [cell]
    values = [value for part in parts if "," not in part and isinstance(value := parse(part), float)]
    if len(values) != len(parts) or len(parts) != 1 + (cell[0] == "("):
        raise source.error(not_a_number(cell), line)
    return complex(*values) if len(values) == 2 else values[0]

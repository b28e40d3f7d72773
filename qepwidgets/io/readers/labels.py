"""The files in which programs say which node and direction each row of their matrices stands for."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from qepwidgets.core.geometry.labels import node_label
from qepwidgets.io.base.errors import JobFile
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.names import file_path
from qepwidgets.io.base.source import Source

Rows = list[list[str]]

_ANSYS_DIRECTIONS = {"UX": "1", "UY": "2", "UZ": "3", "ROTX": "4", "ROTY": "5", "ROTZ": "6"}


def _calculix(rows: Rows) -> list[str]:
    """One `node.direction` for each equation."""
    pairs = [re.fullmatch(r"(\d{1,18})[.,](\d)", ",".join(row)) for row in rows]
    return [node_label(pair[1], pair[2]) for pair in pairs if pair] if all(pairs) else []


def _ansys(rows: Rows) -> list[str]:
    """A header, then the equation, the node and a name such as UX."""
    body = [row for row in rows if row[0].isdecimal()]
    if any(len(row) != 3 or row[0] != str(number) for number, row in enumerate(body, 1)):
        return []
    return [node_label(node, _ANSYS_DIRECTIONS.get(name, name)) for _, node, name in body]


def _sap2000(rows: Rows) -> list[str]:
    """A header, then each joint with the equations of its six directions. Those below 1 are not free."""
    joints = [row for row in rows if len(row) == 7 and all(re.fullmatch(r"-?\d{1,9}", n) for n in row[1:])]
    equations = sorted(
        (int(number), node_label(row[0], direction))
        for row in joints
        for direction, number in enumerate(row[1:], 1)
        if int(number) > 0
    )
    complete = [number for number, _ in equations] == list(range(1, len(equations) + 1))
    return [label for _, label in equations] if complete else []


_READERS: dict[str, Callable[[Rows], list[str]]] = {".dof": _calculix, ".mapping": _ansys, ".txe": _sap2000}


def read_labels(lines: Sequence[str], source: Source) -> Found | None:
    """CalculiX's .dof, ANSYS's .mapping or SAP2000's .TXE, as a record with `labels` and no values."""
    read = _READERS.get(file_path(source.name.lower()).suffix)
    if not read:
        return None
    if len(lines) > 4 * source.options.most_rows:
        raise source.error("It labels more coordinates than max_size allows. Raise that.", kind=JobFile)
    labels = read([row for line in lines if (row := re.findall(r'[^\s,;"]+', line[:200]))])
    if not labels:
        return None
    error = source.error("This file holds labels, not a matrix. Pass the matrices with it.", kind=JobFile)
    return replace(source.unusable("", error, (len(labels), 1)), labels=tuple(labels))

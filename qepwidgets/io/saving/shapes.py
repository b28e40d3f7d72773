"""Dampers and the shapes of modes as CSV, and the shapes as a VTK file for ParaView."""

from typing import Any
from xml.etree import ElementTree

import numpy as np

from qepwidgets.core.analysis.modal_table import ModalTable, names_in
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.geometry.cells import SHAPES
from qepwidgets.core.geometry.geometry import Geometry, node_motion
from qepwidgets.core.geometry.labels import NO_NODE
from qepwidgets.io.saving.tables import csv_text, inert

VERTEX = 1  # VTK's number for a cell of one node


def _require_table(table: Any) -> None:
    if not isinstance(table, ModalTable):
        raise QEPError(f"table is of type {type(table).__name__}. Pass the result of qw.modal_table(P).")


def dampers_to_csv(ends: list[tuple[str, str]], viscosities: list[float]) -> str:
    """A row for each damper, with the names of its two ends."""
    rows = [[i, *map(inert, names), v] for i, (names, v) in enumerate(zip(ends, viscosities, strict=True), 1)]
    return csv_text([["damper", "from", "to", "viscosity"], *rows])


def shapes_to_csv(table: ModalTable) -> str:
    """The shapes of the modes in a table as CSV, with full digits.

    Parameters
    ----------
    table : ModalTable
        A result of `modal_table`.

    Returns
    -------
    str
        A row for each coordinate: its index and name; with a geometry its node, direction, x, y and z; and
        the real and the imaginary part of each mode.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> print(qw.io.shapes_to_csv(qw.modal_table(qw.QEP(1, None, 4, labels=["piston"]))))
    index,name,mode_1_real,mode_1_imag
    0,piston,1.0,0.0
    """
    _require_table(table)
    count = len(table.shapes)
    columns: dict[str, Any] = {"index": range(count), "name": map(inert, names_in(table) or [""] * count)}
    if geometry := table.geometry:
        rows = geometry.coordinate_nodes
        at_nodes = {"node": geometry.numbers[rows], "direction": geometry.coordinate_directions}
        at_nodes |= dict(zip("xyz", geometry.nodes[rows].T, strict=True))
        columns |= {
            name: np.where(rows == NO_NODE, "", values.astype(object)) for name, values in at_nodes.items()
        }
    for number, shape in enumerate(table.shapes.T + 0.0, 1):
        columns |= {f"mode_{number}_real": shape.real.tolist(), f"mode_{number}_imag": shape.imag.tolist()}
    return csv_text([list(columns), *zip(*columns.values(), strict=True)])


def shapes_to_vtk(table: ModalTable) -> str:
    """The mesh with the shapes of the modes in a table, as the text of a .vtu file.

    In ParaView, apply Warp By Vector to one of the modes.

    Parameters
    ----------
    table : ModalTable
        A result of `modal_table`, for a problem with a geometry.

    Returns
    -------
    str
        An unstructured grid. Each node has its number in "node", and its displacements in "mode_1_real",
        "mode_1_imag" and so on. The field data has "frequency_hz" and "damping_ratio".

    Raises
    ------
    QEPError
        If the problem has no geometry.

    Examples
    --------
    >>> from pathlib import Path
    >>> import qepwidgets as qw
    >>> table = qw.modal_table(qw.models.preset("tower"), modes=3)
    >>> _ = Path("tower.vtu").write_text(qw.io.shapes_to_vtk(table))
    """
    _require_table(table)
    if (geometry := table.geometry) is None:
        raise QEPError(
            "A VTK file needs a mesh, and this model has none. Load it with its mesh, or save CSV."
        )
    file = ElementTree.Element("VTKFile", type="UnstructuredGrid", version="1.0", byte_order="LittleEndian")
    grid = ElementTree.SubElement(file, "UnstructuredGrid")
    _add(grid, "FieldData", {"frequency_hz": table.frequencies_hz, "damping_ratio": table.damping_ratios})
    cells = _cell_arrays(geometry)
    sizes = {"NumberOfPoints": str(len(geometry.nodes)), "NumberOfCells": str(len(cells["types"]))}
    piece = ElementTree.SubElement(grid, "Piece", sizes)
    at_nodes = {"node": geometry.numbers}
    for number, motion in enumerate((node_motion(geometry) @ table.shapes).T, 1):
        vectors = motion.reshape(-1, 3)
        at_nodes |= {f"mode_{number}_real": vectors.real, f"mode_{number}_imag": vectors.imag}
    _add(piece, "PointData", at_nodes)
    _add(piece, "Points", {"position": geometry.nodes})
    _add(piece, "Cells", cells)
    ElementTree.indent(file)
    return ElementTree.tostring(file, encoding="unicode") + "\n"


def _cell_arrays(geometry: Geometry) -> dict[str, Array]:
    """A node in no cell becomes a cell of its own, or ParaView would not show it."""
    groups = [(SHAPES[shape].vtk, nodes) for shape, nodes in geometry.cells.items()]
    used = np.concatenate([np.zeros(0, int), *(nodes.ravel() for _, nodes in groups)])
    groups.append((VERTEX, np.setdiff1d(np.arange(len(geometry.nodes)), used)[:, None]))
    counts = [len(nodes) for _, nodes in groups]
    return {
        "connectivity": np.concatenate([nodes.ravel() for _, nodes in groups]),
        "offsets": np.cumsum(np.repeat([nodes.shape[1] for _, nodes in groups], counts)),
        "types": np.repeat([kind for kind, _ in groups], counts).astype(np.uint8),
    }


def _add(parent: ElementTree.Element, tag: str, arrays: dict[str, Array]) -> None:
    group = ElementTree.SubElement(parent, tag)
    for name, values in arrays.items():
        kind = {"f": "Float64", "i": "Int64", "u": "UInt8"}[values.dtype.kind]
        sizes = {"NumberOfComponents": "3" if values.ndim == 2 else "1", "NumberOfTuples": str(len(values))}
        array = ElementTree.SubElement(group, "DataArray", sizes, type=kind, Name=name, format="ascii")
        array.text = " ".join(map(repr, values.ravel().tolist()))

"""Excel workbooks, usually with one sheet for each matrix. Formulas give their stored values."""

import io
import warnings
import zipfile
from array import array
from dataclasses import replace
from typing import Any

from qepwidgets.core.base.errors import QEPError
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.limits import CELL_LIMIT, TEXT_LIMIT
from qepwidgets.io.base.names import match_name
from qepwidgets.io.base.numerals import decimal_mark, decimal_note
from qepwidgets.io.base.quoting import printable
from qepwidgets.io.base.source import Source
from qepwidgets.io.readers.tables.blocks import read_blocks
from qepwidgets.io.readers.tables.cells import SPARE_COLUMNS, Cell, Grid, Row, number_or_text, trimmed

# Each row counts as at least this many cells towards CELL_LIMIT. A sheet can declare a row far down, and
# openpyxl then yields every empty row above it.
MIN_ROW_CELLS = 20


def read_xlsx(data: bytes, archive: zipfile.ZipFile, source: Source) -> list[Found]:
    import openpyxl

    size, limit = sum(member.file_size for member in archive.infolist()), source.options.scaled(TEXT_LIMIT)
    if size > limit:
        raise source.too_large("The workbook unpacks to", size, limit)
    source.spend(size)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that openpyxl drops
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        cells_left = [source.options.scaled(CELL_LIMIT)]  # one count that all sheets draw on
        sheets = [(sheet.title, _read_sheet(sheet, source, cells_left)) for sheet in book.worksheets]
    return [_named(matrix, title, source) for title, found in sheets for matrix in found]


def _named(matrix: Found, sheet: str, source: Source) -> Found:
    name = printable(f"{sheet}.{matrix.variable.replace('.', ' ')}" if matrix.variable else sheet)
    titles = matrix.titles if matrix.variable or not match_name(sheet) else ()
    return replace(matrix, name=name, variable=name, source=source.name, titles=titles)


def _read_sheet(sheet: Any, book: Source, cells_left: list[int]) -> list[Found]:
    source = replace(book, name=f"{book.name}, sheet {printable(sheet.title)}")
    sheet.reset_dimensions()  # the stored ones can be wrong
    rows: list[tuple[int, list[Cell]]] = []
    try:
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            cells_left[0] -= max(len(values), MIN_ROW_CELLS)
            if cells_left[0] < 0:
                raise source.error("There are too many cells. Save the matrices in a .mat or .npz file.")
            if cells := trimmed([_cell(value) for value in values]):
                source.check_shape((1, max(len(cells) - SPARE_COLUMNS, 1)))
                rows.append((number, cells))
        texts = ((number, cell) for number, cells in rows for cell in cells if isinstance(cell, str))
        decimal = decimal_mark(texts, source, point_is_usual=False)
        grid = [_row(number, cells, decimal) for number, cells in rows]
        return read_blocks(Grid(grid, notes=decimal_note(decimal, source)), source)
    except QEPError as error:
        return [source.unusable("", error)]


def _cell(value: Any) -> Cell:
    if type(value) in (int, float) and abs(value) < 1.7e308:  # finite, and within the range of a double
        return float(value)
    return "" if value is None else str(value).strip()


def _row(number: int, cells: list[Any], decimal: str) -> Row:
    if not any(isinstance(cell, str) for cell in cells):
        return Row(number, array("d", cells))
    converted = [number_or_text(cell, decimal) if isinstance(cell, str) else cell for cell in cells]
    return Row(number, converted, " ".join(str(cell) for cell in cells if cell != ""))

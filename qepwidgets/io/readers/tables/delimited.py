"""Lines of CSV, TSV or spaced text to rows of cells."""

import csv
import math
import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import islice

from qepwidgets.core.base.errors import QEPError
from qepwidgets.io.base.limits import CELL_LIMIT, TABLE_LINE_LIMIT
from qepwidgets.io.base.numerals import decimal_mark, decimal_note, is_number, join_complex, to_ascii
from qepwidgets.io.base.source import Source
from qepwidgets.io.readers.tables.cells import SPARE_COLUMNS, Grid, Row, number_or_text, trimmed

SPACE = " "
SAMPLE = 60  # about this many lines, spread over the text, decide the separator
_SEPARATORS = (";", "\t", "|", ",", SPACE)  # the first wins a tie
# Excel's first line sep=; names the separator.
_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
# The start of a comment, but not of Excel's #REF!, #N/A or ###, nor of Markdown's **bold**.
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A|##)|%|//|!|\*\*(?!\w.*\*\*))")
# A horizontal line, as under the header of a Markdown table.
_RULE = re.compile(r"[-=_+|:\s]*")
_NOT_PLAIN = re.compile(r"[^-+0-9.eE,;| \t]")
_WORD = re.compile(r"[^\W\d_]{2}")
_SPACED_CELL = re.compile(r'"[^"]*"|[^ \t]+')


def read_grid(lines: Sequence[str], source: Source) -> Grid:
    """Find the separator and the decimal mark, and convert every cell that is a number."""
    filled = list(
        islice(((n, line) for n, line in enumerate(lines, 1) if line.strip()), _most_lines(source) + 1)
    )
    if len(filled) > _most_lines(source):
        raise _too_long(lines, source)
    if filled and (hint := _HINT.fullmatch(filled[0][1])):
        separator, filled = hint[1], filled[1:]
    else:
        separator = _separator([line for _, line in filled], source)
    _check_cells(filled, separator, source)
    if separator == "\t" and _aligned_with_tabs([line for _, line in filled]):
        filled = [(number, re.sub("\t+", "\t", line.strip())) for number, line in filled]
    decimal = decimal_mark(_data_cells(filled, separator, source), source, point_is_usual=separator in ", |")
    rows = [_row(number, line, separator, decimal, source) for number, line in filled]
    return Grid(
        [row for row in rows if row.cells or row.text], separator == SPACE, decimal_note(decimal, source)
    )


def _most_lines(source: Source) -> int:
    return source.options.scaled(TABLE_LINE_LIMIT)


def _too_long(lines: Sequence[str], source: Source) -> QEPError:
    odd = (number for number, line in enumerate(lines, 1) if number > 1 and _NOT_PLAIN.search(line))
    return source.error(
        f"Past {_most_lines(source)} lines, every line must hold row, column and value as plain numbers. "
        "Correct the file, or save the matrices in a .mat or .npz file.",
        next(odd, None),
    )


def _check_cells(filled: list[tuple[int, str]], separator: str, source: Source) -> None:
    cells, limit = 0, source.options.scaled(CELL_LIMIT)
    for number, line in filled if sum(len(line) for _, line in filled) > limit else ():
        _check_width(number, line, separator, source)
        cells += len(line.split()) if separator == SPACE else line.count(separator)
        if cells > limit:
            raise source.error(f"It has more than {limit} cells. Save the matrices in a .mat or .npz file.")


def _split(line: str, separator: str) -> list[str]:
    if separator == SPACE:
        line = join_complex(to_ascii(line)).rstrip("; \t")
        if '"' in line:
            return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
        # A no-break space groups thousands where ordinary spaces separate the cells.
        grouping = not line.isascii() and re.search(r"\d[ \t]+[-+\d]", line)
        return _SPACED_CELL.findall(line) if grouping else line.split()
    if separator == ",":
        line = line.rstrip("; ")
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except (csv.Error, ValueError):
            return [line]
    return line.split(separator)


def _separator(lines: list[str], source: Source) -> str:
    """The separator that turns the most of a sample of lines into numbers."""
    sample = [line[:2000] for line in lines[:: max(1, len(lines) // SAMPLE)] if not _COMMENT.match(line)]

    def score(separator: str) -> float:
        if separator == "," == source.options.decimal and not any('"' in line for line in sample):
            return -1
        total = 0.0
        for line in sample:
            if separator == SPACE and line.startswith((",", ";")):  # the empty corner above a table's labels
                continue
            cells = [cell for cell in _split(line, separator) if cell.strip()]
            numbers = sum(map(is_number, cells))
            if numbers and len(cells) > 1:
                # A lone number with a word after it is more likely a title, and only breaks a tie.
                total += numbers / len(cells) if not _WORD.search(cells[-1]) or numbers > 1 else 0.01
        return total

    scores = {separator: score(separator) for separator in _SEPARATORS}
    # Split at spaces, a label such as "DOF 1" yields a number too. So the space must win by a clear margin.
    best = max(_SEPARATORS, key=lambda separator: scores[separator] * (0.8 if separator == SPACE else 1))
    return best if scores[best] > 0 else SPACE


def _aligned_with_tabs(lines: list[str]) -> bool:
    """Whether runs of tabs only line up the columns: without them, the numbers form a square or triplets."""
    numeric = [line for line in lines if not _NOT_PLAIN.search(line)]
    if not any("\t\t" in line.strip() for line in numeric) or max(map(len, numeric)) > 2000:
        return False
    widths = {len(line.split()) for line in numeric}
    cells = max(line.count("\t") + 1 for line in numeric)
    return widths == {len(numeric)} or (widths == {3} and len(numeric) > cells + 1)


def _data_cells(filled: list[tuple[int, str]], separator: str, source: Source) -> Iterator[tuple[int, str]]:
    """The cells that may tell the decimal mark: not those of titles, where 'version 1.2' says nothing."""
    for number, line in filled:
        if ("." in line or ("," in line and (separator != "," or '"' in line))) and not _COMMENT.match(line):
            _check_width(number, line, separator, source)
            cells = [cell for cell in _split(line, separator) if cell.strip()]
            words = sum(bool(_WORD.search(cell)) for cell in cells)
            if words == 0 or len(cells) - words > max(words, 1):
                yield from ((number, cell) for cell in cells)


def _check_width(number: int, line: str, separator: str, source: Source) -> None:
    """Refuse a row with more cells than `max_size` allows, without splitting all of a huge line."""
    limit = source.options.max_size + SPARE_COLUMNS
    if len(line) > 2 * limit:
        cells = line.rstrip(separator + " ").split(None if separator == SPACE else separator, 10 * limit)
        if len(cells) > max(limit, 100):
            raise source.error(
                f"This row has {'at least ' * (len(cells) > 10 * limit)}{len(cells)} entries, past the limit "
                f"of {source.options.max_size} for dense work. Reduce the model, or pass a larger max_size.",
                number,
            )


def _row(number: int, line: str, separator: str, decimal: str, source: Source) -> Row:
    plain = not _NOT_PLAIN.search(line)
    if not plain and _COMMENT.match(line):
        return Row(number, (), line.strip("#%/!* \t,;") or "#")
    _check_width(number, line, separator, source)
    cells = trimmed(_split(line, separator))
    if plain and decimal == ".":
        try:
            values = array("d", map(float, cells))
            if math.isfinite(sum(values)):
                return Row(number, values)
        except ValueError:
            pass
    if _RULE.fullmatch(line) and any(rule in line for rule in ("---", "===", "___")):
        return Row(number, ())
    converted = trimmed([number_or_text(cell, decimal) for cell in cells])
    return Row(number, converted, " ".join(filter(None, map(str.strip, cells))))

"""Numbers and tables as people read them, for reprs, pages and the command line."""

import html
import math
import re
from collections.abc import Iterable, Sequence

DASH = "—"


def number(value: float, digits: int = 4) -> str:
    """Round for reading, with a true minus sign, ∞ for infinity and a dash for an undefined value."""
    if math.isnan(value):
        return DASH
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return (f"{mantissa}e{int(exponent)}" if exponent else mantissa).replace("-", "−")


def complex_number(value: complex, digits: int = 4, *, pair: bool = False) -> str:
    """Write a + bi, leaving out a part that is exactly zero. With `pair`, write a ± bi."""
    value = complex(value)
    if math.isinf(value.real) or math.isinf(value.imag):
        return "∞"
    if value.imag == 0 or math.isnan(value.imag):
        return number(value.real, digits)
    sign = "±" if pair else "+" if value.imag > 0 else "−"
    imaginary = number(abs(value.imag), digits) + "i"
    if value.real == 0:
        return sign.strip("+") + imaginary
    return f"{number(value.real, digits)} {sign} {imaginary}"


def plural(count: int, noun: str, nouns: str | None = None) -> str:
    """Write "1 mode" or "3 modes"."""
    return f"{count} {noun if count == 1 else nouns or noun + 's'}"


def listing(names: Sequence[str], limit: int = 8) -> str:
    """Join names with commas, and count those past the limit."""
    rest = len(names) - limit
    return ", ".join(names[:limit]) + (f" and {rest} more" if rest > 0 else "")


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Lay out cells in aligned columns. The header may be empty."""
    lines = [header, *rows] if header else rows
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in lines
    )


def html_table(header: Sequence[str], rows: Sequence[Sequence[str]], caption: str = "") -> str:
    """Lay out cells as an HTML table. Every cell and the caption are escaped."""

    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    title = "".join(f"<p>{html.escape(line)}</p>" for line in caption.splitlines())
    head = f"<thead>{line(header, 'th')}</thead>" if header else ""
    body = "".join(line(row, "td") for row in rows)
    # Without the class, the styles of nbgrader's pages leave no room between the columns.
    return f'{title}<table class="table">{head}<tbody>{body}</tbody></table>'


def distinct(texts: Iterable[str]) -> tuple[str, ...]:
    """The first of each set of texts that differ in their numbers alone, as the warnings of a sweep do."""
    firsts: dict[str, str] = {}
    for text in texts:
        firsts.setdefault(re.sub(r"−?\d[\d.]*(e[−+-]?\d+)?", "", text), text)
    return tuple(firsts.values())

"""Numbers as people and programs write them."""

import cmath
import functools
import re
from collections.abc import Iterable

from qepwidgets.io.base.options import Ambiguity
from qepwidgets.io.base.quoting import quoted
from qepwidgets.io.base.source import Source

Number = float | complex

MAX_NUMBER_LENGTH = 200  # characters; far more than any program prints, and it bounds the work on one cell
# Full-width characters and dashes to ASCII. Unicode's NFKC form is not used: it would turn 10² into 102.
_ASCII = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | dict.fromkeys(map(ord, "−–‐‑‒﹣"), ord("-"))
_REAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
_IS_REAL = re.compile(rf"[-+]?{_REAL}", re.ASCII)
_IS_COMPLEX = re.compile(rf"(?:([-+]?{_REAL}) *(?=[-+]))?(\+-|[-+]?) *({_REAL})?\*?[ijIJ]", re.ASCII)
_BARE_EXPONENT = re.compile(r"([-+]?(?:\d+\.\d*|\.\d+))([-+]\d+)", re.ASCII)
_SPACES = " \u00a0\u202f\u2009'’"
# For each decimal mark, a number whose thousands are grouped by the other mark, a space or an apostrophe.
_GROUPED = {
    decimal: re.compile(
        rf"[-+]?[1-9]\d{{0,2}}([{other}{_SPACES}])\d{{3}}(?:\1\d{{3}})*(?:[{decimal}]\d*)?", re.ASCII
    )
    for decimal, other in (".,", ",.")
}
_SPACED_COMPLEX = re.compile(rf"(?<=[\d.]) {{1,8}}([-+]) {{1,8}}(?={_REAL}[ij]\b)")


def to_ascii(text: str) -> str:
    """Replace typographic minus signs and full-width characters."""
    return text if text.isascii() else text.translate(_ASCII)


def join_complex(text: str) -> str:
    """Write 1 + 2i without its spaces, so that it stays one entry."""
    return _SPACED_COMPLEX.sub(r"\1", text) if "i" in text or "j" in text else text


def _real(text: str) -> float:
    return float(text.lower().replace("d", "e"))


def parse(text: str, decimal: str = ".") -> Number | None:
    """The finite number that the text spells with this decimal mark, or None."""
    return _parse(text, decimal) if len(text) <= MAX_NUMBER_LENGTH else None


@functools.lru_cache(maxsize=1024)  # most entries of a large matrix repeat, above all 0
def _parse(text: str, decimal: str) -> Number | None:
    text = to_ascii(text.strip())
    if grouped := _GROUPED[decimal].fullmatch(text):
        text = text.replace(grouped[1], "")
    if decimal == ",":
        if "." in text:
            return None
        text = text.replace(",", ".")
    value: Number
    if _IS_REAL.fullmatch(text):
        value = _real(text)
    else:
        parts = _IS_COMPLEX.fullmatch(text[1:-1] if text[:1] + text[-1:] == "()" else text)
        if not parts or not any(parts.groups()):  # a lone i or j is a column's name
            return None
        value = complex(_real(parts[1] or "0"), _real(parts[2][-1:] + (parts[3] or "1")))
    return value if cmath.isfinite(value) else None


def is_number(text: str) -> bool:
    """Whether the text spells a finite number with either decimal mark."""
    return parse(text, ".") is not None or parse(text, ",") is not None


def parse_fortran(text: str) -> float | None:
    """A real number in a Fortran field, where 1.5-3 stands for 1.5e-3."""
    if len(text) <= MAX_NUMBER_LENGTH and (parts := _BARE_EXPONENT.fullmatch(text.strip())):
        text = f"{parts[1]}e{parts[2]}"
    value = None if "," in text else parse(text)
    return value if isinstance(value, float) else None


def parse_index(text: str) -> int | None:
    """A whole number, also where it is written as 3.0. It has at most 18 digits, so it fits into an int64."""
    if text.isascii() and text.isdigit() and len(text) < 19:
        return int(text)
    value = parse(text)
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e18 else None


def decimal_mark(cells: Iterable[tuple[int, str]], source: Source, *, point_is_usual: bool) -> str:
    """The decimal mark of a file, from its cells as pairs (line, text).

    The first cell that is a number with only one of the marks decides. If there is none, a cell like 1,234 or
    1.234, whose value depends on the mark, raises an `Ambiguity`. With `point_is_usual`, the format is one in
    which nobody groups thousands with points, so 1.234 is taken as it stands.
    """
    if source.options.decimal:
        return source.options.decimal
    doubtful = None
    for line, text in cells:
        if "." not in text and "," not in text:
            continue
        with_point, with_comma = parse(text, "."), parse(text, ",")
        if (with_point is None) != (with_comma is None):
            return "," if with_point is None else "."
        if with_point != with_comma and not (point_is_usual and "," not in text):
            doubtful = doubtful or (line, text, with_point, with_comma)
    if doubtful:
        line, text, with_point, with_comma = doubtful
        raise Ambiguity(
            f"{source.where(line)}: {quoted(text)} is {with_point:g} with a decimal point, and "
            f"{with_comma:g} with a decimal comma. Say which with decimal='.' or decimal=','.",
            "decimal",
        )
    return "."


def not_a_number(text: str) -> str:
    """The cause and the remedy for an entry that cannot be read."""
    if not text.strip():
        return "An entry is empty. Write 0 where a zero is meant."
    if text.strip() in ("...", "…"):
        return "'...' stands for entries that were left out in printing. Save the matrix to a file instead."
    if is_number(text):
        return f"{quoted(text)} does not have the decimal mark of the other numbers. Use one mark throughout."
    return f"{quoted(text)} is not a finite number. Replace it with one, such as -1.5e3."


def decimal_note(decimal: str, source: Source) -> tuple[str, ...]:
    """A note if the file was read with decimal commas."""
    return (f"{source.name}: Read with decimal commas.",) if decimal == "," else ()

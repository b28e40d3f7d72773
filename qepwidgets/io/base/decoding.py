"""Bytes to lines of text, whatever the encoding and the line ends."""

import codecs
import re

from qepwidgets.io.base.limits import LINE_LIMIT
from qepwidgets.io.base.quoting import quoted
from qepwidgets.io.base.source import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# From the escapes that stand for bytes which are not UTF-8 to the characters of Windows-1252.
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
# Byte-order marks, zero-width spaces and marks of writing direction, which come along in pasted text.
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060]")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_COLOUR = re.compile(r"\x1b\[[\d;]{0,20}m")  # in text copied from a terminal
_FULL_EXPONENT = re.compile(r"\d\.\d{6,}[eEdD][-+]\d\d+$")
_CUT_EXPONENT = re.compile(r"\d\.\d+([eEdD][-+]?\d?)?$")

GUESSED_ENCODING = (
    "is not UTF-8, so its labels were read as Windows-1252. Save it as UTF-8 if they look wrong."
)


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, known by a byte-order mark or by a zero in every other byte."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:200:2], head[1:200:2]
    # Text that is mostly ASCII has mostly zeros in its high bytes. The share of 0.7 is a rule of thumb.
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros and zeros.count(0) > 0.7 * len(zeros) and 0 not in letters:
            return encoding
    return None


def is_text(head: bytes) -> bool:
    """Whether the start of a file looks like text: about one control character in a hundred is let pass."""
    return wide_encoding(head) is not None or len(_CONTROL.findall(head)) <= 1 + len(head) // 100


def decode(data: bytes, source: Source) -> tuple[str, bool]:
    """The text, and whether its encoding is a guess. Numbers read the same in every 8-bit code page."""
    if encoding := wide_encoding(data[:200]):
        try:
            return data.decode(encoding), False
        except UnicodeError:
            raise source.damaged(f"{encoding.upper()} text") from None
    try:
        return data.decode("utf-8"), False
    except UnicodeError:
        return data.decode("utf-8", "surrogateescape").translate(_WINDOWS), True


def split_lines(text: str, source: Source) -> list[str]:
    """Split at any kind of line end. Code fences and invisible marks are dropped; line numbers stay."""
    limit = source.options.allowing(LINE_LIMIT)
    if max(text.count("\n"), text.count("\r") - text.count("\r\r\n")) > limit:
        raise source.error(f"It has more than {limit} lines. Save the matrices in a .mat or .npz file.")
    if not text.isascii():
        text = _INVISIBLE.sub("", text)
    text = (
        _COLOUR.sub("", text).rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    )
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise source.error("There are zero bytes in the text. Save or copy the file again.", line)
    lines = text.split("\n")
    if "```" in text:
        lines = ["" if line.startswith("```") else line for line in lines]
    _check_ending(lines, source)
    return lines


def _check_ending(lines: list[str], source: Source) -> None:
    """Refuse a text that seems to stop inside its last number, as 1.234567e+0 after lines like 1.234567e+08.

    Without all of its exponent, that number would be wrong by orders of magnitude.
    """
    ends = [line[-40:] for line in lines[-3:]]
    if len(ends) == 3 and all(map(_FULL_EXPONENT.search, ends[:2])) and _CUT_EXPONENT.search(ends[2]):
        raise source.error(
            f"The file ends with {quoted(ends[2].split()[-1])}, which seems cut short. Copy it again, or end "
            "the line if the number is complete.",
            len(lines),
        )

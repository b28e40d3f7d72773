"""Users' text and values, as a message cites them."""

from typing import Any


def printable(text: str, limit: int = 200) -> str:
    """Users' text for a message: on one line, without control characters, and not too long."""
    if len(text) > limit:
        text = text[: limit // 2] + "…" + text[-(limit // 2) :]
    return "".join(c if c.isprintable() else " " if c.isspace() else "�" for c in text)


def quoted(value: Any) -> str:
    """A value as a message cites it."""
    return f"'{printable(value.strip(), 40)}'" if isinstance(value, str) else printable(repr(value), 40)

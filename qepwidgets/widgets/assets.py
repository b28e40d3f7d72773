"""The scripts and styles in `static`."""

from importlib.resources import files
from typing import Self

# A script that is named stands for itself and the files that it cannot run without.
_NEEDS = {"common.js": ("requests.js", "follow.js"), "figure.js": ("plotly.js", "motion.js", "thinning.js")}


class Asset(str):
    """The text of several files, which remembers that of each in `parts`."""

    parts: tuple[str, ...]

    def __new__(cls, *parts: str) -> Self:
        joined = super().__new__(cls, "\n".join(parts))
        joined.parts = parts
        return joined


def asset(*names: str) -> Asset:
    """The text of files in `static`, joined."""
    folder = files("qepwidgets.widgets") / "static"
    needed = [part for name in names for part in (*_NEEDS.get(name, ()), name)]
    return Asset(*((folder / name).read_text(encoding="utf-8") for name in needed))

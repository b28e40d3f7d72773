"""File names as users pass them."""

import os
from pathlib import Path
from typing import Any

from qepwidgets.core.base.errors import QEPError
from qepwidgets.io.base.quoting import quoted

PathLike = str | os.PathLike[str]


def as_path(argument: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        arrays = (
            " For arrays, use qw.QEP(M, D, K)." if hasattr(value, "shape") or isinstance(value, list) else ""
        )
        raise QEPError(f"{argument} is of type {type(value).__name__}. Pass a file name or a Path.{arrays}")
    text = os.fsdecode(value)
    if not text or "\0" in text:
        raise QEPError(f"{argument} is {quoted(text)}, which is no file name. Pass the path of a file.")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path.expanduser raises on a name like ~old.mat)

"""The ways in: `load` for paths, `read_files` for uploads and `read_text` for pasted text.

Each has the readers list the matrices in an `Inventory`. `load` goes on to the problem; the other two return
the inventory, so that a dashboard can show it and let the user pick.
"""

import io
import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

from qepwidgets.core.base.arguments import as_tolerance
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.matrices import MAX_SIZE
from qepwidgets.core.problem.qep import QEP
from qepwidgets.io.assembly.inventory import Inventory, means_no_damping
from qepwidgets.io.assembly.proposal import Assignment, only_matrix
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.limits import TEXT_LIMIT
from qepwidgets.io.base.options import Options
from qepwidgets.io.base.paths import PathLike, as_path
from qepwidgets.io.base.quoting import printable
from qepwidgets.io.base.source import Budget, Source
from qepwidgets.io.readers import detect

PASTED = "pasted text"


def load(
    path: PathLike | Sequence[PathLike] | None = None,
    *,
    M: PathLike | None = None,
    D: PathLike | Literal[0] | None = None,
    K: PathLike | None = None,
    tol: float | None = None,
    max_size: int = MAX_SIZE,
    decimal: Literal[".", ","] | None = None,
    layout: Literal["table", "triplets"] | None = None,
    first_index: Literal[0, 1] | None = None,
    symmetric: bool | None = None,
    rigid: int | None = None,
) -> QEP:
    """Read the problem (λ²M + λD + K)x = 0 from files, whose format is recognised by their content.

    Matrices are matched by name: M or mass; D, C or damping; K or stiffness. Missing damping is zero. Nothing
    in a file is unpickled or run. The options from `decimal` to `symmetric` settle what a text file leaves
    open, and an error asks for them where they are needed.

    Parameters
    ----------
    path : path or list of paths, optional
        A file, a zip, a folder or a list of files. It may be left out if `M` and `K` give files.
    M, D, K : str or path, optional
        The name of a matrix in `path`, or a file of its own, as "K.mtx" or "model.mat:Problem.A". D=0 means
        no damping.
    tol : float, optional
        As for `QEP`. A saved model keeps its own by default.
    max_size : int, optional
        As for `QEP`. A larger value also raises the limits on the size of files.
    decimal : {".", ","}, optional
        The decimal mark.
    layout : {"table", "triplets"}, optional
        Whether three columns are a table, or lines of row, column and value.
    first_index : {0, 1}, optional
        Where such lines count from.
    symmetric : bool, optional
        Whether a matrix with only one triangle is mirrored.
    rigid : int, optional
        As for `QEP`. A saved model keeps its own by default, unless its K was edited.

    Returns
    -------
    QEP
        The problem. Its `notes` say what was assumed.

    Raises
    ------
    QEPError
        If a file is unreadable, too large or ambiguous, or the names do not tell which matrix is which, or if
        K contradicts `rigid`. The message gives the place and the remedy.

    Examples
    --------
    >>> from pathlib import Path
    >>> import qepwidgets as qw
    >>> _ = Path("model.txt").write_text("M = [1 0; 0 2]; K = 1e3*[2 -1; -1 1]")
    >>> P = qw.load("model.txt")
    >>> P.K
    array([[ 2000., -1000.],
           [-1000.,  1000.]])
    >>> P.notes
    ('No damping matrix was given, so D = 0.',)
    """
    options = Options(
        max_size=max_size, decimal=decimal, layout=layout, first_index=first_index, symmetric=symmetric
    )
    tol = as_tolerance(tol)
    if path is None and (M is None or K is None):
        raise QEPError(
            "A model needs a mass and a stiffness matrix. Pass a file that holds both, or M= and K=."
        )
    files = _Paths(options)
    paths = [] if path is None else list(path) if isinstance(path, list | tuple) else [path]
    if path is not None and not paths:
        raise QEPError("The list of files is empty. Pass the files that hold M, D and K.")
    distinct = dict.fromkeys(as_path("path", each) for each in paths)
    inventory = Inventory.of([found for each in distinct for found in files.read(each)], options)
    picked: Assignment = {
        role: files.choose(role, value, inventory)
        for role, value in (("M", M), ("D", D), ("K", K))
        if value is not None
    }
    return inventory.build(picked, tol, rigid)


def read_files(files: Mapping[str, bytes], **options: Any) -> Inventory:
    """List the matrices in uploads, given as file name and content. The options are those of `load`."""
    settings = Options(**options)
    budget = Budget(settings)
    if not isinstance(files, Mapping) or not files:
        raise QEPError("There are no files. Pass a mapping from file names to their content as bytes.")
    found: list[Found] = []
    for name, content in files.items():
        source = Source(printable(str(name)) or "file", settings, budget)
        if not isinstance(content, bytes | bytearray | memoryview):
            raise source.error(f"The content is of type {type(content).__name__}. Pass bytes.")
        found += detect.read_file(partial(io.BytesIO, content), memoryview(content).nbytes, source)
        source.check_count(len(found))
    return Inventory.of(found, settings)


def read_text(text: str | Mapping[str, str], **options: Any) -> Inventory:
    """List the matrices in pasted text, or in one text for each name, as in {"M": ..., "K": ...}."""
    settings = Options(**options)
    budget = Budget(settings)
    found: list[Found] = []
    for name, content in (text if isinstance(text, Mapping) else {PASTED: text}).items():
        source = Source(printable(str(name)), settings, budget)
        if not isinstance(content, str):
            raise source.error(f"It is of type {type(content).__name__}. Pass a str.")
        if len(content) > (limit := settings.scaled(TEXT_LIMIT)):
            raise source.too_large("The text has", len(content), limit)
        matrices = detect.read_text(content, source)
        if not matrices and content.strip():
            raise source.error("There is no matrix in it. Write rows of numbers, or M = [1 0; 0 2].")
        found += matrices
    if not found:
        raise QEPError(
            "There is no text to read. Paste the matrices, as in M = [1 0; 0 2] and K = [2 -1; -1 1]."
        )
    return Inventory.of(found, settings)


def _exists(path: Path) -> bool:
    return os.path.exists(path)  # noqa: PTH110 (Path.exists raises on a name that is too long)


class _Paths:
    """Reads each path once, on one budget."""

    def __init__(self, options: Options) -> None:
        self.options, self.budget = options, Budget(options)
        self.known: dict[Path, list[Found]] = {}
        self.names: set[str] = set()

    def read(self, path: Path) -> list[Found]:
        if path not in self.known:
            # Notes travel with saved models, so they name the file without its folders where they can.
            name = path.name if path.name and path.name not in self.names else str(path)
            self.names.add(name)
            self.known[path] = self._read(path, Source(printable(name), self.options, self.budget))
        return self.known[path]

    def _read(self, path: Path, source: Source) -> list[Found]:
        try:
            if path.is_file():
                return detect.read_file(partial(path.open, "rb"), path.stat().st_size, source)
            if not path.is_dir():
                problem = "is not a regular file" if path.exists() else "does not exist"
                raise QEPError(f"{printable(str(path))} {problem}. Check the path.")
            files = sorted(entry for entry in path.iterdir() if entry.is_file())
            source.check_count(len(files))
            members = [(file.name, file.stat().st_size, partial(file.open, "rb")) for file in files]
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", "its name cannot be encoded")
            raise QEPError(f"{printable(str(path))} cannot be read: {cause}. Check the path.") from None
        if found := detect.read_members(members, source, 0):
            return found
        raise source.error("There are no matrix files in this folder. Pass the one that holds them.")

    def choose(self, role: str, value: Any, inventory: Inventory) -> Found | None:
        """The matrix that M=, D= or K= stands for: a name in the inventory, a file, or file:name."""
        if means_no_damping(role, value):
            return None
        if isinstance(value, str) and (found := inventory.find(value)):
            return found
        path = as_path(role, value)
        file, _, name = str(path).rpartition(":")
        if not _exists(path) and file and _exists(Path(file)):
            return Inventory.of(self.read(Path(file)), self.options).pick(role, name)
        if not _exists(path) and inventory.matrices:
            return inventory.pick(role, os.fsdecode(value))
        return only_matrix(role, Inventory.of(self.read(path), self.options).matrices, printable(str(path)))

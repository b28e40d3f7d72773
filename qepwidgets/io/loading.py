"""`load` and `save`: models from and to the file system."""

import os
import secrets
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

from qepwidgets.core.base.arguments import as_tolerance
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.matrices import MAX_SIZE
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_problem
from qepwidgets.io.assembly.inventory import Inventory
from qepwidgets.io.assembly.proposal import Assignment, only_matrix
from qepwidgets.io.base.found import Budget, Found, Options, Source
from qepwidgets.io.base.quoting import printable, quoted
from qepwidgets.io.readers import detect
from qepwidgets.io.saving.saved import FORMATS, to_bytes

PathLike = str | os.PathLike[str]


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
) -> QEP:
    """Read λ²M + λD + K from files, whose format is recognised by content. `P.notes` says what was assumed.

    `path` is a file, a zip, a folder or a list of files; its matrices are matched by name (M or mass; D, C or
    damping; K or stiffness), and missing damping is zero. `M`, `D` and `K` each pick a matrix in `path` by
    its name, or give a file of their own, as "K.mtx" or "model.mat:Problem.A". D=0 means no damping.

    `tol` and `max_size` are as in QEP. The other options settle what a text file leaves open, and an error
    asks for them where they are needed: `decimal` is the decimal mark; `layout` says whether three columns
    are a table or lines of row, column and value; `first_index` is where such lines count from; and
    `symmetric` says whether a matrix with only one triangle is mirrored.
    """
    options = Options(
        max_size=max_size, decimal=decimal, layout=layout, first_index=first_index, symmetric=symmetric
    )
    tol = as_tolerance(tol)
    if path is None and (M is None or K is None):
        raise QEPError(
            "A model needs a mass and a stiffness matrix. Pass a file that holds both, or M= and K=."
        )
    reader = _Reader(options)
    paths = [] if path is None else list(path) if isinstance(path, list | tuple) else [path]
    if path is not None and not paths:
        raise QEPError("The list of files is empty. Pass the files that hold M, D and K.")
    distinct = dict.fromkeys(_as_path("path", each) for each in paths)
    inventory = Inventory.of([found for each in distinct for found in reader.read(each)], options)
    picked: Assignment = {
        role: reader.choose(role, value, inventory)
        for role, value in (("M", M), ("D", D), ("K", K))
        if value is not None
    }
    return inventory.build(picked, tol)


def save(P: QEP, path: PathLike) -> None:
    """Write P to a .mat or .npz file that `load` reads back exactly, with its labels, notes and tolerance."""
    require_problem(P, "save")
    target = _as_path("path", path)
    format = target.suffix.lower().removeprefix(".")
    if format not in FORMATS:
        raise QEPError(f"{quoted(target.name)} does not end in .mat or .npz. Choose one of these formats.")
    data = to_bytes(P, format)
    # A failure must not cost the file that is already there.
    destination = Path(os.path.realpath(target))
    temporary = destination.with_name(f".{secrets.token_hex(8)}.part")
    try:
        try:
            temporary.write_bytes(data)
            if destination.is_file():
                destination.open("r+b").close()  # a rename would ignore that the file is read-only
                temporary.chmod(destination.stat().st_mode)
            temporary.replace(destination)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise QEPError(
            f"{printable(str(target))} cannot be written: {error.strerror}. Check the folder and its rights."
        ) from None


def _as_path(argument: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        arrays = (
            " For arrays, use qw.QEP(M, D, K)." if hasattr(value, "shape") or isinstance(value, list) else ""
        )
        raise QEPError(f"{argument} is of type {type(value).__name__}. Pass a file name or a Path.{arrays}")
    text = os.fsdecode(value)
    if not text or "\0" in text:
        raise QEPError(f"{argument} is {quoted(text)}, which is no file name. Pass the path of a file.")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path.expanduser raises on a name like ~old.mat)


def _exists(path: Path) -> bool:
    return os.path.exists(path)  # noqa: PTH110 (Path.exists raises on a name that is too long)


class _Reader:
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
        if type(value) in (int, float) and role == "D" and value == 0:
            return None
        if isinstance(value, str) and (found := inventory.find(value)):
            return found
        path = _as_path(role, value)
        file, _, name = str(path).rpartition(":")
        if not _exists(path) and file and _exists(Path(file)):
            return Inventory.of(self.read(Path(file)), self.options).pick(role, name)
        if not _exists(path) and inventory.matrices:
            return inventory.pick(role, os.fsdecode(value))
        return only_matrix(role, Inventory.of(self.read(path), self.options).matrices, printable(str(path)))

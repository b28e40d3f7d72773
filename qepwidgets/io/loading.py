"""The ways in: `load` for paths, `read_files` for uploads and `read_text` for pasted text.

Each has the readers list the matrices in an `Inventory`. `load` goes on to the problem; the other two return
the inventory, so that a dashboard can show it and let the user pick.
"""

import io
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from qepwidgets.core.base.arguments import as_tolerance
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.matrices import MAX_SIZE
from qepwidgets.core.problem.sparse_qep import Problem
from qepwidgets.io.assembly.inventory import Inventory, means_no_damping
from qepwidgets.io.assembly.proposal import Assignment, only_matrix
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.limits import TEXT_LIMIT
from qepwidgets.io.base.options import Options
from qepwidgets.io.base.paths import PathLike, as_path
from qepwidgets.io.base.quoting import printable
from qepwidgets.io.base.source import Budget, ByProduct, Source
from qepwidgets.io.meshes.finding import MeshFinder
from qepwidgets.io.readers import detect, jobs
from qepwidgets.io.readers.folders import read_folder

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
    speed: float | None = None,
    mesh: PathLike | Literal[False] | None = None,
    sparse: bool | Literal["auto"] = False,
) -> Any:
    """Read the problem (λ²M + λD + K)x = 0 from files, whose format is recognised by their content.

    Matrices are matched by name: M or mass; D, C or damping; K or stiffness. Missing damping is zero, and a
    program's structural damping H makes the stiffness K + iH. Every other matrix is listed in the notes, and
    gets a warning in each result if it could be damping. Nothing in a file is unpickled or run. The options
    from `decimal` to `symmetric` settle what a text file leaves open, and an error asks for them where they
    are needed.

    Parameters
    ----------
    path : path or list of paths, optional
        A file, a zip, a folder or a list of files, which may include a job's deck, logs and results. It may
        be left out if `M` and `K` give files.
    M, D, K : str or path, optional
        The name of a matrix in `path`, or a file of its own, as "K.mtx" or "model.mat:Problem.A". D=0 means
        no damping of either kind.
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
    speed : float, optional
        The speed of rotation Ω, if the files hold a gyroscopic matrix G. The damping is then D + ΩG.
    mesh : str, path or False, optional
        An input deck of Abaqus or CalculiX, Nastran's bulk data, or a table of nodes, for the `geometry`: a
        file, or its name in `path`. By default a mesh in `path` is used if it fits, and False uses none.
    sparse : bool or "auto", optional
        True keeps the matrices sparse, for the lowest modes of a large model. "auto" does so only for a model
        with more than `max_size` coordinates.

    Returns
    -------
    QEP or SparseQEP
        The problem. Its `notes` say what was assumed.

    Raises
    ------
    QEPError
        If a file is unreadable, too large or ambiguous, or the names do not tell which matrix is which, or if
        K contradicts `rigid`, or `mesh` does not fit. The message gives the place and the remedy.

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
        max_size=max_size,
        decimal=decimal,
        layout=layout,
        first_index=first_index,
        symmetric=symmetric,
        sparse=sparse,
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
    distinct = list(dict.fromkeys(as_path("path", each) for each in paths))
    by_products = jobs.by_products(map(str, distinct))
    alone = len(distinct) == 1
    matrices = [found for each in distinct for found in files.read(each, by_products.get(str(each)), alone)]
    inventory = Inventory.of(matrices, options)
    picked: Assignment = {
        role: files.choose(role, value, inventory)
        for role, value in (("M", M), ("K", K), ("D", D))
        if value is not None
    }
    if mesh is not False:
        chosen = None if mesh is None else files.mesh(mesh, inventory)
        places = {name: file for file, name in files.sources.items()}
        inventory = replace(inventory, mesher=MeshFinder(options, chosen, places))
    return inventory.build(picked, tol, rigid, speed, files.beside(inventory))


def read_files(files: Mapping[str, bytes], **options: Any) -> Inventory:
    """List the matrices in uploads, given as file name and content. The options are those of `load`."""
    settings = Options(**options)
    budget = Budget(settings)
    if not isinstance(files, Mapping) or not files:
        raise QEPError("There are no files. Pass a mapping from file names to their content as bytes.")
    found: list[Found] = []
    by_products = jobs.by_products(map(str, files))
    for name, content in files.items():
        source = Source(printable(str(name)) or "file", settings, budget, by_products.get(str(name)))
        if not isinstance(content, bytes | bytearray | memoryview):
            raise source.error(f"The content is of type {type(content).__name__}. Pass bytes.")
        found += _read_file(partial(io.BytesIO, content), memoryview(content).nbytes, source, len(files) == 1)
        source.check_count(len(found))
    return Inventory.of(found, settings, MeshFinder(settings))


def with_uploaded_mesh(P: Problem, files: Mapping[str, bytes], **options: Any) -> Problem | None:
    """P with the geometry of an upload that is a mesh and nothing else, or None for any other upload."""
    if not isinstance(files, Mapping) or len(files) != 1:
        return None
    ((name, content),) = files.items()
    settings = Options(**options)
    source = Source(printable(str(name)), settings, Budget(settings))
    file = source.found("", None, shape=None, content=partial(io.BytesIO, content))
    finder = MeshFinder(settings, file)
    return finder(P, None, [file])[0] if finder.holds_only_a_mesh() else None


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


def _read_file(opener: detect.Opener, size: int, source: Source, alone: bool) -> list[Found]:
    """A file that the user has chosen. Several are treated like the files of a folder."""
    if alone:
        return detect.read_file(opener, size, replace(source, by_product=None))
    return detect.read_among_others(opener, size, source)


def _exists(path: Path) -> bool:
    return os.path.exists(path)  # noqa: PTH110 (Path.exists raises on a name that is too long)


class _Paths:
    """Reads paths on one budget, and keeps the matrices of the files that were given for one role."""

    def __init__(self, options: Options) -> None:
        self.options, self.budget = options, Budget(options)
        self.names: set[str] = set()
        self.sources: dict[Path, str] = {}  # each file that was read, and the name that messages give it
        self.for_roles: dict[Path, Inventory] = {}

    def beside(self, inventory: Inventory) -> list[Found]:
        """The matrices of the files that were given for a role, as far as the inventory lacks them."""
        matrices = (found for each in self.for_roles.values() for found in each.matrices)
        return [found for found in matrices if found not in inventory.matrices]

    def read(self, path: Path, by_product: ByProduct = None, alone: bool = True) -> list[Found]:
        # Notes travel with saved models, so they name the file without its folders where they can.
        name = path.name if path.name and path.name not in self.names else str(path)
        self.names.add(name)
        source = Source(printable(name), self.options, self.budget, by_product)
        try:
            if path.is_dir():
                found, sources = read_folder(path, source)
                self.sources |= sources
                return found
            if not path.is_file():
                problem = "is not a regular file" if path.exists() else "does not exist"
                raise QEPError(f"{printable(str(path))} {problem}. Check the path.")
            self.sources[path.resolve()] = source.name
            return _read_file(partial(path.open, "rb"), path.stat().st_size, source, alone)
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", "its name cannot be encoded")
            raise QEPError(f"{printable(str(path))} cannot be read: {cause}. Check the path.") from None

    def choose(self, role: str, value: Any, inventory: Inventory) -> Found | None:
        """The matrix that M=, D= or K= stands for: a name in the inventory, a file, or file:name."""
        if means_no_damping(role, value):
            return None
        if isinstance(value, str) and (found := inventory.find(value)):
            return found
        path = as_path(role, value)
        if _exists(path):
            return only_matrix(role, self._for_role(path, inventory).matrices, printable(str(path)))
        file, _, name = str(path).rpartition(":")
        if file and _exists(Path(file)):
            return self._for_role(Path(file), inventory).pick(role, name)
        known = Inventory((*inventory.matrices, *self.beside(inventory)), self.options)
        if inventory.matrices or known.find(os.fsdecode(value)):
            return known.pick(role, os.fsdecode(value))
        raise QEPError(f"{printable(str(path))} does not exist. Check the path.")

    def mesh(self, value: Any, inventory: Inventory) -> Found:
        """What mesh= stands for: a file, or the name of a file or an array in the inventory."""
        path = as_path("mesh", value)
        name = os.fsdecode(value)
        listed = (found for found in inventory.matrices if f"/{found.source}".endswith(f"/{name}"))
        if found := next(listed, None) or inventory.find(name):
            return found
        if not _exists(path) or not path.is_file():
            raise QEPError(f"The mesh {printable(str(path))} is no file. Check the path.")
        source = Source(
            self.sources.setdefault(path.resolve(), printable(path.name)), self.options, self.budget
        )
        return source.found("", None, shape=None, content=partial(io.FileIO, path))

    def _for_role(self, path: Path, inventory: Inventory) -> Inventory:
        """The matrices of a file, taken from the inventory if it has them, so that none counts twice."""
        key = path.resolve()
        if key not in self.for_roles:
            listed = tuple(found for found in inventory.matrices if found.source == self.sources.get(key))
            usable = listed and not any(found.is_stray for found in listed)
            self.for_roles[key] = (
                Inventory(listed, self.options) if usable else Inventory.of(self.read(path), self.options)
            )
        return self.for_roles[key]

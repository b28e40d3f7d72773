"""Which of the user's files is the mesh, and the problem with its geometry."""

import gzip
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import listing
from qepwidgets.core.geometry.geometry import Geometry
from qepwidgets.core.problem.sparse_qep import Problem
from qepwidgets.io.base.decoding import decode, is_text, split_lines
from qepwidgets.io.base.found import Content, Found
from qepwidgets.io.base.limits import TEXT_LIMIT
from qepwidgets.io.base.names import file_path
from qepwidgets.io.base.options import Options
from qepwidgets.io.base.quoting import printable, quoted
from qepwidgets.io.base.source import Budget, Source
from qepwidgets.io.meshes.bulk import is_bulk, read_bulk
from qepwidgets.io.meshes.deck import is_deck, read_deck
from qepwidgets.io.meshes.fitting import fit
from qepwidgets.io.meshes.mesh import MOST_INCLUDES, Mesh
from qepwidgets.io.meshes.table import mesh_of, read_table
from qepwidgets.io.readers import detect
from qepwidgets.io.readers.nastran import has_matrices

_DECKS = {".inp", ".bdf", ".nas", ".blk", ".bulk", ".dat", ".pch"}
_TABLE = re.compile(r"(?i)(.*[ _.-])?(nodes|coords|node_?coords|xyz|mesh|geometry)")
# A folder with more decks than this holds many jobs, and reading all would take long.
MOST_TRIED = 12


class _Tried(NamedTuple):
    """A file that was read as a mesh. If it gives no geometry, the one note says why."""

    name: str
    geometry: Geometry | None
    notes: list[str]
    sources: set[str]
    damping: str


@dataclass(frozen=True)
class MeshFinder:
    """Gives a problem the geometry of a mesh: the `chosen` one, or else one among the files that were read.

    `paths` has the place on disk of each file that the user has named, for the files that a deck includes.
    An upload has none, so nothing outside it is ever opened.
    """

    options: Options
    chosen: Found | None = None
    paths: Mapping[str, Path] = field(default_factory=dict)

    def __call__(self, P: Problem, K: Found | None, files: Sequence[Found]) -> tuple[Problem, set[str], str]:
        """The problem with a geometry, the sources of its mesh, and in words any damping that a deck has."""
        if P.geometry and not self.chosen:  # A saved model has its own.
            return P, set(), ""
        tried = self._try_all(P, K, files)
        fitting = [each for each in tried if each.geometry]
        fitting = [each for each in fitting if _is_job_of(each.name, K)] or fitting
        if not fitting:
            notes = [f"The mesh was left out. {each.notes[0]}" for each in tried[:1]]
            return _noted(P, notes), set(), next((t.damping for t in tried if _is_job_of(t.name, K)), "")
        best = fitting[0]
        if any(each.geometry != best.geometry for each in fitting):
            names = listing([each.name for each in fitting])
            note = f"Several meshes fit the matrices: {names}. Choose one with mesh=."
            return _noted(P, [note]), set(), best.damping
        notes = [f"The geometry is that of {best.name}.", *best.notes]
        return _noted(P.replace(geometry=best.geometry), notes), best.sources, best.damping

    def _try_all(self, P: Problem, K: Found | None, files: Sequence[Found]) -> list[_Tried]:
        """A part of a deck may lack what places it, so a file that another one includes does not count."""
        by_calculix = bool(K and file_path(K.source.lower()).suffix == ".sti")
        tried, included = [], set()
        for found in [self.chosen] if self.chosen else _candidates(files, K):
            reader, damping = _Reader(self, files), ""
            try:
                if mesh := reader.read(found, as_table=bool(self.chosen) or _is_named_table(found)):
                    damping = mesh.damping and f"{found.source} has {mesh.damping}"
                    geometry, notes = fit(mesh, P, by_calculix=by_calculix)
                    tried.append(_Tried(found.source, geometry, notes, reader.opened, damping))
            except QEPError as error:
                if self.chosen:
                    raise
                tried.append(_Tried(found.source, None, [str(error)], reader.opened, damping))
            included |= reader.opened - {found.source}
        return [each for each in tried if each.name not in included]

    def holds_only_a_mesh(self) -> bool:
        """Whether the chosen file is a deck without matrices, or a text named like a table of nodes."""
        found = self.chosen
        if found is None or not _is_mesh(found):
            return False
        source = Source(found.source, self.options, Budget(self.options))
        with detect.failures(source, "mesh"):
            lines = _Reader(self, []).lines(found, source)
        if lines is None or has_matrices(lines):
            return False
        has_literals = any("=" in line for line in lines)
        return is_deck(lines) or is_bulk(lines) or (_is_named_table(found) and not has_literals)


def _is_mesh(found: Found) -> bool:
    """Whether a file is named like a mesh, and has been read."""
    return found.content is not None and (
        file_path(found.source.lower()).suffix in _DECKS or _is_named_table(found)
    )


def _is_named_table(found: Found) -> bool:
    return bool(_TABLE.fullmatch(found.variable or file_path(found.source).stem))


def _is_job_of(name: str, K: Found | None) -> bool:
    """As job.inp is for job_STIF1.mtx."""
    return K is not None and file_path(K.source.lower()).stem.startswith(file_path(name.lower()).stem)


def _candidates(files: Sequence[Found], K: Found | None) -> list[Found]:
    distinct = {found.source: found for found in files if _is_mesh(found)}
    return sorted(distinct.values(), key=lambda found: not _is_job_of(found.source, K))[:MOST_TRIED]


def _noted(P: Problem, notes: Sequence[str]) -> Problem:
    return P.replace(notes=[*P.notes, *notes]) if notes else P


class _Reader:
    """Reads one mesh with the files that it includes, and keeps their names in `opened`."""

    def __init__(self, finder: MeshFinder, files: Sequence[Found]) -> None:
        self._options, self._budget = finder.options, Budget(finder.options)
        self._paths = dict(finder.paths)
        self._contents = {found.source: found.content for found in files if found.content}
        self._includes = 0
        self.opened: set[str] = set()

    def read(self, found: Found, *, as_table: bool) -> Mesh | None:
        """The mesh, by the file's content. None if it is no deck, and is not to be tried `as_table`."""
        source = Source(found.source, self._options, self._budget)
        with detect.failures(source, "mesh"):
            if found.variable and found.values is not None and as_table:  # an array in a MATLAB or NumPy file
                return _from_array(found, source)
            if (lines := self.lines(found, source)) is None:
                return self._from_binary(self._data(found.content, source), source) if as_table else None
            if is_deck(lines):
                return read_deck(lines, source, self._include)
            if is_bulk(lines):
                return read_bulk(lines, source, self._include)
            return read_table(lines, source) if as_table else None

    def lines(self, found: Found, source: Source) -> list[str] | None:
        """The lines of a file, or None if it is no text."""
        data = self._data(found.content, source)
        return split_lines(decode(data, source)[0], source) if is_text(data[: detect.HEAD]) else None

    def _from_binary(self, data: bytes, source: Source) -> Mesh:
        tables = detect.read_file(partial(io.BytesIO, data), len(data), source)
        tables = [found for found in tables if _is_named_table(found)] or tables
        if len(tables) > 1:
            raise source.error("It holds several arrays. Call that of the nodes 'nodes'.")
        if tables[0].error:
            raise tables[0].error
        return _from_array(tables[0], source)

    def _data(self, content: Content | None, source: Source) -> bytes:
        if content is None:
            raise source.error("This is no file. Pass an input deck, bulk data or a table of nodes.")
        limit = self._options.allowing(TEXT_LIMIT)
        with content() as file:
            data = file.read(limit + 1)
        if data.startswith(detect.GZIP):
            with gzip.open(io.BytesIO(data)) as file:
                data = file.read(limit + 1)
        if len(data) > limit:
            raise source.too_large("The mesh has over", len(data), limit)
        source.spend(len(data))
        self.opened.add(source.name)
        return data

    def _include(self, name: str, parent: Source) -> tuple[list[str], Source]:
        self._includes += 1
        if self._includes > MOST_INCLUDES:
            raise parent.error("Its files include one another without end. Correct the deck.")
        own, content = self._locate(PureWindowsPath(name), parent.name)
        if content is None:
            raise parent.error(f"It includes {quoted(name)}, which is not there. Put that file beside it.")
        source = Source(own, self._options, self._budget)
        return split_lines(decode(self._data(content, source), source)[0], source), source

    def _locate(self, name: PureWindowsPath, parent: str) -> tuple[str, Content | None]:
        """A file that was read and has this name, or else one on disk beside or below the including one."""
        tail = "/" + name.as_posix().lower()
        for ending in (tail, "/" + name.name.lower()):
            hits = [source for source in self._contents if f"/{source.lower()}".endswith(ending)]
            beside = [source for source in hits if file_path(source).parent == file_path(parent).parent]
            if len(hits := beside or hits) == 1:
                return hits[0], self._contents[hits[0]]
        if parent in self._paths:
            folder = self._paths[parent].parent
            for path in (folder / name.as_posix(), folder / name.name):
                if path.is_file():
                    self._paths[own := printable(name.as_posix())] = path
                    return own, partial(io.FileIO, path)
        return "", None


def _from_array(found: Found, source: Source) -> Mesh:
    return mesh_of([(i, list(map(repr, row))) for i, row in enumerate(found.dense().tolist(), 1)], source)

"""Files and text on their way in and out."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

from qepwidgets.core.base.errors import QEPError
from qepwidgets.widgets.state import Source
from qepwidgets.widgets.store import Store
from qepwidgets.widgets.view import Content, View, asset


class Upload(View):
    """Hands chosen or dropped files to `receive`. The browser refuses more than `limit` bytes unsent.

    A Jupyter server drops the connection at a message of 10 MiB. So a large file comes in pieces, and the
    last message names the files and holds the end of each.
    """

    _esm = asset("common.js", "sender.js", "upload.js")
    _css = asset("base.css", "transfer.css")

    def __init__(self, source: Source, receive: Callable[[Mapping[str, bytes]], None], limit: int) -> None:
        self._take, self._limit = receive, limit
        self._on_begin()
        super().__init__(source)

    def _describe(self) -> Content:
        return {"limit": self._limit}

    def _on_begin(self) -> None:
        self._pieces: defaultdict[int, bytearray] = defaultdict(bytearray)

    def _on_piece(self, position: int, piece: memoryview) -> None:
        if len(piece) + sum(map(len, self._pieces.values())) > self._limit:
            raise QEPError("The files are too large for this page. Read them in Python with qepwidgets.load.")
        self._pieces[position] += piece

    def _on_files(self, names: list[str], *ends: memoryview) -> None:
        self.error = ""
        try:
            for position, end in enumerate(ends):
                self._on_piece(position, end)
            files = {str(name): bytes(self._pieces[position]) for position, name in enumerate(names)}
        finally:
            self._on_begin()
        self._take(files)


class Paste(Upload):
    """Hands pasted text to `receive`."""

    _esm = asset("common.js", "sender.js", "paste.js")

    def __init__(self, source: Source, receive: Callable[[str], None], limit: int) -> None:
        super().__init__(source, lambda files: receive(files["text"].decode(errors="replace")), limit)


class Export(NamedTuple):
    """A file that is made when it is asked for."""

    label: str
    filename: str
    explanation: str
    make: Callable[[], bytes | str]


class Downloads(View):
    """A button for each export."""

    _esm = asset("common.js", "downloads.js")
    _css = asset("base.css", "transfer.css")

    def __init__(self, source: Source, *exports: Export) -> None:
        self._exports = exports
        super().__init__(source)

    def _describe(self) -> Content:
        return {"exports": [{"label": e.label, "explanation": e.explanation} for e in self._exports]}

    def _on_download(self, position: int, ticket: float) -> None:
        self.error = ""
        export = self._exports[position]
        Store.of(self.state).report(f"Making {export.filename}…")
        data = export.make()
        message = {"type": "file", "name": export.filename, "ticket": ticket}
        self.send(message, [data.encode() if isinstance(data, str) else data])

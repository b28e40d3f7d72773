"""Files and text on their way in and out."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from qepwidgets.widgets.reactive import Store
from qepwidgets.widgets.state import Source
from qepwidgets.widgets.view import Content, View, asset


class Upload(View):
    """Hands chosen or dropped files to `receive`. The browser refuses more than `limit` bytes unsent."""

    _esm = asset("common.js", "sender.js", "upload.js")
    _css = asset("base.css", "transfer.css")

    def __init__(self, source: Source, receive: Callable[[Mapping[str, bytes]], None], limit: int) -> None:
        self._take, self._limit = receive, limit
        super().__init__(source)

    def _describe(self) -> Content:
        return {"limit": self._limit}

    def _on_files(self, names: list[str], *buffers: memoryview) -> None:
        self.error = ""
        self._take({str(name): bytes(buffer) for name, buffer in zip(names, buffers, strict=True)})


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

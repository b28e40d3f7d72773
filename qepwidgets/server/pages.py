"""The handlers that turn a notebook into a page, through Voilà's renderer."""

import json
import logging
import os
from contextlib import aclosing
from http import HTTPStatus
from urllib.parse import quote

from tornado import web
from tornado.ioloop import PeriodicCallback
from voila.notebook_renderer import NotebookRenderer

from qepwidgets.server.access import Handler
from qepwidgets.server.kernel import KEEP_ROD
from qepwidgets.server.launcher import KERNEL_NAME
from qepwidgets.server.notebooks import page_names

RETRY_SECONDS = 15  # how often the page that says "full" tries again
KEEP_ALIVE_SECONDS = 10  # proxies drop a response that stays silent for long


class ShortcutHandler(Handler):
    """Leads from / to the home page and from /rod to /rod.ipynb, with the query string."""

    def get(self, name: str = "") -> None:
        names = page_names(self.settings["notebooks"])
        if not names or (name and name not in names):
            raise web.HTTPError(HTTPStatus.NOT_FOUND)
        self.redirect(f"{self.base_url}{quote(name or names[0])}.ipynb{self.query_without_token()}")

    head = get


class PageHandler(Handler):
    """Seats a visitor, runs a notebook in a kernel of their own, and sends the page as it grows."""

    seat_id: str | None = None
    gone = False

    def head(self, name: str) -> None:
        """Link checkers and previews get no kernel."""
        self._check_exists(name)

    async def get(self, name: str) -> None:
        self._check_exists(name)
        if "token" in self.request.query_arguments:
            # The login cookie is set now, and the token should not stay in a projected address bar.
            self.redirect(self.request.path + self.query_without_token())
            return
        renderer = await self._renderer(name)
        seat_id = await self.visitors.admit()
        if seat_id is None:
            self.set_header("Retry-After", RETRY_SECONDS)
            self.show(
                "full.html", HTTPStatus.SERVICE_UNAVAILABLE, limit=self.visitors.limit, retry=RETRY_SECONDS
            )
            return
        sent = False
        try:
            sent = await self._run(renderer, seat_id)
        finally:
            if sent:
                self.visitors.seen(seat_id)
            else:
                self.visitors.release(seat_id)
                why = json.dumps(self.visitors.endings.get(seat_id, ""))
                self._send(f"<script>qepPage.fail({why})</script>" * (self.seat_id is not None))

    def on_connection_close(self) -> None:
        self.gone = True
        if self.seat_id is not None:
            self.visitors.release(self.seat_id)

    def _check_exists(self, name: str) -> None:
        if name not in page_names(self.settings["notebooks"]):
            raise web.HTTPError(HTTPStatus.NOT_FOUND)

    async def _renderer(self, name: str) -> NotebookRenderer:
        voila = self.settings["voila"]
        renderer = NotebookRenderer(
            voila_configuration=voila.voila_configuration,
            traitlet_config=voila.config,
            notebook_path=f"{name}.ipynb",
            template_paths=voila.template_paths,
            contents_manager=self.contents_manager,
            base_url=self.base_url,
            page_config=self.settings["page_config"],
        )
        # A kernel that is ended because its visitor left is no error.
        renderer.log = logging.Logger(__name__)
        renderer.log.parent = self.log
        renderer.log.addFilter(lambda record: self._is_wanted())
        await renderer.initialize()
        renderer.notebook.metadata["kernelspec"] = {
            "name": KERNEL_NAME,
            "display_name": "",
            "language": "python",
        }
        return renderer

    def _is_wanted(self) -> bool:
        return not self.gone and self.seat_id in self.visitors.seats

    async def _run(self, renderer: NotebookRenderer, seat_id: str) -> bool:
        """Start the kernel and send the page. Return whether the browser has it all."""
        if self.gone:
            return False
        shows_rod = any("RodState" in cell.source for cell in renderer.notebook.cells)
        await self.kernel_manager.start_kernel(
            kernel_id=seat_id,
            kernel_name=KERNEL_NAME,
            cwd=str(self.settings["notebooks"]),
            env={**os.environ, **self.settings["kernel_env"], **({KEEP_ROD: "1"} if shows_rod else {})},
        )
        self.visitors.watch(seat_id)
        self.seat_id = renderer.page_config["kernelId"] = seat_id
        self.set_header("Cache-Control", "no-store")
        self.xsrf_token  # noqa: B018  Reading it sets the cookie that the page needs to say goodbye.
        keep_alive = PeriodicCallback(lambda: self._send("\n"), 1000 * KEEP_ALIVE_SECONDS)
        keep_alive.start()
        try:
            await self._stream(renderer, seat_id)
        except Exception:
            renderer.log.exception("Could not run %s", renderer.notebook_path)
            return False
        finally:
            keep_alive.stop()
            if client := getattr(getattr(renderer, "executor", None), "kc", None):
                client.stop_channels()
        return self._is_wanted()

    async def _stream(self, renderer: NotebookRenderer, seat_id: str) -> None:
        kernel = self.kernel_manager.get_kernel(seat_id)
        async with aclosing(renderer.generate_content_generator(seat_id, kernel)) as pieces:
            async for piece, _ in pieces:
                if not self._is_wanted():
                    return
                self._send(piece)

    def _send(self, html: str) -> None:
        if not self.gone:
            self.write(html)
            # A closed connection is dealt with in `on_connection_close`.
            self.flush().add_done_callback(lambda sent: sent.cancelled() or sent.exception())

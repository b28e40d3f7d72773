"""Real servers on loopback and a real browser, for tests, benchmarks and scripts.

with serve() as server, launch_browser() as browser, visit(browser) as page:
    open_page(page, server.url("rod", theme="dark"))
    page.screenshot(path="rod.png")
"""

import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import parse_qs, urlencode, urlsplit

import psutil
from playwright.sync_api import expect, sync_playwright

from tests.browser.chromium import find_chromium

TIMEOUT = 120  # seconds for anything to happen; generous, since no test measures speed
LAPTOP = {"width": 1366, "height": 768}
PHONE = {"width": 390, "height": 844}
COMMAND = (sys.executable, "-m", "qepwidgets")
NEWS_SETTING = "lab/user-settings/@jupyterlab/apputils-extension/notification.jupyterlab-settings"
BROWSER_FLAGS = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--enable-unsafe-swiftshader",  # WebGL without a graphics card
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",  # nothing can leave this machine
)

expect.set_options(timeout=1000 * TIMEOUT / 2)


def wait_until(condition, what, timeout=TIMEOUT):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {timeout} s for {what}")
        time.sleep(0.05)
    return value


@dataclass
class Server:
    """A running `qepwidgets serve` or `qepwidgets lab`."""

    process: psutil.Popen
    log_file: Path
    root: str = ""  # such as http://127.0.0.1:8866/prefix/
    token: str = ""
    folder: Path | None = None  # JupyterLab's copies of the notebooks

    def url(self, name="", **query):
        """Return the address of a dashboard, or of the root. It holds no token unless one is passed."""
        return self.root + (f"{name}.ipynb" if name else "") + (f"?{urlencode(query)}" if query else "")

    def lab_url(self, name):
        """Return the address of a notebook in JupyterLab, in a fresh workspace."""
        return f"{self.root}lab/tree/{name}.ipynb?reset&token={self.token}"

    def log(self):
        return self.log_file.read_text(errors="replace")

    def kernels(self):
        """Return the kernel processes, as the operating system sees them: each leads a session."""
        found = []
        for child in self.process.children(recursive=True):
            with suppress(psutil.Error, ProcessLookupError):
                if os.getsid(child.pid) == child.pid and is_running(child):
                    found.append(child)
        return found

    def wait_for_kernels(self, count):
        wait_until(lambda: len(self.kernels()) == count, f"{count} kernels")


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def _running(command, scratch, *, cwd=None, env=None):
    """Run a command that prints its address; afterwards stop it, and whatever it has left behind."""
    log_file = scratch / "server.log"
    inherited = {name: value for name, value in os.environ.items() if name != "QEPWIDGETS_TOKEN"}
    with log_file.open("w") as log:
        process = psutil.Popen(
            [str(word) for word in command],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            cwd=cwd,
            env={**inherited, **(env or {})},
        )
    server = Server(process, log_file)
    try:
        link = urlsplit(wait_until(lambda: _printed_link(server), "the server to start"))
        wait_until(lambda: _is_listening(link.port), "the server to listen")  # Jupyter prints its link first.
        server.root = f"http://{link.netloc}{link.path}"
        server.token = parse_qs(link.query).get("token", [""])[0]
        yield server
    finally:
        _stop(process)


def _is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _printed_link(server):
    if server.process.poll() is not None:
        raise RuntimeError(f"The server ended at once:\n{server.log()}")
    found = re.search(r"(http://127\.0\.0\.1:[1-9]\S*)\s", server.log())
    return found and found[1]


def _stop(process):
    if process.poll() is not None:
        return
    family = [*process.children(recursive=True), process]
    process.terminate()
    with suppress(psutil.TimeoutExpired):
        process.wait(20)
    for member in family:
        with suppress(psutil.NoSuchProcess):
            member.kill()


@contextmanager
def serve(*flags, command=COMMAND, cwd=None, env=None):
    """Run `qepwidgets serve` with these flags on a free port."""
    words = [*command, "serve", "--port", "0", "--no-browser", *flags]
    with tempfile.TemporaryDirectory() as scratch, _running(words, Path(scratch), cwd=cwd, env=env) as server:
        yield server


@contextmanager
def jupyter(words, *, cwd=None, env=None):
    """Run a command that starts a Jupyter server, without the user's settings."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        scratch = Path(name)
        homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
        env = {**{home: str(scratch / home.lower()) for home in homes}, **(env or {})}
        news = Path(env["JUPYTER_CONFIG_DIR"], NEWS_SETTING)  # Unanswered, its question covers a corner.
        news.parent.mkdir(parents=True, exist_ok=True)
        news.write_text('{"fetchNews": "false"}')
        with _running(words, scratch, cwd=cwd, env=env) as server:
            server.root = re.sub(r"(lab|tree).*", "", server.root)
            yield server


@contextmanager
def lab(folder=None, *, command=COMMAND, cwd=None, env=None):
    """Run `qepwidgets lab` on a free port, in a temporary folder by default."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        folder = folder or Path(scratch, "notebooks")
        with jupyter([*command, "lab", folder, "--port", "0", "--no-browser"], cwd=cwd, env=env) as server:
            server.folder = Path(cwd or ".", folder)
            yield server


@contextmanager
def launch_browser():
    """Run a headless Chromium that can reach nothing but 127.0.0.1."""
    with sync_playwright() as playwright:
        path = find_chromium(playwright)
        if path is None:
            raise FileNotFoundError("There is no Chromium. Run: python -m tests.browser.chromium")
        browser = playwright.chromium.launch(executable_path=path, args=BROWSER_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def visit(browser, **options):
    """Be a new visitor with one tab. Fail at the end if a script raised or a request left the server.

    The options are those of Playwright's `new_context`, such as `viewport=PHONE` or `color_scheme="dark"`.
    """
    context = browser.new_context(**{"viewport": LAPTOP, **options})
    context.set_default_timeout(1000 * TIMEOUT)
    faults, servers = [], set()

    def check_request(request):
        address = urlsplit(request.url)
        if address.scheme not in ("http", "https"):
            return
        if address.hostname == "127.0.0.1" and request.is_navigation_request():
            servers.add(address.netloc)
        if address.netloc not in servers:
            faults.append(f"request to {request.url}")

    def check_message(message):
        if "Content Security Policy" in message.text:  # a request that the browser itself held back
            faults.append(message.text)

    context.on("request", check_request)
    context.on("console", check_message)
    context.on("weberror", lambda event: faults.append(f"page error: {event.error.stack or event.error}"))
    try:
        yield context.new_page()
    finally:
        for page in context.pages:
            page.close()
        context.close()
    assert not faults, "\n".join(faults)


def open_page(page, url):
    """Open a dashboard and wait until it shows. Its plots may still be drawing."""
    page.goto(url)
    wait_for_page(page)


def wait_for_page(page):
    """Wait until the loading screen has gone, and check that every cell ran."""
    page.locator("#rendered_cells").wait_for(state="attached")
    page.locator("#qep-loading").wait_for(state="detached")
    assert page.locator(".qep-page-error").count() == 0, "A cell failed; see the server's log."


def run_in_lab(page, server, name):
    """Open a notebook in JupyterLab and run all its cells."""
    page.goto(server.lab_url(name))
    page.locator("#jp-main-statusbar").get_by_text("(ipykernel) | Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator('.lm-Menu [data-command="runmenu:run-all"]').click()

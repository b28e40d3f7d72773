"""Real servers on loopback, spoken to without a browser."""

import json
import re
import signal
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import requests
import websocket

from tests.browser.harness import TIMEOUT, is_running, serve, wait_until
from tests.server.samples import write_samples

TOKEN = "lecture-7"
SIGNED_IN = {"Authorization": f"token {TOKEN}"}


def changed(statement):
    """Return a command that runs `qepwidgets` after changing one of the server's constants."""
    return [
        sys.executable,
        "-c",
        f"import sys; {statement}; from qepwidgets.cli import main; sys.exit(main())",
    ]


def fetch(url, method="GET", headers=SIGNED_IN, **options):
    with requests.Session() as session:
        session.trust_env = False  # no proxy
        return session.request(
            method, url, headers=headers, allow_redirects=False, timeout=TIMEOUT, **options
        )


def kernel_of(reply):
    return re.search(r'"kernelId": "([^"]+)"', reply.text)[1]


def connect(server, kernel, headers=SIGNED_IN, **options):
    url = f"ws{server.root.removeprefix('http')}api/kernels/{kernel}/channels?session_id={uuid.uuid4()}"
    return websocket.create_connection(url, TIMEOUT, header=headers, http_no_proxy=["*"], **options)


def leave(server, kernel):
    assert fetch(f"{server.root}voila/api/shutdown/{kernel}", "POST").status_code == 204


def ask(socket, kind, content):
    header = {"msg_id": str(uuid.uuid4()), "msg_type": kind, "session": "test", "version": "5.3"}
    message = {"header": header, "parent_header": {}, "metadata": {}, "content": content, "channel": "shell"}
    socket.send(json.dumps(message))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_samples(tmp_path_factory.mktemp("notebooks"))


@pytest.fixture(scope="module")
def running(folder, tmp_path_factory):
    """A server whose user has a kernel, a Voilà configuration and a folder that would each break it."""
    home = tmp_path_factory.mktemp("home")
    (home / "kernels/python3").mkdir(parents=True)
    spec = {"argv": ["false"], "display_name": "Other", "language": "python"}
    (home / "kernels/python3/kernel.json").write_text(json.dumps(spec))
    (home / "voila.json").write_text('{"VoilaConfiguration": {"show_tracebacks": true, "template": "none"}}')
    (home / "anywidget.py").write_text("raise SystemExit")
    command = [sys.executable, "-P", "-m", "qepwidgets"]
    env = {"JUPYTER_PATH": str(home), "JUPYTER_CONFIG_DIR": str(home)}
    flags = ["--notebooks", folder, "--token", TOKEN, "--max-visitors", 3]
    with serve(*flags, command=command, cwd=home, env=env) as server:
        yield server


@pytest.fixture
def server(running):
    """The running server. Each test must leave it without kernels."""
    yield running
    running.wait_for_kernels(0)
    assert fetch(f"{running.root}api/status").json() == {"visitors": 0, "max_visitors": 3}


@pytest.fixture
def kernel(server):
    kernel = kernel_of(fetch(server.url("index")))
    yield kernel
    leave(server, kernel)


@pytest.mark.parametrize(
    ("path", "target"),
    [
        ("", "/index.ipynb"),
        ("?m=1%2C2&empty=&m=3", "/index.ipynb?m=1%2C2&empty=&m=3"),
        ("second?k=2", "/second.ipynb?k=2"),
        (f"second/?a=1&token={TOKEN}&my_token=2", "/second.ipynb?a=1&my_token=2"),
        (f"second.ipynb?token={TOKEN}", "/second.ipynb"),
    ],
)
def test_short_routes_keep_the_query_and_drop_the_token(server, path, target):
    assert fetch(server.root + path).headers["Location"] == target


def test_the_token_guards_everything(server, kernel):
    files = ["pictures/dot.svg", "voila/static/voila.js", "plotly/plotly.min.js"]
    for path in [*files, "voila/labextensions/anywidget/package.json", "api/status", f"api/kernels/{kernel}"]:
        assert fetch(server.root + path).status_code == 200
        for headers in ({}, {"Authorization": "token not-the-token"}):
            reply = fetch(server.root + path, headers=headers)
            assert reply.status_code == 403 or reply.headers["Location"].startswith("/login?"), path
    for path in ("", "second", "index.ipynb", "index.ipynb?token=not-the-token", "unknown.ipynb"):
        assert fetch(server.root + path, headers={}).headers["Location"].startswith("/login?")
    assert fetch(f"{server.root}voila/api/shutdown/{kernel}", "POST", headers={}).status_code == 403
    with pytest.raises(websocket.WebSocketBadStatusException, match="403"):
        connect(server, kernel, headers={})
    assert len(server.kernels()) == 1


def test_login_leads_only_to_this_server(server):
    assert fetch(f"{server.root}login?next=//example.org/").headers["Location"] == "/"


@pytest.mark.parametrize(
    "path",
    ["unknown.ipynb", "helper.py", "solutions/answers.ipynb", "%2Ehidden/dot.svg", "voila/files/index.ipynb"],
)
def test_only_pages_and_pictures_are_served(server, path):
    reply = fetch(server.root + path)
    assert (reply.status_code, "There is no such page" in reply.text) == (404, True)


def test_only_opening_a_page_starts_a_kernel(server):
    assert fetch(f"{server.root}api/kernels", "POST", json={}).status_code == 404
    assert fetch(server.url("index"), "HEAD").status_code == 200
    assert server.kernels() == []


def test_a_visitor_cannot_run_code(server, kernel, tmp_path):
    with closing(connect(server, kernel)) as socket:
        ask(socket, "execute_request", {"code": f"open({str(tmp_path / 'ran')!r}, 'w')", "silent": False})
        ask(socket, "comm_info_request", {})  # A kernel answers in order.
        kinds = []
        while "comm_info_reply" not in kinds:
            kinds.append(json.loads(socket.recv())["header"]["msg_type"])
    assert "execute_reply" not in kinds
    assert list(tmp_path.iterdir()) == []


def test_kernels_run_the_servers_python(server):
    reply = fetch(server.url("second"))
    leave(server, kernel_of(reply))
    assert f"&lt;i&gt;hello python={sys.executable} " in reply.text
    assert "class Probe" not in reply.text


@pytest.mark.skipif(sys.platform != "linux", reason="Only a fork inherits anything.")
@pytest.mark.parametrize(("name", "sizes"), [("with_rod", ["1602", ""]), ("without_rod", [""])])
def test_only_a_page_with_the_rod_inherits_it(server, name, sizes):
    reply = fetch(server.url(name))
    leave(server, kernel_of(reply))
    assert re.findall(r"ready: \[(\d*)\]", reply.text) == sizes


def test_a_failing_cell_is_a_sentence_on_the_page_and_a_traceback_in_the_log(server):
    reply = fetch(server.url("broken"))
    leave(server, kernel_of(reply))
    assert "could not be computed" in reply.text
    assert "private detail" not in reply.text
    assert "private detail" in server.log()


def test_a_crowd_gets_exactly_the_seats_there_are(server):
    with ThreadPoolExecutor(12) as crowd:
        replies = list(crowd.map(fetch, 12 * [server.url("second")]))
    seated = [reply for reply in replies if reply.status_code == 200]
    assert len(seated) == len(server.kernels()) == 3
    assert sum(reply.status_code == 503 and "The server is full" in reply.text for reply in replies) == 9
    for reply in seated:
        leave(server, kernel_of(reply))


def test_leaving_while_the_page_computes_ends_its_kernel_quietly(server, folder):
    before = server.log()
    with fetch(server.url("endless"), stream=True):
        wait_until((folder / "started").exists, "the endless cell")
    server.wait_for_kernels(0)
    (folder / "started").unlink()
    assert server.log() == before


def test_a_lost_connection_keeps_the_kernel_and_a_closed_tab_does_not(server, kernel):
    state = f"{server.root}api/kernels/{kernel}"
    connect(server, kernel).shutdown()
    wait_until(lambda: fetch(state).json()["connections"] == 0, "the server to notice")
    connect(server, kernel).close(websocket.STATUS_GOING_AWAY)
    server.wait_for_kernels(0)


def test_visits_leave_no_open_files(server):
    def visit():
        kernel = kernel_of(fetch(server.url("second")))
        with closing(connect(server, kernel)) as socket:
            socket.recv()
            leave(server, kernel)  # As a browser does: first the goodbye, then the websocket.
        server.wait_for_kernels(0)

    visit()  # The first one also opens what all kernels share.
    before = server.process.num_fds()
    for _ in range(4):
        visit()
    wait_until(lambda: server.process.num_fds() <= before, "the files to close", timeout=20)


def test_without_forking_and_without_a_token(folder):
    command = changed("from qepwidgets.server import processes; processes.CAN_FORK = False")
    with serve("--notebooks", folder, "--idle-minutes", 0.05, command=command) as server:
        refusal = fetch(server.url("index"), headers={"Host": "another-name.example"})
        assert (refusal.status_code, "answers only as" in refusal.text) == (403, True)
        assert f"hello python={sys.executable} " in fetch(server.url("index"), headers={}).text
        (process,) = server.kernels()
        assert "qepwidgets.server.kernel" in process.cmdline()
        server.wait_for_kernels(0)  # for lying idle


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda stop: stop.name)
def test_stopping_leaves_no_process(stop, tmp_path, tmp_path_factory):
    scratch = tmp_path_factory.mktemp("scratch")
    with serve("--notebooks", write_samples(tmp_path), env={"TMPDIR": str(scratch)}) as server:
        greeting = server.log()
        fetch(server.url("index"))
        with fetch(server.url("endless"), stream=True):
            wait_until((tmp_path / "started").exists, "the endless cell")
            family = server.process.children(recursive=True)
            assert len(server.kernels()) == 2
            server.process.send_signal(stop)
            status = server.process.wait(TIMEOUT)
        wait_until(lambda: not any(map(is_running, family)), "every process to end")
        if stop != signal.SIGKILL:
            assert (status, server.log(), list(scratch.iterdir())) == (0, greeting, [])

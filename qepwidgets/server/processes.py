"""The processes that work ahead of the first visitor."""

import multiprocessing
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

CAN_FORK = sys.platform == "linux"
WARM_UP = "from qepwidgets.core.solver.lowrank.compiled import warm_up; warm_up()"


@contextmanager
def numba_cache_filling() -> Iterator[None]:
    """Compile the low-rank solver in the background, so that no page has to."""
    command = [sys.executable, "-P", "-c", WARM_UP]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


@contextmanager
def fork_server() -> Iterator[None]:
    """Start the process that kernels are forked from. It loads its modules while the caller goes on."""
    from multiprocessing import forkserver

    # It must not import from the current folder, nor be cut short by Ctrl-C: it ends with this process.
    os.environ["PYTHONSAFEPATH"] = "1"
    on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
    multiprocessing.set_forkserver_preload(["qepwidgets.server.preload"])
    forkserver.ensure_running()
    signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield
    finally:
        for child in multiprocessing.active_children():
            child.kill()


def wait_for_fork_server() -> None:
    """Return when the fork server has loaded its modules, which is when it forks for the first time."""
    probe = multiprocessing.get_context("forkserver").Process()
    probe.start()
    probe.join()

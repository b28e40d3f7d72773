"""The processes that work ahead of the first visitor."""

import multiprocessing
import sys

CAN_FORK = sys.platform == "linux"


def start_fork_server() -> None:
    """Start the process that kernels are forked from. It loads its modules while the caller goes on."""
    if CAN_FORK:
        from multiprocessing import forkserver

        multiprocessing.set_forkserver_preload(["qepwidgets.server.preload"])
        forkserver.ensure_running()

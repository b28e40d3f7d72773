"""A visitor's kernel process: `python -m qepwidgets.server.kernel CONNECTION_FILE`, or a fork."""

import logging
import multiprocessing
import os
import sys
import threading

from qepwidgets.server.startup import skip_unused_imports

# Set for a page that shows the rod.
KEEP_ROD = "QEPWIDGETS_KEEP_ROD"
KERNEL_OPTIONS = (
    "--HistoryManager.enabled=False",
    "--IPKernelApp.log_level=ERROR",
    # Two threads per kernel that pass on what compiled code prints, which no page shows.
    "--IPKernelApp.capture_fd_output=False",
)


def run(connection_file: str) -> None:
    """Be an IPython kernel until told to stop."""
    skip_unused_imports()
    import ipywidgets
    from ipykernel.kernelapp import IPKernelApp

    from qepwidgets.widgets import plotly_js

    class QuietKernelApp(IPKernelApp):
        def log_connection_info(self) -> None:
            """Nobody connects by hand."""

        def start(self) -> None:
            # ipywidgets does this on import, which in a fork was before the kernel was there. Without it a
            # page asks for each widget by itself.
            ipywidgets.register_comm_target()
            plotly_js.declare_in_the_page()
            super().start()

    # What a widget logs belongs in the server's terminal: the kernel's own stderr goes to the browser.
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("[page %(asctime)s] %(message)s", "%H:%M:%S"))
    logging.getLogger("qepwidgets").addHandler(handler)
    sys.path.append("")  # A notebook may import the modules beside it.
    QuietKernelApp.launch_instance(argv=["-f", connection_file, *KERNEL_OPTIONS])


def run_forked(connection_file: str, cwd: str, env: dict[str, str]) -> None:
    """Take on what a newly started kernel would have been given, and run."""
    os.setsid()
    os.chdir(cwd)
    os.environ.update(env)
    exit_with_parent()
    if KEEP_ROD not in env and (rod := sys.modules.get("qepwidgets.widgets.pages.rod")):
        rod.READY.clear()  # Though shared, its 130 MB would count towards this page's cap.
    run(connection_file)


def exit_with_parent() -> None:
    """End this child of `multiprocessing` when the server ends, even if the server is killed outright."""
    parent = multiprocessing.parent_process()

    def watch() -> None:
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    run(sys.argv[1])

"""`qepwidgets lab`: editable copies of the notebooks, in JupyterLab."""

import argparse
from pathlib import Path

from qepwidgets.core.base.text import plural
from qepwidgets.server.notebooks import bundled_folder, copy_missing
from qepwidgets.server.settings import DEFAULT_HOST, check_port
from qepwidgets.server.startup import skip_unused_imports

DEFAULT_FOLDER = "qepwidgets-notebooks"


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    """Add the subcommand."""
    parser = subparsers.add_parser(
        "lab",
        help="open editable copies of the notebooks in JupyterLab",
        description="Copy the notebooks to a folder and open JupyterLab there. No file is overwritten.",
    )
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=DEFAULT_FOLDER,
        metavar="DIR",
        help="where the copies go (default: %(default)s in the current folder)",
    )
    parser.add_argument(
        "--port", type=int, metavar="N", help="the port; 0 takes any free one (default: JupyterLab's choice)"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument("--copy-only", action="store_true", help="copy, and do not start JupyterLab")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Copy what is missing, then run JupyterLab until it is stopped."""
    port = None if args.port is None or args.copy_only else _free_port(args.port)
    folder = args.folder.expanduser()
    copied, kept = copy_missing(bundled_folder(), folder)
    print(f"The notebooks are in {folder.resolve()} ({plural(len(copied), 'file')} copied).", flush=True)
    if kept:
        names = ", ".join(map(str, kept))
        print(f"Kept your version of {names}. Rename or delete a file to get a fresh copy.", flush=True)
    if not args.copy_only:
        skip_unused_imports(keep_debugger=True)
        from qepwidgets.server.lab import run_lab

        run_lab(folder, port=port, open_browser=not args.no_browser)
    return 0


def _free_port(wanted: int) -> int:
    from qepwidgets.server.serving import listen

    check_port(wanted)
    (listener,) = listen(DEFAULT_HOST, wanted)
    with listener:
        return listener.getsockname()[1]

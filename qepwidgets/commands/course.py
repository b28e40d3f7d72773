"""`qepwidgets course init`: a folder with the five assignments."""

import argparse
import shlex
import sys
from importlib.util import find_spec
from pathlib import Path

from qepwidgets.core.base.errors import QEPError

MISSING_NBGRADER = (
    "nbgrader is not installed, and releasing and grading need it. In a clone of qepwidgets, run\n"
    '  pip install ".[course]"\n'
    "To work through the assignments yourself, without it, add --self-study."
)


def add_parser(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    """Add `course` and its subcommand."""
    parser = subparsers.add_parser(
        "course", help="set up the five assignments", description="Set up the five assignments."
    )
    actions = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    init = actions.add_parser(
        "init",
        help="create a course folder",
        description="Create an nbgrader course with five assignments and their solutions. "
        "Files that exist are left as they are.",
    )
    init.add_argument("folder", metavar="DIR", help="the course folder; it is created if need be")
    init.add_argument(
        "--self-study",
        action="store_true",
        help="write only the students' notebooks, without solutions; they need no nbgrader",
    )
    init.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Write the folder, and say what comes next."""
    from qepwidgets.course.folder import write_course

    if not args.folder:
        raise QEPError("The folder's name is empty. Name a folder, or pass . for the current one.")
    for path, written in write_course(Path(args.folder), args.self_study).items():
        print(f"{'Created' if written else 'Kept   '} {path}")
    print(f"\nNext:\n  cd {shlex.quote(str(Path(args.folder).expanduser()))}")
    if args.self_study:
        print("  jupyter lab 1-limits.ipynb")
        return 0
    print("  nbgrader generate_assignment 1-limits")
    print("Hand out what that writes to release/. Keep source/ to yourself: it holds the solutions.")
    if find_spec("nbgrader") is None:
        print(f"\n{MISSING_NBGRADER}", file=sys.stderr)
    return 0

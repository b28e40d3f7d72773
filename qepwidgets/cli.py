"""The `qepwidgets` command: one subcommand for each module of `qepwidgets.commands`."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from qepwidgets import QEPError, __version__

# Each has `add_parser(subparsers)`, which sets `run(args) -> int` as a default of its parser.
COMMANDS: list[str] = [
    # In the order of the help text.
    "serve",
    "lab",
    "solve",
    "course",
]

INTERRUPTED = 130  # the shell's exit status for Ctrl-C


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line."""
    parser = argparse.ArgumentParser(
        prog="qepwidgets",
        description="Solve and explore the quadratic eigenvalue problem of damped mass-spring systems.",
        epilog="Run 'qepwidgets COMMAND --help' for the options of a command.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in COMMANDS:
        import_module(f"qepwidgets.commands.{name}").add_parser(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status. Bad input is one line on stderr and status 1."""
    parser = build_parser()
    args = parser.parse_args(argv)
    if "run" not in args:
        parser.print_help()
        return 0
    try:
        return args.run(args)
    except QEPError as error:
        print(f"qepwidgets: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return INTERRUPTED

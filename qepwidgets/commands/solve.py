"""`qepwidgets solve`: the diagnosis and the eigenvalues of a model in files."""

import argparse
import json
import os
import re
import sys
from collections.abc import Callable
from functools import partial
from typing import Any, TextIO

import numpy as np

from qepwidgets import Diagnosis, QEPError, Spectrum, diagnose, load, solve
from qepwidgets.commands import modes
from qepwidgets.core.analysis.diagnosis import remarks
from qepwidgets.core.analysis.modal_table import ModalTable, mass_tables, shown_table
from qepwidgets.core.base.matrices import MAX_SIZE
from qepwidgets.core.base.text import complex_number, number, text_table
from qepwidgets.core.problem.sparse_qep import Problem
from qepwidgets.core.problem.spectrum import KINDS, is_partial
from qepwidgets.core.problem.supports import ALL_SUPPORTS
from qepwidgets.io.base.quoting import printable, quoted
from qepwidgets.io.saving.tables import eigenvalue_rows, mode_rows

SCHEMA = 1  # of the JSON output. Keys may be added; any other change needs a new number.

_SPELLED = {"λ": "lambda", "ω": "omega", "−": "-", "±": "+/-", "∞": "inf", "—": "-", "×": "x", "…": "..."}
_KEYWORD = re.compile(
    r"(?<= )(M|D|K|tol|rigid|decimal|layout|first_index|symmetric|speed|mesh)(?==)|^rigid(?==\d+ )|max_size"
)
# What remains of Python after a flag that has no value, as in "a smaller --tol= to QEP".
_NO_VALUE = re.compile(r"(--[\w-]+)=(?: to QEP|(?= ))")
_WITHOUT = re.compile(r"P\.without\([\[']([\w, ]+)[\]']\)")
_TRUTH = {"true": True, "false": False}
# For each option: how to read its value, what that should be, and the help text.
_OPTIONS: dict[str, tuple[Callable[[str], Any], str, str]] = {
    "tol": (float, "a number", "relative tolerance of the rank decisions (default: automatic)"),
    "rigid": (int, "a whole number", "the number of rigid-body modes, if you know it (default: automatic)"),
    "speed": (float, "a number", "the speed of rotation in rad/s, which multiplies a gyroscopic matrix"),
    "mesh": (
        str,
        "",
        "an input deck, bulk data or a table of nodes (default: one among the files that fits)",
    ),
    "max_size": (
        int,
        "a whole number",
        f"largest number of coordinates for dense work (default: {MAX_SIZE})",
    ),
    "decimal": (str, "", "the decimal mark, . or , where a file leaves it open"),
    "layout": (str, "", "table or triplets, where three columns could be either"),
    "first_index": (int, "0 or 1", "0 or 1, where triplets could count from either"),
    "symmetric": (
        lambda text: _TRUTH[text.lower()],
        "true or false",
        "true mirrors a lone triangle, false keeps it",
    ),
}


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "solve",
        help="print the diagnosis and the eigenvalues of a model",
        description="Read M, D and K, and print the diagnosis and the eigenvalue table.",
        allow_abbrev=False,
    )
    parser.add_argument("files", nargs="*", metavar="FILE", help="files, a zip or a folder with the matrices")
    for role, word in (("M", "mass"), ("D", "damping"), ("K", "stiffness")):
        text = f"the {word} matrix: a file, a name in FILE, or file:name" + "; 0 for none" * (role == "D")
        parser.add_argument(f"--{role}", metavar="WHICH", help=text)
    parser.add_argument(
        "--without",
        metavar="WHICH",
        help=f"coordinates to remove: indices from 0 or labels, with commas between them, or {ALL_SUPPORTS}",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object, with full digits")
    for name, (_, _, text) in _OPTIONS.items():
        parser.add_argument(_flag(name), metavar="VALUE", help=text)
    modes.add_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    options = {name: _value(name, text) for name in _OPTIONS if (text := getattr(args, name)) is not None}
    if not args.files and (args.M is None or args.K is None):
        raise QEPError("A model needs a mass and a stiffness matrix. Give a FILE with both, or --M and --K.")
    try:
        wishes = modes.wishes_in(args)
        P = wishes.damped(_model(args, options | {"sparse": "auto"})) if wishes else _model(args, options)
        spectrum = wishes.spectrum(P) if wishes else solve(P, vectors=False)
        table = wishes.table(P, spectrum) if wishes else None
    except QEPError as error:
        raise QEPError(_for_stream(_with_flags(printable(str(error), 4000)), sys.stderr)) from None
    except MemoryError:
        raise QEPError("There is not enough memory to solve this model. Reduce it.") from None
    diagnosis = diagnose(P, spectrum=spectrum)
    if args.json:
        _write(_json(P, spectrum, diagnosis, table))
    else:
        _write(_report(spectrum, diagnosis) if table is None else _modal_report(table, diagnosis))
    return 0


def _model(args: argparse.Namespace, options: dict[str, Any]) -> Problem:
    D: Any = 0 if args.D == "0" else args.D
    read = partial(load, args.files or None, M=args.M, D=D, K=args.K)
    if args.without is None:
        return read(**options)
    words = [word.strip() for word in args.without.split(",")]
    coordinates = [int(word) if re.fullmatch(r"[0-9]{1,18}", word) else word for word in words]
    P = read(**options | {"rigid": None}).without(ALL_SUPPORTS if words == [ALL_SUPPORTS] else coordinates)
    return P.replace(rigid=options["rigid"]) if "rigid" in options else P  # It counts for what is left.


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _value(name: str, text: str) -> Any:
    read, wanted, _ = _OPTIONS[name]
    try:
        return read(text)
    except (ValueError, KeyError):
        raise QEPError(f"{_flag(name)} is {quoted(text)}. Pass {wanted}.") from None


def _with_flags(message: str) -> str:
    """Turn a remedy such as decimal=',' into --decimal=',', and P.without([0, 3]) into --without=0,3."""
    message = message.replace("sparse=True", "--modes=20")
    message = _WITHOUT.sub(lambda call: "--without=" + call[1].replace(" ", ""), message)
    return _NO_VALUE.sub(r"\1", _KEYWORD.sub(lambda keyword: _flag(keyword[0]), message))


def _for_stream(text: str, stream: TextIO | None) -> str:
    """Spell out the symbols if the stream's encoding lacks any of them."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    try:
        "".join(_SPELLED).encode(encoding)
    except UnicodeError:
        text = "".join(_SPELLED.get(character, character) for character in text)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _report(s: Spectrum, diagnosis: Diagnosis) -> str:
    """The diagnosis, then one row for each distinct eigenvalue or conjugate pair that is a motion."""
    lines = [*diagnosis.sentences, *remarks(diagnosis)]
    values, kinds = s.eigenvalues, s.kinds
    motions = np.flatnonzero(s.physical)
    _, first, counts = np.unique(values[motions], return_index=True, return_counts=True)
    first = motions[first]
    copies = dict(zip(values[first].tolist(), counts.tolist(), strict=True))
    columns = ((s.frequencies, 6), (s.frequencies_hz, 6), (s.damping_ratios, 4), (s.backward_errors, 1))
    rows = [["λ", "kind", "copies", "rad/s", "Hz", "damping ratio", "backward error", "condition"]]
    for i in np.sort(first):
        value = complex(values[i])
        paired = value.imag != 0 and copies.get(value.conjugate()) == copies[value]
        if not (paired and value.imag > 0):
            figures = [number(column[i], digits) for column, digits in (*columns, (s.condition_numbers, 2))]
            rows.append([complex_number(value, 7, pair=paired), kinds[i], str(copies[value]), *figures])
    return f"{_words(lines)}\n\n{_table(rows[0], rows[1:])}"


def _modal_report(table: ModalTable, diagnosis: Diagnosis) -> str:
    """The size and the stability of the model, and then its lowest modes alone."""
    parts = [
        _words([*diagnosis.sentences[:2], table.summary, *table.notes, *remarks(diagnosis)]),
        _table(*shown_table(table)),
    ]
    parts += [f"{title}\n{_table(*cells)}" for title, cells in mass_tables(table, 7).items()]
    return "\n\n".join(parts)


def _words(lines: list[str]) -> str:
    return "\n".join(_for_stream(_with_flags(printable(line, 4000)), sys.stdout) for line in lines)


def _table(header: list[str], rows: list[list[str]]) -> str:
    header, *cells = [[_for_stream(cell, sys.stdout) for cell in row] for row in (header, *rows)]
    return text_table(header, cells)


def _json(P: Problem, s: Spectrum, diagnosis: Diagnosis, table: ModalTable | None) -> str:
    content: dict[str, Any] = {
        "schema": SCHEMA,
        "n": P.n,
        "structured": s.structured,
        "reason": s.reason,
        "structural_damping": s.structural_damping,
        "rigid": P.rigid,
        "radius": s.radius if is_partial(s) else None,
        "stability": diagnosis.stability,
        "counts": {kind: s.count(kind) for kind in KINDS},
        "rigid_body_modes": diagnosis.rigid_body_modes,
        "damped_rigid_body_modes": diagnosis.damped_rigid_body_modes,
        "massless_motions": diagnosis.massless_motions,
        "undamped_frequencies": diagnosis.undamped_frequencies,
        "slowest_decay": diagnosis.slowest_decay,
        "diagnosis": diagnosis.sentences,
        "doubts": list(map(_with_flags, diagnosis.doubts)),
        "warnings": list(map(_with_flags, diagnosis.warnings)),
        "notes": diagnosis.notes,
        "labels": P.labels,
        "eigenvalues": [
            row | {"physical": physical}
            for row, physical in zip(eigenvalue_rows(s), s.physical.tolist(), strict=True)
        ],
    }
    if table is not None:
        content["modes"] = mode_rows(table)
    return json.dumps(content, indent=2, allow_nan=False)


def _write(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        # Python flushes once more as it exits, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):  # a reader such as `head` has seen enough
            raise QEPError(f"The output cannot be written: {error.strerror}. Send it elsewhere.") from None

"""The flags of `qepwidgets solve` that ask for the modal table: material damping, and the lowest modes."""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from qepwidgets import ModalTable, QEPError, Spectrum, io, modal_table, solve
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP
from qepwidgets.core.solver.interface import USUAL_MODES, to_project
from qepwidgets.io.base.quoting import quoted
from qepwidgets.io.saving.files import replace_file

# All eigenvalues of so many coordinates take some ten seconds.
MOST_FOR_ALL = 2000
_WRITERS = {".csv": io.shapes_to_csv, ".vtu": io.shapes_to_vtk}


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "the lowest modes",
        "With any of these, or with --mesh, the modal table replaces that of all eigenvalues, and a large "
        "model stays sparse.",
    )
    group.add_argument("--modes", metavar="N", help=f"how many to list (default: {USUAL_MODES})")
    group.add_argument(
        "--modal-damping", metavar="RATIO", help="add this damping ratio to every mode, as 0.02"
    )
    group.add_argument(
        "--rayleigh",
        metavar="F1,F2,RATIO1,RATIO2",
        help="add Rayleigh damping with these ratios at these frequencies in Hz, as 5,50,0.02,0.02",
    )
    group.add_argument("--loss-factor", metavar="ETA", help="add structural damping K(1 + i ETA), as 0.04")
    group.add_argument(
        "--shapes", metavar="FILE", help="write the mode shapes to a .csv file, or a .vtu for ParaView"
    )


@dataclass(frozen=True)
class Wishes:
    """What those flags ask for. Numbers that were not given are empty lists."""

    modes: int
    modal: list[float]
    rayleigh: list[float]
    loss: list[float]
    shapes: Path | None

    def damped(self, P: Problem) -> Problem:
        """The model with its material damping. It is sparse if only its lowest modes will be computed."""
        if P.n > MOST_FOR_ALL:
            P = to_project(P) or P
        if self.modal:
            P = P.with_modal_damping(self.modal)
        if self.rayleigh:
            P = P.with_rayleigh_damping([2 * np.pi * hertz for hertz in self.rayleigh[:2]], self.rayleigh[2:])
        return P.with_structural_damping(self.loss[0]) if self.loss else P

    def spectrum(self, P: Problem) -> Spectrum:
        """All eigenvalues where that is quick, as they give the whole verdict, and else the lowest."""
        return solve(P, modes=self.modes if isinstance(P, SparseQEP) or P.n > MOST_FOR_ALL else None)

    def table(self, P: Problem, spectrum: Spectrum) -> ModalTable:
        """The modal table. Its shapes are written, if that was asked for."""
        table = modal_table(P, self.modes, spectrum=spectrum)
        if self.shapes:
            replace_file(self.shapes, _WRITERS[self.shapes.suffix.lower()](table).encode())
        return table


def wishes_in(args: argparse.Namespace) -> Wishes | None:
    """None if no such flag was given."""
    given = args.modes, args.modal_damping, args.rayleigh, args.loss_factor, args.shapes, args.mesh
    if all(value is None for value in given):
        return None
    if args.modes is not None and not (args.modes.isdecimal() and args.modes.strip("0")):
        raise QEPError(f"--modes is {quoted(args.modes)}. Pass a whole number of at least 1.")
    if args.shapes is not None and Path(args.shapes).suffix.lower() not in _WRITERS:
        raise QEPError(f"--shapes is {quoted(args.shapes)}. Pass a name that ends in .csv or .vtu.")
    return Wishes(
        USUAL_MODES if args.modes is None else int(args.modes),
        _numbers("--modal-damping", args.modal_damping, (1,), "a ratio, as 0.02 for 2 %"),
        _numbers(
            "--rayleigh", args.rayleigh, (3, 4), "two frequencies in Hz and their ratios, as 5,50,0.02,0.02"
        ),
        _numbers("--loss-factor", args.loss_factor, (1,), "a number, such as 0.04"),
        None if args.shapes is None else Path(args.shapes),
    )


def _numbers(flag: str, text: str | None, counts: tuple[int, ...], wanted: str) -> list[float]:
    if text is None:
        return []
    try:
        numbers = [
            float(word.removesuffix("%")) / (100 if word.endswith("%") else 1) for word in text.split(",")
        ]
    except ValueError:
        numbers = []
    if len(numbers) not in counts:
        raise QEPError(f"{flag} is {quoted(text)}. Pass {wanted}.")
    return numbers

"""What can be downloaded from the workbench."""

from collections.abc import Callable
from functools import partial

from qepwidgets import io
from qepwidgets.core.analysis.modal_table import ModalTable
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import plural
from qepwidgets.core.deflation.damped import damped_part
from qepwidgets.core.geometry.places import ends_in_words
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.spectrum import kind_counts
from qepwidgets.core.solver import solve
from qepwidgets.core.solver.reduction import project
from qepwidgets.io.saving.shapes import dampers_to_csv
from qepwidgets.widgets.pages.workbench.analysis import WorkbenchAnalysis
from qepwidgets.widgets.pages.workbench.state import WorkbenchState
from qepwidgets.widgets.transfer import Export


def exports(state: WorkbenchState) -> list[Export]:
    """The files on offer, each made from the state as it is when the file is asked for."""

    def deflated(format: str) -> bytes:
        return io.to_bytes(deflated_model(state), format)

    def of_modes(write: Callable[[ModalTable], str]) -> str:
        return write(WorkbenchAnalysis.of(state).modal_table(state.lowest))

    words = (
        "A smaller model with the same damped eigenvalues. Zero and infinite ones that a damper feels stay, "
        "and with such infinite ones the undamped stay too. Of a large sparse model, its projection on the "
        "lowest modes."
    )
    return [
        Export(
            "Eigenvalues (.csv)",
            "eigenvalues.csv",
            "The table, with full digits.",
            lambda: io.to_csv(state.spectrum),
        ),
        Export(
            "Modal table (.csv)",
            "modes.csv",
            "The lowest modes, with their effective masses if there is a mesh.",
            partial(of_modes, io.to_csv),
        ),
        Export(
            "Mode shapes (.csv)",
            "shapes.csv",
            "Of the lowest modes, with a row for each coordinate.",
            partial(of_modes, io.shapes_to_csv),
        ),
        Export(
            "Mode shapes (.vtu)",
            "shapes.vtu",
            "The same on the mesh, for ParaView.",
            partial(of_modes, io.shapes_to_vtk),
        ),
        Export(
            "Dampers (.csv)",
            "dampers.csv",
            "The ends and the viscosity of each added one.",
            partial(dampers, state),
        ),
        Export("Deflated model (.mat)", "deflated.mat", words, partial(deflated, "mat")),
        Export("Deflated model (.npz)", "deflated.npz", "The same, for NumPy.", partial(deflated, "npz")),
        Export(
            "Whole model (.mat)",
            "model.mat",
            "M, D and K, with the added dampers.",
            lambda: io.to_bytes(state.problem, "mat"),
        ),
        Export(
            "Python code (.py)",
            "model.py",
            "Rebuilds the model and its dampers, and solves it.",
            partial(script, state),
        ),
    ]


def dampers(state: WorkbenchState) -> str:
    """The added dampers as CSV."""
    if not state.added:
        raise QEPError("No damper has been added. Add one, or have some placed in the tab Where to damp.")
    analysis = WorkbenchAnalysis.of(state)
    ends = [ends_in_words(place, analysis.label, "ground") for place in analysis.places]
    return dampers_to_csv(ends, analysis.viscosities)


def deflated_model(state: WorkbenchState) -> QEP:
    """The model without the critical eigenvalues that a quadratic problem can shed."""
    if (analysis := WorkbenchAnalysis.of(state)).is_sparse:
        return project(state.problem, analysis.modes).reduced
    if not state.spectrum.structured:
        raise QEPError(f"This model cannot be deflated, as {state.spectrum.reason}. Download it whole.")
    P = damped_part(state.problem)
    left = kind_counts(solve(P, vectors=False).eigenvalues, ("zero", "infinite", "undamped"))
    note = (
        f"Deflated from {plural(state.problem.n, 'coordinate')}. Critical eigenvalues that are left: "
        f"{left or 'none'}."
    )
    return P.replace(notes=[note])


def script(state: WorkbenchState) -> str:
    """Python code that rebuilds the model and its dampers, and solves it."""
    analysis = WorkbenchAnalysis.of(state)
    lines = [io.to_python(analysis.base)]
    if state.added:
        lines += [
            f"W = qw.models.damper_matrix(P.n, {analysis.places!r})".replace("Strut(", "qw.Strut("),
            f"P = qw.DampingFamily(P, W).problem({analysis.viscosities!r})",
        ]
    lines += [
        f"s = qw.solve(P, modes={analysis.modes})" if analysis.modes else "s = qw.solve(P)",
        "print(s)",
        f"print('The selected eigenvalue:', s.eigenvalues[{state.selected}])",
    ]
    return "\n".join(lines) + "\n"

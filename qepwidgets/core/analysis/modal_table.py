"""The table of the lowest modes that finite element programs print."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qepwidgets.core.analysis.participation import Participation, participation
from qepwidgets.core.base.arguments import as_whole
from qepwidgets.core.base.arrays import Array, first_largest, frozen
from qepwidgets.core.base.optional import optional
from qepwidgets.core.base.results import Table, TabularResult
from qepwidgets.core.base.text import number, plural
from qepwidgets.core.geometry.geometry import Geometry
from qepwidgets.core.geometry.labels import DIRECTIONS, TRANSLATIONS
from qepwidgets.core.problem.material import percent
from qepwidgets.core.problem.nodes import coordinate_names
from qepwidgets.core.problem.requirements import require_coordinates
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP
from qepwidgets.core.problem.spectrum import (
    Spectrum,
    coverage,
    creeps,
    damping_ratios,
    is_partial,
    marked,
    modes_in,
    shown_kinds,
    vibrates,
)
from qepwidgets.core.solver.eigenpairs import spectrum_for
from qepwidgets.core.solver.interface import MOST_MODES, USUAL_MODES, to_project

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class ModalTable(TabularResult):
    """The lowest vibrating modes, with a row for each in every array.

    The figures on mass have six columns: x, y and z, and the rotations about these axes through the origin.
    They are None without a geometry, and belong to the undamped mode that is most like the row's mode.

    Attributes
    ----------
    eigenvalues : ndarray
        Those with Im λ > 0, by modulus.
    indices : ndarray
        The place of each in `solve(P).eigenvalues`, as `rank_dampers` takes it.
    shapes : ndarray
        n × modes, complex. Each column is scaled so that its largest translation is 1.
    participation_factors : ndarray or None
        xᵀMr, for the mode x with xᵀMx = 1 and the rigid motion r. The sign is that of `shapes`.
    effective_masses : ndarray or None
        Their squares.
    total_masses : ndarray or None
        rᵀMr: the six masses and moments of inertia that can move.
    mass_shares : ndarray or None
        The running sum of the effective masses over the total, starting from that of the rigid-body modes.
        It is NaN in a direction without mass.
    geometry : Geometry or None
        That of the problem.
    summary : str
        The modes in a few sentences, and what the table leaves out.
    notes : tuple of str
        What to know about the figures on mass.
    warnings, doubts : tuple of str
        As in a `Spectrum`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> table = qw.modal_table(qw.QEP(1, 6, 25))
    >>> table.frequencies, table.damping_ratios
    (array([5.]), array([0.6]))
    """

    eigenvalues: Array
    indices: Array
    shapes: Array
    participation_factors: Array | None
    effective_masses: Array | None
    total_masses: Array | None
    mass_shares: Array | None
    geometry: Geometry | None
    summary: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    doubts: tuple[str, ...]
    _names: tuple[str, ...] | None

    @property
    def frequencies(self) -> Array:
        """The natural frequencies |λ| in rad/s."""
        return frozen(np.abs(self.eigenvalues))

    @property
    def frequencies_hz(self) -> Array:
        """The natural frequencies in Hz."""
        return frozen(self.frequencies / (2 * np.pi))

    @property
    def periods(self) -> Array:
        """The natural periods 2π/|λ| in seconds."""
        return frozen(1 / self.frequencies_hz)

    @property
    def damping_ratios(self) -> Array:
        """−Re λ / |λ|."""
        return frozen(damping_ratios(self.eigenvalues))

    @property
    def log_decrements(self) -> Array:
        """The logarithm of the ratio of two successive peaks, −2π Re λ / Im λ."""
        return frozen(-2 * np.pi * self.eigenvalues.real / self.eigenvalues.imag + 0.0)

    def to_pandas(self) -> "DataFrame":
        """The whole table, with full digits. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each mode, counted from 1. With a geometry, it has the columns participation_x,
            effective_mass_x and mass_share_x, and the same for y, z, rx, ry and rz.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> qw.modal_table(qw.QEP(1, 6, 25)).to_pandas()[["frequency_rad_s", "damping_ratio"]]
              frequency_rad_s  damping_ratio
        mode
        1                 5.0            0.6
        """
        return optional("pandas", "to_pandas").DataFrame(columns_of(self)).set_index("mode")

    def _table(self) -> Table:
        header, rows = shown_table(self)
        return header, rows, "\n".join([self.summary, *self.notes, *marked(self.warnings, self.doubts)])


def modal_table(P: Problem, modes: int = USUAL_MODES, *, spectrum: Spectrum | None = None) -> ModalTable:
    """The lowest vibrating modes: frequency, period, damping, and with a geometry their effective masses.

    Parameters
    ----------
    P : QEP or SparseQEP
        The problem.
    modes : int, optional
        How many to list, or fewer if the problem has no more. Rigid-body and overdamped motions do not
        vibrate, and the summary counts them.
    spectrum : Spectrum, optional
        `solve(P)`, if that is at hand.

    Returns
    -------
    ModalTable
        It prints as a table.

    Examples
    --------
    The first mode of the tower sways along y, and moves two thirds of its mass.

    >>> import qepwidgets as qw
    >>> table = qw.modal_table(qw.models.preset("tower").with_modal_damping(0.02), modes=3)
    >>> table.mass_shares[0, :3].round(1)
    array([0. , 0.7, 0. ])
    """
    require_coordinates(P, "modal_table", or_sparse=True)
    modes = as_whole("modes", modes, 1, MOST_MODES, "the number of the lowest vibrating modes")
    spectrum = spectrum_for(P, spectrum, modes if isinstance(P, SparseQEP) else None, vectors=True)
    if (modes_in(spectrum) or modes) < modes:
        spectrum = spectrum_for(P, None, modes, vectors=True)
    vectors = np.asarray(spectrum.eigenvectors)
    return table_of(P, spectrum, modes, lambda indices: vectors[:, indices])


def vibrating(spectrum: Spectrum) -> Array:
    """The indices of the eigenvalues that stand for a vibration, from the lowest."""
    return np.flatnonzero(vibrates(spectrum.eigenvalues, spectrum.structural_damping))


def table_of(
    structure: Problem, spectrum: Spectrum, modes: int, shapes_at: Callable[[Array], Array]
) -> ModalTable:
    """The table for a spectrum, whose eigenvectors `shapes_at(indices)` gives.

    `structure` gives M, K and the geometry. Its damping is not used.
    """
    indices = vibrating(spectrum)[:modes]
    shapes = _scaled(shapes_at(indices), structure.geometry)
    sparse = to_project(structure) if is_partial(spectrum) else None
    masses = participation(sparse or structure, shapes) if structure.geometry else Participation()
    names = coordinate_names(structure)
    return ModalTable(
        frozen(spectrum.eigenvalues[indices]),
        frozen(indices),
        frozen(shapes),
        masses.factors,
        None if masses.factors is None else frozen(masses.factors**2),
        masses.totals,
        masses.shares,
        structure.geometry,
        lowest_in_words(spectrum, modes),
        masses.remarks,
        spectrum.warnings,
        spectrum.doubts,
        tuple(names) if names else None,
    )


def lowest_in_words(spectrum: Spectrum, modes: int) -> str:
    """The range and the damping of the lowest modes, and what else moves slowly or grows."""
    every = vibrating(spectrum)
    values = spectrum.eigenvalues[every[:modes]]
    scope, is_all = coverage(spectrum.radius), len(every) == len(values) and not is_partial(spectrum)
    if not len(values):
        return " ".join([*scope, "No mode vibrates.", *_beside(spectrum, np.inf)])
    low, high = map(_in_hertz, values[[0, -1]])
    which = f"{len(values)}" if is_all else f"lowest {len(values)}" + f" of {len(every)}" * (not scope)
    span = f"The {which} vibrating modes lie from {low} to {high}."
    if len(values) == 1:
        span = f"The {'one' if is_all else 'lowest'} vibrating mode has {low}."
    reach = np.inf if is_all else abs(values[-1])
    higher = ["Higher modes were not computed."] * bool(scope)
    return " ".join([span, _damping_in_words(damping_ratios(values)), *_beside(spectrum, reach), *higher])


def _in_hertz(eigenvalue: complex) -> str:
    hertz = abs(eigenvalue) / (2 * np.pi)
    unit, size = ("MHz", 1e6) if hertz >= 1e6 else ("kHz", 1e3) if hertz >= 1e3 else ("Hz", 1)
    return f"{number(hertz / size)} {unit}"


def _damping_in_words(ratios: Array) -> str:
    if not ratios.any():
        return "They are undamped." if len(ratios) > 1 else "It is undamped."
    least, most = percent(ratios.min()), percent(ratios.max())
    if least == most:
        return f"{'Each' if len(ratios) > 1 else 'It'} has {least} of critical damping."
    if undamped := int(np.sum(ratios == 0)):
        return (
            f"{undamped} of them {'is' if undamped == 1 else 'are'} undamped, and the most damped has {most}."
        )
    return f"Their damping runs from {least}, in mode {np.argmin(ratios) + 1}, to {most}."


def _beside(spectrum: Spectrum, reach: float) -> list[str]:
    """What has no row: motions up to the modulus `reach` that do not vibrate, and growth at any frequency."""
    values, kinds = spectrum.eigenvalues, shown_kinds(spectrum)
    rigid = int(spectrum.geometric_multiplicities[values == 0].max(initial=0))
    creeping = int(np.sum(creeps(values, spectrum.structural_damping) & (np.abs(values) <= reach)))
    counts = {"rigid-body mode": rigid, "overdamped motion": creeping}
    others = " and ".join(plural(count, noun) for noun, count in counts.items() if count)
    sentences = [f"There {'is' if rigid + creeping == 1 else 'are'} also {others}."] * bool(others)
    if not spectrum.structural_damping and not np.isin(values.conj(), values).all():
        sentences.append("The problem is complex, and its modes with Im λ < 0 are not listed.")
    if len(growing := values[kinds == "unstable"]):
        fastest = growing[np.argmax(growing.real)]
        where = f" at {_in_hertz(fastest)}" * bool(fastest.imag)
        sentences.append(
            f"The system is unstable: a motion{where} grows at the rate {number(fastest.real, 3)}."
        )
    return sentences


def _scaled(shapes: Array, geometry: Geometry | None) -> Array:
    """The largest translation becomes 1, or the largest entry in a mode that hardly has any."""
    if not shapes.size:
        return shapes.astype(complex)
    moves = np.isin(geometry.coordinate_directions, TRANSLATIONS)[:, None] if geometry else True
    pivots = first_largest(shapes * np.where(moves, 1, 1e-8))
    return np.asarray(shapes / shapes[pivots, np.arange(shapes.shape[1])], complex)


def names_in(table: ModalTable) -> tuple[str, ...] | None:
    """The names of the coordinates, if they have any."""
    return table._names


def columns_of(table: ModalTable) -> dict[str, Any]:
    """Every column, under the name that exports give it."""
    columns = {
        "mode": np.arange(1, len(table.eigenvalues) + 1),
        "frequency_hz": table.frequencies_hz,
        "frequency_rad_s": table.frequencies,
        "period_s": table.periods,
        "damping_ratio": table.damping_ratios,
        "log_decrement": table.log_decrements,
    }
    masses = {
        "participation": table.participation_factors,
        "effective_mass": table.effective_masses,
        "mass_share": table.mass_shares,
    }
    for name, values in masses.items():
        if values is not None:
            columns |= {f"{name}_{direction}": values[:, i] for i, direction in enumerate(DIRECTIONS)}
    return columns


def shown_table(table: ModalTable, digits: int = 5) -> tuple[list[str], list[list[str]]]:
    """The header and the rows for reading: effective masses are in percent, along the axes that have mass."""
    few = digits if digits > 5 else 3
    columns = {
        "mode": [str(i + 1) for i in range(len(table.eigenvalues))],
        "Hz": [number(value, max(digits, len(f"{value:.0f}"))) for value in table.frequencies_hz],
        "period (s)": [number(value, digits) for value in table.periods],
        "damping (%)": [number(100 * value, few) for value in table.damping_ratios],
        "log. decrement": [number(value, few) for value in table.log_decrements],
    }
    if (
        table.effective_masses is not None
        and table.total_masses is not None
        and table.mass_shares is not None
    ):
        for i in np.flatnonzero(table.total_masses[:3]):
            own = table.effective_masses[:, i] / table.total_masses[i]
            columns[f"mass {DIRECTIONS[i]} (%)"] = [f"{100 * share:.1f}" for share in own]
            columns[f"sum {DIRECTIONS[i]}"] = [f"{100 * share:.1f}" for share in table.mass_shares[:, i]]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def mass_tables(table: ModalTable, digits: int = 5) -> dict[str, tuple[list[str], list[list[str]]]]:
    """The participation factors and the effective masses in all six directions, by their titles."""
    if table.participation_factors is None or table.effective_masses is None or table.total_masses is None:
        return {}
    # What is left of a zero by symmetry would only distract.
    matters = table.effective_masses > 1e-16 * table.total_masses

    def rows(values: Array) -> list[list[str]]:
        return [
            [str(i + 1), *(number(value, digits) for value in row)] for i, row in enumerate(values * matters)
        ]

    total = ["total", *(number(value, digits) for value in table.total_masses)]
    return {
        "Participation factors": (["mode", *DIRECTIONS], rows(table.participation_factors)),
        "Effective masses": (["mode", *DIRECTIONS], [*rows(table.effective_masses), total]),
    }

"""The quadratic eigenvalue problem (λ²M + λD + K)x = 0 of damped mass-spring systems."""

from typing import TYPE_CHECKING

from qepwidgets import io, models, plots
from qepwidgets.core.analysis.diagnosis import Diagnosis, diagnose
from qepwidgets.core.analysis.hyperbolicity import Hyperbolicity, hyperbolicity
from qepwidgets.core.analysis.inertia import Inertia, count_eigenvalues, inertia
from qepwidgets.core.analysis.modal_table import ModalTable, modal_table
from qepwidgets.core.analysis.response import (
    FreeResponse,
    FrequencyResponse,
    free_response,
    frequency_response,
)
from qepwidgets.core.analysis.robustness import (
    Distance,
    Pseudospectrum,
    distance_to_instability,
    pseudospectrum,
)
from qepwidgets.core.analysis.sweep import Sweep, sweep
from qepwidgets.core.analysis.types import eigenvalue_types
from qepwidgets.core.base.errors import QEPError, QEPWarning
from qepwidgets.core.deflation.counts import zero_structure
from qepwidgets.core.deflation.imaginary import deflate_imaginary
from qepwidgets.core.deflation.linearizations import j_hermitian, pencil
from qepwidgets.core.deflation.zero import deflate_infinite, deflate_zero
from qepwidgets.core.design.dampers import (
    Damper,
    clearing_damper,
    design_damper,
    mode_damper,
    place_pair,
    rank_one_damper,
)
from qepwidgets.core.design.energy import OptimalDampers, average_energy, optimize_dampers, place_dampers
from qepwidgets.core.design.family import DampingFamily
from qepwidgets.core.design.locus import Locus
from qepwidgets.core.design.optimum import OptimalViscosity
from qepwidgets.core.design.placement import DamperRanking, rank_dampers
from qepwidgets.core.geometry.geometry import Geometry
from qepwidgets.core.geometry.places import Strut
from qepwidgets.core.modes import material as _material  # noqa: F401  for QEP.with_modal_damping
from qepwidgets.core.modes.undamped import undamped_modes
from qepwidgets.core.problem.pencils import Pencil
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.sparse_qep import SparseQEP
from qepwidgets.core.problem.spectrum import Spectrum
from qepwidgets.core.problem.undamped import UndampedModes
from qepwidgets.core.solver import companion_qz, polyeig, solve
from qepwidgets.core.solver.reduction import project
from qepwidgets.io import load, save

if TYPE_CHECKING:
    from qepwidgets.widgets import Dashboard

__version__ = "2.0.0"

__all__ = [
    "QEP",
    "Damper",
    "DamperRanking",
    "DampingFamily",
    "Diagnosis",
    "Distance",
    "FreeResponse",
    "FrequencyResponse",
    "Geometry",
    "Hyperbolicity",
    "Inertia",
    "Locus",
    "ModalTable",
    "OptimalDampers",
    "OptimalViscosity",
    "Pencil",
    "Pseudospectrum",
    "QEPError",
    "QEPWarning",
    "SparseQEP",
    "Spectrum",
    "Strut",
    "Sweep",
    "UndampedModes",
    "average_energy",
    "clearing_damper",
    "companion_qz",
    "count_eigenvalues",
    "deflate_imaginary",
    "deflate_infinite",
    "deflate_zero",
    "design_damper",
    "diagnose",
    "distance_to_instability",
    "eigenvalue_types",
    "explore",
    "free_response",
    "frequency_response",
    "hyperbolicity",
    "inertia",
    "io",
    "j_hermitian",
    "load",
    "modal_table",
    "mode_damper",
    "models",
    "optimize_dampers",
    "pencil",
    "place_dampers",
    "place_pair",
    "plots",
    "polyeig",
    "project",
    "pseudospectrum",
    "rank_dampers",
    "rank_one_damper",
    "save",
    "solve",
    "sweep",
    "undamped_modes",
    "zero_structure",
]


def explore(P: QEP | SparseQEP | None = None) -> "Dashboard":
    """The whole workbench for a problem, as one widget.

    Parameters
    ----------
    P : QEP or SparseQEP, optional
        The model. Without one, the workbench starts from a preset.

    Returns
    -------
    Dashboard
        The page. Its `state.problem` is P with the dampers added so far.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> page = qw.explore(qw.QEP(1, None, 4))
    >>> page.state.add_damper(0, viscosity=0.25)
    >>> page.state.problem.D
    array([[0.25]])
    """
    from qepwidgets.widgets.pages import WorkbenchState, workbench_page

    return workbench_page(WorkbenchState(P))

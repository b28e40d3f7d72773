"""A model for python-control."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from qepwidgets.core.analysis.modal_table import MOST_MODES
from qepwidgets.core.analysis.state_space import QUANTITIES, state_space
from qepwidgets.core.base.arguments import as_choice, as_whole
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError, warn
from qepwidgets.core.base.optional import optional
from qepwidgets.core.geometry.places import Place, place_vectors
from qepwidgets.core.modes.doubts import problem_warnings
from qepwidgets.core.problem.nodes import place_on
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_coordinates


def to_state_space(
    P: QEP,
    inputs: Place | str | Sequence[Place | str],
    outputs: Place | str | Sequence[Place | str],
    *,
    quantity: Literal["displacement", "velocity", "acceleration"] = "displacement",
    modes: int | None = None,
) -> Any:
    """The structure as a plant for python-control, from forces to motions. This needs the package control.

    Parameters
    ----------
    P : QEP
        A real problem. M may be singular if M and K are semidefinite.
    inputs, outputs : place or list of places
        Where forces act, and where motions are measured. A place is a coordinate's index or name, a tuple
        (i, j) for opposite forces or the difference of two motions, or a result of `Geometry.between`.
    quantity : {"displacement", "velocity", "acceleration"}, optional
        What the outputs measure.
    modes : int, optional
        Keep only the rigid-body modes and so many of the lowest vibrating ones. The others add their static
        deflection to a displacement. That is exact at rest, and good well below the first mode that is left
        out, unless strong dampers couple the two kinds. A velocity or an acceleration lacks that deflection,
        with a warning if it is over 2 % of the whole.

    Returns
    -------
    control.StateSpace
        With all modes, its transfer function is that of `frequency_response`.

    Raises
    ------
    QEPError
        If P is complex, or a velocity or an acceleration is asked for with all modes, where a massless motion
        jumps.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> plant = qw.io.to_state_space(qw.QEP(2, 1, 8), inputs=0, outputs=0)
    >>> round(float(plant.dcgain()), 9)
    0.125
    """
    require_coordinates(P, "to_state_space")
    order = QUANTITIES.index(as_choice("quantity", quantity, QUANTITIES))
    if modes is not None:
        modes = as_whole("modes", modes, 1, MOST_MODES, "the number of the lowest vibrating modes")
    control = optional("control", "to_state_space")
    system = state_space(P, _vectors("inputs", inputs, P), _vectors("outputs", outputs, P), order, modes)
    warn(problem_warnings(P))
    return control.ss(*system)


def _vectors(name: str, value: Any, P: QEP) -> Array:
    places = list(value) if isinstance(value, list | range | np.ndarray) else [value]
    if not places:
        raise QEPError(f"{name} is empty. Pass at least one coordinate.")
    return place_vectors([place_on(P, name, place) for place in places], P.n).toarray()

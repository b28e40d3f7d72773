"""Four classical systems that a load or a speed makes unstable."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from qepwidgets.core.base.arguments import as_flag, as_real
from qepwidgets.core.base.arrays import Array, frozen
from qepwidgets.core.problem.conventions import BuiltIn
from qepwidgets.core.problem.qep import QEP
from qepwidgets.models.continuous import beam
from qepwidgets.models.structure import Schematic, Structure, Style, amount, size


class Machine(Structure, BuiltIn):
    """One of these four."""


def _drawn(style: Style, n: int, share: float) -> Schematic:
    return Schematic(style, tuple(range(n)), (0.0,) * n, load=float(np.clip(share, 0, 1)))


def column(load: float, damping: float = 0.0, *, follower: bool = False, elements: int = 10) -> QEP:
    """An upright column, clamped at its foot and pressed at its tip, with EI, mass and length 1.

    Under a dead load it buckles at π²/4 (Euler). Under one that follows the tip's tangent it flutters at
    20.051 (Beck), and with the least damping at 10.94.

    Parameters
    ----------
    load : float
        The force that presses it. A negative one pulls.
    damping : float, optional
        D is this multiple of the bending stiffness.
    follower : bool, optional
        Whether the load turns with the tip, which makes K unsymmetric.
    elements : int, optional
        The number of cubic elements. The errors of the limits fall with its fourth power.

    Returns
    -------
    QEP
        The problem for the deflection and the rotation of each node.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.sweep(qw.models.column, range(5)).onsets.round(4)
    array([2.4674])
    """
    load, damping, follower = as_real("load", load), amount("damping", damping), as_flag("follower", follower)
    bare, softening = _column_parts(size("elements", elements, coordinates_each=2))
    K = bare.K - load * softening
    K[-2, -1] += load * follower
    share = float(np.clip(load / (30 if follower else 5), 0, 1))
    schematic = replace(bare.schematic, style="column", load=share, follower=follower)
    return Machine(bare.M, damping * bare.K, K, schematic, labels=bare.labels)


@lru_cache(maxsize=4)
def _column_parts(elements: int) -> tuple[Any, Array]:
    """The cantilever, and ∫w′² as a matrix, which a unit load takes from its stiffness."""
    h, softening = 1 / elements, np.zeros((2 * elements + 2,) * 2)
    element = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) / (30 * h)
    for first in range(0, 2 * elements, 2):
        softening[first : first + 4, first : first + 4] += element * np.outer([1, h, 1, h], [1, h, 1, h])
    return beam(elements, ends="fixed-free"), frozen(softening[2:, 2:])


def ziegler(load: float, damping: float = 0.0) -> QEP:
    """Ziegler's double pendulum: two rods with springs in their hinges, under a load along the upper rod.

    It flutters at the load 7/2 − √2 ≈ 2.09 without damping, but at 41/28 + b²/2 ≈ 1.46 with any damping b.

    Parameters
    ----------
    load : float
        The follower force, in units of a hinge's stiffness over a rod's length.
    damping : float, optional
        The viscosity b of each hinge.

    Returns
    -------
    QEP
        The problem for the two angles, with the masses 2 at the upper hinge and 1 at the tip.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> [qw.diagnose(qw.models.ziegler(1.8, damping)).stability for damping in (0, 0.1)]
    ['marginally stable', 'unstable']
    """
    load, hinges = as_real("load", load), np.array([[2.0, -1], [-1, 1]])
    K = hinges + load * np.array([[-1, 1], [0, 0]])
    D, labels = amount("damping", damping) * hinges, ["lower rod", "upper rod"]
    return Machine([[3, 1], [1, 1]], D, K, _drawn("pendulum", 2, load / 3), labels=labels)


def rotor(speed: float, damping: float = 0.02, *, internal: float = 0.02) -> QEP:
    """A disc in the middle of a shaft, which can move sideways and tilt.

    At rest it swings at 1 rad/s and tilts at 2. The spin splits the tilting into a forward and a backward
    whirl. Damping inside the shaft turns with it, and drives the forward swing from the speed
    1 + damping/internal on.

    Parameters
    ----------
    speed : float
        The speed of rotation, in rad/s.
    damping : float, optional
        The viscosity of the surroundings, which are at rest.
    internal : float, optional
        The viscosity of the shaft in its sideways bending.

    Returns
    -------
    QEP
        The problem for the disc's two displacements and two slopes, seen from outside. Its mass and its
        inertia about a diameter are 1, and that about the axis is 2.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> found = qw.sweep(qw.models.rotor, range(4), orders=[1])
    >>> found.critical_speeds[0].round(3), found.onsets.round(6)
    (array([1.   , 1.155]), array([2.]))
    """
    speed, damping, internal = (
        as_real("speed", speed),
        amount("damping", damping),
        amount("internal", internal),
    )
    sideways, tilting, turn = np.diag([1.0, 0]), np.diag([0.0, 1]), np.array([[0.0, 1], [-1, 0]])
    D = damping * np.eye(4) + np.kron(sideways, internal * np.eye(2)) + np.kron(tilting, 2 * speed * turn)
    K = np.diag([1.0, 1, 4, 4]) + np.kron(sideways, internal * speed * turn)
    labels = ["disc x", "disc y", "slope x", "slope y"]
    return Machine(np.eye(4), D, K, _drawn("rotor", 4, speed / 4), labels=labels)


def brake(friction: float, damping: float = 0.0) -> QEP:
    """A pad on a moving surface, whose friction couples two modes until they squeal.

    The pad has the mass 1. One spring holds it along the surface, one at 45°, and one stands for the
    contact. The force in that one drags the pad along, so K is unsymmetric. It flutters from the friction
    (5 + 10·damping²)/8 on.

    Parameters
    ----------
    friction : float
        The coefficient of friction.
    damping : float, optional
        The viscosity in each of the two directions.

    Returns
    -------
    QEP
        The problem for the pad's displacements along the surface and away from it.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.sweep(qw.models.brake, [0, 0.5, 1]).onsets.round(6)
    array([0.625])
    """
    friction = amount("friction", friction)
    D, K = amount("damping", damping) * np.eye(2), [[2, 1 - 2 * friction], [1, 3]]
    return Machine(np.eye(2), D, K, _drawn("brake", 2, friction), labels=["along", "across"])

"""Rods and beams, by finite elements."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import diags_array

from qepwidgets.core.base.arguments import as_flag, as_list
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.problem.qep import QEP
from qepwidgets.models.lumped import assemble, numbered, row_links
from qepwidgets.models.structure import (
    Schematic,
    Structure,
    amount,
    amounts,
    coordinate,
    in_a_row,
    parse_ends,
    size,
)

# The stand-in for Example 19, with nodes counted from 0.
ROD_SIZE = 1602
ROD_DAMPERS = (123, 124, 125, 126, 143)
ROD_MASSLESS = (124, 126, 799)
STAND_IN = (
    "A stand-in for Example 19: the paper does not publish its rod's matrices. "
    "This rod has the same structure, but other eigenvalues."
)

# A damper this close to a node, in elements, sits on it. That absorbs the rounding of a place such as 1/3.
AT_NODE = 1e-9

_HELD = {"free": (), "pinned": (0,), "fixed": (0, 1)}


def rod(
    n: int = ROD_SIZE,
    dampers: Sequence[int] | None = None,
    viscosity: ArrayLike = 10.0,
    *,
    massless: Sequence[int] | None = None,
    ends: str = "fixed-free",
) -> QEP:
    """An axial rod of unit length, density and stiffness, with lumped masses.

    The defaults make the stand-in for Example 19. For another n, its dampers and massless nodes keep their
    places along the rod as well as the mesh allows.

    Parameters
    ----------
    n : int, optional
        The number of nodes that can move, at least 2.
    dampers : sequence of int, optional
        The nodes, counted from 0, that have a damper to the ground. Pass [] for none.
    viscosity : float or array_like, optional
        One viscosity for all dampers, or one for each.
    massless : sequence of int, optional
        The nodes whose mass is left out. Pass [] for none.
    ends : str, optional
        The left and the right end, each "fixed" or "free".

    Returns
    -------
    QEP
        The problem for the axial displacements of the nodes.

    Examples
    --------
    The lowest frequency of a plain fixed-free rod tends to π/2.

    >>> import qepwidgets as qw
    >>> P = qw.models.rod(50, dampers=[], massless=[])
    >>> print(qw.undamped_modes(P).frequencies[0].round(3))
    1.571

    A massless node gives two infinite eigenvalues, or just one if it has a damper.

    >>> qw.solve(qw.models.rod(10, dampers=[2], massless=[2, 6])).count("infinite")
    3
    """
    n = size("n", n, least=2)
    supports = parse_ends(ends, ("fixed", "free"))
    stand_in = n == ROD_SIZE and dampers is None and massless is None and supports == ("fixed", "free")
    links = row_links(n, supports)
    elements = len(links)
    mass = np.full(n, 1 / elements)
    mass[[0, -1]] /= [2 if end == "free" else 1 for end in supports]
    if massless is None:
        massless = rescaled_nodes(ROD_MASSLESS, n)
    massless = as_list("massless", massless, "[3, 7]")
    mass[[coordinate("massless", node, n) for node in massless]] = 0
    if dampers is None:
        dampers = rescaled_nodes(ROD_DAMPERS, n)
    dampers = as_list("dampers", dampers, "[3, 7], with their strength in viscosity=")
    viscosities = amounts("viscosity", viscosity, len(dampers), "damper")
    D = assemble("dampers", [(node, None, v) for node, v in zip(dampers, viscosities, strict=True)], n)
    K = assemble("springs", [(i, j, elements) for i, j in links], n)
    notes = [STAND_IN] if stand_in else []
    return Structure(
        diags_array(mass), D, K, in_a_row("rod", n, supports), labels=numbered("node", n), notes=notes
    )


def rescaled_nodes(nodes: Sequence[int], n: int) -> list[int]:
    """Carry nodes of the stand-in to a rod of n nodes. Those in its first cluster stay neighbours."""
    anchor = ROD_DAMPERS[0]
    cluster = ROD_MASSLESS[1] - anchor
    start = round(anchor * n / ROD_SIZE)
    moved = [
        start + node - anchor
        if 0 <= node - anchor <= cluster
        else max(round(node * n / ROD_SIZE), start + cluster + 1)
        for node in nodes
    ]
    return [node for node in moved if node < n - 1]


def beam(
    elements: int = 20,
    dampers: Mapping[float, float] | None = None,
    *,
    ends: str = "pinned-pinned",
    length: float = 1.0,
    stiffness: float = 1.0,
    density: float = 1.0,
    lumped: bool = False,
) -> QEP:
    """An Euler–Bernoulli beam, ρA ∂²w/∂t² + EI ∂⁴w/∂x⁴ = 0, of cubic elements.

    Parameters
    ----------
    elements : int, optional
        The number of elements, which are equally long.
    dampers : mapping, optional
        From a place, as a fraction of the length, to the viscosity of a damper from there to the ground.
    ends : str, optional
        The left and the right end, each "fixed", "pinned" or "free".
    length : float, optional
        The length of the beam.
    stiffness : float, optional
        The bending stiffness EI.
    density : float, optional
        The mass per length, ρA.
    lumped : bool, optional
        Whether the mass is lumped at the nodes, which leaves the rotations massless.

    Returns
    -------
    QEP
        The problem for the deflection and the rotation of each node, without those that the ends hold.

    Examples
    --------
    A pinned beam has the frequencies (kπ)². A damper at mid-span misses every second mode.

    >>> import numpy as np
    >>> import qepwidgets as qw
    >>> modes = qw.undamped_modes(qw.models.beam(20, {0.5: 2.0}))
    >>> (modes.frequencies[:4] / np.pi**2).round(2).tolist()
    [1.0, 4.0, 9.0, 16.0]
    >>> modes.staying[:4].tolist()
    [0, 1, 0, 1]
    """
    elements = size("elements", elements, coordinates_each=2)
    left, right = parse_ends(ends, tuple(_HELD))
    length, stiffness, density = (
        _positive(*pair) for pair in (("length", length), ("stiffness", stiffness), ("density", density))
    )
    h = length / elements
    total = 2 * elements + 2
    M, D, K = np.zeros((3, total, total))
    element_mass, element_stiffness = _beam_element(h, as_flag("lumped", lumped))
    for first in range(0, total - 2, 2):
        M[first : first + 4, first : first + 4] += density * element_mass
        K[first : first + 4, first : first + 4] += stiffness * element_stiffness
    if not isinstance(dampers, Mapping | None):
        raise QEPError("dampers must map places to viscosities, as in {0.5: 2.0} for one at mid-span.")
    for place, viscosity in (dampers or {}).items():
        w = _deflection_at(place, elements, h)
        D += amount("dampers", viscosity) * np.outer(w, w)

    held = {*_HELD[left], *(total - 2 + i for i in _HELD[right])}
    free = [i for i in range(total) if i not in held]
    if not free:
        raise QEPError("A beam of one element with both ends fixed cannot move. Use more elements.")
    deflections = [(index, i / 2 / elements) for index, i in enumerate(free) if i % 2 == 0]
    schematic = Schematic(
        "beam", tuple(index for index, _ in deflections), tuple(x for _, x in deflections), (left, right)
    )
    labels = [f"node {i // 2 + 1} {'rotation' if i % 2 else 'deflection'}" for i in free]
    block = np.ix_(free, free)
    return Structure(M[block], D[block], K[block], schematic, labels=labels)


def _beam_element(h: float, lumped: bool) -> tuple[Array, Array]:
    """The mass and stiffness of one Hermite element, for unit density and EI."""
    units = np.outer([1, h, 1, h], [1, h, 1, h])
    mass = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) / 420
    stiffness = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    return h * units * (np.diag([0.5, 0, 0.5, 0]) if lumped else mass), units * stiffness / h**3


def _deflection_at(place: float, elements: int, h: float) -> Array:
    """The row that takes the coordinates to the deflection at a fraction of the length."""
    along = amount("The place of a damper", place) * elements
    if along > elements:
        raise QEPError(f"A damper sits at {place}. Give its place as a fraction of the length, 0 to 1.")
    if np.isclose(along, round(along), rtol=0, atol=AT_NODE):
        along = round(along)
    element = min(int(along), elements - 1)
    s = along - element
    w = np.zeros(2 * elements + 2)
    w[2 * element : 2 * element + 4] = (
        (1 - s) ** 2 * (1 + 2 * s),
        h * s * (1 - s) ** 2,
        s**2 * (3 - 2 * s),
        h * s**2 * (s - 1),
    )
    return w


def _positive(name: str, value: float) -> float:
    checked = amount(name, value)
    if checked == 0:
        raise QEPError(f"{name} is 0. Pass a positive number.")
    return checked

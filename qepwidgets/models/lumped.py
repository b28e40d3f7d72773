"""Networks of point masses, springs and dampers."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array

from qepwidgets.core.base.arguments import as_list
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.geometry.places import Place, as_place, place_vectors
from qepwidgets.core.problem.nodes import place_on
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.sparse_qep import Problem
from qepwidgets.models.structure import Structure, amount, amounts, coordinate, in_a_row, parse_ends, size

Link = tuple[int, int | None, float]


def network(
    masses: ArrayLike,
    springs: Iterable[Link] = (),
    dampers: Iterable[Link] = (),
    *,
    labels: Sequence[str] | None = None,
) -> QEP:
    """Point masses joined by springs and dampers in any pattern.

    M = diag(masses), and K and D are sums over their links of c(eᵢ − eⱼ)(eᵢ − eⱼ)ᵀ.

    Parameters
    ----------
    masses : array_like
        One mass for each coordinate. A mass of 0 is a massless node.
    springs, dampers : iterable of tuple, optional
        Links with a stiffness or a viscosity c ≥ 0. A link (i, j, c) joins masses i and j, counted from 0,
        and (i, None, c) ties mass i to the ground.
    labels : sequence of str, optional
        A name for each mass.

    Returns
    -------
    QEP
        The problem for the displacements of the masses.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.models.network([1, 2], springs=[(0, 1, 3), (0, None, 10)]).K
    array([[13., -3.],
           [-3.,  3.]])
    """
    m = _masses(masses)
    n = len(m)
    return QEP(np.diag(m), assemble("dampers", dampers, n), assemble("springs", springs, n), labels=labels)


def chain(
    masses: ArrayLike,
    springs: ArrayLike = 1.0,
    dampers: ArrayLike = 0.0,
    *,
    ends: str = "fixed-fixed",
    grounded: ArrayLike = 0.0,
) -> QEP:
    """Masses in a row, with a spring and a damper between neighbours and to the wall at each fixed end.

    Parameters
    ----------
    masses : array_like
        The n masses, from left to right. A mass may be 0.
    springs, dampers : float or array_like, optional
        One stiffness or viscosity for all links, or one for each from left to right. There are n − 1 links,
        and one more for each fixed end.
    ends : str, optional
        The left and the right end, each "fixed" or "free", as in "fixed-free".
    grounded : float or array_like, optional
        The viscosity from each mass to the ground.

    Returns
    -------
    QEP
        The problem for the displacements of the masses.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.models.chain([1, 1], springs=[10, 3], ends="fixed-free").K
    array([[13., -3.],
           [-3.,  3.]])

    A free chain can move as a whole. Unless a damper to the ground holds it, that gives two zero eigenvalues.

    >>> qw.solve(qw.models.chain([1, 2, 1], dampers=0.5, ends="free-free")).count("zero")
    2
    """
    m = _masses(masses)
    n = len(m)
    supports = parse_ends(ends, ("fixed", "free"))
    pairs = row_links(n, supports)
    each = f"link of a {ends} chain of {n}"
    K = assemble("springs", _links(pairs, amounts("springs", springs, len(pairs), each)), n)
    D = assemble("dampers", _links(pairs, amounts("dampers", dampers, len(pairs), each)), n)
    D += np.diag(amounts("grounded", grounded, n, "mass"))
    return Structure(np.diag(m), D, K, in_a_row("chain", n, supports), labels=numbered("mass", n))


def ring(
    masses: ArrayLike, springs: ArrayLike = 1.0, *, anchors: ArrayLike = 0.0, grounded: ArrayLike = 0.0
) -> QEP:
    """Masses in a circle, each joined to the next by a spring. A uniform ring has double frequencies.

    Parameters
    ----------
    masses : array_like
        At least three masses.
    springs : float or array_like, optional
        One stiffness for all springs, or one for each. Spring i joins mass i to the next.
    anchors, grounded : float or array_like, optional
        The stiffness and the viscosity from each mass to the ground.

    Returns
    -------
    QEP
        The problem for the displacements of the masses.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> modes = qw.undamped_modes(qw.models.ring([1, 1, 1], anchors=1))
    >>> modes.frequencies.round(6).tolist(), modes.multiplicities.tolist()
    ([1.0, 2.0], [1, 2])
    """
    m = _masses(masses, least=3)
    n = len(m)
    pairs = [(i, (i + 1) % n) for i in range(n)]
    K = assemble("springs", _links(pairs, amounts("springs", springs, n, "link")), n)
    K += np.diag(amounts("anchors", anchors, n, "mass"))
    D = np.diag(amounts("grounded", grounded, n, "mass"))
    return Structure(np.diag(m), D, K, in_a_row("ring", n), labels=numbered("mass", n))


def damper_matrix(n: int | Problem, places: Iterable[Place | str]) -> Array:
    """The factor W that places dampers in D = W diag(v) W*, as `DampingFamily` takes it.

    Parameters
    ----------
    n : int, QEP or SparseQEP
        The number of coordinates, or the problem itself. With that, a coordinate may also be named, as in
        "node 12 x", and a node that CalculiX has expanded into several counts as a whole.
    places : iterable
        For each damper a coordinate i, counted from 0, which it ties to the ground, a pair (i, j) that it
        joins, or a result of `Geometry.between`.

    Returns
    -------
    ndarray
        n rows, with a column eᵢ for a place i, and eᵢ − eⱼ for (i, j).

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.models.damper_matrix(3, [0, (1, 2)])
    array([[ 1.,  0.],
           [ 0.,  1.],
           [ 0., -1.]])
    """
    places = as_list("places", places, "[0, (1, 2)]")
    if isinstance(n, Problem):
        return place_vectors([place_on(n, "places", place) for place in places], n.n).toarray()
    n = size("n", n, coordinates_each=0)  # W is thin, so no size is too large.
    return place_vectors([as_place("places", place, n) for place in places], n).toarray()


def row_links(n: int, ends: tuple[str, str]) -> list[tuple[int, int | None]]:
    """The links of n masses in a row, from left to right."""
    left, right = (end == "fixed" for end in ends)
    return [*[(0, None)] * left, *((i, i + 1) for i in range(n - 1)), *[(n - 1, None)] * right]


def assemble(name: str, links: Iterable[Link], n: int) -> coo_array:
    """Sum the links into a stiffness or damping matrix."""
    rows, columns, values = [], [], []
    for link in as_list(name, links, "[(0, 1, 2.5), (1, None, 1.0)]"):
        if not isinstance(link, tuple | list) or len(link) != 3:
            raise QEPError(f"{name} contains {link!r}. Pass (i, j, value), with j = None for the ground.")
        ends, value = _ends(name, link[0], link[1], n), amount(name, link[2])
        for i, j in product(ends, ends):
            rows.append(i)
            columns.append(j)
            values.append(value if i == j else -value)
    return coo_array((np.array(values, float), (np.array(rows, int), np.array(columns, int))), shape=(n, n))


def numbered(noun: str, n: int) -> list[str]:
    """Labels for people, who count from 1."""
    return [f"{noun} {i + 1}" for i in range(n)]


def _ends(name: str, i: Any, j: Any, n: int) -> list[int]:
    ends = [coordinate(name, i, n)] + ([] if j is None else [coordinate(name, j, n)])
    if i == j:
        raise QEPError(f"{name} joins coordinate {i} to itself. Name another one, or None for the ground.")
    return ends


def _links(pairs: Sequence[tuple[int, int | None]], values: Array) -> list[Link]:
    return [(i, j, value) for (i, j), value in zip(pairs, values, strict=True)]


def _masses(masses: ArrayLike, least: int = 1) -> Array:
    m = amounts("masses", masses)
    size("The number of masses", len(m), least)
    return m

"""Networks of point masses, springs and dampers."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.base.arguments import as_list
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.problem.qep import QEP
from qepwidgets.models.structure import Structure, amount, amounts, coordinate, in_a_row, parse_ends, size

Link = tuple[int, int | None, float]
Place = int | tuple[int, int | None]


def network(
    masses: ArrayLike,
    springs: Iterable[Link] = (),
    dampers: Iterable[Link] = (),
    *,
    labels: Sequence[str] | None = None,
) -> QEP:
    """M = diag(masses), with K and D summed over links c(eᵢ − eⱼ)(eᵢ − eⱼ)ᵀ.

    A link (i, j, c) joins masses i and j, counted from 0, and (i, None, c) ties mass i to the ground. A
    mass of 0 is a massless node.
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

    `springs` and `dampers` are one number, or one for each link from left to right. `grounded` holds the
    viscosity from each mass to the ground. Each end is "fixed" or "free", and a mass may be 0.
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
    """Masses in a circle, spring i joining mass i to the next. A uniform ring has double frequencies.

    `anchors` and `grounded` hold the stiffness and the viscosity from each mass to the ground.
    """
    m = _masses(masses, least=3)
    n = len(m)
    pairs = [(i, (i + 1) % n) for i in range(n)]
    K = assemble("springs", _links(pairs, amounts("springs", springs, n, "link")), n)
    K += np.diag(amounts("anchors", anchors, n, "mass"))
    D = np.diag(amounts("grounded", grounded, n, "mass"))
    return Structure(np.diag(m), D, K, in_a_row("ring", n), labels=numbered("mass", n))


def damper_matrix(n: int, places: Iterable[Place]) -> Array:
    """The factor W of dampers, for `DampingFamily`: a column eᵢ for a place i, and eᵢ − eⱼ for (i, j)."""
    places = as_list("places", places, "[0, (1, 2)]")
    columns = [place if isinstance(place, tuple | list) else (place, None) for place in places]
    W = np.zeros((size("n", n), len(columns)))
    for column, place in enumerate(columns):
        if len(place) != 2:
            raise QEPError(f"places contains {place!r}. Pass a coordinate i or a pair (i, j).")
        ends = _ends("places", place[0], place[1], n)
        W[ends, column] = (1, -1)[: len(ends)]
    return W


def row_links(n: int, ends: tuple[str, str]) -> list[tuple[int, int | None]]:
    """The links of n masses in a row, from left to right."""
    left, right = (end == "fixed" for end in ends)
    return [*[(0, None)] * left, *((i, i + 1) for i in range(n - 1)), *[(n - 1, None)] * right]


def assemble(name: str, links: Iterable[Link], n: int) -> Array:
    """Sum the links into a stiffness or damping matrix."""
    A = np.zeros((n, n))
    for link in as_list(name, links, "[(0, 1, 2.5), (1, None, 1.0)]"):
        if not isinstance(link, tuple | list) or len(link) != 3:
            raise QEPError(f"{name} contains {link!r}. Pass (i, j, value), with j = None for the ground.")
        ends = _ends(name, link[0], link[1], n)
        signs = (1, -1)[: len(ends)]
        A[np.ix_(ends, ends)] += amount(name, link[2]) * np.outer(signs, signs)
    return A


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

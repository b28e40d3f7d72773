"""The deflation of undamped modes (Theorem 28, Algorithms 37 and 38)."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import Array, adjoint, gram
from qepwidgets.core.base.text import number, plural
from qepwidgets.course import properties as p
from qepwidgets.course.draws import Draws
from qepwidgets.course.task import Case, FunctionTask, NumberTask, Sheet, require
from qepwidgets.course.watch import GENERAL_EIGENSOLVERS
from qepwidgets.models import chain


class System(NamedTuple):
    """A problem, the distinct frequencies of λ²M + K, and how many copies each has and D misses."""

    matrices: tuple[Array, Array, Array]
    frequencies: Array
    copies: tuple[int, ...]
    missed: tuple[int, ...]

    def about(self, j: int | None = None) -> str:
        M = self.matrices[0]
        problem = f"a {'complex' if np.iscomplexobj(M) else 'real'} problem with n = {len(M)}"
        if j is None:
            return problem + (" and repeated frequencies" if max(self.copies) > 1 else "")
        return f"{problem}, where λ²M + K has {plural(self.copies[j], 'mode')} of frequency ω"


def numbers(draw: Draws) -> dict[str, tuple[str, Any]]:
    masses, springs = draw.decimals(1, 5, 3), draw.decimals(1, 12, 3)
    return {
        "masses": ("the five masses (kg)", masses[[0, 1, 2, 1, 0]]),
        "springs": ("stiffnesses of the six springs (N/m)", springs[[0, 1, 2, 2, 1, 0]]),
        "viscosity": ("viscosity of the damper (N s/m)", draw.decimal(1, 3)),
    }


def verify_missed_frequency(answer: Any, my: SimpleNamespace) -> None:
    """A mode that leaves the middle mass at rest is one of the half chain that is held there."""
    omega = p.positive("ω", answer)
    half = chain(my.masses[:2], my.springs[:3])
    near = np.abs(omega / np.sqrt(scipy.linalg.eigvalsh(half.K, half.M)) - 1) <= p.READING_TOL
    require(near.any(), f"No mode of your chain swings at {number(omega)} rad/s and escapes the damper.")
    require(near[-1], "The damper misses this mode, but it also misses a faster one.")


def _system(draw: Draws, copies: tuple[int, ...], missed: tuple[int, ...], imaginary: bool = False) -> System:
    """Built from its modes: the rows of W for each frequency have just the rank that leaves `missed`."""
    n, ranks = sum(copies), np.subtract(copies, missed).tolist()
    frequencies = np.cumsum(draw.array(0.3, 0.8, len(copies)))
    blocks = [
        draw.factor(size, rank, imaginary) @ draw.factor(max(ranks), rank, imaginary).T
        for size, rank in zip(copies, ranks, strict=True)
    ]
    F = draw.factor(n, n, imaginary)
    M, D, K = gram(F), gram(F @ np.vstack(blocks)), gram(F * np.repeat(frequencies, copies))
    return System((M, D, K), frequencies, copies, missed)


def _systems(draw: Draws) -> Iterator[System]:
    yield _system(draw, (1, 1, 1, 1), (0, 1, 0, 1))
    yield _system(draw, (2, 1, 2), (1, 0, 2))
    yield _system(draw, (1, 3, 2), (1, draw.integer(1, 2), 0), imaginary=True)


def frequencies(draw: Draws) -> Iterator[Case]:
    for s in _systems(draw):
        for j, omega in enumerate(s.frequencies.tolist()):
            yield Case(s.about(j), (*s.matrices, omega), {"missed": s.missed[j]})


def _require_undamped(name: str, Z: Array, M: Array, D: Array, K: Array, omega: float, missed: int) -> None:
    p.require_annihilated(f"(K − ω²M){name}", K - omega**2 * M, Z, "a column is no mode of frequency ω")
    p.require_annihilated(f"D{name}", D, Z, "the damping reaches a column")
    p.require_independent(name, Z)
    require(Z.shape[1] >= missed, f"{name} spans only part of the null space of P(iω).")
    require(Z.shape[1] <= missed, f"The columns of {name} are not linearly independent.")


def verify_space(result: Any, M: Array, D: Array, K: Array, omega: float, missed: int) -> None:
    _require_undamped("Z", p.array("Z", result, len(M), None), M, D, K, omega, missed)


def bases(draw: Draws) -> Iterator[Case]:
    n = draw.integer(4, 6)
    for columns, imaginary in ((1, False), (3, False), (n, False), (2, True)):
        about = f"a {'complex' if imaginary else 'real'} {n}×{columns} matrix Z"
        yield Case(about, (draw.definite(n, imaginary), draw.factor(n, columns, imaginary)))


def verify_basis(result: Any, M: Array, Z: Array) -> None:
    X = p.array("X", result, *Z.shape)
    p.require_equal("X*MX", adjoint(X) @ M @ X, "I", np.eye(X.shape[1]))
    p.require_equal("X", X, "its projection on the range of Z", Z @ np.linalg.lstsq(Z, X)[0])


def undamped_ones(draw: Draws) -> Iterator[Case]:
    return (case for case in frequencies(draw) if case.known["missed"])


def verify_deflation(result: Any, M: Array, D: Array, K: Array, omega: float, missed: int) -> None:
    n = len(M)
    X1, X2 = p.parts(result, "X1", "X2")
    X1, X2 = p.array("X1", X1, n, None), p.array("X2", X2, n, None)
    X = p.array("X = [X1 X2]", np.hstack([X1, X2]), n, n)
    p.require_equal("X*MX", adjoint(X) @ M @ X, "I", np.eye(n))
    _require_undamped("X2", X2, M, D, K, omega, missed)


def problems(draw: Draws) -> Iterator[Case]:
    for s in (*_systems(draw), _system(draw, (1, 2, 1), (0, 0, 0))):
        yield Case(s.about(), s.matrices, {"system": s})


def verify_frequencies(result: Any, M: Array, D: Array, K: Array, system: System) -> None:
    found = p.real_array("The result", result, None)
    matches = np.abs(found[:, None] / system.frequencies - 1) <= p.IDENTITY_TOL
    for omega, match in zip(found, matches, strict=True):
        require(match.any(), f"{number(omega, 9)} is not a frequency of λ²M + K.")
    for omega, listed, missed in zip(system.frequencies, matches.sum(axis=0), system.missed, strict=True):
        require(listed <= missed, f"It lists {number(omega)} more often than there are undamped modes of it.")
        require(listed >= missed, "An undamped mode is missing from the list.")


SHEET = Sheet(
    numbers,
    {
        "missed_frequency": NumberTask(verify_missed_frequency),
        "undamped_space": FunctionTask(frequencies, verify_space),
        "m_orthonormalize": FunctionTask(bases, verify_basis),
        "deflate_mode": FunctionTask(undamped_ones, verify_deflation),
        "undamped_frequencies": FunctionTask(problems, verify_frequencies, GENERAL_EIGENSOLVERS),
    },
)

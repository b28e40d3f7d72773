"""The deflation of zero eigenvalues (Theorem 11, Algorithms 16 and 17)."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint, gram
from qepwidgets.core.base.text import number
from qepwidgets.course import properties as p
from qepwidgets.course.draws import Draws
from qepwidgets.course.task import Case, FunctionTask, NumberTask, Sheet, require
from qepwidgets.models import chain

# The ε among which the slowest oscillation is the false one, and is computed accurately.
SHIFTS = (1e-10, 1e-1)


class System(NamedTuple):
    """P(λ) = λ²M + λD + GG*, and a unitary Q whose last k columns span N(D) ∩ N(G*)."""

    about: str
    M: Array
    D: Array
    G: Array
    Q: Array
    k: int


def numbers(draw: Draws) -> dict[str, tuple[str, Any]]:
    springs = draw.decimals(2, 9, 3)
    return {
        "masses": ("masses of the five cars (kg)", draw.decimals(1, 6, 5)),
        "springs": ("stiffnesses of the four couplings (N/m)", np.insert(springs, 2, 0)),
        "dampers": ("viscosities of the four couplings (N s/m)", np.array([0, 0, draw.decimal(1, 3), 0])),
        "omega": ("frequency for task 1 (rad/s)", draw.integer(1000, 9000) / 10_000_000),
    }


def verify_epsilon(answer: Any, my: SimpleNamespace) -> None:
    epsilon = p.positive("ε", answer)
    require(SHIFTS[0] < epsilon < SHIFTS[1], f"ε = {number(epsilon)} is off by orders of magnitude.")
    P = chain(my.masses, my.springs, my.dampers, ends="free-free")
    values = p.eigenpairs(P.M, P.D, P.K + epsilon * np.eye(P.n))[0]
    slowest = values.imag[values.imag > 0].min()
    # The frequency goes with √ε, so it has half the relative error.
    require(
        abs(slowest / my.omega - 1) <= p.READING_TOL / 2,
        f"With ε = {number(epsilon)} the slowest oscillation has {number(slowest, 5)} rad/s, not "
        f"{number(my.omega)}.",
    )


def _system(draw: Draws, r: int, m: int, k: int, imaginary: bool = False, damped: bool = True) -> System:
    """The ranges of D and G overlap in one direction, and together fill m dimensions."""
    n = m + k
    Q = draw.unitary(n, imaginary)
    B = Q[:, :m] @ draw.factor(m, m, imaginary)
    D = gram(B[:, r - 1 :]) * damped
    about = f"a {'complex' if imaginary else 'real'} problem with n = {n} and r = {r}"
    return System(about + ("" if damped else ", and D = 0"), draw.definite(n, imaginary), D, B[:, :r], Q, k)


def _systems(draw: Draws) -> Iterator[System]:
    r = draw.integer(2, 3)
    yield _system(draw, r, r + 1, 1)
    yield _system(draw, r, r + 2, draw.integer(2, 3))
    yield _system(draw, r, r + 2, 0)
    yield _system(draw, r, r, 2, damped=False)
    yield _system(draw, r, r + 1, 2, imaginary=True)


def problems(draw: Draws) -> Iterator[Case]:
    for s in _systems(draw):
        yield Case(s.about, (s.M, s.D, s.G), {"k": s.k})


def verify_trimmed_pencil(result: Any, M: Array, D: Array, G: Array, k: int) -> None:
    n, r = G.shape
    A, E = p.parts(result, "A", "E")
    A, E = p.array("A", A, n + r, n + r), p.array("E", E, n + r, n + r)
    p.require_hermitian("A", A)
    p.require_hermitian("E", E)
    whole = p.determinant(gram(G), D, M)
    p.require_pencil(A, E, "det P(λ) / λ^(n−r)", lambda lam: whole(lam) / lam ** (n - r))


def pairs(draw: Draws) -> Iterator[Case]:
    for s in _systems(draw):
        yield Case(s.about, (s.D, s.G), {"k": s.k})
    for sign, size in ((-1, "tiny"), (1, "huge")):
        s, unit = _system(draw, 3, 4, 2), 10 ** (sign * draw.uniform(16, 18))
        yield Case(f"{s.about}, in units that make D {size}", (unit * s.D, s.G), {"k": s.k})


def verify_split(result: Any, D: Array, G: Array, k: int) -> None:
    n = len(D)
    Q1, Q2 = p.parts(result, "Q1", "Q2")
    Q1, Q2 = p.array("Q1", Q1, n, None), p.array("Q2", Q2, n, None)
    Q = p.array("[Q1 Q2]", np.hstack([Q1, Q2]), n, n)
    p.require_equal("Q*Q", adjoint(Q) @ Q, "I", np.eye(n))
    p.require_annihilated("G*Q2", adjoint(G), Q2, "a motion in Q2 stretches a spring")
    p.require_annihilated("DQ2", D, Q2, "a motion in Q2 is damped")
    require(Q2.shape[1] == k, "Q2 spans only part of N(D) ∩ N(G*). Look at your rank decision.")


def verify_deflation(result: Any, M: Array, D: Array, G: Array, k: int) -> None:
    n, r = G.shape
    M_hat, D_hat, G_hat = p.parts(result, "M_hat", "D_hat", "G_hat")
    M_hat, D_hat = p.array("M_hat", M_hat, n - k, n - k), p.array("D_hat", D_hat, n - k, n - k)
    G_hat = p.array("G_hat", G_hat, n - k, r)
    p.require_hermitian("M_hat", M_hat)
    p.require_hermitian("D_hat", D_hat)
    require(np.linalg.eigvalsh(M_hat)[0] > 0, "M_hat is not positive definite.")
    reduced = p.determinant(gram(G_hat), D_hat, M_hat)
    error = p.variation(lambda lam: lam ** (2 * k) * reduced(lam), p.determinant(gram(G), D, M))
    require(
        error <= p.IDENTITY_TOL,
        "The nonzero eigenvalues have moved: the ratio of λ^(2k) det P̂(λ) to det P(λ) should not depend on "
        f"λ, but varies by {p.percent(error)}.",
    )


def reduced_eigenvectors(draw: Draws) -> Iterator[Case]:
    for s in _systems(draw):
        values, vectors = p.eigenpairs(s.M, s.D, gram(s.G))
        j = np.argmax(np.abs(values))
        Q1, Q2 = np.hsplit(s.Q, [len(s.M) - s.k])
        at = values[j] ** 2 * s.M + values[j] * s.D + gram(s.G)
        yield Case(s.about, (s.M, Q1, Q2, adjoint(Q1) @ vectors[:, j]), {"at": at})


def verify_lift(result: Any, M: Array, Q1: Array, Q2: Array, x1: Array, at: Array) -> None:
    x = p.array("x", result, len(M))
    require(x.any(), "x is zero, which is no eigenvector.")
    p.require_annihilated("P(λ)x", at, x[:, None], "x is not an eigenvector of P")


SHEET = Sheet(
    numbers,
    {
        "epsilon": NumberTask(verify_epsilon),
        "trimmed_pencil": FunctionTask(problems, verify_trimmed_pencil),
        "split_space": FunctionTask(pairs, verify_split),
        "deflate_zeros": FunctionTask(problems, verify_deflation),
        "lift": FunctionTask(reduced_eigenvectors, verify_lift),
    },
)

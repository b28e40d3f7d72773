"""Limits and linearizations (Example 1)."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import Array, gram
from qepwidgets.core.base.text import number, plural
from qepwidgets.course import properties as p
from qepwidgets.course.draws import Draws
from qepwidgets.course.task import Case, FunctionTask, NumberTask, Sheet, require
from qepwidgets.course.watch import GENERAL_EIGENSOLVERS

ROOT_TOL = 1e-12


def numbers(draw: Draws) -> dict[str, tuple[str, Any]]:
    return {
        "m": ("mass (kg)", draw.decimal(2, 5)),
        "d": ("viscosity of the damper (N s/m)", draw.decimal(0.5, 2.5)),
        "k": ("stiffness of the spring (N/m)", draw.decimal(2, 9)),
    }


def verify_critical_mass(answer: Any, my: SimpleNamespace) -> None:
    m = p.positive("The mass", answer)
    excess = 4 * m * my.k / my.d**2 - 1
    state = "a complex pair" if excess > 0 else "real and distinct"
    require(abs(excess) <= p.READING_TOL, f"At m = {number(m)} the two eigenvalues are {state}.")


def oscillators(draw: Draws) -> Iterator[Case]:
    m, d, k = draw.uniform(1, 3), draw.uniform(0.5, 1.5), draw.uniform(1, 5)
    tiny = 10 ** draw.uniform(-14, -9)
    yield Case("a lightly damped oscillator", (m, d, k))
    yield Case("a heavily damped oscillator", (m, 20 * d, k))
    yield Case("an oscillator without a damper", (m, 0.0, k))
    yield Case("an oscillator with a tiny mass", (tiny, d, k))
    yield Case("an oscillator with a very soft spring", (m, d, tiny))
    yield Case("an oscillator with k = 0", (m, d, 0.0))
    yield Case("an oscillator with m = 0", (0.0, d, k))
    yield Case("an oscillator with m = d = 0", (0.0, 0.0, k))
    yield Case("an oscillator with d = k = 0", (m, 0.0, 0.0))


def verify_roots(result: Any, m: float, d: float, k: float) -> None:
    """Each value is a root of a polynomial with nearly the same coefficients, and none is there twice."""
    roots = p.array("The result", result, 2, infinite=True)
    finite = roots[np.isfinite(roots)]
    require(
        len(finite) == (2 if m else 1 if d else 0),
        f"It returns {plural(2 - len(finite), 'infinite eigenvalue')}, which does not fit the degree of "
        "mλ² + dλ + k.",
    )
    for lam in finite:
        residual, terms = abs(m * lam**2 + d * lam + k), m * abs(lam) ** 2 + d * abs(lam) + k
        require(
            np.isfinite(terms) and residual <= ROOT_TOL * terms,
            f"An eigenvalue has the backward error {number(residual / (terms or 1), 2)}, where about "
            "1e−16 is possible. If the formula is right, look for a difference of nearly equal numbers.",
        )
    if m:
        require(
            abs(m * roots.sum() + d) <= ROOT_TOL * m * np.abs(roots).sum(),
            "The two values do not add up to −d/m. Is one of them there twice?",
        )


def problems(draw: Draws) -> Iterator[Case]:
    n = draw.integer(3, 5)
    M, D, K = draw.definite(n), gram(draw.factor(n, 2)), draw.definite(n)
    massless = np.diag([*draw.array(1, 3, n - 1), 0])
    yield Case(f"a problem with n = {n} and definite M and K", (M, D, K))
    yield Case(f"a problem with n = {n} and a singular M", (massless, D, K))
    yield Case(f"a problem with n = {n} and a singular K", (M, D, gram(draw.factor(n, n - 1))))
    yield Case("a problem with n = 1", (draw.definite(1), draw.definite(1), draw.definite(1)))


def _pencil(result: Any, n: int) -> tuple[Array, Array]:
    A, E = p.parts(result, "A", "E")
    return p.array("A", A, 2 * n, 2 * n), p.array("E", E, 2 * n, 2 * n)


def verify_linearization(result: Any, M: Array, D: Array, K: Array) -> None:
    p.require_pencil(*_pencil(result, len(M)), "det P(λ)", p.determinant(K, D, M))


def stiff_problems(draw: Draws) -> Iterator[Case]:
    n = draw.integer(3, 5)
    M, D, B = draw.definite(n), gram(draw.factor(n, 2)), draw.factor(n, n)
    for rigid in (0, 1, 2):
        c = draw.array(0.2, 2, n)
        c[np.argsort(draw.array(0, 1, n))[:rigid]] = 0
        yield Case(f"a system of {n} springs, {rigid} of them rigid", (M, D, B, c))


def verify_stiff_pencil(result: Any, M: Array, D: Array, B: Array, c: Array) -> None:
    """The eigenvalues are those of the motions Z that stretch no rigid spring."""
    soft = c > 0
    Z = np.eye(len(M)) if soft.all() else scipy.linalg.null_space(B[:, ~soft].T)
    K = gram(B[:, soft] / np.sqrt(c[soft]))
    target = p.determinant(*(Z.T @ A @ Z for A in (K, D, M)))
    p.require_pencil(*_pencil(result, len(M)), "the system's characteristic polynomial", target)


SHEET = Sheet(
    numbers,
    {
        "critical_mass": NumberTask(verify_critical_mass),
        "oscillator_roots": FunctionTask(oscillators, verify_roots, GENERAL_EIGENSOLVERS),
        "linearize": FunctionTask(problems, verify_linearization, GENERAL_EIGENSOLVERS),
        "stiff_pencil": FunctionTask(stiff_problems, verify_stiff_pencil, GENERAL_EIGENSOLVERS),
    },
)

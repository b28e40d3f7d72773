"""Hyperbolicity and inertia (Theorems 24 and 26, Remark 27)."""

from collections.abc import Iterator
from numbers import Integral
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import Array, gram, hermitian_part
from qepwidgets.core.base.text import number
from qepwidgets.course import properties as p
from qepwidgets.course.draws import Draws
from qepwidgets.course.task import Case, FunctionTask, NumberTask, Sheet, require
from qepwidgets.course.watch import ALL_EIGENSOLVERS, GENERAL_EIGENSOLVERS
from qepwidgets.models import chain

# No input is closer to the threshold of hyperbolicity than this fraction of its damping.
MARGIN = 1e-3
BISECTION_TOL = 1e-8


def numbers(draw: Draws) -> dict[str, tuple[str, Any]]:
    return {
        "masses": ("the four masses (kg)", draw.decimals(1, 4, 4)),
        "springs": ("stiffnesses of the five springs (N/m)", draw.decimals(1, 6, 5)),
        "dampers": ("viscosities from each mass to the ground at t = 1 (N s/m)", draw.decimals(0.6, 2, 4)),
    }


def _threshold(M: Array, D: Array, K: Array) -> float:
    """λ²M + λtD + K is negative definite at −s exactly when t > λmax(sM + K/s, D), which is convex in s."""
    from scipy.optimize import minimize_scalar

    def needed(s: float) -> float:
        return scipy.linalg.eigvalsh(s * M + K / s, D)[-1]

    low, high = np.sqrt(scipy.linalg.eigvalsh(K, M)[[0, -1]])
    return minimize_scalar(needed, bounds=(low / 2, 2 * high), method="bounded", options={"xatol": 1e-10}).fun


def verify_threshold(answer: Any, my: SimpleNamespace) -> None:
    t = p.positive("t", answer)
    P = chain(my.masses, my.springs, grounded=my.dampers)
    excess = t / _threshold(P.M, P.D, P.K) - 1
    require(excess >= -p.READING_TOL, f"At t = {number(t)}, P(μ) is negative definite for no μ.")
    require(
        excess <= p.READING_TOL, f"At t = {number(t)} your chain is hyperbolic, but less damping will do."
    )


def symmetric_matrices(draw: Draws) -> Iterator[Case]:
    n = draw.integer(4, 7)
    for negative, kind in ((0, "a definite"), (n, "a definite"), (draw.integer(1, n - 1), "an indefinite")):
        F = draw.factor(n, n)
        H = gram(F[:, negative:]) - gram(F[:, :negative])
        yield Case(f"{kind} matrix of order {n}", (H,), {"negative": negative})
    half = draw.integer(2, 3)
    B, zero = draw.factor(half, half), np.zeros((half, half))
    H = np.block([[zero, B], [B.T, zero]])
    yield Case(f"a matrix of order {2 * half} with a zero diagonal", (H,), {"negative": half})
    H = H + np.diag(draw.array(0.01, 0.1, 2 * half))  # less than the smallest singular value of B
    yield Case(f"a matrix of order {2 * half} with a small diagonal", (H,), {"negative": half})


def _count(name: str, value: Any) -> int:
    count = p.real(name, value)
    require(isinstance(value, Integral) or count.is_integer(), f"{name} should be a whole number.")
    return int(count)


def verify_inertia(result: Any, H: Array, negative: int) -> None:
    plus, minus = (_count("Each count", x) for x in p.parts(result, "positive", "negative"))
    require(plus + minus == len(H), f"The counts add up to {plus + minus}, but H has {len(H)} eigenvalues.")
    require(minus == negative, f"It counts too {'few' if minus < negative else 'many'} negative eigenvalues.")


def _system(draw: Draws, factor: float, speed: float = 1.0) -> tuple[Array, Array, Array]:
    """A problem with `factor` times the damping at which it turns hyperbolic."""
    n = draw.integer(3, 5)
    M, D, K = draw.definite(n), draw.definite(n), draw.definite(n)
    return M, speed * factor * _threshold(M, D, K) * D, speed**2 * K


def _interleaved(draw: Draws) -> tuple[Array, Array, Array]:
    """Three overdamped modes, of which each has both eigenvalues left of those of the one before."""
    slow, fast = np.cumsum(draw.array(0.5, 1.5, 6)).reshape(3, 2).T
    F = draw.factor(3, 3)
    return gram(F), hermitian_part(F * (slow + fast) @ F.T), hermitian_part(F * (slow * fast) @ F.T)


def problems(draw: Draws) -> Iterator[Case]:
    for about, factor, speed in (
        ("a heavily damped problem", draw.uniform(1.5, 4), 1),
        ("a lightly damped problem", draw.uniform(0.1, 0.5), 1),
        ("a problem near the threshold", 1 + MARGIN * draw.uniform(1, 3), 1),
        ("a problem near the threshold", 1 - MARGIN * draw.uniform(1, 3), 1),
        ("a problem with large eigenvalues", draw.uniform(1.01, 1.1), 10 ** draw.uniform(2, 3)),
    ):
        yield Case(about, _system(draw, factor, speed), {"hyperbolic": factor > 1})
    yield Case("a problem whose eigenvalues are all real", _interleaved(draw), {"hyperbolic": False})


def verify_certificate(result: Any, M: Array, D: Array, K: Array, hyperbolic: bool) -> None:
    if result is None:
        require(not hyperbolic, "It returns None, but there is a μ at which P(μ) is negative definite.")
        return
    mu = -p.positive("−μ", -p.real("μ", result))
    top = np.linalg.eigvalsh(mu**2 * M + mu * D + K)[-1]
    require(top < 0, f"At μ = {number(mu)}, P(μ) has the eigenvalue {number(top, 2)}, so μ proves nothing.")


def _sliced(draw: Draws, speed: float) -> tuple[tuple[Array, Array, Array, float], Array]:
    """A hyperbolic problem with a definitizing point, and its eigenvalues in ascending order."""
    M, D, K = _system(draw, draw.uniform(1.1, 2), speed)
    values, n = np.sort(p.eigenpairs(M, D, K)[0].real), len(M)
    return (M, D, K, draw.uniform(*np.interp([0.2, 0.8], [0, 1], values[n - 1 : n + 1]))), values


def shifts(draw: Draws) -> Iterator[Case]:
    arguments, values = _sliced(draw, 1)
    edges = [2 * values[0], *values, -values[-1]]
    for below in range(len(values) + 1):
        sigma = float(np.interp(draw.uniform(0.2, 0.8), [0, 1], edges[below : below + 2]))
        side = "left" if sigma < arguments[-1] else "right"
        yield Case(f"a problem with σ {side} of μ", (*arguments, sigma), {"below": below})


def verify_count(result: Any, *_: Any, below: int) -> None:
    count = _count("The count", result)
    require(
        count == below,
        f"It counts {count} eigenvalues below σ, which is too {'few' if count < below else 'many'}.",
    )


def indices(draw: Draws) -> Iterator[Case]:
    for speed, size in (
        (1, "moderate"),
        (10 ** draw.uniform(3, 4), "large"),
        (10 ** draw.uniform(-5, -4), "small"),
    ):
        arguments, values = _sliced(draw, speed)
        for j in (0, draw.integer(1, len(values) - 2), len(values) - 1):
            yield Case(f"a problem with {size} eigenvalues, and j = {j}", (*arguments, j), {"values": values})


def verify_eigenvalue(result: Any, M: Array, D: Array, K: Array, mu: float, j: int, values: Array) -> None:
    errors = np.abs(p.real("The eigenvalue", result) / values - 1)
    if errors[j] > BISECTION_TOL:
        nearest = int(np.argmin(errors))
        require(
            errors[nearest] > BISECTION_TOL, f"This is eigenvalue {nearest}, counted from 0, and not {j}."
        )
    require(errors[j] <= BISECTION_TOL, f"The relative error is {number(errors[j], 1)}, which is above 1e−8.")


SHEET = Sheet(
    numbers,
    {
        "definitizing_point": FunctionTask(problems, verify_certificate, GENERAL_EIGENSOLVERS),
        "threshold": NumberTask(verify_threshold),
        "inertia": FunctionTask(symmetric_matrices, verify_inertia, ALL_EIGENSOLVERS),
        "count_below": FunctionTask(shifts, verify_count, GENERAL_EIGENSOLVERS),
        "eigenvalue": FunctionTask(indices, verify_eigenvalue, GENERAL_EIGENSOLVERS),
    },
)

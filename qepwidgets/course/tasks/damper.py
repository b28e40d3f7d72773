"""Designing a damper to a specification (Theorem 30, Remarks 31 and 32, Proposition 33)."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import Array, gram
from qepwidgets.core.base.text import number
from qepwidgets.course import properties as p
from qepwidgets.course.draws import Draws
from qepwidgets.course.task import Case, CheckFailed, FunctionTask, NumberTask, Sheet, require
from qepwidgets.models import chain

MASSES = 3
# The dampers on offer, and where the checks sample them.
VISCOSITIES = np.geomspace(0.01, 100, 81)
# Loose enough for a slope from a careful finite difference.
SLOPE_TOL = 1e-5
SLOPE_STEP = 1e-5


def numbers(draw: Draws) -> dict[str, tuple[str, Any]]:
    """Over these ranges one damper can always meet the specification."""
    return {
        "masses": ("the three masses (kg)", draw.decimals(1.5, 3, MASSES)),
        "springs": ("stiffnesses of the three springs (N/m)", draw.decimals(5, 10, MASSES)),
        "zeta": ("damping ratio that every mode must reach", draw.integer(120, 220) / 10_000),
    }


def _least_ratio(M: Array, D: Array, K: Array) -> float:
    values = p.eigenpairs(M, D, K)[0]
    return float(np.min(-values.real / np.abs(values)))


def _curve(M: Array, K: Array, b: Array) -> Array:
    """The least damping ratio at each of the viscosities."""
    return np.array([_least_ratio(M, v * np.outer(b, b), K) for v in VISCOSITIES])


def _crossing(M: Array, K: Array, b: Array, zeta: float, curve: Array) -> float:
    """The viscosity at which the curve first reaches ζ, or ∞ if it never does."""
    from scipy.optimize import brentq

    if curve.max() < zeta:
        return np.inf
    first = np.argmax(curve >= zeta)
    return brentq(lambda v: _least_ratio(M, v * np.outer(b, b), K) - zeta, 0, VISCOSITIES[first])


def _link(n: int, link: int) -> Array:
    """The direction of a damper beside a spring of a chain that is fixed on the left."""
    return (np.eye(n) - np.eye(n, k=-1))[link]


def problems(draw: Draws) -> Iterator[Case]:
    n = draw.integer(3, 5)
    M, D, K = draw.definite(n), draw.definite(n), draw.definite(n)
    yield Case("a lightly damped problem", (M, D / 10, K))
    yield Case("a problem with one strong damper", (M, 30 * gram(draw.factor(n, 1)), K))
    yield Case("a problem without damping", (M, 0 * D, K))
    yield Case("a very heavily damped problem", (M, 100 * D, K))


def verify_least_ratio(result: Any, M: Array, D: Array, K: Array) -> None:
    zeta = p.real("The ratio", result)
    values = p.eigenpairs(M, D, K)[0]
    excess = zeta + values.real / np.abs(values)
    require(np.abs(excess).min() <= p.IDENTITY_TOL, f"No eigenvalue has the damping ratio {number(zeta)}.")
    require(
        excess.max() <= p.IDENTITY_TOL, f"One eigenvalue has the ratio {number(zeta)}, but another has less."
    )


def targets(draw: Draws) -> Iterator[Case]:
    n = draw.integer(3, 5)
    F = draw.factor(n, n)
    M, K = gram(F), gram(F * np.cumsum(draw.array(0.3, 0.8, n)))
    for j in range(n):
        yield Case(f"a problem with n = {n} and j = {j}", (M, K, j, draw.uniform(0.05, 0.9)))


def verify_mode_damper(result: Any, M: Array, K: Array, j: int, zeta: float) -> None:
    """In modal coordinates the diagonal of a semidefinite D shows which modes it reaches."""
    D = p.real_array("D", result, *M.shape)
    p.require_hermitian("D", D)
    require(np.linalg.eigvalsh(D)[0] >= -p.IDENTITY_TOL * p.size(D), "D is not positive semidefinite.")
    squares, X = scipy.linalg.eigh(K, M)
    ratios = np.diag(X.T @ D @ X) / (2 * np.sqrt(squares))
    others = np.where(np.arange(len(M)) == j, 0, ratios)
    require(others.max() <= p.IDENTITY_TOL, f"D moves the eigenvalues of mode {others.argmax()} as well.")
    require(
        abs(ratios[j] - zeta) <= p.IDENTITY_TOL,
        f"Mode {j} gets the damping ratio {number(ratios[j])}, not {number(zeta)}.",
    )


def directions(draw: Draws) -> Iterator[Case]:
    M, K, _, _ = next(targets(draw)).arguments
    n = len(M)
    yield Case(f"a damper between two of {n} coordinates", (M, K, _link(n, draw.integer(1, n - 1))))
    yield Case(f"a full vector b with n = {n}", (M, K, draw.factor(n, 1)[:, 0]))


def verify_slopes(result: Any, M: Array, K: Array, b: Array) -> None:
    """Each ratio is an odd function of v, so that ζ(v)/v differs from the slope by O(v²)."""
    slopes = p.real_array("The result", result, len(M))
    values = p.eigenpairs(M, SLOPE_STEP * np.outer(b, b), K)[0]
    upper = values[np.argsort(values.imag)[len(M) :]]
    measured = -upper.real / np.abs(upper) / SLOPE_STEP
    errors = np.abs(slopes - measured) / measured.max()
    require(
        errors.max() <= SLOPE_TOL,
        f"Slope {errors.argmax()} does not predict what a weak damper does to that mode: the error is "
        f"{p.percent(errors.max())} of the largest slope.",
    )


def specifications(draw: Draws) -> Iterator[Case]:
    """Only curves that rise steadily to their peak, so that no scan can overlook an earlier crossing."""
    while True:
        n = draw.integer(3, 4)
        P = chain(draw.array(1, 3, n), draw.array(3, 9, n), ends="fixed-free")
        b = _link(n, draw.integer(0, n - 1))
        curve = _curve(P.M, P.K, b)
        if curve.max() > max(0.005, 10 * curve[0]) and np.all(np.diff(curve[: curve.argmax() + 1]) > 0):
            break
    for about, share in (("modest", (0.15, 0.4)), ("demanding", (0.6, 0.75)), ("very demanding", (1.5, 2))):
        zeta = float(curve.max() * draw.uniform(*share))
        least = _crossing(P.M, P.K, b, zeta, curve)
        yield Case(f"a chain of {n} with a {about} ζ", (P.M.copy(), P.K.copy(), b, zeta), {"least": least})


def _require_met(M: Array, K: Array, b: Array, zeta: float, v: float, least: float, cheaper: str) -> None:
    require(v <= VISCOSITIES[-1], f"No damper with v = {number(v)} is on offer.")
    if abs(v / least - 1) <= p.READING_TOL:
        return
    reached = _least_ratio(M, v * np.outer(b, b), K)
    if reached < zeta:
        raise CheckFailed(
            f"With v = {number(v)} the least damping ratio is {number(reached)}, short of {number(zeta)}."
        )
    require(v < least, f"v = {number(v)} meets the specification, but {cheaper}.")


def verify_viscosity(result: Any, M: Array, K: Array, b: Array, zeta: float, least: float) -> None:
    if result is None:
        require(np.isinf(least), "It returns None, but there is a viscosity that meets the specification.")
    else:
        _require_met(M, K, b, zeta, p.positive("v", result), least, "so does a smaller viscosity")


def verify_design(answer: Any, my: SimpleNamespace) -> None:
    link, v = p.parts(answer, "link", "v")
    require(p.real("The link", link) in range(MASSES), f"The link should be one of 0 to {MASSES - 1}.")
    P = chain(my.masses, my.springs, ends="fixed-free")
    links = [_link(MASSES, j) for j in range(MASSES)]
    needed = [_crossing(P.M, P.K, b, my.zeta, _curve(P.M, P.K, b)) for b in links]
    link, v = int(link), p.positive("v", v)
    _require_met(P.M, P.K, links[link], my.zeta, v, needed[link], "so does a smaller viscosity")
    require(
        needed[link] <= min(needed) * (1 + p.READING_TOL),
        "This design meets the specification, but a weaker damper does so at another link.",
    )


SHEET = Sheet(
    numbers,
    {
        "least_ratio": FunctionTask(problems, verify_least_ratio),
        "modal_damping": FunctionTask(targets, verify_mode_damper),
        "ratio_slopes": FunctionTask(directions, verify_slopes),
        "least_viscosity": FunctionTask(specifications, verify_viscosity),
        "design": NumberTask(verify_design),
    },
)

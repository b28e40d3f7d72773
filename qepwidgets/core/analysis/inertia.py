"""The inertia of P(μ), S(μ) and J𝒜 − μJ, and the eigenvalues that it counts (Theorems 24 and 26)."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.analysis.hyperbolicity import hyperbolicity
from qepwidgets.core.base.arguments import as_choice, as_real, as_values
from qepwidgets.core.base.arrays import Array, as_units, hermitian_part
from qepwidgets.core.base.errors import QEPError, warn
from qepwidgets.core.base.results import html_repr
from qepwidgets.core.base.text import number
from qepwidgets.core.linalg.precision import rounding_level
from qepwidgets.core.modes.doubts import problem_warnings
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import (
    require_coordinates,
    require_definite,
    require_hermitian,
    require_semidefinite,
)
from qepwidgets.core.problem.rigid import rigid_coordinates
from qepwidgets.core.problem.weights import coordinate_weights, inverse_root, weights_of
from qepwidgets.core.solver.definite.search import definitizing_point


class Inertia(NamedTuple):
    """How many eigenvalues of a Hermitian matrix are positive, negative and zero: the ι of Theorem 24.

    Attributes
    ----------
    positive, negative, zero : int
        The three counts, with multiplicities.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.inertia(qw.QEP([[1, 0], [0, 1]], None, [[1, -1], [-1, 1]]), 0)
    Inertia(positive=1, negative=0, zero=1)
    """

    positive: int
    negative: int
    zero: int

    def _repr_html_(self) -> str:
        return html_repr(self)


def inertia(P: QEP, mu: float, *, of: Literal["P", "S", "A"] = "P") -> Inertia:
    """The inertia of P(μ), of S(μ) = [[μM + D, G], [G*, −μI]] or of J𝒜 − μJ, for a real μ.

    The last two are congruent to diag(P(μ)/μ, −μI) (Theorem 24 and Remark 27), which is how they are counted.

    Parameters
    ----------
    P : QEP
        A Hermitian problem.
    mu : float
        The point μ. One that is an eigenvalue to within rounding gives zeros.
    of : {"P", "S", "A"}, optional
        The matrix. S(μ) needs K = GG* ≥ 0, and 𝒜 also M > 0.

    Returns
    -------
    Inertia
        The numbers of positive, negative and zero eigenvalues of that matrix.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> P = qw.QEP(1, 5, 4)  # μ = −2 lies between its eigenvalues −4 and −1
    >>> qw.inertia(P, -2)
    Inertia(positive=0, negative=1, zero=0)
    >>> qw.inertia(P, -2, of="S")
    Inertia(positive=2, negative=0, zero=0)
    """
    require_hermitian(P, "MDK", "inertia")
    mu, matrix = as_real("mu", mu), as_choice("of", of, ("P", "S", "A"))
    warn(problem_warnings(P))
    if matrix == "P":
        return _of_problem(P, mu)
    require_semidefinite(P, "K", f"inertia with of={matrix!r}")
    if matrix == "A":
        require_definite(P, "M", "inertia with of='A'")
    r = P.factorization("K").rank
    positive, negative, zero = _of_problem(P, mu) if mu else _of_rigid_damping(P)
    if mu > 0:
        return Inertia(positive, negative + r, zero)
    if mu < 0:
        return Inertia(negative + r, positive, zero)
    return Inertia(positive + r, negative + r, zero)


def count_eigenvalues(P: QEP, a: float, b: float) -> int:
    """How many eigenvalues of a hyperbolic P lie in the open interval (a, b).

    It takes the inertia of P(a) and P(b) and computes no eigenvalue of P (Theorem 26(e), Remark 27(b)).
    Where μ is no eigenvalue, ι₋(P(μ)) eigenvalues lie below it if it is left of the gap, and otherwise
    n + ι₊(P(μ)).

    Parameters
    ----------
    P : QEP
        A hyperbolic problem.
    a, b : float
        The ends, with a ≤ b. They may be ±inf. An end that is an eigenvalue, to within rounding, is not
        counted.

    Returns
    -------
    int
        The number of eigenvalues, with their multiplicities.

    Raises
    ------
    QEPError
        If P is not hyperbolic.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> P = qw.QEP(1, 5, 4)  # with the eigenvalues −4 and −1
    >>> qw.count_eigenvalues(P, -5, 0), qw.count_eigenvalues(P, -4, 0)
    (2, 1)
    """
    require_coordinates(P, "count_eigenvalues")
    a, b = as_real("a", a, infinite=True), as_real("b", b, infinite=True)
    if a > b:
        raise QEPError(f"a = {number(a)} is above b = {number(b)}. Pass the lower end first.")
    gap = definitizing_point(P)
    if gap is None:
        raise QEPError(
            "Inertia counts the eigenvalues of a hyperbolic problem only, and the verdict on this one is: "
            f"{hyperbolicity(P)!r} Count them in qw.solve(P).eigenvalues instead."
        )
    warn(problem_warnings(P))
    return max(_position(P, b, gap)[0] - sum(_position(P, a, gap)), 0)


def eigenvalue_curves(P: QEP, mus: ArrayLike) -> Array:
    """The n eigenvalues of P(μ), ascending, in a row for each μ. They are zero at real eigenvalues of P."""
    require_hermitian(P, "MDK", "eigenvalue_curves")
    mu = as_values("mus", mus, real=True)[:, None, None]
    return np.linalg.eigvalsh(mu * (mu * hermitian_part(P.M) + hermitian_part(P.D)) + hermitian_part(P.K))


def _position(P: QEP, mu: float, gap: float) -> tuple[int, int]:
    """How many eigenvalues lie below μ, and how many at it, given a point in the gap."""
    if math.isinf(mu):
        return (0 if mu < 0 else 2 * P.n), 0
    positive, negative, zero = _of_problem(P, mu)
    return (negative if mu <= gap else P.n + positive), zero


def _of_problem(P: QEP, mu: float) -> Inertia:
    """The inertia of P(μ).

    It is taken in coordinates that include the rigid-body modes, where K is exactly zero on them. Otherwise
    the rounding errors of K would hide the small terms μD and μ²M that decide their sign.
    """
    stiffness = P.factorization("K")
    if mu == 0 and not stiffness.defect:
        return Inertia(stiffness.rank, 0, P.n - stiffness.rank)
    C = rigid_coordinates(P)
    weights = coordinate_weights(C.M, C.D, C.K) if len(C.pivots) else weights_of(P)
    # Row and column i are divided by the square root of the largest of μ²mᵢ, |μ|dᵢ and kᵢ, where m, d and k
    # are the weights. The roots are taken first, as μ² itself could overflow.
    powers = np.array([abs(mu), math.sqrt(abs(mu)), 1])[:, None]
    largest = (powers / max(abs(mu), 1) * np.sqrt(weights)).max(axis=0)
    factors = np.where(weights > 0, powers / max(abs(mu), 1), 0) / as_units(largest)
    signed = (C.M, math.copysign(1, mu) * C.D, C.K)
    return _count([f[:, None] * A * f for f, A in zip(factors, signed, strict=True)])


def _of_rigid_damping(P: QEP) -> Inertia:
    """The inertia of D on N(K). Adding (r, r, 0), with r = rank K, gives that of S(0)."""
    C = rigid_coordinates(P)
    D = C.D[np.ix_(C.pivots, C.pivots)]
    if not P.factorization("D").defect:
        damped = int(np.count_nonzero(np.diagonal(D)))
        return Inertia(damped, 0, len(D) - damped)
    scale = inverse_root(weights_of(P)[1] @ np.abs(C.modes) ** 2)
    return _count([scale[:, None] * D * scale])


def _count(terms: list[Array]) -> Inertia:
    """The inertia of a sum of equilibrated terms. What their rounding could produce counts as zero.

    That is the `rounding_level` of the rank decisions, times the largest row sum of the terms' moduli, which
    bounds the norm of each term.
    """
    size = np.sum(np.abs(terms), axis=0)
    values = np.linalg.eigvalsh(hermitian_part(np.sum(terms, axis=0)))
    entries = int(np.count_nonzero(size, axis=1).max(initial=0))
    noise = rounding_level(entries) * size.sum(axis=1).max(initial=1)
    positive, negative = int(np.sum(values > noise)), int(np.sum(values < -noise))
    return Inertia(positive, negative, len(values) - positive - negative)

"""`polyeig`: matrix polynomials of any degree. Degree 2 goes to `solve`, and the others to scaled QZ."""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arguments import as_flag
from qepwidgets.core.base.arrays import TINY, Array, MatrixLike, lengths, quotient
from qepwidgets.core.base.errors import QEPError, warn
from qepwidgets.core.base.matrices import MAX_SIZE, as_matrix
from qepwidgets.core.linalg.norms import norm
from qepwidgets.core.linalg.precision import rounding_level
from qepwidgets.core.linalg.scaling import equilibrate
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.residuals import BACKWARD_GOAL
from qepwidgets.core.problem.spectrum import ordering
from qepwidgets.core.solver.driver import large_backward_errors, solve_whole, with_fixed_phases
from qepwidgets.core.solver.qz.eigensolvers import eigenvalues_by_qz
from qepwidgets.core.solver.qz.method import OFF_AXIS, PROBES
from qepwidgets.core.solver.shifts import Pairs, sweep

_ABSENT: Any = object()


def _from_degree_one(function: Callable[..., tuple[Array, ...]]) -> Callable[..., tuple[Array, ...]]:
    """Let a call with two coefficients leave out the third, which the released signature requires."""

    @wraps(function)
    def call(*coefficients: MatrixLike | None, **options: Any) -> tuple[Array, ...]:
        if len(coefficients) < 3 and "M" not in options:
            if len(coefficients) + ("K" in options) + ("D" in options) < 2:
                raise QEPError(
                    "polyeig needs at least two coefficients. Pass A0 and A1, as in polyeig(A0, A1)."
                )
            options["M"] = _ABSENT
        return function(*coefficients, **options)

    return call


@_from_degree_one
def polyeig(
    K: MatrixLike,
    D: MatrixLike | None,
    M: MatrixLike,
    *higher: MatrixLike | None,
    condition: bool = False,
    max_size: int = MAX_SIZE,
) -> tuple[Array, ...]:
    """Solve (A₀ + λA₁ + … + λᵈAd)x = 0, with the order of arguments and results of MATLAB's `polyeig`.

    For degree 2 the eigenvalues are those of `solve`. Any other degree is scaled and solved by QZ, without
    deflation: a multiple zero or infinite eigenvalue may then come out merely tiny or huge.

    Parameters
    ----------
    K, D, M, *higher : array_like or sparse matrix
        The coefficients A₀, A₁, A₂ and so on, by ascending power of λ. For degree 1, pass only two. None
        stands for a zero matrix between the first and the last.
    condition : bool, optional
        Whether to return condition numbers too.
    max_size : int, optional
        As for `QEP`. The degree times n may be at most twice this.

    Returns
    -------
    X : ndarray
        The d·n eigenvectors, as columns of length 1.
    e : ndarray
        The eigenvalues, by modulus.
    s : ndarray
        With `condition`, (Σ|λ|ⁱ‖Aᵢ‖)‖x‖‖y‖ / (|λ||y*P′(λ)x|) for each, as in `Spectrum.condition_numbers`.
        This is the condition of the relative error, whereas MATLAB measures an angle.

    Warns
    -----
    QEPWarning
        For each warning of `solve`, or if a backward error is above 1e-12.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> X, e = qw.polyeig(-6, 11, -6, 1)
    >>> e.real.round(9)
    array([1., 2., 3.])
    >>> X, e, s = qw.polyeig(4, 2, condition=True)
    >>> e.real.round(9), s.round(9)
    (array([-2.]), array([2.]))
    """
    condition = as_flag("condition", condition)
    if M is not _ABSENT and not higher:
        spectrum = solve_whole(QEP(M, D, K, max_size=max_size))
        warn(spectrum.warnings)
        X, e, s = (
            np.array(spectrum.eigenvectors),
            spectrum.eigenvalues.copy(),
            spectrum.condition_numbers.copy(),
        )
    else:
        X, e, s = _any_degree(_coefficients([K, D] if M is _ABSENT else [K, D, M, *higher], max_size))
    return (X / lengths(X), e, s) if condition else (X / lengths(X), e)


def _coefficients(given: list[MatrixLike | None], max_size: int) -> Array:
    degree = len(given) - 1
    matrices = {
        i: as_matrix(f"A{i}", A, max_size) for i, A in enumerate(given) if A is not None or i in (0, degree)
    }
    n = len(matrices[0])
    for i, A in matrices.items():
        if A.shape != (n, n):
            raise QEPError(
                f"A{i} is {A.shape[0]}×{A.shape[1]}, but must be {n}×{n}. Pass square matrices of one size."
            )
    if degree * n > 2 * max_size:
        raise QEPError(
            f"Degree {degree} and size {n} give {degree * n} eigenvalues, past the limit of {2 * max_size} "
            f"for dense work. Pass max_size={(degree * n + 1) // 2} if there is time and memory for it."
        )
    return np.array([matrices.get(i, np.zeros((n, n))) for i in range(degree + 1)])


def _any_degree(A: Array) -> tuple[Array, Array, Array]:
    """Eigenvectors, eigenvalues and condition numbers for the stacked coefficients A."""
    if not A.size:
        return np.zeros((0, 0), complex), np.zeros(0, complex), np.zeros(0)
    norms = np.array([norm(coefficient) for coefficient in A])
    # The first shift gives the outermost nonzero coefficients the same size (Fan, Lin and Van Dooren).
    used = np.flatnonzero(norms)
    first = float(np.exp(np.diff(np.log(norms[used[[-1, 0]]]))[0] / np.ptp(used))) if len(used) > 1 else 1.0
    _require_regular(A, first)
    pairs = sweep(partial(_at_shift, A, norms), first)
    values, (X, Y) = pairs.values, pairs.vectors
    errors = _backward_errors(A, norms, values, X)
    warn(filter(None, [large_backward_errors(errors)]))
    order = ordering(values)
    return (
        with_fixed_phases(X[:, order]),
        values[order] + 0.0,
        _condition_numbers(A, norms, values, X, Y)[order],
    )


def _balanced(A: Array, shift: float) -> tuple[Array, Array, Array]:
    """The coefficients of diag(l) P(σμ) diag(r), which are of size 1 together, and l and r."""
    terms = A * _powers(np.array([shift]), len(A) - 1)[:, :, None]
    l, r = equilibrate(np.abs(terms).sum(axis=0))
    return l[:, None] * terms * r, l, r


def _require_regular(A: Array, shift: float) -> None:
    """Refuse a polynomial that is singular at every probe, whatever its size."""
    for probe in PROBES:
        value = np.tensordot(OFF_AXIS ** np.arange(len(A)), _balanced(A, shift * probe)[0], 1)
        if scipy.linalg.svdvals(value)[-1] > rounding_level(len(value)):
            return
    raise QEPError(
        "The polynomial is not regular: its determinant is zero for every λ, so it has no eigenvalues to "
        "find. Look for a repeated or an empty row in the coefficients."
    )


def _at_shift(A: Array, norms: Array, shift: float) -> Pairs:
    """QZ on the first companion form, whose eigenvectors stack μᵈ⁻¹x, …, μx and x."""
    B, l, r = _balanced(A, shift)
    degree, n = len(A) - 1, len(l)
    companion, E = np.eye(degree * n, k=-n, dtype=B.dtype), np.eye(degree * n, dtype=B.dtype)
    companion[:n], E[:n, :n] = -np.hstack(list(B[-2::-1])), B[-1]
    mu, right, left = eigenvalues_by_qz(companion, E)
    order = ordering(mu)
    mu, right, left = mu[order], right[:, order], left[:, order]
    values = np.where(np.isinf(mu), mu, shift * np.where(np.isinf(mu), 0, mu))
    X, Y = r[:, None] * np.where(np.abs(mu) > 1, right[:n], right[-n:]), l[:, None] * left[:n]
    vectors = np.array([Z / np.maximum(lengths(Z), TINY) for Z in (X, Y)], complex)
    # The scaled error does not let large entries, which may just be in small units, hide the others.
    scaled = _backward_errors(B, np.abs(B).sum(axis=2).max(axis=1), mu, X / r[:, None])
    shortfalls = np.maximum(_backward_errors(A, norms, values, X), scaled) / BACKWARD_GOAL
    return Pairs(values, vectors, np.abs(values), np.full(len(mu), shift), shortfalls)


def _powers(values: Array, degree: int) -> Array:
    """The rows 1, λ, …, λᵈ, divided by λᵈ where |λ| > 1, which keeps them in range."""
    large = np.abs(values) > 1
    base = np.where(large, 1 / np.where(large & np.isfinite(values), values, 1) * np.isfinite(values), values)
    exponents = np.arange(degree + 1)[:, None]
    with np.errstate(under="ignore"):
        return base ** np.where(large, degree - exponents, exponents)


def _backward_errors(A: Array, norms: Array, values: Array, X: Array) -> Array:
    """‖P(λ)x‖ / (Σ|λ|ⁱ‖Aᵢ‖ ‖x‖)."""
    weights = _powers(values, len(A) - 1)
    residuals = sum(weight * (coefficient @ X) for weight, coefficient in zip(weights, A, strict=True))
    errors = quotient(lengths(np.asarray(residuals)), (norms @ np.abs(weights)) * lengths(X))
    return np.where(X.any(axis=0), errors, np.inf)


def _condition_numbers(A: Array, norms: Array, values: Array, X: Array, Y: Array) -> Array:
    """Those of the relative error in λ. For 0 they are of the absolute error, and for ∞ of that in 1/λ."""
    weights = _powers(values, len(A) - 1)
    forms = np.array([np.einsum("ij,ij->j", Y.conj(), coefficient @ X) for coefficient in A])
    # As y*P(λ)x = 0, the powers may be counted from the top, which avoids cancellation for a large λ.
    factors = np.arange(len(A))[:, None] - (len(A) - 1) * (np.abs(values) > 1)
    slopes = np.select(
        [values == 0, np.isinf(values)], [forms[1], forms[-2]], np.sum(factors * weights * forms, axis=0)
    )
    return quotient(norms @ np.abs(weights), np.abs(slopes))

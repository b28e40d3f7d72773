"""The properties that several checks ask for, and the plain numerics behind them.

Nothing here uses the library's solver, so that a grade does not depend on its conventions.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import Array, adjoint
from qepwidgets.core.base.text import number, plural
from qepwidgets.course.task import CheckFailed, require

# The inputs are small and well conditioned: a right answer stays near 1e-14, and a wrong one above 1e-4.
IDENTITY_TOL = 1e-8
# A value that is read off a widget, or found by a search, is right within 0.1 %.
READING_TOL = 1e-3
# Columns count as independent while the ratio of their extreme singular values is above this.
INDEPENDENT = 1e-6
# Where determinants are compared. A damped system has no eigenvalue right of the imaginary axis.
SAMPLE_POINTS = (0.7 + 0.9j, 1.3 - 0.4j, 0.3 + 1.7j, 2.1 + 0.6j, 0.5 - 0.2j, 0.9 - 2.3j)


def parts(result: Any, *names: str) -> Sequence[Any]:
    """The several values that a function returns."""
    if isinstance(result, np.ndarray) and result.ndim in (1, 3):
        result = list(result)
    require(
        isinstance(result, tuple | list) and len(result) == len(names),
        f"Expected {len(names)} values, ({', '.join(names)}), but got {_kind(result)}.",
    )
    return result


def array(name: str, value: Any, *shape: int | None, infinite: bool = False) -> Array:
    """An array of numbers with a given shape, in which None stands for any length."""
    try:
        A = np.asarray(value)
    except (TypeError, ValueError):
        A = np.asarray(None)
    wanted = ("a number", "a one-dimensional array", "a two-dimensional array")[len(shape)]
    require(
        A.dtype.kind in "iufc" and A.ndim == len(shape), f"{name} should be {wanted}, not {_kind(value)}."
    )
    for length, actual, noun in zip(shape, A.shape, ("row", "column"), strict=False):
        size = plural(actual, noun) if A.ndim == 2 else plural(actual, "entry", "entries")
        if length is not None and length != actual:
            raise CheckFailed(f"{name} has {size}, which is too {'few' if actual < length else 'many'}.")
    require(np.all(~np.isnan(A) | np.isinf(A)), f"{name} contains NaN.")
    require(infinite or np.isfinite(A).all(), f"{name} contains an infinite value.")
    return A.astype(complex if A.dtype.kind == "c" else float)


def real_array(name: str, value: Any, *shape: int | None) -> Array:
    """As `array`, for real numbers."""
    A = array(name, value, *shape)
    require(size(A.imag) <= IDENTITY_TOL * size(A), f"{name} should be real, but has an imaginary part.")
    return A.real


def real(name: str, value: Any) -> float:
    """One finite real number."""
    return float(real_array(name, value))


def positive(name: str, value: Any) -> float:
    """One positive number, of a size at which nothing overflows."""
    x = real(name, value)
    require(x > 0, f"{name} should be positive, but is {number(x)}.")
    require(1e-50 < x < 1e50, f"{name} is {number(x)}, which is far off.")
    return x


def size(A: Array) -> float:
    """The largest entry in modulus."""
    return float(np.abs(A).max(initial=0))


def require_equal(name: str, A: Array, other: str, B: Array, advice: str = "") -> None:
    """A = B, where both have entries of about 1."""
    error = size(A - B)
    require(error <= IDENTITY_TOL, f"{name} differs from {other} by {number(error, 2)}. {advice}".rstrip())


def require_hermitian(name: str, A: Array) -> None:
    """A = A*."""
    error = size(A - adjoint(A))
    require(error <= IDENTITY_TOL * size(A), f"{name} is not Hermitian: it is off by {number(error, 2)}.")


def require_annihilated(name: str, A: Array, X: Array, consequence: str) -> None:
    """AX = 0, whatever the scales of A and of X's columns."""
    error = size(A @ unit_columns(X))
    if not error <= IDENTITY_TOL * size(A):
        raise CheckFailed(f"{name} has the relative size {number(error / size(A), 2)}, so {consequence}.")


def require_independent(name: str, X: Array) -> None:
    """X has full column rank."""
    values = np.linalg.svd(unit_columns(X), compute_uv=False)
    require(np.all(values > INDEPENDENT), f"The columns of {name} are not linearly independent.")


def unit_columns(X: Array) -> Array:
    """X with each nonzero column scaled to length 1."""
    lengths = np.linalg.norm(X, axis=0)
    return X / np.where(lengths > 0, lengths, 1)


def determinant(*coefficients: Array) -> Callable[[complex], complex]:
    """λ ↦ det(A₀ + λA₁ + λ²A₂ + …)."""
    return lambda lam: complex(np.linalg.det(sum(lam**j * A for j, A in enumerate(coefficients))))


def variation(f: Callable[[complex], complex], g: Callable[[complex], complex]) -> float:
    """How far f/g is from being a nonzero constant. Two polynomials with the same roots give 0."""
    ratios = np.array([f(lam) / g(lam) for lam in SAMPLE_POINTS])
    return size(ratios - ratios[0]) / size(ratios) if size(ratios) > 0 else np.inf


def require_pencil(A: Array, E: Array, name: str, target: Callable[[complex], complex]) -> None:
    """det(A + λE) is a nonzero multiple of the target, so that both have the same roots."""
    error = variation(determinant(A, E), target)
    require(np.isfinite(error), "det(A + λE) is zero for every λ, so the pencil is singular.")
    if error > IDENTITY_TOL:
        mirrored = variation(determinant(A, -E), target) <= IDENTITY_TOL
        require(not mirrored, "The eigenvalues have the wrong sign. The pencil is A + λE, not A − λE.")
        raise CheckFailed(
            f"The pencil has the wrong eigenvalues: the ratio of det(A + λE) to {name} should not depend on "
            f"λ, but varies by {percent(error)}."
        )


def eigenpairs(M: Array, D: Array, K: Array) -> tuple[Array, Array]:
    """The 2n eigenvalues and eigenvectors for a well-conditioned M, from the companion matrix."""
    n = len(M)
    values, vectors = scipy.linalg.eig(
        np.vstack([np.eye(n, 2 * n, n), -np.linalg.solve(M, np.hstack([K, D]))])
    )
    return values, vectors[:n]


def percent(fraction: float, digits: int = 2) -> str:
    """Write 0.123 as "12 %"."""
    return f"{number(float(f'{100 * fraction:.{digits}g}'), 6)} %"


def _kind(value: Any) -> str:
    if value is None:
        return "None"
    if isinstance(value, np.ndarray):
        return f"an array of shape {value.shape}"
    if isinstance(value, tuple | list):
        return f"a {type(value).__name__} of {plural(len(value), 'value')}"
    return f"a value of type {type(value).__name__}"

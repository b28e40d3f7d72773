"""Independent answers from exact determinants, and the random problems that are compared with them."""

from dataclasses import dataclass

import mpmath
import numpy as np
import sympy
from scipy.optimize import linear_sum_assignment
from sympy.polys.matrices import DomainMatrix

import qepwidgets as qw

LAMBDA = sympy.Symbol("lambda")


@dataclass
class Answer:
    zero: int
    infinite: int
    others: np.ndarray
    multiplicities: np.ndarray

    def count(self, kind):
        real, imag = self.others.real, self.others.imag
        return {
            "zero": self.zero,
            "infinite": self.infinite,
            "undamped": np.sum(real == 0),
            "underdamped": np.sum((real < 0) & (imag != 0)),
            "overdamped": np.sum((real < 0) & (imag == 0)),
            "unstable": np.sum(real > 0),
        }[kind]


def determinant(M, D, K):
    """det P(λ), with every floating-point entry taken as the rational number that it is."""
    is_complex = any(np.iscomplexobj(A) for A in (M, D, K))
    field = sympy.QQ_I if is_complex else sympy.QQ

    def exact(A):
        parts = [[(sympy.QQ(*z.real.as_integer_ratio()), sympy.QQ(*z.imag.as_integer_ratio())) for z in row]
                 for row in np.asarray(A, complex).tolist()]  # fmt: skip
        return DomainMatrix(
            [[field(*z) if is_complex else z[0] for z in row] for row in parts], np.shape(A), field
        )

    M, D, K = map(exact, (M, D, K))
    count = 2 * M.shape[0] + 1
    differences = [(M * field(t * t) + D * field(t) + K).det() for t in range(count)]
    for order in range(1, count):
        for i in range(count - 1, order - 1, -1):
            differences[i] = (differences[i] - differences[i - 1]) / field(order)
    p = sympy.Poly(0, LAMBDA, domain=field)
    for t in reversed(range(count)):
        p = p * sympy.Poly(LAMBDA - t, LAMBDA, domain=field) + sympy.Poly(
            [differences[t]], LAMBDA, domain=field
        )
    return p


def answer(M, D, K, digits=60):
    """The exact counts and the roots, or None for a problem that is not regular."""
    p = determinant(M, D, K)
    if p.is_zero:
        return None
    (zero,), rest = p.terms_gcd()
    roots, multiplicities = [], []
    with mpmath.workdps(digits):
        for factor, power in rest.sqf_list()[1]:
            coefficients = [mpmath.mpc(*map(mpmath.mpmathify, c.as_real_imag())) for c in factor.all_coeffs()]
            for z in _roots(coefficients):
                small = abs(z) * mpmath.mpf(10) ** (10 - digits)
                roots += [complex(*(part if abs(part) > small else 0 for part in (z.real, z.imag)))] * power
                multiplicities += [power] * power
    return Answer(zero, 2 * len(M) - p.degree(), np.array(roots, complex), np.array(multiplicities, int))


def _roots(coefficients):
    """Aberth's iteration from the circles of the Newton polygon, to the working precision."""
    degree = len(coefficients) - 1
    logs = {degree - i: mpmath.log(abs(c)) for i, c in enumerate(coefficients) if c}
    roots, low = [], 0
    while low < degree:
        slope, high = max(((logs[j] - logs[low]) / (j - low), j) for j in logs if j > low)
        roots += [mpmath.exp(-slope + 1j * (0.7 + low + 6.28 * k / (high - low))) for k in range(high - low)]
        low = high
    with mpmath.workdps(2 * mpmath.mp.dps):
        for _ in range(300):
            worst = 0
            for i, z in enumerate(roots):
                value = slope = 0
                for c in coefficients:
                    value, slope = value * z + c, slope * z + value
                step = value / (slope - value * sum(1 / (z - w) for j, w in enumerate(roots) if j != i))
                roots[i] = z - step
                worst = max(worst, abs(step / z))
            if worst < mpmath.mpf(10) ** (-mpmath.mp.dps // 3):
                return roots
    raise ArithmeticError("The reference roots did not converge.")


def ordinary(eigenvalues):
    """The finite nonzero eigenvalues."""
    return eigenvalues[np.isfinite(eigenvalues) & (eigenvalues != 0)]


def relative_errors(computed, exact):
    """For each exact value, its relative distance from the computed one that an optimal matching gives it."""
    assert len(computed) == len(exact)
    distances = np.abs(np.asarray(computed)[None, :] / np.asarray(exact)[:, None] - 1)
    return distances[linear_sum_assignment(np.minimum(distances, 1))]


def backward_errors(P, spectrum):
    """From the definition, one pair at a time."""
    norms = [np.linalg.norm(A, 2) for A in (P.M, P.D, P.K)]
    errors = []
    for value, x in zip(spectrum.eigenvalues, spectrum.eigenvectors.T, strict=True):
        weights = (1, 0, 0) if np.isinf(value) else (value**2, value, 1)
        residual = np.linalg.norm(sum(w * (A @ x) for w, A in zip(weights, (P.M, P.D, P.K), strict=True)))
        errors.append(residual and residual / (np.abs(weights) @ norms * np.linalg.norm(x)))
    return np.array(errors)


def integers(rng, shape, is_complex=False, density=0.6):
    values = rng.integers(-2, 3, shape) + (1j * rng.integers(-1, 2, shape) if is_complex else 0.0)
    return values * (rng.random(shape) < density)


def semidefinite_integers(rng, is_complex=False, largest=5):
    """Small M, D and K of random ranks."""
    n = rng.integers(1, largest + 1)
    density = rng.choice([0.4, 0.7, 1])
    factors = [integers(rng, (n, rng.integers(0, n + 2)), is_complex, density) for _ in range(3)]
    return [F @ F.conj().T for F in factors]


def general_integers(rng, is_complex=False, largest=4):
    """Small M, D and K of random ranks and without symmetry; the sparse ones have long Jordan chains."""
    n = rng.integers(1, largest + 1)
    if rng.random() < 0.5:
        return [integers(rng, (n, n), is_complex, rng.choice([0.3, 0.6])) for _ in range(3)]
    ranks = rng.integers(0, n + 1, 3)
    return [integers(rng, (n, r), is_complex, 0.8) @ integers(rng, (r, n), is_complex, 0.8) for r in ranks]


def unitary(rng, n, is_complex=False):
    return np.linalg.qr(
        rng.standard_normal((n, n)) + (1j * rng.standard_normal((n, n)) if is_complex else 0)
    )[0]


def in_other_units(rng, M, D, K, decades=8):
    """The problem with random units for time and every coordinate, and the factor on its eigenvalues."""
    units = 10.0 ** rng.uniform(-decades, decades, len(M))
    rate = 10.0 ** rng.uniform(-decades, decades)
    return qw.QEP(*(units[:, None] * A * units for A in (M / rate**2, D / rate, K))), rate


def springs(n, links):
    """The matrix of links (i, j, strength), with j = None for the ground."""
    A = np.zeros((n + 1, n + 1))
    for i, j, strength in links:
        ends = [i, n if j is None else j]
        A[np.ix_(ends, ends)] += strength * np.array([[1, -1], [-1, 1]])
    return A[:n, :n]


def semidefinite(rng, n, rank, is_complex=False):
    """A random matrix of norm 1, whose null space is exact only up to rounding."""
    F = rng.standard_normal((n, rank)) + (1j * rng.standard_normal((n, rank)) if is_complex else 0)
    return F @ F.conj().T / np.linalg.norm(F, 2) ** 2


def rotated(rng, M, D, K, is_complex=False):
    Q = unitary(rng, len(M), is_complex)
    return qw.QEP(*(Q.conj().T @ A @ Q for A in (M, D, K)))


def rounded(A, digits):
    """The matrix as a file with that many significant digits holds it."""
    return np.vectorize(lambda entry: float(f"{entry:.{digits - 1}e}"))(A)

"""Problems outside the theory: equilibrate, deflate zero and infinity, and solve at one or more shifts."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import EPS, Array, adjoint, lengths, times
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.linalg.precision import rounding_level
from qepwidgets.core.linalg.scaling import equilibrate
from qepwidgets.core.problem.model import once_per_problem
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import not_regular
from qepwidgets.core.problem.residuals import as_operator
from qepwidgets.core.problem.spectrum import INFINITY
from qepwidgets.core.problem.weights import typical_rate
from qepwidgets.core.solver.companion import companion
from qepwidgets.core.solver.qz.axes import onto_axes
from qepwidgets.core.solver.qz.chains import Chains, zero_and_infinite
from qepwidgets.core.solver.qz.eigensolvers import eigenvalues_by_inversion, eigenvalues_by_qz
from qepwidgets.core.solver.qz.staircase import Staircase
from qepwidgets.core.solver.qz.twosided import TwoSided
from qepwidgets.core.solver.refinement import affordable, polish
from qepwidgets.core.solver.shifts import Pairs, shift_distance, sweep
from qepwidgets.core.solver.solution import Critical, Solution, by_deflation_alone, with_shifts

# Regularity is tested at these multiples of the typical rate, turned off both axes.
PROBES = 10.0 ** np.array([0, 5, -5, 10, -10, 20, -20])
OFF_AXIS = 0.83 * np.exp(1j)
# A step of the staircase may drop this multiple of the noise in the data.
STAIR_NOISE = 4
# The errors of a dense eigensolver grow with the size, and no other shift would mend that. So the goals grow
# in proportion from this size on, up to the factor that keeps a backward error at half of what is reported.
SMALL, MOST_GROWTH = 100, 12

Eigensolver = Callable[[Array, Array], tuple[Array, Array, Array]]


def count_by_chains(P: QEP) -> Critical:
    """The zero and infinite eigenvalues of any square problem. One that is not regular is refused."""
    zero, infinite = _jordan_structure(P)
    return Critical(
        zero.eigenspaces(0) + infinite.eigenspaces(INFINITY), (*zero.decisions, *infinite.decisions)
    )


def solve_by_inversion(P: QEP, critical: Critical) -> Solution:
    """As `solve_by_qz`, with the standard eigensolver. Raises Unsolved if too many pairs fall short."""
    return _solve(
        P,
        critical,
        eigenvalues_by_inversion,
        "the standard eigensolver on the scaled companion form",
        strict=True,
    )


def solve_by_qz(P: QEP, critical: Critical) -> Solution:
    """The pairs beside the `critical` zero and infinite ones."""
    return _solve(P, critical, eigenvalues_by_qz, "scaled QZ", strict=False)


def _solve(P: QEP, critical: Critical, eigensolver: Eigensolver, name: str, *, strict: bool) -> Solution:
    if critical.count == 2 * P.n:
        return by_deflation_alone(P, critical)
    residuals, first = TwoSided(P), typical_rate(P)
    zero, infinite = _jordan_structure(P)
    dropped = max(zero.decisions[0].dropped, infinite.decisions[0].dropped)
    noise = STAIR_NOISE * max(rounding_level(P.n), dropped)
    form = _Companion(residuals, zero, infinite, noise, first, eigensolver)
    if strict:
        pairs = sweep(form.refined_at_shift, first)
        if (pairs.shortfalls > 1).any():
            raise Unsolved("some of its eigenpairs have large residuals")
        X, Y = pairs.vectors
    else:
        pairs = sweep(form.at_shift, first)
        X, Y = polish(residuals, pairs.values, *pairs.vectors, shortfalls=pairs.shortfalls)
    values, X, Y = onto_axes(P, residuals, pairs.values, X, Y)
    method = with_shifts(f"deflation and {name}" if critical.count else name, pairs)
    return Solution(critical, values, X / lengths(X), Y / lengths(Y), *residuals.scalings(values), method)


@once_per_problem
def _jordan_structure(P: QEP) -> tuple[Chains, Chains]:
    rate = typical_rate(P)
    _require_regular(P, rate)
    return zero_and_infinite(P, lambda: _damping(TwoSided(P), rate))


def _damping(residuals: TwoSided, rate: float) -> float:
    """‖D‖/√(‖M‖‖K‖) after equilibration, in the largest entries; 0 without M or K."""
    m, d, k = (np.abs(A).max(initial=0) for A in residuals.balanced(rate)[0])
    return float(d / np.sqrt(m) / np.sqrt(k)) if m and k else 0.0


def _require_regular(P: QEP, rate: float) -> None:
    """Refuse a problem for which P(λ) is singular at every probe, whatever its size."""
    factors = [P.factorization(name) for name in ("M", "D", "K")]
    if any(not factor.defect and factor.rank == P.n for factor in factors):
        return
    noise = max(rounding_level(P.n), P.tol or 0)
    for probe in PROBES:
        (M, D, K), _, _ = TwoSided(P).balanced(rate * probe)
        if scipy.linalg.svdvals(OFF_AXIS**2 * M + OFF_AXIS * D + K)[-1] > noise:
            return
    coefficients = [A / np.abs(A).max() for A in TwoSided(P).balanced(rate)[0] if A.any()]
    _, singular, Vh = scipy.linalg.svd(np.vstack([np.zeros((P.n, P.n)), *coefficients]), full_matrices=False)
    raise not_regular(P, adjoint(Vh[singular <= noise * singular[0]]))


@dataclass(frozen=True, eq=False)
class _Companion:
    residuals: TwoSided
    zero: Chains
    infinite: Chains
    noise: float
    first: float
    eigensolver: Eigensolver

    @property
    def allowance(self) -> float:
        """The factor by which the goals are eased for noisy data, and for the size of the problem."""
        n = len(self.residuals.matrices[0])
        return self.noise / (STAIR_NOISE * rounding_level(n)) * min(max(n / SMALL, 1), MOST_GROWTH)

    def at_shift(self, shift: float) -> Pairs:
        """Solve the companion form of the equilibrated P(σμ). The `vectors` are right and left ones."""
        coefficients, l, r = self.residuals.balanced(shift)
        chains, power = (self.zero, 2) if shift < self.first else (self.infinite, 0)
        basis = np.diag(r)
        if shift != self.first and chains.counts:
            coefficients, l, basis = self._with_exact_null_space(shift, chains, power)
        stairs = Staircase(*companion(*coefficients), self.noise)
        lowest = stairs.deflate(self.zero.counts, at_zero=True)
        highest = stairs.deflate(self.infinite.counts, at_zero=False)
        mu, right, left = self.eigensolver(stairs.A, stairs.E)
        wanted = np.argsort(np.abs(mu), kind="stable")[lowest : len(mu) - highest]
        moduli = shift * np.abs(mu[wanted])
        mu = np.where(np.isinf(mu), EPS**-2, np.where(mu == 0, EPS**2, mu))[wanted]
        with np.errstate(all="ignore"):
            right, left = stairs.lift(mu, right[:, wanted], left[:, wanted])
            X = times(as_operator(basis), np.where(np.abs(mu) > 1, right[: len(r)], right[len(r) :]))
            Y = l[:, None] * left[: len(l)]
            vectors = np.array([X / lengths(X), Y / lengths(Y)], complex)
        shortfalls = self.residuals.shortfalls(shift * mu, vectors[0], shift_distance(moduli, shift))
        return Pairs(shift * mu, vectors, moduli, np.full(len(mu), shift), shortfalls / self.allowance)

    def refined_at_shift(self, shift: float) -> Pairs:
        """The same, with poor vectors refined at once if that is cheaper than another shift."""
        pairs = self.at_shift(shift)
        poor = pairs.shortfalls > 1
        if not 0 < np.sum(poor) <= affordable(self.residuals):
            return pairs
        vectors = np.array(polish(self.residuals, pairs.values, *pairs.vectors, shortfalls=pairs.shortfalls))
        shortfalls, distances = pairs.shortfalls.copy(), shift_distance(pairs.moduli[poor], shift)
        shortfalls[poor] = (
            self.residuals.shortfalls(pairs.values[poor], vectors[0][:, poor], distances) / self.allowance
        )
        return replace(pairs, vectors=vectors, shortfalls=shortfalls)

    def _with_exact_null_space(
        self, shift: float, chains: Chains, power: int
    ) -> tuple[list[Array], Array, Array]:
        """The equilibrated coefficients in a basis in which those of `power`, M or K, have zero columns.

        Far from the typical rate that coefficient dominates, and its rounding errors would swamp the others.
        """
        M, D, K = self.residuals.matrices
        basis = np.eye(len(M), dtype=chains.right.dtype)
        basis[:, chains.pivots] = chains.right
        terms = np.array([shift * M, D, K / shift]) @ basis
        terms[power][:, chains.pivots] = 0
        l, r = equilibrate(np.abs(terms).sum(axis=0))
        return list(l[:, None] * terms * r), l, basis * r

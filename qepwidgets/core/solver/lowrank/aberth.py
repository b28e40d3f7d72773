"""All roots of f together, by the Ehrlich–Aberth iteration zᵢ ← zᵢ − 1/(f′/f(zᵢ) − Σ 1/(zᵢ − zⱼ)).

Its use on low-rank damping is Taslaman's idea. As f is real, only the upper root of a conjugate pair is
computed. A pair that nears the real axis, or is slow to settle, is untied, so that it can turn real.
"""

from dataclasses import dataclass

import numpy as np

from qepwidgets.core.base.arrays import EPS, Array
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.solver.lowrank.compiled import Evaluator
from qepwidgets.core.solver.lowrank.secular import Secular
from qepwidgets.core.solver.lowrank.starts import Roots, cold_start, gaps, scattered

MAX_SWEEPS = 500
# The iteration gives up after this many updates per root, on average.
MAX_UPDATES = 100
# After this many sweeps, a pair is untied if its steps are above this share of its height over the axis.
TIED_SWEEPS, RESTLESS = 12, 1e-2
# The iteration converges at least quadratically, so a step leaves an error of about step²/gap, for the gap to
# the next root. A root has settled when its step is below STEP·|z|, and that error is below REMAINDER·|z| and
# REAL_PART·|Re z|. It has also settled when the step is mere rounding.
STEP = 1e-9
REMAINDER = 1e-16
REAL_PART = 1e-12
ROUNDING = 4 * EPS
# A root whose steps stay below STALLED·|z| but do not shrink for PATIENCE sweeps is at the noise of f, as
# at a collision. It has settled if its backward error is below BACKWARD_ERROR.
STALLED = 1e-5
PATIENCE = 6
BACKWARD_ERROR = 8 * EPS
# An imaginary part below this share of the modulus is rounding.
IMAGINARY_NOISE = 1e-13
# A real part is lost in the rounding of the imaginary part below these shares of it: the first for real
# dampers, and the second for complex ones. It is then computed from the eigenvector.
FAINT_REAL, FAINT_COMPLEX = 1e-15, 1e-9
# At a multiple root the iteration converges slowly. There a real part below the first share is computed from
# the eigenvector too, if the iteration may have left it the second as its relative error.
FAINT_MULTIPLE, FAINT_ERROR = 1e-4, 1e-10
# The trace identity must hold to this much per root plus the floor, and plus the known error of stalled
# roots. That lets rounding pass, and catches a single root that is off by 1e-8.
TRACE_PER_ROOT = 1e-13
TRACE_FLOOR = 1e-10
# Near a collision, two roots are known only to this much over their relative distance.
COLLISION_ROUNDING = 64 * EPS

_OUT_OF_RANGE = "its iteration left the range of floating-point numbers"


@dataclass(frozen=True, eq=False)
class Converged:
    """Checked roots, and how many updates each took on average."""

    roots: Roots
    updates: float


def find_roots(secular: Secular, start: Roots | None = None) -> Converged:
    """Iterate from `start`, or else from the poles. Raise Unsolved unless the result passes every check."""
    try:
        with np.errstate(all="ignore"):
            iteration = _Iteration(secular, start or cold_start(secular))
            iteration.run()
            roots = iteration.symmetric_roots()
            check(secular, roots, float(np.sum(iteration.noise / np.abs(iteration.z))))
    except np.linalg.LinAlgError as error:
        raise Unsolved(_OUT_OF_RANGE) from error
    return Converged(roots, iteration.updates / len(roots))


def check(secular: Secular, roots: Roots, slack: float = 0.0) -> None:
    """Check the count, the half-plane, and s f′(s)/f(s) = Σ s/(s − λ) at an s in each decade of roots."""
    values = roots.all
    if len(values) != secular.degree:
        raise Unsolved(f"it found {len(values)} eigenvalues in place of {secular.degree}")
    if not (np.isfinite(values).all() and (values.real <= 0).all() and values.all()):
        raise Unsolved("it found an eigenvalue outside the left half-plane")
    s = 10.0 ** np.unique(np.round(np.log10(np.abs(values))))
    error = np.max(np.abs(secular.trace(s) - [np.sum(point / (point - values)).real for point in s]))
    if not error <= TRACE_FLOOR + TRACE_PER_ROOT * len(values) + slack + _collision_error(roots):
        raise Unsolved(f"its eigenvalues miss the trace identity by {error:.0e}")


def _collision_error(roots: Roots) -> float:
    """What rounding does to the two roots that are nearest to a collision on the real axis."""
    distances = np.append(2 * roots.upper.imag / np.abs(roots.upper), gaps(roots.real) / np.abs(roots.real))
    return COLLISION_ROUNDING / max(float(distances.min()), np.sqrt(COLLISION_ROUNDING))


class _Iteration:
    """The iterates z. While a pair is tied, `mirror` holds the index of its lower root at its upper one."""

    def __init__(self, secular: Secular, start: Roots) -> None:
        self.secular, self.evaluate = secular, Evaluator(secular)
        upper, real = scattered(start)
        pairs = len(upper)
        self.z = np.concatenate([upper, upper.conj(), real])
        self.mirror = np.full(len(self.z), -1)
        self.mirror[:pairs] = pairs + np.arange(pairs)
        self.active = np.ones(len(self.z), bool)
        self.active[pairs : 2 * pairs] = False
        self.last_step, self.least_step, self.remainder = np.full((3, len(self.z)), np.inf)
        self.idle = np.zeros(len(self.z), int)
        self.noise = np.zeros(len(self.z))
        self.updates = 0

    def run(self) -> None:
        self._settle()
        # A root was judged by its distance to the other iterates, and one of those may have come near since.
        own = np.delete(np.arange(len(self.z)), self.mirror[self.mirror >= 0])
        z, step = self.z[own], self.last_step[own]
        self.active[own] = ~_converged(z, step, gaps(z)) & (self.noise[own] == 0)
        self._settle()
        self._recompute_faint_real_parts(own)

    def _recompute_faint_real_parts(self, own: Array) -> None:
        """Take each real part that is too small for the iteration to resolve from Re λ = −x*Dx / (2x*Mx)."""
        z = self.z[own]
        size = np.abs(z.imag)
        floor = FAINT_COMPLEX if np.iscomplexobj(self.secular.U) else FAINT_REAL
        rough = np.minimum(self.remainder[own] / FAINT_ERROR, FAINT_MULTIPLE * size)
        faint = np.abs(z.real) < np.maximum(floor * size, rough)
        self.z.real[own[faint]] = self.secular.real_parts(z[faint])

    def _settle(self) -> None:
        for sweep in range(MAX_SWEEPS):
            if not self.active.any():
                return
            self._sweep(late=sweep >= TIED_SWEEPS)
            if self.updates > MAX_UPDATES * max(len(self.z), MAX_SWEEPS):
                break
        raise Unsolved(f"{np.count_nonzero(self.active)} of its eigenvalues did not converge")

    def _sweep(self, late: bool) -> None:
        which = np.flatnonzero(self.active)
        self.updates += len(which)
        derivative, repulsion, gap = self.evaluate(self.z, which)
        exact = np.isinf(derivative.real)
        step = np.where(exact, 0, 1 / (derivative - repulsion))
        if not np.isfinite(step).all():
            raise Unsolved(_OUT_OF_RANGE)
        z = self.z[which] - step
        # Two iterates that meet also take short steps, but their Newton steps stay long.
        length = np.maximum(np.abs(step), 1 / np.abs(derivative))
        settled = _converged(z, length, gap) | self._stalled(which, length)
        self.z[which], self.last_step[which], self.active[which] = z, length, ~settled
        self.remainder[which] = length * np.minimum(length / gap, 1)

        tied = self.mirror[which] >= 0
        self.z[self.mirror[which[tied]]] = z[tied].conj()
        untie = tied & ((z.imag <= np.abs(step)) | (late & (np.abs(step) > RESTLESS * z.imag)))
        upper, lower = which[untie], self.mirror[which[untie]]
        self.z[lower] += (0.2 + 0.1j) * np.minimum(np.abs(step[untie]), gap[untie])
        self.active[upper], self.active[lower], self.mirror[upper] = True, True, -1

    def _stalled(self, which: Array, length: Array) -> Array:
        """Which roots have stopped improving, and are exact for a problem within rounding of this one."""
        z = self.z[which]
        better = length < self.least_step[which] / 2
        self.least_step[which[better]] = length[better]
        self.idle[which] = np.where(better, 0, self.idle[which] + 1)
        stalled = (self.idle[which] >= PATIENCE) & (length <= STALLED * np.abs(z))
        if stalled.any():
            stalled[stalled] = self.secular.backward_errors(z[stalled]) <= BACKWARD_ERROR
            self.noise[which[stalled]] = 4 * length[stalled]
        return stalled

    def symmetric_roots(self) -> Roots:
        """Exact conjugate pairs and exactly real roots. The checks find a root that this would misplace."""
        tied = self.mirror >= 0
        free = ~tied
        free[self.mirror[tied]] = False
        z = self.z[free]
        doubt = np.maximum(IMAGINARY_NOISE * np.abs(z), self.noise[free])
        return Roots(self.z[tied], np.zeros(0)) + symmetric(z, doubt)


def symmetric(z: Array, doubt: Array | float) -> Roots:
    """Roots of a real polynomial, made exactly real where they are within `doubt` of the axis."""
    height = z.imag / doubt
    order = np.argsort(height)
    pairs = min(np.count_nonzero(height > 1), np.count_nonzero(height < -1))
    return Roots(z[order[len(z) - pairs :]], z[order[pairs : len(z) - pairs]].real)


def _converged(z: Array, step: Array, gap: Array) -> Array:
    size = np.abs(z)
    remainder = step * (step / np.minimum(gap, size))
    allowed = np.minimum(REMAINDER * size, REAL_PART * np.abs(z.real))
    return (step <= ROUNDING * size) | ((step <= STEP * size) & (remainder <= allowed))

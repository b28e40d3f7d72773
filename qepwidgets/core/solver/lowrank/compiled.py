"""Loading the kernel, and running it on threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.solver.lowrank.secular import Secular

# Close to one of its roots, pⱼ(λ) loses digits to cancellation, and 1/pⱼ would spread that error over the
# sum. So a mode borders T (see `secular`) once it has lost this factor.
CANCELLATION = 1e5
# A thread must have this many multiply-adds to do, about a millisecond's worth, to repay its start.
WORK_PER_THREAD = 8_000_000


def warm_up() -> None:
    """Compile the kernel into its cache on disk, so that later processes only have to load it."""
    _kernel()


def _kernel() -> Callable[..., None]:
    try:
        from qepwidgets.core.solver.lowrank.kernel import evaluate
    except ImportError as error:
        raise Unsolved(f"Numba could not be loaded ({error})") from error
    return evaluate


def thread_count() -> int:
    """The processors that this process may use, or what NUMBA_NUM_THREADS or OMP_NUM_THREADS says."""
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if (setting := os.environ.get(name, "")).isdecimal():
            return max(int(setting), 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Evaluator:
    """f′/f and the repulsion of the other roots, for one problem, at O(nr²) a root."""

    def __init__(self, secular: Secular) -> None:
        self._evaluate = _kernel()
        self._modes = np.array([secular.m, secular.c, secular.k], float)
        self._U = np.array(secular.U, complex, order="C")
        self._products = _products(secular.U)
        self._always, self._border = secular.always_near, secular.border
        self._power = np.count_nonzero(secular.k)

    def __call__(self, z: Array, which: Array) -> tuple[Array, Array, Array]:
        """At z[which]: f′/f, Σ 1/(zᵢ − zⱼ), and a lower bound on the distance to the other zⱼ.

        Each root's result is computed alone, so it does not depend on the number of threads.
        """
        roots = np.array([z.real, z.imag])
        which = np.ascontiguousarray(which, np.int64)
        out = np.empty((len(which), 3), complex)
        work = len(which) * 4 * (self._products.size + 2 * len(z))
        threads = min(thread_count(), work // WORK_PER_THREAD) if work > WORK_PER_THREAD else 1
        if threads == 1:
            self._run(roots, which, out)
        else:
            shares = np.array_split(which, threads), np.array_split(out, threads)
            # No thread outlives the call, so a later fork inherits none.
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(partial(self._run, roots), *shares))
        return out[:, 0] + self._power / z[which], out[:, 1], 1 / np.sqrt(out[:, 2].real)

    def _run(self, roots: Array, which: Array, out: Array) -> None:
        n, r = self._U.shape
        order = r + self._border
        self._evaluate(
            *(self._modes, self._U, self._products, self._always, CANCELLATION**2, roots, which, out),
            np.empty((7, n)),
            np.empty((len(self._products), 2), complex),
            np.empty(self._border, np.int64),
            np.empty((2, order, order), complex),
        )


def _products(U: Array) -> Array:
    """The rows conj(U[:, a])·U[:, b] for b ≤ a, then any imaginary parts, padded to an even number."""
    a, b = np.tril_indices(U.shape[1])
    rows = U.T[a].conj() * U.T[b]
    parts = [rows.real, rows.imag] if np.iscomplexobj(rows) else [rows, np.zeros((len(rows) % 2, len(U)))]
    return np.ascontiguousarray(np.vstack(parts))

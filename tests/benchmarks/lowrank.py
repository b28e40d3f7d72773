"""DampingFamily on the rod, beside `scipy.linalg.eigvals` on a matrix that is built here by hand."""

import time
import tracemalloc
from itertools import permutations

import numpy as np
import scipy.linalg

import qepwidgets as qw
from qepwidgets.core.solver.lowrank.method import METHOD
from qepwidgets.models.continuous import ROD_DAMPERS, ROD_MASSLESS, ROD_SIZE, rescaled_nodes
from tests.benchmarks.solver import print_table, timed
from tests.core.solver.lowrank.cases import distance, grounded

DECADES = 10.0 ** np.arange(-3, 4)
STEP = 1.05
REPEATS = 5


def rod_family(n):
    return qw.DampingFamily(qw.models.rod(n, dampers=[]), grounded(n, rescaled_nodes(ROD_DAMPERS, n)))


def rod_matrix(v):
    """The 3200×3200 matrix for the scaled velocities of the masses and the scaled forces of the springs.

    The two springs at the bare massless node act as one. A massless node with a damper moves at its net
    spring force over v.
    """
    n = ROD_SIZE
    mass, damping = np.full(n, 1 / n), np.zeros(n)
    mass[-1] /= 2
    mass[list(ROD_MASSLESS)], damping[list(ROD_DAMPERS)] = 0, v
    nodes = np.flatnonzero(mass + damping)
    mass, damping, count = mass[nodes], damping[nodes], len(nodes)
    G = (np.eye(count) - np.eye(count, k=1)) * np.sqrt(n / np.diff(nodes, prepend=-1))
    heavy = mass > 0
    B, light = G[heavy] / np.sqrt(mass[heavy, None]), G[~heavy]
    return np.block([[-np.diag(damping[heavy] / mass[heavy]), -B], [B.T, -light.T @ light / v]])


def dense_reference(v):
    """The seconds that eigvals takes, and its eigenvalues with the rod's four infinite ones."""
    A = rod_matrix(v)
    values, taken = timed(scipy.linalg.eigvals, A)
    return taken, np.append(values, np.full(2 * ROD_SIZE - len(A), np.inf))


def seconds(family, start, stop, repeats=REPEATS):
    """The median time for the eigenvalues at `stop`, right after those at `start`."""
    times = []
    for _ in range(repeats):
        family.eigenvalues(start)
        times.append(timed(family.eigenvalues, stop)[1])
    return float(np.median(times))


def step_memory(family):
    family.eigenvalues(10)
    tracemalloc.start()
    family.eigenvalues(10 * STEP)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def row(title, value, target, met):
    return [title, value, target, "met" if met else "missed"]


def speed_rows(family, dense):
    steps = {v: seconds(family, v / STEP, v) for v in DECADES}
    jumps = {pair: seconds(family, *pair, repeats=3) for pair in permutations(DECADES, 2)}
    v = min(steps, key=lambda v: dense[v][0] / steps[v])
    start, stop = min(jumps, key=lambda pair: dense[pair[1]][0] / jumps[pair])
    for title, slow, fast, target in (
        (f"5 % step, worst of 7 (to v = {v:g})", dense[v][0], steps[v], 150),
        (f"jump, worst of 42 (v = {start:g} to {stop:g})", dense[stop][0], jumps[start, stop], 40),
    ):
        title = f"{title}: eigvals {slow:.1f} s over {1e3 * fast:.0f} ms"
        yield row(title, f"{slow / fast:.0f}×", f"≥ {target}×", slow / fast >= target)


def scaling_rows():
    small, large = rod_family(400), rod_family(4000)
    quick, slow = seconds(small, 10, 10 * STEP, 4 * REPEATS), seconds(large, 10, 10 * STEP)
    title = f"step at n = 4000 ({1e3 * slow:.0f} ms) over n = 400 ({1e3 * quick:.1f} ms)"
    yield row(title, f"{slow / quick:.0f}×", "≤ 120×", slow / quick <= 120)
    peak, square = step_memory(large) / 1e6, 4000**2 / 1e6
    yield row("peak memory of that step", f"{peak:.1f} MB", f"below n² bytes, {square:.0f} MB", peak < square)


def agreement_rows(family, dense):
    found = {v: family.eigenvalues(v) for v in DECADES}
    error = max(distance(found[v], dense[v][1]) for v in DECADES)
    yield row("largest relative difference from eigvals", f"{error:.0e}", "≤ 1e-8", error <= 1e-8)
    differ = sum(np.sum(found[v].imag == 0) != np.sum(dense[v][1].imag == 0) for v in DECADES)
    yield row("viscosities, of 7, with other counts", str(differ), "0", differ == 0)
    values = np.random.default_rng(0).permutation(np.geomspace(1e-3, 1e3, 121))
    fallbacks = sum(family.spectrum(v).method != METHOD for v in values)
    yield row("fallbacks in 121 jumps over that range", str(fallbacks), "0", fallbacks == 0)


def other_times():
    """What has no target of its own, in seconds."""
    start = time.perf_counter()
    family = rod_family(ROD_SIZE)
    value = family.eigenvalues(10)[40]
    yield "building the rod, its modal decomposition and its first spectrum", time.perf_counter() - start
    small = qw.DampingFamily(qw.models.chain(np.arange(1, 9)), grounded(8, [1, 4]))
    moved = grounded(ROD_SIZE, [*ROD_DAMPERS[:-1], 600])
    for title, work in (
        ("one eigenvector", lambda: family.eigenvector(10, value)),
        ("moving a damper", lambda: family.with_dampers(moved).eigenvalues(10)),
        ("solve(rod()), with all eigenvectors", lambda: qw.solve(qw.models.rod())),
        ("a locus of 100 values at n = 8", lambda: small.locus(np.linspace(0, 20, 100))),
    ):
        yield title, timed(work)[1]


def main():
    family = rod_family(ROD_SIZE)
    dense = {v: dense_reference(v) for v in DECADES}
    rows = [*speed_rows(family, dense), *scaling_rows(), *agreement_rows(family, dense)]
    print_table(["Measured", "Value", "Target", "Result"], rows)
    print_table(["Also", "Time"], [[title, f"{taken:.2g} s"] for title, taken in other_times()])


if __name__ == "__main__":
    main()

"""`solve` outside the theory beside `scipy.linalg.eig`, and on small problems beside `companion_qz`."""

import numpy as np
import scipy.linalg

import qepwidgets as qw
from tests.benchmarks.solver import print_table, target_row, timed
from tests.core import beams
from tests.core.solver.exact import semidefinite, springs

LARGE, SMALL = 1008, 10
ROUNDS, CALLS, LARGE_ROUNDS = 20, 25, 3


def spinning(beam):
    """Two planes of bending, coupled by Coriolis forces."""
    return np.kron(np.eye(2), beam.M), 3 * np.kron([[0, 1], [-1, 0]], beam.M), np.kron(np.eye(2), beam.K)


def becks_column(elements):
    M, K, G = beams.becks_column(beams.even(elements, 1))
    return M, 1e-4 * K, K - 11 * G


def dense(n, gyroscopic):
    rng = np.random.default_rng(0)
    M, D, K = (semidefinite(rng, n, 2 * n) for _ in range(3))
    A = rng.standard_normal((n, n)) / np.sqrt(n)
    return M, A - A.T if gyroscopic else D / 10, K


def chain(n, *, free=False):
    links = [(i, i + 1, 1) for i in range(n - 1)] + [(0, None, 1)] * (not free)
    return np.diag(np.random.default_rng(0).uniform(1, 2, n)), springs(n, [(3, None, 1)]), springs(n, links)


def first_order_eig(M, D, K):
    n = len(M)
    A = np.block([[np.zeros((n, n)), np.eye(n)], [-np.linalg.solve(M, K), -np.linalg.solve(M, D)]])
    return timed(scipy.linalg.eig, A)[1]


def large_rows():
    for name, matrices in (
        ("gyroscopic beam", spinning(qw.models.beam(LARGE // 4))),
        ("Beck's column, damped", becks_column(LARGE // 2)),
        ("gyroscopic, full matrices", dense(LARGE, gyroscopic=True)),
        ("gyroscopic beam, free", spinning(qw.models.beam(LARGE // 4 - 1, ends="free-free"))),
    ):
        times = []
        for _ in range(LARGE_ROUNDS):
            s, seconds = timed(qw.solve, qw.QEP(*matrices))
            times.append([seconds, first_order_eig(*matrices)])
        (ours, theirs), error = np.median(times, axis=0), s.backward_errors.max()
        title = f"{name}: solve ({ours:.1f} s, backward error {error:.0e}) over eig ({theirs:.1f} s)"
        yield target_row(title, ours / theirs, 2.5)


def median_time(call, matrices):
    """Each call gets a new problem, so that it reuses no decision."""
    problems = [qw.QEP(*matrices) for _ in range(CALLS)]
    return np.median([timed(call, P)[1] for P in problems])


def small_rows():
    for name, matrices in (
        ("chain with a damper", chain(SMALL)),
        ("full matrices", dense(SMALL, gyroscopic=False)),
        ("free chain with a damper", chain(SMALL, free=True)),
        ("gyroscopic, full matrices", dense(SMALL, gyroscopic=True)),
        ("Beck's column, damped", becks_column(SMALL // 2)),
    ):
        times = [[median_time(call, matrices) for call in (qw.solve, qw.companion_qz)] for _ in range(ROUNDS)]
        ours, theirs = 1e3 * np.median(times, axis=0)
        yield target_row(
            f"{name}: solve ({ours:.2f} ms) over companion_qz ({theirs:.2f} ms)", ours / theirs, 10
        )


def main():
    print_table([f"n = {SMALL}", "Ratio", "Target", "Result"], list(small_rows()))
    print_table([f"n = {LARGE}", "Ratio", "Target", "Result"], list(large_rows()))


if __name__ == "__main__":
    main()

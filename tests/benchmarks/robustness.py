"""The time of the distance to instability and of a pseudospectrum, up to the largest size that they take."""

import time

import numpy as np

import qepwidgets as qw


def main():
    print("| n | `solve` (s) | `distance_to_instability` (s) | `pseudospectrum` (s) |\n|---|---|---|---|")
    qw.distance_to_instability(qw.QEP(1, 1, 1))  # This loads SciPy's optimiser.
    for n in (10, 50, 100, 200):
        F, W, G = np.random.default_rng(0).standard_normal((3, n, 2 * n))
        cells = []
        for function in (qw.solve, qw.distance_to_instability, qw.pseudospectrum):
            P, start = qw.QEP(F @ F.T, W @ W.T / 1000, G @ G.T), time.perf_counter()
            function(P)
            cells.append(f"{time.perf_counter() - start:.2g}")
        print(f"| {n} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

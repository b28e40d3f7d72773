"""Optimal damping: the published benchmarks, the speed beside SciPy, and the search beside exhaustion.

The last takes most of the ten minutes. Pass `published`, `speed` or `places` to run one part.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import qepwidgets as qw
from qepwidgets.core.base.threads import one_blas_thread
from qepwidgets.core.design.energy.dense import as_dense
from tests.damping_benchmarks import BENCHMARKS, by_exhaustion, by_scipy, random_chain

CHAINS = 60


def timed(function, *arguments):
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def optimised(case):
    """From the bare matrices, and so with the modal decomposition."""
    P = case.problem()
    return qw.optimize_dampers(P, case.dampers(P.n), case.modes)


def published():
    print("| Benchmark | n | Seconds | f differs by | v differs by |\n|---|---|---|---|---|")
    optimised(BENCHMARKS["damp1-a"])  # This loads SciPy's optimiser.
    for name, case in BENCHMARKS.items():
        best, seconds = timed(optimised, case)
        errors = abs(best.energy / case.energy - 1), np.abs(best.viscosities / case.viscosities - 1).max()
        print(f"| {name} | {len(best.W)} | {seconds:.2f} | {errors[0]:.0e} | {errors[1]:.0e} |", flush=True)


def speed():
    case = BENCHMARKS["damp2-a"]
    (M, K), W, v = case.matrices(), case.dampers(801), np.array(case.viscosities)
    whole = np.median([timed(optimised, case)[1] for _ in range(5)])
    _, reference = timed(by_scipy, M, case.problem().D + W * v @ W.T, K, W, case.modes)
    print(
        f"\nAt n = 801, an optimisation takes {whole:.2f} s, and one value and gradient from SciPy "
        f"{reference:.1f} s."
    )
    print(f"The ratio is {reference / whole:.0f}, and the target 50.")
    (expected, _), reference = timed(by_scipy, M, W * v @ W.T, K, W, case.modes)
    criterion = as_dense(qw.QEP(M, None, K), W, case.modes).criterion
    with one_blas_thread():
        criterion(1.3 * v)
        runs = [timed(criterion, factor * v) for factor in (1.2, 1.15, 1.1, 1.05, 1)]
    one, error = np.median([seconds for _, seconds in runs]), abs(runs[-1][0][0] / expected - 1)
    print(
        f"Without internal damping, a value and gradient take {one:.3f} s, and from SciPy {reference:.1f} s."
    )
    print(
        f"The ratio is {reference / one:.0f}, and the target 100. The values differ by {error:.0e}.",
        flush=True,
    )


def one_chain(seed):
    """Whether the exchanges find the best places, by how much they miss, and the ratio of the two times."""
    rng = np.random.default_rng([seed, 1])
    count = 2 + seed // 2 % 2
    P = random_chain(seed, int(rng.integers(*((20, 31) if count == 2 else (12, 17)))))
    with one_blas_thread():
        (places, energy), slow = timed(by_exhaustion, P, count)
        found, quick = timed(qw.place_dampers, P, count, range(P.n))
    assert not found.complete
    return found.places == places, found.energy / energy - 1, slow / quick


def places():
    with ProcessPoolExecutor(2) as pool:
        same, excess, ratios = zip(*pool.map(one_chain, range(CHAINS)), strict=True)
    print(f"\nOn {sum(same)} of {CHAINS} random chains, the search finds the places of exhaustion.")
    print(
        f"At worst it is {100 * max(excess):.2g} % above that, and in the median {np.median(ratios):.1f} "
        "times as fast."
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("published", "speed", "places"):
        globals()[part]()

"""What a page calls at each move of a slider, as a ratio to the time of `solve` on the same problem."""

import time

import numpy as np

import qepwidgets as qw

POINTS = 400


def seconds(function, P):
    """The best of a few runs, each on a copy of the problem with its rank decisions made."""
    best = np.inf
    for _ in range(10 if P.n < 100 else 2):
        copy = qw.QEP(P.M, P.D, P.K)
        for name in "MDK" if function is not qw.solve else "":
            copy.factorization(name)
        start = time.perf_counter()
        function(copy)
        best = min(best, time.perf_counter() - start)
    return best


def dense(n):
    F, W, G = np.random.default_rng(0).normal(size=(3, n, 2 * n))
    return qw.QEP(F @ F.T, W @ W.T / 100, G @ G.T)


def chain(n):
    return qw.models.chain(np.ones(n), grounded=0.1 * (np.arange(n) == n // 3), ends="free-free")


def analysis(P):
    return qw.hyperbolicity(P), [qw.inertia(P, -1, of=of) for of in "PSA"]


def responses(P):
    s, grid = qw.solve(P), np.linspace(0, 2, POINTS)
    yield "free_response", lambda Q: qw.free_response(Q, 50 * grid, np.arange(P.n), spectrum=s)
    yield "frequency_response", lambda Q: qw.frequency_response(Q, grid, 0, spectrum=s)


def main():
    small = qw.models.chain(np.ones(8), dampers=7, grounded=np.linspace(0, 1, 8))
    cases = [("hyperbolicity and three inertias", "chain", small, analysis)]
    for build in (chain, dense):
        for P in map(build, (20, 200, 600)):
            cases += [(name, build.__name__, P, function) for name, function in responses(P)]
    print("| Function | Problem | n | ms | Ratio to solve | Target | Result |\n|---|---|---|---|---|---|---|")
    solves = {}
    for name, kind, P, function in cases:
        if P not in solves:
            solves[P] = seconds(qw.solve, P)
        spent = seconds(function, P)
        ratio = spent / solves[P]
        result = "met" if ratio <= 1.5 else "missed"
        print(f"| {name} | {kind} | {P.n} | {1e3 * spent:.3g} | {ratio:.2f} | ≤ 1.5 | {result} |")


if __name__ == "__main__":
    main()

"""The speed and the accuracy of `solve`, beside SciPy's QZ on the companion form."""

import os
import time
from pathlib import Path

import numpy as np
import scipy.io
import scipy.linalg

import qepwidgets as qw
from qepwidgets.core.problem.residuals import residuals_as_given
from qepwidgets.core.problem.spectrum import KINDS
from qepwidgets.core.solver.companion import companion, ratios
from qepwidgets.core.solver.driver import solve_densely
from tests.core.solver.exact import semidefinite

SPEEDUP = 5
MODELS = (
    "damped_beam shaft spring_dashpot spring sleeper tuned_mass_damper bcsst01 free_bar free_wing_beam "
    "swept_plane gen_hyper2 sign1 speaker_box hospital cd_player wiresaw1 power_plant qep1"
)
HEAVY = 1e9


def timed(function, *arguments):
    start = time.perf_counter()
    result = function(*arguments)
    return result, time.perf_counter() - start


def qz(P):
    """Eigenvalues and vectors from the companion form."""
    pair, Z = scipy.linalg.eig(*companion(P.M, P.D, P.K), homogeneous_eigvals=True)
    return ratios(*pair), Z


def qz_error(P, values, Z):
    """The largest backward error, with each vector taken from its better half."""
    residuals = residuals_as_given(P)
    halves = [
        np.where(X.any(axis=0), residuals.backward_errors(values, X, residuals.products(X)), np.inf)
        for X in (Z[: P.n], Z[P.n :])
    ]
    return np.min(halves, axis=0).max()


def accuracy_row(name, P, s, values, Z):
    ours = dict(zip(KINDS, map(s.count, KINDS), strict=True))
    theirs = {"zero": np.sum(values == 0), "infinite": np.isinf(values).sum()}
    theirs["unstable"] = np.sum(np.isfinite(values) & (values.real > 0))
    counts = [f"{ours[kind]} / {count}" for kind, count in theirs.items()]
    return [name, P.n, *counts, f"{s.backward_errors.max():.0e} / {qz_error(P, values, Z):.0e}"]


def target_row(what, value, limit, *, at_least=False):
    met = value >= limit if at_least else value <= limit
    return [what, f"{value:.3g}", f"{'≥' if at_least else '≤'} {limit:g}", "met" if met else "missed"]


def heavy_problems():
    rng = np.random.default_rng(0)
    for rank in (2, 50):
        M, D, K = (semidefinite(rng, 50, r) for r in (100, rank, 100))
        yield f"random, D of rank {rank} and norm 1e9", qw.QEP(M, HEAVY * D, K), 1e-12


def model_problems():
    folder = os.environ.get("QEPWIDGETS_MODELS")
    if not folder:
        print("QEPWIDGETS_MODELS is not set, so the public models are left out.\n")
        return
    for name in MODELS.split():
        stored = scipy.io.loadmat(next(Path(folder).glob(f"*/{name}.mat")))
        yield name, qw.QEP(stored["M"], stored["D"], stored["K"]), 1e-9 if name == "swept_plane" else 1e-13


def print_table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print()


def main():
    targets, accuracy, worst = [], [], {}
    for name, P, limit in (*model_problems(), *heavy_problems()):
        s, ours = timed(qw.solve, P)
        (values, Z), theirs = timed(qz, P)
        accuracy.append(accuracy_row(name, P, s, values, Z))
        worst.setdefault(limit, []).append(s.backward_errors.max())
        if name == "free_wing_beam":
            _, dense = timed(solve_densely, qw.QEP(P.M, P.D, P.K))
            for what, seconds in (("solve, first call", ours), ("solve without the low-rank path", dense)):
                title = f"{name}: QZ ({theirs:.1f} s) over {what} ({seconds:.2f} s)"
                targets.append(target_row(title, theirs / seconds, SPEEDUP, at_least=True))
    titles = {1e-13: "the models", 1e-9: "swept_plane", 1e-12: "heavy damping"}
    targets += [
        target_row(f"largest backward error, {titles[limit]}", max(worst[limit]), limit) for limit in worst
    ]
    print_table(["Measured", "Value", "Target", "Result"], targets)
    print("Each entry is solve / companion QZ.\n")
    print_table(["Problem", "n", "Zero", "Infinite", "Re λ > 0", "Largest backward error"], accuracy)


if __name__ == "__main__":
    main()

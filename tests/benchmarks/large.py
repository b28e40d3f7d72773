"""The lowest 20 modes of a free plate with three dampers, beside SciPy's `eigs` and SLEPc.

Each figure comes from a process of its own. Pass other numbers of nodes a side as arguments: 500 gives a
million coordinates, and takes half an hour and 23 GB. SLEPc is Debian's python3-slepc4py, and is left out if
it is missing.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg

MODES, VISCOSITY = 20, 100.0
SWEEP = VISCOSITY * np.logspace(-3, 3, 7)
# The peers are told the answer's size: 20 pairs, 3 zeros and 3 slow real roots, from 105 to 1500 rad/s.
WANTED, SHIFT, RATE = 2 * MODES + 6, 50.0, 500.0
DEBIAN_PYTHON = "/usr/bin/python3"
DEBIAN_PACKAGES = "*dir/*/*-real/lib/python3/dist-packages"


def damping(W, v):
    F = sp.csr_matrix(W)
    return v * (F @ F.T)


def by_projection(M, K, W):
    import qepwidgets as qw

    start = time.perf_counter()
    family = qw.DampingFamily(qw.SparseQEP(M, None, K), W, modes=MODES)
    s = family.spectrum(VISCOSITY)
    seconds, steps, spectra = time.perf_counter() - start, [], []
    for v in SWEEP[SWEEP != VISCOSITY]:
        start = time.perf_counter()
        spectra.append(family.spectrum(v))
        steps.append(time.perf_counter() - start)
    worst = max(each.backward_errors.max() for each in (s, *spectra))
    ends = [listed(each.eigenvalues) for each in (spectra[0], spectra[-1])]
    return s.eigenvalues, {
        "seconds": seconds,
        "step": max(steps),
        "backward": worst,
        "ends": ends,
        "warnings": s.warnings,
    }


def afresh(M, K, W, v):
    """As a user would: the assembled D, and nothing kept."""
    import qepwidgets as qw

    return qw.solve(qw.SparseQEP(M, damping(W, v), K), vectors=False, modes=MODES).eigenvalues, {}


def by_eigs(M, K, W):
    """Shift-and-invert on the scaled first-order form, with one symmetric n×n factorization by SuperLU."""
    n, D = M.shape[0], damping(W, VISCOSITY)
    shifted = (SHIFT**2 * M + SHIFT * D + K).tocsc()
    lu = scipy.sparse.linalg.splu(shifted, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    scale = np.sqrt(M.diagonal())

    def apply(z):
        x, u = z.reshape(2, n) / scale
        y = -lu.solve(M @ (RATE * u + SHIFT * x) + D @ x)
        return np.concatenate([scale * y, scale * (x + SHIFT * y) / RATE])

    operator = scipy.sparse.linalg.LinearOperator((2 * n, 2 * n), apply, dtype=float)
    return SHIFT + 1 / scipy.sparse.linalg.eigs(
        operator, WANTED, tol=1e-10, v0=np.cos(np.arange(2.0 * n) ** 2)
    )[0], {}


def by_slepc(M, K, W):
    """TOAR with shift-and-invert, scaled, on a Cholesky factorization by MUMPS."""
    from petsc4py import PETSc
    from slepc4py import SLEPc

    parts = [sp.csr_matrix(A) for A in (K, damping(W, VISCOSITY), M)]
    solver = SLEPc.PEP().create()
    solver.setOperators([PETSc.Mat().createAIJ(A.shape, csr=(A.indptr, A.indices, A.data)) for A in parts])
    solver.setDimensions(WANTED)
    solver.setTarget(SHIFT)
    solver.setWhichEigenpairs(SLEPc.PEP.Which.TARGET_MAGNITUDE)
    solver.setScale(SLEPc.PEP.Scale.SCALAR, RATE)
    solver.setTolerances(1e-10)
    solver.getST().setType("sinvert")
    linear = solver.getST().getKSP()
    linear.setType("preonly")
    linear.getPC().setType("cholesky")
    linear.getPC().setFactorSolverType("mumps")
    solver.solve()
    return np.array([solver.getEigenpair(i) for i in range(min(solver.getConverged(), WANTED))], complex), {}


def listed(values):
    return [values.real.tolist(), values.imag.tolist()]


def unlisted(parts):
    return np.array(parts[0]) + 1j * np.array(parts[1])


def work(folder, name, *arguments):
    M, K = (sp.load_npz(Path(folder, f"{each}.npz")) for each in "MK")
    start = time.perf_counter()
    values, figures = globals()[name](M, K, np.load(Path(folder, "W.npy")), *map(float, arguments))
    figures = {"seconds": time.perf_counter() - start, "values": listed(values)} | figures
    # The high-water mark of getrusage would include what the parent held when it forked.
    status = Path("/proc/self/status").read_text() if Path("/proc/self/status").exists() else ""
    peak = (
        int(status.split("VmHWM:")[1].split()[0]) if "VmHWM:" in status else resource.getrusage(0).ru_maxrss
    )
    print(json.dumps(figures | {"gigabytes": 1024 * peak / 1e9}))


def measure(folder, *arguments, python=sys.executable, **environment):
    command = [python, "-P", __file__, "--work", folder, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, check=False)
    if done.returncode:
        return {"failure": (done.stderr.strip().splitlines() or [f"exit code {done.returncode}"])[-1]}
    return json.loads(done.stdout.splitlines()[-1])


def difference(values, reference):
    """The largest relative distance from a nonzero reference value to the nearest of the values."""
    return max(np.abs(values - each).min() / abs(each) for each in reference[reference != 0])


def main(sides):
    from tests.large import plate

    debian = list(map(str, Path("/usr/lib").glob(DEBIAN_PACKAGES)))
    print("| n | Solver | Seconds | GB | Exact zeros | Re λ > 0 | Vibrating modes differ by | Step (ms) |")
    print("|---" * 8 + "|")
    for side in sides or (50, 159):
        with tempfile.TemporaryDirectory() as folder:
            model = plate(side, free=True)
            sp.save_npz(Path(folder, "M.npz"), sp.csr_matrix(model.M), compressed=False)
            sp.save_npz(Path(folder, "K.npz"), sp.csr_matrix(model.K), compressed=False)
            np.save(Path(folder, "W.npy"), model.W)
            del model
            runs = {
                "projection, SuperLU": lambda: measure(
                    folder, "by_projection", QEPWIDGETS_FACTORIZATION="superlu"
                ),
                "projection, rslab": lambda: measure(
                    folder, "by_projection", QEPWIDGETS_FACTORIZATION="rslab"
                ),
                "SLEPc": lambda: measure(
                    folder, "by_slepc", python=DEBIAN_PYTHON, PYTHONPATH=os.pathsep.join(debian)
                ),
                "eigs": lambda: measure(folder, "by_eigs"),
            }
            ours = None
            for name, run in runs.items():
                if "failure" in (found := run()):
                    print(f"| {4 * side**2} | {name} | {found['failure']} |", flush=True)
                    continue
                ours, values = ours or found, unlisted(found["values"])
                reference = unlisted(ours["values"])
                cells = [4 * side**2, name, f"{found['seconds']:.1f}", f"{found['gigabytes']:.2f}"]
                cells += [np.sum(values == 0), np.sum(values.real > 0)]
                cells += [f"{difference(values, reference[reference.imag > 0][:MODES]):.0e}"]
                cells += [
                    f"{1000 * found['step']:.0f}" if "step" in found else "",
                    *found.get("warnings", ()),
                ]
                print("|", " | ".join(map(str, cells)), "|", flush=True)
            for v, end in zip(SWEEP[[0, -1]], ours["ends"] if ours and side < 200 else (), strict=False):
                fresh = measure(folder, "afresh", v, QEPWIDGETS_FACTORIZATION="superlu")
                print(
                    f"At v = {v:g}, a step is {fresh['seconds'] / ours['step']:.0f} times as fast as solving "
                    f"afresh, and differs by {difference(unlisted(end), unlisted(fresh['values'])):.0e}. "
                    f"The largest backward error of all steps is {ours['backward']:.0e}.",
                    flush=True,
                )


if __name__ == "__main__":
    work(*sys.argv[2:]) if sys.argv[1:2] == ["--work"] else main(list(map(int, sys.argv[1:])))

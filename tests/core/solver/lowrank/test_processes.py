"""The kernel in other processes, under threads and forks, and on executors."""

import multiprocessing
import os
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import qepwidgets as qw
from qepwidgets.core.solver.lowrank import aberth, compiled
from tests.core.solver.lowrank.cases import distance, grounded

VALUES = np.r_[0, np.geomspace(1e-2, 30, 16)]
LARGE = """
import numpy as np, qepwidgets as qw
family = qw.DampingFamily(qw.models.rod(130, dampers=[]), np.eye(130)[:, [9]])
assert "Aberth" in family.spectrum(1).method
from qepwidgets.core.solver.lowrank.kernel import evaluate
"""


def run(code, **environment):
    result = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout.strip()


@pytest.fixture(scope="module")
def family():
    return qw.DampingFamily(qw.models.rod(130, dampers=[]), grounded(130, [9, 10, 11, 40]))


@pytest.fixture(scope="module")
def serial(family):
    return family.locus(VALUES)


def same_branches(locus, serial):
    assert not locus.warnings
    # Where two branches meet on the real axis, either may take either way.
    swinging = (serial.eigenvalues.imag != 0).all(axis=0)
    assert swinging.sum() > 240
    np.testing.assert_allclose(locus.eigenvalues[:, swinging], serial.eigenvalues[:, swinging], rtol=1e-11)
    assert max(map(distance, locus.eigenvalues, serial.eigenvalues)) < 1e-11


def test_small_problems_never_load_numba():
    code = """
import sys, qepwidgets as qw
family = qw.DampingFamily(qw.models.chain([1, 2, 3]), [1, 0, 0])
family.eigenvector(1, family.spectrum(1).eigenvalues[0]), family.locus([0, 1, 2]), family.optimal_viscosity()
qw.solve(qw.models.rod(130))
print("numba" in sys.modules)
"""
    assert run(code) == "False"


def test_a_warmed_up_kernel_comes_from_the_cache():
    compiled.warm_up()
    assert run(LARGE + "print(sum(evaluate.stats.cache_hits.values()))") == "1"


def test_the_kernel_compiles_where_no_cache_can_be_written():
    # Numba finds out whether a folder is writable by making a temporary file in it.
    read_only = """
import tempfile
def refuse(*arguments, **options): raise PermissionError
tempfile.TemporaryFile = refuse
"""
    assert run(read_only + LARGE + "print(evaluate.stats.cache_path)") == "None"


def test_threads_may_share_a_family(family, serial):
    with ThreadPoolExecutor(4) as pool:
        rows = list(pool.map(family.eigenvalues, VALUES))
        same_branches(family.locus(VALUES, executor=pool), serial)
    assert max(map(distance, rows, serial.eigenvalues)) < 1e-11


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_fork_after_a_threaded_run(family, serial, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    monkeypatch.setattr(compiled, "WORK_PER_THREAD", 100_000)
    family.eigenvalues(0.123)
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        same_branches(family.locus(VALUES, executor=pool), serial)


def test_a_local_dask_cluster(family, serial):
    from distributed import Client, LocalCluster

    calls = []
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    small = qw.DampingFamily(qw.models.chain([1, 2, 3]), [1, 0, 0])
    # Without a dashboard the scheduler still serves its health page, so that is kept on loopback too.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, scheduler_kwargs=scheduler, **options) as cluster,
        Client(cluster) as client,
    ):
        executor = client.get_executor()
        locus = family.locus(VALUES, executor=executor, progress=lambda *call: calls.append(call))
        little = small.locus(VALUES, executor=executor)
        loaded = client.run(lambda: "qepwidgets.core.solver.lowrank.kernel" in sys.modules)
    same_branches(locus, serial)
    assert any(loaded.values())
    assert calls == [(done, 17) for done in (0, 5, 9, 13, 17)]
    assert max(map(distance, little.eigenvalues, small.locus(VALUES).eigenvalues)) < 1e-13


class Recording(ThreadPoolExecutor):
    largest = 0

    def submit(self, function, *arguments):
        self.largest = max(self.largest, len(pickle.dumps(arguments)))
        return super().submit(function, *arguments)


def test_tasks_carry_no_n_by_n_matrix(family):
    with Recording(1) as pool:
        family.locus(VALUES[:3], executor=pool)
    assert 0 < pool.largest < family.P.M.nbytes / 2


def test_a_task_that_gives_up_is_redone_by_the_dense_solver(family, monkeypatch):
    expected = family.eigenvalues(0.5)
    monkeypatch.setattr(aberth, "MAX_SWEEPS", 1)
    with ThreadPoolExecutor(1) as pool:
        locus = family.with_dampers(family.W).locus([0.5, 0.5], executor=pool)
    assert "dense solver" in locus.warnings[0]
    assert distance(locus.eigenvalues[1], expected) < 1e-10

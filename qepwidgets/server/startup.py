"""What a server or kernel process does before it imports Jupyter."""

import os
import sys
from collections.abc import MutableMapping

BLAS_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
MAX_SOLVER_THREADS = 4
OPEN_FILES = 8192


def skip_unused_imports(*, keep_debugger: bool = False) -> None:
    """Make slow optional imports of the Jupyter stack look as if they were not installed.

    rfc3987_syntax spends seconds building a grammar, to check a JSON format that no schema here uses.
    """
    for name in ["rfc3987_syntax"] if keep_debugger else ["rfc3987_syntax", "debugpy"]:
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]


def limit_threads(environment: MutableMapping[str, str] = os.environ) -> None:
    """Set the thread counts that the user has not set, for kernels that share the machine.

    BLAS threads wait for work by spinning, so several kernels with several each slow one another many times
    over. The threads of the low-rank solver sleep instead, and a lone visitor gains from them.
    """
    chosen = environment.get("OMP_NUM_THREADS", "").split(",")[0]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    environment.setdefault("NUMBA_NUM_THREADS", chosen or str(min(cores, MAX_SOLVER_THREADS)))
    for name in BLAS_THREAD_VARIABLES:
        environment.setdefault(name, chosen or "1")


def allow_many_open_files() -> None:
    """Raise the limit on open files as far as permitted: each visitor takes some tens of them."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(OPEN_FILES, hard)
        if 0 <= soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))

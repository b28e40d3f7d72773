"""What a server or kernel process does before it imports Jupyter."""

import os
import sys

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


def skip_unused_imports(*, keep_debugger: bool = False) -> None:
    """Make slow optional imports of the Jupyter stack look as if they were not installed.

    rfc3987_syntax spends seconds building a grammar, to check a JSON format that no schema here uses.
    """
    for name in ["rfc3987_syntax"] if keep_debugger else ["rfc3987_syntax", "debugpy"]:
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]


def limit_threads() -> None:
    """Give the processes started from here one computing thread each, unless the user chose a number.

    BLAS threads wait for work by spinning, so kernels that share the cores slow one another many times over.
    """
    threads = os.environ.get("OMP_NUM_THREADS", "1").split(",")[0]
    for name in THREAD_VARIABLES:
        os.environ.setdefault(name, threads)

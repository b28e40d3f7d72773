"""Imported once, by the process that kernels are forked from: they inherit all that it loads."""

import gc
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from qepwidgets.core.base.threads import one_blas_thread
from qepwidgets.core.solver.lowrank.compiled import warm_up
from qepwidgets.server.startup import skip_unused_imports

MODULES = (
    "ipykernel.kernelapp",
    "ipykernel.ipkernel",
    "ipykernel.debugger",
    "IPython.core.completerlib",
    "scipy.linalg",
    "scipy.optimize",
    "scipy.sparse.linalg",
    "qepwidgets.widgets",
    "qepwidgets.widgets.pages",
)


@contextmanager
def _optional(what: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # A page that needs it meets the same error, and the others work.
        logging.getLogger(__name__).warning("Could not load %s in advance: %s", what, error)


skip_unused_imports()
for name in MODULES:
    with _optional(name):
        import_module(name)
with _optional("the compiled low-rank solver"):
    warm_up()
with _optional("the paper's rod"), one_blas_thread():  # Threads do not survive a fork.
    import_module("qepwidgets.widgets.pages.rod").prepare_rod()

# The collector writes to each object that it visits, which would copy the shared memory into every kernel.
gc.freeze()

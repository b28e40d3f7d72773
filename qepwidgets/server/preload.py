"""Imported once, by the process that kernels are forked from: they inherit all that it loads."""

import gc
import logging
from importlib import import_module

from qepwidgets.server.startup import skip_unused_imports

MODULES = (
    "ipykernel.kernelapp",
    "ipykernel.ipkernel",
    "ipykernel.debugger",
    "IPython.core.completerlib",
    "scipy.linalg",
    "scipy.optimize",
    "scipy.sparse.linalg",
    "numba",
    "ipywidgets",
    "anywidget",
    "qepwidgets.widgets",
)

skip_unused_imports()
for name in MODULES:
    try:
        import_module(name)
    except Exception as error:  # A page that needs the module meets the same error, and reports it.
        logging.getLogger(__name__).warning("Could not load %s in advance: %s", name, error)

# The collector writes to each object that it visits, which would copy the shared memory into every kernel.
gc.freeze()

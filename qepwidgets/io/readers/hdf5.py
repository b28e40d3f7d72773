"""MATLAB's version 7.3, which is HDF5 after a header of 512 bytes.

The HDF5 library can crash or spin on a damaged file, so it runs in a process of its own (hdf5_worker.py),
with a limit on time and, where the system allows, on memory.
"""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from qepwidgets.io.base.entries import from_columns
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.limits import MAX_MATRICES, MAX_MEMBERS, MAX_NESTING, MEGABYTE
from qepwidgets.io.base.quoting import printable
from qepwidgets.io.base.source import Source
from qepwidgets.io.readers.matlab import unread_collection, unread_object
from qepwidgets.io.saving.saved import DESCRIPTION, described

KIND = "MATLAB 7.3 file"
SIGNATURE = b"\x89HDF\r\n\x1a\n"
USER_BLOCK = 512
PLAIN_REMEDY = "This is HDF5, but not a MATLAB 7.3 file. Save the matrices as .npz, or as .mat with save -v7."
TIME_LIMIT = 20.0  # seconds, and one more for each megabyte; a generous guess, meant only to end a hang


def is_version_73(head: bytes) -> bool:
    return head[USER_BLOCK:].startswith(SIGNATURE) or head[124:128] == b"\x00\x02IM"


def read_version_73(data: bytes, source: Source) -> list[Found]:
    stream = io.BytesIO(_run_worker(data, source))
    report = json.loads(stream.readline())
    if "failure" in report:
        raise source.damaged(KIND, report["failure"])
    source.check_count(report["count"])
    source.spend(report["bytes"])
    found, description = [], None
    for item in report["items"]:
        name, shape = item["name"], item["shape"]
        arrays = [np.load(stream, allow_pickle=False) for _ in range(item["arrays"])]
        if item["kind"] == "refused":
            found.append(source.unusable(name, source.error(f"{printable(name)} {item['reason']}")))
        elif item["kind"] == "object":
            found.append(unread_object(name, item["reason"], source))
        elif item["kind"] == "collection":
            found.append(unread_collection(name, source))
        elif item["kind"] == "text":
            description = "".join(map(chr, arrays[0].ravel().tolist()))
        elif error := source.shape_error(shape, name, sparse=item["kind"] == "sparse"):
            found.append(source.unusable(name, error, shape))
        elif item["kind"] == "sparse":
            pointers, rows, values = arrays if len(arrays) == 3 else (arrays[0], [], [])
            found.append(source.found(name, from_columns(pointers, rows, values, shape)))
        else:
            found.append(source.found(name, arrays[0].T.reshape(shape) if arrays else np.zeros(shape)))
    return described(found, description, source)


def _run_worker(data: bytes, source: Source) -> bytes:
    """The output of hdf5_worker.py. It is started by its path, so that it need not import the package."""
    limits = {
        "max_size": source.options.most_rows,
        "max_entries": int(source.options.max_size) ** 2,
        "max_bytes": source.budget.left,
        "max_count": MAX_MATRICES,
        "max_depth": MAX_NESTING,
        "max_members": MAX_MEMBERS,
        "description": DESCRIPTION,
    }
    command = [sys.executable, "-P", str(Path(__file__).with_name("hdf5_worker.py")), json.dumps(limits)]
    # "::" turns off the loading of filter plugins that a file may name.
    environment = os.environ | {"HDF5_PLUGIN_PRELOAD": "::", "OPENBLAS_NUM_THREADS": "1"}
    seconds = TIME_LIMIT + len(data) / MEGABYTE
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=seconds, env=environment)
    except subprocess.TimeoutExpired:
        raise source.damaged(KIND, f"reading it did not end in {seconds:.0f} s") from None
    except OSError as error:
        raise source.error(
            f"The HDF5 reader did not start ({error.strerror}). Save it with save -v7."
        ) from None
    if b"ModuleNotFoundError" in done.stderr:
        raise source.error("MATLAB 7.3 files need h5py. Install it with: pip install h5py")
    if done.returncode:
        raise source.damaged(KIND, "the HDF5 library failed on it")
    return done.stdout

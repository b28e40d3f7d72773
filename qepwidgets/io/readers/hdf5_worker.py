"""The process in which the HDF5 library reads a MATLAB 7.3 file; see hdf5.py.

It takes the limits as JSON in its argument and the file on standard input. It writes one line of JSON that
lists the variables, then their arrays in .npy format. It imports nothing of the package, to start quickly.
"""

import contextlib
import io
import json
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

HEADROOM = 200 * 10**6  # bytes allowed for the library's own buffers; a generous guess
_NUMERIC = {"double", "single", "logical", "canonical empty", ""}
_NUMERIC |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
_ELSEWHERE = "is a link or keeps its data in another file, which is not followed. Save it with save -v7."


@dataclass
class Item:
    """A variable. Its `kind` is "dense", "sparse", "text", "refused" (for a `reason`) or just "visited"."""

    name: str
    kind: str
    shape: list[int] = field(default_factory=list)
    datasets: list[Any] = field(default_factory=list)
    reason: str = ""


def child(group: Any, key: str) -> Any:
    """A member that is stored in this very file, or None."""
    if not isinstance(group.get(key, getlink=True), h5py.HardLink):
        return None
    return local(group[key])


def local(node: Any) -> Any:
    """The node, or None if it keeps its data in another file."""
    return None if isinstance(node, h5py.Dataset) and (node.is_virtual or node.external) else node


def walk(node: Any, name: str, limits: dict[str, Any], depth: int) -> Iterator[Item]:
    """Every variable from `node` down. Each node yields an item, so that counting them bounds the work."""
    if node is None:
        yield Item(name, "refused", reason=_ELSEWHERE)
        return
    kind = node.attrs.get("MATLAB_class", "")
    kind = kind.decode("ascii", "replace") if isinstance(kind, bytes) else str(kind)
    yield Item(name, "visited")
    is_cell = kind == "cell" and isinstance(node, h5py.Dataset)
    if depth > limits["max_depth"] or (is_cell and node.size > limits["max_members"]):
        yield Item(name, "collection")
    elif kind not in _NUMERIC | {"struct", "cell", "char"}:
        yield Item(name, "object", reason=kind)
    elif "MATLAB_sparse" in node.attrs:
        yield sparse_item(node, name)
    elif isinstance(node, h5py.Group):
        for key in node:
            if not key.startswith("#"):
                yield from walk(child(node, key), f"{name}.{key}".lstrip("."), limits, depth + 1)
    elif "MATLAB_empty" in node.attrs:
        if kind in _NUMERIC:
            yield Item(name, "dense", [0, 0])
    elif h5py.check_ref_dtype(node.dtype) is h5py.Reference:
        for i, reference in enumerate(node[()].ravel() if node.size <= limits["max_members"] else (), 1):
            yield from walk(local(node.file[reference]), f"{name}{{{i}}}", limits, depth + 1)
    elif kind == "char":
        if name == limits["description"]:
            yield Item(name, "text", [], [node])
    elif node.dtype.kind in "biufc" or node.dtype.names == ("real", "imag"):
        yield Item(name, "dense", [*[1] * (2 - node.ndim), *node.shape[::-1]], [node])


def sparse_item(node: Any, name: str) -> Item:
    """Columns `jc`, rows `ir` and values `data`. A matrix of zeros has only `jc`."""
    datasets = [child(node, key) for key in (("jc", "ir", "data") if "data" in node else ("jc",))]
    if any(dataset is None for dataset in datasets):
        return Item(name, "refused", reason=_ELSEWHERE)
    shape = [int(node.attrs["MATLAB_sparse"]), datasets[0].size - 1]
    # MATLAB may reserve room for more entries than there are, so the bound is loose.
    if any(dataset.size > 2 * math.prod(shape) + 2**16 for dataset in datasets[1:]):
        raise ValueError(f"{name} has more entries than its size allows")
    return Item(name, "sparse", shape, datasets)


def values(dataset: Any, flat: bool) -> np.ndarray:
    if dataset.dtype.names == ("real", "imag"):
        parts = dataset[()]
        array = parts["real"].astype(complex)
        array.imag = parts["imag"]
    elif dataset.dtype.kind in "biufc":
        array = dataset[()]
    else:
        raise ValueError("a matrix does not hold numbers")
    return np.ravel(array) if flat else np.asarray(array)


def limit_memory(size: int) -> None:
    """A compressed chunk can unpack to far more than it declares. This works on Linux."""
    with contextlib.suppress(ImportError, OSError, ValueError):
        import resource

        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + size, resource.getrlimit(resource.RLIMIT_AS)[1]))


def read(data: bytes, limits: dict[str, Any]) -> tuple[dict[str, Any], list[np.ndarray]]:
    """The report and the arrays. If a limit is passed, the report has just the figure that shows it."""
    limit_memory(6 * HEADROOM)
    file = h5py.File(io.BytesIO(data), "r")
    items = []
    for count, item in enumerate(walk(file, "", limits, 0)):
        # Structs, cells and texts count here too, so more nodes are allowed than matrices.
        if count > 10 * limits["max_count"]:
            return {"count": count, "bytes": 0}, []
        is_too_full = item.kind == "dense" and math.prod(item.shape) > limits["max_entries"]
        if len(item.shape) > 2 or max(item.shape, default=0) > limits["max_size"] or is_too_full:
            item.datasets = []
        if item.kind != "visited":
            items.append(item)
    size = sum(dataset.size * dataset.dtype.itemsize for item in items for dataset in item.datasets)
    report: dict[str, Any] = {"count": len(items), "bytes": size}
    if size > limits["max_bytes"]:
        return report, []
    limit_memory(3 * size + HEADROOM)
    report["items"] = [
        {"name": i.name, "kind": i.kind, "shape": i.shape, "reason": i.reason, "arrays": len(i.datasets)}
        for i in items
    ]
    return report, [values(dataset, item.kind == "sparse") for item in items for dataset in item.datasets]


def main() -> None:
    try:
        report, arrays = read(sys.stdin.buffer.read(), json.loads(sys.argv[1]))
    except Exception as error:  # h5py raises many types on a damaged file
        report, arrays = {"failure": str(error) or type(error).__name__}, []
    sys.stdout.buffer.write(json.dumps(report).encode() + b"\n")
    for array in arrays:
        buffer = io.BytesIO()
        np.save(buffer, array, allow_pickle=False)
        sys.stdout.buffer.write(buffer.getbuffer())


if __name__ == "__main__":
    main()

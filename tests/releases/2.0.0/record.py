"""How the files beside this script were made. It must be run by release 2.0.0."""

import sys
from pathlib import Path

import numpy as np

import qepwidgets as qw

HERE = Path(__file__).resolve().parent


def models():
    """Two unit masses on a free link, whose stiffness is exact or has lost its last digit."""
    link = np.array([[2, -2], [-2, 2]])
    mesh = qw.Geometry([[0, 0, 0], [0, 0, 1.5]], [[0, 1]], [(0, "z"), (1, "z")], numbers=[10, 20])
    return {
        "mesh": qw.QEP(np.eye(2), None, link, geometry=mesh),
        "rigid": qw.QEP(np.eye(2), None, link - 1e-7 * np.eye(2), rigid=1),
        "sparse": qw.SparseQEP(np.eye(2), None, link, rigid=1, geometry=mesh).with_modal_damping(0.6),
    }


if __name__ == "__main__":
    if qw.__version__ != HERE.name:
        sys.exit(f"Put release {HERE.name} on PYTHONPATH.")
    (HERE / "models").mkdir(exist_ok=True)
    for name, P in models().items():
        (HERE / f"models/{name}.py.txt").write_text(qw.io.to_python(P), encoding="utf-8")
        for format in ("mat", "npz"):
            qw.save(P, HERE / f"models/{name}.{format}")

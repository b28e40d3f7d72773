"""What release 2.0.0 added to the saved format opens whole."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import qepwidgets as qw

MODELS = Path(__file__).parent / "2.0.0" / "models"
# From 2.0.0/record.py: the link drifts, and vibrates at ω = 2, in `sparse` with the damping ratio 0.6.
VIBRATION = {"mesh": 2j, "rigid": 2j, "sparse": -1.2 + 1.6j}


@pytest.mark.parametrize("ending", ["mat", "npz", "py.txt"])
@pytest.mark.parametrize("name", VIBRATION)
def test_the_model_opens_whole(name, ending):
    path = MODELS / f"{name}.{ending}"
    P = runpy.run_path(path)["P"] if ending == "py.txt" else qw.load(path, sparse=name == "sparse")
    s = qw.solve(P)
    assert type(P) is (qw.SparseQEP if name == "sparse" else qw.QEP)
    assert P.rigid == (None if name == "mesh" else 1)
    assert (s.count("zero"), s.doubts) == (2, ())
    assert np.isclose(s.eigenvalues[-1], VIBRATION[name], rtol=1e-7)
    if name != "rigid":
        assert P.geometry.nodes.tolist() == [[0, 0, 0], [0, 0, 1.5]]
        assert P.geometry.coordinate(20, "z") == 1

"""MATLAB 7.3 files, which are read in a process of their own."""

import h5py
import scipy.io
import scipy.sparse

from qepwidgets.io.readers import hdf5
from tests.io.writers import (
    MODEL,
    SKEW,
    D,
    K,
    M,
    assert_model,
    mat73,
    model,
    read,
    refusal,
)


def test_matlab_73():
    sparse = scipy.sparse.csc_array
    variables = {"K": SKEW, "model": {"M": sparse(SKEW), "title": "text"}, "C": sparse(0 * D), "wide": K[:1]}
    inventory = read({"a.mat": mat73(variables)})
    assert_model(inventory.assemble(), {"M": SKEW, "D": 0, "K": SKEW})
    assert inventory.find("wide").shape == (1, 4)


def test_hdf5_links_and_outside_storage_are_not_followed(tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as other:
        other["secret"] = K
    K.tofile(tmp_path / "raw")

    def edit(file):
        file["D"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "secret")
        file["soft"] = h5py.SoftLink("/D")
        file.create_dataset("raw", (4, 4), "f8", external=[(str(tmp_path / "raw"), 0, 128)])
        layout = h5py.VirtualLayout((4, 4), "f8")
        layout[:] = h5py.VirtualSource(str(tmp_path / "other.h5"), "secret", (4, 4))
        file.create_virtual_dataset("virtual", layout)
        file["loop"] = file.create_group("group")
        file["group/again"] = file["group"]

    inventory = read({"a.mat": mat73({"M": M, "K": K}, edit)})
    for name in ("D", "soft", "raw", "virtual"):
        assert "not followed" in refusal(inventory.assemble, D=name)
    assert "not followed" in refusal(inventory.assemble)


def test_hdf5_that_is_damaged_or_too_slow(monkeypatch):
    content = mat73(MODEL)
    assert "damaged" in refusal(model, {"a.mat": content[:-200]})
    assert "not a MATLAB 7.3 file" in refusal(model, {"a.h5": content[512:]})
    monkeypatch.setattr(hdf5, "TIME_LIMIT", -len(content) / 1e6)
    assert "did not end" in refusal(model, {"a.mat": content})

"""MATLAB and NumPy files."""

import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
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
    compressed,
    double,
    mat,
    mat5,
    mat73,
    model,
    read,
    refusal,
    single,
    written,
    zipped,
)

VERSIONS = [{"format": "4"}, {}, {"do_compression": True}]


def dense(values):
    return values.toarray() if scipy.sparse.issparse(values) else values


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("storage", [np.asarray, scipy.sparse.csc_array])
def test_matlab_4_to_7(version, storage):
    matrices = {"M": M, "D": 0 * D, "K": SKEW}
    content = mat({"title": "text"} | {name: storage(A) for name, A in matrices.items()}, **version)
    assert_model(model({"wrong.csv": content}), matrices)


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "?"])
def test_every_numeric_type_becomes_double(dtype):
    A = np.array([[100, 0], [120, 1]]).astype(dtype)
    for content in (mat({"K": A}), written(np.save, A)):
        P = single(content)
        assert P.K.dtype == float
        np.testing.assert_array_equal(P.K, A)


def test_big_endian():
    assert_model(model({"a": mat5(*(double(name, A, ">") for name, A in MODEL.items()), order=">")}))
    np.testing.assert_array_equal(single(written(np.save, np.asfortranarray(SKEW.astype(">c16")))).K, SKEW)


def test_structs_and_cells():
    cell = np.empty((1, 2), dtype=object)
    cell[0, 0], cell[0, 1] = K, "text"
    inventory = read({"a.mat": mat({"Problem": {"A": K, "aux": {"mass": M}}, "coeffs": cell})})
    assert [found.name for found in inventory.matrices] == ["Problem.A", "Problem.aux.mass", "coeffs{1}"]
    assert_model(inventory.assemble(K="coeffs{1}"), {"M": M, "K": K})


def test_files_that_matlab_wrote_read_as_in_scipy():
    files = sorted((Path(scipy.io.matlab.__file__).parent / "tests" / "data").glob("test*_[4-7].*_*.mat"))
    if not files:
        pytest.skip("SciPy is installed without its test data")
    compared = 0
    for file in files:
        if "hdf5" not in file.name:
            for name, value in scipy.io.loadmat(file).items():
                if getattr(value, "ndim", 0) == 2 and value.dtype.kind in "biufc" and name[0] != "_":
                    found = read({file.name: file.read_bytes()}).find(name)
                    np.testing.assert_array_equal(dense(found.values), dense(value), err_msg=file.name)
                    compared += 1
    assert compared > 20


def test_damage_to_compressed_data_is_noticed():
    content = bytearray(mat5(compressed(double("K", K))))
    content[-1] ^= 1
    assert "damaged" in refusal(single, bytes(content))


def test_nan_names_its_place():
    assert "K in a.mat: The entry in row 1, column 2 is NaN" in refusal(
        single, mat({"K": [[1, np.nan], [0, 1]]}), "a.mat"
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


@pytest.mark.parametrize("writer", [np.savez, np.savez_compressed])
def test_npz(writer):
    assert_model(model({"a": written(writer, mass=M, C=D, Stiffness=K, title="text", t=np.arange(9000))}))


@pytest.mark.parametrize("kind", ["csr", "csc", "coo", "dia", "bsr"])
def test_sparse_npz(kind):
    content = written(scipy.sparse.save_npz, scipy.sparse.coo_array(SKEW).asformat(kind))
    np.testing.assert_array_equal(single(content).K, SKEW)


def test_sparse_npz_with_indices_outside():
    content = written(np.savez, format="csr", shape=[2, 2], data=[1.0], indices=[10**9], indptr=[0, 1, 1])
    assert "damaged" in refusal(single, content)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    trap = np.array([Trap(tmp_path / "ran")], dtype=object)
    for content in (pickle.dumps(trap), written(np.save, trap), written(np.savez, M=M, D=trap, K=K)):
        assert "pickle" in refusal(model, {"K.npy": content})
    assert "damaged" in refusal(model, {"a": written(np.savez, M=M, K=K, qepwidgets=trap)})
    assert not (tmp_path / "ran").exists()


def test_a_zip_of_npy_files_and_archives_of_other_formats():
    files = {"m/M.npy": written(np.save, M), "D.npz": written(np.savez, D), "rest.mat": mat({"K": K})}
    assert_model(model({"a.zip": zipped(files)}))

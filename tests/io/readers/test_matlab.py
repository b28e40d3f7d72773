"""MATLAB files of versions 4 to 7."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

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
    model,
    read,
    refusal,
    single,
    written,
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

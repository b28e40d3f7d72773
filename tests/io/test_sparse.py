"""Reading and saving with sparse=True."""

import io
import json
import tracemalloc

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import qepwidgets as qw
from tests.io.writers import mat, mat73, model, read, refusal, samples, table, written
from tests.large import bar, chain, rounded
from tests.structures import deck, job

N = 16000
LONG = sp.csr_array(chain(N).K)


def lines(A, form):
    A = A.tocoo()
    return "".join(form.format(i + 1, j + 1, x) for i, j, x in zip(A.row, A.col, A.data, strict=True))


def petsc_binary(A):
    integers = np.r_[1211216, A.shape, A.nnz, np.diff(A.indptr), A.indices]
    return integers.astype(">i4").tobytes() + A.data.astype(">f8").tobytes()


LARGE = {
    "v7.mat": lambda: mat({"K": LONG}, do_compression=True),
    "v4.mat": lambda: mat({"K": sp.csc_matrix(LONG)}, format="4"),
    "v73.mat": lambda: mat73({"K": LONG}),
    "K.npz": lambda: written(sp.save_npz, LONG),
    "K.mtx": lambda: written(scipy.io.mmwrite, LONG, symmetry="symmetric"),
    "K.sti": lambda: lines(sp.triu(LONG), "{} {} {}\n"),
    "STIF1.mtx": lambda: lines(sp.tril(LONG), "{},1, {},1, {}\n"),
    "K.bin": lambda: petsc_binary(LONG),
    "K.txt": lambda: (
        f"# name: K\n# type: sparse matrix\n# nnz: {LONG.nnz}\n# rows: {N}\n# columns: {N}\n"
        + lines(LONG.T, "{} {} {}\n")
    ),
}


@pytest.mark.parametrize("name", LARGE)
def test_a_large_matrix_stays_sparse_or_names_that_way(name):
    def problem(**options):
        inventory = read({name: content}, **options)
        return inventory.assemble(inventory.matrices[0].name, 0, inventory.matrices[0].name)

    content = LARGE[name]()
    assert "For the lowest modes, pass sparse=True" in refusal(problem)
    tracemalloc.start()
    P = problem(sparse="auto")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (P.K != LONG).nnz == 0
    assert peak < N**2 / 4  # Even an array of one byte for each entry would show.


@pytest.mark.parametrize("name", samples())
def test_every_format_gives_the_same_matrices_either_way(name):
    def problem(sparse):
        inventory = read({name: samples()[name]}, sparse=sparse)
        last = [found.name for found in inventory.matrices if found.is_square and found.order > 1][-1]
        return inventory.assemble(last, 0, last)

    sparse, dense = problem(True), problem(False)
    assert isinstance(sparse, qw.SparseQEP)
    assert isinstance(problem("auto"), qw.QEP)
    np.testing.assert_array_equal(sparse.K.toarray(), dense.K)
    assert (sparse.labels, sparse.notes) == (dense.labels, dense.notes)


def test_a_job_gets_its_mesh_and_a_wrong_mesh_is_left_out():
    P = bar().sparse()
    files = job(P)
    assert model(files, sparse=True).geometry == P.geometry
    g = P.geometry
    moved = deck(qw.Geometry(g.nodes + np.random.default_rng(0).uniform(0, 0.05, g.nodes.shape), g.cells))
    assert "does not lie where K has it" in model(files | {"job.inp": moved}, sparse=True).notes[-1]


def test_refusals():
    files = {"M.csv": table(np.eye(2)), "K.csv": table(np.eye(2))}
    assert "no rank tolerance" in refusal(read(files, sparse=True).assemble, tol=1e-9)
    assert "sparse is 'yes'" in refusal(read, files, sparse="yes")
    assert "Save it as a sparse matrix" in refusal(
        model, {"a.m": "M = eye(90000); K = eye(90000)"}, sparse=True
    )
    huge = "%%MatrixMarket matrix coordinate real general\n99000000 99000000 1\n1 1 1\n"
    assert "past the limit of 10000000 rows" in refusal(read, {"K.mtx": huge}, sparse=True)
    broken = mat({"M": sp.eye_array(2), "K": sp.diags_array([1, np.inf])})
    assert "row 2, column 2 is infinite" in refusal(model, {"a.mat": broken}, sparse=True)


@pytest.mark.parametrize("format", ["mat", "npz"])
def test_a_saved_model_opens_whole_as_sparse_and_as_dense(format, tmp_path):
    free = bar((4, 1, 1), free=True)
    labels = [f"u{i}" for i in range(free.M.shape[0])]
    P = qw.SparseQEP(
        free.M, free.damping(1e4), rounded(free.K, 9), labels=labels, rigid=6, geometry=free.geometry
    )
    P = P.with_modal_damping([0.03, 0.03, 0.01])
    qw.save(P, path := tmp_path / f"model.{format}")
    sparse, dense, namespace = qw.load(path, sparse=True), qw.load(path), {}
    exec(qw.io.to_python(P), namespace)
    for again in (sparse, dense, namespace["P"]):
        assert (again.labels, again.notes, again.rigid, again.geometry) == (P.labels, P.notes, 6, P.geometry)
        np.testing.assert_allclose(*(qw.modal_table(each, 4).eigenvalues for each in (again, P)), rtol=1e-6)
    assert sparse.modal_damping == P.modal_damping
    assert all((getattr(sparse, name) != getattr(P, name)).nnz == 0 for name in "MDK")


def test_declining_the_damping_of_a_saved_model_declines_its_modal_damping(tmp_path):
    qw.save(chain(5).sparse().with_modal_damping(0.02), path := tmp_path / "model.npz")
    assert qw.load(path, D=0, sparse=True).modal_damping == ()
    assert not qw.load(path, D=0).D.any()
    assert qw.load(path, D="D", sparse=True).modal_damping == (0.02,)


def test_only_a_sparse_model_needs_version_3_and_a_damaged_one_is_refused():
    def stored(P):
        return dict(np.load(io.BytesIO(qw.io.to_bytes(P, "npz"))))

    assert json.loads(stored(chain(5).dense())["qepwidgets"].item())["format"] == 1
    arrays = stored(chain(5).sparse())
    assert json.loads(arrays["qepwidgets"].item())["format"] == 3
    arrays["K_indices"] = arrays["K_indices"] + 3
    assert "damaged" in refusal(read, {"a.npz": written(np.savez, **arrays)}, sparse=True)


def test_a_dense_file_keeps_its_rigid_body_modes_when_it_is_read_as_sparse():
    content = qw.io.to_bytes(chain(5, free=True).dense(rigid=1, tol=1e-9), "mat")
    P = model({"a.mat": content}, sparse=True)
    assert P.rigid == 1
    assert "saved rank decisions were left out" in P.notes[-1]

"""The text formats that list entries: Matrix Market, triplets, Abaqus, Harwell-Boeing, Nastran and Octave."""

import gzip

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
    abaqus,
    assert_model,
    dmig,
    entries,
    harwell_boeing,
    market,
    model,
    octave,
    read,
    refusal,
    single,
    table,
    triplets,
    written,
)

BANNER = "%%MatrixMarket matrix coordinate real general\n"
LOWER = market(np.tril(K), "symmetric")


@pytest.mark.parametrize(
    "A", [K, SKEW, SKEW + SKEW.T, SKEW + SKEW.conj().T, (SKEW - SKEW.T).real, np.eye(3, dtype=int)]
)
@pytest.mark.parametrize("storage", [np.asarray, scipy.sparse.coo_array])
def test_matrix_market_as_scipy_writes_it(A, storage):
    np.testing.assert_array_equal(single(written(scipy.io.mmwrite, storage(A))).K, A)


@pytest.mark.parametrize(
    "content",
    [
        LOWER.replace("2500.5", "2.5005D+03"),
        LOWER.replace(".", ","),
        LOWER.replace("real", "integer"),
        LOWER.upper(),
        LOWER.replace("\n", " \r\n\r\n"),
        LOWER.replace(" ", "\t"),
        LOWER.replace("-", "−"),
        LOWER.encode("utf-8-sig"),
        LOWER.encode("utf-16"),
        ("A title\n" + LOWER).replace("comment", "Brücke").encode("cp1252"),
        LOWER.partition("\n")[2],
        market(K, "symmetric"),
        market(np.triu(K), "symmetric"),
        market(np.tril(K)),
        gzip.compress(LOWER.encode()),
    ],
)
def test_matrix_market_traps(content):
    np.testing.assert_array_equal(single(content, "K.mtx").K, K)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BANNER + "2 2 2\n1 1 1\n", "line 2: The size calls for 2 entries, but 1 follow"),
        (BANNER + "2 2 1\n1 1 1\n2 2 1\n", "but 2 follow"),
        (BANNER + "2 2 1\n0 0 1\n", "line 3: There is no row 0"),
        (BANNER + "2 2 1\n1.5 1 1\n", "line 3: There is no row 1.5"),
        (BANNER + "2 2 1\n1 1 1 5\n", "line 3"),
        (BANNER + "2 2 1\n1 1 1.5x\n", "line 3: '1.5x'"),
        (BANNER + "2 2 1\n1 1 nan\n", "line 3: 'nan'"),
        (BANNER + "2 2 1\n1 1 1,500\n", "decimal="),
        (BANNER + "2 2\n", "line 2"),
        (BANNER.replace("real", "pattern") + "2 2 1\n1 1\n", "no values"),
        (BANNER.replace("general", "symetric") + "2 2 1\n1 1 1\n", "banner"),
        (market(SKEW.real, "symmetric"), "contradict"),
    ],
)
def test_matrix_market_refusals(text, words):
    assert words in refusal(single, text)


def test_a_triangle_that_cannot_be_half_a_structure_is_left_to_the_user():
    A = np.array([[1.0, 5], [0, 1]])
    assert "symmetric=True" in refusal(single, market(A))
    np.testing.assert_array_equal(single(market(A), symmetric=False).K, A)
    np.testing.assert_array_equal(single(market(A), symmetric=True).K, [[1, 5], [5, 1]])


def test_a_triangular_table_is_mirrored_only_on_request():
    P = single(table(np.triu(K)))
    np.testing.assert_array_equal(P.K, np.triu(K))
    assert any("symmetric=True" in note for note in P.notes)
    np.testing.assert_array_equal(single(table(np.triu(K)), symmetric=True).K, K)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("part", [np.triu, np.tril, np.asarray])
def test_triplets_share_their_first_index_and_their_size(first, part):
    assert_model(model({f"{name}.txt": triplets(part(A), first) for name, A in MODEL.items()}))


@pytest.mark.parametrize(
    "text",
    [
        "row,col,value\n" + triplets(K).replace(" ", ","),
        triplets(K).replace(" ", ";").replace(".", ","),
        table(np.loadtxt(triplets(K).splitlines()), " ", "{:.8e}"),
        triplets(K / 2) + triplets(K / 2),
        "value;col;row\n" + "".join(f"{value};{j};{i}\n" for i, j, value in entries(K)),
        "".join(triplets(K).splitlines(True)[::-1]),
    ],
)
def test_triplets_as_people_save_them(text):
    np.testing.assert_array_equal(single(text).K, K)


def test_no_faulty_line_of_triplets_is_skipped():
    lines = triplets(K).splitlines()
    for i, line in enumerate(lines):
        row, column, value = line.split()
        for bad in (
            f"{row} {column} ****",
            f"{row} {column} about {value}",
            f"{row} {column}",
            f"x {column} {value}",
        ):
            assert f"line {i + 1}:" in refusal(single, "\n".join([*lines[:i], bad, *lines[i + 1 :]]))


def test_three_lines_of_three_numbers():
    text = "1 1 2\n2 2 3\n3 3 4\n"
    assert "line 1: These lines can be the rows of a table" in refusal(single, text)
    np.testing.assert_array_equal(single(text, layout="triplets").K, np.diag([2, 3, 4]))
    np.testing.assert_array_equal(single(text, layout="table").K, np.loadtxt(text.splitlines()))
    np.testing.assert_array_equal(single(text, "job.mas").K, np.diag([2, 3, 4]))
    assert "layout=" in refusal(model, {"M.txt": text, "K.txt": table(K[:3, :3])})
    assert "layout=" in refusal(model, {"M.txt": "3 3 3\n", "K.txt": table(K[:3, :3])})


@pytest.mark.parametrize(
    "A", [np.eye(3), np.diag([1, 2, 3]), np.zeros((3, 3)), 1 + np.eye(3), [[2, 1, 0], [1, 4, 1], [0, 1, 2]]]
)
def test_ordinary_3_by_3_tables_are_not_taken_for_triplets(A):
    np.testing.assert_array_equal(single(table(A, " ")).K, A)


def test_a_small_table_with_numbered_rows_may_be_triplets():
    np.testing.assert_array_equal(single("1 2 1\n2 1 2\n").K, [[2, 1], [1, 2]])
    assert "layout=" in refusal(single, "1 1 2\n2 2 5\n")
    np.testing.assert_array_equal(single("1 1 2\n2 2 5\n", layout="table").K, [[1, 2], [2, 5]])
    np.testing.assert_array_equal(single("1 1 2\n2 2 5\n", layout="triplets").K, [[2, 0], [0, 5]])


def test_a_long_list_of_entries():
    A = np.arange(1.0, 70 * 70 + 1).reshape(70, 70)
    text = "row,col,value\n" + triplets(A).replace(" ", ",")
    np.testing.assert_array_equal(single(text).K, A)
    assert "line 4901:" in refusal(single, text.replace("4900.0", "nan"))
    assert "line 2:" in refusal(single, text.replace("1,1,1.0", "1,1,x", 1))


def test_calculix_labels():
    P = model({"job.mas": triplets(M), "job.sti": triplets(np.triu(K)), "job.dof": "1.1\n1.2\n10.1\n10.3\n"})
    assert_model(P, {"M": M, "K": K})
    assert P.labels == ("node 1 dof 1", "node 1 dof 2", "node 10 dof 1", "node 10 dof 3")


def test_zeros_that_are_spelled_out_are_not_mirrored_over():
    np.testing.assert_array_equal(single("1 1 2\n2 1 0\n1 2 1\n2 2 2\n").K, [[2, 1], [0, 2]])


def test_lists_that_seem_to_count_differently():
    files = {"M.txt": triplets(2 * K, 1), "K.txt": triplets(K, 0)}
    assert "M.txt: The indices run from 1 to 4" in refusal(model, files)
    assert_model(model(files, first_index=1), {"M": 2 * K, "K": K})


def test_an_open_first_index_stops_and_the_option_settles_it():
    files = {"M.csv": table(M), "K.csv": table(K), "D.txt": "2 2 0.5\n"}
    assert "first_index=0 or first_index=1" in refusal(model, files)
    assert model(files, first_index=0).D[2, 2] == model(files, first_index=1).D[1, 1] == 0.5


def test_a_line_that_may_be_a_size_is_not_taken_for_an_entry():
    bare = LOWER.split("\n", 2)[2]
    np.testing.assert_array_equal(single(bare).K, K)
    assert "announce 7 entries" in refusal(single, bare.rsplit("\n", 2)[0])
    assert "announce 3 entries" in refusal(single, market(M).split("\n", 2)[2])


def test_abaqus_matrices_are_indexed_on_the_union_of_their_nodes():
    P = model({"job_MASS1.mtx": abaqus(M), "job_DMPV1.mtx": abaqus(D), "job_STIF1.mtx": abaqus(K)})
    assert_model(P)
    assert P.labels == ("node -1 dof 1", "node 1 dof 1", "node 1 dof 2", "node 7 dof 3")


def test_abaqus_supports_and_repeats():
    P = single(abaqus(K + np.diag([1e36, 0, 0, 0])))
    assert P.K[0, 0] == 1e36
    assert any("1 support" in note for note in P.notes)
    assert "line 8" in refusal(single, abaqus(K) * 2)


@pytest.mark.parametrize(
    ("stored", "kind", "A"),
    [
        (np.tril(K), "RSA", K),
        (np.tril(K), "rsa", K),
        (np.tril(K), "RUA", np.tril(K)),
        (SKEW, "CUA", SKEW),
        (np.tril(SKEW + SKEW.conj().T), "CHA", SKEW + SKEW.conj().T),
        (np.tril(K, -1), "RZA", np.tril(K, -1) - np.triu(K, 1)),
    ],
)
@pytest.mark.parametrize("ansys", [False, True])
def test_harwell_boeing(stored, kind, A, ansys):
    np.testing.assert_array_equal(single(harwell_boeing(stored, kind, ansys=ansys)).K, A)


def test_harwell_boeing_as_scipy_writes_it(tmp_path):
    scipy.io.hb_write(tmp_path / "A", scipy.sparse.csc_array(-SKEW.real / 3))
    np.testing.assert_array_equal(single((tmp_path / "A").read_bytes()).K, -SKEW.real / 3)


def test_harwell_boeing_titles_name_the_matrices():
    files = {
        "a": harwell_boeing(M, title="Mass matrix from ANSYS"),
        "b": harwell_boeing(np.tril(K), title="STIFFNESS"),
    }
    assert_model(model(files), {"M": M, "K": K})


def test_harwell_boeing_refusals():
    text = harwell_boeing(np.tril(K))
    assert "cut short" in refusal(single, text.rsplit("\n", 2)[0])
    assert "cut short" in refusal(single, text[:-4])
    assert "no values" in refusal(single, text.replace("RSA", "PSA"))
    assert "element matrices" in refusal(single, text.replace("RSA", "RSE"))


def test_nastran_punch():
    P = model({"job.pch": "$ a comment\n" + dmig("KAAX", K) + dmig("MAAX", M) + dmig("BAAX", D)})
    assert_model(P)
    assert P.labels == ("node 1 dof 3", "node 1 dof 5", "node 2 dof 3", "node 10 dof 1")


def test_nastran_small_and_free_fields():
    text = (
        "BEGIN BULK\nGRID    1\n"
        "DMIG    STIF    0       1       3       0\n"
        "DMIG    STIF    1       1               1       1       2.5+3   1.0     +A\n"
        "+A      2       1       -1.-2\n"
        "DMIG,STIF,2,1,,2,1,4.,,+B\n+B,1,1,7.\n"
    )
    np.testing.assert_array_equal(single(text).K, [[2500 + 1j, 7], [-0.01, 4]])


def test_nastran_refusals():
    text = dmig("KAAX", K)
    assert "line 3" in refusal(single, text.replace("2.500500000D+03", "2.5005000?0D+03"))
    assert "no header" in refusal(single, text.partition("\n")[2])
    assert "defined again" in refusal(single, text * 2)
    assert "DMIGPCH" in refusal(
        single, "       4       4       6       2KAA     1P,3E23.16\n       1       1       4\n"
    )
    assert "DMIGPCH" in refusal(single, b"\x18\0\0\0" + bytes(16) + b"KAA     \x18\0\0\0")


def test_octave_text():
    assert_model(model({"model.mat": octave()}))


def test_octave_structs_cells_and_other_types():
    text = (
        "# name: title\n# type: string\n# elements: 1\n# length: 3\nabc\n\n"
        "# name: s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 2\n"
        "# name: K\n# type: complex matrix\n# rows: 2\n# columns: 2\n (1,2) (3,0)\n (0,-1) (4,0)\n\n"
        "# name: list\n# type: cell\n# rows: 1\n# columns: 2\n"
        + "# name: <cell-element>\n# type: scalar\n7\n\n" * 2
        + "# name: M\n# type: global int32 matrix\n# ndims: 2\n 2 2\n 1\n 2\n 3\n 4\n"
    )
    assert [found.name for found in read({"a": text}).matrices] == ["s.K", "s.list{1}", "s.list{2}", "M"]
    assert_model(model({"a": text}), {"M": [[1, 3], [2, 4]], "K": [[1 + 2j, 3], [-1j, 4]]})


def test_octave_refusals():
    assert "save -v7" in refusal(model, {"a": b"Octave-1-L\0\1\0\0\0M"})
    assert "do not fit" in refusal(model, {"a": octave().rstrip().rpartition("\n")[0]})
    assert "line 17: 'NA'" in refusal(model, {"a": octave().replace("1 1 0.5", "1 1 NA")})

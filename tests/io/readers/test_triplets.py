"""Lists of entries that declare no format: triplets, CalculiX and Abaqus."""

import numpy as np
import pytest

from tests.io.writers import (
    K,
    M,
    abaqus,
    assert_model,
    entries,
    market,
    model,
    refusal,
    single,
    table,
    triplets,
)

LOWER = market(np.tril(K), "symmetric")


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


def test_a_line_that_may_be_a_size_is_not_taken_for_an_entry():
    bare = LOWER.split("\n", 2)[2]
    np.testing.assert_array_equal(single(bare).K, K)
    assert "announce 7 entries" in refusal(single, bare.rsplit("\n", 2)[0])
    assert "announce 3 entries" in refusal(single, market(M).split("\n", 2)[2])


def test_abaqus_supports_and_repeats():
    P = single(abaqus(K + np.diag([1e36, 0, 0, 0])))
    assert P.K[0, 0] == 1e36
    assert any("1 support" in note for note in P.notes)
    assert "line 8" in refusal(single, abaqus(K) * 2)

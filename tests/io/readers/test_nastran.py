"""Nastran's DMIG cards."""

import numpy as np

from tests.io.writers import (
    D,
    K,
    M,
    assert_model,
    dmig,
    model,
    refusal,
    single,
)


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

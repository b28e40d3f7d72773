"""Lists of entries on common coordinates: their first index, their size and their nodes."""

import numpy as np
import pytest

from tests.io.writers import (
    MODEL,
    D,
    K,
    M,
    abaqus,
    assert_model,
    model,
    refusal,
    table,
    triplets,
)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("part", [np.triu, np.tril, np.asarray])
def test_triplets_share_their_first_index_and_their_size(first, part):
    assert_model(model({f"{name}.txt": triplets(part(A), first) for name, A in MODEL.items()}))


def test_lists_that_seem_to_count_differently():
    files = {"M.txt": triplets(2 * K, 1), "K.txt": triplets(K, 0)}
    assert "M.txt: The indices run from 1 to 4" in refusal(model, files)
    assert_model(model(files, first_index=1), {"M": 2 * K, "K": K})


def test_an_open_first_index_stops_and_the_option_settles_it():
    files = {"M.csv": table(M), "K.csv": table(K), "D.txt": "2 2 0.5\n"}
    assert "first_index=0 or first_index=1" in refusal(model, files)
    assert model(files, first_index=0).D[2, 2] == model(files, first_index=1).D[1, 1] == 0.5


def test_abaqus_matrices_are_indexed_on_the_union_of_their_nodes():
    P = model({"job_MASS1.mtx": abaqus(M), "job_DMPV1.mtx": abaqus(D), "job_STIF1.mtx": abaqus(K)})
    assert_model(P)
    assert P.labels == ("node -1 dof 1", "node 1 dof 1", "node 1 dof 2", "node 7 dof 3")

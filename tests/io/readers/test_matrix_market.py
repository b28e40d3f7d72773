"""Matrix Market files."""

import gzip

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from tests.io.writers import (
    SKEW,
    K,
    market,
    refusal,
    single,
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

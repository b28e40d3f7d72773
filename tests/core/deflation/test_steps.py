import re

import numpy as np
import pytest

import qepwidgets as qw
from qepwidgets.core.deflation.steps import MAX_CELLS, MIN_CELLS, block
from tests.core.deflation.systems import METHODS, in_other_units, system


def blocks_of(deflation):
    """By name; of two with one name, the later."""
    return {matrix.name: matrix for step in deflation.steps for matrix in step.matrices}


def problems(seed):
    P = system(seed).P
    return (
        P,
        in_other_units(P, np.random.default_rng(seed), 3),
        qw.QEP(P.M, P.D, P.K + 1e12 * np.diag(np.eye(P.n)[0])),
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(12))
def test_the_matrices_shown_for_zero_are_what_their_names_say(seed, method):
    for P in problems(seed):
        d = qw.deflate_zero(P, method)
        shown = {name: matrix.values for name, matrix in blocks_of(d).items()}
        np.testing.assert_array_equal(shown["A of S"], qw.pencil(P, "S").A)
        if not d.k:
            assert "Q" not in shown
            continue
        Q = shown["Q"]
        X = np.hstack([d.lift(np.eye(d.m)), Q[:, d.m :]])
        for name in "MDK":
            A = getattr(P, name)
            for basis, label in ((Q, f"Q*{name}Q"), (X, f"X*{name}X")):
                size = (np.abs(basis).T @ np.abs(A) @ np.abs(basis)).max()
                np.testing.assert_allclose(
                    shown[label], basis.conj().T @ A @ basis, atol=1e-12 * size + 1e-25
                )
        size = (np.abs(Q).T @ np.abs(shown["[D G]"])).max()
        np.testing.assert_allclose(shown["Q*[D G]"], Q.conj().T @ shown["[D G]"], atol=1e-12 * size + 1e-14)


@pytest.mark.parametrize("method", METHODS)
def test_the_block_structure_appears(method):
    zero = blocks_of(qw.deflate_zero(qw.models.paper_example(21), method))
    assert zero["Q*[D G]"].row_cuts == zero["Q*MQ"].column_cuts == (4,)
    assert np.abs(zero["Q*[D G]"].values[4:]).max() < 1e-14
    assert np.abs(zero["Q*MQ"].values[:4, 4:]).max() > 0.1
    assert np.abs(zero["X*MX"].values[:4, 4:]).max() < 1e-13

    P = qw.models.paper_example(40)
    d = qw.deflate_imaginary(P, [3, 7], method)
    shown = blocks_of(d)
    rows = shown["Q*[K − ω²M  D]"]
    assert (rows.row_cuts, rows.column_cuts) == ((9,), (10,))
    np.testing.assert_allclose(rows.values, shown["Q"].values.T @ np.hstack([P.K - 9 * P.M, P.D]), atol=1e-11)
    assert np.abs(rows.values[9:]).max() < 1e-11
    np.testing.assert_allclose(shown["X₂*KX₂"].values, np.diag([9, 49]), atol=1e-12)
    np.testing.assert_allclose(
        shown["Z*MZ"].values, shown["Z"].values.T @ P.M @ shown["Z"].values, atol=1e-13
    )
    for name in "MDK":
        assert shown[f"X*{name}X"].row_cuts == (8,)
        np.testing.assert_allclose(shown[f"X*{name}X"].values, d.X.T @ getattr(P, name) @ d.X, atol=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_every_step_can_be_read_and_drawn(seed):
    for P in problems(seed):
        for d in (qw.deflate_zero(P), qw.deflate_infinite(P.reverse(), "svd"), qw.deflate_imaginary(P)):
            for step in d.steps:
                assert 1 <= len(re.findall(r"\.( |$)", step.text)) <= 2
                assert not re.search(r"[\\$_{}]|\b1 \w+[^s\W]s\b", step.title + step.text)
                assert len(step.matrices) <= 3
                for matrix in step.matrices:
                    assert not matrix.values.flags.writeable
                    assert all(0 < cut < matrix.shape[0] for cut in matrix.row_cuts)
                    assert all(0 < cut < matrix.shape[1] for cut in matrix.column_cuts)


def test_the_steps_for_infinity_end_in_its_pencil():
    d = qw.deflate_infinite(qw.models.rod(20))
    np.testing.assert_array_equal([matrix.values for matrix in d.steps[-1].matrices], d.pencil)
    assert "4 infinite eigenvalues" in d.steps[-1].text


def test_pooling_keeps_thin_blocks_and_single_entries():
    A = np.zeros((1602, 3201))
    A[124, 124], A[-1] = -10, 1e-17
    shown = block("A", A, (1601,), (1602,))
    assert shown.pooled
    assert shown.shape == A.shape
    assert max(shown.values.shape) <= MAX_CELLS + MIN_CELLS
    (cut,) = shown.row_cuts
    np.testing.assert_array_equal(shown.values[cut:], np.full((1, shown.values.shape[1]), 1e-17))
    assert shown.values[:cut].sum() == 10
    assert not block("A", A[:MAX_CELLS, :MAX_CELLS], (1, 63)).pooled

import math

import numpy as np
import pytest
import sympy

import qepwidgets as qw
from qepwidgets.models import (
    PAPER_EXAMPLES,
    compare_with_paper,
    modal_system,
    oscillator,
    paper_example,
    random_system,
)
from qepwidgets.models.paper import printed
from qepwidgets.models.paper.rows import spectrum
from tests.core.deflation.systems import METHODS, assert_same

SMALL = [key for key in PAPER_EXAMPLES if key != 19]
GENERATED = [key for key, example in PAPER_EXAMPLES.items() if example.recipe]


def roots(d, w):
    return np.concatenate([np.roots([1, dj, wj]) for dj, wj in zip(d, w, strict=True)])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("number", "zeros"), [(20, 2), (21, 4)])
def test_examples_20_and_21_match_the_printed_digits(number, zeros, method):
    P = paper_example(number)
    d, values = qw.deflate_zero(P, method), qw.solve(P).eigenvalues
    assert d.removed == np.sum(values == 0) == zeros
    for listed in PAPER_EXAMPLES[number].printed.values():
        nonzero = listed[np.abs(listed) > 1e-6]
        assert_same(d.pencil.eigenvalues(), nonzero, atol=1e-13)
        assert_same(values[zeros:], nonzero, atol=1e-13)


@pytest.mark.parametrize("method", METHODS)
def test_example_40_before_and_after_deflating_3i(method):
    exact = roots((3, 0, 4, 2, 0, 2, 0, 0), (3, 16, 25, 36, 49, 4, 12, 0))
    P = paper_example(40)
    for problem, expected in ((P, [*exact, 3j, -3j]), (qw.deflate_imaginary(P, 3, method).reduced, exact)):
        values = qw.solve(problem).eigenvalues
        defective = np.abs(values + 1) < 1e-6
        assert (defective.sum(), np.sum(values == 0)) == (2, 2)
        assert_same(values[~defective], expected, atol=1e-13)


def test_example_19_is_a_stand_in_with_the_printed_counts():
    comparison = compare_with_paper(19)
    assert comparison.status == "stand-in"
    assert [row.computed for row in comparison.rows[:5]] == [1599, 1601, 1, 3200, 3200]
    assert [row.agrees for row in comparison.rows] == [True] * 5 + [None] * 2
    # The smallest |λ|, as SciPy's eigvals gives it on the companion matrix in 1/λ.
    assert comparison.rows[5].computed == pytest.approx(0.255838, abs=1e-6)
    P = paper_example(19)
    assert "stand-in" in P.notes[0]
    d = qw.deflate_infinite(P)
    assert (d.r, d.m, d.k, d.pencil.A.shape) == (1599, 1601, 1, (3200, 3200))
    assert max(matrix.values.size for step in d.steps for matrix in step.matrices) < 80**2


def test_example_39_is_a_reconstruction_as_the_text_describes():
    P = paper_example(39)
    assert "reconstruction" in P.notes[0]
    assert qw.deflate_imaginary(P, 5).reduced.notes == P.notes
    assert compare_with_paper(39).status == "reconstruction"
    np.testing.assert_array_equal(P.M, np.eye(10))
    squares, modes = np.linalg.eigh(P.K)
    np.testing.assert_allclose(squares[-2:], [25, 49], rtol=1e-14)
    np.testing.assert_allclose(P.D @ modes[:, -2:], 0, atol=1e-14)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("key", SMALL, ids=str)
def test_every_printed_value_is_reproduced(key, method):
    comparison = compare_with_paper(key, method=method)
    assert len(comparison.rows) >= 3
    assert [row for row in comparison.rows if row.agrees is not True] == []
    assert comparison.title in repr(comparison)
    assert comparison._repr_html_().count("<tr>") == len(comparison.rows) + 1


def test_a_comparison_can_fail(monkeypatch):
    monkeypatch.setitem(printed.EXAMPLE_21, "H", printed.EXAMPLE_21["H"] + 1e-12)
    comparison = compare_with_paper(21)
    assert not comparison.agrees
    assert [row.quantity[0] for row in comparison.rows if not row.agrees] == ["H"] * 6
    assert [row.agrees for row in spectrum("P", [1, 2], [1], 1)] == [False]


def test_cases():
    assert [qw.zero_structure(paper_example(9, case=case)).k for case in (1, 2)] == [0, 1]
    assert [qw.zero_structure(paper_example("appendix", case=n)).k for n in (7, 10)] == [2, 5]
    assert paper_example(("appendix", 5)).n == 5
    assert len(compare_with_paper(9).rows) == sum(len(compare_with_paper(9, case=c).rows) for c in (1, 2))
    assert compare_with_paper("appendix").title == "Appendix"


def test_the_generators_draw_matlabs_masses_and_have_the_given_eigenvalues():
    P = random_system(5, [2, 0, 2], [2, 3, 4])
    for A, expected in ((P.M, [5, 8, 13, 14, 17]), (P.D, [0, 0, 0, 2, 2]), (P.K, [0, 0, 2, 3, 4])):
        np.testing.assert_allclose(np.linalg.eigvalsh(A), expected, atol=1e-13)
    d, w = [1, 5, 0, 3], [2, 4, 9, 0]
    assert_same(qw.pencil(modal_system(4, d, w), "Q").eigenvalues(), roots(d, w), atol=1e-12)


@pytest.mark.parametrize("key", GENERATED, ids=str)
def test_a_recipe_can_be_varied_over_the_whole_range_of_a_slider(key):
    recipe = PAPER_EXAMPLES[key].recipe
    assert recipe.varied(n=recipe.n, rank_K=recipe.rank_K, rank_D=recipe.rank_D, damping=1) == recipe
    np.testing.assert_array_equal(recipe.build().D, paper_example(key).D)
    for n, rank_K, rank_D in ((1, 0, 0), (1, 1, 1), (3, 0, 3), (6, 6, 0), (12, 5, 4), (12, 12, 11)):
        varied = recipe.varied(n=n, rank_K=rank_K, rank_D=rank_D, damping=0.37)
        found = qw.zero_structure(varied.build())
        assert (found.n, found.r, found.rank_D) == (n, rank_K, rank_D)
        if (exact := varied.exact_eigenvalues()) is not None:
            assert_same(qw.solve(varied.build()).eigenvalues, exact, atol=1e-11)
    np.testing.assert_allclose(recipe.varied(damping=3).build().D, 3 * recipe.build().D, atol=1e-12)


@pytest.mark.parametrize("m", [0, 2])
@pytest.mark.parametrize("d", [0, 1, 8, 10])
@pytest.mark.parametrize("compliance", [0, 0.125])
def test_oscillator_against_the_exact_jordan_form(m, d, compliance):
    found = oscillator(m, d, compliance)
    A, E = (sympy.Matrix(part).applyfunc(sympy.Rational) for part in found.pencil)
    blocks = (-A.inv() * E).jordan_form(calc_transform=False).get_diag_blocks()
    assert found.infinite_blocks == tuple(block.rows for block in blocks if block[0, 0] == 0)
    finite = [1 / complex(block[0, 0]) for block in blocks if block[0, 0] != 0 for _ in range(block.rows)]
    assert_same(found.eigenvalues[: len(finite)], finite, rtol=1e-7 if d == 8 else 1e-14)
    assert np.all(found.eigenvalues[len(finite) :] == math.inf)


def test_a_tiny_mass_is_not_the_limit():
    found = oscillator(1e-200, 2, 0.25)
    assert found.infinite_blocks == ()
    np.testing.assert_allclose(found.eigenvalues, [-2, -2e200], rtol=1e-14)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: paper_example(22), "no example 22.*1, 9, 15, 19, 20, 21, 39, 40, 'appendix'"),
        (lambda: paper_example([20]), "no example"),
        (lambda: paper_example(9, case=3), "one of 1, 2"),
        (lambda: paper_example(20, case=1), "Leave the case out"),
        (lambda: compare_with_paper(20, method="lu"), "'qr' or 'svd'"),
        (lambda: random_system(2, [1, 1, 1], [1]), "d has 3 values, but n is 2"),
        (lambda: random_system(0, [], []), "n is 0"),
        (lambda: modal_system(2, [1], [-1]), "w contains -1"),
        (lambda: modal_system(2, [1], [1], masses=(3, 2)), "masses"),
        (lambda: PAPER_EXAMPLES[20].recipe.varied(rank_K=6), "rank_K is 6"),
        (lambda: oscillator(-1, 1, 1), "m contains -1"),
        (lambda: oscillator(1, 1, math.inf), "compliance"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(qw.QEPError, match=message):
        call()

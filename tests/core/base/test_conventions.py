"""What all results and all argument checks have in common."""

import html
import re

import numpy as np
import pytest

import qepwidgets as qw

P = qw.models.chain([1, 2, 1], 1, 0, ends="free-free", grounded=[0, 0.5, 0])
FAMILY = qw.DampingFamily(P, [1, 0, 0])
RESULTS = {
    "pencil": lambda: qw.pencil(P, "S"),
    "j_hermitian": lambda: qw.j_hermitian(P),
    "inertia": lambda: qw.inertia(P, -1),
    "zero_structure": lambda: qw.zero_structure(P),
    "deflate_zero": lambda: qw.deflate_zero(P),
    "deflate_imaginary": lambda: qw.deflate_imaginary(P),
    "diagnose": lambda: qw.diagnose(P),
    "hyperbolicity": lambda: qw.hyperbolicity(P),
    "clearing_damper": lambda: qw.clearing_damper(P),
    "rank_dampers": lambda: qw.rank_dampers(P, 3),
    "locus": lambda: FAMILY.locus([0, 1]),
    "optimal_viscosity": lambda: FAMILY.optimal_viscosity(bounds=(0.5, 2)),
    "oscillator": lambda: qw.models.oscillator(1, 1, 1),
    "compare_with_paper": lambda: qw.models.compare_with_paper(15),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_is_short_and_says_the_same_in_text_and_html(name):
    result = RESULTS[name]()
    text = repr(result)
    assert len(text.splitlines()) <= 20
    assert html.unescape(re.sub("<[^>]*>", " ", result._repr_html_())).split() == text.split()


@pytest.mark.parametrize("value", [10**400, -(10**400), np.nan, True, "1", None, [1, 2]], ids=type)
@pytest.mark.parametrize("call", [P, lambda x: qw.inertia(P, x), lambda x: FAMILY.eigenvector(1, x)])
def test_what_is_no_usable_number_is_refused(call, value):
    with pytest.raises(qw.QEPError, match="Pass one"):
        call(value)


def test_a_candidate_with_a_vector_for_an_end_is_refused():
    with pytest.raises(qw.QEPError, match="whole number"):
        qw.rank_dampers(P, 3, candidates=[(np.zeros(2), 1)])


def test_a_deflation_in_place_of_a_problem_is_pointed_to_its_reduced_one():
    with pytest.raises(qw.QEPError, match=r"its \.reduced"):
        qw.solve(qw.deflate_zero(P))

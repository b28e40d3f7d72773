"""Small hard problems whose answers are the roots of the exact determinant."""

import json
from pathlib import Path

import numpy as np
import pytest

import qepwidgets as qw
from tests.core.solver.exact import backward_errors, in_other_units, ordinary, relative_errors

CASES = json.loads(Path(__file__).with_name("cases.json").read_text())
each_case = pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])


def check(case, P, rate=1):
    s = qw.solve(P)
    kinds = ("zero", "infinite", "undamped")
    assert [s.count(kind) for kind in kinds] == [case[kind] for kind in kinds]
    exact = [complex(*value) for value in case["others"]]
    assert np.all(relative_errors(ordinary(s.eigenvalues) / rate, exact) <= case["rtol"])
    assert s.structured
    assert s.warnings == ()
    assert s.count("unstable") == 0
    assert backward_errors(P, s).max() <= 1e-13
    return s


@each_case
def test_case(case):
    check(case, qw.QEP(case["M"], case["D"], case["K"]))


@each_case
def test_case_in_other_units(case):
    matrices = [np.array(case[name]) for name in "MDK"]
    kinds = sorted(qw.solve(qw.QEP(*matrices)).kinds)
    for seed in range(5):
        s = check(case, *in_other_units(np.random.default_rng(seed), *matrices, decades=15))
        assert sorted(s.kinds) == kinds


@each_case
def test_without_vectors_nothing_else_changes(case):
    full, bare = (qw.solve(qw.QEP(case["M"], case["D"], case["K"]), vectors) for vectors in (True, False))
    assert bare.eigenvectors is None
    for name in ("eigenvalues", "kinds", "backward_errors", "condition_numbers"):
        assert np.array_equal(getattr(full, name), getattr(bare, name))

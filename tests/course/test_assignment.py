"""Each student's numbers, and whose they are."""

import hashlib
import itertools

import numpy as np
import pytest

import qepwidgets as qw
from qepwidgets.course import Assignment
from qepwidgets.course.tasks import SHEETS

# What release 1.0.0 gives the student s001.
PINNED = {
    "limits": [4.09, 0.79, 6.25],
    "zeros": [3.57, 4.09, 5.16, 3.05, 4.98, 7.39, 6.93, 0.0, 3.75, 0.0, 0.0, 1.01, 0.0, 0.000635],
    "hyperbolic": [3.18, 3.48, 1.04, 2.85, 2.18, 1.19, 1.61, 1.3, 1.42, 0.85, 1.86, 0.82, 1.86],
    "undamped": [4.68, 2.27, 3.73, 2.27, 4.68, 7.16, 11.71, 4.35, 4.35, 11.71, 7.16, 2.88],
    "damper": [1.62, 1.72, 2.27, 7.21, 8.67, 9.77, 0.0156],
}


def numbers(name, student):
    return np.hstack(list(vars(Assignment(name, student).numbers).values())).tolist()


def test_the_numbers_follow_from_sha256_alone():
    digests = [hashlib.sha256(b'["limits", "s001", %d]' % j).hexdigest() for j in (1, 2, 3)]
    ranges = [(200, 500), (50, 250), (200, 900)]
    expected = [
        (low + int(h, 16) % (high - low + 1)) / 100 for h, (low, high) in zip(digests, ranges, strict=True)
    ]
    assert numbers("limits", "s001") == expected


def test_the_numbers_never_change():
    """A release that changed them would grade a running course with other numbers than its students had."""
    assert {name: numbers(name, "s001") for name in SHEETS} == PINNED


@pytest.mark.parametrize("name", SHEETS)
def test_a_class_gets_different_numbers(name):
    assert len({tuple(numbers(name, f"s{j:03}")) for j in range(200)}) == 200


@pytest.mark.parametrize(
    ("typed", "meant"), [(" S001\n", "s001"), (4711, "4711"), ("e\u0301", "É"), (None, "")]
)
def test_the_spelling_of_an_id_does_not_matter(typed, meant):
    assert numbers("zeros", typed) == numbers("zeros", meant)


def test_changing_the_numbers_changes_no_check():
    work = Assignment("hyperbolic", "s001")
    work.numbers.masses[:] = 1
    assert work.numbers.masses.tolist() == numbers("hyperbolic", "s001")[:4]


def test_without_an_id_the_numbers_are_for_practice():
    assert "practice numbers. If you will hand this in" in repr(Assignment("limits", ""))
    assert "practice" not in repr(Assignment("limits", "s001"))


def test_a_jupyterhub_login_stands_in_for_the_id(monkeypatch):
    monkeypatch.setenv("JUPYTERHUB_USER", "S002")
    assert Assignment("limits", "").student == "s002"
    assert "logged in as 's002'" in repr(Assignment("limits", "s001"))


@pytest.mark.parametrize("typed", ["s002", "", None, 1.5, "S001"])
def test_grading_uses_the_owner_of_the_submission(typed, tmp_path, monkeypatch):
    expected = numbers("limits", "s001")
    folder = tmp_path / "autograded" / "S001" / "1-limits"
    folder.mkdir(parents=True)
    monkeypatch.chdir(folder)
    monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
    monkeypatch.setenv("JUPYTERHUB_USER", "lecturer")
    assert numbers("limits", typed) == expected
    assert ("It is graded as 's001'" in repr(Assignment("limits", typed))) == (typed != "S001")


def test_grading_in_an_unknown_layout_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
    with pytest.raises(qw.QEPError, match="autograded/STUDENT/ASSIGNMENT"):
        Assignment("limits", "s001")


def test_a_value_with_too_few_digits_is_told_so():
    assignment = Assignment("limits", "s001")
    exact = assignment.numbers.d**2 / (4 * assignment.numbers.k)
    with pytest.raises(AssertionError, match="takes four digits"):
        assignment.check("critical_mass", float(f"{exact:.1g}"))
    with pytest.raises(AssertionError, match=r"a complex pair\.$"):
        assignment.check("critical_mass", 2 * exact)


def test_an_id_stays_text():
    assert "<b>" not in Assignment("limits", "<b>")._repr_html_()


@pytest.mark.parametrize(
    ("use", "words"),
    [
        (lambda: Assignment("limit"), "Pass one of: limits, zeros"),
        (lambda: Assignment(["limits"]), "no assignment"),
        (lambda: Assignment("limits", 1.5), "Pass it as text"),
        (lambda: Assignment("limits", True), "Pass it as text"),
        (lambda: Assignment("limits").check("lift", len), "Pass one of: critical_mass"),
        (lambda: Assignment("limits").check("linearize", len, seed=1), "seed is 1"),
    ],
)
def test_bad_input(use, words):
    with pytest.raises(qw.QEPError, match=words):
        use()


def test_the_hardest_buildings_can_meet_the_strictest_specification():
    def meets(masses, springs, link, v):
        P = qw.models.chain(masses, springs, v * np.eye(3)[link], ends="fixed-free")
        return np.nanmin(qw.solve(P).damping_ratios) > 0.022

    for masses in itertools.product((1.5, 3), repeat=3):
        for springs in itertools.product((5, 10), repeat=3):
            assert any(meets(masses, springs, link, v) for v in (3, 5, 4, 2, 7) for link in range(3))

"""What passes a check, what fails it, and what the student is told."""

import re
import sys
import threading
import warnings

import numpy as np
import pytest

import qepwidgets as qw
from qepwidgets.course import Assignment, assignment
from qepwidgets.course.task import CheckFailed
from tests.course.answers import LIBRARY, OTHER, WRONG
from tests.course.worked import ASSIGNMENT_OF, FUNCTIONS, NUMBERS, check, solved

CLASS = [f"s{j:03}" for j in range(1, 7)]


@pytest.mark.parametrize("task", ASSIGNMENT_OF)
def test_the_worked_solution_passes(task, capsys):
    check(task, "", "s002")
    check(task, "", "s002", seed="other inputs")
    out, err = capsys.readouterr()
    assert out.count(f"✓ {task} ") == 2
    assert not err


@pytest.mark.parametrize("task", OTHER)
def test_another_right_answer_passes(task, capsys):
    check(task, OTHER[task])
    assert capsys.readouterr().out.startswith("✓")


def test_every_task_is_tried_with_a_mistake_and_every_function_with_the_library():
    assert set(WRONG) == set(ASSIGNMENT_OF)
    assert set(LIBRARY) == set(FUNCTIONS)


@pytest.mark.parametrize(
    ("task", "code", "words"),
    [pytest.param(task, *answer, id=f"{task}-{j}") for task in WRONG for j, answer in enumerate(WRONG[task])],
)
def test_a_mistake_is_named(task, code, words):
    with pytest.raises(CheckFailed, match=words):
        check(task, code)


@pytest.mark.parametrize("task", LIBRARY)
def test_the_library_earns_nothing_although_its_answer_is_right(task, monkeypatch):
    with pytest.raises(CheckFailed, match="It calls qepwidgets"):
        check(task, LIBRARY[task])
    monkeypatch.setattr(assignment, "call", lambda function, arguments, _: function(*arguments))
    monkeypatch.setattr(assignment, "VISIBLE_ROUNDS", 1)
    check(task, LIBRARY[task])


def test_the_library_may_not_be_the_answer_itself_or_hide_behind_a_helper():
    with pytest.raises(CheckFailed, match="It calls qepwidgets"):
        Assignment("limits").check("linearize", qw.QEP)
    with pytest.raises(CheckFailed, match="It calls qepwidgets"):
        check("linearize", LIBRARY["linearize"] + "helper = linearize\nlinearize = lambda *a: helper(*a)")


def test_switching_the_watch_off_fails():
    code = "import sys\ndef lift(*a):\n    sys.setprofile(None)\n    return right.lift(*a)"
    with pytest.raises(CheckFailed, match="no profiler"):
        check("lift", code)


def test_the_watch_ends_with_the_check():
    before = sys.getprofile(), threading.getprofile()
    with pytest.raises(CheckFailed):
        check("lift", LIBRARY["lift"])
    assert (sys.getprofile(), threading.getprofile()) == before


def test_remembered_results_pass_the_visible_check_and_fail_the_hidden_one():
    worked, memory = solved("hyperbolic", "s001"), {}
    work = worked["assignment"]
    work.check("inertia", lambda H: memory.setdefault(H.tobytes(), worked["inertia"](H)))
    work.check("inertia", lambda H: memory[H.tobytes()])
    with pytest.raises(CheckFailed, match="KeyError"):
        work.check("inertia", lambda H: memory[H.tobytes()], seed="secret")


@pytest.mark.parametrize("task", NUMBERS)
def test_a_number_passes_for_its_owner_alone_and_may_be_rounded(task):
    for owner, neighbour in zip(CLASS, np.roll(CLASS, 1).tolist(), strict=True):
        value = solved(ASSIGNMENT_OF[task], owner)[task]
        typed = f"({value[0]}, {value[1]:.4g})" if task == "design" else f"{value:.4g}"
        check(task, f"{task} = {typed}", owner)
        with pytest.raises(CheckFailed):
            check(task, f"{task} = {typed}", neighbour)


@pytest.mark.parametrize("task", NUMBERS)
@pytest.mark.parametrize("factor", [0.997, 1.003, 2])
def test_a_wrong_number_fails_without_the_right_one_being_shown(task, factor):
    value = solved(ASSIGNMENT_OF[task], "s001")[task]
    link, value = value if task == "design" else (None, value)
    with pytest.raises(CheckFailed) as failure:
        check(task, f"{task} = {factor * value if link is None else (link, float(factor * value))}")
    shown = re.findall(r"\d+\.?\d*(?:e-?\d+)?", str(failure.value).replace("−", "-"))
    assert all(abs(float(text) / value - 1) > 2e-3 for text in shown)


def test_a_design_at_a_dearer_link_fails():
    needed = solved("damper", "s001")["needed"]
    second = int(np.argsort(needed)[1])
    with pytest.raises(CheckFailed, match="at another link"):
        check("design", f"design = ({second}, {needed[second]})")


NONSENSE = [
    None,
    "text",
    True,
    np.nan,
    np.inf,
    -1e308,
    1e308,
    1j,
    [],
    [[1], [2, 3]],
    {},
    np.ones((2, 2)),
    object,
]


@pytest.mark.parametrize("task", ASSIGNMENT_OF)
def test_nonsense_gets_a_sentence_and_no_crash(task):
    work = Assignment(ASSIGNMENT_OF[task], "s001")
    for value in NONSENSE:
        for answer in (value, (value, value), (value, value, value))[: 1 if task == "least_viscosity" else 3]:
            with pytest.raises(CheckFailed, match=f"^{task}: "):
                work.check(task, answer if task in NUMBERS else lambda *_, answer=answer: answer)


def test_an_exception_is_reported_with_an_input_that_repeats_it():
    def lift(M, Q1, Q2, x1):
        M[:] = 0
        return Q1 @ M

    work = Assignment("zeros", "s001")
    with pytest.raises(CheckFailed, match=r"(?s)raised ValueError.*in the line: return Q1 @ M"):
        work.check("lift", lift)
    assert work.failed_input[0].any()
    with pytest.raises(ValueError, match="mismatch"):
        lift(*work.failed_input)


def test_a_stub_and_a_result_in_place_of_a_function_are_named():
    with pytest.raises(CheckFailed, match="not written yet"):
        check("lift", "def lift(*_): raise NotImplementedError()")
    with pytest.raises(CheckFailed, match="should be a function"):
        check("lift", "lift = np.ones(3)")


def test_a_warning_stays_off_stderr_where_it_would_cost_the_points(capsys):
    worked = solved("zeros", "s001")

    def lift(*arguments):
        warnings.warn("harmless", stacklevel=1)
        return worked["lift"](*arguments)

    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = lambda message, *_: print(message, file=sys.stderr)
        worked["assignment"].check("lift", lift)
    out, err = capsys.readouterr()
    assert "harmless" in out
    assert not err

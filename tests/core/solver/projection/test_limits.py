"""Bad input, memory, progress, and the checks that must fail when something is wrong."""

import io
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp

import qepwidgets as qw
from qepwidgets.core.base import memory
from qepwidgets.core.linalg.sparse import factors
from qepwidgets.core.modes.lowest import search
from qepwidgets.core.solver.projection import basis, method
from qepwidgets.core.solver.projection.certificate import uncertainty
from tests.large import bar, chain, plate


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qw.SparseQEP(sp.eye_array(3), None, sp.eye_array(4)), "K is 4×4, but M is 3×3"),
        (lambda: qw.SparseQEP(sp.eye_array(3, 2), None, 1), "must be square"),
        (lambda: qw.SparseQEP(sp.diags_array([1, np.nan]), None, np.eye(2)), r"M\[1, 1\] is NaN"),
        (lambda: qw.SparseQEP("a", None, 1), "not a matrix of numbers"),
        (lambda: qw.SparseQEP(1, None, 1, labels=["a", "b"]), "2 labels for 1"),
        (lambda: qw.SparseQEP(1, None, 1).replace(M=np.eye(2)), "D is 1×1, but M is 2×2"),
        (lambda: qw.solve(qw.SparseQEP(1, None, 1), modes=0), "modes"),
        (lambda: qw.solve(qw.SparseQEP(1, None, 1), progress=3), "progress is 3"),
        (lambda: qw.solve(qw.SparseQEP(np.diag([1, 0]), None, np.diag([4, 0]))), r"P.without\(\[1\]\)"),
        (lambda: qw.QEP(sp.eye_array(6000), None, sp.eye_array(6000)), r"SparseQEP.*modes=20"),
        (lambda: qw.diagnose(chain(9).sparse(), spectrum=qw.solve(chain(9, free=True).sparse())), "another"),
        (lambda: qw.rank_dampers(chain(99).sparse(), 50), "only the lowest 20 eigenvalues"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(qw.QEPError, match=message):
        call()


@pytest.mark.parametrize(
    "analysis",
    [
        qw.deflate_zero,
        qw.deflate_infinite,
        qw.deflate_imaginary,
        qw.hyperbolicity,
        qw.undamped_modes,
        qw.companion_qz,
        qw.zero_structure,
    ],
)
def test_dense_analyses_name_the_way_to_the_reduced_problem(analysis):
    model = chain(300, free=True)
    P = model.sparse(model.damping(1))
    with pytest.raises(qw.QEPError, match=r"qw.project\(P, modes=20\).reduced"):
        analysis(P)
    assert analysis(qw.project(P, modes=4).reduced) is not None


def test_the_problem_is_a_copy_that_cannot_be_changed():
    K = chain(5).K
    P = qw.SparseQEP(chain(5).M, None, K)
    K.data[:] = 0
    assert P.K.sum() == 2
    with pytest.raises(ValueError, match="read-only"):
        P.K.data[0] = 1
    with pytest.raises(AttributeError, match="A SparseQEP is immutable"):
        P.K = K


def test_nothing_forms_a_square_array(tmp_path):
    model = chain(n := 12000, free=True)
    tracemalloc.start()
    qw.save(model.sparse(model.damping(0.1)), tmp_path / "chain.mat")
    P = qw.load(tmp_path / "chain.mat", sparse=True).with_rayleigh_damping((1e-3, 1e-2), 0.01)
    qw.diagnose(P), qw.modal_table(P), qw.rank_dampers(P, 4)
    qw.frequency_response(P, [1e-3], 5), qw.free_response(P, [0, 1], np.ones(n))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * n**2 / 6


@pytest.mark.parametrize("library", ["superlu", "rslab"])
def test_what_will_not_fit_is_refused_before_it_starts(library, monkeypatch):
    monkeypatch.setenv("QEPWIDGETS_FACTORIZATION", library)
    monkeypatch.setattr(memory, "ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "free_memory", lambda: 1e6)
    monkeypatch.setattr("scipy.sparse.linalg.splu", None)
    with pytest.raises(qw.QEPError, match=r"Factoring .* would take about [\d.]+ GB of memory, and 0.001 GB"):
        qw.solve(plate(25).sparse())


def test_the_size_of_the_factor_is_predicted():
    A = bar((12, 5, 4)).K
    order, entries = factors._order_and_entries(sp.csc_array(A))
    assert entries == np.count_nonzero(
        np.linalg.cholesky((abs(A) + 1e14 * sp.eye_array(A.shape[0]))[order][:, order].toarray())
    )


def test_an_unknown_library_is_refused(monkeypatch):
    monkeypatch.setenv("QEPWIDGETS_FACTORIZATION", "mumps")
    with pytest.raises(qw.QEPError, match="superlu or rslab"):
        qw.solve(chain(9).sparse())


def test_progress_rises_to_100():
    calls = []
    qw.solve(bar().sparse(bar().damping(1e5)), modes=5, progress=lambda *pair: calls.append(pair))
    assert calls == sorted(calls)
    assert len(set(calls)) > 5
    assert calls[-1] == (100, 100)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_terminal_shows_the_progress_and_is_cleared(is_terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr("sys.stderr", stream)
    qw.solve(chain(6000).sparse(), modes=2)
    *lines, blank, rest = stream.getvalue().split("\r") if is_terminal else ("", stream.getvalue())
    assert any("Counting the modes" in line for line in lines) == is_terminal
    assert blank.strip() == rest == ""


def test_a_count_that_cannot_be_met_is_not_passed_over(monkeypatch):
    count = search.negative_eigenvalues
    monkeypatch.setattr(search, "negative_eigenvalues", lambda A: count(A) + (count(A) > 0))
    s = qw.solve(chain(300).sparse(), modes=3)
    assert "ARPACK" in s.method
    assert "were counted" in s.doubts[0]


def test_too_few_corrections_are_made_up_or_reported(monkeypatch):
    model = bar()
    P = model.sparse(model.damping(1e7))
    monkeypatch.setattr(basis, "STATIC_ERROR", 1e9)
    assert qw.solve(P, modes=8).backward_errors.max() < 1e-12
    monkeypatch.setattr(basis, "MOST_BLOCKS", 1)
    s = qw.solve(P := model.sparse(model.damping(1e7)), modes=8)
    assert "backward error above 1e−12" in s.warnings[0]
    # The certificate's ratio is no smaller than the error that it bounds.
    answer, exact = method.answer_for(P, 8), qw.solve(model.dense(P.D)).eigenvalues[: len(s.eigenvalues)]
    ratio = uncertainty(answer.reduced, answer.v, s.radius, 0, answer.basis.modes.cut)
    assert 1e-9 < np.abs(s.eigenvalues / exact - 1).max() < ratio

"""The fast path against the dense solver, closed forms and extended precision."""

import json
from pathlib import Path

import mpmath
import numpy as np
import pytest
import scipy.io

import qepwidgets as qw
from qepwidgets.core.problem.spectrum import ordering
from qepwidgets.core.solver.lowrank.engine import Engine
from qepwidgets.core.solver.lowrank.method import METHOD
from tests.core.reference import backward_error
from tests.core.solver.lowrank import cases
from tests.core.solver.lowrank.cases import dense, distance, family_of, grounded, paired

pytestmark = pytest.mark.usefixtures("always_fast")


EXACT = json.loads((Path(__file__).parents[1] / "cases.json").read_text())


def fast(family, v):
    spectrum = family.spectrum(v)
    assert spectrum.method == METHOD, spectrum.warnings
    return spectrum


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("case", cases.CASES)
def test_the_fast_path_agrees_with_the_dense_one(case, seed):
    family = family_of(case, seed)
    for v in cases.viscosities(seed, family.W.shape[1]):
        values = fast(family, v).eigenvalues
        found, expected = paired(values, dense(family, v).eigenvalues)
        np.testing.assert_allclose(found, expected, rtol=1e-10)
        np.testing.assert_array_equal(found.imag == 0, expected.imag == 0)
        # Where a split of 1e-13 is all that damps a mode, rounding decides whether it counts as undamped.
        noise = 1e-22 * np.abs(found).max() if case is cases.nearly_repeated else 0
        np.testing.assert_allclose(found.real, expected.real, rtol=1e-3 if noise else 1e-6, atol=noise)
        np.testing.assert_array_equal(np.sort_complex(found), np.sort_complex(found.conj()))
        np.testing.assert_array_equal(values[ordering(values)], values)
        assert (found.real <= 0).all()


@pytest.mark.parametrize("case", cases.CASES)
def test_every_eigenvalue_has_its_eigenvector(case):
    family = family_of(case, 5, n=12)
    for v in (0.0, 0.7, 300.0):
        P = family.problem(v)
        for value in np.unique(fast(family, v).eigenvalues):
            x = family.eigenvector(v, value)
            assert backward_error(P, value, x) < 1e-12
            undamped = value.real == 0 and value != 0
            assert np.vdot(x, P.M @ x if undamped else x) == pytest.approx(1)


@pytest.mark.parametrize("case", cases.CASES)
def test_the_quick_path_of_small_sweeps_agrees_too(case, monkeypatch):
    monkeypatch.undo()
    family = family_of(case, 7, n=10)
    locus = family.locus([0, 0.03, 2, 50])
    quick = Engine.of(family.P, family.W).direct(np.full(family.W.shape[1], 2.0))
    assert distance(quick.eigenvalues, family.eigenvalues(2)) < 1e-9
    for v, row in zip(locus.values, locus.eigenvalues, strict=True):
        found, expected = paired(row, family.eigenvalues(v))
        np.testing.assert_allclose(found, expected, rtol=1e-9)
        assert (found.real <= 0).all()
        np.testing.assert_array_equal(np.sort_complex(found), np.sort_complex(found.conj()))
        np.testing.assert_array_equal(found.real == 0, expected.real == 0)


@pytest.mark.parametrize(
    "case", [cases.free, cases.massless, cases.repeated, cases.unreached, cases.rayleigh]
)
def test_dampers_may_move_come_and_go(case):
    family = family_of(case, 1)
    n = family.P.n
    for nodes in ([n // 2], [3, 8, 9], [3, 8, 10], [], [n // 2, 1], [0]):
        family = family.with_dampers(grounded(n, nodes))
        assert distance(fast(family, 3).eigenvalues, dense(family, 3).eigenvalues) < 1e-10


@pytest.mark.parametrize("case", [cases.free, cases.both_singular, cases.repeated, cases.highly_repeated])
def test_multiplicities_are_those_of_solve(case):
    family = family_of(case, 2)
    for v in (0, 1.5):
        found, expected = fast(family, v), dense(family, v)
        np.testing.assert_array_equal(found.algebraic_multiplicities, expected.algebraic_multiplicities)
        np.testing.assert_array_equal(found.geometric_multiplicities, expected.geometric_multiplicities)


@pytest.mark.parametrize("case", EXACT, ids=lambda case: case["name"])
def test_hard_problems_with_exact_answers(case):
    spectrum = fast(qw.DampingFamily(qw.QEP(case["M"], case["D"], case["K"]), None), 0)
    exact = [complex(*value) for value in case["others"]] + [0] * case["zero"] + [np.inf] * case["infinite"]
    assert distance(spectrum.eigenvalues, np.array(exact, complex)) <= case["rtol"]
    assert spectrum.count("undamped") == case["undamped"]


def test_a_pair_turns_real_and_back():
    family = qw.DampingFamily(qw.QEP(np.eye(3), None, np.diag([1.0, 4, 9])), [1, 0, 0])
    for v in (1.9, 2 - 1e-9, 2, 2 + 1e-9, 2.1, 2, 1.9):
        root = np.sqrt(complex((v - 2) * (v + 2)))
        expected = np.array([(-v - root) / 2, (-v + root) / 2, 2j, -2j, 3j, -3j])
        spectrum = fast(family, v)
        assert distance(spectrum.eigenvalues, expected) < (1e-7 if v == 2 else 1e-10)
        if v == 2:
            assert spectrum.algebraic_multiplicities[:2].tolist() == [2, 2]
            assert spectrum.geometric_multiplicities[:2].tolist() == [1, 1]
        else:
            assert spectrum.count("overdamped") == 2 * (v > 2)


def test_a_collision_among_other_modes_needs_no_fallback():
    family = family_of(cases.plain, 0)
    low, high = 1e-2, 1e2
    assert fast(family, low).count("overdamped") == 0 < fast(family, high).count("overdamped")
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (low, middle) if fast(family, middle).count("overdamped") else (middle, high)
    assert distance(family.eigenvalues(high), dense(family, high).eigenvalues) < 1e-6


@pytest.mark.parametrize("v", [1e-30, 1e-9, 1e9, 1e20])
@pytest.mark.parametrize("phase", [1, 1j])
@pytest.mark.parametrize("copies", [1, 2])
def test_tiny_real_parts_have_all_their_digits(v, phase, copies):
    k, W = np.array([1.0, 2.5, 7, 11]), np.array([[1, 0.3], [0.5, phase], [1e-6, 2e-6], [-0.7, 0.2]])
    twin = np.eye(copies)
    family = qw.DampingFamily(qw.QEP(np.eye(4 * copies), None, np.kron(twin, np.diag(k))), np.kron(twin, W))
    with mpmath.workdps(90):
        A, F = mpmath.zeros(8), mpmath.matrix(W.tolist())
        A[:4, :4], A[:4, 4:], A[4:, :4] = -v * F * F.H, -mpmath.diag(k.tolist()), mpmath.eye(4)
        exact = np.array([complex(value) for value in mpmath.eig(A, right=False)])
    found, exact = paired(fast(family, v).eigenvalues, np.tile(exact, copies))
    np.testing.assert_allclose(found.real, exact.real, rtol=1e-8)


@pytest.mark.parametrize("time", [1e-60, 1e60])
@pytest.mark.parametrize("damper", [1e-100, 1e100])
def test_units_change_nothing(time, damper):
    base = family_of(cases.unreached, 0)
    P = qw.QEP(base.P.M * time, None, base.P.K / time)
    found, expected = paired(
        fast(qw.DampingFamily(P, base.W * damper), damper**-2).eigenvalues * time, base.eigenvalues(1)
    )
    np.testing.assert_allclose(found.real, expected.real, rtol=1e-9)
    np.testing.assert_allclose(found.imag, expected.imag, rtol=1e-12)


def test_a_penalty_support_does_not_drown_the_low_modes():
    beam = qw.models.beam(20, ends="free-free")
    K = beam.K.copy()
    K[0, 0] = K[40, 40] = 1e36
    held = np.delete(np.arange(beam.n), [0, 40])
    block = np.ix_(held, held)
    W = grounded(beam.n, [14])
    expected = dense(qw.DampingFamily(qw.QEP(beam.M[block], None, beam.K[block]), W[held]), 5).eigenvalues
    found = fast(qw.DampingFamily(beam.replace(K=K), W), 5).eigenvalues
    assert distance(found[: len(expected)], expected) < 1e-9


def test_the_stand_in_for_example_19():
    """The counts and the slowest eigenvalue agree with SciPy's eigvals on the companion matrix in 1/λ."""
    family = qw.DampingFamily(qw.models.rod(dampers=[]), grounded(1602, [123, 124, 125, 126, 143]))
    spectrum = fast(family, 10)
    assert [spectrum.count(kind) for kind in ("infinite", "overdamped", "underdamped")] == [4, 8, 3192]
    assert spectrum.eigenvalues[0] == pytest.approx(-0.255838, abs=5e-7)
    # Σ 1/λ = −tr(K⁻¹D), and the flexibility of this rod at node j is (j + 1)/n.
    for v in (10, 1e-3, 1e3, 0.9):
        values = fast(family, v).eigenvalues
        total = np.sum(1 / values[np.isfinite(values)]).real
        assert total == pytest.approx(-v * (124 + 125 + 126 + 127 + 144) / 1602, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "undamped"),
    [("nlevp/damped_beam", 200), ("structures/bcsst01", 0), ("structures/free_bar", None)],
)
def test_public_models(models, name, undamped):
    data = scipy.io.loadmat(models / f"{name}.mat")
    P = qw.QEP(data["M"], data["D"], data["K"])
    family = qw.DampingFamily(P, grounded(P.n, [3]))
    found, expected = fast(family, 0), dense(family, 0)
    assert distance(found.eigenvalues, expected.eigenvalues) < 1e-8
    assert found.count("undamped") == (expected.count("undamped") if undamped is None else undamped)

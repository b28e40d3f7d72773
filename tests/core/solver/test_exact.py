"""Random problems against their exact determinants, in random units."""

import numpy as np
import pytest

import qepwidgets as qw
from qepwidgets.core.problem.spectrum import KINDS
from tests.core.solver import exact


def compare(rng, matrices, *, rotate=False, rtol=1e-10, kinds=KINDS):
    """Check solve on the problem in other coordinates. If it is regular, return result and answer."""
    answer = exact.answer(*matrices, digits=100)
    if rotate:
        Q = exact.unitary(rng, len(matrices[0]), np.iscomplexobj(matrices[0]))
        matrices = [Q.conj().T @ A @ Q for A in matrices]
    P, rate = exact.in_other_units(rng, *matrices)
    if answer is None:
        with pytest.raises(qw.QEPError, match="not regular"):
            qw.solve(P)
        return None
    s = qw.solve(P)
    assert [s.count(kind) for kind in kinds] == [answer.count(kind) for kind in kinds]
    errors = exact.relative_errors(exact.ordinary(s.eigenvalues) / rate, answer.others)
    assert np.all(errors <= rtol ** (1 / answer.multiplicities))
    assert exact.backward_errors(P, s).max() <= 1e-13
    if P.is_real or s.structured:
        assert np.array_equal(np.sort(s.eigenvalues), np.sort(s.eigenvalues.conj()))
    return s, answer


def check_multiplicities(s, answer, M, K):
    plain = np.isfinite(s.eigenvalues) & (s.eigenvalues != 0)
    assert sorted(s.algebraic_multiplicities[plain]) == sorted(answer.multiplicities)
    for kind, A in (("zero", K), ("infinite", M)):
        assert np.all(s.algebraic_multiplicities[s.kinds == kind] == answer.count(kind))
        assert np.all(s.geometric_multiplicities[s.kinds == kind] == len(A) - np.linalg.matrix_rank(A))


@pytest.mark.parametrize("rotate", [False, True])
@pytest.mark.parametrize("seed", range(50))
def test_semidefinite(seed, rotate):
    rng = np.random.default_rng([seed, rotate])
    M, D, K = exact.semidefinite_integers(rng, is_complex=seed % 4 == 3)
    if result := compare(rng, (M, D, K), rotate=rotate):
        assert result[0].structured
        assert result[0].warnings == ()
        check_multiplicities(*result, M, K)


@pytest.mark.parametrize("seed", range(40))
def test_feather_and_heavy_dampers(seed):
    rng = np.random.default_rng(seed)
    M, D, K = exact.semidefinite_integers(rng, is_complex=seed % 4 == 3)
    compare(rng, (M, D * 2.0 ** rng.integers(-60, 50), K))


@pytest.mark.parametrize("penalty", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_chains_of_very_different_parts(seed, penalty):
    rng = np.random.default_rng([seed, penalty])
    n = int(rng.integers(2, 7))

    def size(octaves):
        return 2.0 ** rng.integers(-octaves, octaves + 1)

    M = np.diag([size(12) * (rng.random() < 0.8) for _ in range(n)])
    supports = [(i, None, 2.0**120 if penalty else size(10)) for i in range(n) if rng.random() < 0.25]
    K = exact.springs(n, [(i, i + 1, size(10)) for i in range(n - 1)] + supports)
    D = size(25) * exact.springs(n, [(i, None, size(8)) for i in range(n) if rng.random() < 0.35])
    compare(rng, (M, D, K), rtol=1e-8, kinds=("zero", "infinite", "overdamped", "unstable"))


@pytest.mark.parametrize("rotate", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_general(seed, rotate):
    rng = np.random.default_rng([seed, rotate])
    M, D, K = exact.general_integers(rng, is_complex=seed % 4 == 3)
    if result := compare(rng, (M, D, K), rotate=rotate):
        check_multiplicities(*result, M, K)


@pytest.mark.parametrize("seed", [*range(25), 86])
def test_hermitian_indefinite(seed):
    rng = np.random.default_rng(seed)
    compare(rng, [A + A.conj().T for A in exact.general_integers(rng, is_complex=seed % 4 == 3)])


@pytest.mark.parametrize("seed", range(30))
def test_gyroscopic(seed):
    rng = np.random.default_rng(seed)
    is_complex = seed % 4 == 3
    M, D, K = exact.semidefinite_integers(rng, is_complex)
    G = exact.integers(rng, M.shape, is_complex)
    if result := compare(rng, (M, D * rng.integers(2) + G - G.conj().T, K), rotate=seed % 2):
        assert result[0].count("unstable") == 0

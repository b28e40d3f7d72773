"""Public models with known counts and values."""

import numpy as np
import pytest
import scipy.io

import qepwidgets as qw
from tests.core.solver.exact import in_other_units

# name: zero, infinite, and the lowest pair with the accuracy of its real and its imaginary part.
# The counts are those of Theorem 11 on SciPy's null spaces, and the pairs agree with SciPy's eigvals on the
# companion matrix in 1/λ. The first five models are NLEVP's.
STRUCTURES = {
    "damped_beam": (0, 0, (-7.42298 + 72.23065j, 1e-5, 1e-5)),
    "shaft": (0, 402, (-4.0955e-6 + 56.29269j, 1e-10, 1e-5)),
    "spring_dashpot": (0, 8, None),
    "spring": (0, 0, None),
    "sleeper": (0, 0, None),
    "tuned_mass_damper": (0, 0, (-0.009481 + 0.428803j, 1e-6, 1e-6)),
    "bcsst01": (0, 47, (-1.411115 + 5.075006j, 1e-6, 1e-6)),
    "free_bar": (10, 0, None),
    "free_wing_beam": (10, 0, None),
}
OUTSIDE = dict.fromkeys(["gen_hyper2", "sign1", "speaker_box"], "not positive semidefinite") | dict.fromkeys(
    ["hospital", "cd_player", "wiresaw1", "power_plant", "qep1"], "not Hermitian"
)


@pytest.fixture
def load(models):
    def problem(name):
        stored = scipy.io.loadmat(next(models.glob(f"*/{name}.mat")))
        return qw.QEP(stored["M"], stored["D"], stored["K"])

    return problem


@pytest.mark.parametrize("name", STRUCTURES)
def test_structure(load, name):
    zero, infinite, lowest = STRUCTURES[name]
    s = qw.solve(load(name))
    assert (s.count("zero"), s.count("infinite"), s.count("unstable")) == (zero, infinite, 0)
    assert s.structured
    assert s.warnings == ()
    assert s.backward_errors.max() <= 1e-13
    if lowest:
        value = s.eigenvalues[s.eigenvalues.imag > 0][0]
        assert value.real == pytest.approx(lowest[0].real, abs=lowest[1])
        assert value.imag == pytest.approx(lowest[0].imag, abs=lowest[2])


def test_half_the_modes_of_the_damped_beam_are_undamped(load):
    """Its damper is at mid-span, where the 100 antisymmetric modes are at rest."""
    assert qw.solve(load("damped_beam")).count("undamped") == 200


def test_rounded_nastran_data(load):
    P = load("swept_plane")
    s = qw.solve(P)
    assert s.structured
    assert s.count("unstable") == 0
    assert set(s.geometric_multiplicities[s.kinds == "zero"]) == {3}
    assert s.backward_errors.max() <= 1e-9
    assert any("K looks rounded" in warning for warning in s.warnings)
    # The undamped frequencies that Nastran itself gives for this model.
    assert qw.undamped_modes(P).frequencies[:3] == pytest.approx([8.414489, 21.40069, 35.24896], rel=1e-6)
    assert not qw.solve(P.replace(tol=1e-14)).structured


@pytest.mark.parametrize("name", OUTSIDE)
def test_outside_the_theory(load, name):
    s = qw.solve(load(name))
    assert not s.structured
    assert OUTSIDE[name] in s.reason
    assert s.backward_errors.max() <= 1e-13


def test_kinds_outside_the_theory(load):
    assert not qw.solve(load("gen_hyper2")).eigenvalues.imag.any()
    assert qw.solve(load("wiresaw1")).count("undamped") == 20
    # The eigenvalues of NLEVP's qep1 are the roots of its determinant, −6λ⁵ + 11λ⁴ − 12λ³ + 12λ² − 6λ + 1.
    assert np.sort(qw.solve(load("qep1")).eigenvalues) == pytest.approx([-1j, 1j, 1 / 3, 1 / 2, 1, np.inf])
    with pytest.raises(qw.QEPError, match="not regular"):
        qw.solve(load("qep5"))


@pytest.mark.parametrize(
    "name",
    [
        "damped_beam",
        "shaft",
        "spring_dashpot",
        "bcsst01",
        "free_bar",
        "swept_plane",
        "speaker_box",
        "cd_player",
    ],
)
def test_units_change_no_kind(load, name):
    P = load(name)
    scaled, _ = in_other_units(np.random.default_rng(0), P.M, P.D, P.K)
    assert sorted(qw.solve(scaled).kinds) == sorted(qw.solve(P).kinds)


def test_penalty_supports_on_rounded_data(load):
    P = load("swept_plane")
    s = qw.solve(P.replace(K=P.K + np.diag(1e36 * (np.arange(P.n) < 3))))
    assert s.backward_errors.max() <= 1e-9

"""The stability verdict is right, or says that the data cannot tell, and which argument settles it."""

import re
import warnings

import numpy as np
import pytest
import scipy.linalg

import qepwidgets as qw
from tests.core import beams
from tests.core.analysis import thresholds
from tests.core.beams import EULER_LOAD, FIRST_FREQUENCY, cantilever, even, exported, free_beam

# 4.7300… is the first positive root of cos β cosh β = 1.
FREE_FREQUENCY = 4.730040744862704**2 * np.sqrt(beams.STIFFNESS / beams.MASS) / beams.LENGTH**2
GRADED = 2 * np.linspace(0, 1, 101) ** 1.1


def column(ratio, elements=20, digits=None, **options):
    M, K, G = cantilever(even(elements))
    return qw.QEP(*(exported(A, digits) for A in (M, M / 2, K - ratio * EULER_LOAD * G)), **options)


def growth_of_column(ratio):
    """The positive root of λ² + λ/2 + k for the lowest k, on a mesh that resolves it to six digits."""
    M, K, G = cantilever(even(20))
    return np.roots([1, 0.5, scipy.linalg.eigvalsh(K - ratio * EULER_LOAD * G, M)[0]]).max()


def rate_in(doubt):
    return float(re.search(r"e\^\(([^t]+)t\)", doubt)[1].replace("−", "-"))


def first_frequency(s):
    return s.frequencies[s.frequencies > 0][0]


@pytest.mark.parametrize(("ratio", "elements"), [(1.2, 15), (1.2, 20), (1.2, 200), (1.001, 20), (1.001, 200)])
def test_a_buckled_column_is_unstable_beyond_doubt(ratio, elements):
    P = column(ratio, elements)
    s = qw.solve(P)
    found = qw.diagnose(P, spectrum=s)
    assert (found.stability, found.doubts, s.count("unstable")) == ("unstable", (), 1)
    assert s.eigenvalues.real.max() == pytest.approx(
        growth_of_column(ratio), rel=1e-4 if ratio > 1.1 else 5e-3
    )


def test_every_way_in_sees_the_buckling():
    P, rate = column(1.2), growth_of_column(1.2)
    tip = np.eye(P.n)[-2]
    assert qw.polyeig(P.K, P.D, P.M)[1].real.max() == pytest.approx(rate)
    assert qw.DampingFamily(P, tip).eigenvalues(0).real.max() == pytest.approx(rate)
    late = qw.free_response(P, [3, 4], np.zeros(P.n), tip).displacements[:, -2]
    assert np.log(late[1] / late[0]) == pytest.approx(rate, rel=1e-5)
    response = qw.frequency_response(P, [0, 2], tip)
    assert response.displacements[0] == pytest.approx(np.linalg.solve(P.K, tip))
    assert "unstable" in response.warnings[0]


def test_galloping():
    M, K, _ = cantilever(even(20))
    P = qw.QEP(M, 0.02 * (K / FIRST_FREQUENCY - 1.35 * FIRST_FREQUENCY * M), K)
    found = qw.diagnose(P)
    assert (found.stability, found.doubts) == ("unstable", ())
    assert qw.solve(P).eigenvalues.real.max() == pytest.approx(0.01 * 0.35 * FIRST_FREQUENCY, rel=1e-5)


@pytest.mark.parametrize("digits", [6, 7, 8, "single"])
def test_a_rounded_free_beam_names_the_rounding_and_rigid_settles_it(digits):
    M, K, _ = free_beam(GRADED)
    P = qw.QEP(exported(M, digits), None, exported(K, digits))
    (doubt,) = qw.diagnose(P).doubts
    assert ("single precision" if digits == "single" else f"rounded to {digits} digits") in doubt
    assert "rigid=" in doubt
    s = qw.solve(P.replace(rigid=2))
    assert (s.count("zero"), s.count("unstable"), s.doubts) == (4, 0, ())
    if digits != 6:
        assert first_frequency(s) == pytest.approx(FREE_FREQUENCY, rel=0.03 if digits == "single" else 0.01)
    else:
        assert "few correct digits" in s.warnings[0]


@pytest.mark.parametrize("gyroscopic", [False, True])
def test_rigid_holds_beside_damping_that_was_computed_from_the_rounded_stiffness(gyroscopic):
    M, K, _ = (exported(A, 8) for A in free_beam(GRADED[::4]))
    D = 1e-5 * K
    if gyroscopic:
        M, D, K = (scipy.linalg.block_diag(A, np.eye(2)) for A in (M, D, K))
        D[-1, -2], D[-2, -1] = 1, -1
    found = qw.diagnose(qw.QEP(M, D, K, rigid=2))
    assert (found.stability, found.rigid_body_modes, found.doubts) == ("drifting", 2, ())


def reduced_to_modes(elements):
    M, K, _ = free_beam(even(elements))
    X = scipy.linalg.eigh(K, M)[1][:, :10]
    return X.T @ M @ X, X.T @ K @ X


def reduced_to_frequencies(elements):
    M, K, _ = free_beam(even(elements))
    return np.eye(10), np.diag(scipy.linalg.eigvalsh(K, M)[:10])


def craig_bampton(elements):
    M, K, _ = free_beam(even(elements))
    ends, inner = [0, 1, -2, -1], np.arange(2, len(M) - 2)
    T, block = np.zeros((len(M), 10)), np.ix_(inner, inner)
    T[ends, :4] = np.eye(4)
    T[inner] = np.hstack(
        [-np.linalg.solve(K[block], K[np.ix_(inner, ends)]), scipy.linalg.eigh(K[block], M[block])[1][:, :6]]
    )
    return T.T @ M @ T, T.T @ K @ T


@pytest.mark.parametrize("elements", [8, 13, 20, 21, 30, 47, 60])
@pytest.mark.parametrize("reduce", [reduced_to_modes, reduced_to_frequencies, craig_bampton])
def test_a_reduced_free_beam_has_its_zeros_or_a_doubt_that_leads_to_them(reduce, elements):
    M, K = reduce(elements)
    s = qw.solve(qw.QEP(M, None, K))
    assert (s.count("zero"), s.count("unstable")) == (4, 0) or "rigid=2" in s.doubts[0]
    s = qw.solve(qw.QEP(M, None, K, rigid=2))
    assert (s.count("zero"), s.count("undamped"), s.doubts) == (4, 16, ())
    assert first_frequency(s) == pytest.approx(FREE_FREQUENCY, rel=1e-3)


def test_a_tiny_negative_diagonal_entry_is_pointed_out():
    P = qw.QEP(np.diag([1, 1e-17]), None, np.diag([1, -1e-16]), labels=["u", "v"])
    found = qw.diagnose(P)
    assert found.stability == "unstable"
    assert "K[1, 1], at v, is −1e−16" in found.doubts[0]
    assert rate_in(found.doubts[0]) == pytest.approx(np.sqrt(10), rel=0.02)
    free, buckled = (qw.diagnose(P.replace(rigid=count)) for count in (1, 0))
    assert (free.stability, free.doubts, buckled.stability, buckled.doubts) == (
        "drifting",
        (),
        "unstable",
        (),
    )


def test_a_very_short_element_is_not_taken_for_a_rigid_body_mode_in_silence():
    M, K, _ = cantilever(np.sort(np.append(even(10), 1.6 + 3e-5)))
    (doubt,) = qw.diagnose(qw.QEP(M, None, K)).doubts
    assert "differ too much for double precision" in doubt
    assert "rigid=0" in doubt
    s = qw.solve(qw.QEP(M, None, K, rigid=0))
    assert (s.count("zero"), s.doubts) == (0, ())
    assert "no correct digit" in s.warnings[0]
    assert s.frequencies[0] == pytest.approx(FIRST_FREQUENCY, rel=0.5)


def calculix(models, name, **options):
    folder = models / "formats" / "calculix" / name
    return qw.load(M=folder / "job.mas.gz", K=folder / "job.sti.gz", symmetric=True).replace(**options)


def test_directions_without_mass_and_stiffness_are_named(models):
    (doubt,) = qw.diagnose(calculix(models, "beamfsh1")).doubts
    assert "M and K are both nearly singular along the same 3 directions" in doubt


def test_noise_on_the_diagonal_of_an_export(models):
    assert "rigid=6" in qw.diagnose(calculix(models, "damper1")).doubts[0]
    s = qw.solve(calculix(models, "damper1", rigid=6))
    assert (s.count("zero"), s.count("unstable"), s.doubts) == (12, 0, ())
    # CalculiX prints 0.3760200E+07 for mode 7, in damper1.dat.
    assert first_frequency(s) == pytest.approx(3.7602e6, rel=1e-5)


@pytest.mark.parametrize("elements", [80, 200])
def test_a_growth_far_below_the_error_of_its_eigenvalue_is_found(elements):
    """On 10 elements the real part is far above the errors of a plain eigensolver, which is the reference."""
    M, K, G = beams.becks_column(even(10, 1))
    I = np.eye(len(M))
    plain = np.linalg.eigvals(
        np.block([[0 * I, I], [-np.linalg.solve(M, K - 11 * G), -1e-6 * np.linalg.solve(M, K)]])
    )
    M, K, G = beams.becks_column(even(elements, 1))
    s = qw.solve(qw.QEP(M, 1e-6 * K, K - 11 * G))
    assert (s.count("unstable"), s.count("undamped"), s.warnings) == (2, 0, ())
    assert s.eigenvalues.real.max() == pytest.approx(plain.real.max(), rel=0.02)


def test_a_doubt_says_how_fast_the_motion_would_grow():
    readings = set()
    for ratio in np.linspace(1.001, 1.05, 20):
        P = column(ratio, digits=7)
        (doubt,), lowest = qw.diagnose(P).doubts, scipy.linalg.eigvalsh(P.K, P.M)[0]
        readings.add(lowest < 0)
        if lowest < 0:
            assert rate_in(doubt) == pytest.approx(np.roots([1, 0.5, lowest]).max(), rel=0.06)
        else:  # Rounding has hidden the buckling, so the doubt can only give a bound.
            assert growth_of_column(ratio) < rate_in(doubt) < FIRST_FREQUENCY
    assert readings == {False, True}


def test_each_reading_of_a_rounded_column_can_be_chosen():
    P = column(1.01, digits=7)
    found = qw.diagnose(P)
    assert found.doubts[0] in found.warnings
    assert "Doubt: " in repr(found)
    held, free = (qw.diagnose(P.replace(rigid=count)) for count in (0, 1))
    assert (held.rigid_body_modes, held.doubts, free.rigid_body_modes, free.doubts) == (0, (), 1, ())


def test_a_doubt_that_cannot_change_the_verdict_is_only_a_warning():
    P = column(1.01, digits=7)
    found = qw.diagnose(P.replace(D=-1e3 * P.M))
    assert (found.stability, found.doubts) == ("unstable", ())
    assert any("rigid=" in warning for warning in found.warnings)


ORDINARY = {
    "typed chain": lambda: qw.models.chain(np.full(300, 12.345), 1234.5, 0.12345),
    "beam in whole numbers": lambda: qw.models.beam(123, {0.3: 1.0}, ends="fixed-free"),
    "free beam": lambda: qw.QEP(*np.array(free_beam(even(200)))[[0, 0, 1]]),
    "export with enough digits": lambda: column(0.5, 20, 10),
    "penalty supports": lambda: (lambda M, K, G: qw.QEP(M, None, K + np.diag([1e36, 1e36] + [0] * 6)))(
        *free_beam(even(3))
    ),
    "soft mounts": lambda: (lambda M, K, G: qw.QEP(M, None, K + 0.1 * M))(*free_beam(even(10))),
    "stiff link": lambda: qw.models.chain([1, 1, 1], [1, 1e10, 1], ends="fixed-free"),
    **{name: lambda name=name: qw.models.preset(name) for name in qw.models.PRESETS},
    **{f"example {name}": lambda name=name: qw.models.paper_example(name) for name in (15, 20, 21, 39, 40)},
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_models_have_no_doubts(name):
    assert qw.diagnose(ORDINARY[name]()).doubts == ()


@pytest.mark.parametrize("family", thresholds.FAMILIES)
@pytest.mark.parametrize("elements", [5, 14, 40])
def test_each_verdict_is_right_or_in_doubt(family, elements):
    rng = np.random.default_rng(elements)
    build = family(thresholds.mesh(rng, elements))
    for digits in (None, *range(6, 13)):
        for offset in (-0.01, 0.01, *rng.choice([-1, 1], 2) * 10 ** rng.uniform(-3, -0.3, 2)):
            right, doubted = thresholds.outcome(build(1 + offset), 1 + offset, digits)
            assert right or doubted, (digits, offset)
            assert digits or abs(offset) < 0.01 or (right and not doubted), offset


@pytest.mark.parametrize("family", thresholds.FAMILIES)
def test_the_same_on_a_fine_mesh(family):
    # A shaft has two planes of bending, and so the same number of coordinates on half of the elements.
    build = family(np.linspace(0, 1, 101 if family is thresholds.whirl else 201))
    for ratio in (0.99, 1.01):
        assert thresholds.outcome(build(ratio), ratio, None) == (True, False)
    assert any(thresholds.outcome(build(1.01), 1.01, 11))


def calls(P, tip):
    """Every entry point that takes a semidefinite problem, as a result that carries warnings or a call."""
    family, omega = qw.DampingFamily(P, tip), qw.undamped_modes(P).frequencies[0]
    results = [
        qw.solve(P),
        qw.diagnose(P),
        qw.undamped_modes(P),
        qw.zero_structure(P),
        qw.deflate_zero(P),
        qw.deflate_infinite(P),
        qw.deflate_imaginary(P),
        qw.solve(qw.deflate_zero(P).reduced),
        qw.hyperbolicity(P),
        qw.design_damper(P, omega),
        qw.rank_one_damper(P),
        qw.clearing_damper(P),
        qw.rank_dampers(P, 5),
        qw.free_response(P, [1], tip),
        qw.frequency_response(P, [1], tip),
        family.spectrum(1),
        family.locus([0, 1]),
    ]
    bare = [
        lambda: qw.polyeig(P.K, P.D, P.M),
        lambda: family.eigenvalues(1),
        lambda: family.eigenvector(1, 0),
        lambda: qw.mode_damper(P, omega, 0.1),
        lambda: qw.place_pair(P, omega, -omega),
        lambda: qw.pencil(P, "S"),
        lambda: qw.pencil(P, "H"),
        lambda: qw.j_hermitian(P),
        lambda: qw.inertia(P, -1),
        lambda: qw.eigenvalue_types(P),
    ]
    return results, bare


@pytest.mark.parametrize("elements", [6, 60])
def test_no_entry_point_loses_a_doubt(elements):
    """The column has buckled by less than its digits can show. The larger one takes the fast path."""
    M, K, G = cantilever(even(elements))
    load = 1 / scipy.linalg.eigvalsh(G, K)[-1]
    digits = 7 if elements == 6 else 11
    loaded = (exported(K - (1 + offset) * load * G, digits) for offset in np.geomspace(1e-6, 1e-3, 30))
    P = next(
        P
        for K in loaded
        if (P := qw.QEP(M, None, K)).factorization("K").rank < P.n and not P.factorization("K").defect
    )
    results, bare = calls(P, np.eye(P.n)[3])
    for result in results:
        assert any("rigid=1" in text for text in result.warnings), type(result)
        assert "rigid=1" in repr(result)
    for call in bare:
        with pytest.warns(qw.QEPWarning) as caught:
            call()
        assert any("rigid=1" in str(warning.message) for warning in caught)
        assert {warning.filename for warning in caught} == {__file__}


def test_a_sound_model_raises_no_warning():
    P = qw.models.chain([1, 2, 3, 4], ends="free-free")
    results, bare = calls(P, np.array([1, -1, 0, 0]))
    assert not any(result.warnings for result in results)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for call in bare:
            call()


@pytest.mark.parametrize("vectors", [False, True])
def test_the_spectrum_of_another_problem_is_refused(vectors):
    A = column(0.999999)
    for B in (column(1.000001), A.replace(D=-A.D), A.replace(tol=1e-6)):
        with pytest.raises(qw.QEPError, match="another problem"):
            qw.diagnose(A, spectrum=qw.solve(B, vectors=vectors))
    assert qw.diagnose(A, spectrum=qw.solve(column(0.999999), vectors=vectors)).rigid_body_modes == 0


def test_the_spectrum_of_a_family_belongs_to_its_viscosities():
    family = qw.DampingFamily(qw.models.rod(130, dampers=[]), qw.models.damper_matrix(130, [5, (8, 9)]))
    s = family.spectrum([1, 2])
    assert qw.diagnose(family.problem([1, 2]), spectrum=s).stability == "asymptotically stable"
    with pytest.raises(qw.QEPError, match="another problem"):
        qw.diagnose(family.problem([1, 2.001]), spectrum=s)

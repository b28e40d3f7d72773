import dataclasses

import numpy as np
import pytest

import qepwidgets as qw


def uncoupled(*oscillators, **options):
    """One coordinate for each (m, d, k)."""
    return qw.QEP(*map(np.diag, np.array(oscillators).T), **options)


def test_a_model_with_every_kind_of_motion():
    rigid, massless = [(1, 0, 0), (1, 3, 0), (2, 0, 0)], [(0, 0, 1), (0, 1, 5)]
    P = uncoupled(*rigid, *massless, (1, 0, 4), (2, 0, 8), (1, 0, 9), (1, 0.2, 25), labels=list("abcdefghi"))
    d = qw.diagnose(P)
    assert (d.rigid_body_modes, d.damped_rigid_body_modes, d.massless_motions) == (3, 1, 2)
    assert d.undamped_frequencies == pytest.approx((2, 3))
    assert d.slowest_decay == pytest.approx(0.1)
    for words in (
        "3 rigid-body modes give 5 zero eigenvalues. The damping reaches 1 of the 3",
        "2 massless coordinates (d and e) give 3 infinite eigenvalues. The damping reaches 1 of the 2.",
        "misses 3 modes, at 2 rad/s (0.31831 Hz) twice and 3 rad/s",
        "halves every 6.93 s",
        "damping ratio is 2%, at 5 rad/s",
    ):
        assert words in repr(d)


@pytest.mark.parametrize(
    ("oscillator", "stability", "words"),
    [
        ((1, 1, 1), "asymptotically stable", "dies out"),
        ((1, 3, 2), "asymptotically stable", "does not oscillate"),
        ((0, 0, 1), "asymptotically stable", "no free motion"),
        ((1, 0, 1), "marginally stable", "There is no damping"),
        ((1, 1, 0), "marginally stable", "comes to rest"),
        ((1, 0, 0), "drifting", "never stops"),
        ((1, 0, -1), "unstable", "K is not positive semidefinite"),
        ((1, -2, 5), "unstable", "oscillates at 2 rad/s (0.31831 Hz) and doubles every 0.693 s"),
        ((1, 1j, 2), "marginally stable", "without decay at 1 rad/s (0.15915 Hz) and 2 rad/s"),
    ],
)
def test_stability(oscillator, stability, words):
    d = qw.diagnose(qw.QEP(*oscillator))
    assert d.stability == stability
    assert words in repr(d)
    assert "nan" not in repr(d)


def test_a_defective_frequency_is_not_called_stable():
    d = qw.diagnose(qw.QEP(np.eye(2), None, [[1, 1], [0, 1]]))
    assert (d.stability, d.damped_rigid_body_modes) == ("drifting", None)
    assert "builds up" in repr(d)


def test_a_singular_mass_that_mixes_coordinates_names_none():
    assert "1 motion without mass gives 2" in repr(qw.diagnose(qw.QEP(np.ones((2, 2)), None, np.eye(2))))


def test_an_empty_model():
    assert qw.diagnose(qw.QEP(*np.zeros((3, 0, 0)))).sentences == ("The model has no coordinates.",)


def test_labels_and_notes_stay_text():
    d = qw.diagnose(uncoupled((0, 0, 1), (1, 1, 1), labels=["<img src=x>", "b"], notes=["<script>"]))
    assert "Note: <script>" in repr(d)
    assert "&lt;img src=x&gt;" in d._repr_html_()
    assert "<script>" not in d._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        d.stability = "unstable"


def test_a_given_spectrum_is_used():
    P = qw.QEP(1, 1, 1)
    spectrum = dataclasses.replace(qw.solve(P), warnings=("A doubt.",))
    assert repr(qw.diagnose(P, spectrum=spectrum)).endswith("Warning: A doubt.")


@pytest.mark.parametrize(
    ("P", "spectrum"), [(np.eye(2), None), (qw.QEP(1, 1, 1), [1j, -1j]), (qw.QEP(1, 1, 1), "other")]
)
def test_bad_arguments(P, spectrum):
    spectrum = qw.solve(uncoupled((1, 1, 1), (1, 1, 1))) if spectrum == "other" else spectrum
    with pytest.raises(qw.QEPError):
        qw.diagnose(P, spectrum=spectrum)


@pytest.mark.parametrize(
    ("name", "counts"),
    [("structures/free_bar", (6, 2, 0)), ("structures/bcsst01", (0, 0, 24)), ("nlevp/spring", (0, 0, 0))],
)
def test_public_models(name, counts, models):
    d = qw.diagnose(qw.load(models / f"{name}.mat"))
    assert (d.rigid_body_modes, d.damped_rigid_body_modes, d.massless_motions) == counts


def test_the_spectrum_of_another_model_of_the_same_size_is_refused():
    with pytest.raises(qw.QEPError, match="another problem"):
        qw.diagnose(qw.QEP(1, 1, 1), spectrum=qw.solve(qw.QEP(1, 0, 1)))

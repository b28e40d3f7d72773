"""The three large public models. Each .reference.tsv has its lowest ω², from an independent computation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qepwidgets as qw


@pytest.mark.parametrize(
    ("name", "zeros", "library"),
    [("free_cube_tet", 6, "rslab"), ("skyscraper_bcsst25", 0, "superlu"), ("gun_cavity", 1224, "superlu")],
)
def test_reference_values_and_zero_counts(models, name, zeros, library, monkeypatch):
    """The numbers of zeros are those in the same files."""
    monkeypatch.setenv("QEPWIDGETS_FACTORIZATION", library)
    reference = np.loadtxt(models / "large" / f"{name}.reference.tsv")[:, 0]
    reference = reference[reference > 0][: 14 if zeros else None]
    P = qw.load(models / "large" / f"{name}.mat", D=0, sparse=True)
    s = qw.solve(P, vectors=False, modes=len(reference))
    assert s.count("zero") == 2 * zeros
    assert_allclose(s.eigenvalues[s.eigenvalues.imag > 0][: len(reference)] ** 2, -reference, rtol=1e-11)
    assert s.backward_errors.max() < 1e-12
    assert not s.doubts

import pytest

from qepwidgets.core.solver import dispatch


@pytest.fixture
def always_fast(monkeypatch):
    """Send problems of every size through the iteration."""
    monkeypatch.setattr(dispatch, "ABERTH_FOR_MANY", 0)

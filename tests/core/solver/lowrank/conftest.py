import pytest

from qepwidgets.core.solver.lowrank import engine


@pytest.fixture
def always_fast(monkeypatch):
    """Send problems of every size through the iteration."""
    monkeypatch.setattr(engine, "LARGE", 0)

import pytest


@pytest.fixture(autouse=True)
def _nobody_logged_in(monkeypatch):
    monkeypatch.delenv("JUPYTERHUB_USER", raising=False)
    monkeypatch.delenv("NBGRADER_EXECUTION", raising=False)

import os
from pathlib import Path

import pytest

# The tests run on what every user has. Those of the optional library choose it themselves.
os.environ.setdefault("QEPWIDGETS_FACTORIZATION", "superlu")


@pytest.fixture(scope="session")
def models():
    """The folder of public models and sample files, which is not part of the project."""
    folder = os.environ.get("QEPWIDGETS_MODELS")
    if not folder:
        pytest.skip("QEPWIDGETS_MODELS is not set")
    return Path(folder)

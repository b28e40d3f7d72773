import os
from collections import Counter
from pathlib import Path

import pytest

# The tests run on what every user has. Those of the optional library choose it themselves.
os.environ.setdefault("QEPWIDGETS_FACTORIZATION", "superlu")

# These files take minutes, though they have few tests.
SLOW_FILES = ("test_nbgrader.py",)


def pytest_collection_modifyitems(items):
    """The slow files start first, and then those with most tests, so that no worker is left to end alone."""
    counts = Counter(item.path for item in items)
    items.sort(key=lambda item: (item.path.name not in SLOW_FILES, -counts[item.path]))


@pytest.fixture(scope="session")
def models():
    """The folder of public models and sample files, which is not part of the project."""
    folder = os.environ.get("QEPWIDGETS_MODELS")
    if not folder:
        pytest.skip("QEPWIDGETS_MODELS is not set")
    return Path(folder)

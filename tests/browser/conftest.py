"""Fixtures for tests in a real browser. The helpers behind them are in harness.py."""

import pytest

from tests.browser import harness


@pytest.fixture(scope="module")
def browser():
    # Playwright keeps an event loop running, which must be gone before other modules run notebooks.
    with harness.launch_browser() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """A new visitor's tab at 1366×768. A script error or a request that leaves the server fails the test."""
    with harness.visit(browser) as page:
        yield page


@pytest.fixture(scope="module")
def server():
    """`qepwidgets serve` with the project's own notebooks."""
    with harness.serve() as server:
        yield server
        print(server.log())


@pytest.fixture(scope="module")
def lab():
    """`qepwidgets lab` on fresh copies of the project's notebooks."""
    with harness.lab() as server:
        yield server
        print(server.log())

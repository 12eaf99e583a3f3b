"""Fixtures that several folders of tests share."""

import pytest

from support.browser import launched


@pytest.fixture(scope="session")
def browser():
    """One browser serves the whole run, and each test opens a window of its own in it."""
    with launched() as running:
        yield running

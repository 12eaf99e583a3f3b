"""Fixtures that several folders of tests share."""

import gc

import pytest

from support.browser import launched

# As in a command, since each garbage collection would walk every object of numba, SciPy and Pyomo.
gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def browser():
    """One browser serves the whole run, and each test opens a window of its own in it."""
    with launched() as running:
        yield running

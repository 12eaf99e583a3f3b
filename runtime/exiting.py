"""Ending one of our own processes without delay."""

import atexit
import gc
from functools import cache


@cache
def exit_quickly() -> None:
    """Skip the garbage collections at exit, which would walk every object of numba, SciPy and Pyomo."""
    atexit.register(gc.freeze)

"""Less garbage collection in our own processes, where each would walk every object of numba, SciPy and Pyomo."""

import atexit
import gc
from functools import cache


@cache
def collect_seldom() -> None:
    """Wait for many new objects before each collection, and skip those at exit."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)

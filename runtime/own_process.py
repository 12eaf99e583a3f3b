"""Savings that suit a process of our own, and that a library must not force on its user's."""

import atexit
import gc
import sys
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any


@cache
def tune_own_process() -> None:
    """Collect garbage less often, and put off the import of SciPy's slowest packages."""
    # Each garbage collection would walk every object of numba, SciPy and Pyomo.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # Pyomo imports these whenever SciPy is installed. They take longer to import than Pyomo, and go unused.
    for name in ("scipy.stats", "scipy.integrate"):
        sys.modules.setdefault(name, _Deferred(name))


class _Deferred(ModuleType):
    """A stand-in for a package, which imports the package when one of its members is first wanted."""

    def __getattr__(self, member: str) -> Any:
        if member.startswith("__") and member not in ("__path__", "__all__"):
            raise AttributeError(member)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), member)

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
    # Each garbage collection would walk every object of numba, SciPy and Pyomo.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # Pyomo imports these whenever SciPy is there. That takes longer than its own import, and nothing uses them.
    for name in ("scipy.stats", "scipy.integrate"):
        sys.modules.setdefault(name, _Deferred(name))


class _Deferred(ModuleType):
    """Stands for a package until one of its members is wanted."""

    def __getattr__(self, member: str) -> Any:
        if member.startswith("__") and member not in ("__path__", "__all__"):
            raise AttributeError(member)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), member)

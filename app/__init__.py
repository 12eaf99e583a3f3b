"""Split orders and set base stocks across unreliable suppliers.

    >>> import sourceplan as sp
    >>> result = sp.optimize(sp.example("thesis-2"))  # doctest: +SKIP

Names are imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sourceplan.api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name == "__all__" or not name.startswith("_"):
        public = import_module("sourceplan.api")
        if name == "__all__" or name in public.__all__:
            return getattr(public, name)
    raise AttributeError(f"module 'sourceplan' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*import_module("sourceplan.api").__all__, "__version__"]

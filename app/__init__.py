"""Split orders and set base stocks across unreliable suppliers.

    >>> import sourceplan as sp
    >>> result = sp.optimize(sp.example("thesis-2"))  # doctest: +SKIP

Names are imported on first use, so that the command line starts quickly.
"""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sourceplan.api import *  # noqa: F403


@cache
def _homes() -> dict[str, str]:
    """The module of each public name, read from `api.py` without running its imports."""
    import ast
    from importlib.resources import files

    statements = ast.parse(files(__name__).joinpath("api.py").read_bytes()).body
    imports = [each for each in statements if isinstance(each, ast.ImportFrom)]
    return {alias.name: str(each.module) for each in imports for alias in each.names}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name == "__all__":
        return sorted(_homes())
    if not name.startswith("_") and name in _homes():
        return getattr(import_module(_homes()[name]), name)
    raise AttributeError(f"module 'sourceplan' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*_homes(), "__version__"]

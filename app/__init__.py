"""Split orders and set base stocks across unreliable suppliers.

    >>> import sourceplan as sp
    >>> sp.example("thesis-2").months
    12

Start with `optimize`. The public names are listed in `__init__.pyi`, and everything else may change.
Each is imported on first use, so that the command line starts quickly.
"""

import lazy_loader as _lazy_loader

_public_name, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version(__name__)
    return _public_name(name)

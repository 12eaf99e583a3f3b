"""Compilation with numba, cached on disk wherever there is somewhere to write."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    # numba names its cache after the function and checks that one file, but compiles in what it calls.
    function.__qualname__ += "_" + _digest(Path(function.__code__.co_filename).parent)
    # A loop is not vectorised if it holds a call, or the test for a zero divisor of Python's error model.
    options = {"nogil": True, "error_model": "numpy", "forceinline": True}
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:
        # Neither the install folder nor the user's cache folder can be written.
        return cast(Function, njit(**options)(function))


@cache
def _digest(folder: Path) -> str:
    """Of a folder's source. A compiled function must take its callees and constants from its own folder."""
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")) if path.is_file())
    return hashlib.blake2b(sources, digest_size=6).hexdigest()

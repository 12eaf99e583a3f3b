"""Compilation with numba, cached on disk wherever there is somewhere to write."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    # A loop is not vectorised if it holds a call, or the test for a zero divisor of Python's error model.
    options = {"nogil": True, "error_model": "numpy", "forceinline": True}
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:
        # Neither the install folder nor the user's cache folder can be written.
        return cast(Function, njit(**options)(function))

"""Compilation with numba, cached on disk wherever there is somewhere to write."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    try:
        return cast(Function, njit(nogil=True, cache=True)(function))
    except RuntimeError:
        # Neither the install folder nor the user's cache folder can be written.
        return cast(Function, njit(nogil=True)(function))

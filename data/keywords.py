"""Answering a misspelt keyword of a public function with the nearest real one."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from sourceplan.data.errors import InputError, Mistake
from sourceplan.data.names import suggestion

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


class KeywordError(InputError, TypeError):
    """A keyword that a function does not have. It is a `TypeError` too, as Python itself would raise."""


def checks_keywords(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Make `function` raise a `KeywordError` for each keyword that it does not have."""
    known = inspect.signature(function).parameters

    @functools.wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Answer:
        if unknown := [name for name in keywords if name not in known]:
            text = f"is not a keyword of {function.__name__}."
            raise KeywordError(Mistake(text + suggestion(name, known), column=name) for name in unknown)
        return function(*arguments, **keywords)

    return checked

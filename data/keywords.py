"""The keywords of public functions: stating shared ones once, and answering a misspelt one with the nearest."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import ParamSpec, TypeVar, get_args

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


def takes_keywords(
    entries: str | Callable[[inspect.Parameter], str] = "", before: str = "", order: Iterable[str] = ()
) -> Callable[[Callable[Arguments, Answer]], Callable[Arguments, Answer]]:
    """Spell out the keywords of a function that ends in `**keywords: Unpack[...]`, and refuse any other.

    The signature shows each with the default None, but the function receives only those that were passed.
    They stand last, or ahead of the parameter `before`, and in the `TypedDict`'s order unless `order` gives one.
    The docstring lists them at `{settings}`: `entries` is that text, or a function that writes one keyword's entry.
    """

    def decorate(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
        signature = inspect.signature(function)
        *parameters, keywords = signature.parameters.values()
        types = get_args(keywords.annotation)[0].__annotations__
        blank = keywords.replace(kind=keywords.KEYWORD_ONLY, default=None)
        shared = [
            blank.replace(name=name, annotation=types[name]) for name in order or types if name in types
        ]
        place = list(signature.parameters).index(before or keywords.name)
        parameters[place:place] = shared
        vars(function)["__signature__"] = signature.replace(parameters=parameters)
        del function.__annotations__[keywords.name]
        function.__annotations__.update(types)
        text = entries if isinstance(entries, str) else "\n".join(map(entries, shared))
        function.__doc__ = (inspect.getdoc(function) or "").replace("{settings}", text)
        return checks_keywords(function)

    return decorate

"""Groups of flags. A group is stated once, and a command receives all of it as one record.

A command asks for a group with a parameter such as `output: Annotated[Output, Flags(Output)]`. On the
command line and in `--help`, the group's flags stand where that parameter does.
"""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer

Command = Callable[..., None]


class Flags:
    """A group of flags, and the function that makes a record of their values.

    The flags are the parameters of `make`, unless they are listed. A group may hold other groups.
    """

    def __init__(self, make: Callable[..., Any], parameters: Sequence[Parameter] = ()) -> None:
        self.make = make
        self.parameters = parameters or list(signature(make).parameters.values())

    def flat(self) -> Iterator[Parameter]:
        """List the flags in order, with those of each inner group in its place."""
        for parameter in self.parameters:
            inner = _group_of(parameter)
            yield from inner.flat() if inner else [parameter]

    def record(self, values: dict[str, Any]) -> Any:
        """Make the group's record, from the values of all of a command's flags."""
        keywords = {}
        for parameter in self.parameters:
            inner = _group_of(parameter)
            keywords[parameter.name] = inner.record(values) if inner else values[parameter.name]
        return self.make(**keywords)


def _group_of(parameter: Parameter) -> Flags | None:
    notes = getattr(parameter.annotation, "__metadata__", ())
    return next((note for note in notes if isinstance(note, Flags)), None)


def valued(metavar: str, text: str) -> Any:
    """Make the option of a flag that takes a value, with what the help calls that value and says of the flag."""
    return typer.Option(metavar=metavar, help=text)


def declared(name: str, kind: Any, option: Any, default: Any = None) -> Parameter:
    """Declare one flag of a listed group. `option` is what `typer.Option` or `typer.Argument` returned."""
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option])


def with_flat_flags(command: Command) -> Command:
    """Give a command the form that Typer needs, with one parameter for each flag."""
    flags = Flags(command)

    @functools.wraps(command)
    def flat(**values: Any) -> None:
        flags.record(values)

    return with_parameters(flat, flags.flat())


def with_parameters(wrapper: Command, parameters: Iterable[Parameter]) -> Command:
    """Tell Typer which keywords a function of `**values` takes."""
    keywords = [parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in parameters]
    wrapper.__annotations__ = {keyword.name: keyword.annotation for keyword in keywords}
    wrapper.__signature__ = Signature(keywords)  # type: ignore[attr-defined]
    return wrapper

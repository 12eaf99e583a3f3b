"""Arguments and flags that several commands share."""

import functools
import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sourceplan.data.errors import InputError
from sourceplan.solve.setting_help import SETTING_HELP

if TYPE_CHECKING:
    from sourceplan.data.files.case import LoadedCase
    from sourceplan.data.tables.options import ReadOptions

Command = Callable[..., None]

Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress and no warnings.")]

_METAVARS = {
    "gap": "TARGET",
    "time_limit": "SECONDS",
    "budget": "SECONDS",
    "solver": "NAME",
    "cvar_weight": "W",
    "cvar_level": "A",
    "min_service": "LEVEL",
}


def setting_option(name: str, panel: str | None = None) -> Any:
    """Make the flag of one of a solve's settings, with the help and default that `Settings` has."""
    setting = SETTING_HELP[name]
    default = True if isinstance(setting.default, bool) else setting.shown_default or False
    return typer.Option(
        help=setting.description, show_default=default, metavar=_METAVARS.get(name), rich_help_panel=panel
    )


Seed = Annotated[int, typer.Option(min=0, help=SETTING_HELP["seed"].description)]
Jobs = Annotated[int | None, setting_option("jobs")]
Validation = Annotated[int | None, setting_option("validation")]


def _flag(panel: str, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, show_default=False, **more)


_case = functools.partial(_flag, "Case (these override case.toml)")
_reading = functools.partial(_flag, "Reading files")


def bundles(name: str, collect: Callable[..., Any]) -> Callable[[Command], Command]:
    """Give a command the parameters of `collect`, and pass it what `collect` makes of them as `name`.

    A command with no such parameter runs inside what `collect` makes, which is then a context manager.
    """

    def decorate(command: Command) -> Command:
        own, added = inspect.signature(command).parameters, inspect.signature(collect).parameters

        @functools.wraps(command)
        def wrapper(**values: Any) -> None:
            bundle = collect(**{key: values.pop(key) for key in added})
            if name in own:
                command(**{name: bundle}, **values)
            else:
                with bundle:
                    command(**values)

        parameters = [
            p.replace(kind=p.KEYWORD_ONLY) for p in (*own.values(), *added.values()) if p.name != name
        ]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        return wrapper

    return decorate


@contextmanager
def _csv_marking(
    bom: Annotated[
        bool,
        typer.Option("--bom", help="Mark CSV files as UTF-8, so that Excel shows accents and other scripts."),
    ] = False,
) -> Iterator[None]:
    from sourceplan.data.tables.writing import BOM_VARIABLE

    before = os.environ.get(BOM_VARIABLE, "")
    os.environ[BOM_VARIABLE] = "1" if bom else before
    try:
        yield
    finally:
        os.environ[BOM_VARIABLE] = before


writes_csv = bundles("marking", _csv_marking)


def _read_options(
    encoding: Annotated[str | None, _reading("Text encoding, such as cp1252.")] = None,
    decimal: Annotated[str | None, _reading("The decimal mark: . or ,")] = None,
    column: Annotated[
        list[str] | None, _reading("Read a column from another heading. Repeatable.", metavar="NAME=HEADING")
    ] = None,
    sheet: Annotated[str | None, _reading("The sheet of a workbook to read.")] = None,
    where: Annotated[
        list[str] | None,
        _reading("Keep the rows that match; != leaves them out. Repeatable.", metavar="COLUMN=VALUE"),
    ] = None,
    default: Annotated[
        list[str] | None,
        _reading("Fill a missing column, or its blanks. Repeatable.", metavar="COLUMN=VALUE"),
    ] = None,
    percent: Annotated[
        list[str] | None, _reading("A column in which 2.5 means 2.5%. Repeatable.", metavar="COLUMN")
    ] = None,
) -> "ReadOptions":
    from sourceplan.data.tables.options import ReadOptions

    pairs = [entry.partition("=") for entry in column or ()]
    for name, equals, heading in pairs:
        if not (name.strip() and equals):
            raise InputError(
                f"--column {name}{equals}{heading}: write NAME=HEADING, such as unit_cost=Price."
            )
    columns = {name.strip(): heading.strip() for name, _, heading in pairs}
    return ReadOptions.among(locals())


reads_tables = bundles("reading", _read_options)
"""For a command with a parameter `reading: ReadOptions`."""


@dataclass(frozen=True)
class CaseSource:
    """The CASE argument, with the flags that change it or say how to read files."""

    path: str
    settings: dict[str, object]
    reading: "ReadOptions"

    def load(self) -> "LoadedCase":
        from sourceplan.data.files.case import load_case

        return load_case(self.path, self.settings, self.reading)


def reads_case(command: Command) -> Command:
    """For a command with a parameter `source: CaseSource`."""

    @functools.wraps(command)
    def sharing(source: CaseSource, **values: Any) -> None:
        """Let an option name a column that only the plan, the scenarios or the history has."""
        compared = getattr(values.get("request"), "compare", None)
        if compared or any(values.get(name) for name in ("plan", "hold", "scenarios", "history")):
            source = replace(source, reading=replace(source.reading, shared=True))
        command(source=source, **values)
        if unapplied := source.reading.unapplied():
            raise InputError(unapplied)

    return reads_tables(bundles("source", _case_source)(sharing))


def may_read_case(command: Command) -> Command:
    """As `reads_case`, but CASE may be left out, and the source's `path` is then empty."""
    wrapper = reads_case(command)
    signature = inspect.signature(wrapper)
    parameters = [p.replace(default="") if p.name == "case" else p for p in signature.parameters.values()]
    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return wrapper


def _case_source(
    case: Annotated[
        str,
        typer.Argument(metavar="CASE", help="A case folder, a workbook, a suppliers file or a bundled name."),
    ],
    reading: Any,
    demand: Annotated[float | None, _case("Products a month.")] = None,
    months: Annotated[int | None, _case("Months in a scenario.")] = None,
    accounting: Annotated[str | None, _case("balanced or published.")] = None,
    failure_model: Annotated[str | None, _case("poisson or ageing.")] = None,
    product_penalty: Annotated[
        float | None, _case("The price lost with a sale (not the margin), where a plant states none.")
    ] = None,
    rules: Annotated[str | None, _case("The monthly rules: thesis or replenishment.")] = None,
    warm_up: Annotated[int | None, _case("Months simulated before any is counted.")] = None,
    demand_cv: Annotated[float | None, _case("Standard deviation of a month's demand over its mean.")] = None,
) -> CaseSource:
    settings: dict[str, object] = {
        "demand": demand,
        "months": months,
        "accounting": accounting,
        "failure_model": failure_model,
        "product_penalty": product_penalty,
        "rules": rules,
        "warm_up": warm_up,
        "demand_cv": demand_cv,
    }
    return CaseSource(case, settings, reading)

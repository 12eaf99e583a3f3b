"""The CASE argument, the flags that change a case, and the flags that say how to read files."""

import functools
from dataclasses import dataclass, replace
from inspect import Parameter, signature
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sourceplan.commands._flags import Command, Flags, declared, with_parameters
from sourceplan.data.errors import InputError

if TYPE_CHECKING:
    from sourceplan.data.files.case import LoadedCase
    from sourceplan.data.tables.options import ReadOptions


def _flag(panel: str, name: str, kind: Any, text: str, metavar: str | None = None) -> Parameter:
    option = typer.Option(help=text, rich_help_panel=panel, show_default=False, metavar=metavar)
    return declared(name, kind | None, option)


_reading = functools.partial(_flag, "Reading files")
_READING = [
    _reading("encoding", str, "Text encoding, such as cp1252."),
    _reading("decimal", str, "The decimal mark: . or ,"),
    _reading("column", list[str], "Read a column from another heading. Repeatable.", "NAME=HEADING"),
    _reading("sheet", str, "The sheet of a workbook to read."),
    _reading("where", list[str], "Keep the rows that match; != leaves them out. Repeatable.", "COLUMN=VALUE"),
    _reading("default", list[str], "Fill a missing column, or its blanks. Repeatable.", "COLUMN=VALUE"),
    _reading("percent", list[str], "A column in which 2.5 means 2.5%. Repeatable.", "COLUMN"),
    _reading("units", list[str], "A factor, such as 'Resin: 1 drum = 200 kg'. Repeatable.", "ITEM:FACTOR"),
    _reading("rates", list[str], "A currency's worth in yours, such as USD=0.92. Repeatable.", "CODE=RATE"),
]


def _read_options(column: list[str] | None, **others: Any) -> "ReadOptions":
    from sourceplan.data.tables.options import ReadOptions

    columns = {}
    for entry in column or ():
        name, equals, heading = entry.partition("=")
        if not (name.strip() and equals):
            raise InputError(f"--column {entry}: write NAME=HEADING, such as unit_cost=Price.")
        columns[name.strip()] = heading.strip()
    return ReadOptions(columns=columns, **{key: value for key, value in others.items() if value is not None})


ReadingFlags = Annotated["ReadOptions", Flags(_read_options, _READING)]


@dataclass(frozen=True)
class CaseSource:
    """The CASE argument, with the flags that change the case or say how to read files."""

    path: str
    settings: dict[str, object]
    reading: "ReadOptions"

    @classmethod
    def of(cls, case: str, reading: "ReadOptions", **settings: object) -> "CaseSource":
        return cls(case, settings, reading)

    def load(self) -> "LoadedCase":
        from sourceplan.data.files.case import load_case

        return load_case(self.path, self.settings, self.reading)


_override = functools.partial(_flag, "Case (these override case.toml)")
_CASE = typer.Argument(metavar="CASE", help="A case folder, a workbook, a suppliers file or a bundled name.")
_AFTER_CASE = [
    _override("demand", float, "Products a month."),
    _override("months", int, "Months in a scenario."),
    _override("accounting", str, "balanced or published."),
    _override("failure_model", str, "poisson or ageing."),
    _override(
        "product_penalty", float, "The price lost with a sale (not the margin), where a plant states none."
    ),
    _override("rules", str, "The monthly rules: thesis or replenishment."),
    _override("warm_up", int, "Months simulated before any is counted."),
    _override("demand_cv", float, "Standard deviation of a month's demand over its mean."),
    _override("levers", str, "What a solve may add: all, none, or some of expedite,cap,wait,ahead."),
    _override("start", str, "The first day of month 1.", "DATE"),
    _override("horizon", str, "repeating, or from-today to begin with the stock and open orders."),
    _override("today", str, "The date of the stock and open orders.", "DATE"),
    _override("max_stock_value", float, "The most that stock may be worth, on average.", "MONEY"),
    _override("period", str, "How often orders are placed: month or week."),
    Parameter("reading", Parameter.KEYWORD_ONLY, annotation=ReadingFlags),
]

CaseFlags = Annotated[
    CaseSource, Flags(CaseSource.of, [declared("case", str, _CASE, Parameter.empty), *_AFTER_CASE])
]
OptionalCaseFlags = Annotated[
    CaseSource, Flags(CaseSource.of, [declared("case", str, _CASE, ""), *_AFTER_CASE])
]
"""The same flags, where CASE may be left out. The source's `path` is then empty."""
_BUT_PERIOD = [declared("case", str, _CASE, ""), *(each for each in _AFTER_CASE if each.name != "period")]


def reads_case(command: Command) -> Command:
    """Refuse a reading flag that names a column which none of a command's files has.

    The column need not be the case's: it may be in the plan, the scenarios or the history.
    The command must have a parameter `source`. One that also has a history's `layout` has its `--period` from
    that, and with no history the flag is the case's.
    """
    parameters = dict(signature(command).parameters)

    @functools.wraps(command)
    def checking(source: CaseSource, **values: Any) -> None:
        compared = getattr(values.get("request"), "compare", None)
        if compared or any(values.get(name) for name in ("plan", "hold", "scenarios", "history")):
            source = replace(source, reading=replace(source.reading, shared=True))
        if "layout" in values and not values["history"]:
            source = replace(source, settings=source.settings | {"period": values["layout"].period})
            values["layout"] = replace(values["layout"], period=None)
        command(source=source, **values)
        if unapplied := source.reading.unapplied():
            raise InputError(unapplied)

    if "layout" in parameters:
        flags = Annotated[CaseSource, Flags(CaseSource.of, _BUT_PERIOD)]
        parameters["source"] = parameters["source"].replace(annotation=flags)
    return with_parameters(checking, parameters.values())

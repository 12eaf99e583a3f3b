"""The flags that say how to read a history."""

import functools
from collections.abc import Callable
from inspect import Parameter, signature
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sourceplan.commands._flags import Command, Flags, declared, with_flat_flags
from sourceplan.data.errors import InputError, flag

if TYPE_CHECKING:
    from sourceplan.data.history.options import HistoryOptions, SalesOptions


def _flag(name: str, text: str, metavar: str = "HEADING", kind: type = str) -> Parameter:
    panel = "Reading a history (worked out where it is safe)"
    option = typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=False)
    return declared(name, kind | None, option)


_ANY_HISTORY = [
    _flag("value_column", "The quantity delivered or sold."),
    _flag("date_column", "The date, or the number of the period."),
    _flag("year_column", "The year, with --month-column."),
    _flag("month_column", "The month, by name or number."),
    _flag("fiscal_start", "The month in which those years begin.", "1..12", int),
    _flag("period", "What one entry covers.", "day|week|month"),
    _flag("date_order", "How to read 03/04/24.", "dmy|mdy|ymd"),
    _flag("gaps", "A missing month: nothing, or unknown.", "zero|skip"),
    _flag("since", "The first month to use, such as 2022-01.", "MONTH"),
    _flag("until", "The last month to use.", "MONTH"),
]
_DELIVERIES = [
    _flag("supplier_column", "Who delivered."),
    _flag("component_column", "What was delivered."),
    _flag("cost_column", "The price of one unit."),
    _flag("ordered_column", "The quantity ordered."),
    _flag("open_column", "The quantity still to be delivered."),
    _flag("rejected_column", "The quantity rejected, of that delivered."),
    _flag("order_date_column", "The day of the order."),
    _flag("due_date_column", "The day for which it was promised."),
    _flag("order_column", "The order's number."),
    _flag("orders_sheet", "The sheet of orders, beside one of receipts.", "SHEET"),
]
_SALES = [
    _flag("product_column", "What was sold."),
    _flag("forecast_column", "What had been forecast for the same period."),
    _flag("price_column", "The selling price of one unit."),
]


def _history_options(**given: Any) -> "HistoryOptions":
    from sourceplan.data.history.options import HistoryOptions

    return HistoryOptions.among(given)


def _sales_options(sales_period: str | None = None, **given: Any) -> "SalesOptions":
    from sourceplan.data.history.options import SalesOptions

    given.setdefault("period", sales_period)
    return SalesOptions.among(given)


HistoryFlags = Annotated["HistoryOptions", Flags(_history_options, [*_DELIVERIES, *_ANY_HISTORY])]
SalesFlags = Annotated["SalesOptions", Flags(_sales_options, [*_SALES, *_ANY_HISTORY])]
_BESIDE_A_CASE = [
    each.replace(name="sales_period") if each.name == "period" else each for each in _ANY_HISTORY
]
ReplayedSalesFlags = Annotated["SalesOptions", Flags(_sales_options, [*_SALES, *_BESIDE_A_CASE])]
"""The same flags, for a command whose `--period` is the case's."""


def offers_command(name: str) -> Callable[[Command], Command]:
    """End an error that asks about columns with the whole command that would answer it.

    The command's first parameter must be the history's file.
    """

    def decorate(command: Command) -> Command:
        flat = with_flat_flags(command)
        parameters = signature(flat).parameters

        @functools.wraps(flat)
        def wrapper(**values: Any) -> None:
            from sourceplan.data.history.columns import OpenColumnsError
            from sourceplan.report.terminal import command_line

            try:
                flat(**values)
            except OpenColumnsError as error:
                values |= {f"{role}_column": heading or "HEADING" for role, heading in error.choices.items()}
                file, *options = parameters
                words = [name, values[file]]
                for key in (key for key in options if values[key] != parameters[key].default):
                    for value in values[key] if isinstance(values[key], list | tuple) else [values[key]]:
                        words += [flag(key.removeprefix("as_")), *([] if value is True else [str(value)])]
                lead = "Run:" if all(error.choices.values()) else "Put your choice for HEADING, and run:"
                raise InputError(f"{error}\n{lead}\n  {command_line(*words)}") from None

        return wrapper

    return decorate

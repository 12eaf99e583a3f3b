"""The flags that say how to read a history."""

import functools
import inspect
import re
import shlex
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sourceplan.commands._options import Command, bundles
from sourceplan.data.errors import InputError, flag
from sourceplan.data.names import tidy

if TYPE_CHECKING:
    from sourceplan.data.history.options import HistoryOptions, SalesOptions


def _flag(text: str, metavar: str = "HEADING") -> Any:
    panel = "Reading a history (worked out where it is safe)"
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


def _series_options(
    value_column: Annotated[str | None, _flag("The quantity delivered or sold.")] = None,
    date_column: Annotated[str | None, _flag("The date, or the number of the period.")] = None,
    year_column: Annotated[str | None, _flag("The year, with --month-column.")] = None,
    month_column: Annotated[str | None, _flag("The month, by name or number.")] = None,
    fiscal_start: Annotated[int | None, _flag("The month in which those years begin.", "1..12")] = None,
    period: Annotated[str | None, _flag("What one entry covers.", "day|week|month")] = None,
    date_order: Annotated[str | None, _flag("How to read 03/04/24.", "dmy|mdy|ymd")] = None,
    gaps: Annotated[str | None, _flag("A missing month: nothing, or unknown.", "zero|skip")] = None,
    since: Annotated[str | None, _flag("The first month to use, such as 2022-01.", "MONTH")] = None,
    until: Annotated[str | None, _flag("The last month to use.", "MONTH")] = None,
) -> dict[str, Any]:
    return dict(locals())


def _history_options(
    series: Any,
    supplier_column: Annotated[str | None, _flag("Who delivered.")] = None,
    component_column: Annotated[str | None, _flag("What was delivered.")] = None,
    cost_column: Annotated[str | None, _flag("The price of one unit.")] = None,
    ordered_column: Annotated[str | None, _flag("The quantity ordered.")] = None,
    open_column: Annotated[str | None, _flag("The quantity still to be delivered.")] = None,
    rejected_column: Annotated[str | None, _flag("The quantity rejected, of that delivered.")] = None,
    order_date_column: Annotated[str | None, _flag("The day of the order.")] = None,
    due_date_column: Annotated[str | None, _flag("The day for which it was promised.")] = None,
    order_column: Annotated[str | None, _flag("The order's number.")] = None,
    orders_sheet: Annotated[
        str | None, _flag("The sheet of orders, beside one of receipts.", "SHEET")
    ] = None,
) -> "HistoryOptions":
    given = dict(locals())
    from sourceplan.data.history.options import HistoryOptions

    return HistoryOptions(**given.pop("series"), **given)


def _sales_options(
    series: Any,
    product_column: Annotated[str | None, _flag("What was sold.")] = None,
    forecast_column: Annotated[str | None, _flag("What had been forecast for the same period.")] = None,
    price_column: Annotated[str | None, _flag("The selling price of one unit.")] = None,
) -> "SalesOptions":
    given = dict(locals())
    from sourceplan.data.history.options import SalesOptions

    return SalesOptions(**given.pop("series"), **given)


def reads_history(command: Command) -> Command:
    """For a command with a parameter `layout: HistoryOptions`."""
    return bundles("series", _series_options)(bundles("layout", _history_options)(command))


def reads_sales(command: Command) -> Command:
    """For a command with a parameter `layout: SalesOptions`."""
    return bundles("series", _series_options)(bundles("layout", _sales_options)(command))


def offers_command(name: str) -> Callable[[Command], Command]:
    """End a question about columns with the whole command that answers it. The first parameter is the file."""

    def decorate(command: Command) -> Command:
        parameters = inspect.signature(command).parameters

        @functools.wraps(command)
        def wrapper(**values: Any) -> None:
            from sourceplan.data.history.columns import OpenColumnsError

            try:
                command(**values)
            except OpenColumnsError as error:
                values |= {f"{role}_column": heading or "HEADING" for role, heading in error.choices.items()}
                file, *options = parameters
                words = ["sourceplan", name, values[file]]
                for key in (key for key in options if values[key] != parameters[key].default):
                    for value in values[key] if isinstance(values[key], list | tuple) else [values[key]]:
                        words += [flag(key.removeprefix("as_")), *([] if value is True else [str(value)])]
                lead = "Run:" if all(error.choices.values()) else "Put your choice for HEADING, and run:"
                raise InputError(f"{error}\n{lead}\n  {' '.join(map(_quoted, words))}") from None

        return wrapper

    return decorate


def _quoted(word: str) -> str:
    """Double quotes suit every shell, Windows's too, unless the word holds a sign that stays alive in them."""
    if re.fullmatch(r"[\w./:=-]+", word):
        return word
    return f'"{word}"' if word.isprintable() and not re.search(r'["$`!]', word) else shlex.quote(tidy(word))

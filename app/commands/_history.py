"""The flags that say how to read a history."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from sourceplan.commands._options import bundles

if TYPE_CHECKING:
    from sourceplan.data.history.options import HistoryOptions


def _flag(text: str, metavar: str = "HEADING") -> Any:
    panel = "Reading a history (worked out where it is safe)"
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


def _history_options(
    supplier_column: Annotated[str | None, _flag("Who delivered.")] = None,
    value_column: Annotated[str | None, _flag("The quantity delivered.")] = None,
    component_column: Annotated[str | None, _flag("What was delivered.")] = None,
    cost_column: Annotated[str | None, _flag("The price of one unit.")] = None,
    date_column: Annotated[str | None, _flag("The date, or the number of the period.")] = None,
    year_column: Annotated[str | None, _flag("The year, with --month-column.")] = None,
    month_column: Annotated[str | None, _flag("The month, by name or number.")] = None,
    period: Annotated[str | None, _flag("What one entry covers.", "day|week|month")] = None,
    date_order: Annotated[str | None, _flag("How to read 03/04/24.", "dmy|mdy|ymd")] = None,
    gaps: Annotated[str | None, _flag("A missing month: nothing delivered, or unknown.", "zero|skip")] = None,
    since: Annotated[str | None, _flag("The first month to use, such as 2022-01.", "MONTH")] = None,
    until: Annotated[str | None, _flag("The last month to use.", "MONTH")] = None,
) -> "HistoryOptions":
    given = dict(locals())
    from sourceplan.data.history.options import HistoryOptions

    return HistoryOptions(**given)


reads_history = bundles("layout", _history_options)
"""For a command with a parameter `layout: HistoryOptions`."""

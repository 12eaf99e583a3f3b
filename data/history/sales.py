"""Reading a history of sales."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.atomic import StrPath
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag
from sourceplan.data.history.columns import find_columns
from sourceplan.data.history.deliveries import within_deliveries
from sourceplan.data.history.months import monthly_totals
from sourceplan.data.history.options import SalesOptions
from sourceplan.data.history.reading import file_of, history_table
from sourceplan.data.history.sheet import Sheet
from sourceplan.data.history.slips import check_peers, check_repeats, check_spellings
from sourceplan.data.history.unread import check_unread
from sourceplan.data.periods.axis import TimeAxis, WeekAxis
from sourceplan.data.phrases import counted
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.records import Reading
from sourceplan.data.types.calendar import Calendar

if TYPE_CHECKING:
    import pandas as pd

MONDAY = 4
"""The first Monday, in days from 1970."""


@dataclass(frozen=True, eq=False)
class Sales:
    """What was sold, as `sold[product, month]`. Under a `WeekAxis`, weeks stand for the months.

    A month is NaN where it is unknown, before the product's first sale, and after its last.
    """

    products: tuple[str, ...]
    months: tuple[str, ...]
    sold: Array
    recorded: Array
    """The same as `sold`, but NaN only where a month is unknown."""
    forecast: Array | None
    """What the firm had forecast for the same months and for any later ones, if the table says."""
    axis: TimeAxis
    first: int
    """The first month's place on the axis."""
    prices: tuple[float | None, ...]
    reading: Reading
    warnings: tuple[Caution, ...]
    file: Path | None

    def day_of(self, month: int) -> int:
        """Give the first day of one of `months`, as the axis counts days."""
        return int(self.axis.first_day(np.array(self.first + month)))

    def of_products(self, names: Sequence[str], rows: Sequence[int]) -> "Sales":
        """Keep these rows under these names. The row -1 stands for a product of which nothing is known."""
        arrays = {name: getattr(self, name) for name in ("sold", "recorded", "forecast")}
        kept: dict[str, Any] = {
            name: np.pad(values, ((0, 1), (0, 0)), constant_values=np.nan)[rows]
            for name, values in arrays.items()
            if values is not None
        }
        return replace(self, products=tuple(names), prices=(None,) * len(names), **kept)

    def months_before(self, end: int) -> "Sales":
        """Give what was known as the period `end` began. Weeks are gathered into the whole months that end there."""
        step = Calendar(0, period="week" if self.axis.unit == "week" else "month")
        count = 12 * end // step.periods_per_year
        first = end - step.periods_in(count)

        def by_month(values: Array) -> Array:
            return step.monthly_amounts(values[:, first:end, None])[..., 0]

        recorded = by_month(self.recorded)
        forecast = None if self.forecast is None else by_month(self.forecast)
        months = tuple(self.months[first + step.periods_in(n)] for n in range(count))
        sold = np.where(within_deliveries(recorded), recorded, np.nan)
        return replace(self, months=months, sold=sold, recorded=recorded, forecast=forecast, warnings=())


def load_sales(
    source: "StrPath | pd.DataFrame",
    options: SalesOptions,
    reading: ReadOptions,
    unit: str = "month",
    weekday: int = 0,
) -> Sales:
    """Read sales by month or by week. Days are gathered into weeks that begin on the `weekday`, 0 for Monday."""
    table = history_table(source, options, reading, ("sales", "demand", "history"))
    sheet = Sheet(table, find_columns(table, options), options, reading)
    check_unread(sheet)
    check_repeats(sheet)
    axis = _week_axis(sheet, weekday) if unit == "week" else sheet.axis
    monthly = monthly_totals(sheet, sheet["quantity"], options, axis)
    end, selling = len(monthly.labels), np.flatnonzero((monthly.recorded > 0).any(axis=0))
    if monthly.beside is not None and selling.size and (ahead := end - 1 - int(selling[-1])):
        text = f"has {counted(ahead, unit)} after the last sale, whose forecasts were not used."
        sheet.warn(Caution("later-forecasts-unused", Weight.NOTE, text))
        end -= ahead
    check_peers(sheet, monthly)
    check_spellings(sheet, monthly.delivered)
    sheet.add_total("sold", sheet["quantity"])
    # Goods that were given away are demand, but say nothing of what a lost sale costs.
    prices = sheet.mean_prices(sheet.who, len(sheet.names), sheet["price"] > 0)
    return Sales(
        tuple(name for _, name in sheet.names),
        monthly.labels[:end],
        monthly.delivered[:, :end],
        monthly.recorded[:, :end],
        monthly.beside,
        axis,
        monthly.first,
        prices,
        sheet.reading(unit),
        sheet.warnings(file := file_of(source)),
        file,
    )


def _week_axis(sheet: Sheet, weekday: int) -> WeekAxis:
    """Weeks begin as most of the table's own do, if it has any."""
    periods, origin = sheet.periods, MONDAY + weekday
    if sheet.period == "month":
        remedy = "Give sales by week or by day, or work by month."
        if periods.numbered and not periods.period:
            remedy = f"If its numbered periods are weeks, pass {flag('period', 'week')}."
        sheet.stop(f"is by month, which hides the weeks. {remedy}")
    if sheet.period == "week" or periods.numbered:
        origin = int(np.bincount(sheet.day % 7).argmax()) * (not periods.numbered)
    return WeekAxis(periods.numbered, origin, periods.first_number)

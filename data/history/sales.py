"""Reading a history of sales."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.atomic import StrPath
from sourceplan.data.history.columns import find_columns
from sourceplan.data.history.deliveries import counted
from sourceplan.data.history.months import Monthly, monthly_totals
from sourceplan.data.history.options import SalesOptions
from sourceplan.data.history.prices import read_costs, read_units
from sourceplan.data.history.reading import file_of, history_table
from sourceplan.data.history.sheet import read_sheet
from sourceplan.data.history.slips import check_repeats, check_spare_columns, check_spellings
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.records import Reading

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Sales:
    """`sold[product, month]`; NaN where it is unknown, before a product's first sale and after its last."""

    products: tuple[str, ...]
    months: tuple[str, ...]
    sold: Array
    forecast: Array | None
    """What the firm had forecast for the same months, if the table says."""
    prices: tuple[float | None, ...]
    reading: Reading
    warnings: tuple[str, ...]
    file: Path | None


def load_sales(source: "StrPath | pd.DataFrame", options: SalesOptions, reading: ReadOptions) -> Sales:
    table = history_table(source, options, reading, ("sales", "demand", "history"))
    sheet = read_sheet(table, find_columns(table, options), options, reading)
    columns, entries, found = sheet.columns, sheet.entries, sheet.found
    check_repeats(entries, columns, sheet.period, found)
    read_units(columns, entries, found)
    forecast = sheet.quantities("forecast")[:, None] if "forecast" in columns.roles else None
    monthly = monthly_totals(entries, sheet.period, columns.is_wide, options, found, forecast)
    if monthly.beside is not None and (selling := np.flatnonzero((monthly.delivered > 0).any(axis=0))).size:
        end = int(selling[-1]) + 1
        if ahead := len(monthly.labels) - end:
            found.warn(f"has {counted(ahead, 'month')} after the last sale, whose forecasts were not used.")
        monthly = Monthly(
            monthly.labels[:end], monthly.delivered[:, :end], monthly.chosen, monthly.beside[:, :end]
        )
    check_spellings(entries.names, monthly.delivered, found)
    prices, _ = read_costs(columns, entries, monthly.chosen, sheet.style, found)
    check_spare_columns(columns, found)
    found.stop_if_faulty()
    products, file = tuple(name for _, name in entries.names), file_of(source)
    return Sales(
        products,
        monthly.labels,
        monthly.delivered,
        monthly.beside,
        prices,
        sheet.reading(),
        sheet.warnings(file),
        file,
    )

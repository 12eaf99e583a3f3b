"""Reading a history of sales."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.atomic import StrPath
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.history.columns import find_columns
from sourceplan.data.history.months import monthly_totals
from sourceplan.data.history.options import SalesOptions
from sourceplan.data.history.prices import read_costs, read_units
from sourceplan.data.history.reading import file_of, history_table
from sourceplan.data.history.sheet import read_sheet
from sourceplan.data.history.slips import check_repeats, check_spare_columns, check_spellings
from sourceplan.data.phrases import counted
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.records import Reading

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Sales:
    """What was sold, as `sold[product, month]`.

    A month is NaN where it is unknown, before the product's first sale, and after its last.
    """

    products: tuple[str, ...]
    months: tuple[str, ...]
    sold: Array
    forecast: Array | None
    """What the firm had forecast for the same months, if the table says."""
    prices: tuple[float | None, ...]
    reading: Reading
    warnings: tuple[Caution, ...]
    file: Path | None


def load_sales(source: "StrPath | pd.DataFrame", options: SalesOptions, reading: ReadOptions) -> Sales:
    table = history_table(source, options, reading, ("sales", "demand", "history"))
    sheet = read_sheet(table, find_columns(table, options), options, reading)
    columns, entries, found = sheet.columns, sheet.entries, sheet.found
    check_repeats(entries, columns, sheet.period, found)
    read_units(columns, entries, found)
    forecast = sheet.quantities("forecast")[:, None] if "forecast" in columns.roles else None
    monthly = monthly_totals(entries, sheet.period, columns.is_wide, options, found, forecast)
    months, sold, forecast = monthly.labels, monthly.delivered, monthly.beside
    if forecast is not None and (selling := np.flatnonzero((sold > 0).any(axis=0))).size:
        end = int(selling[-1]) + 1
        if ahead := len(months) - end:
            text = f"has {counted(ahead, 'month')} after the last sale, whose forecasts were not used."
            found.warn(Caution("later-forecasts-unused", Weight.NOTE, text))
        months, sold, forecast = months[:end], sold[:, :end], forecast[:, :end]
    check_spellings(entries.names, sold, found)
    prices, _ = read_costs(columns, entries, monthly.chosen, sheet.style, found)
    check_spare_columns(columns, found)
    found.stop_if_faulty()
    products, file = tuple(name for _, name in entries.names), file_of(source)
    return Sales(products, months, sold, forecast, prices, sheet.reading(), sheet.warnings(file), file)

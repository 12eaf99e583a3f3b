"""Reading a history from a file or a DataFrame."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from sourceplan.data.atomic import StrPath
from sourceplan.data.bundled import example_folder, example_names
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.data.history.columns import Half, find_columns, recogniser
from sourceplan.data.history.deliveries import History
from sourceplan.data.history.months import monthly_totals
from sourceplan.data.history.options import HistoryKeywords, HistoryOptions, SeriesOptions
from sourceplan.data.history.orders import (
    lead_times,
    matched_receipts,
    monthly_orders,
    own_receipts,
    yields,
)
from sourceplan.data.history.sheet import Sheet
from sourceplan.data.history.slips import check_peers, check_repeats, check_spellings
from sourceplan.data.history.unread import check_unread
from sourceplan.data.keywords import takes_keywords
from sourceplan.data.names import plain
from sourceplan.data.tables.conversions import Counting
from sourceplan.data.tables.formats.decoding import read_bytes
from sourceplan.data.tables.formats.workbook import is_workbook, open_workbook
from sourceplan.data.tables.options import AUTOMATIC, ReadOptions, quoted_flag
from sourceplan.data.tables.records import Reading
from sourceplan.data.tables.rows.detection import read_table
from sourceplan.data.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd

_SHEETS = ("history", "deliveries", "receipts", "goods receipts")
_ORDERS_SHEET = re.compile(r"order|\bpos?\b|bestellung|commande|pedido")
_BUNDLED = "deliveries.csv"
_ORDER_ROLES = ("ordered", "open", "order_date", "due_date")
_RECEIPT_ROLES = ("value", "rejected")


@takes_keywords()
def read_history(source: "StrPath | pd.DataFrame", **keywords: Unpack[HistoryKeywords]) -> History:
    """Read deliveries, and add them up by month. What is not given is worked out, where that is safe.

    Parameters
    ----------
    source : path, str or DataFrame
        A table of deliveries, or the name of a bundled case that has one, such as `e-bike`.
    supplier_column, value_column, component_column, cost_column : str, optional
        The headings of the supplier, the quantity delivered, the component and the price of one unit.
    date_column, year_column, month_column : str, optional
        The heading of the date, or else those of the year and the month.
    ordered_column, open_column, rejected_column : str, optional
        The headings of the quantities ordered, still open, and rejected of those delivered.
    order_date_column, due_date_column, order_column : str, optional
        The headings of the day of the order, the day promised, and the order's number.
    orders_sheet : str, optional
        The sheet that holds the orders, where the receipts have one of their own.
    fiscal_start : int, optional
        The month, from 1 to 12, in which the years of the year column begin.
    period : {"day", "week", "month"}, optional
        What one entry covers.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read a date such as 03/04/24.
    gaps : {"zero", "skip"}, optional
        Whether a missing month means that nothing was delivered, or is unknown.
    since, until : str, optional
        The first and the last month to use, such as `2022-01`.
    encoding, decimal, sheet, where, default, percent, units, rates : optional
        They say how to read the file, as in `read_case`.

    Returns
    -------
    History
        Each supplier's deliveries in each month.

    Examples
    --------
    >>> import sourceplan as sp
    >>> sp.read_history("e-bike", since="2023-01").months[0]
    '2023-01'
    """
    return history_from(source, keywords)


def history_from(source: "History | StrPath | pd.DataFrame", keywords: HistoryKeywords) -> History:
    """Return a `History` as it is, or read one as `read_history` does."""
    if not isinstance(source, History):
        return load_history(source, HistoryOptions.among(keywords), ReadOptions.among(keywords))
    if given := [name for name in HistoryKeywords.__annotations__ if keywords.get(name) is not None]:
        raise InputError(f"{', '.join(given)}: the history is already read. Pass this to read_history.")
    return source


def load_history(
    source: "StrPath | pd.DataFrame", options: HistoryOptions, reading: ReadOptions = AUTOMATIC
) -> History:
    if options.orders_sheet is None:
        table = history_table(source, options, reading, _SHEETS)
        sheet = Sheet(table, find_columns(table, options), options, reading)
        ordered, receipts = own_receipts(sheet)
        if not (sheet.columns.has_orders and sheet.columns.says_received):
            _check_other_sheets(file_of(source), reading, sheet)
    else:
        sheet, other = _two_sheets(source, options, reading)
        ordered, receipts = matched_receipts(sheet, other)
    sheets, file = [sheet] if receipts.sheet is sheet else [sheet, receipts.sheet], file_of(source)
    for each in sheets:
        check_unread(each)
    if sheet.columns.has_orders or receipts.sheet is not sheet:
        monthly = monthly_orders(sheet, ordered, receipts, options)
    else:
        check_repeats(sheet)
        monthly = monthly_totals(sheet, receipts.quantity, options, sheet.axis)
    check_peers(sheet, monthly)
    check_spellings(sheet, monthly.delivered)
    receipts.sheet.add_total("delivered", receipts.quantity)
    if receipts.returned.any():
        receipts.sheet.add_total("returned", receipts.returned)
    priced = sheet if "cost" in sheet.columns.roles else receipts.sheet
    who = sheet.who if priced is sheet else sheet.who[receipts.line]
    costs = priced.mean_prices(who, len(sheet.names), ~np.isnan(priced["price"]))
    days, good = lead_times(sheet, receipts), yields(sheet, receipts)
    monthly.delivered.flags.writeable = False
    return History(
        tuple(sheet.names),
        monthly.labels,
        monthly.delivered,
        costs,
        sheet.units,
        priced.currency,
        "component" in sheet.columns.roles,
        _reading(*sheets),
        tuple(warning for each in sheets for warning in each.warnings(file)),
        file,
        monthly.beside,
        days,
        good,
        monthly.four_weekly,
    )


def history_table(source: Any, options: SeriesOptions, reading: ReadOptions, sheets: Sequence[str]) -> Table:
    file = file_of(source)
    table = read_table(file or _with_named_index(source), reading, recogniser(options), sheets)
    if file and file.parent.name == source and not Path(file.parent.name).exists():
        return replace(table, source=f"{source}/{file.name}")
    return table


def _sheet_titles(file: Path | None, reading: ReadOptions) -> Sequence[str]:
    if file is None or not is_workbook(data := read_bytes(file)):
        return ()
    return open_workbook(data, str(file), reading).sheet_names


def _check_other_sheets(file: Path | None, reading: ReadOptions, sheet: Sheet) -> None:
    """Warn if the workbook seems to have a sheet of orders or of receipts that was not read."""
    titles = () if sheet.table.separator else _sheet_titles(file, reading)
    orders = [title for title in titles if _ORDERS_SHEET.search(plain(title))]
    if orders and len(titles) > 1:
        remedy = f"If orders and receipts have a sheet each, pass {quoted_flag('orders_sheet', orders[0])}."
        sheet.warn(Caution("sheet-read-alone", Weight.DOUBT, "was read alone.", remedy))


def _two_sheets(source: Any, options: HistoryOptions, reading: ReadOptions) -> tuple[Sheet, Sheet]:
    """The sheets of orders and of receipts. An option that names a column holds for each sheet that has it."""
    reading = replace(reading, shared=True, counting=Counting())
    orders = history_table(source, options, replace(reading, sheet=options.orders_sheet), ())
    titles = [t for t in _sheet_titles(file_of(source), reading) if not orders.source.endswith(f"sheet {t}")]
    if reading.sheet is None and len(titles) == 1:
        reading = replace(reading, sheet=titles[0])
    receipts = history_table(source, options, reading, _SHEETS)
    if orders.source == receipts.source:
        text = f"cannot hold both orders and receipts. Give a workbook, and name the receipts with {flag('sheet')}."
        raise InputError(Mistake(text, orders.source))
    if unapplied := reading.unapplied():
        raise InputError(unapplied)
    orders.notes[:] = [note for note in orders.notes if not note.startswith("sheets not read")]
    if unread := [shown(title) for title in titles if not receipts.source.endswith(f"sheet {title}")]:
        orders.notes.append(f"sheets not read: {', '.join(unread)}")

    def read(half: Half, table: Table, other: Table, foreign: Sequence[str]) -> Sheet:
        elsewhere = [
            role
            for role, heading in options.headings.items()
            if role in foreign or (table.position(heading) is None and other.position(heading) is not None)
        ]
        own = options.with_columns(dict.fromkeys(elsewhere))
        with suppress(InputError):
            if (columns := find_columns(table, own)).periods or len(columns.values) > 1:
                return Sheet(table, columns, own, reading)
        columns = find_columns(table, own, half)
        if half == "receipts":
            columns = replace(columns, roles={r: i for r, i in columns.roles.items() if r not in foreign})
        return Sheet(table, columns, own, reading)

    return read("orders", orders, receipts, _RECEIPT_ROLES), read("receipts", receipts, orders, _ORDER_ROLES)


def _reading(sheet: Sheet, receipts: Sheet | None = None) -> Reading:
    own = sheet.reading()
    if receipts is None:
        return own
    other = receipts.reading()
    fates = (f"{len(each.rows):,} more {each.reason}" for each in other.left_out)
    notes = (*own.notes, f"{other.used:,} receipts from {other.source}", *fates)
    columns, ignored = tuple(dict.fromkeys(own.columns + other.columns)), own.ignored + other.ignored
    return replace(own, notes=notes, columns=columns, ignored=ignored, totals=own.totals + other.totals)


def file_of(source: object) -> Path | None:
    return _locate(source) if isinstance(source, str | os.PathLike) else None


def _locate(source: StrPath) -> Path:
    path = os.path.expanduser(source)  # noqa: PTH111 (Path.expanduser raises for an unknown user)
    if os.path.isdir(path) and os.path.isfile(inner := Path(path, _BUNDLED)):  # noqa: PTH112, PTH113
        return inner
    if not os.path.exists(path) and path in example_names():  # noqa: PTH110
        if (bundled := example_folder(path) / _BUNDLED).is_file():
            return bundled
        raise InputError(f"The bundled case {path} has no history. Try e-bike.")
    return Path(path)


def _with_named_index(frame: Any) -> Any:
    """Name a DataFrame's index, where dates or suppliers often stand, so that it is read as a column."""
    index = getattr(frame, "index", None)
    if getattr(index, "names", None) != [None] or frame.index.dtype.kind in "iu" or frame.ndim != 2:
        return frame
    return frame.rename_axis("index")

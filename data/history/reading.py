"""Reading a history from a file or a DataFrame."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sourceplan.data.atomic import StrPath
from sourceplan.data.bundled import example_folder, example_names
from sourceplan.data.errors import InputError, shown
from sourceplan.data.history.columns import TIME_ROLES, Columns, find_columns, is_total, recogniser
from sourceplan.data.history.dates import PERIOD_DAYS
from sourceplan.data.history.deliveries import History, counted
from sourceplan.data.history.entries import Entries, Findings, read_entries
from sourceplan.data.history.months import Calendar, monthly_totals, period_of
from sourceplan.data.history.options import HistoryOptions
from sourceplan.data.history.prices import read_costs, read_units
from sourceplan.data.history.slips import check_repeats, check_spellings, check_surroundings
from sourceplan.data.keywords import checks_keywords
from sourceplan.data.tables.decimal_mark import number_style
from sourceplan.data.tables.grid import text_of
from sourceplan.data.tables.numbers import MARK_NAMES, is_missing
from sourceplan.data.tables.options import AUTOMATIC, KEYWORDS, ReadOptions
from sourceplan.data.tables.records import ColumnReading, Reading
from sourceplan.data.tables.table import Table, read_table, row_list
from sourceplan.data.tables.totals import without_totals
from sourceplan.data.tables.units import PERIOD_NAMES, units_of

if TYPE_CHECKING:
    import pandas as pd

_SHEETS = ("history", "deliveries")
_BUNDLED = "deliveries.csv"
_MOST_WARNINGS = 20


@checks_keywords
def read_history(
    source: "StrPath | pd.DataFrame",
    *,
    supplier_column: str | None = None,
    value_column: str | None = None,
    component_column: str | None = None,
    cost_column: str | None = None,
    date_column: str | None = None,
    year_column: str | None = None,
    month_column: str | None = None,
    period: str | None = None,
    date_order: str | None = None,
    gaps: str | None = None,
    since: str | None = None,
    until: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    where: str | Sequence[str] | None = None,
    default: Mapping[str, object] | None = None,
    percent: str | Sequence[str] | None = None,
) -> History:
    """Read deliveries, and add them up by month. What is not given is worked out, where that is safe.

    Parameters
    ----------
    source : path, str or DataFrame
        A table of deliveries, or the name of a bundled case that has one, such as `e-bike`.
    supplier_column, value_column, component_column, cost_column : str, optional
        The headings of the supplier, the quantity delivered, the component and the price of one unit.
    date_column, year_column, month_column : str, optional
        The heading of the date, or else those of the year and the month.
    period : {"day", "week", "month"}, optional
        What one entry covers.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read a date such as 03/04/24.
    gaps : {"zero", "skip"}, optional
        Whether a missing month means that nothing was delivered, or is unknown.
    since, until : str, optional
        The first and the last month to use, such as `2022-01`.
    encoding, decimal, sheet, where, default, percent : optional
        As for `read_case`.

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
    return history_from(source, locals())


def history_from(source: "History | StrPath | pd.DataFrame", keywords: Mapping[str, Any]) -> History:
    """The history itself, or the one read with those of a call's `keywords` that `read_history` takes."""
    layout = {field.name: keywords[field.name] for field in fields(HistoryOptions)}
    reading = {name: keywords[name] for name in KEYWORDS if name in keywords}
    if not isinstance(source, History):
        return load_history(source, HistoryOptions(**layout), ReadOptions.among(reading))
    if given := [name for name, value in (layout | reading).items() if value is not None]:
        raise InputError(f"{', '.join(given)}: the history is already read. Pass this to read_history.")
    return source


def load_history(
    source: "StrPath | pd.DataFrame", options: HistoryOptions, reading: ReadOptions = AUTOMATIC
) -> History:
    file = _locate(source) if isinstance(source, str | os.PathLike) else None
    table = read_table(file or _with_named_index(source), reading, recogniser(options), _SHEETS)
    columns = find_columns(table, options)
    table = _data_rows(table, columns)
    if file and file.parent.name == source and not Path(file.parent.name).exists():
        table = replace(table, source=f"{source}/{file.name}")
    found = Findings(table, warnings=[*table.warnings], notes=[*table.notes, columns.layout])
    if not table.rows:
        found.fault("has no rows of deliveries. Add them below the header.")
        found.stop_if_faulty()
    numeric = [*columns.values, *(index for role, index in columns.roles.items() if role == "cost")]
    style = number_style(table, numeric, reading)
    found.warnings.extend(filter(None, [style.warning]))
    if style.mark:
        found.notes.append(f"decimal {MARK_NAMES[style.mark]}")

    entries = read_entries(columns, style, options, found)
    period = period_of(entries, found)
    found.notes.append("by month" if period == "month" else f"{period}s added up to months")
    entries = _in_units(entries, columns, period, found)
    check_repeats(entries, columns, period, found)
    check_surroundings(columns, found)
    units = read_units(columns, entries, found)
    monthly = monthly_totals(entries, period, bool(columns.periods or columns.suppliers), options, found)
    check_spellings(entries.names, monthly.delivered, found)
    costs, currency = read_costs(columns, entries, monthly.chosen, style, found)
    found.stop_if_faulty()
    monthly.delivered.flags.writeable = False
    return History(
        tuple(entries.names),
        monthly.labels,
        monthly.delivered,
        costs,
        units,
        currency,
        "component" in columns.roles,
        _reading(columns, found),
        _warnings(found, file),
        file,
    )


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
    """The table reader takes only a named index for a column, and dates or suppliers often stand in one."""
    index = getattr(frame, "index", None)
    if getattr(index, "names", None) != [None] or frame.index.dtype.kind in "iu" or frame.ndim != 2:
        return frame
    return frame.rename_axis("index")


def _data_rows(table: Table, columns: Columns) -> Table:
    roles = columns.roles
    labels = [roles[role] for role in ("supplier", "component", *TIME_ROLES) if role in roles]
    table = without_totals(table, labels[0] if "supplier" in roles else labels[-1], labels, columns.values)
    # A heading over a group of rows is filled down later, and an open order is no delivery.
    names = [roles[role] for role in ("supplier", "component") if role in roles]
    times = [roles[role] for role in ("date", "month", "week") if role in roles]
    rows, empty = list(table.rows), []
    for position, row in enumerate(rows):
        undated = bool(times) and all(is_missing(row[index]) for index in times)
        if undated and any(is_total(text_of(row[index])) for index in names):
            empty.append(position)
        elif (
            undated
            and all(is_missing(row[i]) for i in columns.values)
            and table.numbers[position] not in table.misshapen
        ):
            empty.append(position)
            for below in rows[position + 1 : position + 2]:
                rows[position + 1] = [row[i] if i in names and c == "" else c for i, c in enumerate(below)]
    if not empty:
        return table
    kept = sorted(set(range(len(rows))) - set(empty))
    note = f"no deliveries in {row_list([table.numbers[position] for position in empty])}"
    numbers = [table.numbers[position] for position in kept]
    return replace(
        table, numbers=numbers, rows=[rows[position] for position in kept], notes=[*table.notes, note]
    )


def _in_units(entries: Entries, columns: Columns, period: str, found: Findings) -> Entries:
    """Apply what the headings say: thousands, or a rate such as barrels a day."""
    table, factors = found.table, np.ones(entries.quantity.shape)
    for place, column in enumerate(columns.values):
        if columns.periods or columns.suppliers:
            # Such a heading is a date or a name, and only its brackets or the row below can hold a unit.
            heading = " ".join(re.findall(r"[(\[](.*?)[)\]]", table.label(column)))
            units = units_of(heading if not units_of(heading).words else "")
        else:
            units = units_of(table.label(column))
        factors[:, place] = float(units.scale)
        if units.per and PERIOD_NAMES.get(units.per) != period:
            calendar = Calendar(entries.numbered)
            month = calendar.month(entries.day[:, place])
            month_days = calendar.first_day(month + 1) - calendar.first_day(month)
            days = month_days if period == "month" and units.per < 30 else PERIOD_DAYS[period]
            factors[:, place] *= days / float(units.per)
            found.warn(f"is a rate, and was turned into each {period}'s total.", column=column)
    if (factors == 1).all():
        return entries
    if (factors == factors[0, 0]).all():
        found.notes.append(f"quantities multiplied by {shown(float(factors[0, 0]))}")
    return replace(entries, quantity=entries.quantity * factors)


def _reading(columns: Columns, found: Findings) -> Reading:
    table = found.table
    read = [
        ColumnReading(role, table.label(index))
        for role, index in sorted(columns.roles.items(), key=lambda r: r[1])
    ]
    first, last = (table.label(columns.values[end]) for end in (0, -1))
    several = f"{first} to {last} ({counted(len(columns.values), 'column')})"
    read.append(ColumnReading("value", several if len(columns.values) > 1 else first))
    used = {*columns.values, *columns.roles.values()}
    ignored = tuple(heading for index, heading in enumerate(table.headings) if heading and index not in used)
    return Reading(table.source, len(table.rows), tuple(found.notes), tuple(read), ignored)


def _warnings(found: Findings, file: Path | None) -> tuple[str, ...]:
    """Results are shared, so their warnings name the file but not the folder that it was in."""
    name = found.table.source.replace(str(file), file.name, 1) if file else found.table.source
    texts = [str(replace(warning, file=name)) for warning in found.warnings[:_MOST_WARNINGS]]
    if (more := len(found.warnings) - _MOST_WARNINGS) > 0:
        texts.append(f"{more:,} more warnings about the history are not shown.")
    return tuple(texts)

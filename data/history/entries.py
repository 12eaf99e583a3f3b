"""A history's cells as entries: who delivered how much, and when. Every layout ends in the same arrays."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.errors import flag, shown
from sourceplan.data.history.columns import Columns
from sourceplan.data.history.deliveries import UNNAMED_COMPONENT
from sourceplan.data.history.findings import Findings
from sourceplan.data.history.fiscal import in_calendar_order, is_fiscal, shown_start
from sourceplan.data.history.options import SeriesOptions
from sourceplan.data.limits import MAX_NUMBER
from sourceplan.data.names import Key, key_of
from sourceplan.data.periods.dates import ORDERS, Dates, TimeAxis, is_undated, read_dates, written
from sourceplan.data.periods.words import period_named
from sourceplan.data.tables.grid import Broken, Cell, text_of
from sourceplan.data.tables.numbers import Number, NumberStyle, parse_number
from sourceplan.data.tables.units import MEASURES, tokens

_BLANKS = frozenset({"", "-", "--", "\u2013", "\u2014"})
"""Cells that are simply empty. N/A and the like say instead that the quantity is unknown."""


@dataclass(frozen=True)
class Entries:
    """A history's quantities, as arrays indexed by `[table row, column of quantities]`."""

    names: list[tuple[str, str]]
    who: Indices
    """The position in `names` of each entry's component and supplier."""
    day: Indices
    quantity: Array
    """Each entry's quantity, or NaN where the cell has none."""
    unknown: Mask
    """Whether each entry's cell says N/A or the like."""
    period: str | None
    numbered: bool
    measures: dict[tuple[int, int], str]
    """The units written in cells, by (table row, column of quantities)."""
    dates: dict[str, Array]
    """The days of each row's order, promise and receipt, by role; NaN where a row has none."""
    first_number: int = 1
    """The number of the week that begins on day 0, if weeks are numbered."""

    @property
    def axis(self) -> TimeAxis:
        return TimeAxis(self.numbered)

    def dates_of(self, role: str) -> Array:
        return self.dates.get(role, np.full(len(self.day), np.nan))


def read_entries(columns: Columns, style: NumberStyle, options: SeriesOptions, found: Findings) -> Entries:
    table = found.table
    shape = (len(table.rows), len(columns.values))
    quantity, unknown, measures = np.empty(shape), np.empty(shape, dtype=bool), dict[tuple[int, int], str]()
    for place, column in enumerate(columns.values):
        numbers = found.read_column(column, lambda cell: read_quantity(cell, style))
        quantity[:, place] = [np.nan if number is None else number.value for number in numbers]
        cells = table.column(column)
        unknown[:, place] = [n is None and c not in _BLANKS for n, c in zip(numbers, cells, strict=True)]
        measures |= {(row, place): n.unit for row, n in enumerate(numbers) if n and n.unit}
    names, who = _who(columns, found)
    order = options.date_order or _shared_order(columns, found)
    dates, day = _when(columns, replace(options, date_order=order), found)
    events = _event_dates(columns, order, found)
    found.stop_if_faulty()
    who, day = np.broadcast_to(who, shape), np.broadcast_to(day, shape)
    period, numbered = dates.period, dates.numbered
    return Entries(names, who, day, quantity, unknown, period, numbered, measures, events, dates.first_number)


def read_quantity(cell: Cell, style: NumberStyle) -> Number | None:
    number = parse_number(cell, style)
    if number and (number.percent or number.currency or (number.unit and number.unit not in MEASURES)):
        remedy = f"Write a plain number, or check {flag('value_column')}."
        raise ValueError(f"{shown(cell)} is not a quantity. {remedy}")
    if number and abs(number.value) > MAX_NUMBER:
        raise ValueError(f"{shown(cell)} is past the limit of {MAX_NUMBER:.0e}. Use a larger unit.")
    return number


def _shared_order(columns: Columns, found: Findings) -> str | None:
    """The order of day and month that a table's several columns of dates show between them."""
    cells = [cell for role in columns.events for cell in found.table.column(columns.roles[role])]
    dates = read_dates((cell for cell in cells if not is_undated(cell)), None, None, None)
    return None if dates.faults else dates.order


def _event_dates(columns: Columns, order: str | None, found: Findings) -> dict[str, Array]:
    events = {}
    for role in columns.events:
        cells = found.table.column(columns.roles[role])
        dates = read_dates((cell for cell in cells if not is_undated(cell)), order, None, None)
        if role not in columns.time:
            _report(dates, cells, columns.roles[role], found)
        days = {cell: moment.day for cell, moment in dates.moments.items()}
        # A month beside the day of an order only says where the order is filed.
        if role != "date" or not dates.period or "order_date" not in columns.roles:
            events[role] = np.array([days.get(cell, np.nan) for cell in cells], dtype=float)
    return events


def _report(dates: Dates, stamps: Sequence[Cell], column: int, found: Findings) -> None:
    for position, stamp in enumerate(stamps if dates.faults else ()):
        if stamp in dates.faults:
            found.fault(dates.faults.pop(stamp), position, column)


def _names(role: str, columns: Columns, found: Findings) -> list[str]:
    if role not in columns.roles:
        return [UNNAMED_COMPONENT] * len(found.table.rows)
    column = columns.roles[role]
    cells = found.table.column(column)
    for position, cell in enumerate(cells):
        if isinstance(cell, Broken):
            found.fault(cell.text, position, column)
        elif isinstance(cell, str) and cell.casefold() in ("#ref!", "#value!"):
            found.fault(f"{shown(cell)} is not a name. Write the {role}.", position, column)
    return list(map(text_of, cells))


def _who(columns: Columns, found: Findings) -> tuple[list[tuple[str, str]], Indices]:
    components = _names("component", columns, found)
    pairs: Iterable[tuple[str, str]]
    if columns.suppliers:
        pairs = ((component, supplier) for component in components for supplier in columns.suppliers)
    else:
        pairs = zip(components, _names(columns.who, columns, found), strict=True)
    names: list[tuple[str, str]] = []
    positions: dict[Key, int] = {}
    spellings: dict[str, str] = {}

    @cache
    def position(pair: tuple[str, str]) -> int:
        key = key_of(*pair)
        if key not in positions:
            positions[key] = len(names)
            names.append((spellings.setdefault(key[0], pair[0]), pair[1]))
        return positions[key]

    who = np.fromiter(map(position, pairs), np.int64).reshape(len(components), -1)
    if columns.suppliers and len(set(who[0])) < len(columns.suppliers):
        found.fault(f"has two columns for one {columns.who}. Remove or rename one.")
    return names, who


def _when(columns: Columns, options: SeriesOptions, found: Findings) -> tuple[Dates, Indices]:
    if columns.periods:
        return _from_header(columns, columns.periods, options, found)
    roles = columns.roles
    time_roles = columns.time
    cells = [found.table.column(roles[role]) for role in time_roles]
    column, named = roles[time_roles[-1]], None
    if len(time_roles) == 1:
        words = tokens(found.table.label(column))
        named = next((period for word in words if len(word) > 1 and (period := period_named(word))), None)
        stamps = cells[0]
    else:
        if time_roles == ["year", "day"]:
            found.fault(f"has years and days, but no months. Name their column with {flag('month_column')}.")
        named = "week" if "week" in roles else None
        stamps = [_joined(*each) for each in zip(*cells, strict=True)]
    dates = read_dates(filter(lambda cell: cell != "", stamps), options.date_order, options.period, named)
    _report(dates, stamps, column, found)
    found.notes.extend([ORDERS[dates.order]] if dates.order else [])
    day = _days(dates, stamps)[:, None]
    if {"year", "month"} <= set(time_roles) and (
        options.fiscal_start or is_fiscal(roles["year"], found) or shown_start(day) not in (None, 1)
    ):
        day = in_calendar_order(day, options.fiscal_start, roles["year"], found)
    if {"ending", "end"} & set(tokens(found.table.label(column))) and named == dates.period == "week":
        day -= 6 * all(moment.kind == "day" for moment in dates.moments.values())
    return dates, day


@lru_cache(maxsize=1 << 14)
def _joined(*cells: Cell) -> Cell:
    """Join a year, a month or week, and perhaps a day into one date."""
    if broken := next((cell for cell in cells if isinstance(cell, Broken)), None):
        return broken
    if "" in cells:
        return ""
    year, *rest = (text_of(cell).removesuffix(".0") for cell in cells)
    year = re.sub(r"(?i)^fy ?|(?<=\d\d)[-/]\d+$", "", year)
    rest = [re.sub(r"(?i)^p ?(?=\d)|^0(?=\d\d$)", "", cell) for cell in rest]
    if len(year) == 2 and year.isdecimal():
        year = ("20" if year < "69" else "19") + year
    return " ".join([year, *rest])


def _days(dates: Dates, stamps: Sequence[Cell]) -> Indices:
    days = {cell: moment.day for cell, moment in dates.moments.items()}
    return np.array([days.get(stamp, 0) for stamp in stamps], dtype=np.int64)


def _from_header(
    columns: Columns, periods: list[Cell], options: SeriesOptions, found: Findings
) -> tuple[Dates, Indices]:
    forms = [written(text_of(period)) for period in periods]
    months = [form.month for form in forms if form and form.month and not form.numbers]
    years: list[Cell] = [""]
    if "year" in columns.roles and not any(form and form.is_dated for form in forms):
        years = found.table.column(columns.roles["year"])
    elif months:
        if any(later != earlier % 12 + 1 for earlier, later in pairwise(months)):
            found.fault("has months with no year that do not follow one another. Write their years too.")
        periods = [f"month {number}" for number in range(1, len(months) + 1)]
    stamps = {year: [_joined(year, p) if year != "" else p for p in periods] for year in years}
    every = (stamp for row in stamps.values() for stamp in row)
    dates = read_dates(every, options.date_order, options.period, None)
    days = {year: _days(dates, row) for year, row in stamps.items()}
    for year, row in stamps.items():
        seen: dict[int, Cell] = {}
        for stamp, day, column in zip(row, days[year].tolist(), columns.values, strict=True):
            if stamp in dates.faults:
                found.fault(dates.faults[stamp], column=column)
            elif day in seen and not dates.faults:
                text = f"is the same period as the earlier column {shown(text_of(seen[day]))}."
                found.fault(f"{text} Remove one, or correct its heading.", column=column)
            seen[day] = stamp
    found.notes.extend([ORDERS[dates.order]] if dates.order else [])
    day = np.array([days[year] for year in years])
    if years != [""] and months and (options.fiscal_start or months != sorted(months)):
        day = in_calendar_order(day, options.fiscal_start, columns.roles["year"], found)
    return dates, day

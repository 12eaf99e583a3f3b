"""The period of each row, from a column of dates or of fiscal labels, or from years beside months or weeks."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.errors import InputError, Mistake, flag
from sourceplan.data.names import plain
from sourceplan.data.periods.dates import (
    ORDERS,
    Dates,
    Written,
    full_year,
    is_dated,
    is_undated,
    read_dates,
    written,
)
from sourceplan.data.periods.fiscal import in_calendar, says_fiscal
from sourceplan.data.periods.words import period_named
from sourceplan.data.tables.building import refuse
from sourceplan.data.tables.cells.grid import Broken, Cell, text_of
from sourceplan.data.tables.cells.numbers import is_numeric
from sourceplan.data.tables.cells.units import tokens
from sourceplan.data.tables.table import Table

TIME_ROLES = ("date", "year", "quarter", "month", "week", "day")
_SAMPLED_ROWS = 500


@dataclass(frozen=True)
class TimeOptions:
    """What the user has said about a table's periods."""

    period: str | None = None
    date_order: str | None = None
    fiscal_start: int | None = None


@dataclass(frozen=True)
class Periods:
    """The period of each row of a table. `period`, `numbered` and `first_number` are as in `Dates`."""

    day: Indices
    """The first day of each row's period, as in `Moment`, or 0 where the row is not `dated`."""
    dated: Mask
    period: str | None
    numbered: bool
    first_number: int
    notes: list[str] = field(default_factory=list)
    warnings: list[Mistake] = field(default_factory=list)

    @property
    def day_or_nan(self) -> Array:
        return np.where(self.dated, self.day, np.nan)


def time_columns(table: Table, found: Mapping[str, int]) -> dict[str, int]:
    """Choose the columns that give a row its period, among those that their headings have given a role."""
    sample = table.rows[:: len(table.rows) // _SAMPLED_ROWS + 1]

    def share(role: str, fits: Callable[[Cell], object]) -> float:
        cells = [row[found[role]] for row in sample if not is_undated(row[found[role]])]
        return sum(bool(fits(cell)) for cell in cells) / max(len(cells), 1)

    if "date" in found:
        needs_year = "year" in found and share("date", lacks_year) > 0.5
        return {"year": found["year"], "month": found["date"]} if needs_year else {"date": found["date"]}
    within = [role for role in ("week", "month", "day", "quarter") if role in found]
    # A column of full dates says all that the other columns of time do.
    full = [role for role in ("day", "week", "month") if role in found and share(role, is_dated) > 0.5]
    if full or "year" not in found or not within:
        return {"date": found[(full or within)[0]]} if within else {}
    if {"month", "day"} <= found.keys() and share("day", is_numeric) > 0.5:
        return {role: found[role] for role in ("year", "month", "day")}
    return {role: found[role] for role in ("year", "month" if "month" in found else within[0])}


def lacks_year(cell: Cell) -> bool:
    """Tell whether a cell names a period within some year, as `3`, `P03` and `Mar` do."""
    form = written(cell)
    return form != Written() and not form.is_dated and all(int(number) < 100 for number in form.numbers)


def period_headed(heading: str) -> str | None:
    """Give the length of period that a heading names, as `Week no` does."""
    periods = filter(None, (period_named(word) for word in tokens(heading) if len(word) > 1))
    return min(periods, key=lambda period: period == "year", default=None)


@lru_cache(maxsize=1 << 14)
def with_year(year: Cell, *within: Cell) -> Cell:
    """Join a year, a quarter, month or week, and perhaps a day into one date. A date with a year keeps its own."""
    if broken := [cell for cell in (year, *within) if isinstance(cell, Broken)]:
        return broken[0]
    if len(within) == 1 and is_dated(within[0]):
        return within[0]
    if "" in (year, *within):
        return ""
    texts = [text_of(cell).removesuffix(".0") for cell in (year, *within)]
    digits = re.sub(r"(?i)^fy ?|(?<=\d\d)[-/]\d+$", "", texts[0])
    return " ".join([str(full_year(digits)) if re.fullmatch(r"\d\d", digits) else digits, *texts[1:]])


def first_days(dates: Dates, heading: str) -> dict[Cell, int]:
    """Give the first day of each cell's period. Under a heading such as `Week ending`, a date is its last."""
    ends = {"ending", "end"} & set(tokens(heading)) and period_headed(heading) == dates.period == "week"
    return {cell: day - 6 * bool(ends and kind == "day") for cell, (day, kind) in dates.moments.items()}


def shared_order(table: Table, columns: Iterable[int]) -> str | None:
    """Find the order of day and month that several columns of dates show between them."""
    cells = (cell for column in columns for cell in dict.fromkeys(table.column(column)))
    dates = read_dates(cell for cell in cells if not is_undated(cell))
    return None if dates.faults else dates.order


def row_periods(table: Table, time: Mapping[str, int], options: TimeOptions) -> Periods:
    """Read each row's period from the columns of `time`, by role. Raises `InputError` with the table's faults."""
    columns = [time[role] for role in TIME_ROLES if role in time] or [*time.values()]
    labels, heading = table.column(columns[-1]), table.label(columns[-1])
    named = period_headed(heading)
    if time.keys() == {"year", "day"}:
        text = f"has years and days, but no months. Name their column with {flag('month_column')}."
        raise InputError(Mistake(text, table.source))
    if len(columns) > 1:
        labels = [*map(with_year, *map(table.column, columns))]
        named = next((role for role in ("week", "quarter") if role in time), None)
    given = [label for label in dict.fromkeys(labels) if not is_undated(label)]
    dates = read_dates(given, options.date_order, options.period, named)
    if dates.faults:
        rows = dict(zip(reversed(labels), reversed(table.numbers), strict=True))
        faults = [(text, rows[label]) for label, text in dates.faults.items()]
        problems = [Mistake(text, table.source, row, table.headings[columns[-1]]) for text, row in faults]
        refuse([*table.problems, *(problem for problem in problems if problem.row not in table.misshapen)])
    days = first_days(dates, heading)
    day = np.array([days.get(label, 0) for label in labels], dtype=np.int64)
    dated = np.array([label in days for label in labels], dtype=bool)
    periods = Periods(day, dated, dates.period, dates.numbered, dates.first_number)
    periods.notes.extend([ORDERS[dates.order]] if dates.order else [])
    first_year = text_of(table.rows[0][time["year"]]) if given and "year" in time else ""
    fiscal = dates.fiscal or says_fiscal(table.label(columns[0]), first_year)
    is_period = all(moment.kind not in ("day", "number") for moment in dates.moments.values())
    if given and (len(columns) > 1 or (fiscal and is_period)):
        is_named = any(written(label).month for label in given)
        counted = (dates.fiscal or len(columns) == 1 or "period" in plain(heading)) and not is_named
        place = partial(Mistake, file=table.source, column=table.headings[columns[0]])
        try:
            day[dated], doubt = in_calendar(
                day[dated], dates.period, options.fiscal_start, fiscal=fiscal, counted=counted
            )
        except ValueError as error:
            raise InputError(place(str(error))) from None
        periods.warnings.extend([place(doubt)] if doubt else [])
    return periods

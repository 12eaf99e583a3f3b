"""A history's cells as entries: who delivered how much, and when. Every layout ends in the same arrays."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import TypeVar

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.errors import Mistake, flag, shown
from sourceplan.data.history.columns import TIME_ROLES, Columns
from sourceplan.data.history.dates import Dates, read_dates, written
from sourceplan.data.history.deliveries import UNNAMED_COMPONENT
from sourceplan.data.history.options import HistoryOptions
from sourceplan.data.history.words import period_named
from sourceplan.data.limits import MAX_NUMBER
from sourceplan.data.names import Key, key_of
from sourceplan.data.tables.building import refuse
from sourceplan.data.tables.grid import Broken, Cell, text_of
from sourceplan.data.tables.numbers import Number, NumberStyle, parse_number
from sourceplan.data.tables.table import Table
from sourceplan.data.tables.units import MEASURES, tokens

Value = TypeVar("Value")

_BLANKS = frozenset({"", "-", "--", "\u2013", "\u2014"})
"""Cells that are simply empty. N/A and the like say instead that the quantity is unknown."""
_MOST_PROBLEMS = 1000


@dataclass
class Findings:
    """What is wrong with a table, and what its user should know."""

    table: Table
    problems: list[Mistake] = field(default_factory=list)
    warnings: list[Mistake] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def _placed(self, text: str, position: int | None, column: int | None) -> Mistake:
        row = None if position is None else self.table.numbers[position]
        return Mistake(text, self.table.source, row, None if column is None else self.table.headings[column])

    def fault(self, text: str, position: int | None = None, column: int | None = None) -> None:
        problem = self._placed(text, position, column)
        if len(self.problems) < _MOST_PROBLEMS and problem.row not in self.table.misshapen:
            self.problems.append(problem)

    def warn(self, text: str, position: int | None = None, column: int | None = None) -> None:
        self.warnings.append(self._placed(text, position, column))

    def stop_if_faulty(self) -> None:
        refuse([*self.table.problems, *self.problems])

    def read_column(self, column: int, read: Callable[[Cell], Value]) -> list[Value | None]:
        """Each cell as `read` gives it, or None and a fault where that raises ValueError."""
        cached, values = lru_cache(maxsize=1 << 14, typed=True)(read), list[Value | None]()
        for position, cell in enumerate(self.table.column(column)):
            try:
                values.append(cached(cell))
            except ValueError as error:
                values.append(None)
                self.fault(str(error), position, column)
        return values


@dataclass(frozen=True)
class Entries:
    """A history's quantities, as arrays indexed by `[table row, column of quantities]`."""

    names: list[tuple[str, str]]
    who: Indices
    """Positions in `names`."""
    day: Indices
    quantity: Array
    """NaN where there is none."""
    unknown: Mask
    """Where the cell says N/A or the like."""
    period: str | None
    numbered: bool
    measures: dict[tuple[int, int], str]
    """The units written in cells, by (table row, column of quantities)."""


def read_entries(columns: Columns, style: NumberStyle, options: HistoryOptions, found: Findings) -> Entries:
    table = found.table
    shape = (len(table.rows), len(columns.values))
    quantity, unknown, measures = np.empty(shape), np.empty(shape, dtype=bool), dict[tuple[int, int], str]()
    for place, column in enumerate(columns.values):
        numbers = found.read_column(column, lambda cell: _quantity(cell, style))
        quantity[:, place] = [np.nan if number is None else number.value for number in numbers]
        unknown[:, place] = [
            n is None and c not in _BLANKS for n, c in zip(numbers, table.column(column), strict=True)
        ]
        measures |= {(row, place): n.unit for row, n in enumerate(numbers) if n and n.unit}
    names, who = _who(columns, found)
    dates, day = _when(columns, options, found)
    found.stop_if_faulty()
    who, day = np.broadcast_to(who, shape), np.broadcast_to(day, shape)
    return Entries(names, who, day, quantity, unknown, dates.period, dates.numbered, measures)


def _quantity(cell: Cell, style: NumberStyle) -> Number | None:
    number = parse_number(cell, style)
    if number and (number.percent or number.currency or (number.unit and number.unit not in MEASURES)):
        raise ValueError(
            f"{shown(cell)} is not a quantity. Write a plain number, or check {flag('value_column')}."
        )
    if number and abs(number.value) > MAX_NUMBER:
        raise ValueError(f"{shown(cell)} is past the limit of {MAX_NUMBER:.0e}. Use a larger unit.")
    return number


def _filled_down(column: int, role: str, found: Findings) -> list[Cell]:
    """Blanks repeat the cell above only in a column that is written that way throughout, as a pivot table is."""
    cells = found.table.column(column)
    given = [cell for cell in cells if cell != ""]
    grouped = all(above != below for above, below in pairwise(given))
    if len(given) == len(cells):
        return cells
    if grouped and cells[0] != "" and (role == "component" or len(given) <= 0.75 * len(cells)):
        found.notes.append(f"a blank {role} repeats the one above")
        for position in range(1, len(cells)):
            cells[position] = cells[position - 1] if cells[position] == "" else cells[position]
    for position, cell in enumerate(cells):
        if cell == "":
            found.fault(f"has no value. Write the {role}, or remove the row.", position, column)
    return cells


def _names(role: str, columns: Columns, found: Findings) -> list[str]:
    if role not in columns.roles:
        return [UNNAMED_COMPONENT] * len(found.table.rows)
    column = columns.roles[role]
    cells = _filled_down(column, role, found)
    for position, cell in enumerate(cells):
        if isinstance(cell, Broken):
            found.fault(cell.text, position, column)
        elif isinstance(cell, str) and cell.casefold() in ("n/a", "#n/a", "null", "#ref!", "#value!", "-"):
            found.fault(f"{shown(cell)} is not a name. Write the {role}.", position, column)
    return list(map(text_of, cells))


def _who(columns: Columns, found: Findings) -> tuple[list[tuple[str, str]], Indices]:
    components = _names("component", columns, found)
    pairs: Iterable[tuple[str, str]]
    if columns.suppliers:
        pairs = ((component, supplier) for component in components for supplier in columns.suppliers)
    else:
        pairs = zip(components, _names("supplier", columns, found), strict=True)
    names: list[tuple[str, str]] = []
    positions: dict[Key, int] = {}
    spellings: dict[str, str] = {}

    @lru_cache(maxsize=None)  # noqa: UP033
    def position(pair: tuple[str, str]) -> int:
        key = key_of(*pair)
        if key not in positions:
            positions[key] = len(names)
            names.append((spellings.setdefault(key[0], pair[0]), pair[1]))
        return positions[key]

    who = np.fromiter(map(position, pairs), np.int64).reshape(len(components), -1)
    if columns.suppliers and len(set(who[0])) < len(columns.suppliers):
        found.fault("has two columns for one supplier. Remove or rename one.")
    return names, who


def _when(columns: Columns, options: HistoryOptions, found: Findings) -> tuple[Dates, Indices]:
    if columns.periods:
        return _from_header(columns, columns.periods, options, found)
    roles = columns.roles
    parts = [role for role in TIME_ROLES if role in roles]
    cells = [_filled_down(roles[role], role, found) for role in parts]
    column, named = roles[parts[-1]], None
    if parts == ["date"]:
        words = tokens(found.table.label(column))
        named = next((period for word in words if len(word) > 1 and (period := period_named(word))), None)
        stamps = cells[0]
    else:
        if parts == ["year", "day"]:
            found.fault(f"has years and days, but no months. Name their column with {flag('month_column')}.")
        named = "week" if "week" in roles else None
        stamps = [_joined(*each) for each in zip(*cells, strict=True)]
    dates = read_dates(filter(lambda cell: cell != "", stamps), options.date_order, options.period, named)
    for position, stamp in enumerate(stamps if dates.faults else ()):
        if stamp in dates.faults:
            found.fault(dates.faults.pop(stamp), position, column)
    found.notes.extend(filter(None, [dates.note]))
    day = _days(dates, stamps)[:, None]
    if {"ending", "end"} & set(tokens(found.table.label(column))) and named == dates.period == "week":
        day -= 6 * all(moment.kind == "day" for moment in dates.moments.values())
    return dates, day


@lru_cache(maxsize=1 << 14)
def _joined(*parts: Cell) -> Cell:
    """One date from a year, a month or week, and perhaps a day."""
    if broken := next((part for part in parts if isinstance(part, Broken)), None):
        return broken
    if "" in parts:
        return ""
    year, *rest = (text_of(part).removesuffix(".0") for part in parts)
    if len(year) == 2 and year.isdecimal():
        year = ("20" if year < "69" else "19") + year
    return " ".join([year, *rest])


def _days(dates: Dates, stamps: Sequence[Cell]) -> Indices:
    days = {cell: moment.day for cell, moment in dates.moments.items()}
    return np.array([days.get(stamp, 0) for stamp in stamps], dtype=np.int64)


def _from_header(
    columns: Columns, periods: list[Cell], options: HistoryOptions, found: Findings
) -> tuple[Dates, Indices]:
    parts = [written(text_of(period)) for period in periods]
    months = [part.month for part in parts if part and part.month and not part.numbers]
    years: list[Cell] = [""]
    if "year" in columns.roles and not any(part and part.is_dated for part in parts):
        years = _filled_down(columns.roles["year"], "year", found)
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
    found.notes.extend(filter(None, [dates.note]))
    return dates, np.array([days[year] for year in years])

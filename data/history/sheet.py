"""One table of a history as its entries: whose quantity each is, how much, and when."""

import re
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NoReturn, SupportsInt

import numpy as np
from numpy.typing import NDArray

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, as_caution, flag
from sourceplan.data.history.columns import Columns
from sourceplan.data.history.deliveries import UNNAMED_COMPONENT
from sourceplan.data.history.movements import (
    issues_as_sales,
    marked_returns,
    numbers,
    without_bookkeeping,
    without_other_movements,
)
from sourceplan.data.history.options import SeriesOptions
from sourceplan.data.history.prices import price_match, unit_prices, unit_sizes
from sourceplan.data.history.rows import data_rows
from sourceplan.data.names import Key, key_of
from sourceplan.data.periods.dates import PERIOD_DAYS, TimeAxis
from sourceplan.data.periods.headers import unpivot, unpivot_periods
from sourceplan.data.periods.rows import Periods, TimeOptions, row_periods, shared_order
from sourceplan.data.phrases import counted
from sourceplan.data.tables.building import refuse
from sourceplan.data.tables.grid import Percent
from sourceplan.data.tables.headings import Match
from sourceplan.data.tables.layout import Column
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.records import ColumnReading, Reading, Records, Total, read_matched
from sourceplan.data.tables.table import Table
from sourceplan.data.tables.units import PERIOD_NAMES, Units, units_of

_NAMES = ("supplier", "product", "component")
_TEXTS = ("period", *_NAMES, "order", "line", "customer", "unit", "currency")
_QUANTITIES = ("quantity", "ordered", "open", "rejected", "forecast")
_BLANKS = ("", "-", "--", "\u2013", "\u2014")
"""Cells that are simply empty. N/A and the like say instead that the quantity is unknown."""
_MOST_WARNINGS = 20


@dataclass(frozen=True)
class Sheet:
    """A table's entries. The arrays and `records` have one for each row or, in a wide table, for each quantity."""

    table: Table
    """The rows that count, as the file lays them out."""
    columns: Columns
    records: Records
    names: list[tuple[str, str]]
    who: Indices
    """The position in `names` of each entry's component and supplier."""
    periods: Periods
    period: str
    """What one entry covers: a day, a week or a month."""
    figures: dict[str, Array]
    """The quantities, the price of one unit, and the days of the order, promise and receipt, by role."""
    unknown: Mask
    """Whether each entry's quantity says N/A or the like."""
    sent_back: Mask
    """Whether each entry is marked as goods that went back."""
    units: tuple[str, ...]
    currency: str
    fate: NDArray[np.object_]
    """Why each entry was left out, or "" if it is used."""

    def __getitem__(self, role: str) -> Array:
        """Give the figures of a role, with NaN for a blank or where there is no such column."""
        return self.figures[role] if role in self.figures else np.full(len(self.who), np.nan)

    @property
    def day(self) -> Indices:
        return self.periods.day

    @property
    def axis(self) -> TimeAxis:
        return TimeAxis(self.periods.numbered)

    @property
    def used(self) -> Mask:
        return ~self.fate.astype(bool)

    def leave_out(self, entries: Mask, reason: str) -> None:
        self.fate[entries & self.used] = reason

    def warn(self, caution: Caution, entry: SupportsInt | None = None, role: str | None = None) -> None:
        self.records.warnings.append(
            self.records.problem(None if entry is None else int(entry), role, caution)
        )

    def stop(self, text: str, entry: SupportsInt | None = None, role: str | None = None) -> NoReturn:
        raise InputError(self.records.problem(None if entry is None else int(entry), role, text))

    def mean_prices(self, who: Indices, count: int, priced: Mask) -> tuple[float | None, ...]:
        """Give the mean of the prices of each of `who`, weighted by quantity, and add up the entries' value."""
        quantity, price = np.nan_to_num(self["quantity"]) * self.used, np.nan_to_num(self["price"])
        if "price" in self.records.values:
            self.records.totals.append(Total("value", float(quantity @ price), self.currency))
        weight = quantity.clip(0) * priced
        paid, bought = (np.bincount(who, each, count).tolist() for each in (weight * price, weight))
        return tuple(p / b if b else None for p, b in zip(paid, bought, strict=True))

    def add_total(self, name: str, quantity: Array) -> None:
        """Add up the entries that are used, for each unit, so that a user can check the reading."""
        units, places = np.unique(self.units, return_inverse=True)
        sums = np.bincount(places[self.who], np.nan_to_num(quantity) * self.used).tolist()
        self.records.totals.extend(Total(name, *each) for each in zip(sums, units.tolist(), strict=False))

    def reading(self) -> Reading:
        """Say how the table was read, and what became of each row."""
        table, columns, records, fate = self.table, self.columns, replace(self.records, values={}), self.fate
        for reason in dict.fromkeys(fate[~self.used]):
            records, fate = (
                records.without(np.flatnonzero(fate == reason).tolist(), reason),
                fate[fate != reason],
            )
        roles = [*columns.roles.items(), *(("sign", index) for index in columns.signs)]
        read = [ColumnReading(role, table.label(index)) for role, index in sorted(roles, key=lambda r: r[1])]
        first, last = (table.label(columns.values[end]) for end in (0, -1))
        several = f"{first} to {last} ({counted(len(columns.values), 'column')})"
        if columns.values[0] not in columns.roles.values():
            read.append(ColumnReading("value", several if len(columns.values) > 1 else first))
        ignored = tuple(table.headings[index] for index in columns.spare(table) if table.headings[index])
        return replace(records.reading, rows=len(table.rows), columns=tuple(read), ignored=ignored)

    def warnings(self, file: Path | None) -> tuple[Caution, ...]:
        """Give the warnings. They name the file but not its folder, since results are passed on to others."""
        name = self.table.source.replace(str(file), file.name, 1) if file else self.table.source
        warnings = self.records.warnings
        cautions = [as_caution(replace(warning, file=name)) for warning in warnings[:_MOST_WARNINGS]]
        if (more := len(warnings) - _MOST_WARNINGS) > 0:
            text = f"{more:,} more warnings about the history are not shown."
            cautions.append(Caution("more-warnings", Weight.NOTE, text))
        return tuple(cautions)


def read_sheet(
    table: Table, columns: Columns, options: SeriesOptions, reading: ReadOptions, unit: str = "month"
) -> Sheet:
    """Read a table's entries. `unit` is the period to which they will be added up."""
    are_sales, width = columns.who == "product", len(columns.values)
    table = data_rows(without_other_movements(table, columns) if are_sales else table, columns)
    if not table.rows:
        text = f"has no row of anything {options.vocabulary.verb}. Add some below the header."
        refuse([*table.problems, Mistake(text, table.source), *table.warnings])
    long, roles = _in_rows(table, columns)
    records = read_matched(long, _matches(long, roles, columns), reading)
    if are_sales:
        records = issues_as_sales(records, bool(columns.signs or columns.is_wide or table.tested))
    if are_sales and not columns.is_wide:
        records = without_bookkeeping(records)
    if len(records.rows) < len(long.rows):
        table = long = long.with_rows(
            [n for n, row in enumerate(long.numbers) if row not in records.left_out]
        )
    periods, figures = _times(replace(long, problems=records.problems), roles, columns, options)
    refuse(records.problems)
    records.warnings.extend([*columns.remarks, *periods.warnings])
    names, who = _who(records, columns)
    period = _period(periods, who, records)
    records.notes.extend(
        [
            *[columns.layout] * (not columns.is_wide),
            *periods.notes,
            f"by {unit}" if period == unit else f"{period}s added up to {unit}s",
        ]
    )
    negative, sent_back = (mark.repeat(width) for mark in marked_returns(table, columns, records))
    size, units = unit_sizes(records, names, who, reading.conversions)
    figures |= {role: numbers(records, role) * size for role in _QUANTITIES if role in records.values}
    quantity = figures["quantity"] * _heading_factors(table, columns, periods, period, records)
    figures["quantity"] = np.where(negative, -np.abs(quantity), quantity)
    figures["reject_rate"] = numbers(records, "reject_rate")
    price, currency = unit_prices(records, table, columns, quantity / size, who)
    figures["price"] = price / size
    unknown = np.isnan(quantity)
    unknown[unknown] = [long.rows[n][roles["quantity"]] not in _BLANKS for n in np.flatnonzero(unknown)]
    refuse(records.problems)
    fate = np.full(len(who), "", dtype=object)
    heading = "" if columns.suppliers else units_of(table.label(columns.values[0])).measure or ""
    units = tuple(each or heading for each in units)
    return Sheet(
        table,
        columns,
        records,
        names,
        who,
        periods,
        period,
        figures,
        unknown,
        sent_back,
        units,
        currency,
        fate,
    )


def _in_rows(table: Table, columns: Columns) -> tuple[Table, dict[str, int]]:
    """Give the table with a row for each quantity, and the position of each role's column in it."""
    if not columns.is_wide:
        return table, {**columns.roles, "quantity": columns.values[0]}
    kept = [index for index in range(len(table.headings)) if index not in columns.values]
    roles = {role: kept.index(index) for role, index in columns.roles.items() if index in kept}
    labels = dict(zip(columns.values, columns.periods or columns.suppliers or (), strict=True))
    if columns.periods:
        long, across = unpivot_periods(table, labels, "quantity", "year" in roles), "period"
    else:
        if len({key_of("", str(name)) for name in labels.values()}) < len(labels):
            raise InputError(
                Mistake(f"has two columns for one {columns.who}. Remove or rename one.", table.source)
            )
        long, across = unpivot(table, labels, columns.who, "quantity"), columns.who
    return long, {**roles, across: len(kept), "quantity": len(kept) + 1}


def _matches(table: Table, roles: dict[str, int], columns: Columns) -> dict[str, Match]:
    """Say how to read each role's cells. The scale of the main quantities is applied later, column by column."""
    matches = {}
    for role in (role for role in (*_TEXTS, *_QUANTITIES, "price_unit") if role in roles):
        index, units = roles[role], units_of(table.label(roles[role]))
        column = Column(role, "text", required=role in _NAMES)
        if role not in _TEXTS:
            across = columns.is_wide and ("period" if columns.periods else columns.who)
            column = Column(role, "number", required=True, signed=True, qualified_by=across or None)
        if role == "rejected" and _holds_rates(table, index, units):
            column = Column("reject_rate", "ratio", most=1)
        scale = units.scale / (100 if units.percent else 1) if role in _QUANTITIES[1:] else Units(()).scale
        if role != "ordered" or index != roles["quantity"]:
            matches[column.name] = Match(column, index, Units((), scale=scale))
    return matches | price_match(table, roles)


def _holds_rates(table: Table, index: int, units: Units) -> bool:
    signed = any(isinstance(cell, Percent) or "%" in str(cell) for cell in set(table.column(index)))
    return signed or units.percent or units.scale < 1 or "rate" in units.words


def _times(
    table: Table, roles: dict[str, int], columns: Columns, options: SeriesOptions
) -> tuple[Periods, dict[str, Array]]:
    """Read each entry's period, and the days of its order, promise and receipt."""
    order = options.date_order or shared_order(table, [roles[role] for role in columns.events])
    time = {role: roles[role] for role in columns.time} | (
        {"month": roles["period"]} if columns.periods else {}
    )
    periods = row_periods(table, time, TimeOptions(options.period, order, options.fiscal_start))
    days = {}
    for role in columns.events:
        event = row_periods(table, {role: roles[role]}, TimeOptions(date_order=order))
        # A month beside the day of an order only says where the order is filed.
        if role != "date" or not event.period or "order_date" not in roles:
            days[role] = event.day_or_nan
    return periods, days


def _who(records: Records, columns: Columns) -> tuple[list[tuple[str, str]], Indices]:
    """List the components with their suppliers, as first spelt, and give each entry's position among them."""
    names, positions, spellings = list[tuple[str, str]](), dict[Key, int](), dict[str, str]()

    @cache
    def position(component: str, name: str) -> int:
        key = key_of(component, name)
        if key not in positions:
            positions[key] = len(names)
            names.append((spellings.setdefault(key[0], component), name))
        return positions[key]

    unnamed = [UNNAMED_COMPONENT] * len(records.rows)
    pairs = (records.values.get(role, unnamed) for role in ("component", columns.who))
    return names, np.fromiter(map(position, *pairs), np.int64)


def _period(periods: Periods, who: Indices, records: Records) -> str:
    """Find what each entry covers. Full dates are days, unless each supplier's are whole weeks or months apart."""
    if periods.numbered and not periods.period:
        text, remedy = (
            "has numbered periods, which were read as months.",
            f"If they are not, pass {flag('period')}.",
        )
        records.warnings.append(
            Mistake(Caution("months-assumed", Weight.DOUBT, text, remedy), records.source)
        )
    if periods.numbered or periods.period in ("day", "week"):
        return periods.period or "month"
    who, day = distinct_days(who, periods.day)
    same = np.diff(who) == 0
    # A user who says "month" may mean the period of the totals. Daily entries still count as days then,
    # so that their incomplete months are left out.
    if (np.diff(TimeAxis().month(day))[same] == 0).sum() <= (len(day) / 3 if periods.period else 0):
        return "month"
    gaps = np.diff(day)[same]
    return "week" if np.mean(gaps % 7 == 0) > 0.9 and np.median(gaps) == 7 else "day"


def distinct_days(who: Indices, day: Indices) -> tuple[Indices, Indices]:
    """Give each supplier's distinct days, in order, with the supplier of each."""
    first = day.min(initial=0)
    who, later = np.divmod(np.unique(who * (width := day.max(initial=0) - first + 1) + day - first), width)
    return who, first + later


def _heading_factors(
    table: Table, columns: Columns, periods: Periods, period: str, records: Records
) -> Array:
    """Give what each entry's heading multiplies it by: thousands, or the days of a rate such as barrels a day."""
    factors, axis = np.ones(len(periods.day)), TimeAxis(periods.numbered)
    for place, index in enumerate(columns.values):
        own, units = slice(place, None, len(columns.values)), units_of(table.label(index))
        if columns.is_wide:
            # Such a heading is a date or a name, and only its brackets or the row below can hold a unit.
            units = units_of(" ".join(re.findall(r"[(\[](.*?)[)\]]", table.label(index))))
            units = Units(()) if units.words else units
        factors[own] = float(units.scale)
        if units.per and PERIOD_NAMES.get(units.per) != period:
            month = axis.month(periods.day[own])
            days = axis.first_day(month + 1) - axis.first_day(month)
            factors[own] *= (days if period == "month" and units.per < 30 else PERIOD_DAYS[period]) / float(
                units.per
            )
            text = f"is a rate, and was turned into each {period}'s total."
            records.warn(table.headings[index], Caution("rate-made-total", Weight.NOTE, text))
    if factors[0] != 1 and (factors == factors[0]).all():
        records.notes.append(f"quantities multiplied by {factors[0]:,.12g}")
    return factors

"""One table of a history as its entries, with the account of what became of each."""

from dataclasses import replace
from pathlib import Path
from typing import NoReturn, SupportsInt

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.cautions import Caution
from sourceplan.data.errors import InputError, Mistake
from sourceplan.data.history.columns import Columns
from sourceplan.data.history.entries import (
    heading_factors,
    in_rows,
    matches_of,
    names_of,
    period_of,
    times_of,
    unit_factors,
)
from sourceplan.data.history.movements import (
    issues_as_sales,
    marked_returns,
    numbers,
    without_bookkeeping,
    without_other_movements,
)
from sourceplan.data.history.options import SeriesOptions
from sourceplan.data.history.prices import quoted_prices
from sourceplan.data.history.rows import data_rows
from sourceplan.data.names import fold
from sourceplan.data.periods.axis import TimeAxis
from sourceplan.data.phrases import counted
from sourceplan.data.tables.building import heaviest, refuse
from sourceplan.data.tables.cells.units import units_of
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.reading import read_matched
from sourceplan.data.tables.records import ColumnReading, Reading, Total
from sourceplan.data.tables.table import Table

_BLANKS = ("", "-", "--", "\u2013", "\u2014")
"""Cells that are simply empty. N/A and the like say instead that the quantity is unknown."""


class Sheet:
    """A table's entries. The arrays and `records` have one for each row or, in a wide table, for each quantity."""

    def __init__(self, table: Table, columns: Columns, options: SeriesOptions, reading: ReadOptions) -> None:
        table = without_other_movements(table, columns) if columns.who == "product" else table
        if not (table := data_rows(table, columns)).rows:
            text = f"has no row of anything {options.vocabulary.verb}. Add some below the header."
            refuse([*table.problems, Mistake(text, table.source), *table.warnings])
        long, roles = in_rows(table, columns)
        measure = "" if columns.suppliers else units_of(table.label(columns.values[0])).measure or ""
        matches = matches_of(long, roles, columns, measure)
        records = read_matched(long, matches, reading)
        if columns.who == "product":
            records = without_bookkeeping(issues_as_sales(records, table, columns), columns)
        if len(records.rows) < len(long.rows):
            table = long = long.with_rows(np.searchsorted(long.numbers, records.rows).tolist())
        self.table, self.columns, self.records = table, columns, records
        """The `table` has the rows that count, as the file lays them out."""
        self.periods, self.figures = times_of(long, roles, columns, options, records)
        """The `figures` are the quantities, the unit prices and the days of order, promise and receipt, by role."""
        self.day, self.axis = self.periods.day, TimeAxis(self.periods.numbered)
        self.names, self.who = names_of(records, columns)
        self.period = period_of(self.periods, self.who, records)
        self.unknown = blank = np.isnan(self["quantity"])
        """Whether each entry's quantity says N/A or the like."""
        blank[blank] = [long.rows[entry][roles["quantity"]] not in _BLANKS for entry in np.flatnonzero(blank)]
        negative, self.sent_back = marked_returns(table, columns, records)
        quantity = self["quantity"] * heading_factors(table, columns, self.periods, self.period, records)
        self.figures["quantity"] = np.where(negative, -np.abs(quantity), quantity)
        self.figures["price"] = quoted_prices(records, table, columns, quantity, self.who)
        items = [component if "component" in roles else name for component, name in self.names]
        factors, counting = unit_factors(records, matches, [items[row] for row in self.who.tolist()], reading)
        self.figures |= {role: self[role] * factor for role, factor in factors.items()}
        self.units = tuple(counting.units[fold(item)] or measure for item in items)
        self.currency = counting.money if "price" in matches else ""
        refuse(records.problems)
        self.used, self._left_out = np.ones(len(self.who), dtype=bool), list[tuple[Mask, str]]()

    def __getitem__(self, role: str) -> Array:
        """Give the figures of a role, with NaN for a blank or where there is no such column."""
        return self.figures[role] if role in self.figures else numbers(self.records, role)

    def leave_out(self, entries: Mask, reason: str) -> None:
        if (entries & self.used).any():
            self._left_out.append((entries[self.used], reason))
            self.used = self.used & ~entries

    def warn(self, caution: Caution, entry: SupportsInt | None = None, role: str | None = None) -> None:
        self.records.warn(role, caution, None if entry is None else int(entry))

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

    def reading(self, unit: str = "month") -> Reading:
        """Say how the table was read and added up to the `unit` of time, and what became of each row."""
        table, columns, records = self.table, self.columns, replace(self.records, values={})
        for entries, reason in self._left_out:
            records = records.without(np.flatnonzero(entries).tolist(), reason)
        step = f"by {unit}" if self.period == unit else f"{self.period}s added up to {unit}s"
        notes = [*records.notes, step]
        notes += [f"{c.heading}: {c.conversion}" for c in records.columns.values() if c.conversion]
        roles = [*columns.roles.items(), *(("sign", index) for index in columns.signs)]
        read = [ColumnReading(role, table.label(index)) for role, index in sorted(roles, key=lambda r: r[1])]
        first, last = (table.label(columns.values[end]) for end in (0, -1))
        several = f"{first} to {last} ({counted(len(columns.values), 'column')})"
        if columns.values[0] not in columns.roles.values():
            read.append(ColumnReading("value", several if len(columns.values) > 1 else first))
        ignored = [table.headings[index] for index in columns.spare(table) if table.headings[index]]
        own = replace(records, notes=notes, ignored=ignored).reading
        return replace(own, rows=len(table.rows), columns=tuple(read))

    def warnings(self, file: Path | None) -> tuple[Caution, ...]:
        """Give the warnings. They name the file but not its folder, since results are passed on to others."""
        name = self.table.source.replace(str(file), file.name, 1) if file else self.table.source
        return heaviest([*self.columns.remarks, *self.records.warnings], lambda _: name)

"""One table of a history, read as far as its entries."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import as_caution, shown
from sourceplan.data.history.columns import Columns
from sourceplan.data.history.entries import Entries, read_entries, read_quantity
from sourceplan.data.history.findings import Findings
from sourceplan.data.history.headings import NUMBER_ROLES
from sourceplan.data.history.months import period_of
from sourceplan.data.history.options import SeriesOptions
from sourceplan.data.history.rows import keep_data_rows, returned_rows
from sourceplan.data.history.slips import check_surroundings
from sourceplan.data.periods.dates import PERIOD_DAYS
from sourceplan.data.phrases import counted
from sourceplan.data.tables.decimal_mark import number_style
from sourceplan.data.tables.grid import Percent
from sourceplan.data.tables.numbers import MARK_NAMES, NumberStyle, parse_number
from sourceplan.data.tables.options import ReadOptions, quoted_flag
from sourceplan.data.tables.records import ColumnReading, Reading
from sourceplan.data.tables.table import Table
from sourceplan.data.tables.units import PERIOD_NAMES, units_of

_MOST_WARNINGS = 20


@dataclass(frozen=True)
class Sheet:
    columns: Columns
    found: Findings
    style: NumberStyle
    entries: Entries
    period: str

    def quantities(self, role: str) -> Array:
        """A further column of quantities, with NaN for a blank or where there is no such column."""
        if (column := self.columns.roles.get(role)) is None:
            return np.full(len(self.entries.day), np.nan)
        if column in self.columns.values:
            return self.entries.quantity[:, 0]
        numbers = self.found.read_column(column, lambda cell: read_quantity(cell, self.style))
        values: Array = np.array([np.nan if number is None else number.value for number in numbers])
        return values * float(units_of(self.found.table.label(column)).scale)

    def reject_rates(self) -> Array | None:
        """The fraction of each row that was rejected, where its column holds rates and no quantities."""
        if (column := self.columns.roles.get("rejected")) is None:
            return None
        heading, cells = self.found.table.label(column), self.found.table.column(column)
        units, signed = units_of(heading), any(isinstance(c, Percent) or "%" in str(c) for c in set(cells))
        if not (signed or units.percent or units.scale < 1 or "rate" in units.words):
            return None
        rates = self.found.read_column(column, lambda cell: parse_number(cell, self.style))
        bare = float(units.scale) / (100 if units.percent else 1)
        fractions = np.array([rate.value * (1 if rate.percent else bare) if rate else 0.0 for rate in rates])
        for row in np.flatnonzero((fractions < 0) | (fractions > 1))[:1]:
            option = quoted_flag("percent", self.found.table.headings[column])
            text = f"is no rate from 0 to 100%. If these are percentages, pass {option}."
            self.found.fault(text, row, column)
        return fractions

    def reading(self) -> Reading:
        table, columns = self.found.table, self.columns
        roles = [*columns.roles.items(), *(("sign", index) for index in columns.signs)]
        read = [ColumnReading(role, table.label(index)) for role, index in sorted(roles, key=lambda r: r[1])]
        first, last = (table.label(columns.values[end]) for end in (0, -1))
        several = f"{first} to {last} ({counted(len(columns.values), 'column')})"
        if columns.values[0] not in columns.roles.values():
            read.append(ColumnReading("value", several if len(columns.values) > 1 else first))
        ignored = tuple(table.headings[index] for index in columns.spare(table) if table.headings[index])
        notes = (*table.notes, *self.found.notes)
        return Reading(table.source, len(table.rows), notes, tuple(read), ignored)

    def warnings(self, file: Path | None) -> tuple[Caution, ...]:
        """Give the warnings. They name the file but not its folder, since results are passed on to others."""
        table = self.found.table
        name = table.source.replace(str(file), file.name, 1) if file else table.source
        warnings = [*table.warnings, *self.found.warnings]
        cautions = [as_caution(replace(warning, file=name)) for warning in warnings[:_MOST_WARNINGS]]
        if (more := len(warnings) - _MOST_WARNINGS) > 0:
            text = f"{more:,} more warnings about the history are not shown."
            cautions.append(Caution("more-warnings", Weight.NOTE, text))
        return tuple(cautions)


def read_sheet(
    table: Table, columns: Columns, options: SeriesOptions, reading: ReadOptions, unit: str = "month"
) -> Sheet:
    found = Findings(table, notes=[columns.layout])
    keep_data_rows(columns, found)
    if not found.table.rows:
        found.fault(f"has no row of anything {options.vocabulary.verb}. Add some below the header.")
        found.problems += found.warnings
        found.stop_if_faulty()
    numeric = [*columns.values, *(index for role, index in columns.roles.items() if role in NUMBER_ROLES)]
    style = number_style(found.table, numeric, reading)
    found.warnings.extend(filter(None, [style.warning]))
    if style.mark:
        found.notes.append(f"decimal {MARK_NAMES[style.mark]}")
    entries = read_entries(columns, style, options, found)
    period = period_of(entries, found)
    found.notes.append(f"by {unit}" if period == unit else f"{period}s added up to {unit}s")
    entries = _in_units(entries, columns, period, found)
    returned = returned_rows(columns, found)[:, None]
    entries = replace(entries, quantity=np.where(returned, -np.abs(entries.quantity), entries.quantity))
    check_surroundings(columns, found)
    return Sheet(columns, found, style, entries, period)


def _in_units(entries: Entries, columns: Columns, period: str, found: Findings) -> Entries:
    """Apply what the headings say: thousands, or a rate such as barrels a day."""
    table, factors = found.table, np.ones(entries.quantity.shape)
    for place, column in enumerate(columns.values):
        if columns.is_wide:
            # Such a heading is a date or a name, and only its brackets or the row below can hold a unit.
            heading = " ".join(re.findall(r"[(\[](.*?)[)\]]", table.label(column)))
            units = units_of(heading if not units_of(heading).words else "")
        else:
            units = units_of(table.label(column))
        factors[:, place] = float(units.scale)
        if units.per and PERIOD_NAMES.get(units.per) != period:
            month = entries.axis.month(entries.day[:, place])
            month_days = entries.axis.first_day(month + 1) - entries.axis.first_day(month)
            days = month_days if period == "month" and units.per < 30 else PERIOD_DAYS[period]
            factors[:, place] *= days / float(units.per)
            text = f"is a rate, and was turned into each {period}'s total."
            found.warn(Caution("rate-made-total", Weight.NOTE, text), column=column)
    if (factors == 1).all():
        return entries
    if (factors == factors[0, 0]).all():
        found.notes.append(f"quantities multiplied by {shown(float(factors[0, 0]))}")
    return replace(entries, quantity=entries.quantity * factors)

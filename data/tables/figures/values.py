"""One column's cells as values in the column's own unit."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from fractions import Fraction
from functools import lru_cache
from typing import Any

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag, shown
from sourceplan.data.limits import MAX_NUMBER
from sourceplan.data.phrases import some
from sourceplan.data.tables.cells.durations import durations
from sourceplan.data.tables.cells.grid import Broken, Cell, code_of, text_of
from sourceplan.data.tables.cells.measures import (
    PACKS,
    Amount,
    is_pack,
    is_piece,
    labelled,
    measure_of,
    times,
)
from sourceplan.data.tables.cells.numbers import (
    UNKNOWN,
    Number,
    is_missing,
    is_no_name,
    is_numeric,
    number_or_none,
    parse_number,
)
from sourceplan.data.tables.cells.units import DURATIONS, MEASURES, PERIOD_NAMES
from sourceplan.data.tables.columns.headings import Match
from sourceplan.data.tables.layout import DAY, Column
from sourceplan.data.tables.options import column_flag
from sourceplan.data.tables.records import ColumnReading, Records
from sourceplan.data.tables.table import Table
from sourceplan.data.types.validation import FRACTION_REMEDY

_UNLIMITED = frozenset({"never", "never fails", "unlimited", "no limit", "no max"})
_Reader = Callable[[Cell], float | str | date | None]
"""A function that gives a cell's value, or None for a blank. It raises ValueError, worded for the user."""
_DITTO = frozenset({'"', "''", "\u201d", "\u3003", "ditto"})
_NO_NAME = frozenset({"n/a", "#n/a", "#ref!", "#value!", "#name?", "\u2013", "\u2014"})


def read_column(table: Table, name: str, match: Match, records: Records) -> None:
    """Add a column's values to the records under a `name`, with its faults and what was done to it."""
    cells, is_text = table.column(match.index), match.column.kind == "text"
    records.columns[name] = ColumnReading(name, table.label(match.index))
    records.values[name] = values = list[Any]([None] * len(cells))
    read = (_text_reader if is_text else _number_reader)(cells, name, match, records)
    cached, blanks = lru_cache(maxsize=4096, typed=True)(read), 0
    for index, (number, cell) in enumerate(zip(table.numbers, cells, strict=True)):
        if number in table.misshapen:
            records.unreadable.add((index, name))
        try:
            # Equal amounts may be shown in different currencies.
            value = read(cell) if isinstance(cell, Amount) else cached(cell)
            values[index] = value if is_text or number not in table.misshapen else None
            blanks += value is None
        except ValueError as error:
            records.fault(index, name, str(error))
    records.columns[name] = replace(records.columns[name], blanks=blanks)
    if not is_text and not match.column.goods:
        _warn_of_mixed_measures(name, records)


def _text_reader(cells: list[Cell], name: str, match: Match, records: Records) -> _Reader:
    column = match.column
    may_be_blank = not column.required or column.unless is not None
    if not may_be_blank and "NULL" in cells:
        remedy = f"If it is a blank, leave its rows out with {flag('where')}."
        records.warn(name, Caution("null-read-as-name", Weight.DOUBT, "'NULL' was read as a name.", remedy))

    def read(cell: Cell) -> str | date | None:
        if column.dated and isinstance(cell, date):
            return cell
        if isinstance(cell, Broken):
            raise ValueError(cell.text)
        text = code_of(cell) if column.code else text_of(cell)
        if not (may_be_blank and is_missing(text)) and column.required and text.casefold() in _NO_NAME:
            raise ValueError(f"{shown(text)} is not a name. Write the {column.name}.")
        missing = is_no_name(text) if column.holds_names else is_missing(text)
        blank = (column.carried_down and text in _DITTO) or (may_be_blank and missing)
        return None if blank else text or None

    return read


def _number_reader(cells: list[Cell], name: str, match: Match, records: Records) -> _Reader:
    column, factor = match.column, _period_factor(cells, name, match, records)
    _check_heading(name, match, records)
    percentages = (
        column.kind == "ratio" and match.units.percent and _holds_percentages(cells, name, match, records)
    )
    bare_factor = factor * match.units.scale / (100 if percentages else 1)
    # In a heading, `unit` and `each` mean one of whatever the row counts.
    measure = match.units.measure if match.units.measure not in ("unit", "units", "each") else None
    last = match.unexplained or ("".join(match.units.words[-1:]) if column.goods < 0 else "")
    headed = last if _is_unit(last, column) else measure or ""
    in_days = durations(cells, column) if column.lasts else {}
    unknown = sorted(
        shown(cell) for cell in set(cells) if isinstance(cell, str) and cell.casefold() in UNKNOWN
    )
    if unknown and not column.required:
        text = f"{some(unknown)} was read as a blank, so the default applies."
        records.warn(name, Caution("unknown-read-as-blank", Weight.DOUBT, text))

    def read(cell: Cell) -> float | None:
        if column.unlimited and isinstance(cell, str) and cell.casefold() in _UNLIMITED:
            return None
        if column.lasts and cell in in_days:
            return float(in_days[cell] / column.lasts)
        if (number := parse_number(cell, records.style)) is None:
            return column.blank
        scale, unit = factor if number.percent else bare_factor, number.unit or ""
        if unit in DURATIONS and column.lasts:
            scale, unit = DURATIONS[unit] / column.lasts, ""
        elif unit and (not _is_unit(unit, column) or _is_misplaced(unit, column)):
            raise ValueError(f"{shown(cell)} has a unit that cannot be applied here. Write a plain number.")
        _check_number(cell, number, column, scale)
        value = number.value if scale == 1 else times(number.value, scale)
        currency, named = number.currency or match.units.currency or "", unit.removeprefix("per ") or headed
        displayed = cell.displayed if isinstance(cell, Amount) and column.kind == "money" else ""
        if named or currency or displayed:
            return labelled(value, unit=named, headed=not unit, currency=currency, displayed=displayed)
        return value

    return read


def _check_heading(name: str, match: Match, records: Records) -> None:
    """Note a heading's multiple, and report what it says that cannot be applied."""
    column, lot = match.column, match.units.scale
    if match.units.lot and column.kind == "money" and not column.per:
        text = f"could be the price of {lot} units, or of one unit in an order of {lot}. Say which, with"
        options = (column_flag(f"{column.name} {basis}") for basis in (f"per {lot}", "each"))
        records.problems.append(records.problem(None, name, f"{text} {' or '.join(options)}."))
    elif lot != 1:
        records.note(name, f"multiplied by {shown(float(lot))}")
    if any(word in DURATIONS for word in match.unexplained.split()):
        text = "names two units of time. Keep the one that its numbers are in."
        records.problems.append(records.problem(None, name, text))
    elif match.unexplained and not _is_unit(match.unexplained, column):
        text = f"{shown(match.unexplained)} is no known unit, and was not applied."
        records.warn(name, Caution("unknown-unit", Weight.DOUBT, text))


def _warn_of_mixed_measures(name: str, records: Records) -> None:
    measures = {cell.unit for cell in records.values[name] if isinstance(cell, Amount) and not cell.headed}
    if len(measures) > 1:
        text = f"mixes {' and '.join(sorted(measures))}, which were not converted."
        records.warn(name, Caution("mixed-measures", Weight.DECISION, text))


def _is_misplaced(unit: str, column: Column) -> bool:
    """Whether a price is written like `5 kg`, or a quantity like `5/kg`."""
    return column.goods >= 0 if unit.startswith("per ") else column.goods < 0 and not is_piece(unit)


def _is_unit(word: str, column: Column) -> bool:
    """Whether a word is a unit of goods that the column can have. In a rate, `M` or `MM` may mean millions."""
    if not column.goods:
        return word in MEASURES and column.kind == "number" and not column.lasts
    if column.per and word in ("m", "mm"):
        return False
    return not is_pack(word) or measure_of(word).unit in PACKS


def _period_factor(cells: list[Cell], name: str, match: Match, records: Records) -> Fraction:
    column, units = match.column, match.units
    if column.lasts:
        own, stem = PERIOD_NAMES[column.lasts], column.name.rpartition("_")[0].replace("_", " ")
        if units.lasts is None and any(map(is_numeric, cells)):
            remedy = f"Put the unit in the heading, as in '{stem} ({own}s)' or '{stem} (hours)'."
            text = f"names no unit, and was read in {own}s."
            records.warn(name, Caution("time-unit-assumed", Weight.DOUBT, text, remedy))
        elif units.lasts and units.lasts != column.lasts:
            records.note(name, f"{PERIOD_NAMES[units.lasts]}s to {own}s")
            return units.lasts / column.lasts
    period = units.per or (None if units.counted else units.lasts)
    if column.per and period and period != column.per:
        stated, factor = PERIOD_NAMES.get(period, f"{period} days"), column.per / period
        records.note(name, f"per {stated} to per {PERIOD_NAMES[column.per]} (x {float(factor):.6g})")
        if period <= DAY and column.kind == "number":
            text = f"was multiplied by {factor}, as if every {stated} were worked."
            records.warn(name, Caution("no-days-off-assumed", Weight.DOUBT, text))
        return factor
    return Fraction(1)


def _holds_percentages(cells: list[Cell], name: str, match: Match, records: Records) -> bool:
    """Whether the bare numbers under a percent sign are percentages.

    There 97 means 97%, but spreadsheets often leave 0.97 under the same heading.
    """
    column, numbers = match.column, (number_or_none(cell, records.style) for cell in cells)
    largest = max([0.0, *(number.value for number in numbers if number and not number.percent)])
    if 0 < largest <= 1 and column.near_one and match.units.per in (None, column.per):
        text = "has a percent sign, but no number above 1, so they were read as fractions."
        records.warn(name, Caution("read-as-fractions", Weight.DOUBT, text))
        return False
    if 0 < largest < 1:
        text = f"has a percent sign, so {shown(largest)} was read as {shown(largest)}%."
        remedy = f"If it means {shown(largest * 100)}%, pass {column_flag(f'{column.name} fraction')}."
        records.warn(name, Caution("read-as-percentages", Weight.DOUBT, text, remedy))
    if largest:
        records.note(name, "percentages to fractions")
    return True


def _check_number(cell: Cell, number: Number, column: Column, scale: Fraction) -> None:
    if number.percent and column.kind != "ratio":
        written = cell if isinstance(cell, str) else f"{shown(number.value * 100)}%"
        raise ValueError(f"{shown(written)} is a percentage. Write an amount.")
    if number.currency and column.kind != "money":
        raise ValueError(f"{shown(cell)} is money, which this column does not hold. Write a plain number.")
    value = number.value if scale == 1 else number.value * float(scale)
    if value < 0 and not column.signed:
        raise ValueError(f"{text_of(cell)} is negative. Write 0 or more.")
    if column.most is not None and value > column.most + column.slack:
        most = f"{shown(column.most * 100.0)}%" if scale != 1 or "%" in str(cell) else shown(column.most)
        text = f"{text_of(cell)} is more than {most}. {FRACTION_REMEDY}"
        if scale == 1 and 2 <= value <= 100:
            text += f" If all are percentages, pass {flag('percent', 'HEADING')}."
        raise ValueError(text)
    if abs(value) > MAX_NUMBER:
        raise ValueError(f"{shown(value)} is past the limit of {MAX_NUMBER:.0e}. Use a larger unit.")
    if column.kind == "whole" and not value.is_integer():
        raise ValueError(f"{text_of(cell)} is not a whole number. Write one.")

"""One column's cells as values in the column's own unit."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from functools import lru_cache

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag, shown
from sourceplan.data.limits import MAX_NUMBER
from sourceplan.data.tables.durations import durations
from sourceplan.data.tables.grid import Broken, Cell, Priced, code_of, text_of
from sourceplan.data.tables.headings import Match
from sourceplan.data.tables.layout import DAY, Column
from sourceplan.data.tables.measures import PACKS, is_pack, is_piece, labelled, measure_of, times
from sourceplan.data.tables.numbers import (
    UNKNOWN,
    Number,
    NumberStyle,
    is_missing,
    is_no_name,
    is_numeric,
    number_or_none,
    parse_number,
)
from sourceplan.data.tables.options import column_flag
from sourceplan.data.tables.units import DURATIONS, MEASURES, PERIOD_NAMES
from sourceplan.data.types.validation import FRACTION_REMEDY

_UNLIMITED = frozenset({"never", "never fails", "unlimited", "no limit", "no max"})
_DITTO = frozenset({'"', "''", "\u201d", "\u3003", "ditto"})
_NO_NAME = frozenset({"n/a", "#n/a", "#ref!", "#value!", "#name?", "\u2013", "\u2014"})


@dataclass(frozen=True)
class Values:
    """A value or None for each cell, with what went wrong by position, and what the user should know."""

    cells: list[float | str | date | None] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)
    conversions: list[str] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def warn(self, code: str, weight: Weight, finding: str, remedy: str = "") -> None:
        self.warnings.append(Caution(code, weight, finding, remedy))


def text_values(cells: list[Cell], column: Column) -> Values:
    def read(cell: Cell) -> str | date | None:
        if column.dated and isinstance(cell, date):
            return cell
        if isinstance(cell, Broken):
            raise ValueError(cell.text)
        text = code_of(cell) if column.code else text_of(cell)
        may_be_blank = not column.required or column.unless is not None
        if not (may_be_blank and is_missing(text)) and column.required and text.casefold() in _NO_NAME:
            raise ValueError(f"{shown(text)} is not a name. Write the {column.name}.")
        if not may_be_blank and text == "NULL" and not values.warnings:
            remedy = f"If it is a blank, leave its rows out with {flag('where')}."
            values.warn("null-read-as-name", Weight.DOUBT, "'NULL' was read as a name.", remedy)
        missing = is_no_name(text) if column.holds_names else is_missing(text)
        blank = (column.carried_down and text in _DITTO) or (may_be_blank and missing)
        return None if blank else text or None

    values = Values()
    _fill(values, cells, read)
    return values


def number_values(cells: list[Cell], match: Match, style: NumberStyle) -> Values:
    column, values = match.column, Values()
    factor = _period_factor(match, cells, values)
    if match.units.lot and column.kind == "money" and not column.per:
        values.problems.append(_lot_question(column.name, match.units.scale))
    elif match.units.scale != 1:
        values.conversions.append(f"multiplied by {shown(float(match.units.scale))}")
    if any(word in DURATIONS for word in match.unexplained.split()):
        values.problems.append("names two units of time. Keep the one that its numbers are in.")
    elif match.unexplained and not _is_unit(match.unexplained, column):
        text = f"{shown(match.unexplained)} is no known unit, and was not applied."
        values.warn("unknown-unit", Weight.DOUBT, text)
    under_percent_sign = column.kind == "ratio" and match.units.percent
    percentages = under_percent_sign and _holds_percentages(cells, match, style, values)
    bare_factor = factor * match.units.scale / (100 if percentages else 1)
    # In a heading, `unit` and `each` mean one of whatever the row counts.
    measure = match.units.measure if match.units.measure not in ("unit", "units", "each") else None
    last = match.unexplained or ("".join(match.units.words[-1:]) if column.goods < 0 else "")
    headed = last if _is_unit(last, column) else measure
    in_days, measures = durations(cells, column) if column.lasts else {}, set()

    def read(cell: Cell) -> float | None:
        if column.unlimited and isinstance(cell, str) and cell.casefold() in _UNLIMITED:
            return None
        if column.lasts and cell in in_days:
            return float(in_days[cell] / column.lasts)
        number = parse_number(cell, style)
        if number is None:
            if str(cell).casefold() in UNKNOWN and not column.required and len(values.warnings) < 5:
                text = f"{shown(cell)} was read as a blank, so the default applies."
                values.warn("unknown-read-as-blank", Weight.DOUBT, text)
            return column.blank
        _check_signs(cell, number, column)
        scale, unit = factor if number.percent else bare_factor, number.unit or ""
        if unit in DURATIONS and column.lasts:
            scale, unit = DURATIONS[unit] / column.lasts, ""
        elif unit and (not _is_unit(unit, column) or _is_misplaced(unit, column)):
            raise ValueError(f"{shown(cell)} has a unit that cannot be applied here. Write a plain number.")
        _check_range(cell, number.value, column, scale)
        value = number.value if scale == 1 else times(number.value, scale)
        currency = number.currency or match.units.currency or ""
        if not (unit or headed or currency):
            return value
        measures.add(unit)
        return labelled(
            value, unit=unit.removeprefix("per ") or headed or "", headed=not unit, currency=currency
        )

    _fill(values, cells, read)
    for position, (cell, value) in enumerate(zip(cells, values.cells, strict=True)):
        if isinstance(cell, Priced) and isinstance(value, float) and column.kind == "money":
            values.cells[position] = labelled(value, value, displayed=cell.currency)
    if not column.goods and len(measures := measures - {""}) > 1:
        text = f"mixes {' and '.join(sorted(measures))}, which were not converted."
        values.warn("mixed-measures", Weight.DECISION, text)
    return values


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


def _lot_question(name: str, lot: Fraction) -> str:
    return (
        f"could be the price of {lot} units, or of one unit in an order of {lot}. "
        f"Say which, with {column_flag(f'{name} per {lot}')} or {column_flag(f'{name} each')}."
    )


def _fill(values: Values, cells: list[Cell], read: Callable[[Cell], float | str | date | None]) -> None:
    cached = lru_cache(maxsize=4096, typed=True)(read)
    for position, cell in enumerate(cells):
        try:
            values.cells.append(cached(cell))
        except ValueError as error:
            values.cells.append(None)
            values.faults[position] = str(error)


def _period_factor(match: Match, cells: list[Cell], values: Values) -> Fraction:
    column, units = match.column, match.units
    if column.lasts:
        own, stem = PERIOD_NAMES[column.lasts], column.name.rpartition("_")[0].replace("_", " ")
        if units.lasts is None and any(map(is_numeric, cells)):
            remedy = f"Put the unit in the heading, as in '{stem} ({own}s)' or '{stem} (hours)'."
            values.warn("time-unit-assumed", Weight.DOUBT, f"names no unit, and was read in {own}s.", remedy)
        elif units.lasts and units.lasts != column.lasts:
            values.conversions.append(f"{PERIOD_NAMES[units.lasts]}s to {own}s")
            return units.lasts / column.lasts
    period = units.per or (None if units.counted else units.lasts)
    if column.per and period and period != column.per:
        name = PERIOD_NAMES.get(period, f"{period} days")
        factor = column.per / period
        values.conversions.append(f"per {name} to per {PERIOD_NAMES[column.per]} (x {float(factor):.6g})")
        if period <= DAY and column.kind == "number":
            text = f"was multiplied by {factor}, as if every {name} were worked."
            values.warn("no-days-off-assumed", Weight.DOUBT, text)
        return factor
    return Fraction(1)


def _holds_percentages(cells: list[Cell], match: Match, style: NumberStyle, values: Values) -> bool:
    """Whether the bare numbers under a percent sign are percentages.

    There 97 means 97%, but spreadsheets often leave 0.97 under the same heading.
    """
    column, numbers = match.column, (number_or_none(cell, style) for cell in cells)
    largest = max([0.0, *(number.value for number in numbers if number and not number.percent)])
    if 0 < largest <= 1 and column.near_one and match.units.per in (None, column.per):
        text = "has a percent sign, but no number above 1, so they were read as fractions."
        values.warn("read-as-fractions", Weight.DOUBT, text)
        return False
    if 0 < largest < 1:
        text = f"has a percent sign, so {shown(largest)} was read as {shown(largest)}%."
        remedy = f"If it means {shown(largest * 100)}%, pass {column_flag(f'{column.name} fraction')}."
        values.warn("read-as-percentages", Weight.DOUBT, text, remedy)
    if largest:
        values.conversions.append("percentages to fractions")
    return True


def _check_signs(cell: Cell, number: Number, column: Column) -> None:
    if number.percent and column.kind != "ratio":
        written = cell if isinstance(cell, str) else f"{shown(number.value * 100)}%"
        raise ValueError(f"{shown(written)} is a percentage. Write an amount.")
    if number.currency and column.kind != "money":
        raise ValueError(f"{shown(cell)} is money, which this column does not hold. Write a plain number.")


def _check_range(cell: Cell, number: float, column: Column, scale: Fraction) -> None:
    value = number if scale == 1 else number * float(scale)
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

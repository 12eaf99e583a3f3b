"""Reading the first and last days of spans, such as closures and validity periods."""

import re
from calendar import monthrange
from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple

from sourceplan.data.errors import shown
from sourceplan.data.periods.dates import EPOCH, is_dated, is_undated, read_dates, written
from sourceplan.data.tables.cells.grid import Cell, text_of
from sourceplan.data.tables.records import Records
from sourceplan.data.types.spans import LEAP_YEAR

_REMEDY = "Write it like 2027-04-01."
_LAST_SERIAL = "2958465"
"""The number by which a spreadsheet holds 9999-12-31."""


class Days(NamedTuple):
    """The days that one cell names: one day, or a whole week or month."""

    first: date
    last: date
    yearly: bool


def read_span(records: Records, first: str, last: str, may_repeat: bool) -> None:
    """Turn the cells of two columns into dates, or into days of every year. A date in 9999 is a blank."""
    columns = {name: records.values[name] for name in (first, last) if name in records.values}
    found = days_of(cell for cells in columns.values() for cell in cells if cell is not None)
    for name, cells in columns.items():
        for index, cell in enumerate(cells):
            days, cells[index] = found.get(cell), None
            if days == "":
                records.unreadable.add((index, name))
            elif isinstance(days, str):
                records.fault(index, name, days)
            elif days and days.yearly and not may_repeat:
                records.fault(index, name, f"{shown(cell)} has no year. {_REMEDY}")
            elif days and (day := days.first if name == first else days.last).year < date.max.year:
                cells[index] = f"{day:%m-%d}" if days.yearly else day


def first_day(cell: Cell) -> date:
    """Read one date, or the first day of a month. Raises `ValueError`, worded for the user."""
    days = days_of([cell]).get(cell, f"{shown(cell)} is not a date. {_REMEDY}")
    if isinstance(days, str) or days.yearly:
        raise ValueError(days if isinstance(days, str) else f"{shown(cell)} has no year. {_REMEDY}")
    return days.first


def days_of(cells: Iterable[Cell]) -> dict[Cell, Days | str]:
    """Read each cell, or say why it cannot be read. A cell that waits on another's fault gets an empty reason."""
    given = [cell for cell in dict.fromkeys(cells) if not is_undated(cell) and cell != _LAST_SERIAL]
    full = {cell: _in_leap_year(text_of(cell)) or cell for cell in given}
    found: dict[Cell, Days | str] = {cell: why for cell in given if (why := _plain_fault(cell, full[cell]))}
    # Dates such as 03/04/2027 must all fit one order, so they are read together.
    days = [cell for cell in given if cell not in found and len(written(full[cell]).numbers) == 3]
    for group in (days, *([cell] for cell in set(given).difference(days, found))):
        dates = read_dates([full[cell] for cell in group], remedy=_REMEDY)
        for cell in group:
            moment, fault = dates.moments.get(full[cell]), dates.faults.get(full[cell], "")
            if fault and full[cell] != cell:
                found[cell] = f"{shown(cell)} is not plainly one day of the year. Write it like 1 Feb."
            elif fault or moment is None:
                found[cell] = fault
            else:
                day = date.fromordinal(EPOCH + moment.day)
                length = {"day": 1, "week": 7, "month": monthrange(day.year, day.month)[1]}[moment.kind]
                found[cell] = Days(day, day + timedelta(length - 1), full[cell] != cell)
    return found


def _plain_fault(cell: Cell, full: Cell) -> str | None:
    """Refuse what a history may hold and a span may not, such as the mere number of a period."""
    text = text_of(cell)
    if re.fullmatch(r"[^\W\d]+[-']\d\d", text):
        return f"{shown(text)} could end in a day or a year. Write it like 1 Feb or Feb 2027."
    if written(text).fiscal:
        return f"{shown(text)} is a fiscal period, whose days are not known. {_REMEDY}"
    if not is_dated(full) and not re.fullmatch(r"[2-7]\d{4}|\d{8}", text):
        return f"{shown(text)} is not a date. {_REMEDY}"
    return None


def _in_leap_year(text: str) -> str | None:
    """Write a day or a month that has no year as one of a leap year. Give None for any other text."""
    if iso := re.fullmatch(r"--(\d\d)-?(\d\d)", text):
        return f"{LEAP_YEAR}-{iso[1]}-{iso[2]}"
    if dotted := re.fullmatch(r"(\d\d?)\. ?(\d\d?)\.", text):
        return f"{LEAP_YEAR}-{dotted[2]}-{dotted[1]}"
    if re.fullmatch(r"\d\d?[-/]\d\d?|\d\d\.\d\d", text):
        return f"{text}/{LEAP_YEAR}"
    form = written(text)
    if form.month and [*map(len, form.numbers)] in ([], [1], [2]):
        return "-".join(map(str, (LEAP_YEAR, form.month, *form.numbers)))
    return None

"""Numbering the months, weeks or quarters of a forecast, whether they are written as numbers, names or dates."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from statistics import median_low

import numpy as np

from sourceplan.data.errors import shown
from sourceplan.data.periods.axis import TimeAxis
from sourceplan.data.periods.dates import EPOCH, Dates, period_in, read_dates, written
from sourceplan.data.periods.fiscal import in_calendar
from sourceplan.data.periods.headers import month_alone
from sourceplan.data.periods.rows import first_days, period_headed
from sourceplan.data.periods.words import NUMBERING_WORDS
from sourceplan.data.tables.cells.grid import Cell, text_of

REMEDIES = {
    "month": "Number the months from 1, or write them like January, 2027-01 or FY27 P01.",
    "week": "Write all like 1, W1 or 2027-W01, or as dates seven days apart, with no months among them.",
    "quarter": "Write all like Q1, 2027-Q1 or Q1 FY27, with no months among them.",
}


@dataclass(frozen=True)
class Numbering:
    """The number of each label's week, or of its first month. Names and dates count from the earliest as 1."""

    numbers: dict[str, int]
    faults: dict[str, str]
    begins: date | None = None
    """The first day of number 1 where the labels are dated. A fiscal year is taken to begin in January."""
    month: int | None = None
    """The month of the year of number 1, where the labels are names."""
    is_fiscal: bool = False


def length_of(cells: Sequence[Cell], heading: str = "") -> str:
    """Tell whether labels are those of weeks, months or quarters: by their words, their steps or their heading."""
    labels = dict.fromkeys(cells)
    days = sorted({moment.day for moment in read_dates(labels).moments.values()})
    named = {period_headed(heading), *map(period_in, labels)}
    if "week" in named or median_low([later - earlier for earlier, later in pairwise(days)] or [0]) == 7:
        return "week"
    return "quarter" if "quarter" in named else "month"


def number_labels(labels: Sequence[str], length: str, heading: str, has_fiscal_years: bool) -> Numbering:
    """Number the distinct labels of periods of one `length`. They must all be written in one way."""
    shapes = {label: shape for label in labels if (shape := _shape(label, length))}
    like = max(shapes, key=lambda label: period_in(label) == length != "month", default="")
    alike = [label for label in shapes if shapes[label] == shapes[like]]
    found = _from_names(alike) if month_alone(like) else _from_dates(alike, length, heading, has_fiscal_years)
    for label in (label for label in labels if found.numbers.get(label, 0) < 1):
        is_unlike = label in shapes and shapes[label] != shapes[like]
        fault = f"is not written like {shown(like)}" if is_unlike else f"is not plainly one of the {length}s"
        found.faults[label] = f"{shown(label)} {fault}. {REMEDIES[length]}"
        found.numbers.pop(label, None)
    return found


def _shape(label: str, length: str) -> tuple[bool, ...] | None:
    """Give what labels have in common if they are written in one way, or None for one that names no such period."""
    form = written(label)
    if not form.numbers and not (form.month and length == "month"):
        return None
    # Weeks are numbered after many words, such as S for semaine.
    is_counted = form.word in NUMBERING_WORDS or length == "week"
    if period_in(label) != length and (period_in(label) or not is_counted):
        return None
    return 0 < len(form.number) < 5, not form.numbers, form.fiscal, length == "week" and bool(form.word)


def _from_names(labels: Sequence[str]) -> Numbering:
    """Number months that are named with no year.

    If they are listed in order, the first listed is month 1. If not, month 1 follows the months that are
    missing, or is January when none is.
    """
    months = {label: month_alone(label) or 0 for label in labels}
    listed = list(dict.fromkeys(months.values()))
    in_order = all(later == earlier % 12 + 1 for earlier, later in pairwise(listed))
    after_gap = [month for month in sorted(listed) if (month - 2) % 12 + 1 not in listed]
    first = listed[0] if in_order else next(iter(after_gap), 1)
    return Numbering({label: (month - first) % 12 + 1 for label, month in months.items()}, {}, month=first)


def _from_dates(labels: Sequence[str], length: str, heading: str, is_fiscal: bool) -> Numbering:
    dates, step = _read(labels, length), 3 if length == "quarter" else 1
    if dates.numbered and not dates.faults:
        return Numbering({label: step * (int(written(label).numbers[0]) - 1) + 1 for label in labels}, {})
    days = {text_of(label): day for label, day in first_days(dates, heading).items()}
    if not days or dates.numbered or (length == "quarter" and dates.period != length):
        return Numbering({}, {})
    day, are_named = np.array([*days.values()]), any(written(label).month for label in days)
    is_fiscal = (is_fiscal or dates.fiscal) and all(moment.kind != "day" for moment in dates.moments.values())
    if is_fiscal:
        day, _ = in_calendar(day, dates.period, None, fiscal=False, counted=not are_named)
    if length != "week":
        day = TimeAxis().first_day(TimeAxis().month(day))
    begins = date.fromordinal(EPOCH + day.min())
    steps = (day - day.min()) / 7 if length == "week" else TimeAxis().month(day) - TimeAxis().month(day.min())
    numbers = {label: int(n) + 1 for label, n in zip(days, steps, strict=True) if n % 1 == 0}
    if is_fiscal and are_named:
        return Numbering(numbers, {}, month=begins.month)
    return Numbering(numbers, {}, begins, is_fiscal=is_fiscal)


def _read(labels: Sequence[str], length: str) -> Dates:
    """Read dates. Those such as 01/02/2027 are read the one way, if there is one, that gives each its own month."""
    dates, *ordered = (read_dates(labels, each, named=length, quarters=True) for each in (None, "dmy", "mdy"))

    def months(each: Dates) -> set[int]:
        return set(TimeAxis().month(np.array([moment.day for moment in each.moments.values()], dtype=int)))

    sound = [each for each in ordered if len(months(each)) == len(labels)]
    return sound[0] if not dates.moments and len(sound) == 1 else dates

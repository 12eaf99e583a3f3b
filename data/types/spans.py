"""The days that a case counts, and those of them that a row of its calendar covers."""

from calendar import monthrange
from collections.abc import Iterator
from datetime import date, timedelta

from sourceplan.data.types.schema import CalendarRow

LEAP_YEAR = 2000
"""A year that has every day that can come back each year."""
ONE_DAY = timedelta(1)
Span = tuple[date, date]
"""A first and a last day, which both count."""

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def day_in(year: int, month: int, day: int) -> date:
    """Give a date, or the month's last if it is too short. A `month` past 12 runs on into later years."""
    year, month = year + (month - 1) // 12, (month - 1) % 12 + 1
    return date(year, month, min(day, monthrange(year, month)[1]))


def months_from(start: date, months: int) -> Span:
    return start, day_in(start.year, start.month + months, start.day) - ONE_DAY


def spans_within(row: CalendarRow, window: Span) -> Iterator[Span]:
    """Yield the parts of `window` that a row covers. Days of every year may wrap over New Year."""
    first, last = row.from_ or date.min, row.to or date.max
    if isinstance(first, date) and isinstance(last, date):
        spans = [(first, last)]
    else:
        begins, ends = (tuple(map(int, str(day).split("-"))) for day in (first, last))
        years = range(window[0].year - 1, window[1].year + 1)
        spans = [(day_in(year, *begins), day_in(year + (ends < begins), *ends)) for year in years]
    clipped = ((max(first, window[0]), min(last, window[1])) for first, last in spans)
    return (span for span in clipped if span[0] <= span[1])


def spelt(day: date | str | None) -> str | None:
    """Write a date, or a day of every year, so that it can be read in only one way."""
    if isinstance(day, str):
        return f"{int(day[3:])} {_MONTHS[int(day[:2]) - 1]}"
    return day.isoformat() if day else None

"""Counting and writing days. What a case's calendar makes of them is in `dates`."""

from calendar import monthrange
from datetime import date, timedelta

LEAP_YEAR = 2000
"""A year that has every day that can come back each year."""
ONE_DAY = timedelta(1)
Span = tuple[date, date]
"""A first and a last day, which both count."""

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def months_later(day: date, months: int) -> date:
    """Give the same day of a later month, or that month's last if it is too short."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def months_from(start: date, months: int) -> Span:
    return start, months_later(start, months) - ONE_DAY


def is_day_of_year(day: str) -> bool:
    """Tell whether a month and a day, as in `02-29`, make a date in any year."""
    month = int(day[:2])
    return 1 <= month <= 12 and 1 <= int(day[3:]) <= monthrange(LEAP_YEAR, month)[1]


def spelt(day: date | str | None) -> str | None:
    """Write a date, or a day of every year, so that it can be read in only one way."""
    if isinstance(day, str):
        return f"{int(day[3:])} {_MONTHS[int(day[:2]) - 1]}"
    return day.isoformat() if day else None

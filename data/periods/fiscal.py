"""Moving the periods of fiscal years to their days in the calendar. Such a year begins in the year that it names."""

import re

import numpy as np

from sourceplan.data.arrays import Indices
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag
from sourceplan.data.names import plain
from sourceplan.data.periods.axis import TimeAxis

_FISCAL = re.compile(r"fisc|financial|\bfy|geschafts|\bfin\b|\bgj")
_TWO_YEARS = re.compile(r"\d{4}[-/]\d+")
_AXIS = TimeAxis()


def says_fiscal(heading: str, year: str = "") -> bool:
    """Tell whether a heading, or a `year` below it such as FY27 or 2027/28, is that of fiscal years."""
    return bool(_FISCAL.search(plain(f"{heading} {year}")) or _TWO_YEARS.fullmatch(year))


def _months(day: Indices, start: int) -> Indices:
    """Give each day's month, a year later if it comes before `start`."""
    months = _AXIS.month(day)
    return months + 12 * (months % 12 + 1 < start)


def _shown_start(day: Indices) -> int | None:
    """Find the month in which years must begin for the rows to follow one another without a jump, if any."""
    steps = [np.abs(np.diff(_months(day, start))) for start in range(1, 13)]
    smooth = [int((step == 1).sum()) for step in steps]
    best = int(np.argmax(smooth))
    return best + 1 if smooth[best] >= 0.7 * np.count_nonzero(steps[best]) else None


def in_calendar(
    day: Indices, period: str | None, start: int | None, *, fiscal: bool, counted: bool
) -> tuple[Indices, Caution | None]:
    """Move days that were read as if their years began in January. Raises `ValueError`, worded for the user.

    The years begin in the month `start`, if that is known. `fiscal` is whether the table says that they are
    fiscal, and `counted` whether its months look as if counted from the year's start, as P01 is, and not named.
    """
    shown = _shown_start(day)
    remedy = f"Pass {flag('fiscal_start', 4)} if they begin in April, and so on."
    if period in ("week", "quarter") or (counted and shown in (None, 1)):
        later, shown = (start or 1) - 1, 1
        by_month = _AXIS.first_day(_AXIS.month(day) + later)
        day = day + 7 * round(later * 52 / 12) if period == "week" else by_month
    elif fiscal and not (start or shown):
        raise ValueError(f"holds fiscal years, and the rows do not show in which month they begin. {remedy}")
    else:
        day = day + _AXIS.first_day(_months(day, start or shown or 1)) - _AXIS.first_day(_AXIS.month(day))
    if start or not (fiscal or shown not in (None, 1)):
        return day, None
    text = f"holds fiscal years, and each was taken to begin in month {shown} of the year that it names."
    return day, Caution("guessed-fiscal-start", Weight.DOUBT, text, remedy)

"""Putting the months of fiscal years in their order."""

import re

import numpy as np

from sourceplan.data.arrays import Indices
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag
from sourceplan.data.history.findings import Findings
from sourceplan.data.names import plain
from sourceplan.data.periods.dates import TimeAxis
from sourceplan.data.tables.grid import text_of

_FISCAL = re.compile(r"fisc|financial|\bfy|geschafts|\bfin\b|\bgj|\d{4}[-/]\d\d")


def is_fiscal(column: int, found: Findings) -> bool:
    """Whether a column of years says, in its heading or its first cell, that they are fiscal."""
    return bool(_FISCAL.search(plain(f"{found.table.label(column)} {text_of(found.table.rows[0][column])}")))


def _months(day: Indices, start: int) -> Indices:
    """Each day's month, a year later if it comes before `start`."""
    months = TimeAxis().month(day)
    return months + 12 * (months % 12 + 1 < start)


def shown_start(day: Indices) -> int | None:
    """Find the month in which years must begin for the rows to follow one another without a jump, if any."""
    steps = [np.abs(np.diff(_months(day, start).ravel())) for start in range(1, 13)]
    smooth = [int((step == 1).sum()) for step in steps]
    best = int(np.argmax(smooth))
    return best + 1 if smooth[best] >= 0.7 * np.count_nonzero(steps[best]) else None


def in_calendar_order(day: Indices, start: int | None, column: int, found: Findings) -> Indices:
    """Move the months before a fiscal year's first on by a year. `start` is worked out if it is None."""
    if start is None and (start := shown_start(day)):
        text = (
            f"holds fiscal years. By the order of the rows, each was taken to begin in month {start} of the "
            "year that it names."
        )
        remedy = f"If that is wrong, pass {flag('fiscal_start')}."
        found.warn(Caution("guessed-fiscal-start", Weight.DOUBT, text, remedy), column=column)
    elif start is None:
        text = "holds fiscal years, and the rows do not show in which month they begin."
        remedy = f"Pass {flag('fiscal_start', 4)} for April, or 1 for numbered periods."
        found.fault(f"{text} {remedy}", column=column)
    before, after = (TimeAxis().first_day(_months(day, first)) for first in (1, start or 1))
    return day + (after - before)
